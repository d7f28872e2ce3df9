package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

const maxCurveFluxes = 10_000

var fitCircuitKind = &pipeline.Kind{
	Name: "fit-circuit", Takes: []*pipeline.Type{pointsType, fitType}, Joins: true, Gives: fitType,
	New:       func() pipeline.Stage { return &FitCircuit{FitSettings: FitSettings{Loss: defaultLoss}} },
	NewResult: func() pipeline.Result { return &FitResult{} },
}

// FitCircuit fits a circuit to points, or to the curve of a Rabi fit. From any other fit, it fits that one's
// points again.
type FitCircuit struct {
	Model       string `yaml:"model"` // the circuit; may be left out after a stage that found or fitted one
	FitSettings `yaml:",inline"`
	Flux        Grid[float64] `yaml:"flux,omitempty"`   // from a Rabi fit: where its curve is evaluated; by default 31 fluxes across its points
	Window      []Frequency   `yaml:"window,omitempty"` // from a Rabi fit: the lowest and highest frequency kept; by default those of its points
	// After a fit to a Rabi fit's curve: fit the points that the Rabi fit had, in place of its curve.
	Measured bool `yaml:"measured,omitempty"`

	recipeCircuits `yaml:"-"`
	fromCurve      bool
}

// Check implements pipeline.Stage.
func (s *FitCircuit) Check(upstream pipeline.Chain) error {
	found := inheritable(upstream)
	if s.Model == "" && found == nil {
		return pipeline.Invalid("model", errors.New("model is missing: name the circuit to fit"))
	} else if s.Model == "" {
		s.Model = found.circuit.Model.Name()
	}
	model, err := s.circuits.lookup(s.Model, s.Params)
	if err != nil {
		return err
	}
	if err := s.check(model, upstream); err != nil {
		return err
	}
	s.fromCurve = found != nil && found.circuit.Model.Traits().Effective && model.Traits().Periodic &&
		upstream[0].Kind.Gives == fitType
	if s.Measured && (!s.declaration.inherits || !followsCurve(upstream)) {
		return pipeline.Invalid("measured",
			errors.New("measured applies only where from names this circuit's fit to a Rabi fit's curve"))
	}
	if s.fromCurve {
		return s.checkCurve(upstream, found)
	}
	if !s.Flux.IsZero() {
		return pipeline.Invalid("flux", errors.New("flux applies only where from names a Rabi fit"))
	}
	if s.Window != nil {
		return pipeline.Invalid("window", errors.New("window applies only where from names a Rabi fit"))
	}
	return nil
}

// followsCurve reports whether the points of the fit that `from` names are those of a Rabi fit's curve.
func followsCurve(upstream pipeline.Chain) bool {
	for _, link := range upstream {
		earlier, ok := link.Stage.(*FitCircuit)
		if !ok || earlier.Measured {
			return false
		}
		if earlier.fromCurve {
			return true
		}
	}
	return false
}

// Reads implements pipeline.ChainReader.
func (s *FitCircuit) Reads(pipeline.Chain) []*pipeline.Type {
	if s.Measured {
		return []*pipeline.Type{pointsType}
	}
	return nil
}

// Settles implements pipeline.Settler.
func (s *FitCircuit) Settles() []string {
	if s.Measured {
		return append(s.FitSettings.Settles(), infer.OfTheCurve()...)
	}
	return s.FitSettings.Settles()
}

// checkCurve also ties the circuit as the effective model is tied, with that fit's values held.
func (s *FitCircuit) checkCurve(upstream pipeline.Chain, effective *declaration) error {
	d := s.declaration
	for _, name := range d.changed {
		if role := d.circuit.RoleOf(name); role != physics.RoleElement && role != physics.RoleCharge {
			return pipeline.Invalid("params."+name, fmt.Errorf("%s comes from the Rabi fit: set it there", name))
		}
	}
	switch branches := upstream.Branches(); {
	case branches[0][0].Name != branches[len(branches)-1][0].Name:
		return pipeline.Invalid("from",
			errors.New("a circuit is fitted to the curve of one Rabi fit; give the list of scans to that fit"))
	case d.circuit.IndexIn(0, physics.RolePeriod) < 0:
		return pipeline.Invalid("model", errors.New("a Rabi fit's curve can be fitted only by a circuit with one flux"))
	case s.Window != nil && (len(s.Window) != 2 || s.Window[0] >= s.Window[1]):
		return pipeline.Invalid("window", errors.New("window is two frequencies, the lower first"))
	case s.Flux.Len() > maxCurveFluxes:
		return pipeline.Invalid("flux", fmt.Errorf("%d fluxes are past the limit of %d", s.Flux.Len(), maxCurveFluxes))
	}
	d.circuit.Anchor = physics.AnchorHalf
	tie := d.circuit.Ties()
	for _, role := range []physics.Role{physics.RoleAnchor, physics.RolePeriod} {
		name := d.circuit.Params()[d.circuit.IndexIn(0, role)].Name
		if d.params[name] = (Param{Fixed: true}); slices.Contains(effective.circuit.Ties().PerScan, name) {
			tie.PerScan = append(slices.Clip(tie.PerScan), name)
		}
	}
	d.circuit = d.circuit.Retied(tie)
	return nil
}

// ResultKeys implements pipeline.KeyLister.
func (s *FitCircuit) ResultKeys() map[string][]string { return s.declaration.resultKeys() }

// Run implements pipeline.Stage.
func (s *FitCircuit) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	if s.Measured {
		return s.fitMeasured(ctx, in)
	}
	if !s.fromCurve {
		return s.fitInput(ctx, in)
	}
	effective, err := pipeline.Input[*fitData](in, fitType)
	if err != nil {
		return pipeline.Output{}, err
	}
	var curve infer.Curve
	if !s.Flux.IsZero() {
		curve.Fluxes = s.Flux.Values()
	}
	for _, end := range s.Window {
		curve.Window = append(curve.Window, float64(end))
	}
	experiment, err := curve.Experiment(ctx, effective.Solution, s.declaration.setup())
	if errors.Is(err, infer.ErrEmptyCurve) {
		err = pipeline.Invalid("window", err)
	}
	if err != nil {
		return pipeline.Output{}, err
	}
	options, doubts := s.options(in), []doubt.Doubt(nil)
	options.Wander = false // the curve has none
	if s.Sigma == 0 {
		accuracy, assumed := effective.CurveAccuracy()
		options.Resolution, doubts = accuracy, []doubt.Doubt{assumed}
	}
	return fitOutput(ctx, in, experiment, options, doubts)
}

// fitMeasured takes a circuit from a Rabi fit's curve on to the points behind that curve.
func (s *FitCircuit) fitMeasured(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	start, err := pipeline.Input[*fitData](in, fitType)
	if err != nil {
		return pipeline.Output{}, err
	}
	var scans []spectrum.Points
	for branches := in.Branches(); len(scans) < len(branches); {
		points, err := pipeline.Input[*pointsData](branches[len(scans)], pointsType)
		if err != nil {
			return pipeline.Output{}, err
		}
		scans = append(scans, points.scans()...)
	}
	setup := s.declaration.after(&start.Setup)
	// They met the curve within its stated sigma, which says nothing of the points.
	setup.Rivals, setup.Readings, setup.Valley = nil, nil, nil
	fit := infer.FitEnlarging
	if s.Truncation != nil {
		fit = infer.Fit
	}
	solution, err := fit(ctx, *infer.NewExperiment(setup, scans), s.options(in))
	return solutionOutput(ctx, in, solution, err, nil)
}
