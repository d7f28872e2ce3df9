package infer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

const (
	curveBiases = 31
	// effectiveAccuracy, in GHz, is about how closely two levels can stand for a flux qubit.
	effectiveAccuracy = 5e-4
)

// A Curve is the lines of an effective model's fit, to which a circuit can be fitted in place of the noisy points.
type Curve struct {
	// Fluxes are where to evaluate it. Without any, they lie across each scan's points.
	Fluxes []float64
	// Window is the lowest and highest frequency kept. Without it, they are those of each scan's points.
	Window []float64
}

// ErrEmptyCurve says that no part of a curve lies in its window.
var ErrEmptyCurve = errors.New("on this flux grid, no line of the Rabi fit lies")

// Experiment returns the curve as points, for a setup that takes the effective fit's anchors at half flux and its period.
func (c Curve) Experiment(ctx context.Context, effective *Solution, setup Setup) (*Experiment, error) {
	period := effective.Values[effective.Circuit.IndexIn(0, physics.RoleRecord)]
	if period == 0 {
		return nil, errors.New("the Rabi fit has no period, so its bias cannot be turned into flux: give it `period: {value: ..., fixed: true}`")
	}
	scans, empty := effective.Split(), true
	for scan := range scans {
		anchor := effective.Values[effective.Circuit.IndexIn(scan, physics.RoleAnchor)]
		setup.Values[setup.Circuit.IndexIn(scan, physics.RoleAnchor)] = anchor
		setup.Values[setup.Circuit.IndexIn(scan, physics.RolePeriod)] = period
		var err error
		if scans[scan].List, err = c.points(ctx, effective, scan, anchor, period); err != nil {
			return nil, err
		}
		scans[scan].Blur, empty = spectrum.Points{}.Blur, empty && scans[scan].List == nil
	}
	if empty {
		low, high := c.window(effective.Points)
		return nil, fmt.Errorf("%w between %g and %g GHz", ErrEmptyCurve, low, high)
	}
	return NewExperiment(setup, scans), nil
}

func (c Curve) window(points []spectrum.Point) (low, high float64) {
	if c.Window != nil {
		return c.Window[0], c.Window[1]
	}
	return spectrum.Extent(points, spectrum.FrequencyOf)
}

func (c Curve) points(ctx context.Context, effective *Solution, scan int, half, period float64) ([]spectrum.Point, error) {
	own := effective.Scan(scan).List
	if own == nil {
		return nil, nil
	}
	first, last := spectrum.Extent(own, spectrum.BiasOf)
	biases := floats.Span(make([]float64, curveBiases), first, last)
	if c.Fluxes != nil {
		biases = slices.Clone(c.Fluxes)
		for i, flux := range biases {
			biases[i] = half + (flux-0.5)*period
		}
	}
	names := spectrum.LineNames(own)
	frequencies, err := effective.Curves(ctx, scan, names, biases, LineTolerance)
	low, high := c.window(own)
	var points []spectrum.Point
	for i, frequency := range frequencies {
		if frequency >= low && frequency <= high {
			points = append(points, spectrum.Point{Line: names[i/len(biases)], Bias: biases[i%len(biases)], Frequency: frequency})
		}
	}
	return points, err
}

// CurveAccuracy is how well a fit's curve is taken to be known where the recipe does not say. A circuit that bends its
// free combinations can follow a noise-free curve to a few kHz, which would make every error tiny.
func (s *Solution) CurveAccuracy() (float64, doubt.Doubt) {
	accuracy := max(s.Tally(nil).RMS, effectiveAccuracy)
	return accuracy, doubt.Minor(codeCurveAccuracy, "The Rabi curve has no noise, so these errors take it to be known to %s. "+
		"Set sigma to how well it is known.", wording.Frequency(accuracy))
}
