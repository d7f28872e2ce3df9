package stages

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

const tracedArcRecipe = `
version: 1
vars: {data: none}
stages:
  spectrum: {use: load, path: "${data}"}
  flat: {use: clean, from: spectrum, background: per-bias}
  filtered: {use: sato-filter, from: flat}
  contours: {use: contour, from: filtered, height: 0.4, min_length: 20}
  groups: {use: assign-by-rule, from: contours, rules: [{line: 0->1, when: length >= 20}]}
  regions: {use: xor, from: groups}
  points: {use: extract, from: regions}
  fit:
    use: fit-circuit
    from: points
    model: transmon
    params: {EJ: 14, EC: {value: 0.2, fixed: true}, bias_zero: 0.1, period: 1.3}
`

// savedArc writes a map of a transmon's arc, and returns the setting that loads it. The signal is given as a
// function of the noisy line, whose height is 1.
func savedArc(t *testing.T, signal func(line float64) complex128) string {
	t.Helper()
	m, random := &spectrum.Map{}, rand.New(rand.NewPCG(1, 2))
	for j := range 150 {
		m.Frequency = append(m.Frequency, 4.4+0.0025*float64(j))
	}
	for i := range 61 {
		m.Bias = append(m.Bias, -0.05+0.005*float64(i))
		// The series for a large EJ/EC, which is good to 0.2 MHz here.
		josephson := 15 * math.Cos(math.Pi*(m.Bias[i]-0.12)/1.2)
		small := math.Sqrt(2 * 0.2 / josephson)
		centre := math.Sqrt(8*josephson*0.2) - 0.2*(1+small/4+21*small*small/128)
		for _, frequency := range m.Frequency {
			offset := (frequency - centre) / 0.01
			z := signal(1/(1+offset*offset) + 0.08*random.NormFloat64())
			m.Signal, m.Imag = append(m.Signal, real(z)), append(m.Imag, imag(z))
		}
	}
	if imag(signal(1)) == 0 {
		m.Imag = nil
	}
	var file bytes.Buffer
	path := filepath.Join(t.TempDir(), "arc.npz")
	if err := formats.WriteNPZ(&file, m); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, file.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	return "data=" + path
}

func TestPeakDipAndPhaseGiveTheSameFit(t *testing.T) {
	var peak FitResult
	resultsOfRecipe(t, tracedArcRecipe, savedArc(t, func(line float64) complex128 { return complex(line, 0) }))("fit", &peak)
	wantValues(t, &peak, 0.01, map[string]float64{"bias_zero": 0.12, "period": 1.2})
	wantValues(t, &peak, 3e-4, map[string]float64{"EJ": 15})
	for name, c := range map[string]struct {
		signal    func(line float64) complex128
		tolerance float64 // in standard errors
	}{
		"dip":                  {func(line float64) complex128 { return complex(1e6-30*line, 0) }, 0.01},
		"phase, which wraps":   {func(line float64) complex128 { return cmplx.Rect(2, 3+0.5*line) }, 1},
		"phase, the other way": {func(line float64) complex128 { return cmplx.Rect(1e-5, -0.05*line) }, 1},
	} {
		var other FitResult
		resultsOfRecipe(t, tracedArcRecipe, savedArc(t, c.signal))("fit", &other)
		for parameter, want := range peak.Params {
			if got := other.Params[parameter]; !want.Fixed && math.Abs(got.Value-want.Value) > c.tolerance**want.Stderr {
				t.Errorf("%s: %s is %g, and %g ± %g for the peak", name, parameter, got.Value, want.Value, *want.Stderr)
			}
		}
	}
}

func TestAConstantMapGivesNoFit(t *testing.T) {
	for _, value := range []complex128{0, 1e9 + 0.1, complex(1e9, -3e8)} {
		data := savedArc(t, func(float64) complex128 { return value })
		recipe, err := pipeline.Parse("test.yaml", []byte(tracedArcRecipe), Kinds(), []string{data})
		if err != nil {
			t.Fatal(err)
		}
		outcome, err := recipe.Run(t.Context(), pipeline.Options{Log: zerolog.Nop()})
		if err != nil {
			t.Fatal(err)
		}
		item := outcome.Items[0]
		if problems := strings.Join(item.Problems(), "\n"); !strings.Contains(problems, "no line") || item.Stage("fit").Result != nil {
			t.Errorf("a map of %v gave the problems %q and the fit %s", value, problems, item.Stage("fit").Result)
		}
	}
}
