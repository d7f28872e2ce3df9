package stages

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/plan"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

var nextScanKind = &pipeline.Kind{
	Name: "next-scan", Takes: []*pipeline.Type{fitType}, Standalone: true, HeedsTrust: true, Gives: windowsType,
	New:       func() pipeline.Stage { return &NextScan{} },
	NewResult: func() pipeline.Result { return &NextScanResult{} },
}

// The bounds on the steps of an instrument's range. Fewer than the least hold no line with its baseline.
const leastRangeSteps, mostRangeSteps = 16, 1e9

// NextScan says which windows to measure next, after a fit or from design values.
type NextScan struct {
	Cells int       `yaml:"cells" recipe:"required"` // the budget of measured points
	Step  Frequency `yaml:"step" recipe:"required"`  // between the frequencies of a window
	// The lowest and highest bias that the source reaches.
	BiasRange []float64 `yaml:"bias_range" recipe:"required"`
	// Biases lie whole steps from the lowest; by default anywhere.
	BiasStep float64 `yaml:"bias_step,omitempty"`
	// The lowest and highest frequency that the drive reaches.
	FrequencyRange []Frequency `yaml:"frequency_range" recipe:"required"`
	// Parameters, derived quantities, or predictions such as sweet.f01; by default all that was fitted.
	Goal []string `yaml:"goal,omitempty"`
	// Working points by name, for goals that are predictions.
	At map[string]WorkingPoint `yaml:"at,omitempty"`
	// Those that may show, beside the fit's; by default the usual ones.
	Lines []Line `yaml:"lines,omitempty"`
	// The lines' full width; by default as measured, or 3 steps.
	Width Frequency `yaml:"width,omitempty"`
	// Which of a joint fit's scans the windows extend, counted from 0.
	Scan   int    `yaml:"scan,omitempty"`
	Model  string `yaml:"model,omitempty"`  // without from: the circuit
	Params Params `yaml:"params,omitempty"` // without from: its design values, with priors
	// Without from: the size of its basis; chosen to converge where left out.
	Truncation Truncation `yaml:"truncation,omitempty"`
	BiasUnit   string     `yaml:"bias_unit,omitempty"` // without from: the unit of bias
	// Without from: what each source does, where there is more than the bias.
	Controls Controls `yaml:"controls,omitempty"`

	recipeCircuits `yaml:"-"`
	declaration    *declaration
	search         *AssignByModel // the nearest one above, or nil
}

// Check implements pipeline.Stage.
func (s *NextScan) Check(upstream pipeline.Chain) (err error) {
	own := design{s.Model, s.Params, s.Controls, s.Truncation, s.BiasUnit, &s.circuits}
	if s.declaration, err = own.declareOr(upstream, s.Scan); err != nil {
		return err
	}
	if err := s.checkRanges(); err != nil {
		return err
	}
	for name, at := range inOrder(s.At) {
		if err := at.check(name, s.Scan, s.declaration); err != nil {
			return err
		}
	}
	s.search = nil
	for _, link := range upstream {
		if search, ok := link.Stage.(*AssignByModel); ok {
			s.search = search
			break
		}
	}
	if s.Lines == nil {
		return nil
	}
	return checkLines(s.declaration.circuit, s.Lines)
}

// sought are the lines that the search before the fit looks for, as far as the fit's circuit has them.
func (s *NextScan) sought() []physics.Line {
	circuit := s.declaration.circuit
	return slices.DeleteFunc(s.search.lines(circuit), func(l physics.Line) bool { return circuit.CheckLine(l) != nil })
}

// lines are those that may show. A search that lists its lines was written for the scans so far, as for a resonator's
// alone, so it does not say what else there is to find.
func (s *NextScan) lines(fitted []physics.Line) []physics.Line {
	switch circuit := s.declaration.circuit; {
	case s.Lines != nil:
		return physicsLines(s.Lines)
	case s.search == nil:
		return plan.UsualLines(circuit, fitted)
	case s.search.Lines == nil:
		return s.sought()
	default:
		return plan.UsualLines(circuit, s.sought())
	}
}

// unsought words the lines of a plan that would be measured in vain, unless the search is told of them.
func (s *NextScan) unsought(next *plan.Plan) []string {
	if s.search == nil {
		return nil
	}
	sought := s.declaration.circuit.Shown(s.sought())
	var names []string
	for _, line := range next.Sought {
		if !slices.Contains(sought, line) {
			names = append(names, line.String())
		}
	}
	if names == nil {
		return nil
	}
	return []string{"To fit the windows, let assign-by-model look for " + wording.List(names) + " too."}
}

// Borrowed implements pipeline.Borrower. The plan rests on the search's lines.
func (s *NextScan) Borrowed() string {
	if s.search == nil {
		return ""
	}
	return fmt.Sprint(s.sought(), s.search.Lines == nil)
}

func (s *NextScan) checkRanges() error {
	refuse := func(key, text string) error { return pipeline.Invalid(key, errors.New(key+" "+text)) }
	switch {
	case s.Cells < 1:
		return refuse("cells", "must be at least 1")
	case !(s.Step > 0):
		return refuse("step", "must be above zero")
	case !(s.Width >= 0) || math.IsInf(float64(s.Width), 0):
		return refuse("width", "must be above zero")
	case len(s.BiasRange) != 2 || !(s.BiasRange[0] <= s.BiasRange[1]) || math.IsInf(s.BiasRange[1]-s.BiasRange[0], 0):
		return refuse("bias_range", "is two biases, the lower first")
	case len(s.FrequencyRange) != 2 || !(0 <= s.FrequencyRange[0] && s.FrequencyRange[0] < s.FrequencyRange[1]):
		return refuse("frequency_range", "is two frequencies, the lower first")
	case !(s.BiasStep >= 0) || math.IsInf(s.BiasStep, 0):
		return refuse("bias_step", "must be above zero")
	}
	bias, frequency := s.axes()
	if bias.Step > 0 && (bias.To-bias.From)/bias.Step > mostRangeSteps {
		return refuse("bias_step", "is too fine for bias_range; leave it out")
	}
	steps := (frequency.To - frequency.From) / frequency.Step
	if !(steps >= leastRangeSteps-1 && steps <= mostRangeSteps) {
		return refuse("step", fmt.Sprintf("is %g GHz, which goes %.3g times into frequency_range; a window needs %d "+
			"steps, and a range may have %g. Give its unit, as in 2 MHz",
			frequency.Step, steps, leastRangeSteps, mostRangeSteps))
	}
	return nil
}

func (s *NextScan) axes() (bias, frequency plan.Axis) {
	return plan.Axis{From: s.BiasRange[0], To: s.BiasRange[1], Step: s.BiasStep},
		plan.Axis{From: float64(s.FrequencyRange[0]), To: float64(s.FrequencyRange[1]), Step: float64(s.Step)}
}

// Reads implements pipeline.ChainReader. The map says what has been measured.
func (*NextScan) Reads(upstream pipeline.Chain) []*pipeline.Type {
	for _, branch := range upstream.Branches() {
		if _, ok := branch.Nearest(mapType); ok {
			return []*pipeline.Type{mapType}
		}
	}
	return nil
}

// Run implements pipeline.Stage.
func (s *NextScan) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	request, err := s.request(in)
	if err != nil {
		return pipeline.Output{}, err
	}
	if request.Goals, err = s.goals(ctx, request); err != nil {
		return pipeline.Output{}, pipeline.Invalid("goal", err)
	}
	next, err := plan.Make(ctx, request)
	if errors.As(err, new(plan.BudgetError)) {
		err = pipeline.Invalid("cells", err)
	}
	if err != nil {
		return pipeline.Output{}, err
	}
	result := describePlan(request, next)
	result.Advice = append(result.Advice, s.unsought(next)...)
	return pipeline.Output{Data: &windowsData{next}, Result: result}, nil
}

// request has all but the goals.
func (s *NextScan) request(in *pipeline.Inputs) (plan.Request, error) {
	r := plan.Request{Doubted: in.Doubted, Scan: s.Scan, Cells: s.Cells, Width: float64(s.Width)}
	r.Bias, r.Frequency = s.axes()
	if in.From == nil {
		r.Lines = s.declaration.circuit.Shown(s.lines(nil))
		setup := s.declaration.setup()
		setup.Truncation = s.Truncation.physics()
		r.Experiment = infer.NewExperiment(setup,
			[]spectrum.Points{{BiasUnit: s.BiasUnit, Sweep: [2]float64(s.BiasRange)}})
		return r, nil
	}
	fitted, err := pipeline.Input[*fitData](in, fitType)
	if err != nil {
		return r, err
	}
	r.Experiment, r.Solution = &fitted.Experiment, fitted.Solution
	known, err := r.ParseLines(spectrum.LineNames(r.Points))
	if err != nil {
		return r, err
	}
	r.Lines = r.Circuit.Shown(s.lines(known))
	sweeps := r.Circuit.Ties().Scans
	for scan, branch := range in.Branches() {
		m, err := nearestMap(branch)
		if err != nil {
			return r, err
		}
		if m != nil && scan < len(sweeps) && slices.Equal(sweeps[scan], sweeps[s.Scan]) {
			r.Maps = append(r.Maps, m)
		}
	}
	return r, nil
}

// advise makes a fit's doubt about undetermined values name a window to measure.
func advise(ctx context.Context, s *infer.Solution) {
	s.Advise(func() string { return plan.Advice(ctx, s) })
}
