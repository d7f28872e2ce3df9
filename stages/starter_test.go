package stages

import (
	"math"
	"math/rand/v2"
	"testing"

	"fluxtrace/internal/spectrum"
)

func TestStarterCleansOnlyWhereThatShowsLines(t *testing.T) {
	for _, c := range []struct {
		name          string
		swing, ripple float64 // of the line, in its widths; of the background, in the line's height
		want          string
	}{{"an arc", 40, 0, ""}, {"an arc on standing waves", 40, 1.5, "both"}, {"a line that hardly moves", 1, 0, ""}} {
		const biases, frequencies, width = 41, 300, 5
		m, random := &spectrum.Map{}, rand.New(rand.NewPCG(1, 2))
		for j := range frequencies {
			m.Frequency = append(m.Frequency, float64(j))
		}
		for i := range biases {
			bias := 2*float64(i)/(biases-1) - 1
			m.Bias = append(m.Bias, bias)
			for _, frequency := range m.Frequency {
				x := 2 * ((frequency-250)/width + c.swing*bias*bias)
				m.Signal = append(m.Signal, 1/(1+x*x)+c.ripple*math.Sin(frequency/3)+0.08*random.NormFloat64())
			}
		}
		peaks, background, err := starterPeaks(t.Context(), m)
		if err != nil || background != c.want || len(peaks) < biases-2 || len(peaks) > biases+2 {
			t.Errorf("%s: %d peaks with the background %q, %v", c.name, len(peaks), background, err)
		}
	}
}
