package physics

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"fluxtrace/physics/internal/lumped"
)

// larger returns a size that is clearly larger. Errors sit on plateaus, so a neighbour would prove nothing.
func (a Axis) larger(size int) int {
	switch a.Key {
	case keyCharge:
		size += max(3, size/4)
	case keyQubitLevels:
		size += max(8, size) // the levels of a lattice come in shells, each about as large as all before it
	case keyBasis:
		size += max(20, size/2)
	case keyModes:
		size = lumped.Larger(size + 1)
	case keyGrid:
		size += 2
	default:
		size += max(4, size/2)
	}
	_, high := a.limits()
	return min(size, high)
}

// enlarge returns t with sizes from grow along the axes given, or as near to them as the limits allow.
func (c Circuit) enlarge(t Truncation, axes []Axis, grow func(Axis, int) int) Truncation {
	targets := make([]int, len(axes))
	for i, axis := range axes {
		targets[i] = grow(axis, axis.Size(t))
	}
	// All axes advance in turn, so that a limit on their product is shared among them.
	for moved := true; moved; {
		moved = false
		for i, axis := range axes {
			if size := axis.Size(t); size < targets[i] {
				if next := axis.With(t, size+1); c.CheckTruncation(next) == nil {
					t, moved = next, true
				}
			}
		}
	}
	return t
}

// Larger returns a truncation that is clearly larger than t along the axes given, within the limits. It fails
// where the limits leave no room, unless the axis is complete: all the qubit's states are kept.
func (c Circuit) Larger(t Truncation, axes []Axis) (Truncation, error) {
	t = c.Fill(t, Truncation{})
	// A very small size can lie on a plateau that reaches past its double, though not past the model's least guess.
	least := c.Model.define().shape()
	larger := c.enlarge(t, axes, func(axis Axis, size int) int {
		if axis.Key == keyQubitLevels {
			return max(axis.larger(size), least.QubitLevels)
		}
		return axis.larger(size)
	})
	for _, axis := range axes {
		size := axis.Size(t)
		complete := axis.Key == keyQubitLevels && larger.QubitLevels == larger.qubitStates()
		if !complete && axis.Size(larger) < size+max(1, size/10) {
			return Truncation{}, fmt.Errorf("the limits leave no clearly larger %s to check the truncation (%s) against", axis.Key, t)
		}
	}
	return larger, nil
}

// TruncationError estimates the largest error that a truncation causes in the probes' lines, by comparing them
// with those of a clearly larger one at biases that span the probes' fluxes.
func (c Circuit) TruncationError(ctx context.Context, values []float64, probes []Probe, t Truncation) (float64, error) {
	if err := c.CheckValues(values); err != nil {
		return 0, err
	}
	t = c.Fill(t, Truncation{})
	biases := c.checkedBiases(t)
	if c.Model.Traits().Cost == CostHigh && c.fluxRange(values, probes) < narrowFluxes {
		biases = 2
	}
	return c.newCheck(values, probes, biases).errorAlong(ctx, t, c.Axes())
}

// narrowFluxes is a range of flux, in quanta, across which a lattice's states change so little that its ends stand for it.
const narrowFluxes = 0.02

// fluxRange is that of the probes' folded fluxes, for a model with one.
func (c Circuit) fluxRange(values []float64, probes []Probe) float64 {
	l, low, high := c.layout(), math.Inf(1), math.Inf(-1)
	for _, probe := range probes {
		folded, _ := fold(l.def, l.inputsAt(values, probe.Place())[l.coordinate])
		low, high = min(low, folded), max(high, folded)
	}
	return high - low
}

// A check compares truncations at one set of values, and remembers what each gave.
type check struct {
	Circuit
	values []float64
	probes []Probe
	known  map[string][]float64
	last   *Solver
}

func (c Circuit) newCheck(values []float64, probes []Probe, biases int) *check {
	return &check{Circuit: c, values: values, probes: c.thin(values, probes, biases), known: map[string][]float64{}}
}

const mostCheckedBiases = 25

// checkedBiases is how many biases stand for all in a check.
func (c Circuit) checkedBiases(t Truncation) int {
	switch {
	case c.Model.Traits().Cost == CostHigh:
		return 5
	case t.qubitStates() > 400 || t.sizes().States() > 400:
		return 7
	}
	return mostCheckedBiases
}

// errorAlong compares t with a truncation that is larger along some axes.
func (c *check) errorAlong(ctx context.Context, t Truncation, axes []Axis) (float64, error) {
	larger, err := c.Larger(t, axes)
	if err != nil {
		return 0, err
	}
	own, err := c.frequencies(ctx, t)
	if err != nil {
		return 0, err
	}
	better, err := c.frequencies(ctx, larger)
	worst := 0.0
	for i := range better {
		worst = max(worst, math.Abs(better[i]-own[i]))
	}
	return worst, err
}

func (c *check) frequencies(ctx context.Context, t Truncation) ([]float64, error) {
	if known, ok := c.known[t.String()]; ok {
		return known, nil
	}
	solver, err := c.NewSolver(t)
	if err != nil {
		return nil, err
	}
	solver.StartFrom(c.last)
	c.last = solver
	frequencies, err := solver.Frequencies(ctx, c.values, c.probes)
	if err == nil {
		c.known[t.String()] = frequencies
	}
	return frequencies, err
}

// thin returns the probes' lines at no more than most of the biases of each scan, spread over the range of folded flux.
func (c Circuit) thin(values []float64, probes []Probe, most int) []Probe {
	var thinned []Probe
	for scan := range c.layout().sources {
		own := slices.DeleteFunc(slices.Clone(probes), func(probe Probe) bool { return probe.Scan != scan })
		var lines []Line
		biases := make([]float64, len(own))
		for i, probe := range own {
			if biases[i] = probe.Bias; !slices.Contains(lines, probe.Line) {
				lines = append(lines, probe.Line)
			}
		}
		spread := c.SpreadIn(scan, values, biases, most)
		slices.Sort(biases)
		if len(spread) < len(slices.Compact(biases)) {
			own = ProbesIn(scan, lines, spread)
		}
		thinned = append(thinned, own...)
	}
	return thinned
}

// Spread picks at most count of the biases, ascending, to stand for them all in a check of truncation. They are
// spread evenly over the distance from half flux, and include the nearest and the farthest.
func (c Circuit) Spread(values, biases []float64, count int) []float64 {
	return c.SpreadIn(0, values, biases, count)
}

// SpreadIn is Spread for any scan. Where that sweeps no single flux, the biases are spread over the sweep.
func (c Circuit) SpreadIn(scan int, values, biases []float64, count int) []float64 {
	biases = slices.Compact(slices.Sorted(slices.Values(biases)))
	if len(biases) <= count {
		return biases
	}
	if l := c.layout(); l.coordinate >= 0 {
		distance := map[float64]float64{}
		for _, bias := range biases {
			folded, _ := fold(l.def, l.inputsAt(values, Place{Scan: scan, Bias: bias})[l.coordinate])
			distance[bias] = math.Abs(folded)
		}
		slices.SortStableFunc(biases, func(a, b float64) int { return cmp.Compare(distance[a], distance[b]) })
	}
	picked := make([]float64, count)
	for i := range picked {
		picked[i] = biases[i*(len(biases)-1)/max(1, count-1)]
	}
	slices.Sort(picked)
	return picked
}
