package judge

import (
	"math"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
)

// lineErrors say how far a scan's peaks lie from their lines, beyond their own errors. Both grow with the steepness.
type lineErrors struct {
	white float64 // each peak's own
	// shared is that of an error that neighbours on a line have in common: an Ornstein-Uhlenbeck process, which forgets
	// itself over one stretch. So a smooth misfit counts once for each stretch, and not once for each peak.
	shared float64
}

// fitErrors finds the likeliest by a compass search.
func (s *scanReading) fitErrors() lineErrors {
	const finestFactor = 1.05
	likelihood := func(e lineErrors) (sum float64) {
		for _, t := range s.traces {
			sum += s.filter(t, e, false)
		}
		return sum
	}
	width := s.Parts[s.part].Width
	best := lineErrors{width / 2, width}
	most := likelihood(best)
	for factor := 2.0; factor > finestFactor; {
		improved := false
		for _, by := range []lineErrors{{factor, 1}, {1 / factor, 1}, {1, factor}, {1, 1 / factor}} {
			tried := lineErrors{best.white * by.white, best.shared * by.shared}
			if min(tried.white, tried.shared) < s.sample.Finest/survey.Many {
				continue
			}
			if own := likelihood(tried); own > most {
				best, most, improved = tried, own, true
			}
		}
		if !improved {
			factor = math.Sqrt(factor)
		}
	}
	return best
}

// filter returns the log density of a trace's misses, each given those before it, by Kalman's filter. With gradients
// it also whitens those, for the trace's information.
func (s *scanReading) filter(t *trace, e lineErrors, gradients bool) (logDensity float64) {
	n := 0
	if gradients && t.spots != nil {
		n = len(s.Axes)
		t.information = make([]float64, n*n)
	}
	// The shared error is the state times its size at the peak.
	state, variance := 0.0, 1.0
	stateOf, innovationOf := make([]float64, n), make([]float64, n)
	for k, at := range t.spots {
		memory := 0.0
		if k > 0 {
			memory = math.Exp(-(at.bias - t.spots[k-1].bias) * stretchesPerSweep / s.sample.Span)
		}
		state *= memory
		variance = 1 - memory*memory*(1-variance)
		steep, least := 1+at.steepness*at.steepness, infer.LeastLineShare*at.Width
		size := math.Sqrt(e.shared*e.shared*steep + least*least)
		square := size*size*variance + e.white*e.white*steep + at.Sigma*at.Sigma + at.blend*at.blend/2
		innovation, inverse := at.miss-size*state, 1/math.Sqrt(square)
		logDensity += math.Log(survey.Kernel(innovation*inverse) * inverse)
		// An outlier moves the state only as far as the kernel's tail allows.
		weight := min(1/square, (survey.Student+1)/(survey.Student*square+innovation*innovation))
		gain := size * variance * weight
		state += gain * innovation
		variance -= gain * size * variance
		for a := range n {
			stateOf[a] *= memory
			innovationOf[a] = s.Gradient[at.row*n+a] - size*stateOf[a]
			stateOf[a] += gain * innovationOf[a]
			for b := range a + 1 {
				t.information[b*n+a] += weight / s.sample.Overlap * innovationOf[a] * innovationOf[b]
			}
		}
	}
	return logDensity
}

// weigh sets a trace's density, its information, and its odds against chance before the drive is known.
func (s *scanReading) weigh(t *trace) {
	t.logDensity = s.filter(t, s.errors, true)
	t.gain = t.logDensity + t.logPattern()
	part := s.Parts[s.part]
	for _, at := range t.spots {
		t.gain -= math.Log(part.Scattered*at.Scattered[survey.Sharp]+part.Striped*at.Striped[survey.Sharp]) + at.Regular
	}
	t.gain = t.gain/s.sample.Overlap + math.Log(t.odds)
}

// places is the log density of where the scan's peaks lie, over that if all were clutter.
func (s *scanReading) places() float64 {
	taken, sum := map[*survey.Peak]bool{}, 0.0
	for _, traces := range [][]*trace{s.traces, s.ghosts} {
		for _, t := range traces {
			sum += t.logDensity
			for _, at := range t.spots {
				taken[at.Peak] = true
				sum -= at.Regular
			}
		}
	}
	return sum + asClutter(s.sample, taken) - asClutter(s.sample, nil)
}

// asClutter is the log likelihood of the peaks that are not taken, as a Poisson process at its likeliest rates.
func asClutter(s *survey.Sample, taken map[*survey.Peak]bool) float64 {
	var left []*survey.Peak
	for _, slice := range s.Slices {
		for _, p := range slice.Peaks {
			if !taken[p] {
				left = append(left, p)
			}
		}
	}
	scattered, striped := 0.5, 1.0
	density := func(p *survey.Peak) float64 {
		return scattered*p.Scattered[survey.Sharp] + striped*p.Striped[survey.Sharp]
	}
	for range survey.Turns {
		strays := 0.0
		for _, p := range left {
			strays += scattered * p.Scattered[survey.Sharp] / density(p)
		}
		scattered = max(strays/max(s.Peaks, 1), leastScatter)
		striped = max((float64(len(left))-strays)/max(s.Stripes, 1), leastScatter)
	}
	sum := -scattered*s.Peaks - striped*s.Stripes
	for _, p := range left {
		sum += math.Log(density(p))
	}
	return sum
}
