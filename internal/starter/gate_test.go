package starter

import (
	"math"
	"math/rand/v2"
	"testing"

	"fluxtrace/internal/spectrum"
)

func TestTwinsAreToldFromOtherNeighbours(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 40 {
		both, swing, periods := trial%2 == 1, 0.005+0.03*random.Float64(), 0.6+2*random.Float64()
		var points []spectrum.Point
		for bias := 0.0; bias < 1; bias += 0.0125 {
			wave := swing * math.Cos(2*math.Pi*(periods*bias+float64(trial)/7))
			lines := []float64{3.9 + wave, 3.7 - 5*wave, 3.5 + 9*wave, 4.2, 4.3, 3 + 1.5*random.Float64()}
			if both && math.Abs(wave) > 0.001 {
				lines = append(lines, 3.9-wave, 3.7+5*wave)
			}
			for _, frequency := range lines {
				points = append(points, spectrum.Point{Bias: bias, Frequency: frequency + 2e-4*random.NormFloat64()})
			}
		}
		if twinned(points) != both {
			t.Errorf("a swing of %.3f over %.1f periods: twins should be %v", swing, periods, both)
		}
	}
}
