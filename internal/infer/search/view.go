package search

import (
	"math"
	"slices"

	"fluxtrace/physics"
)

// A sample is some of one scan's slices, perhaps with only some of their peaks.
type sample struct {
	*scan
	slices []slice
	first  int // the place of its first slice in the view
	// peaks is their number, and stripes how many of them are expected to be on stripes.
	peaks, stripes float64
	// overlap is the scan's, less what the thinning has taken away.
	overlap float64
}

// A view is the samples of one or more scans. Its rows are every line at the first slice, then at the next.
type view struct {
	samples []*sample
	places  []physics.Place
}

func newView(samples ...*sample) *view {
	v := &view{}
	for _, s := range samples {
		own := *s
		own.first = len(v.places)
		for _, slice := range s.slices {
			v.places = append(v.places, physics.Place{Scan: s.number, Bias: slice.bias})
		}
		v.samples = append(v.samples, &own)
	}
	return v
}

func (v *view) probes(lines []physics.Line) []physics.Probe {
	probes := make([]physics.Probe, 0, len(v.places)*len(lines))
	for _, at := range v.places {
		for _, line := range lines {
			probes = append(probes, physics.Probe{Scan: at.Scan, Bias: at.Bias, Line: line})
		}
	}
	return probes
}

func (s *scan) sampleOf(list []slice) *sample {
	sample := &sample{scan: s, slices: list, overlap: max(1, s.overlap*float64(len(list))/float64(len(s.slices)))}
	for _, slice := range list {
		for _, p := range slice.peaks {
			sample.peaks, sample.stripes = sample.peaks+1, sample.stripes+p.stripe
		}
	}
	return sample
}

// only returns the scan's slices with those of their strongest peaks that are kept.
func (s *scan) only(keep func(*peak) bool) []slice {
	list := slices.Clone(s.slices)
	for i := range list {
		list[i].peaks = slices.DeleteFunc(slices.Clone(list[i].strongest()), func(p *peak) bool { return !keep(p) })
	}
	return list
}

// draw returns a sample of about as many peaks as asked for, on no fewer and no more of the slices than given. The phase,
// from 0 to 1, varies the choice.
func (s *scan) draw(from []slice, peaks, fewest, most int, phase float64) *sample {
	occupied, all := 0, 0
	for _, slice := range from {
		occupied, all = occupied+min(1, len(slice.peaks)), all+len(slice.peaks)
	}
	var list []slice
	for _, i := range spreadOver(from, max(fewest, min(peaks*occupied/all, most)), phase) {
		list = append(list, from[i])
	}
	return s.sampleOf(list)
}

// spreadOver picks at most n slices across the sweep. Most go where the peaks are, and a few where there are none,
// since a line that a circuit puts there counts against it.
func spreadOver(list []slice, n int, phase float64) []int {
	const evenShare, enoughPeaks = 0.15, 6
	var picked []int
	if len(list) <= n {
		for i := range list {
			picked = append(picked, i)
		}
		return picked
	}
	weight := func(s slice) float64 { return math.Sqrt(float64(min(len(s.peaks), enoughPeaks))) }
	total := 0.0
	for _, s := range list {
		total += weight(s)
	}
	at := phase
	for i, s := range list {
		if at += float64(n) * (evenShare/float64(len(list)) + (1-evenShare)*weight(s)/total); at >= 1 {
			picked, at = append(picked, i), at-math.Floor(at)
		}
	}
	return picked
}
