package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

const (
	defaultCurveFluxes = 31
	maxCurveFluxes     = 10_000
	// rabiAccuracy, in GHz, is about how closely two levels can stand for a flux qubit.
	rabiAccuracy = 5e-4
)

var fitCircuitKind = &pipeline.Kind{
	Name: "fit-circuit", Takes: []*pipeline.Type{pointsType, fitType}, Gives: fitType,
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

	fromCurve bool
}

func (s *FitCircuit) modelName() string { return s.Model }

// Check implements pipeline.Stage.
func (s *FitCircuit) Check(upstream pipeline.Chain) error {
	found := inheritedModel(upstream)
	if s.Model = cmp.Or(s.Model, found); s.Model == "" {
		return pipeline.Invalid("model", errors.New("model is missing: name the circuit to fit"))
	}
	s.fromCurve = found == rabiModel && s.Model != rabiModel && upstream[0].Kind.Gives == fitType
	if err := s.check(s.Model, found == s.Model); err != nil {
		return err
	}
	if s.fromCurve {
		return s.checkCurve()
	}
	if !s.Flux.IsZero() {
		return pipeline.Invalid("flux", errors.New("flux applies only where from names a Rabi fit"))
	}
	if s.Window != nil {
		return pipeline.Invalid("window", errors.New("window applies only where from names a Rabi fit"))
	}
	return nil
}

func (s *FitCircuit) checkCurve() error {
	for _, name := range []string{"bias_zero", "bias_half", "period"} {
		if _, given := s.Params[name]; given {
			return pipeline.Invalid("params."+name, fmt.Errorf("%s comes from the Rabi fit: set it there", name))
		}
	}
	if s.Window != nil && (len(s.Window) != 2 || s.Window[0] >= s.Window[1]) {
		return pipeline.Invalid("window", errors.New("window is two frequencies, the lower first"))
	}
	if s.Flux.Len() > maxCurveFluxes {
		return pipeline.Invalid("flux", fmt.Errorf("%d fluxes are past the limit of %d", s.Flux.Len(), maxCurveFluxes))
	}
	return nil
}

// Run implements pipeline.Stage.
func (s *FitCircuit) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	if !s.fromCurve {
		return s.fitInput(ctx, in, s.Model)
	}
	rabi, err := pipeline.Input[*fitData](in, fitType)
	if err != nil {
		return pipeline.Output{}, err
	}
	half, period := rabi.Setup.value("bias_half"), rabi.Setup.value("period")
	if period == 0 {
		return pipeline.Output{}, errors.New("the Rabi fit has no period, so its bias cannot be turned into flux: give it `period: {value: ..., fixed: true}`")
	}
	curve, err := s.curve(ctx, rabi, half, period)
	if err != nil {
		return pipeline.Output{}, err
	}
	params := maps.Clone(s.Params)
	params["bias_half"], params["period"] = fixedAt(half), fixedAt(period)
	circuit, err := circuitOf(s.Model, params)
	if err != nil {
		return pipeline.Output{}, err
	}
	job := fitJob{FitSettings: &s.FitSettings, in: in, setup: newSetup(circuit, params), points: curve}
	job.setup.Warnings = rabi.Setup.Warnings
	for _, doubt := range rabi.Doubts {
		job.doubts = append(job.doubts, "In the Rabi fit: "+doubt)
	}
	if s.Sigma == 0 {
		// A circuit that bends its free combinations can follow a noise-free curve to a few kHz, which would make
		// every error tiny.
		job.resolution = max(inlierRMS(rabi.Residual, rabi.Inlier), rabiAccuracy)
		job.doubts = append(job.doubts, fmt.Sprintf("The Rabi curve has no noise, so these errors take it to be known to %s. "+
			"Set sigma to how well it is known.", frequencyText(job.resolution)))
	}
	return job.run(ctx)
}

// curve evaluates the Rabi fit's lines on the flux grid, and keeps what lies in the window.
func (s *FitCircuit) curve(ctx context.Context, rabi *fitData, half, period float64) (spectrum.Points, error) {
	curve := spectrum.Points{BiasName: rabi.Points.BiasName, BiasUnit: rabi.Points.BiasUnit, Sweep: rabi.Points.Sweep, Filtered: rabi.Points.Filtered}
	low, high := extent(rabi.Points.List, biasOf)
	biases := gridOf(low, high, defaultCurveFluxes).Values()
	if !s.Flux.IsZero() {
		biases = s.Flux.Values()
		for i, flux := range biases {
			biases[i] = half + (flux-0.5)*period
		}
	}
	probes, frequencies, err := rabi.lines(ctx, biases)
	if err != nil {
		return curve, err
	}
	low, high = extent(rabi.Points.List, frequencyOf)
	if s.Window != nil {
		low, high = float64(s.Window[0]), float64(s.Window[1])
	}
	for i, frequency := range frequencies {
		if frequency >= low && frequency <= high {
			curve.List = append(curve.List, pointAt(probes[i], frequency))
		}
	}
	if curve.List == nil {
		return curve, pipeline.Invalid("window", fmt.Errorf("on this flux grid, no line of the Rabi fit lies between %g and %g GHz", low, high))
	}
	return curve, nil
}

func pointAt(probe physics.Probe, frequency float64) spectrum.Point {
	return spectrum.Point{Line: probe.Line.String(), Bias: probe.Bias, Frequency: frequency}
}
