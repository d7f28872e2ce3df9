package stages

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

const paperTracing = `
version: 1
stages:
  spectrum:
    use: simulate-paper
    model: rabi
    params: {g: 3.45, delta: 0.83, fr: 5.17, a_minus: 4.01e-4, a_plus: 3.42e-4, eps_per_bias: 823.7, bias_half: 0.685}
    truncation: {fock: 13}
    lines: [0->1, 0->2, 1->3]
    bias: {from: 0.6677, to: 0.7039, count: 301}
    frequency: {from: 5.0, to: 5.4, count: 401}
    fwhm: 10 MHz
    noise: 0.125
  filtered: {use: sato-filter, from: spectrum, lines: valley, scales: [3]}
  contours: {use: contour, from: filtered, height: 0.25, min_length: 20}
  groups:
    use: assign-by-rule
    from: contours
    rules:
      - {line: 0->1, when: abs(bias_mean - 0.685) > 0.006 && freq_max < 5.21 && length >= 100}
      - {line: 0->2, when: abs(bias_mean - 0.685) < 0.006 && freq_mean > 5.2 && length >= 100}
      - {line: 1->3, when: abs(bias_mean - 0.685) < 0.003 && freq_mean < 5.2}
  regions: {use: xor, from: groups, widen: {bias: 1, frequency: 2}}
  points: {use: extract, from: regions}
  fit:
    use: fit-rabi
    from: points
    truncation: {fock: 13}
    params: {g: 3.5, delta: 1.2, fr: 5.18, a_minus: 1e-4, a_plus: 1e-4, eps_per_bias: 760, bias_half: 0.68495}
`

// paperSpectrum gives the lines the depths that they have in testdata/reference/ultrastrong.npz, where the upper
// two fade at half flux. The paper's rules rely on that to tell them apart.
type paperSpectrum struct {
	Simulate `yaml:",inline"`
}

var paperSpectrumKind = &pipeline.Kind{Name: "simulate-paper", Gives: mapType, NewResult: simulateKind.NewResult,
	New: func() pipeline.Stage { return &paperSpectrum{Simulate{Shape: peakShape}} }}

func (s *paperSpectrum) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	m := &spectrum.Map{Bias: s.Bias.Values(), Frequency: s.Frequency.Values()}
	exact, err := s.solve(ctx, in, m.Bias)
	if err != nil {
		return pipeline.Output{}, err
	}
	random := rand.New(rand.NewPCG(uint64(s.Seed), 0))
	for i, bias := range m.Bias {
		bell := func(width float64) float64 { return math.Exp(-math.Pow(823.7*(bias-0.685)/width, 2)) }
		depths := []float64{0.49, 0.46 * (1 - bell(0.45)), (0.15 + 0.17*bell(2.2)) * (1 - bell(0.3))}
		for _, frequency := range m.Frequency {
			value := 1 + s.Noise*random.NormFloat64()
			for line, depth := range depths {
				detuning := 2 * (frequency - exact.frequencies[line*len(m.Bias)+i]) / float64(s.FWHM)
				value -= depth / (1 + detuning*detuning)
			}
			m.Signal = append(m.Signal, value)
		}
	}
	return pipeline.Output{Data: mapData{m}, Result: &SimulateResult{}}, nil
}

func TestTracedFitErrorsMatchTheSpreadOverSeeds(t *testing.T) {
	// On a cleaner map the filter's own shift swells the residuals, and so the errors. They may then only err upwards.
	for set, most := range map[string]float64{"points.method=extremum": 1.5, "points.method=lorentzian": 1.5, "spectrum.noise=0.04": 2.5} {
		t.Run(set, func(t *testing.T) {
			values, variances := map[string][]float64{}, map[string][]float64{}
			for seed := range 50 {
				var r FitResult
				resultsOfRecipe(t, paperTracing, set, fmt.Sprint("spectrum.seed=", seed))("fit", &r)
				for name, p := range r.Params {
					values[name], variances[name] = append(values[name], p.Value), append(variances[name], *p.Stderr**p.Stderr)
				}
			}
			for name := range values {
				mean, spread := stat.MeanStdDev(values[name], nil)
				ratio := math.Sqrt(stat.Mean(variances[name], nil)) / spread
				if t.Logf("%s: mean %.6g, spread %.2g, error over spread %.2f", name, mean, spread, ratio); ratio > most || ratio < 1/1.5 {
					t.Errorf("%s's reported error is %.2f times its spread", name, ratio)
				}
			}
		})
	}
}
