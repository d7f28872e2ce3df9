package trace

import (
	"math"
	"math/rand/v2"
	"testing"

	"fluxtrace/internal/spectrum"
)

func pixels(n int) []float64 {
	axis := make([]float64, n)
	for k := range axis {
		axis[k] = float64(k)
	}
	return axis
}

func mapOn(bias, frequency []float64, signal func(x, y float64) float64) *spectrum.Map {
	m := &spectrum.Map{Bias: bias, Frequency: frequency}
	for _, x := range bias {
		for _, y := range frequency {
			m.Signal = append(m.Signal, signal(x, y))
		}
	}
	return m
}

// mapOf simulates a map whose axes count pixels.
func mapOf(nb, nf int, signal func(x, y float64) float64) *spectrum.Map {
	return mapOn(pixels(nb), pixels(nf), signal)
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0x7ace)) }

func lorentz(offset, fwhm float64) float64 { return 1 / (1 + 4*offset*offset/(fwhm*fwhm)) }

// arc is a line for a map of 80 x 160 pixels.
func arc(x float64) float64 { return 120.3 - 0.045*(x-41)*(x-41) }

var (
	automatic = Cut{Height: 0.3, MinLength: -1, MinSNR: -1}
	anyLine   = []Rule{{Line: "0->1", When: func(Facts) (bool, error) { return true, nil }}}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// traced runs all five steps for a map with one line.
func traced(t testing.TB, m *spectrum.Map, lines Polarity, scales []Scale, method Method) []spectrum.Point {
	t.Helper()
	f := must(Sato(t.Context(), m, lines, scales))
	contours, err := Outline(t.Context(), f, automatic)
	if err != nil {
		t.Fatalf("with %s and scales %v: %v", f.Lines, f.Scales, err)
	}
	regions := must(must(Assign(t.Context(), f, contours, anyLine)).Separate(t.Context(), 1, 2))
	return must(Extract(t.Context(), f, regions, method)).List
}

// wantOn requires so many points, with all of them and their mean near a line.
func wantOn(t *testing.T, points []spectrum.Point, line func(float64) float64, count int, worst, mean float64) {
	t.Helper()
	var sum, largest float64
	for _, p := range points {
		off := p.Frequency - line(p.Bias)
		sum, largest = sum+off/float64(len(points)), max(largest, math.Abs(off))
		if math.Abs(off) > worst {
			t.Logf("%+v is off by %.3g", p, off)
		}
		if !(p.Sigma > 0) || math.IsInf(p.Sigma+p.Width+p.SNR, 0) || math.IsNaN(p.Width+p.SNR) {
			t.Errorf("point %+v is not finite, or has no error", p)
		}
	}
	if len(points) < count || !(largest <= worst) || !(math.Abs(sum) <= mean) {
		t.Errorf("%d points, off by up to %.3g and by %.3g on average; want %d, %g and %g", len(points), largest, sum, count, worst, mean)
	}
}
