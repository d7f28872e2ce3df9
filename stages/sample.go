package stages

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/lineshape"
	"fluxtrace/internal/nuts"
	"fluxtrace/internal/posterior"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
	"fluxtrace/pipeline"
)

const (
	maxChains   = 256
	fewestDraws = 10
	maxDraws    = 1_000_000 // of all chains together, and again for the warm-up
)

var sampleKind = &pipeline.Kind{
	Name: "sample", Takes: []*pipeline.Type{fitType}, Gives: posteriorType,
	New:       func() pipeline.Stage { return &Sample{Chains: 4, Draws: 1000, Warmup: 500} },
	NewResult: func() pipeline.Result { return &SampleResult{} },
}

// Sample draws from the posterior of a fit, with its bounds and priors, by the No-U-Turn sampler.
type Sample struct {
	Chains int   `yaml:"chains"` // independent chains, which run side by side
	Draws  int   `yaml:"draws"`  // kept from each chain
	Warmup int   `yaml:"warmup"` // steps of each chain before those, which tune the sampler and are dropped
	Seed   int64 `yaml:"seed"`   // of the random numbers
	Exact  bool  `yaml:"exact"`  // solve the model at every step, in place of a checked surrogate; hundreds of times slower

	fromMap bool
}

// Check implements pipeline.Stage.
func (s *Sample) Check(upstream pipeline.Chain) error {
	if s.Chains < 1 || s.Chains > maxChains {
		return pipeline.Invalid("chains", fmt.Errorf("chains must be from 1 to %d, not %d", maxChains, s.Chains))
	}
	if most := maxDraws / s.Chains; s.Draws < fewestDraws || s.Draws > most {
		return pipeline.Invalid("draws", fmt.Errorf("with %s, draws must be from %d to %d, not %d", counted(s.Chains, "chain"), fewestDraws, most, s.Draws))
	} else if s.Warmup < 0 || s.Warmup > most {
		return pipeline.Invalid("warmup", fmt.Errorf("with %s, warmup must be from 0 to %d, not %d", counted(s.Chains, "chain"), most, s.Warmup))
	}
	s.fromMap = s.Reads(upstream) != nil
	return nil
}

// Reads implements pipeline.ChainReader. The posterior of a fit to the map is checked against that map.
func (*Sample) Reads(upstream pipeline.Chain) []*pipeline.Type {
	if len(upstream) > 0 {
		if _, refined := upstream[0].Stage.(*Refine); refined {
			return []*pipeline.Type{mapType}
		}
	}
	return nil
}

// Run implements pipeline.Stage.
func (s *Sample) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	data, err := pipeline.Input[*fitData](in, fitType)
	if err != nil {
		return pipeline.Output{}, err
	}
	job := sampleJob{Sample: s, fitted: data}
	if err := job.prepare(); err != nil {
		return pipeline.Output{}, err
	}
	job.drawn, err = posterior.Sample(ctx, job.problem, posterior.Settings{
		Settings: nuts.Settings{Chains: s.Chains, Warmup: s.Warmup, Draws: s.Draws, Seed: uint64(s.Seed), Progress: in.Progress},
		Exact:    s.Exact, Costly: len(data.Setup.Truncation.Charge) > 1,
	})
	if err != nil {
		return pipeline.Output{}, err
	}
	draws, result := job.describe()
	if s.fromMap {
		gap, err := job.checkAgainstMap(ctx, in)
		if err != nil {
			return pipeline.Output{}, err
		}
		result.MapError = finite(gap)
	}
	result.Warnings = job.warnings(draws, result)
	return pipeline.Output{Data: draws, Result: result}, nil
}

// A sampleJob is one run of the sampler on a fit.
type sampleJob struct {
	*Sample
	fitted  *fitData
	circuit physics.Circuit
	probes  []physics.Probe
	problem *posterior.Problem
	drawn   *posterior.Result
}

func (j *sampleJob) prepare() (err error) {
	setup, points := j.fitted.Setup, j.fitted.Points.List
	if j.circuit, err = setup.circuit(); err != nil {
		return err
	}
	if j.probes, err = probesOf(j.circuit, points); err != nil {
		return err
	}
	var couplings []lineshape.Coupling
	for _, c := range j.fitted.Couplings {
		couplings = append(couplings, lineshape.Coupling(c))
	}
	frequencies, sigma := make([]float64, len(points)), slices.Clone(j.fitted.Sigma)
	for i, p := range points {
		if frequencies[i] = p.Frequency; !j.fitted.Inlier[i] {
			sigma[i] = math.Inf(1)
		}
	}
	j.problem = &posterior.Problem{
		Parameters: setup.spannedParameters(j.circuit, points), Reach: make([]float64, len(setup.Values)),
		Observed: lineshape.Couple(couplings, frequencies, 1), Sigma: sigma,
		NewModel: func(alone bool) (fit.Model, error) {
			solver, err := j.circuit.NewSolver(setup.Truncation.physics())
			if err != nil {
				return nil, err
			}
			solver.OneCore = !alone
			return lineshape.Coupled(couplings, modelAt(solver, j.probes)), nil
		},
	}
	// Beyond half a period, the anchor only repeats itself.
	j.problem.Reach[anchorIndex(j.circuit.Params())] = math.Abs(setup.value("period")) / 2
	return nil
}

// checkAgainstMap says how well the slices' positions stand in for the map's pixels, as the spread of the gap
// between their log likelihoods over some draws.
func (j *sampleJob) checkAgainstMap(ctx context.Context, in *pipeline.Inputs) (float64, error) {
	const trials = 12
	m, err := pipeline.Input[mapData](in, mapType)
	if err != nil {
		return 0, err
	}
	solver, err := j.circuit.NewSolver(j.fitted.Setup.Truncation.physics())
	if err != nil {
		return 0, err
	}
	points, features := j.fitted.Points.List, j.fitted.features(m.Map, true)
	shifts := make([][][]float64, trials)
	for trial := range shifts {
		at := trial * j.Chains * j.Draws / trials
		frequencies, err := solver.Frequencies(ctx, j.drawn.Chains[at/j.Draws].Draws[at%j.Draws], j.probes)
		if err != nil {
			return 0, err
		}
		shifts[trial] = make([][]float64, len(m.Bias))
		for i, p := range points {
			bias := nearestBias(m.Map, p.Bias)
			shifts[trial][bias] = append(shifts[trial][bias], j.fitted.noiseShare(i)*(frequencies[i]-(p.Frequency-j.fitted.Residual[i])))
		}
	}
	gaps, err := lineshape.Nonlinearity(ctx, m.Map, features, shifts)
	if err != nil {
		return 0, err
	}
	return stat.StdDev(gaps, nil), nil
}
