package stages

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/predict"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

var predictKind = &pipeline.Kind{
	Name: "predict", Takes: []*pipeline.Type{fitType, posteriorType}, Standalone: true, Gives: predictionsType,
	New:       func() pipeline.Stage { return &Predict{Sweep: true} },
	NewResult: func() pipeline.Result { return &PredictResult{} },
}

// maxSweepBiases bounds a sweep, in which each bias is solved twice for each free parameter.
const maxSweepBiases = 10_000

// Predict says what a circuit does at chosen working points and against bias, with errors from a fit or a posterior.
type Predict struct {
	At         map[string]WorkingPoint `yaml:"at,omitempty"`         // working points, by name
	Lines      []Line                  `yaml:"lines,omitempty"`      // transitions to give as well; the sweep has the fit's by default
	Sweep      bool                    `yaml:"sweep"`                // also give all against bias, as a table and a picture, and the avoided crossings
	Bias       Grid[float64]           `yaml:"bias,omitempty"`       // where to sweep; by default across the scan, or over one period
	Scan       int                     `yaml:"scan,omitempty"`       // which of a joint fit's scans, counted from 0
	Model      string                  `yaml:"model,omitempty"`      // without from: the circuit
	Params     Params                  `yaml:"params,omitempty"`     // without from: a value for each of its parameters
	Truncation Truncation              `yaml:"truncation,omitempty"` // without from: the size of its basis; chosen to converge where left out
	BiasUnit   string                  `yaml:"bias_unit,omitempty"`  // without from: the unit of bias
	Controls   Controls                `yaml:"controls,omitempty"`   // without from: what each source does, where there is more than the bias

	recipeCircuits `yaml:"-"`
	declaration    *declaration
}

// Check implements pipeline.Stage.
func (s *Predict) Check(upstream pipeline.Chain) (err error) {
	if s.declaration, err = (design{s.Model, s.Params, s.Controls, s.Truncation, s.BiasUnit, &s.circuits}).declareOr(upstream, s.Scan); err != nil {
		return err
	}
	switch {
	case s.Bias.Len() > maxSweepBiases:
		return pipeline.Invalid("bias", fmt.Errorf("%d biases are past the limit of %d", s.Bias.Len(), maxSweepBiases))
	case !s.Sweep && !s.Bias.IsZero():
		return pipeline.Invalid("bias", errors.New("bias says where to sweep, but sweep is false"))
	case !s.Sweep && len(s.At) == 0:
		return pipeline.Invalid("sweep", errors.New("with no sweep there is nothing to predict; name a working point, as in at: {sweet: {flux: 0.5}}"))
	}
	for name, at := range inOrder(s.At) {
		if err := at.check(name, s.Scan, s.declaration); err != nil {
			return err
		}
	}
	if s.Lines == nil {
		return nil
	}
	return checkLines(s.declaration.circuit, s.Lines)
}

// Reads implements pipeline.ChainReader. A posterior's draws go with its fit.
func (*Predict) Reads(upstream pipeline.Chain) []*pipeline.Type {
	if len(upstream) == 0 {
		return nil
	}
	return []*pipeline.Type{fitType}
}

// ResultKeys implements pipeline.KeyLister.
func (s *Predict) ResultKeys() map[string][]string {
	return map[string][]string{"at": slices.Sorted(maps.Keys(s.At))}
}

// Run implements pipeline.Stage.
func (s *Predict) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	p, err := s.predictor(in)
	if err != nil {
		return pipeline.Output{}, err
	}
	result, data := newPredictResult(p), &predictionsData{BiasName: p.Scans[s.Scan].BiasName, BiasUnit: p.Scans[s.Scan].BiasUnit}
	if err := s.atPoints(ctx, p, result); err != nil {
		return pipeline.Output{}, err
	}
	if s.Sweep {
		in.Progress(len(s.At), len(s.At)+1)
		sweep, err := s.sweep(ctx, p)
		if err != nil {
			return pipeline.Output{}, err
		}
		result.addSweep(sweep)
		data.addSweep(sweep)
	}
	result.conclude(p)
	return pipeline.Output{Data: data, Result: result}, nil
}

// atPoints works on the points side by side, since one alone has too few solves at a time to fill the cores.
func (s *Predict) atPoints(ctx context.Context, p *predict.Predictor, result *PredictResult) error {
	names := slices.Sorted(maps.Keys(s.At))
	predictors, estimates := slices.Repeat([]predict.Predictor{*p}, len(names)), make([][]infer.Estimate, len(names))
	err := parallel.For(ctx, len(names), func(_, k int) (err error) {
		estimates[k], err = predictors[k].At(ctx, s.At[names[k]].point(s.Scan), physicsLines(s.Lines))
		if err != nil {
			return pipeline.Invalid("at."+names[k], err)
		}
		return nil
	})
	for k, name := range names {
		result.At[name] = predictionsOf(estimates[k])
		p.Raise(predictors[k].Doubts...)
	}
	return err
}

func (s *Predict) predictor(in *pipeline.Inputs) (*predict.Predictor, error) {
	if in.From == nil {
		setup := s.declaration.setup()
		setup.Truncation = s.Truncation.physics()
		return &predict.Predictor{Experiment: infer.NewExperiment(setup, []spectrum.Points{{BiasUnit: s.BiasUnit}})}, nil
	}
	fitted, err := pipeline.Input[*fitData](in, fitType)
	if err != nil {
		return nil, err
	}
	p := &predict.Predictor{Experiment: &fitted.Experiment, Solution: fitted.Solution}
	if in.From == posteriorType {
		posterior, err := pipeline.Input[*posteriorData](in, posteriorType)
		if err != nil {
			return nil, err
		}
		p.Draws = drawnValues(posterior, fitted.Setup)
	}
	return p, nil
}

// drawnValues restates each draw as all the values of the circuit.
func drawnValues(posterior *posteriorData, fitted infer.Setup) [][]float64 {
	draws := make([][]float64, len(posterior.Divergent))
	for n := range draws {
		draws[n] = slices.Clone(fitted.Values)
	}
	for _, column := range posterior.Columns {
		if i := fitted.Circuit.Index(column.Name); i >= 0 && !column.Derived {
			for n, value := range column.Draws {
				draws[n][i] = value
			}
		}
	}
	return draws
}

func (s *Predict) sweep(ctx context.Context, p *predict.Predictor) (*predict.Sweep, error) {
	lines, err := linesOr(s.Lines, p.Experiment, s.Scan)
	if err != nil {
		return nil, err
	}
	var biases []float64
	if !s.Bias.IsZero() {
		biases = s.Bias.Values()
	}
	return p.Sweep(ctx, s.Scan, biases, lines)
}

// linesOr returns the lines that a recipe lists, or else those of a scan's points, or else the two lowest.
func linesOr(listed []Line, e *infer.Experiment, scan int) ([]physics.Line, error) {
	if listed != nil {
		return physicsLines(listed), nil
	}
	names := spectrum.LineNames(e.Scan(scan).List)
	if names == nil {
		names = []string{"0->1", "0->2"}
	}
	return e.ParseLines(names)
}
