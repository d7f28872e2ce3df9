package delay

import (
	"math"
	"math/cmplx"
	"testing"

	"fluxtrace/internal/spectrum"
)

func TestTheDelayIsFoundInWindowsOnTheirOwnGrids(t *testing.T) {
	const biases, steps, nanoseconds = 4, 30, 50
	m := &spectrum.Map{Bias: []float64{0, 1, 2, 3}}
	for j := range biases * steps {
		m.Frequency = append(m.Frequency, 5+0.001*float64(j))
	}
	for i := range biases {
		for j, f := range m.Frequency {
			z := cmplx.NaN()
			if j%biases == i {
				z = cmplx.Rect(1, -2*math.Pi*nanoseconds*f)
			}
			m.Signal, m.Imag = append(m.Signal, real(z)), append(m.Imag, imag(z))
		}
	}
	flat := Unwind(m)
	for k, re := range flat.Signal {
		if math.Abs(re-flat.Signal[0]) > 1e-6 {
			t.Fatalf("cell %d is %v, and the first %v", k, re, flat.Signal[0])
		}
	}
}
