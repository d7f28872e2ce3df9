package physics

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
)

// larger returns a size that is clearly larger. Errors sit on plateaus, so a neighbour would prove nothing.
func (a Axis) larger(size int) int {
	switch a.Key {
	case keyCharge:
		size += max(3, size/4)
	case keyQubitLevels:
		size += max(8, size*3/5)
	case keyBasis:
		size += max(20, size/2)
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
	larger := c.enlarge(t, axes, Axis.larger)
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
	probes = c.thin(values, probes)
	own, err := c.frequenciesAt(ctx, values, probes, t)
	if err != nil {
		return 0, err
	}
	return c.errorAlong(ctx, values, probes, t, c.Axes(), own)
}

// errorAlong compares own, the frequencies at t, with those of a truncation that is larger along some axes.
func (c Circuit) errorAlong(ctx context.Context, values []float64, probes []Probe, t Truncation, axes []Axis, own []float64) (float64, error) {
	larger, err := c.Larger(t, axes)
	if err != nil {
		return 0, err
	}
	better, err := c.frequenciesAt(ctx, values, probes, larger)
	worst := 0.0
	for i := range better {
		worst = max(worst, math.Abs(better[i]-own[i]))
	}
	return worst, err
}

func (c Circuit) frequenciesAt(ctx context.Context, values []float64, probes []Probe, t Truncation) ([]float64, error) {
	solver, err := c.NewSolver(t)
	if err != nil {
		return nil, err
	}
	return solver.Frequencies(ctx, values, probes)
}

// ChooseTruncation fills the fields that given leaves at zero, so that together they cause an error below
// tolerance in the probes' lines. It fails if no truncation within the limits does.
func (c Circuit) ChooseTruncation(ctx context.Context, values []float64, probes []Probe, given Truncation, tolerance float64) (Truncation, error) {
	if err := cmp.Or(c.CheckTruncation(given), c.CheckValues(values)); err != nil {
		return Truncation{}, err
	}
	free := slices.DeleteFunc(c.Axes(), func(axis Axis) bool { return axis.Size(given) != 0 })
	if len(free) == 0 {
		return c.Fill(given, Truncation{}), nil
	}
	probes = c.thin(values, probes)
	t := c.firstTry(values, probes, given, free)
	for {
		own, err := c.frequenciesAt(ctx, values, probes, t)
		if err != nil {
			return Truncation{}, err
		}
		errors, sum := map[Axis]float64{}, 0.0
		for _, axis := range free {
			if errors[axis], err = c.errorAlong(ctx, values, probes, t, []Axis{axis}, own); err != nil {
				return Truncation{}, fmt.Errorf("choosing a truncation good to %.3g kHz: %w", tolerance*1e6, err)
			}
			sum += errors[axis]
		}
		// The margin allows for the larger truncation's own error, and for the biases in between.
		if allowed := tolerance / 2; sum > allowed {
			short := slices.DeleteFunc(slices.Clone(free), func(axis Axis) bool { return errors[axis] <= allowed/float64(len(free)) })
			grown := c.enlarge(t, short, func(axis Axis, size int) int {
				if errors[axis] > 100*tolerance {
					return axis.larger(size)
				}
				return (size + axis.larger(size) + 1) / 2
			})
			if grown.String() == t.String() {
				return Truncation{}, fmt.Errorf("no truncation within the limits is good to %.3g kHz", tolerance*1e6)
			}
			t = grown
			continue
		}
		return t, nil
	}
}

// firstTry returns the model's guess for the free axes, made large enough to hold the probes' levels.
func (c Circuit) firstTry(values []float64, probes []Probe, given Truncation, free []Axis) Truncation {
	own, _, _ := split(values)
	guess := c.Model.define().guess(own)
	var top Level
	for _, probe := range probes {
		for _, level := range []Level{probe.Line.From, probe.Line.To} {
			top = Level{Index: max(top.Index, level.Index), Qubit: max(top.Qubit, level.Qubit), Photons: max(top.Photons, level.Photons)}
		}
	}
	least := Truncation{Charge: []int{1}, Basis: 2, QubitLevels: 2, Fock: 1}
	// The qubit's basis comes first, since it bounds the levels that can be kept.
	levels := max(top.Index+2, top.Qubit+2, given.QubitLevels)
	need := Truncation{Basis: levels, QubitLevels: levels, Fock: max(top.Photons+2, top.Index/2+2)}
	if dimensions := len(guess.Charge); dimensions > 0 {
		need.Charge = []int{sizeNear(math.Pow(float64(levels), 1/float64(dimensions)) / 2)}
		least.Charge = need.Charge
	}
	least.Basis = levels
	return c.enlarge(c.Fill(given, least), free, func(axis Axis, _ int) int {
		_, high := axis.limits()
		return min(max(axis.Size(guess), axis.Size(need)), high*2/3)
	})
}

// thin returns the probes' lines at a few of their biases, spread over the range of folded flux.
func (c Circuit) thin(values []float64, probes []Probe) []Probe {
	var lines []Line
	biases := make([]float64, len(probes))
	for i, probe := range probes {
		if biases[i] = probe.Bias; !slices.Contains(lines, probe.Line) {
			lines = append(lines, probe.Line)
		}
	}
	most := 25
	if c.Model.define().costly {
		most = 5
	}
	spread := c.Spread(values, biases, most)
	slices.Sort(biases)
	if len(spread) == len(slices.Compact(biases)) {
		return probes
	}
	return Probes(lines, spread)
}

// Spread picks at most count of the biases, ascending, to stand for them all in a check of truncation. They are
// spread evenly over the distance from half flux, and include the nearest and the farthest.
func (c Circuit) Spread(values, biases []float64, count int) []float64 {
	distance := func(bias float64) float64 {
		x, _, _ := c.coordinate(values, bias)
		folded, _ := c.Model.define().fold(x)
		return math.Abs(folded)
	}
	biases = slices.Compact(slices.Sorted(slices.Values(biases)))
	if len(biases) <= count {
		return biases
	}
	slices.SortStableFunc(biases, func(a, b float64) int { return cmp.Compare(distance(a), distance(b)) })
	picked := make([]float64, count)
	for i := range picked {
		picked[i] = biases[i*(len(biases)-1)/max(1, count-1)]
	}
	slices.Sort(picked)
	return picked
}
