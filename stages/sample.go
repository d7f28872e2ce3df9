package stages

import (
	"context"
	"fmt"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/wording"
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

	fromMap     bool
	declaration *declaration
}

// ResultKeys implements pipeline.KeyLister.
func (s *Sample) ResultKeys() map[string][]string { return s.declaration.resultKeys() }

// Check implements pipeline.Stage.
func (s *Sample) Check(upstream pipeline.Chain) error {
	if s.Chains < 1 || s.Chains > maxChains {
		return pipeline.Invalid("chains", fmt.Errorf("chains must be from 1 to %d, not %d", maxChains, s.Chains))
	}
	if most := maxDraws / s.Chains; s.Draws < fewestDraws || s.Draws > most {
		return pipeline.Invalid("draws", fmt.Errorf("with %s, draws must be from %d to %d, not %d", wording.Count(s.Chains, "chain"), fewestDraws, most, s.Draws))
	} else if s.Warmup < 0 || s.Warmup > most {
		return pipeline.Invalid("warmup", fmt.Errorf("with %s, warmup must be from 0 to %d, not %d", wording.Count(s.Chains, "chain"), most, s.Warmup))
	}
	if len(upstream) > 0 {
		_, s.fromMap = upstream[0].Stage.(*Refine)
	}
	s.declaration = inputDeclaration(upstream)
	return nil
}

// Reads implements pipeline.ChainReader. The posterior of a fit to the map is checked against that map.
func (*Sample) Reads(upstream pipeline.Chain) []*pipeline.Type {
	if len(upstream) > 0 {
		if refine, refined := upstream[0].Stage.(*Refine); refined {
			return refine.Reads(upstream)
		}
	}
	return nil
}

// Run implements pipeline.Stage.
func (s *Sample) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	fitted, err := pipeline.Input[*fitData](in, fitType)
	if err != nil {
		return pipeline.Output{}, err
	}
	options := infer.SampleOptions{Chains: s.Chains, Warmup: s.Warmup, Draws: s.Draws, Seed: uint64(s.Seed), Exact: s.Exact, Reporter: reporter(in)}
	if s.fromMap {
		if options.Maps, err = mapsOf(in); err != nil {
			return pipeline.Output{}, err
		}
	}
	posterior, err := infer.Sample(ctx, fitted.Solution, options)
	if err != nil {
		return pipeline.Output{}, err
	}
	data := &posteriorData{Chains: s.Chains}
	data.Divergent, _ = posterior.Divergent()
	for _, c := range posterior.Columns {
		data.Columns = append(data.Columns, drawColumn{Name: c.Name, Unit: fitted.UnitOf(c.Quantity), Derived: c.Derived, Fitted: c.Fitted.Value, Draws: c.Draws})
	}
	return pipeline.Output{Data: data, Result: s.describe(fitted.Solution, posterior)}, nil
}
