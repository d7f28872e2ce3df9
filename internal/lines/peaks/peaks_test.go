package peaks

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/spectrum"
)

// simulated is a map whose biases and frequencies are the whole numbers from 0.
func simulated(biases, frequencies int, complexSignal bool, at func(bias, frequency float64) complex128) *spectrum.Map {
	m := &spectrum.Map{}
	for j := range frequencies {
		m.Frequency = append(m.Frequency, float64(j))
	}
	for i := range biases {
		m.Bias = append(m.Bias, float64(i))
		for _, frequency := range m.Frequency {
			value := at(float64(i), frequency)
			if m.Signal = append(m.Signal, real(value)); complexSignal {
				m.Imag = append(m.Imag, imag(value))
			}
		}
	}
	return m
}

func bell(offset, width float64) float64 { return width * width / (width*width + 4*offset*offset) }

func gaussian(seed uint64) func() complex128 {
	random := rand.New(rand.NewPCG(seed, 1))
	return func() complex128 { return complex(random.NormFloat64(), random.NormFloat64()) }
}

func find(t *testing.T, m *spectrum.Map, minSNR float64) []spectrum.Point {
	t.Helper()
	found, err := Find(t.Context(), m, minSNR)
	if err != nil {
		t.Fatal(err)
	}
	return found.Points
}

func TestNoiseYieldsNothing(t *testing.T) {
	noise := gaussian(1)
	smoothed := complex(0, 0)
	for _, kind := range []struct {
		name    string
		complex bool
		at      func(bias, frequency float64) complex128
	}{
		{"white", false, func(_, _ float64) complex128 { return noise() }},
		{"complex", true, func(_, _ float64) complex128 { return 5 + noise() }},
		{"phase", true, func(_, _ float64) complex128 { return 5 + complex(0.1*real(noise()), real(noise())) }},
		{"magnitude", false, func(_, _ float64) complex128 { return complex(cmplx.Abs(noise()), 0) }},
		{"uneven", false, func(b, f float64) complex128 { return times(noise(), (2+math.Sin(b))*(1+f/150)) + complex(b*f, 0) }},
		{"smoothed", false, func(_, _ float64) complex128 { smoothed = smoothed/2 + noise(); return smoothed }},
	} {
		alarms := 0
		const maps = 60
		for range maps {
			alarms += min(1, len(find(t, simulated(30, 150, kind.complex, kind.at), 0)))
		}
		// At one in a hundred, three alarms in sixty come twice in a hundred tries.
		if alarms > 2 {
			t.Errorf("%s noise: %d of %d maps have peaks", kind.name, alarms, maps)
		}
	}
}

func TestPositionsWidthsAndErrors(t *testing.T) {
	noise := gaussian(2)
	centre := func(bias float64) float64 { return 120 + 0.173*bias }
	for _, c := range []struct{ width, height float64 }{{1.5, 15}, {3, -7}, {8, 4}, {8, -100}, {30, 3}} {
		for _, complexSignal := range []bool{false, true} {
			points := find(t, simulated(200, 300, complexSignal, func(b, f float64) complex128 {
				return noise() + complex(200+b+0.05*f+c.height*bell(f-centre(b), c.width), 0)
			}), 0)
			if len(points) < 190 || len(points) > 202 {
				t.Errorf("%+v: %d peaks for 200 slices", c, len(points))
				continue
			}
			var pulls, widths []float64
			for _, p := range points {
				if math.Abs(p.Frequency-centre(p.Bias)) < c.width && p.SNR*c.height > 0 {
					pulls, widths = append(pulls, (p.Frequency-centre(p.Bias))/p.Sigma), append(widths, p.Width)
				}
			}
			mean, spread := stat.MeanStdDev(pulls, nil)
			width := spectrum.Median(widths, nil)
			if len(pulls) < 190 || math.Abs(mean) > 0.25 || spread < 0.7 || spread > 1.25 || math.Abs(width/c.width-1) > 0.1 {
				t.Errorf("%+v, complex %v: %d on the line, %.2f ± %.2f errors off, width %.2f", c, complexSignal, len(pulls), mean, spread, width)
			}
		}
	}
}

func TestAStrongLineIsOnePeak(t *testing.T) {
	noise := gaussian(3)
	for name, shape := range map[string]func(x float64) complex128{
		"gaussian":  func(x float64) complex128 { return complex(math.Exp(-x*x/50), 0) },
		"saturated": func(x float64) complex128 { return complex(math.Tanh(3*bell(x, 6)), 0) },
		"resonance": func(x float64) complex128 { return cmplx.Rect(1, x/100) * (1 - 0.8/complex(1, x/4)) },
	} {
		for _, level := range []float64{0, 1e-3, 0.03} {
			points := find(t, simulated(20, 300, name == "resonance", func(b, f float64) complex128 {
				return shape(f-140-b) + times(noise(), level)
			}), 0)
			if len(points) != 20 {
				t.Errorf("%s at noise %g: %d peaks for 20 slices: %v", name, level, len(points), points)
				continue
			}
			for _, p := range points {
				if math.Abs(p.Frequency-140-p.Bias) > 1.2 {
					t.Errorf("%s at noise %g: a peak at %.2f, not %g", name, level, p.Frequency, 140+p.Bias)
				}
			}
		}
	}
}

func TestALopsidedLineIsPlacedAtItsSummit(t *testing.T) {
	noise := gaussian(7)
	points := find(t, simulated(60, 300, false, func(b, f float64) complex128 {
		x, flank := f-120-b, 8.0
		if x > 0 {
			flank = 14
		}
		return complex(math.Exp(-x*x/(2*flank*flank)), 0) + times(noise(), 0.025)
	}), 0)
	var misses []float64
	for _, p := range points {
		misses = append(misses, p.Frequency-120-p.Bias)
		if math.Abs(p.Frequency-120-p.Bias) > 5 {
			t.Errorf("a peak off the line: %+v", p)
		}
	}
	// The middle of the half-height points is 3.5 above the summit.
	if mean, spread := stat.MeanStdDev(misses, nil); len(points) != 60 || math.Abs(mean) > 1.2 || spread > 0.4 {
		t.Errorf("%d peaks lie %.2f ± %.2f from the summit", len(points), mean, spread)
	}
}

func TestACableDelayMakesNoPeaks(t *testing.T) {
	noise := gaussian(8)
	for _, turns := range []float64{0.5, -5, 40} {
		points := find(t, simulated(30, 400, true, func(b, f float64) complex128 {
			return (3 - 1/complex(1, (f-150-2*b)/3) + times(noise(), 0.05)) * cmplx.Rect(1, b+2*math.Pi*turns*f/400)
		}), 0)
		for _, p := range points {
			if math.Abs(p.Frequency-150-2*p.Bias) > 4*p.Sigma || p.Sigma > 0.2 {
				t.Errorf("%g turns: a peak off the line: %+v", turns, p)
			}
		}
		if len(points) != 30 {
			t.Errorf("%g turns: %d peaks for 30 slices", turns, len(points))
		}
	}
}

func TestCloseLinesAreToldApart(t *testing.T) {
	noise := gaussian(4)
	points := find(t, simulated(40, 300, false, func(_, f float64) complex128 {
		return noise() + complex(20*bell(f-150, 6)+16*bell(f-162, 6), 0)
	}), 0)
	near := 0
	for _, p := range points {
		if min(math.Abs(p.Frequency-150), math.Abs(p.Frequency-162)) < 0.7 {
			near++
		}
	}
	if near < 76 || len(points) > 82 {
		t.Errorf("%d of %d peaks are on the two lines, which have 80", near, len(points))
	}
}

func TestWeakPeaksCountOnlyInRowsAndByDefault(t *testing.T) {
	noise := gaussian(5)
	m := simulated(100, 400, false, func(b, f float64) complex128 {
		return noise() + complex(2.5*bell(f-50-3*b, 4), 0)
	})
	points := find(t, m, 0)
	for _, p := range points {
		if math.Abs(p.Frequency-50-3*p.Bias) > max(4, 3*p.Sigma) {
			t.Errorf("a peak off the line: %+v", p)
		}
	}
	if len(points) < 55 {
		t.Errorf("%d peaks for 100 slices", len(points))
	}
	for _, p := range find(t, m, 5) {
		if p.SNR < 5 {
			t.Errorf("a peak below min_snr: %+v", p)
		}
	}
}

func TestHolesAndUnevenSteps(t *testing.T) {
	noise := gaussian(6)
	warp := func(j float64) float64 { return j + j*j/300 }
	m := simulated(30, 400, false, func(b, j float64) complex128 {
		switch {
		case j > 200 && j < 260, int(j+b)%17 == 0:
			return cmplx.NaN()
		case j >= 260:
			return noise() + 50 // the background jumps across the hole
		}
		return noise() - complex(20*bell(warp(j)-150-b, 8), 0)
	})
	for j := range m.Frequency {
		m.Frequency[j] = warp(m.Frequency[j])
	}
	points := find(t, m, 0)
	for _, p := range points {
		if math.Abs(p.Frequency-150-p.Bias) > 4*p.Sigma || p.SNR > 0 {
			t.Errorf("%+v is not the dip at %g", p, 150+p.Bias)
		}
	}
	if len(points) != 30 {
		t.Errorf("%d peaks for 30 slices", len(points))
	}
}

func TestMapsWithNothingToMeasure(t *testing.T) {
	if points := find(t, simulated(5, 50, false, func(_, _ float64) complex128 { return 3 }), 0); len(points) > 0 {
		t.Errorf("a constant map has peaks: %v", points)
	}
	if _, err := Find(t.Context(), simulated(5, 4, false, func(b, f float64) complex128 { return complex(b*f, 0) }), 0); err == nil {
		t.Error("four frequencies were accepted")
	}
}

// A pulse that turns the qubit too far gives a line with a dip at its centre. Neither horn is its frequency.
func TestAHornIsNoSummit(t *testing.T) {
	for _, c := range []struct{ other, lean float64 }{{0.95, math.NaN()}, {0.3, 0.2}} {
		var shape profile
		for k := range shape {
			x := float64(k)/profileSteps - 0.5
			shape[k] = bell(x-0.2, 0.4) + c.other*bell(x+0.2, 0.4)
		}
		p := &peak{profile: &shape, snr: 30}
		if lean, _, ok := summit([]*peak{p, p, p}); ok == math.IsNaN(c.lean) || ok && math.Abs(lean-c.lean) > 0.03 {
			t.Errorf("with a second top of %g: a lean of %.2f, %v", c.other, lean, ok)
		}
	}
}

// It may be only one horn of a line whose centre lies beyond the end.
func TestANarrowPeakAtTheWindowsEndHasAWideError(t *testing.T) {
	noise := gaussian(9)
	narrow := func(bias float64) float64 { return 290 - 5*bias }
	sigmas := map[float64]float64{}
	for _, p := range find(t, simulated(60, 300, false, func(b, f float64) complex128 {
		if b < 12 {
			return noise() + complex(20*bell(f-narrow(b), 5), 0)
		}
		return noise() + complex(20*bell(f-60-b, 20), 0)
	}), 0) {
		if math.Abs(p.Frequency-narrow(p.Bias)) < 2 {
			sigmas[p.Bias] = p.Sigma
		}
	}
	if sigmas[0] < 5 || sigmas[10] == 0 || sigmas[10] > 0.5 {
		t.Errorf("the error is %.2f at the end, and %.2f inside", sigmas[0], sigmas[10])
	}
}
