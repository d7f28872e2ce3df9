package axes

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"fluxtrace/internal/formats/array"
)

func TestAnUnwrappedPhaseIsToldFromDegreesByItsNoise(t *testing.T) {
	for _, turn := range []float64{2 * math.Pi, 360} {
		random := rand.New(rand.NewPCG(1, 2))
		var phases, magnitudes []float64
		for k := range 400 {
			z := 1 - 0.7/complex(1, float64(k-200)/10) + complex(0.01*random.NormFloat64(), 0.01*random.NormFloat64())
			phases = append(phases, (cmplx.Phase(z)+0.06*float64(k))*turn/(2*math.Pi))
			magnitudes = append(magnitudes, 3e-4*cmplx.Abs(z))
		}
		if got := phaseTurn(&array.Array{Name: "phase"}, phases, magnitudes, &Loaded{}); got != turn {
			t.Errorf("a turn of %g was taken for one of %g", turn, got)
		}
	}
}
