package stages

import (
	"math"
	"strings"
	"testing"

	"fluxtrace/pipeline"
)

// assignedArc has a transmon's line and its two-photon line, as dips.
const assignedArc = `version: 1
stages:
  map:
    use: simulate
    model: transmon
    params: {EJ: 18, EC: 0.24, bias_zero: 0.1, period: 2}
    lines: [0->1, 0->2/2]
    bias: {from: -0.3, to: 0.4, count: 51}
    frequency: {from: 4.8, to: 5.8, count: 301}
    fwhm: 15 MHz
    noise: 0.1
    shape: dips
  peaks: {use: find-peaks, from: map}
  filtered: {use: sato-filter, from: map}
  contours: {use: contour, from: filtered, height: 0.25}
  points:
    use: assign-by-model
    from: peaks
    model: transmon
    photons: 2
    params:
      EJ: {min: 8, max: 50}
      EC: {min: 0.1, max: 0.4}
      bias_zero: {min: -1, max: 1}
      period: {min: 0.5, max: 8}
`

func TestAssignByModelFromPeaksAndFromContours(t *testing.T) {
	for _, from := range []string{"peaks", "contours"} {
		read := resultsOfRecipe(t, assignedArc, "points.from="+from)
		var peaks PeaksResult
		if read("peaks", &peaks); peaks.Count != 102 || peaks.Dips != 102 {
			t.Errorf("two lines at 51 biases gave %+v", peaks)
		}
		var r AssignResult
		read("points", &r)
		if len(r.Lines) != 2 || r.Lines["0->1"] < 30 || r.Lines["0->2/2"] < 30 || len(r.Warnings) > 0 {
			t.Errorf("from %s: the lines are %v, with warnings %q", from, r.Lines, r.Warnings)
		}
		for name, want := range map[string]float64{"EJ": 18, "EC": 0.24, "bias_zero": 0.1, "period": 2} {
			if math.Abs(r.Values[name]/want-1) > 0.02 {
				t.Errorf("from %s: %s is %g, not %g", from, name, r.Values[name], want)
			}
		}
	}
}

func TestAssignByModelDoubtsACircuitThatLeavesLines(t *testing.T) {
	// Held at this EC, a circuit can follow only one line of the two.
	var r AssignResult
	resultsOfRecipe(t, strings.Replace(assignedArc, "EC: {min: 0.1, max: 0.4}", "EC: {value: 0.4, fixed: true}", 1))("points", &r)
	if len(r.Lines) != 1 || r.RunnerUp == nil || !warnsOf(r.Warnings, "It is wrong or incomplete") {
		t.Errorf("the lines are %v, with warnings %q", r.Lines, r.Warnings)
	}
}

func TestAssigningStagesRefuseBadSettings(t *testing.T) {
	for _, c := range []struct{ old, with, want string }{
		{"photons: 2", "photons: 9", "photons must be from 1 to 4"},
		{"photons: 2", "initial_levels: [-1]", "initial_levels must be from 0 to 5"},
		{"photons: 2", "photons: 2\n    lines: [0->1]", "not both"},
		{"photons: 2", "lines: [0->1, 0->1]", "listed twice"},
		{"photons: 2", "lines: [q0n0->q0n1]", "resonator"},
		{"photons: 2", "photons: 4\n    initial_levels: 5", "there must be from 1 to 64"},
		{"EJ: {min: 8, max: 50}", "EJ: {min: 8}", "EJ needs a value, or both min and max"},
		{"use: find-peaks,", "use: find-peaks, min_snr: 1,", "min_snr must be at least 2"},
	} {
		_, err := pipeline.Parse("test.yaml", []byte(strings.Replace(assignedArc, c.old, c.with, 1)), Kinds(), nil)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.with, err, c.want)
		}
	}
}
