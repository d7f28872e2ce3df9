package infer

import (
	"math"
	"math/rand/v2"
	"testing"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// A sweep is a simulated scan of one line of the light fluxonium, whose flux swings by drift.
type sweep struct {
	line            string
	from, to, drift float64
}

// fitSweeps fits them jointly from the true values.
func fitSweeps(t *testing.T, options FitOptions, sweeps ...sweep) *Solution {
	const noise, biases = 0.001, 60
	given := map[string]Given{}
	for name, value := range lightFluxonium {
		given[name] = Given{Value: &value}
	}
	single := NewSetup(physics.Circuit{Model: must(physics.Lookup("fluxonium"))}, given)
	solver, random := must(single.Circuit.NewSolver(physics.Truncation{Basis: 40})), rand.New(rand.NewPCG(1, 7))
	tie, scans := single.Circuit.Ties(), make([]spectrum.Points, len(sweeps))
	for k, s := range sweeps {
		for i := range biases {
			bias := s.from + (s.to-s.from)*float64(i)/biases
			felt := []float64{bias + s.drift*math.Sin(float64(i)/4)}
			probes := physics.Probes([]physics.Line{must(physics.ParseLine(s.line))}, felt)
			frequency := must(solver.Frequencies(t.Context(), single.Values, probes))[0] + noise*random.NormFloat64()
			scans[k].List = append(scans[k].List,
				spectrum.Point{Line: s.line, Bias: bias, Frequency: frequency, Sigma: noise})
		}
		if k > 0 {
			tie.Scans = append(tie.Scans, tie.Scans[0])
		}
	}
	return must(Fit(t.Context(), *NewExperiment(NewSetup(single.Circuit.Retied(tie), given), scans), options))
}

// evaluationsFor counts how often that solves the model.
func evaluationsFor(t *testing.T, sweeps ...sweep) (evaluations int) {
	options := FitOptions{Loss: fit.Cauchy}
	options.Progress = func(done, _ int) { evaluations = done }
	s := fitSweeps(t, options, sweeps...)
	if !(rms(pulls(s)) < 3) {
		t.Errorf("for %v the pulls are %.1f", sweeps, pulls(s))
	}
	return evaluations
}

func TestOnlyAScanThatOthersBearOutSparesTheOtherStarts(t *testing.T) {
	const oneFit = 60 // evaluations, of which other starts take hundreds
	whole, upper := sweep{"0->1", 0, 1.3, 0}, sweep{"0->2", 0, 1.3, 0}
	for name, test := range map[string]struct {
		sweeps   []sweep
		restarts bool
	}{
		"it drifts":               {[]sweep{whole, upper, {"0->1", 0.1, 1.2, 0.002}}, false},
		"no other has its line":   {[]sweep{whole, upper, {"0->3", 0.1, 1.2, 0.004}}, true},
		"no other reaches as far": {[]sweep{{"0->1", 0.6, 0.7, 0}, upper, {"0->1", 0.1, 1.2, 0.002}}, true},
		"no usual drift does it":  {[]sweep{whole, upper, {"0->1", 0.1, 1.2, 0.04}}, true},
	} {
		if evaluations := evaluationsFor(t, test.sweeps...); evaluations > oneFit != test.restarts {
			t.Errorf("%s: %d evaluations", name, evaluations)
		}
	}
}

func TestAScanThatOnlyDriftsIsNoWrongMinimum(t *testing.T) {
	options := FitOptions{Loss: fit.Cauchy, LineErrors: true, Vouched: true}
	for drift, doubted := range map[float64]bool{0.002: false, 0.04: true} {
		s := fitSweeps(t, options, sweep{"0->1", 0, 1.3, 0}, sweep{"0->2", 0, 1.3, 0}, sweep{"0->1", 0.1, 1.2, drift})
		if raised(s, codeWrongMinimum) != doubted {
			t.Errorf("a drift of %g gives %v", drift, s.Doubts)
		}
	}
}
