package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/lineshape"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

var refineKind = &pipeline.Kind{
	Name: "refine", Takes: []*pipeline.Type{fitType}, Gives: fitType,
	New:       func() pipeline.Stage { return &Refine{} },
	NewResult: func() pipeline.Result { return &RefineResult{} },
}

// Refine fits line shapes on an earlier fit's lines to the map itself. It keeps that fit's fixed values, bounds and
// priors.
type Refine struct {
	Params Params `yaml:"params,omitempty"` // only what is to change from the earlier fit
	Lines  []Line `yaml:"lines,omitempty"`  // the lines to fit; by default those of the earlier fit

	declaration *declaration
	unmapped    bool // no scan has a map
}

func (s *Refine) declared() *declaration { return s.declaration }

// ResultKeys implements pipeline.KeyLister.
func (s *Refine) ResultKeys() map[string][]string { return s.declaration.resultKeys() }

// Settles implements pipeline.Settler.
func (*Refine) Settles() []string { return append(infer.Reconsidered(), infer.CodeFilterShift) }

// Reads implements pipeline.ChainReader. Beside scans with a map there may be tables of points, which stay as they are.
func (s *Refine) Reads(upstream pipeline.Chain) []*pipeline.Type {
	if _, mapped := upstream.Nearest(mapType); !mapped && !s.unmapped {
		return nil
	}
	return []*pipeline.Type{mapType}
}

// Check implements pipeline.Stage.
func (s *Refine) Check(upstream pipeline.Chain) error {
	earlier := inputDeclaration(upstream)
	if earlier == nil {
		return pipeline.Invalid("from", errors.New("from must name a fit"))
	}
	s.unmapped = !slices.ContainsFunc(upstream.Branches(), func(chain pipeline.Chain) bool {
		_, mapped := chain.Nearest(mapType)
		return mapped
	})
	shared := FitSettings{Params: s.Params, Loss: defaultLoss}
	if err := shared.check(earlier.circuit.Model, upstream); err != nil {
		return err
	}
	if s.declaration = shared.declaration; s.Lines == nil {
		return nil
	}
	if len(s.Lines) == 0 {
		return pipeline.Invalid("lines", errors.New("lines is empty: name some, or leave it out"))
	}
	return checkLines(s.declaration.circuit, s.Lines)
}

// Run implements pipeline.Stage.
func (s *Refine) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	earlier, err := pipeline.Input[*fitData](in, fitType)
	if err != nil {
		return pipeline.Output{}, err
	}
	options := infer.RefineOptions{Setup: s.declaration.after(&earlier.Setup), Changed: len(s.Params) > 0, Reporter: reporter(in)}
	if options.Maps, err = mapsOf(in); err != nil {
		return pipeline.Output{}, err
	}
	if s.Lines != nil {
		options.Lines = physicsLines(s.Lines)
	}
	refined, err := infer.Refine(ctx, earlier.Solution, options)
	switch {
	case errors.Is(err, lineshape.ErrNoLines):
		return pipeline.Output{}, pipeline.SeePicture(fitType, err)
	case errors.Is(err, infer.ErrNoSeeds):
		return pipeline.Output{}, pipeline.Invalid("lines", fmt.Errorf("%w: %s", err, wording.List(spectrum.LineNames(earlier.Points))))
	case err != nil:
		return pipeline.Output{}, err
	}
	advise(ctx, &refined.Solution)
	return pipeline.Output{Data: &fitData{&refined.Solution}, Result: describeRefinement(refined)}, nil
}

// mapsOf returns each scan's map, or nil for one that has none.
func mapsOf(in *pipeline.Inputs) (maps []*spectrum.Map, err error) {
	for _, branch := range in.Branches() {
		m, err := nearestMap(branch)
		if err != nil {
			return nil, err
		}
		maps = append(maps, m)
	}
	return maps, nil
}
