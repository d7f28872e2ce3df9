package survey

import (
	"cmp"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// A Scan is the peaks of one sweep.
type Scan struct {
	Number int
	Slices []Slice // by ascending bias, those without peaks included
	Span   float64 // of the biases
	Spread float64 // of the peaks' frequencies
	Band   Band    // all that was measured
	// Aspect is the bias that counts as much as 1 GHz. A slope times Aspect is a steepness, which has no unit.
	Aspect float64
	Finest float64 // the narrowest that a kernel gets
	// Mapped says that the peaks come from a map, so that a line without a peak was looked for.
	Mapped bool
	// Empty says that the map has no peak at all.
	Empty bool
	// overlap is how many neighbouring slices share their noise.
	overlap float64
}

// Scans surveys those of an experiment's scans that have peaks or a map. Maps may be nil, and so may any entry. A point
// that names one of the kept lines is held to it.
func Scans(e *infer.Experiment, maps []*spectrum.Map, kept []physics.Line) (scans []*Scan) {
	first, last := spectrum.Extent(e.Points, spectrum.BiasOf)
	for number := range e.Scans {
		var m *spectrum.Map
		if maps != nil {
			m = maps[number]
		}
		var peaks []*Peak
		var biases []float64
		for index, point := range e.Points {
			if point.Scan == number {
				peaks, biases = append(peaks, newPeak(index, point, kept)), append(biases, point.Bias)
			}
		}
		s := &Scan{Number: number, Slices: slicesOf(peaks, biases, m), Mapped: m != nil, Empty: peaks == nil}
		if s.Slices == nil {
			continue
		}
		s.measure(peaks, e.Scans[number].Blur.Bias, last-first)
		s.linkTracks()
		s.markFirmTracks()
		s.measureClutter()
		scans = append(scans, s)
	}
	return scans
}

func newPeak(index int, point spectrum.Point, kept []physics.Line) *Peak {
	p := &Peak{Index: index, Frequency: point.Frequency, Sigma: point.Sigma, Slope: math.NaN(),
		Strength: math.Abs(point.SNR), Width: point.Width}
	p.Named = slices.IndexFunc(kept, func(line physics.Line) bool { return line.String() == point.Line })
	return p
}

// slicesOf groups peaks by their biases, and adds the map's slices that have none.
func slicesOf(peaks []*Peak, biases []float64, m *spectrum.Map) []Slice {
	byBias := map[float64]*Slice{}
	for i := 0; m != nil && i < len(m.Bias); i++ {
		if bands := measuredBands(m, i); bands != nil {
			byBias[m.Bias[i]] = &Slice{Bias: m.Bias[i], Measured: bands}
		}
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range peaks {
		low, high = min(low, p.Frequency), max(high, p.Frequency)
	}
	margin := max((high-low)*edgeShare, infer.Resolution)
	for k, p := range peaks {
		if byBias[biases[k]] == nil {
			byBias[biases[k]] = &Slice{Bias: biases[k], Measured: []Band{{low - margin, high + margin}}}
		}
		byBias[biases[k]].Peaks = append(byBias[biases[k]].Peaks, p)
	}
	for i := 0; m != nil && i < len(m.Bias); i++ {
		if s := byBias[m.Bias[i]]; s != nil && s.Peaks != nil {
			setSteps(s.Peaks, m, i)
		}
	}
	var list []Slice
	for _, s := range byBias {
		slices.SortStableFunc(s.Peaks, func(a, b *Peak) int {
			return cmp.Or(cmp.Compare(b.Strength, a.Strength), cmp.Compare(a.Frequency, b.Frequency))
		})
		list = append(list, *s)
	}
	slices.SortFunc(list, func(a, b Slice) int { return cmp.Compare(a.Bias, b.Bias) })
	return list
}

// edgeShare is the part of a range that counts as its edge.
const edgeShare = 0.04

// measuredBands lists where slice i has values.
func measuredBands(m *spectrum.Map, i int) (bands []Band) {
	for _, w := range m.Windows(i) {
		if w.From() < w.To() {
			bands = append(bands, Band{w.From(), w.To()})
		}
	}
	return bands
}

// setSteps gives each peak the frequency step of its window.
func setSteps(peaks []*Peak, m *spectrum.Map, i int) {
	for _, w := range m.Windows(i) {
		for _, p := range peaks {
			if p.Frequency >= w.From() && p.Frequency <= w.To() {
				p.Step = w.StepAt(p.Frequency)
			}
		}
	}
}

// measure finds the scan's own scales, by which all that follows is free of units. A scan at a single bias takes the
// span of all the scans together.
func (s *Scan) measure(peaks []*Peak, blur, wholeSpan float64) {
	const (
		leastSpread = 20   // errors of a peak
		finestShare = 3e-5 // of the spread, for points that state no error
		// A line that crosses the spread so many times in the sweep has a steepness of 1.
		crossings = 4
	)
	s.Band = Band{math.Inf(1), math.Inf(-1)}
	for _, slice := range s.Slices {
		for _, b := range slice.Measured {
			s.Band = Band{min(s.Band.Low, b.Low), max(s.Band.High, b.High)}
		}
	}
	frequencies, sigmas := make([]float64, len(peaks)), make([]float64, len(peaks))
	for k, p := range peaks {
		frequencies[k], sigmas[k] = p.Frequency, p.Sigma
	}
	sigma := spectrum.Median(sigmas, sigmas)
	// The outermost peaks may be strays.
	inner := spectrum.Quantile(frequencies, 1-edgeShare) - spectrum.Quantile(frequencies, edgeShare)
	if s.Empty {
		sigma, inner = 0, s.Band.High-s.Band.Low
	}
	s.Spread = max(inner, leastSpread*sigma, infer.Resolution)
	s.Span = cmp.Or(s.Slices[len(s.Slices)-1].Bias-s.Slices[0].Bias, wholeSpan)
	s.Aspect = s.Span / s.Spread / crossings
	s.Finest = max(sigma/Sigmas, finestShare*s.Spread)
	s.overlap = 1
	if s.Span > 0 {
		s.overlap = max(1, 2*math.SqrtPi*blur*float64(len(s.Slices)-1)/s.Span)
	}
}

// Count counts the peaks that meet a condition.
func (s *Scan) Count(meets func(*Peak) bool) (n int) {
	s.each(func(_ *Slice, p *Peak) {
		if meets(p) {
			n++
		}
	})
	return n
}

func (s *Scan) each(visit func(*Slice, *Peak)) {
	for i := range s.Slices {
		for _, p := range s.Slices[i].Peaks {
			visit(&s.Slices[i], p)
		}
	}
}

// breadth is the sum, over the slices, of the frequencies that were measured.
func (s *Scan) breadth() (sum float64) {
	for i := range s.Slices {
		sum += s.Slices[i].breadth()
	}
	return sum
}
