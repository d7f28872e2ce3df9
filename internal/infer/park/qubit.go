// Package park joins the fits of a chip's qubits: their crosstalk matrix, its inverse, and the settings of all
// sources that put every qubit at a working point at once.
package park

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

// A Qubit is one fit, seen as a row of the matrix: flux = offset + Σ gain · source. Its spectrum is even in the flux,
// so the row is turned to make the gain of the qubit's own source positive.
type Qubit struct {
	Name string
	// Own is the source that moved its flux farthest, and Flux the name that its model has for that flux.
	Own, Flux string
	// Sign is -1 where the row is turned against the fit's.
	Sign float64
	// Sweet is the flux of its sweet spot. Extrapolated says that no scan came near it.
	Sweet        float64
	Extrapolated bool

	solution *infer.Solution
	scan     int // the one that sweeps Own and shows the qubit best
	// circuit is that scan's alone, and positions says where the fit has each of its values.
	circuit   physics.Circuit
	positions []int
	offset    int            // the position of the flux with all sources at zero
	gains     map[string]int // the position of each source's gain, if that was measured or given
	estimates []infer.Estimate
}

// NewQubit reads a fit whose one flux follows named sources.
func NewQubit(name string, solution *infer.Solution) (*Qubit, error) {
	q := &Qubit{Name: name, solution: solution, estimates: solution.Estimates(), gains: map[string]int{}}
	var err error
	if q.Flux, err = FluxOf(solution.Circuit); err != nil {
		return nil, err
	}
	farthest := 0.0
	for i, spec := range solution.Circuit.Params() {
		if _, given := solution.Given[spec.Name]; spec.Drives != q.Flux || !given {
			continue
		}
		// A gain whose scans have no points has only kept its start value.
		swept := solution.ControlRange(spec.Control)
		if swept == 0 && math.IsInf(q.estimates[i].Stderr, 1) {
			continue
		}
		q.gains[spec.Control] = i
		if reach := math.Abs(solution.Values[i]) * swept; reach > farthest {
			q.Own, farthest = spec.Control, reach
		}
	}
	q.scan = q.bestScan()
	if q.scan < 0 {
		return nil, errors.New("no scan shows how a source moves its flux")
	}
	q.circuit, q.positions = solution.Circuit.Alone(q.scan)
	q.offset = q.positions[q.circuit.Index(q.Flux)]
	q.Sign = q.signAt(solution.Values)
	q.findSweetSpot()
	return q, nil
}

// FluxOf names the one flux of a circuit that is tied to its sources by gains.
func FluxOf(circuit physics.Circuit) (string, error) {
	var fluxes []string
	for _, spec := range circuit.Params() {
		if spec.Role == physics.RoleFlux && spec.CopyOf == "" {
			fluxes = append(fluxes, spec.Name)
		}
	}
	switch model := circuit.Model; {
	case !model.Traits().Periodic || len(fluxes) > 1:
		return "", fmt.Errorf("a chip needs one periodic flux for each qubit, which the %s model does not have",
			model.Name())
	case fluxes == nil || !circuit.Ties().Linear:
		return "", errors.New("a chip needs flux and flux_per_<source> under params, in place of an anchor and period")
	}
	return fluxes[0], nil
}

// ofQubit reports whether a line is other than the resonator's, which says little about where the qubit was measured.
func (q *Qubit) ofQubit(name string) bool {
	lines, err := q.solution.ParseLines([]string{name})
	return err == nil && (!lines[0].To.Bare || lines[0].From.Qubit != lines[0].To.Qubit || lines[0].To.State != "")
}

// shown lists the inliers on the qubit's own lines, or all of them if it has none.
func (q *Qubit) shown() (points []int) {
	var inliers []int
	own := map[string]bool{}
	for i, p := range q.solution.Points {
		if _, known := own[p.Line]; !known {
			own[p.Line] = q.ofQubit(p.Line)
		}
		if !q.solution.Inlier[i] {
			continue
		}
		inliers = append(inliers, i)
		if own[p.Line] {
			points = append(points, i)
		}
	}
	if points == nil {
		return inliers
	}
	return points
}

// bestScan returns the scan of Own with the most points shown, or -1.
func (q *Qubit) bestScan() int {
	tie := q.solution.Circuit.Ties()
	own := slices.Index(tie.Controls, q.Own)
	counts := make([]int, len(tie.Scans))
	for _, i := range q.shown() {
		counts[q.solution.Points[i].Scan]++
	}
	best := -1
	for scan, ramps := range tie.Scans {
		if own >= 0 && ramps[own].Slope != 0 && (best < 0 || counts[scan] > counts[best]) {
			best = scan
		}
	}
	return best
}

func (q *Qubit) signAt(values []float64) float64 { return math.Copysign(1, values[q.gains[q.Own]]) }

// shownFluxes are those of the points shown, in the row's sign.
func (q *Qubit) shownFluxes() (fluxes []float64) {
	s := q.solution
	for _, i := range q.shown() {
		drives := s.Circuit.Drives(s.Values, physics.Place{Scan: s.Points[i].Scan, Bias: s.Points[i].Bias})
		flux := drives[slices.IndexFunc(drives, func(d physics.Quantity) bool { return d.Name == q.Flux })]
		fluxes = append(fluxes, q.Sign*flux.Value)
	}
	return fluxes
}

// findSweetSpot takes the model's usual kind of sweet spot if the points cover one, and else the other kind. Of
// several it takes the one that needs the least from the source.
func (q *Qubit) findSweetSpot() {
	const margin = 0.05 // flux quanta past the last point that still count as covered
	fluxes, rest := q.shownFluxes(), q.Sign*q.solution.Values[q.offset]
	low, high := slices.Min(fluxes)-margin, slices.Max(fluxes)+margin
	usual := 0.0
	if q.circuit.Model.Traits().Anchor == physics.AnchorHalf {
		usual = 0.5
	}
	for _, kind := range []float64{usual, 0.5 - usual} {
		if first, last := math.Ceil(low-kind), math.Floor(high-kind); first <= last {
			q.Sweet = kind + max(first, min(math.Round(rest-kind), last))
			return
		}
	}
	q.Sweet, q.Extrapolated = usual+math.Round((low+high)/2-usual), true
}

// Gain returns the row's entry for a source, and whether there is one.
func (q *Qubit) Gain(source string) (infer.Estimate, bool) {
	i, measured := q.gains[source]
	if !measured {
		return infer.Estimate{}, false
	}
	e := q.estimates[i]
	e.Value *= q.Sign
	return e, true
}

// Unit returns that of a source as the qubit's scans have it, or nothing.
func (q *Qubit) Unit(source string) string { return q.solution.ControlUnit(source) }

// Sources lists those that the qubit's scans name.
func (q *Qubit) Sources() []string { return q.solution.Circuit.Ties().Controls }

// fluxAt is the flux, in the row's sign, at some of the fit's values and with the sources at settings. A source whose
// gain is not known counts as it was in the qubit's own scan.
func (q *Qubit) fluxAt(values []float64, settings map[string]float64) float64 {
	flux := q.alongScan(values).Offset
	tie := q.circuit.Ties()
	for k, source := range tie.Controls {
		if i, measured := q.gains[source]; measured {
			flux += q.signAt(values) * values[i] * (settings[source] - tie.Scans[0][k].Offset)
		}
	}
	return flux
}

// alongScan is how the flux, in the row's sign, follows the bias of the qubit's own scan.
func (q *Qubit) alongScan(values []float64) physics.Ramp {
	tie, flux := q.circuit.Ties(), physics.Ramp{Offset: values[q.offset]}
	for i, spec := range q.circuit.Params() {
		if spec.Drives == q.Flux {
			ramp := tie.Scans[0][slices.Index(tie.Controls, spec.Control)]
			flux.Offset += values[q.positions[i]] * ramp.Offset
			flux.Slope += values[q.positions[i]] * ramp.Slope
		}
	}
	return physics.Ramp{Offset: q.signAt(values) * flux.Offset, Slope: q.signAt(values) * flux.Slope}
}

func (q *Qubit) biasFor(values []float64, flux float64) float64 {
	along := q.alongScan(values)
	return (flux - along.Offset) / along.Slope
}

// spread gives errors to some quantities that follow from the fit's values. Each reaches the fit's rivals too.
func (q *Qubit) spread(quantities func(values []float64) []float64) []infer.Estimate {
	var estimates []infer.Estimate
	for _, value := range quantities(q.solution.Values) {
		// With no size to be large against, none is marked undetermined here.
		estimates = append(estimates, infer.Estimate{Quantity: physics.Quantity{Value: value}, Size: math.Inf(1)})
	}
	q.solution.Foresee(estimates, quantities)
	return estimates
}
