package lorentzian

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func sampled(at func(frequency float64) complex128) *Window {
	w := &Window{Order: 2, Tolerance: 1e-12}
	for j := range 80 {
		w.Add(float64(j), at(float64(j)), 1)
	}
	return w
}

func TestExactShapesComeBack(t *testing.T) {
	pole := sampled(func(f float64) complex128 { return complex(900+f, f*f/50) - (300+100i)/complex(1, (f-41.3)/3) })
	pole.Order, pole.Odd = MostOrder, true
	if line := pole.Descend(Shape{39, 9}).Lines[0]; math.Abs(line.Centre-41.3)+math.Abs(line.Width-6) > 1e-4 {
		t.Errorf("a resonance at 41.3, 6 wide, gave %+v", line)
	}
	pair := sampled(func(f float64) complex128 { return complex(f+800/(4+(f-35)*(f-35))-900/(9+(f-43)*(f-43)), 0) })
	fit := pair.Descend(Shape{34, 5}, Shape{44, 5})
	if a, b := fit.Lines[0], fit.Lines[1]; math.Abs(a.Centre-35)+math.Abs(b.Centre-43)+math.Abs(real(b.Height)+100) > 1e-3 {
		t.Errorf("a peak at 35 and a dip of 100 at 43 gave %+v", fit.Lines)
	}
}

func TestErrorsMatchTheScatter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var centres, heights []float64
	for range 400 {
		w := sampled(func(f float64) complex128 { return complex(random.NormFloat64()+12/(1+(f-40)*(f-40)/16), 0) })
		fit := w.Descend(Shape{41, 6})
		centres = append(centres, (fit.Lines[0].Centre-40)/fit.CentreError(0))
		heights = append(heights, (real(fit.Lines[0].Height)-12)/fit.HeightError())
	}
	for name, pulls := range map[string][]float64{"centre": centres, "height": heights} {
		if mean, spread := stat.MeanStdDev(pulls, nil); math.Abs(mean) > 0.2 || math.Abs(spread-1) > 0.12 {
			t.Errorf("the %s is off by %.2f ± %.2f errors", name, mean, spread)
		}
	}
}
