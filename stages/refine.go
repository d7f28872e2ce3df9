package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"

	"fluxtrace/internal/infer/lineshape"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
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

	model string
}

func (s *Refine) modelName() string { return s.model }

// ResultKeys implements pipeline.KeyLister.
func (s *Refine) ResultKeys() map[string][]string { return fitResultKeys(s.model) }

// Reads implements pipeline.ChainReader.
func (*Refine) Reads(pipeline.Chain) []*pipeline.Type { return []*pipeline.Type{mapType} }

// Check implements pipeline.Stage.
func (s *Refine) Check(upstream pipeline.Chain) error {
	s.model = inputModel(upstream)
	shared := FitSettings{Params: s.Params, Loss: defaultLoss}
	if err := shared.check(s.model, true); err != nil {
		return err
	}
	circuit, err := circuitOf(s.model, s.Params)
	if err != nil || s.Lines == nil {
		return err
	}
	if len(s.Lines) == 0 {
		return pipeline.Invalid("lines", errors.New("lines is empty: name some, or leave it out"))
	}
	return checkLines(circuit, s.Lines)
}

// Run implements pipeline.Stage.
func (s *Refine) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	job := refineJob{in: in}
	if err := job.prepare(s); err != nil {
		return pipeline.Output{}, err
	}
	solved, err := job.solve(ctx)
	if errors.Is(err, lineshape.ErrNoLines) {
		return pipeline.Output{}, pipeline.SeePicture(fitType, err)
	}
	if err != nil {
		return pipeline.Output{}, err
	}
	return job.output(ctx, solved)
}

// A refineJob is one fit of a model to a map.
type refineJob struct {
	in      *pipeline.Inputs
	m       *spectrum.Map
	earlier *fitData
	setup   modelSetup // at the start, and then as fitted
	circuit physics.Circuit
	lines   []physics.Line
	seeds   []lineshape.Seed
	// changed says that the recipe altered the parameters, so that the result may well differ from the earlier fit.
	changed bool
}

func (j *refineJob) prepare(s *Refine) error {
	data, err := pipeline.Input[mapData](j.in, mapType)
	if err != nil {
		return err
	}
	if j.earlier, err = pipeline.Input[*fitData](j.in, fitType); err != nil {
		return err
	}
	if j.setup, err = j.earlier.Setup.changedBy(s.Params); err != nil {
		return err
	}
	if j.circuit, err = j.setup.circuit(); err != nil {
		return err
	}
	j.m, j.changed = data.Map, len(s.Params) > 0
	j.lines = physicsLines(s.Lines)
	probes, err := probesOf(j.circuit, j.earlier.Points.List)
	if err != nil {
		return err
	}
	for i, p := range j.earlier.Points.List {
		if s.Lines == nil && !slices.Contains(j.lines, probes[i].Line) {
			j.lines = append(j.lines, probes[i].Line)
		}
		if line := slices.Index(j.lines, probes[i].Line); line >= 0 && j.earlier.Inlier[i] {
			at := lineshape.Place{Line: line, Bias: nearestBias(j.m, p.Bias)}
			j.seeds = append(j.seeds, lineshape.Seed{Place: at, Residual: j.earlier.Residual[i], Sigma: p.Sigma})
		}
	}
	if j.seeds == nil {
		return pipeline.Invalid("lines", fmt.Errorf("lines must hold at least one that the earlier fit matched: %s", listed(lineNames(j.earlier.Points.List))))
	}
	return nil
}

// nearestBias returns the position of the map's bias that is nearest to a given one.
func nearestBias(m *spectrum.Map, bias float64) int {
	i := min(sort.SearchFloat64s(m.Bias, bias), len(m.Bias)-1)
	if i > 0 && bias-m.Bias[i-1] < m.Bias[i]-bias {
		return i - 1
	}
	return i
}

func (j *refineJob) solve(ctx context.Context) (*lineshape.Result, error) {
	truncation, err := j.truncation(ctx)
	if err != nil {
		return nil, err
	}
	solver, err := j.circuit.NewSolver(truncation)
	if err != nil {
		return nil, err
	}
	rounds := 0
	problem := &lineshape.Problem{
		Map: j.m, Lines: len(j.lines), Parameters: j.setup.spannedParameters(j.circuit, j.earlier.Points.List),
		Seeds: j.seeds, Resolution: modelResolution,
		Model: func(places []lineshape.Place) fit.Model {
			probes := make([]physics.Probe, len(places))
			for k, at := range places {
				probes[k] = physics.Probe{Bias: j.m.Bias[at.Bias], Line: j.lines[at.Line]}
			}
			return modelAt(solver, probes)
		},
		Round: func() {
			rounds++
			j.in.Progress(rounds, max(rounds+1, 7))
		},
	}
	solved, err := lineshape.Solve(ctx, problem)
	if err != nil {
		return nil, err
	}
	j.setup.Values, j.setup.Truncation = solved.Fit.Values, truncationOf(truncation)
	j.in.Log.Debug().Int("rounds", rounds).Stringer("truncation", j.setup.Truncation).Msg("refined")
	return solved, nil
}

// truncation is the earlier fit's, unless lines were added that need more.
func (j *refineJob) truncation(ctx context.Context) (physics.Truncation, error) {
	names := lineNames(j.earlier.Points.List)
	if !slices.ContainsFunc(j.lines, func(line physics.Line) bool { return !slices.Contains(names, line.String()) }) {
		return j.setup.Truncation.physics(), nil
	}
	return j.circuit.ChooseTruncation(ctx, j.setup.Values, physics.Probes(j.lines, j.m.Bias), physics.Truncation{}, lineTolerance)
}
