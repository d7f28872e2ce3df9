package stages

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"fluxtrace/internal/spectrum"
)

const (
	refineTruth = "{EJ: 4, EC: 1, EL: 0.9}"
	refineWidth = 0.03
)

// A testMap is two fluxonium lines on uneven axes. Its look gives a line's signal by the distance in half widths.
type testMap struct {
	look    func(halfWidths float64) complex128
	complex bool
	noise   float64
	holes   float64                              // the share of pixels that are unmeasured
	moved   func(line int, flux float64) float64 // from the model, in GHz
}

func lorentzianDip(x float64) complex128 { return complex(-1/(1+x*x), 0) }

// fitted returns the chain after a fit to points that lie a tenth of a width too high, as a filter's might.
func (c testMap) fitted(t *testing.T, params string) inference {
	var fluxes Grid[float64]
	decodeFitTestYAML(t, "[0.3, 0.31, 0.325, 0.33, 0.35, 0.36, 0.37, 0.385, 0.4, 0.405, 0.42, 0.43, 0.445, 0.45, 0.46, 0.47, 0.48, 0.485, 0.49, 0.5]", &fluxes)
	exact, points := modelPoints(t, "fluxonium", refineTruth, "[0->1, 0->2]", fluxes, 0), modelPoints(t, "fluxonium", refineTruth, "[0->1, 0->2]", fluxes, 2e-3)
	for i := range points.List {
		points.List[i].Frequency += refineWidth / 10
	}
	m, random := &spectrum.Map{Bias: fluxes.Values()}, rand.New(rand.NewPCG(1, 2))
	for frequency := 0.2; frequency < 6.5; frequency += 0.002 + 0.0005*frequency {
		m.Frequency = append(m.Frequency, frequency)
	}
	for i, flux := range m.Bias {
		for _, frequency := range m.Frequency {
			value := complex(c.noise*random.NormFloat64()+5*flux+frequency/10, c.noise*random.NormFloat64())
			for line := range 2 {
				centre := exact.List[line*len(m.Bias)+i].Frequency
				if c.moved != nil {
					centre += c.moved(line, flux)
				}
				value += c.look(2 * (frequency - centre) / refineWidth)
			}
			if random.Float64() < c.holes {
				value = cmplx.NaN()
			}
			if m.Signal = append(m.Signal, real(value)); c.complex {
				m.Imag = append(m.Imag, imag(value))
			}
		}
	}
	chain, _ := newInference(t).given(mapType, mapData{m}).given(pointsType, points).then(fitCircuitKind, "{model: fluxonium, params: "+params+"}")
	return chain
}

func (c inference) refine(settings string) (inference, *RefineResult) {
	c.Helper()
	next, result := c.then(refineKind, settings)
	return next, result.(*RefineResult)
}

func wantTruthWithinErrors(t *testing.T, r *RefineResult, widest float64) {
	t.Helper()
	for name, want := range map[string]float64{"EJ": 4, "EC": 1, "EL": 0.9} {
		if got := r.Params[name]; math.Abs(got.Value-want) > 3**got.Stderr || *got.Stderr > widest {
			t.Errorf("%s = %.5f ± %.5f, want %g with an error under %g", name, got.Value, *got.Stderr, want, widest)
		}
	}
}

// wantSameErrors holds a posterior that is nearly Gaussian against its fit.
func wantSameErrors(t *testing.T, fitted *FitResult, drawn *SampleResult) {
	t.Helper()
	for name := range fitted.Correlation {
		want, got := fitted.Params[name], drawn.Params[name]
		if math.Abs(got.Value-want.Value) > 0.1**want.Stderr || math.Abs(*got.Stderr / *want.Stderr - 1) > 0.07 {
			t.Errorf("the posterior of %s is %.6f ± %.6f, and its fit %.6f ± %.6f", name, got.Value, *got.Stderr, want.Value, *want.Stderr)
		}
	}
}

func TestRefineRemovesTheShiftOfThePoints(t *testing.T) {
	for name, c := range map[string]testMap{
		"dips":                  {look: lorentzianDip, noise: 0.05},
		"holes":                 {look: lorentzianDip, noise: 0.05, holes: 0.3},
		"complex, in the phase": {look: func(x float64) complex128 { return 1i * lorentzianDip(x) }, complex: true, noise: 0.05},
		"complex resonance":     {look: func(x float64) complex128 { return cmplx.Rect(1, 2) / complex(1, x) }, complex: true, noise: 0.05, holes: 0.1},
	} {
		t.Run(name, func(t *testing.T) {
			refined, r := c.fitted(t, refineTruth).refine("{}")
			wantTruthWithinErrors(t, r, 2e-3)
			if shape := r.Shapes["0->2"]; len(r.Warnings) > 0 || r.Inliers < 36 || math.Abs(shape.FWHM/refineWidth-1) > 0.05 {
				t.Errorf("%d inliers, shape %+v, warnings %q", r.Inliers, shape, r.Warnings)
			}
			drawn := refined.sample("{}")
			if wantSameErrors(t, &r.FitResult, drawn); len(drawn.Warnings) > 0 || *drawn.MapError > 0.1 {
				t.Errorf("map error %g, warnings %q", *drawn.MapError, drawn.Warnings)
			}
		})
	}
}

func TestRefineSaysWhereTheMapIsNotAsItAssumes(t *testing.T) {
	for want, c := range map[string]testMap{
		"line shape leaves part": {look: func(x float64) complex128 { return complex(math.Exp(-x*x*x*x), 0) }, noise: 0.02},
		"lopsided (Fano)":        {look: func(x float64) complex128 { return complex((1+0.6*x)/(1+x*x), 0) }, noise: 0.05},
		"where noise alone would leave": {look: lorentzianDip, noise: 0.02,
			moved: func(line int, flux float64) float64 { return 0.004 * math.Sin(50*flux+2*float64(line)) }},
	} {
		t.Run(want, func(t *testing.T) {
			refined, r := c.fitted(t, refineTruth).refine("{}")
			wantWarning(t, &r.FitResult, want)
			wantTruthWithinErrors(t, r, 0.05)
			wantSameErrors(t, &r.FitResult, refined.sample("{}"))
		})
	}
	empty := testMap{look: func(float64) complex128 { return 0 }, noise: 0.05}
	if _, _, err := empty.fitted(t, refineTruth).try(refineKind, "{}"); err == nil || !strings.Contains(err.Error(), "no line shape stands out") {
		t.Errorf("a map without lines: got %v", err)
	}
}

func TestRefineIsQuietAboutAShapeWhereItAgreesWithAFitWithLineErrors(t *testing.T) {
	flat := testMap{look: func(x float64) complex128 { return complex(math.Exp(-x*x*x*x), 0) }, noise: 0.02}
	_, r := flat.fitted(t, refineTruth+", line_errors: true").refine("{}")
	if wantTruthWithinErrors(t, r, 0.05); len(r.Warnings) > 0 {
		t.Errorf("the warnings are %q", r.Warnings)
	}
}

func TestRefineKeepsAndChangesTheEarlierFitsSettings(t *testing.T) {
	fitted := testMap{look: lorentzianDip, noise: 0.05}.fitted(t, "{EJ: {value: 4, prior: 10 kHz}, EC: {value: 1, fixed: true}, EL: 0.9}")
	_, r := fitted.refine("{}")
	if ej := r.Params["EJ"]; !r.Params["EC"].Fixed || ej.PriorShare < 0.9 || *ej.Stderr > 1e-5 {
		t.Errorf("EJ %+v, EC %+v", ej, r.Params["EC"])
	}
	_, r = fitted.refine("{params: {EC: 1.001, EL: {max: 0.8995}}, lines: [0->1, 0->2, 1->2]}")
	if r.Params["EC"].Fixed || !r.Params["EL"].OnBound {
		t.Errorf("EC %+v, EL %+v", r.Params["EC"], r.Params["EL"])
	}
	wantWarning(t, &r.FitResult, "shows nothing on 1->2")
	for want, settings := range map[string]string{
		"lines is empty": "{lines: []}", "listed twice": "{lines: [0->1, 0->1]}", "at least one that the earlier fit matched": "{lines: [1->2]}",
		`did you mean "EJ"`: "{params: {Ej: 3}}", "resonator": "{lines: [q0n0->q0n1]}",
	} {
		if _, _, err := fitted.try(refineKind, settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", settings, err, want)
		}
	}
}
