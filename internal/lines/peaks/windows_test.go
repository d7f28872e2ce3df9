package peaks

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/spectrum"
)

// A survey is windows at scattered biases, on a background that differs between them.
type survey struct {
	biases, each, steps int     // that have windows; windows at each of those; in a window
	whole               int     // biases that were measured in full, and have no line
	width, height       float64 // of the lines, which two in three windows have
	ownGrids, complex   bool
}

// simulate also returns the lines.
func (s survey) simulate(seed uint64) (m *spectrum.Map, lines []spectrum.Point) {
	const allBiases, band = 40, 150
	random, noise := rand.New(rand.NewPCG(seed, 2)), gaussian(seed)
	cells, axis := map[[2]float64]complex128{}, []float64{}
	measure := func(bias, frequency, line float64) {
		cells[[2]float64{bias, frequency}] = noise() + complex(100+5*math.Sin(bias)+10*math.Sin(frequency/70)+line, 0)
		axis = append(axis, frequency)
	}
	order := random.Perm(allBiases)
	for _, i := range order[:s.biases] {
		for k := range s.each {
			from, step, height := float64(k*band+random.IntN(band/2)), 1.0, 0.0
			if s.ownGrids {
				from, step = from+random.Float64(), 0.8+0.4*random.Float64()
			}
			centre := from + step*(float64(s.steps-1)/2+(random.Float64()-0.5)*float64(s.steps)/4)
			if s.height != 0 && random.IntN(3) > 0 {
				height, lines = s.height, append(lines, spectrum.Point{Bias: float64(i), Frequency: centre})
			}
			for j := range s.steps {
				frequency := from + step*float64(j)
				measure(float64(i), frequency, height*bell(frequency-centre, s.width))
			}
		}
	}
	for _, i := range order[s.biases:][:s.whole] {
		for j := range s.each * band {
			measure(float64(i), float64(j), 0)
		}
	}
	axis = slices.Compact(slices.Sorted(slices.Values(axis)))
	m = simulated(allBiases, len(axis), s.complex, func(bias, j float64) complex128 {
		if value, measured := cells[[2]float64{bias, axis[int(j)]}]; measured {
			return value
		}
		return complex(math.NaN(), math.NaN())
	})
	m.Frequency = axis
	return m, lines
}

func TestWindowsAFewWidthsWideShowTheirLines(t *testing.T) {
	for _, s := range []survey{
		{biases: 14, each: 3, steps: 12, width: 1.5, height: 10},
		{biases: 14, each: 3, steps: 12, width: 3, height: -10},
		{biases: 14, each: 3, steps: 12, width: 3, height: 300, complex: true},
		{biases: 14, each: 3, steps: 24, width: 6, height: 8, complex: true},
		{biases: 14, each: 3, steps: 16, width: 3, height: 10, ownGrids: true},
		{biases: 14, each: 3, steps: 16, width: 3, height: 10, ownGrids: true, whole: 3},
		{biases: 4, each: 1, steps: 16, width: 2, height: 30, whole: 20},
		{biases: 4, each: 1, steps: 16, width: 3, height: 15},
	} {
		var pulls, widths []float64
		lines, peaks := 0, 0
		for seed := uint64(0); lines < 100; seed++ {
			m, truth := s.simulate(seed)
			points := find(t, m, 0)
			lines, peaks = lines+len(truth), peaks+len(points)
			for _, p := range points {
				for _, line := range truth {
					if line.Bias == p.Bias && math.Abs(p.Frequency-line.Frequency) < s.width/2 && p.SNR*s.height > 0 {
						pulls = append(pulls, (p.Frequency-line.Frequency)/p.Sigma)
						widths = append(widths, p.Width/s.width)
					}
				}
			}
		}
		spread, width := stat.StdDev(pulls, nil), spectrum.Median(widths, nil)
		if 100*len(pulls) < 95*lines || peaks > len(pulls)+1 || spread < 0.6 || spread > 1.3 || math.Abs(width-1) > 0.1 {
			t.Errorf("%+v: %d of %d lines, among %d peaks, %.2f errors off and %.2f times as wide",
				s, len(pulls), lines, peaks, spread, width)
		}
	}
}

func TestEmptyWindowsShowNothing(t *testing.T) {
	const maps = 60
	for _, s := range []survey{
		{biases: 1, each: 1, steps: 12},
		{biases: 4, each: 1, steps: 8, complex: true},
		{biases: 14, each: 3, steps: 12},
		{biases: 6, each: 2, steps: 24, ownGrids: true, whole: 2},
	} {
		s.width = 1
		alarms := 0
		for seed := range uint64(maps) {
			m, _ := s.simulate(seed)
			alarms += min(1, len(find(t, m, 0)))
		}
		if alarms > 2 {
			t.Errorf("%+v: %d of %d maps have peaks", s, alarms, maps)
		}
	}
}
