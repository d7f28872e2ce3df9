package peaks

import (
	"context"
	"math"
	"sort"

	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

const (
	// rowReach is how many slices to either side of a weak peak may vouch for it.
	rowReach = 6
	// steepest is the most that a row climbs from one slice to the next, in line widths.
	steepest = 16
)

// markRows marks the weak peaks that lie on a straight row with more peaks of neighbouring slices than chance
// would put there anywhere in the map.
func markRows(ctx context.Context, m *spectrum.Map, bySlice [][]peak, sure float64, cells int) error {
	// Chance is judged by how often peaks of each width occur in this very map, real ones included.
	var crowd [64]float64
	total := 0.0
	for _, list := range bySlice {
		for _, p := range list {
			crowd[octave(p)]++
			total++
		}
	}
	marks := make([][]bool, len(bySlice))
	err := parallel.For(ctx, len(bySlice), func(_, i int) error {
		marks[i] = make([]bool, len(bySlice[i]))
		for k, p := range bySlice[i] {
			if p.snr >= sure {
				continue
			}
			alike := 0.0
			for o := max(0, octave(p)-octaveReach); o <= octave(p)+octaveReach; o++ {
				alike += crowd[o]
			}
			r := row{m: m, bySlice: bySlice, slice: i, peak: p, density: alike / float64(cells) / p.step}
			marks[i][k] = r.chance()*total < falseAlarm
		}
		return nil
	})
	for i := range marks {
		for k, marked := range marks[i] {
			bySlice[i][k].inRow = marked
		}
	}
	return err
}

// octaveReach is by how many octaves the widths in a row may differ. A weak peak's width is only roughly known.
const octaveReach = 2

func octave(p peak) int { return max(0, int(math.Log2(p.width/p.step)+0.5)) }

// A row is the neighbourhood of one weak peak.
type row struct {
	m       *spectrum.Map
	bySlice [][]peak
	slice   int
	peak    peak
	density float64 // of peaks that could join, in one slice, per GHz
}

// near calls visit for the peaks of slice i that are within a distance of a frequency and look like the row's own.
func (r *row) near(i int, frequency, distance float64, visit func(peak)) {
	list := r.bySlice[i]
	k := sort.Search(len(list), func(k int) bool { return list[k].centre >= frequency-distance })
	for ; k < len(list) && list[k].centre <= frequency+distance; k++ {
		apart := octave(list[k]) - octave(r.peak)
		if max(apart, -apart) <= octaveReach && (r.m.Complex() || list[k].sign*r.peak.sign > 0) {
			visit(list[k])
		}
	}
}

// chance is the probability that noise gives the peak a row as full as its fullest.
func (r *row) chance() float64 {
	first, last := max(0, r.slice-rowReach), min(len(r.bySlice)-1, r.slice+rowReach)
	width := max(r.peak.width, 3*r.peak.step)
	tolerance := width / 2
	most := 0
	for i := first; i <= last; i++ {
		if i == r.slice {
			continue
		}
		r.near(i, r.peak.centre, steepest*width*math.Abs(float64(i-r.slice)), func(through peak) {
			slope := (through.centre - r.peak.centre) / (r.m.Bias[i] - r.m.Bias[r.slice])
			count := 0
			for j := first; j <= last; j++ {
				met := 0
				if j != r.slice {
					r.near(j, r.peak.centre+slope*(r.m.Bias[j]-r.m.Bias[r.slice]), tolerance, func(peak) { met = 1 })
				}
				count += met
			}
			most = max(most, count)
		})
	}
	hit := min(1, 2*tolerance*r.density)
	if !r.m.Complex() {
		hit /= 2
	}
	// Each slope that can be told from the others is a try, and each choice of slices is a way to succeed.
	chance := 2 * steepest * rowReach * 2.0
	for k := range most {
		chance *= hit * float64(last-first-k) / float64(k+1)
	}
	return chance
}
