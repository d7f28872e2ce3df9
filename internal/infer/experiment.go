package infer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

const (
	// LineTolerance is how well, in GHz, a truncation that the recipe leaves out makes the lines converge.
	LineTolerance = 1e-5
	// Resolution, in GHz, is how closely any model is trusted. It keeps the errors of a fit to exact points from
	// shrinking to those of rounding.
	Resolution = 1e-6
)

// An Experiment is a circuit, tied to its controls, and the points of one or more scans.
type Experiment struct {
	Setup
	// Scans say how each scan's points were found. The points themselves are in one list.
	Scans  []spectrum.Points
	Points []spectrum.Point
}

// NewExperiment joins the scans that the setup's circuit is tied to.
func NewExperiment(setup Setup, scans []spectrum.Points) *Experiment {
	e := &Experiment{Setup: setup}
	for scan, points := range scans {
		for _, p := range points.List {
			p.Scan = scan
			e.Points = append(e.Points, p)
		}
		points.List = nil
		e.Scans = append(e.Scans, points)
	}
	return e
}

// Scan returns one scan with its points.
func (e *Experiment) Scan(scan int) spectrum.Points {
	points := e.Scans[scan]
	for _, p := range e.Points {
		if p.Scan == scan {
			points.List = append(points.List, p)
		}
	}
	return points
}

// Split returns each scan with its points.
func (e *Experiment) Split() []spectrum.Points {
	scans := make([]spectrum.Points, len(e.Scans))
	for scan := range scans {
		scans[scan] = e.Scan(scan)
	}
	return scans
}

// Middle returns the middle bias of a scan's sweep.
func (e *Experiment) Middle(scan int) float64 {
	points := e.Scan(scan)
	return points.MiddleBias()
}

// In starts a sentence about one of several scans, and is empty where there is only one.
func (e *Experiment) In(scan int) string {
	if len(e.Scans) == 1 {
		return ""
	}
	return fmt.Sprintf("Scan %d of %d: ", scan+1, len(e.Scans))
}

// Parameters states the setup as a fit or a search needs it, in the order of Values.
func (e *Experiment) Parameters() []fit.Parameter {
	var parameters []fit.Parameter
	for i, spec := range e.Circuit.Params() {
		p := e.parameter(i, spec)
		if spec.Role != physics.RolePeriod {
			p.Span = cmp.Or(e.span(spec), p.Span)
		}
		// Nothing would hold the values of a scan without points.
		p.Fixed = p.Fixed || e.unseen(spec)
		parameters = append(parameters, p)
	}
	return parameters
}

// unseen reports whether a parameter acts only on a scan that has no points.
func (e *Experiment) unseen(spec physics.Param) bool {
	return e.ownedByScan(spec) && !slices.ContainsFunc(e.Points, func(p spectrum.Point) bool { return p.Scan == spec.Scan })
}

func (e *Experiment) ownedByScan(spec physics.Param) bool {
	return spec.CopyOf != "" || spec.Role == physics.RoleWander || slices.Contains(e.Circuit.Ties().PerScan, spec.Name)
}

// span is a large change of a parameter that has no size of its own, or zero for any other.
func (e *Experiment) span(spec physics.Param) float64 {
	frequency, bias := spec.Dimensions()
	switch {
	case spec.Role == physics.RoleAnchor || spec.Role == physics.RoleWander:
		// Across the points, but no more than half a period.
		low, high := e.biasesOf(spec)
		if spec.Role == physics.RoleWander {
			return cmp.Or(max(high-low, 0), 1)
		}
		if half := e.Circuit.Repeat(e.Values, spec.Name) / 2; half > 0 && !(high > low && high-low <= half) {
			return half
		}
		return cmp.Or(max(high-low, 0), 1)
	case spec.Role == physics.RoleFlux:
		return 0.5
	case spec.Role == physics.RoleGain:
		return 0.5 / cmp.Or(e.ControlRange(spec.Control), 1)
	case frequency > 0 && bias < 0 && spec.Optional:
		// It would bend a line across all the points.
		first, last := spectrum.Extent(e.Points, spectrum.BiasOf)
		low, high := spectrum.Extent(e.Points, spectrum.FrequencyOf)
		return max(high-low, Resolution) * math.Pow(cmp.Or(last-first, 1), float64(bias))
	}
	return 0
}

// biasesOf returns the extent of the points that a parameter acts on.
func (e *Experiment) biasesOf(spec physics.Param) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	everywhere := !e.ownedByScan(spec)
	for i := range e.Points {
		if p := &e.Points[i]; everywhere || p.Scan == spec.Scan {
			low, high = min(low, p.Bias), max(high, p.Bias)
		}
	}
	return low, high
}

// ControlRange returns how far a control moves over all the points.
func (e *Experiment) ControlRange(control string) float64 {
	tie := e.Circuit.Ties()
	k := slices.Index(tie.Controls, control)
	low, high := spectrum.Extent(e.Points, func(p spectrum.Point) float64 { return tie.Scans[p.Scan][k].At(p.Bias) })
	return max(high-low, 0)
}

// probes asks for the model's frequency at each point. All must have a line.
func (e *Experiment) probes(points []spectrum.Point) ([]physics.Probe, error) {
	names := spectrum.LineNames(points)
	lines, err := e.ParseLines(names)
	if err != nil {
		return nil, err
	}
	probes := make([]physics.Probe, len(points))
	for i, p := range points {
		probes[i] = physics.Probe{Scan: p.Scan, Bias: p.Bias, Line: lines[slices.Index(names, p.Line)]}
	}
	return probes, nil
}

// ParseLines reads the lines of some points, and sees that the model has them.
func (s Setup) ParseLines(names []string) ([]physics.Line, error) {
	var lines []physics.Line
	for _, name := range names {
		line, err := physics.ParseLine(name)
		if err == nil {
			err = s.Circuit.CheckLine(line)
		}
		if err != nil {
			return nil, fmt.Errorf("the points' line %s: %w", name, err)
		}
		lines = append(lines, line)
	}
	return lines, nil
}

// Curves evaluates lines at biases of one scan: all biases of the first line, then those of the next. What the
// setup's truncation leaves out is chosen to the tolerance.
func (s Setup) Curves(ctx context.Context, scan int, names []string, biases []float64, tolerance float64) ([]float64, error) {
	lines, err := s.ParseLines(names)
	if err != nil || len(lines) == 0 {
		return nil, err
	}
	probes := physics.ProbesIn(scan, lines, biases)
	truncation, err := s.Circuit.ChooseTruncation(ctx, s.Values, probes, s.Truncation, tolerance)
	if err != nil {
		return nil, err
	}
	solver, err := s.Circuit.NewSolver(truncation)
	if err != nil {
		return nil, err
	}
	return solver.Frequencies(ctx, s.Values, probes)
}

// modelAt is the model of some probes' frequencies.
func modelAt(solver *physics.Solver, probes []physics.Probe) fit.Model {
	return func(ctx context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
		return solver.Derivatives(ctx, values, probes, wrt)
	}
}
