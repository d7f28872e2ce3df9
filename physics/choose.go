package physics

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
)

// maxChosenLattice bounds a charge lattice that nobody asked for. Checking a larger one takes minutes.
const maxChosenLattice = 50_000

// ChooseTruncation fills the fields that given leaves at zero, so that together they cause an error below
// tolerance in the probes' lines. Where a given lattice is too coarse for that, they add at most 1% to its error.
// It fails if no truncation within the limits does.
func (c Circuit) ChooseTruncation(ctx context.Context, values []float64, probes []Probe, given Truncation, tolerance float64) (Truncation, error) {
	if err := cmp.Or(c.CheckTruncation(given), c.CheckValues(values)); err != nil {
		return Truncation{}, err
	}
	r := request{c, values, probes, given}
	if len(r.free()) == 0 {
		return c.Fill(given, Truncation{}), nil
	}
	t, err := c.Model.define().choose(ctx, r, tolerance)
	if err != nil {
		return Truncation{}, fmt.Errorf("choosing a truncation good to %.3g kHz: %w", tolerance*1e6, err)
	}
	return t, nil
}

// RoughTruncation fills the fields that given leaves at zero with the model's own modest guess, unchecked and at no
// cost. It holds the probes' lines.
func (c Circuit) RoughTruncation(values []float64, probes []Probe, given Truncation) (Truncation, error) {
	return c.Model.define().rough(request{c, values, probes, given})
}

// free lists the axes that are not given.
func (r request) free() []Axis {
	return slices.DeleteFunc(r.Axes(), func(axis Axis) bool { return axis.Size(r.given) != 0 })
}

func (d *builtIn) rough(r request) (Truncation, error) {
	guess := d.guess(r.layout().own(r.values, 0.5))
	t := r.Fill(r.given, guess)
	if axes := r.Axes(); !r.Holds(t, r.probes) && len(axes) > 0 {
		if err := withinReach(t, axes); err != nil {
			return t, err
		}
		t = r.Fill(r.given, r.firstTry(guess, r.probes, Truncation{}, axes))
	}
	return t, r.CheckTruncation(t)
}

func (d *builtIn) choose(ctx context.Context, r request, tolerance float64) (Truncation, error) {
	c, values, probes, given := r.Circuit, r.values, r.probes, r.given
	guess, free := d.guess(c.layout().own(values, 0.5)), r.free()
	if err := withinReach(c.Fill(given, guess), free); err != nil {
		return Truncation{}, err
	}
	t := c.firstTry(guess, probes, given, free)
	// The qubit's levels come last: every other check is quicker while they are few.
	if at := slices.Index(free, Axis{Key: keyQubitLevels}); at >= 0 {
		free = append(slices.Delete(slices.Clone(free), at, at+1), free[at])
	}
	// The margin allows for the larger truncation's own error, and for the biases in between.
	allowed := tolerance / 2
	if d.traits.Cost == CostHigh {
		// Its axes hardly affect one another, so one round will do.
		check := c.newCheck(values, probes, c.checkedBiases(t))
		chosen, err := check.grow(ctx, t, free, allowed)
		if err != nil && len(given.Charge) > 0 && ctx.Err() == nil {
			return check.growOnCoarseLattice(ctx, t, free, allowed, err)
		}
		return chosen, err
	}
	// Two biases find most of the growth, and tell soonest where none will do.
	t, err := c.newCheck(values, probes, 2).settle(ctx, t, free, allowed)
	if err != nil {
		return Truncation{}, err
	}
	return c.newCheck(values, probes, c.checkedBiases(t)).settle(ctx, t, free, allowed)
}

// growOnCoarseLattice follows a failure of grow. A lattice that is too coarse couples the resonator to states at its
// very edge, so no number of qubit levels converges. The axes then need only be negligible beside its own error.
func (c *check) growOnCoarseLattice(ctx context.Context, t Truncation, axes []Axis, allowed float64, failure error) (Truncation, error) {
	const negligible = 0.01
	charges := slices.DeleteFunc(c.Axes(), func(axis Axis) bool { return axis.Key != keyCharge })
	own, err := c.errorAlong(ctx, t, charges)
	if err != nil || negligible*own <= allowed {
		return Truncation{}, cmp.Or(ctx.Err(), failure)
	}
	if t, err = c.grow(ctx, t, axes, negligible*own); err != nil {
		return t, fmt.Errorf("%w; on so coarse a lattice, raise charge or give qubit_levels", err)
	}
	return t, nil
}

// settle repeats grow until nothing changes.
func (c *check) settle(ctx context.Context, t Truncation, axes []Axis, allowed float64) (Truncation, error) {
	for {
		grown, err := c.grow(ctx, t, axes, allowed)
		if err != nil || grown.String() == t.String() {
			return grown, err
		}
		t = grown
	}
}

// grow enlarges each of the axes in turn, until their errors sum to allowed or less.
func (c *check) grow(ctx context.Context, t Truncation, axes []Axis, allowed float64) (Truncation, error) {
	for i, axis := range axes {
		share := allowed / float64(len(axes)-i)
		for {
			miss, err := c.errorAlong(ctx, t, axes[i:i+1])
			if err != nil {
				return Truncation{}, err
			}
			if miss <= share || miss == 0 {
				allowed -= miss
				break
			}
			t = c.enlarge(t, axes[i:i+1], func(_ Axis, size int) int {
				if miss > 200*share || c.Model.Traits().Cost == CostHigh && axis.Key == keyQubitLevels {
					return axis.larger(size)
				}
				return (size + axis.larger(size) + 1) / 2
			})
			if err := withinReach(t, axes[i:i+1]); err != nil {
				return Truncation{}, err
			}
		}
	}
	return t, nil
}

// withinReach refuses sizes along the axes that are past what is chosen unasked.
func withinReach(t Truncation, axes []Axis) error {
	for _, axis := range axes {
		if _, high := axis.limits(); axis.Size(t) > high {
			return fmt.Errorf("these values need a %s above its limit of %d; check their sizes and units", axis.Key, high)
		}
	}
	if axes[0].Key == keyCharge && t.qubitStates() > maxChosenLattice {
		return fmt.Errorf("these values need more than %d charge states; check their sizes and units, or give the truncation", maxChosenLattice)
	}
	return nil
}

// firstTry returns the model's guess for the free axes, made large enough to hold the probes' levels.
func (c Circuit) firstTry(guess Truncation, probes []Probe, given Truncation, free []Axis) Truncation {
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
