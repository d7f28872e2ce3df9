package park

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/predict"
	"fluxtrace/physics"
)

// line is the qubit's transition between two neighbouring levels, as a measurement shows it.
func (q *Qubit) line(from int) physics.Line {
	if q.circuit.Model.HasResonator() {
		return physics.Line{From: physics.Level{Bare: true, Qubit: from},
			To: physics.Level{Bare: true, Qubit: from + 1}, Photons: 1}
	}
	return physics.Line{From: physics.Level{Index: from}, To: physics.Level{Index: from + 1}, Photons: 1}
}

// A Spot is a working point of one qubit.
type Spot struct {
	Flux float64 // in the row's sign
	// Frequency is the one that was asked for, or 0 at the sweet spot.
	Frequency float64
	// Quantities are as predict gives them, in the fit's sign, and with the qubit's f12.
	Quantities []infer.Estimate
	// Located says that the data fix the bias at which the spot lies.
	Located bool
}

// At finds the sweet spot, for a frequency of 0. Any other lies on the side of it where more points are.
func (q *Qubit) At(ctx context.Context, frequency float64) (Spot, error) {
	s := q.solution
	point := predict.Point{Scan: q.scan, Set: map[string]float64{q.Flux: q.Sign * q.Sweet}}
	if frequency != 0 {
		lean := 0.0
		for _, flux := range q.shownFluxes() {
			lean += math.Copysign(1, flux-q.Sweet)
		}
		midway := q.biasFor(s.Values, q.Sweet+math.Copysign(0.25, lean))
		point = predict.Point{Scan: q.scan, Target: &predict.Target{Line: q.line(0), Frequency: frequency},
			Near: &midway}
	}
	predictor := &predict.Predictor{Experiment: &s.Experiment, Solution: s}
	found, err := predictor.At(ctx, point, []physics.Line{q.line(1)})
	if err != nil {
		return Spot{}, err
	}
	spot := Spot{Flux: q.Sweet, Frequency: frequency}
	for _, e := range found {
		switch {
		case e.Name == "bias":
			spot.Located = !e.Undetermined
			if frequency != 0 {
				spot.Flux = q.alongScan(s.Values).At(e.Value)
			}
			continue
		case e.Name != q.Flux && slices.Contains(q.Sources(), e.Name):
			continue // the chip's own settings take their place
		case e.Name == q.line(1).String() && q.circuit.Model.HasResonator():
			e.Name = "f12_dressed"
		case e.Name == q.line(1).String():
			e.Name = "f12"
		}
		spot.Quantities = append(spot.Quantities, e)
	}
	if frequency != 0 {
		return spot, nil
	}
	lowest, err := q.lowestLine(ctx)
	if err != nil {
		return spot, err
	}
	spot.Quantities = append(spot.Quantities, q.sourceCurvature(lowest))
	return spot, nil
}

// A curve gives a line's frequency at some of the fit's values and at a flux in the row's sign, or NaN.
type curve func(values []float64, flux float64) float64

func (q *Qubit) lowestLine(ctx context.Context) (curve, error) {
	// The fit's rivals may need a larger truncation than its own.
	s := q.solution
	predictor := &predict.Predictor{Experiment: &s.Experiment, Solution: s}
	setup, err := predictor.Alone(ctx, q.scan, []physics.Probe{{Bias: q.biasFor(s.Values, q.Sweet), Line: q.line(0)}})
	if err != nil {
		return nil, err
	}
	solver, err := q.circuit.NewSolver(setup.Truncation)
	return func(values []float64, flux float64) float64 {
		own := make([]float64, len(q.positions))
		for i, position := range q.positions {
			own[i] = values[position]
		}
		found, err := solver.Frequencies(ctx, own, []physics.Probe{{Bias: q.biasFor(values, flux), Line: q.line(0)}})
		if err != nil {
			return math.NaN()
		}
		return found[0]
	}, err
}

// sourceCurvature is the second derivative of a line by the qubit's own source, at the sweet spot. The top of an arc
// fixes it even where it leaves open the period, and so the curvature by the flux.
func (q *Qubit) sourceCurvature(line curve) infer.Estimate {
	const step = 1e-3 // flux quanta
	e := q.spread(func(values []float64) []float64 {
		gain := values[q.gains[q.Own]]
		bend := line(values, q.Sweet+step) + line(values, q.Sweet-step) - 2*line(values, q.Sweet)
		return []float64{bend * gain * gain / (step * step)}
	})[0]
	e.Name, e.Unit = "curvature_source", "GHz/"+cmp.Or(q.Unit(q.Own), "bias")+"²"
	e.Resize(math.Abs(e.Value))
	return e
}

// A miss says, at some of the fit's values, how far in flux the sources leave a qubit from a spot.
type miss func(values []float64) float64

func (q *Qubit) miss(ctx context.Context, spot Spot, settings map[string]float64) (miss, error) {
	if spot.Frequency == 0 {
		return func(values []float64) float64 { return math.Remainder(q.fluxAt(values, settings)-spot.Flux, 1) }, nil
	}
	line, err := q.lowestLine(ctx)
	if err != nil {
		return nil, err
	}
	const step = 1e-4
	best := q.solution.Values
	there, slope := line(best, spot.Flux), (line(best, spot.Flux+step)-line(best, spot.Flux-step))/(2*step)
	return func(values []float64) float64 { return (line(values, q.fluxAt(values, settings)) - there) / slope }, nil
}
