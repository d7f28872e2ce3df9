package peaks

import (
	"math"
	"testing"

	"fluxtrace/internal/spectrum"
)

func rounded(offset, width float64) float64 { return math.Exp2(-4 * offset * offset / (width * width)) }

// arcs simulates two that are some widths apart, and returns the place between them.
func arcs(frequencies int, width, apart, height float64,
	shape func(offset, width float64) float64) (*spectrum.Map, func(float64) float64) {
	noise := gaussian(1)
	gap := func(bias float64) float64 { return float64(frequencies) * (0.6 - 0.2*math.Pow(bias/7-1, 2)) }
	return simulated(15, frequencies, false, func(b, f float64) complex128 {
		x, half := f-gap(b), apart*width/2
		return noise() + complex(height*(shape(x-half, width)+0.85*shape(x+half, width)), 0)
	}), gap
}

func TestTwoBroadArcsAreTwoLines(t *testing.T) {
	for name, shape := range map[string]func(offset, width float64) float64{"Lorentzian": bell, "Gaussian": rounded} {
		// In the shorter traces the two fill nearly all of it.
		for _, c := range []struct {
			frequencies  int
			width, apart float64
		}{{24, 4, 1.3}, {40, 8, 1.3}, {40, 8, 2.2}, {100, 16, 1.7}, {300, 8, 1.3}, {300, 16, 1.3}} {
			m, gap := arcs(c.frequencies, c.width, c.apart, 30, shape)
			points, onArcs := find(t, m, 0), 0
			for _, p := range points {
				miss := math.Abs(p.Frequency-gap(p.Bias)) - c.apart*c.width/2
				if math.Abs(miss) < c.width/8 && p.SNR > 0 && math.Abs(p.Width/c.width-1) < 0.3 {
					onArcs++
				}
			}
			if onArcs < 28 || len(points) > 31 {
				t.Errorf("%s, %+v: %d of %d peaks are on the arcs, which have 30", name, c, onArcs, len(points))
			}
		}
	}
}

func TestABlendAmongPairsHasAnErrorThatReachesBoth(t *testing.T) {
	const width, apart = 8, 1.3
	m, gap := arcs(300, width, apart, 7, bell)
	blends := 0
	for _, p := range find(t, m, 0) {
		if p.Width < 2*width {
			continue
		}
		if blends++; apart*width/2-math.Abs(p.Frequency-gap(p.Bias)) > 2*p.Sigma {
			t.Errorf("a sharp peak in the gap: %+v", p)
		}
	}
	if blends == 0 {
		t.Error("the noise has hidden no valley, so nothing was tested")
	}
}

func TestADipOnAPassbandIsNoGap(t *testing.T) {
	noise := gaussian(2)
	centre := func(bias float64) float64 { return 27 + 0.3*bias }
	points := find(t, simulated(20, 60, false, func(b, f float64) complex128 {
		return noise() + complex(60*bell(f-30, 30)-40*bell(f-centre(b), 5), 0)
	}), 0)
	dips := 0
	for _, p := range points {
		if p.SNR < 0 && math.Abs(p.Frequency-centre(p.Bias)) < 1 {
			dips++
		}
	}
	if dips < 19 {
		t.Errorf("%d of %d peaks are the dip, which has 20", dips, len(points))
	}
}

// A pulse turns the qubit by 1.25 π at the line's centre, so the signal is highest on both sides of it.
func TestAnOverdrivenLineStaysOne(t *testing.T) {
	noise := gaussian(3)
	centre := func(bias float64) float64 { return 30 + 0.7*bias }
	points := find(t, simulated(50, 100, false, func(b, f float64) complex128 {
		turn := 1.25 * math.Pi * rounded(f-centre(b), 12)
		return noise() + complex(15*math.Pow(math.Sin(turn/2), 2), 0)
	}), 0)
	for _, p := range points {
		if math.Abs(p.Frequency-centre(p.Bias)) > 1.5 {
			t.Errorf("a horn is taken for the line: %+v", p)
		}
	}
	if len(points) != 50 {
		t.Errorf("%d peaks for 50 slices", len(points))
	}
}
