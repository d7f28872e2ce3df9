package formats

import (
	"math"
	"math/rand/v2"
	"testing"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
)

func TestOnlyAFillIsTakenAsMissing(t *testing.T) {
	const biases, frequencies = 30, 300
	var bias, frequency []float64
	for i := range biases {
		bias = append(bias, 0.1*float64(i))
	}
	for j := range frequencies {
		frequency = append(frequency, 4+0.01*float64(j))
	}
	outside := func(i, j int) bool { return j < 2+7*(i/10)*(i/10) || j >= 200+40*(i/10) }
	filled := func(fill float64) func(i, j int, line, noise float64) float64 {
		return func(i, j int, line, noise float64) float64 {
			if outside(i, j) {
				return fill
			}
			return 1 + line + 0.05*noise
		}
	}
	for name, c := range map[string]struct {
		value  func(i, j int, line, noise float64) float64
		isFill bool
	}{
		"zeros below the data":  {filled(0), true},
		"a fill amid the data":  {filled(1), true},
		"a fill above the data": {filled(999), true},
		"coarse steps": {value: func(_, _ int, line,
			noise float64) float64 {
			return math.Round(5*line + 0.3*noise)
		}},
		"rare counts": {value: func(_, _ int, line,
			noise float64) float64 {
			return math.Floor(max(noise-1, 0) + 9*line)
		}},
		"a saturated line": {value: func(_, _ int, line,
			noise float64) float64 {
			return min(line+0.002*noise, 0.5)
		}},
		"a floor in the noise": {value: func(_, _ int, line,
			noise float64) float64 {
			return max(line+0.1*noise, 0.1)
		}},
		"a line over a threshold": {value: func(_, _ int, line, noise float64) float64 {
			return (line + 0.01*noise) * float64(pick.Point(line > 0.3))
		}},
		"a calculated map": {value: func(_, _ int, line,
			_ float64) float64 {
			return float64(float32(1 + math.Exp(-1/line)))
		}},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		values := make([]float64, biases*frequencies)
		for cell := range values {
			i, j := cell/frequencies, cell%frequencies
			detuning := float64(j-80-3*i) / 8
			values[cell] = c.value(i, j, 1/(1+detuning*detuning), random.NormFloat64())
		}
		file := fileOf(vector("bias", bias), vector("freq", frequency), array.FromValues("s", values, biases, frequencies))
		for _, keep := range []bool{false, true} {
			l, err := file.Load(t.Context(), Request{KeepFill: keep})
			if err != nil {
				t.Fatal(err)
			}
			for cell, v := range l.Map.Signal {
				if want := c.isFill && !keep && outside(cell/frequencies, cell%frequencies); math.IsNaN(v) != want {
					t.Fatalf("%s: cell %d is %v, with %v", name, cell, v, l.Notes)
				}
			}
		}
	}
}
