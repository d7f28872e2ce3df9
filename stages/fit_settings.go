package stages

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/suggest"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
	"fluxtrace/pipeline"
)

const defaultLoss = "cauchy"

var losses = map[string]fit.Loss{"cauchy": fit.Cauchy, "soft_l1": fit.SoftL1, "huber": fit.Huber, "linear": fit.Linear}

// FitSettings are those that the fits to points share.
type FitSettings struct {
	Params     Params      `yaml:"params,omitempty"`     // start values, bounds and priors; after a stage that found the model, only what is to change
	PerScan    []string    `yaml:"per_scan,omitempty"`   // parameters of which each scan has its own value, beside those of an earlier stage; [] for none
	Truncation Truncations `yaml:"truncation,omitempty"` // one truncation, or a list that runs from rough to fine
	Loss       string      `yaml:"loss"`                 // cauchy lets go of outliers, soft_l1 and huber bound their pull, and linear is plain least squares
	Sigma      Frequency   `yaml:"sigma,omitempty"`      // every point's absolute error; without it the residuals set the scale
	Wander     *bool       `yaml:"wander,omitempty"`     // lets the flux jump or drift where the data ask for it; by default as in the stage before
	// Both puts each point on the nearer of its line and that line's twin, half a Cooper pair away; one does not; by
	// default as in the stage before.
	Parity     string `yaml:"parity,omitempty"`
	LineErrors bool   `yaml:"line_errors,omitempty"` // allow for errors that the points along a line share, as on measured maps they do

	declaration *declaration
}

func (s *FitSettings) declared() *declaration { return s.declaration }

// Borrowed implements pipeline.Borrower.
func (s *FitSettings) Borrowed() string {
	return fmt.Sprint(s.declaration.borrowed(), s.declaration.wanders)
}

// Settles implements pipeline.Settler.
func (s *FitSettings) Settles() []string {
	if !s.declaration.inherits {
		return nil
	}
	if s.declaration.extends {
		return append(infer.Reconsidered(), infer.OfThePlainModel()...)
	}
	return infer.Reconsidered()
}

func (s *FitSettings) check(model physics.Model, upstream pipeline.Chain) error {
	scans, err := scansOf(upstream)
	if err = errors.Join(checkJoin(upstream), err); err != nil {
		return err
	}
	if scans, err = scans.withParity(s.Parity, model, inheritable(upstream)); err != nil {
		return err
	}
	if s.declaration, err = declare(model, scans, s.Params, s.PerScan, inheritable(upstream)); err != nil {
		return err
	}
	earlier := inheritable(upstream)
	if s.declaration.wanders = earlier != nil && earlier.wanders; s.Wander != nil {
		s.declaration.wanders = *s.Wander
	}
	if err := s.declaration.checkFittable(s.Params); err != nil {
		return err
	}
	for i, truncation := range s.Truncation {
		if err := s.declaration.circuit.CheckTruncation(truncation.physics()); err != nil {
			if len(s.Truncation) == 1 {
				return pipeline.Invalid("truncation", err)
			}
			return pipeline.Invalid(fmt.Sprintf("truncation.%d", i), err)
		}
	}
	if _, known := losses[s.Loss]; !known {
		return pipeline.Invalid("loss", suggest.Unknown("loss", s.Loss, slices.Collect(maps.Keys(losses))))
	}
	if s.Sigma < 0 {
		return pipeline.Invalid("sigma", errors.New("sigma must be above zero"))
	}
	return nil
}

// checkFittable refuses what only a search can start from. It holds a bare value that the lines do not depend on, here
// and in the stage's own params.
func (d *declaration) checkFittable(own Params) error {
	for _, name := range d.changed {
		p := own[name]
		if p.Auto && !d.inherits {
			return pipeline.Invalid("params."+name, fmt.Errorf("a fit needs a start value for %s; auto is for assign-by-model", name))
		}
		if d.circuit.RoleOf(name) != physics.RoleRecord || p.Fixed {
			continue
		}
		if p.Value == nil || p != (Param{Value: p.Value}) {
			return pipeline.Invalid("params."+name, fmt.Errorf("the %s model's lines do not depend on %s, so they cannot fit it: give its value alone", d.circuit.Model.Name(), name))
		}
		own[name] = fixedAt(p.Value.Number)
		d.params[name] = own[name]
	}
	return nil
}

func (s *FitSettings) options(in *pipeline.Inputs) infer.FitOptions {
	options := infer.FitOptions{Loss: losses[s.Loss], Sigma: float64(s.Sigma), Vouched: s.declaration.inherits,
		Wander: s.declaration.wanders, LineErrors: s.LineErrors, Reporter: reporter(in)}
	for _, truncation := range s.Truncation {
		options.Truncations = append(options.Truncations, truncation.physics())
	}
	return options
}

func reporter(in *pipeline.Inputs) infer.Reporter {
	return infer.Reporter{Log: in.Log, Progress: in.Progress}
}

// fitInput fits the points that `from` gives, or those of the fits that it gives.
func (s *FitSettings) fitInput(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	var (
		scans   []spectrum.Points
		earlier []*infer.Setup // one for each input
		doubts  []doubt.Doubt
	)
	// An input that holds several scans serves as many branches.
	for branches := in.Branches(); len(scans) < len(branches); {
		more, setup, err := scansAndSetup(branches[len(scans)], &doubts)
		if err != nil {
			return pipeline.Output{}, err
		}
		scans, earlier = append(scans, more...), append(earlier, setup)
	}
	if err := infer.CheckUnits(s.declaration.circuit.Ties(), scans, s.declaration.scans); err != nil {
		return pipeline.Output{}, pipeline.Invalid("from", err)
	}
	setup, options := s.declaration.after(earlier[0]), s.options(in)
	// Of several inputs, each is one scan, and no stage has yet held the first one's circuit against the others.
	options.Vouched = options.Vouched && len(earlier) == 1 && (earlier[0] == nil || !earlier[0].Overruled)
	for scan, alone := range earlier {
		if s.declaration.inherits && alone != nil {
			setup.StartScan(scan, *alone, s.declaration.changed)
		}
	}
	out, err := fitOutput(ctx, in, infer.NewExperiment(setup, scans), options, doubts)
	// The fit's own params may have freed what kept the search from the peaks.
	if err == nil && s.declaration.inherits && s.declaration.changed != nil {
		out.Result.(*FitResult).Answered = out.Data.(*fitData).Mended()
	}
	return out, err
}

// scansAndSetup returns an input's scans, and the circuit that was found or fitted there, if any. It notes what a fit to
// them must doubt.
func scansAndSetup(in *pipeline.Inputs, doubts *[]doubt.Doubt) ([]spectrum.Points, *infer.Setup, error) {
	if in.From == fitType {
		data, err := pipeline.Input[*fitData](in, fitType)
		if err != nil {
			return nil, nil, err
		}
		if *doubts == nil {
			*doubts = data.RefitDoubts()
		}
		return data.Split(), &data.Setup, nil
	}
	data, err := pipeline.Input[*pointsData](in, pointsType)
	if err != nil {
		return nil, nil, err
	}
	return data.scans(), data.Found, nil
}

func fitOutput(ctx context.Context, in *pipeline.Inputs, e *infer.Experiment, options infer.FitOptions, doubts []doubt.Doubt) (pipeline.Output, error) {
	solution, err := infer.FitParities(ctx, *e, options)
	if err == nil {
		err = solution.DoubtHarmonic(ctx, options)
	}
	return solutionOutput(ctx, in, solution, err, doubts)
}

func solutionOutput(ctx context.Context, in *pipeline.Inputs, solution *infer.Solution, err error,
	doubts []doubt.Doubt) (pipeline.Output, error) {
	if errors.As(err, new(infer.MisfitError)) {
		err = pipeline.SeePicture(in.From, err)
	}
	if err != nil {
		return pipeline.Output{}, err
	}
	solution.Doubts = append(doubts, solution.Doubts...)
	advise(ctx, solution)
	return pipeline.Output{Data: &fitData{solution}, Result: describeFit(solution)}, nil
}
