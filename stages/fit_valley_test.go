package stages

import "testing"

// Near its top an arc shows only its curvature, which a shorter period and a larger asymmetry give as well.
func TestAnArcsTopDoesNotFixItsPeriodWhereTheAsymmetryIsFree(t *testing.T) {
	const settings = "{model: transmon, params: {EJ: 15, EC: {value: 0.2, fixed: true}, d: 0.1, bias_zero: 0.01, period: 1.1}}"
	points := modelPoints(t, "transmon", "{EJ: 15.5, EC: 0.2, d: 0.6}", "[0->1]", gridOf(-0.05, 0.05, 25), 2e-4)
	result, err := tryFit(t, points, settings)
	if err != nil {
		t.Fatal(err)
	}
	if p := result.Params; !p["period"].Undetermined || !p["d"].Undetermined || p["bias_zero"].Undetermined || result.Derived["f01_max"].Undetermined {
		t.Errorf("%+v", p)
	}
	points = modelPoints(t, "transmon", "{EJ: 15.5, EC: 0.2, d: 0.6}", "[0->1]", gridOf(-0.3, 0.3, 60), 2e-3)
	if result, err = tryFit(t, points, settings); err != nil || result.Params["period"].Undetermined || result.Params["d"].Undetermined {
		t.Errorf("a wide arc fixes both: %v, %+v", err, result)
	}
}
