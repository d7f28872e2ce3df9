// Package peaks finds the dips and peaks in each bias slice of a map.
//
// Filters of doubling width propose places, and a fit of a Lorentzian on a smooth background settles each one's
// position, width and error. What those leave is searched for lines that show only along their course. All this is
// done twice: once the lines that move are known, whatever else the biases share can be taken away without harm to
// them, and the noise can be measured without them.
package peaks

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"fluxtrace/internal/lines/delay"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

// falseAlarm is the chance that pure noise yields a peak, for each of the two ways in: alone and along a course.
const falseAlarm = 0.003

var errNoTrace = errors.New("no bias has enough measured frequencies in a row to show a peak")

// Found is what a map holds.
type Found struct {
	Points []spectrum.Point // by bias, then frequency
	MinSNR float64          // what a peak had to reach to stand alone
	Best   float64          // the highest SNR met, whether or not it sufficed
	Weak   int              // how many of the points are below MinSNR, and kept because they lie on a line
}

// A finder holds a map's slices, less the peaks that it has found so far.
type finder struct {
	m       *spectrum.Map
	slices  []slice
	scans   []scan // one for each worker
	cells   int
	sure    float64 // the SNR that noise does not reach
	skew    float64 // of one cell's noise
	odd     bool    // the lines are resonances, and all have an odd part
	widest  float64 // that a peak may be
	courses int
}

// Find returns the peaks that reach minSNR. With a minSNR of zero it chooses one that pure noise does not reach,
// and adds the weaker peaks along courses that noise does not form.
func Find(ctx context.Context, m *spectrum.Map, minSNR float64) (*Found, error) {
	f, err := firstLook(ctx, m)
	if err != nil {
		return nil, err
	}
	return f.finish(ctx, minSNR)
}

// firstLook takes out the peaks that stand alone.
func firstLook(ctx context.Context, m *spectrum.Map) (*finder, error) {
	f, err := newFinder(ctx, delay.Unwind(m))
	if err != nil {
		return nil, err
	}
	if err := f.measureWhite(ctx); err != nil {
		return nil, err
	}
	if err := f.measureWhiteBeneath(ctx); err != nil {
		return nil, err
	}
	if err := f.takeStrongest(ctx); err != nil {
		return nil, err
	}
	return f, f.search(ctx, f.sure, f.doubted())
}

// finish adds the courses, and then does all again without what the biases share.
func (f *finder) finish(ctx context.Context, minSNR float64) (*Found, error) {
	if err := f.followCourses(ctx, firstSeedChance); err != nil {
		return nil, err
	}
	levels := f.setLevelsAside()
	f.odd = f.mostlyOdd()
	if _, err := f.subtractShared(ctx, false); err != nil {
		return nil, err
	}
	if err := f.measureWhite(ctx); err != nil {
		return nil, err
	}
	if err := f.search(ctx, min(cmp.Or(minSNR, f.sure), f.sure), every); err != nil {
		return nil, err
	}
	if err := f.followCourses(ctx, seedChance); err != nil {
		return nil, err
	}
	return f.found(f.withLevels(levels), minSNR), nil
}

// Faint reports whether most of a map's peaks show only because they follow a line. It looks at the middle of a large map.
func Faint(ctx context.Context, m *spectrum.Map) bool {
	const mostCells, fewestBiases, most = 200_000, 24, 0.75
	n, middle := len(m.Frequency), *m
	biases := min(len(m.Bias), max(fewestBiases, mostCells/n))
	first := (len(m.Bias) - biases) / 2
	middle.Bias, middle.Signal = m.Bias[first:][:biases], m.Signal[first*n:][:biases*n]
	if m.Complex() {
		middle.Imag = m.Imag[first*n:][:biases*n]
	}
	f, err := firstLook(ctx, &middle)
	if err != nil {
		return false
	}
	// With a plain peak at each bias, it would take more faint lines than a map has.
	plain := slices.DeleteFunc(slices.Concat(f.bySlice()...), func(p *peak) bool { return !f.isPlain(p) })
	if len(plain) >= biases {
		return false
	}
	found, err := f.finish(ctx, 0)
	return err == nil && float64(found.Weak) > most*float64(len(found.Points))
}

func newFinder(ctx context.Context, m *spectrum.Map) (*finder, error) {
	f := &finder{m: m, widest: math.Inf(1), scans: make([]scan, parallel.Workers(len(m.Bias)))}
	for k := range f.scans {
		f.scans[k].finder = f
	}
	if err := f.cutSlices(ctx); err != nil {
		return nil, err
	}
	for _, s := range f.slices {
		for _, t := range s.traces {
			f.cells += len(t.value)
		}
	}
	if f.cells == 0 {
		return nil, errNoTrace
	}
	return f, nil
}

// search measures the noise's colour on what the known peaks leave, puts back the doubted ones, and looks for peaks.
func (f *finder) search(ctx context.Context, floor float64, doubted func(*peak) bool) error {
	f.putAllBack(f.swells())
	if err := f.measureColour(ctx); err != nil {
		return err
	}
	f.putAllBack(doubted)
	return f.scanAll(ctx, floor, math.MaxInt)
}

func every(*peak) bool { return true }

// scanAll takes out of each trace at most so many that reach the floor.
func (f *finder) scanAll(ctx context.Context, floor float64, most int) error {
	return f.eachSlice(ctx, func(s *scan) { s.runAll(floor, most) })
}

func (f *finder) eachSlice(ctx context.Context, do func(*scan)) error {
	return parallel.For(ctx, len(f.slices), func(worker, i int) error {
		f.scans[worker].slice = &f.slices[i]
		do(&f.scans[worker])
		return nil
	})
}

// bySlice lists the peaks that have been found, by frequency.
func (f *finder) bySlice() [][]*peak {
	all := make([][]*peak, len(f.slices))
	for i, s := range f.slices {
		for _, t := range s.traces {
			all[i] = append(all[i], t.peaks...)
		}
		slices.SortFunc(all[i], func(a, b *peak) int { return cmp.Compare(a.Centre, b.Centre) })
	}
	return all
}

func (f *finder) found(bySlice [][]*peak, minSNR float64) *Found {
	found := &Found{MinSNR: cmp.Or(minSNR, f.sure)}
	f.allowForLopsidedness(bySlice)
	f.allowForEdges(bySlice)
	allowForBlends(bySlice)
	rejoinHorns(bySlice)
	moveToSummits(bySlice)
	for i, list := range bySlice {
		found.Best = max(found.Best, f.slices[i].best)
		slices.SortFunc(list, func(a, b *peak) int { return cmp.Compare(a.position, b.position) })
		for _, p := range list {
			if p.hidden {
				continue
			}
			if found.Best = max(found.Best, p.snr); p.snr < minSNR {
				continue
			}
			if p.snr < found.MinSNR {
				found.Weak++
			}
			found.Points = append(found.Points, spectrum.Point{
				Bias: f.m.Bias[i], Frequency: p.position, Sigma: p.sigma, Width: p.Width, SNR: math.Copysign(p.snr, p.sign),
			})
		}
	}
	return found
}
