package stages

import (
	"context"
	"fmt"
	"math"

	"fluxtrace/internal/infer/nuts"
	"fluxtrace/internal/infer/posterior"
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
	model   string
}

// ResultKeys implements pipeline.KeyLister.
func (s *Sample) ResultKeys() map[string][]string { return fitResultKeys(s.model) }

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
	s.fromMap, s.model = s.Reads(upstream) != nil, inputModel(upstream)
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
	if err := job.draw(ctx, in); err != nil {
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

	truncation      physics.Truncation // the fit's, unless the draws need more
	truncationError float64            // at the outermost draws; zero where it is negligible
}

// draw samples, and does so again if the draws reach values that need a larger truncation.
func (j *sampleJob) draw(ctx context.Context, in *pipeline.Inputs) (err error) {
	const mostRuns = 3
	settings := posterior.Settings{
		Settings: nuts.Settings{Chains: j.Chains, Warmup: j.Warmup, Draws: j.Draws, Seed: uint64(j.Seed), Progress: in.Progress},
		Exact:    j.Exact, Costly: j.fitted.Setup.Truncation.lattice(),
	}
	for run := 1; ; run++ {
		// For a lattice model, a larger truncation at each outer draw would cost more than all the rest.
		if j.drawn, err = posterior.Sample(ctx, j.problem, settings); err != nil || settings.Costly || j.drawn.Error > worstSurrogate {
			return err
		}
		if enlarged, err := j.enlargeTruncation(ctx, run < mostRuns); err != nil || !enlarged {
			return err
		}
		in.Log.Debug().Stringer("truncation", truncationOf(j.truncation)).Msg("the outer draws need a larger truncation")
	}
}

func (j *sampleJob) prepare() (err error) {
	setup, points := j.fitted.Setup, j.fitted.Points.List
	if j.circuit, err = setup.circuit(); err != nil {
		return err
	}
	if j.probes, err = probesOf(j.circuit, points); err != nil {
		return err
	}
	j.truncation = setup.Truncation.physics()
	mix, observed, sigma := j.fitted.observations()
	j.problem = &posterior.Problem{
		Parameters: setup.spannedParameters(j.circuit, points), Reach: make([]float64, len(setup.Values)),
		Observed: observed, Sigma: sigma,
		NewModel: func(alone bool) (fit.Model, error) {
			solver, err := j.circuit.NewSolver(j.truncation)
			if err != nil {
				return nil, err
			}
			solver.OneCore = !alone
			return mix.Model(modelAt(solver, j.probes)), nil
		},
	}
	// Beyond half a period, the anchor only repeats itself.
	j.problem.Reach[anchorIndex(j.circuit.Params())] = math.Abs(setup.value("period")) / 2
	return nil
}
