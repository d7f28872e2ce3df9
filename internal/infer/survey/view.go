package survey

import (
	"math"
	"slices"

	"fluxtrace/physics"
)

// A Sample is some of one scan's slices, perhaps with only some of their peaks.
type Sample struct {
	*Scan
	Slices []Slice
	First  int // the place of its first slice in the view
	// Peaks is their number, and Stripes how many of them are expected to be on stripes.
	Peaks, Stripes float64
	// Overlap is how many neighbouring slices share their noise.
	Overlap float64
}

// HasPlace reports whether one of the view's places is the sample's.
func (s *Sample) HasPlace(place int) bool { return place >= s.First && place < s.First+len(s.Slices) }

// A View is the samples of one or more scans. Its rows are every line at the first place, then at the next.
type View struct {
	Samples []*Sample
	Places  []physics.Place
}

// NewView joins samples.
func NewView(samples ...*Sample) *View {
	v := &View{}
	for _, s := range samples {
		own := *s
		own.First = len(v.Places)
		for _, slice := range s.Slices {
			v.Places = append(v.Places, physics.Place{Scan: s.Number, Bias: slice.Bias})
		}
		v.Samples = append(v.Samples, &own)
	}
	return v
}

// Probes asks for the view's rows.
func (v *View) Probes(lines []physics.Line) []physics.Probe {
	probes := make([]physics.Probe, 0, len(v.Places)*len(lines))
	for _, at := range v.Places {
		for _, line := range lines {
			probes = append(probes, physics.Probe{Scan: at.Scan, Bias: at.Bias, Line: line})
		}
	}
	return probes
}

// SampleOf takes some of the scan's slices.
func (s *Scan) SampleOf(list []Slice) *Sample {
	sample := &Sample{Scan: s, Slices: list, Overlap: max(1, s.overlap*float64(len(list))/float64(len(s.Slices)))}
	for _, slice := range list {
		for _, p := range slice.Peaks {
			sample.Peaks++
			sample.Stripes += p.stripe
		}
	}
	return sample
}

// Only returns the scan's slices with those of their strongest peaks that are kept.
func (s *Scan) Only(keep func(*Peak) bool) []Slice {
	list := slices.Clone(s.Slices)
	for i := range list {
		list[i].Peaks = slices.DeleteFunc(slices.Clone(list[i].Strongest()), func(p *Peak) bool { return !keep(p) })
	}
	return list
}

// Draw returns a sample of at most so many slices. The phase, from 0 to 1, varies the choice.
func (s *Scan) Draw(from []Slice, most int, phase float64) *Sample {
	var list []Slice
	for _, i := range SpreadOver(from, most, phase) {
		list = append(list, from[i])
	}
	return s.SampleOf(list)
}

// SpreadOver picks at most n slices across the sweep. Most go where the peaks are, and a few where there are none,
// since a line that a circuit puts there counts against it.
func SpreadOver(list []Slice, n int, phase float64) (picked []int) {
	const emptyWeight = 0.25
	weights, total := make([]float64, len(list)), 0.0
	for i, s := range list {
		weights[i] = emptyWeight + math.Sqrt(float64(min(len(s.Peaks), Many)))
		total += weights[i]
	}
	at := phase
	for i, weight := range weights {
		at += float64(n) * weight / total
		if at >= 1 || len(list) <= n {
			picked, at = append(picked, i), at-math.Floor(at)
		}
	}
	return picked
}
