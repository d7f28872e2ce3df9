package enlarged

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/spectrum"
)

// fewestBlocks is how many it takes to tell their rhythm.
const fewestBlocks = 7

// A lattice is the evenly spaced places at which a stencil does not vanish.
type lattice struct {
	spacing float64
	// marks are the stencil's first line at each place.
	marks []int
}

// lattice looks for the rhythm in the differences. Grid lines and curves that were drawn over the map do not share it.
func (a axis) lattice(s stencil) (lattice, bool) {
	if a.lines < 2*fewestBlocks {
		return lattice{}, false
	}
	shares := make([]float64, a.lines-len(s)+1)
	for line := range shares {
		var t tally
		a.try(&t, s, line, 1)
		shares[line] = t.share()
	}
	const fewestAdded = 0.1 // as a share of the lines
	if spectrum.Quantile(slices.Clone(shares), fewestAdded) >= slices.Max(shares)/2 {
		return lattice{}, false
	}
	if l, even := plainLattice(shares); even && a.holds(l, s) {
		return l, true
	}
	for _, r := range rhythms(shares) {
		if l := r.lattice(shares); a.holds(l, s) {
			return l, true
		}
	}
	return lattice{}, false
}

// plainLattice marks every line that differs, and reports whether those are evenly spaced. Unlike a rhythm, it can tell
// blocks of one and two lines.
func plainLattice(shares []float64) (l lattice, even bool) {
	least := slices.Max(shares) / 5
	var gaps []int
	for line, share := range shares {
		if share > least {
			l.marks = append(l.marks, line)
		}
	}
	if len(l.marks) < fewestBlocks {
		return l, false
	}
	// The frame may blur the outer lines.
	for k := 2; k < len(l.marks)-1; k++ {
		gaps = append(gaps, l.marks[k]-l.marks[k-1])
	}
	l.spacing = float64(len(shares)) / float64(len(l.marks))
	return l, slices.Max(gaps) <= slices.Min(gaps)+1
}

// A rhythm has its beats at first + n·spacing.
type rhythm struct{ first, spacing float64 }

// rhythms lists the strong peaks of a series' Fourier transform, slowest first.
func rhythms(series []float64) (found []rhythm) {
	const finer, most = 16, 16
	padded := make([]float64, finer<<bits.Len(uint(len(series))))
	mean := stat.Mean(series, nil)
	for k, value := range series {
		padded[k] = value - mean
	}
	waves := fourier.NewFFT(len(padded)).Coefficients(nil, padded)
	slowest := fewestBlocks * len(padded) / len(series)
	sizes := make([]float64, len(waves)+1)
	for k, wave := range waves {
		sizes[k] = cmplx.Abs(wave)
	}
	if slowest >= len(waves) {
		return nil
	}
	least := slices.Max(sizes[slowest:]) / 2
	for k := slowest; k < len(waves) && len(found) < most; k++ {
		if sizes[k] > least && sizes[k] > sizes[k-1] && sizes[k] >= sizes[k+1] {
			spacing := float64(len(padded)) / float64(k)
			found = append(found, rhythm{-cmplx.Phase(waves[k]) / (2 * math.Pi) * spacing, spacing})
		}
	}
	return found
}

// lattice moves each beat to the line beside it that differs most.
func (r rhythm) lattice(shares []float64) lattice {
	l, leeway := lattice{spacing: r.spacing}, max(0.75, r.spacing/8)
	for beat := r.first - r.spacing; beat-leeway <= float64(len(shares)-1); beat += r.spacing {
		low, high := max(0, int(math.Ceil(beat-leeway))), min(len(shares)-1, int(math.Floor(beat+leeway)))
		if len(l.marks) > 0 {
			low = max(low, l.marks[len(l.marks)-1]+1)
		}
		mark, best := -1, math.Inf(-1)
		for line := low; line <= high; line++ {
			// Between lines that differ alike, the nearer is taken.
			if score := shares[line] - math.Abs(float64(line)-beat)/(2*leeway); score > best {
				mark, best = line, score
			}
		}
		if mark >= 0 {
			l.marks = append(l.marks, mark)
		}
	}
	return l
}

// holds compares the stencil between the marks with the same one across them. A smooth map, one without noise and
// one that was measured in bands all differ about as much in both.
func (a axis) holds(l lattice, s stencil) bool {
	const (
		clearly = 8  // times as many across
		fewest  = 30 // differing cells
	)
	var within, across tally
	order := len(s) - 1
	for k := 1; k < len(l.marks); k++ {
		// The lines next to a mark may be blends of both sides.
		first, last := l.marks[k-1]+1, l.marks[k]+order-1
		margin := (last - first + 1) / 5
		if order > 1 && last-first >= order+2 {
			margin = max(margin, 1)
		}
		stride := (last - first - 2*margin) / order
		if stride > 0 {
			a.try(&within, s, first+margin, stride)
		}
		stride = max(stride, 1)
		a.try(&across, s, l.marks[k]-(stride-1)*order/2, stride)
	}
	return across.differing >= fewest && within.tried >= fewest && across.share() > clearly*within.share()
}

// between returns the blocks of repeated lines. It drops the sliver that a frame leaves at either end.
func (l lattice) between(lines int) (blocks []block) {
	from := 0
	for _, mark := range append(l.marks, lines-1) {
		if 4*float64(mark+1-from) >= l.spacing {
			blocks = append(blocks, block{from, mark + 1})
		}
		from = mark + 1
	}
	return blocks
}

// knots returns the lines between which the others were interpolated. The stencil cannot see those at the ends.
func (l lattice) knots(lines int) (blocks []block) {
	if float64(l.marks[0]+1) > l.spacing-1 {
		blocks = append(blocks, block{0, 1})
	}
	for _, mark := range l.marks {
		blocks = append(blocks, block{mark + 1, mark + 2})
	}
	if float64(lines-blocks[len(blocks)-1].to) > l.spacing-1 {
		blocks = append(blocks, block{lines - 1, lines})
	}
	return blocks
}
