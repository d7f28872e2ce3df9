package lineshape

import (
	"math"
	"testing"
)

// A faint companion within the line's own width cannot be told from it. It pulls the line, and the errors must say so.
func TestErrorsAllowForALopsidedLine(t *testing.T) {
	for _, companion := range []struct{ widths, height float64 }{{0.5, 0.2}, {0.7, 0.2}, {0.9, 0.1}, {1.2, 0.08}} {
		r := with(func(s *scene) { s.noise, s.other = 0.02, strayAt(besideUpperLine(companion.widths), companion.height) }).solve(t, 1)
		for k, value := range r.Fit.Values {
			if pull := (value - truth[k]) / r.Fit.Errors.Stderr(k); math.Abs(pull) > 3 || r.Shapes[1].Shift < 0.01*sceneWidth {
				t.Errorf("%v: parameter %d is off by %.1f errors; %+v", companion, k, pull, r.Shapes[1])
			}
		}
	}
}
