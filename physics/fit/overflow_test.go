package fit

import (
	"math"
	"testing"
)

// The inverse square of a tiny span or prior is past the largest number.
func TestACurvatureThatOverflowsLeavesTheOtherErrors(t *testing.T) {
	xs := steps(25)
	for name, slope := range map[string]Parameter{
		"span":   {Value: 1e-190, Span: 1e-190, Max: math.Inf(1)},
		"bounds": {Min: 0, Max: 0},
		"prior":  {PriorWidth: 1e-190, Min: -1, Max: 1},
	} {
		r, err := Solve(t.Context(), &Problem{
			Parameters: []Parameter{free("offset", 3), slope}, Model: curve(xs, straight),
			Observed: filled(25, 3), Sigma: filled(25, 0.5), Absolute: true,
		})
		if err != nil {
			t.Fatal(name, err)
		}
		// 0.1 with the slope held, and 0.194 with it free.
		if stderr := r.Errors.Stderr(0); !(stderr > 0.099 && stderr < 0.195) {
			t.Errorf("%s: the offset's error is %g", name, stderr)
		}
	}
}
