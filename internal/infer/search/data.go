package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/physics"
)

const (
	// These bound the work on a large map. The final assignment takes in every peak.
	mostSlices        = 128
	mostPeaksPerSlice = 16
	// rungs is the number of widths at which the density of chance is known: each a quarter of the last, then none.
	rungs = 5
	// levelShare is how much of chance is peaks that keep their frequency from one bias to another. It makes a
	// match to a level stripe worth little, without making a level line of the circuit worth nothing.
	levelShare = 0.25
)

// A point is a peak as the search sees it.
type point struct {
	Peak
	slice int
	// chance is the density of peaks, per GHz at one bias, that chance puts here when seen at each rung's width.
	chance [rungs]float64
}

// A view is some of the slices, with their peaks in one list.
type view struct {
	slices []Slice
	points []point
	first  []int           // where each slice's points begin, and then their number
	probes []physics.Probe // every line at the first bias, then at the next
}

// data is the peaks that guide the search.
type data struct {
	view
	lines  []physics.Line
	span   float64 // of the biases
	spread float64 // of the peaks' frequencies
	band   Band    // all that was measured
	// skid turns a width in frequency into one in bias, so that a steep line is as easy to catch as a level one.
	skid    float64
	finest  float64 // the narrowest that the loss gets
	even    float64 // the density of peaks if they were spread evenly
	mirrors []mirror
}

func newView(list []Slice, lines []physics.Line) view {
	v := view{slices: list}
	for i, s := range list {
		v.first = append(v.first, len(v.points))
		for _, p := range s.Peaks {
			v.points = append(v.points, point{Peak: p, slice: i})
		}
		for _, line := range lines {
			v.probes = append(v.probes, physics.Probe{Bias: s.Bias, Line: line})
		}
	}
	v.first = append(v.first, len(v.points))
	return v
}

func newData(p *Problem) *data {
	var list []Slice
	for _, i := range spreadOver(p.Slices, mostSlices, 0.5) {
		s := p.Slices[i]
		s.Peaks = slices.Clone(s.Peaks)
		slices.SortStableFunc(s.Peaks, func(a, b Peak) int { return cmp.Compare(b.Strength, a.Strength) })
		s.Peaks = s.Peaks[:min(len(s.Peaks), mostPeaksPerSlice)]
		list = append(list, s)
	}
	d := &data{view: newView(list, p.Lines), lines: p.Lines, span: list[len(list)-1].Bias - list[0].Bias}
	d.band = Band{math.Inf(1), math.Inf(-1)}
	for _, s := range list {
		for _, b := range s.Measured {
			d.band = Band{min(d.band.Low, b.Low), max(d.band.High, b.High)}
		}
	}
	sigma := quantile(d.points, 0.5, func(p point) float64 { return p.Sigma })
	frequency := func(p point) float64 { return p.Frequency }
	d.spread = max(quantile(d.points, 0.97, frequency)-quantile(d.points, 0.03, frequency), 20*sigma, 1e-3*(d.band.High-d.band.Low))
	d.skid, d.finest = 0.25*d.span/d.spread, max(0.3*sigma, 3e-5*d.spread)
	d.even = float64(len(d.points)) / float64(len(list)) / (d.band.High - d.band.Low)
	for k := range d.points {
		q := &d.points[k]
		for rung := range rungs {
			q.chance[rung] = (1-levelShare)*d.even + levelShare*d.levelDensity(q.Peak, list[q.slice].Bias, d.rungWidth(rung))
		}
	}
	d.mirrors = d.findMirrors()
	return d
}

func (d *data) rungWidth(rung int) float64 {
	if rung == rungs-1 {
		return d.finest
	}
	return max(d.finest, d.spread/float64(int(16)<<(2*rung)))
}

// rung returns the rung that is nearest to a width.
func (d *data) rung(width float64) int {
	return max(0, min(int(math.Round(math.Log2(d.spread/16/width)/2)), rungs-1))
}

// levelDensity is the density of peaks at this one's frequency in the slices that are not its neighbours.
func (d *data) levelDensity(p Peak, bias, width float64) float64 {
	inverse, sum, count := 1/math.Hypot(width, p.Sigma), 0.0, 0.0
	for i := range d.slices {
		s := &d.slices[i]
		if math.Abs(s.Bias-bias) <= d.span/20 || !s.holds(p.Frequency) {
			continue
		}
		count++
		for _, other := range s.Peaks {
			sum += kernel((other.Frequency - p.Frequency) * inverse)
		}
	}
	return sum * inverse / max(count, 1)
}

// onStripe reports whether a good share of all biases have a peak within the errors of this one.
func (d *data) onStripe(p Peak, bias float64) bool {
	width := max(p.Width/4, d.finest)
	return d.levelDensity(p, bias, width)*math.Hypot(width, p.Sigma) > 0.3*kernel(0)
}

// withoutStripes returns the data less the peaks on stripes, where those are many and leave at least so many others.
func (d *data) withoutStripes(fewest int) *data {
	taken, count := make([]bool, len(d.points)), 0
	for k, p := range d.points {
		if taken[k] = d.onStripe(p.Peak, d.slices[p.slice].Bias); taken[k] {
			count++
		}
	}
	if 4*count < len(d.points) || len(d.points)-count < fewest {
		return d
	}
	return d.without(taken)
}

// holds reports whether a frequency was measured.
func (s *Slice) holds(frequency float64) bool {
	return slices.ContainsFunc(s.Measured, func(b Band) bool { return frequency >= b.Low && frequency <= b.High })
}

// covers is about the share of a line's kernel that falls on measured frequencies.
func (s *Slice) covers(frequency, width float64) float64 {
	share, reach := 0.0, 1.75*width
	for _, b := range s.Measured {
		if frequency-reach >= b.Low && frequency+reach <= b.High {
			return 1
		}
		share += max(0, min(b.High, frequency+reach)-max(b.Low, frequency-reach)) / (2 * reach)
	}
	return share
}

// spreadOver picks at most n slices across the sweep. Most go where the peaks are, and a few where there are none,
// since a line that a circuit puts there counts against it. The phase, from 0 to 1, varies the choice.
func spreadOver(list []Slice, n int, phase float64) []int {
	var picked []int
	if len(list) <= n {
		for i := range list {
			picked = append(picked, i)
		}
		return picked
	}
	weight := func(s Slice) float64 { return math.Sqrt(float64(min(len(s.Peaks), 6))) }
	total := 0.0
	for _, s := range list {
		total += weight(s)
	}
	at := phase
	for i, s := range list {
		if at += float64(n) * (0.15/float64(len(list)) + 0.85*weight(s)/total); at >= 1 {
			picked, at = append(picked, i), at-math.Floor(at)
		}
	}
	return picked
}

// sample returns a view of about as many peaks as asked for, on no fewer and no more slices than given.
func (d *data) sample(peaks, fewest, most int, random *rand.Rand) *view {
	occupied := 0
	for _, s := range d.slices {
		occupied += min(1, len(s.Peaks))
	}
	picked := spreadOver(d.slices, max(fewest, min(peaks*occupied/len(d.points), most)), random.Float64())
	list := make([]Slice, len(picked))
	for k, i := range picked {
		list[k] = d.slices[i]
	}
	v := newView(list, d.lines)
	for k, i := range picked {
		for j := range list[k].Peaks {
			v.points[v.first[k]+j].chance = d.points[d.first[i]+j].chance
		}
	}
	return &v
}

// without returns the data less some of its points.
func (d *data) without(taken []bool) *data {
	list := slices.Clone(d.slices)
	for i := range list {
		list[i].Peaks = nil
	}
	var kept []point
	for k, p := range d.points {
		if !taken[k] {
			list[p.slice].Peaks, kept = append(list[p.slice].Peaks, p.Peak), append(kept, p)
		}
	}
	left := *d
	left.view = newView(list, d.lines)
	left.points = kept
	left.mirrors = left.findMirrors()
	return &left
}

func quantile[T any](list []T, share float64, of func(T) float64) float64 {
	if len(list) == 0 {
		return 0
	}
	values := make([]float64, len(list))
	for i, item := range list {
		values[i] = of(item)
	}
	slices.Sort(values)
	return values[int(share*float64(len(values)-1)+0.5)]
}
