package pictures

import (
	"math"
	"testing"

	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
)

func TestSlicesLayTheFiltersResponseOverTheLine(t *testing.T) {
	for lines, height := range map[trace.Polarity]float64{trace.Valley: -2, trace.Ridge: 2} {
		m := &spectrum.Map{Bias: spectrum.EvenSteps(0, 1, 21), Frequency: spectrum.EvenSteps(4, 6, 101)}
		for range m.Bias {
			for _, frequency := range m.Frequency {
				m.Signal = append(m.Signal, 7+height*math.Exp(-math.Pow((frequency-4.6)/0.05, 2)))
			}
		}
		filtered, err := trace.Sato(t.Context(), m, lines, []trace.Scale{{Bias: 2, Frequency: 2}})
		if err != nil {
			t.Fatal(err)
		}
		points := []spectrum.Point{{Line: "0->1", Bias: m.Bias[10], Frequency: 4.6}}
		curve := Slices(m, filtered, points).Panels[0].Series[1]
		if atLine, far := curve.Y[30], curve.Y[90]; math.Abs(atLine-7-height) > 1e-6 || math.Abs(far-7) > 1e-3 {
			t.Errorf("%s: the response is %g on the line and %g far from it", lines, atLine, far)
		}
	}
}
