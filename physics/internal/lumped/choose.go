package lumped

import (
	"context"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/parallel"
)

// Limits on the sizes. They bound one solver's memory to about 400 MB.
const (
	MaxLevels = 300
	MaxStates = 300_000
	// MaxBlock bounds the states times the levels that are found among them.
	MaxBlock = 4_000_000
)

// A Demand says how many levels must be right at one set of values.
type Demand struct {
	Values []float64
	Count  int
}

// Where the basis is large, only the first demands are checked: as many as hold checkedStates together, and at least
// leastChecked.
const checkedStates, leastChecked = 2500, 3

// A chooser holds a solver for each core.
type chooser struct {
	*Circuit
	solvers []*Solver
}

// What one solve gave.
type outcome struct {
	energies []float64
	losses   [][]float64
}

// Choose returns small sizes at which the distances between the demanded levels are right to tolerance. It solves in
// a basis that is clearly larger than needed, reads from the vectors what each mode can spare, and checks that.
func (c *Circuit) Choose(ctx context.Context, demands []Demand, tolerance float64) (Sizes, error) {
	return (&chooser{Circuit: c}).choose(ctx, demands, tolerance)
}

func (c *chooser) choose(ctx context.Context, demands []Demand, tolerance float64) (Sizes, error) {
	sizes := Sizes{Decay: DecayFor(tolerance)}
	ample, err := c.firstGuess(demands[0], sizes.Decay+1)
	if err != nil {
		return sizes, err
	}
	share := tolerance / float64(len(ample.Levels))
	for {
		var exact []outcome
		// The first two demands find most of the growth at little cost.
		if exact, _, err = c.grow(ctx, demands[:min(2, len(demands))], nil, &ample, share); err != nil {
			return sizes, err
		}
		demands = demands[:min(len(demands), max(leastChecked, checkedStates/ample.States()))]
		if exact, sizes.Levels, err = c.grow(ctx, demands, exact, &ample, share); err != nil {
			return sizes, err
		}
		found, err := c.solve(ctx, demands, sizes, false)
		if err != nil || worstMiss(found, exact) <= tolerance {
			return sizes, err
		}
		if share /= 4; share < tolerance/1e4 {
			return sizes, fmt.Errorf("the levels do not settle as the modes' sizes grow to %v", ample.Levels)
		}
		sizes.Decay, ample.Decay = sizes.Decay+1, ample.Decay+1
	}
}

// Larger returns a number of states that is clearly larger. A mode's states matter in turns, by their parity and
// their well, so the next one alone would prove nothing.
func Larger(levels int) int { return levels + max(2, (levels+3)/6) }

// grow enlarges ample until it is clearly more than the demands need. known holds their first outcomes at ample.
func (c *chooser) grow(ctx context.Context, demands []Demand, known []outcome, ample *Sizes, share float64) ([]outcome, []int, error) {
	count := slices.MaxFunc(demands, func(a, b Demand) int { return a.Count - b.Count }).Count
	for {
		for k := 0; ample.States() < count; k = (k + 1) % len(ample.Levels) {
			ample.Levels[k]++
			known = nil
		}
		if states := ample.States(); states > MaxStates || states*count > MaxBlock || slices.Max(ample.Levels) > MaxLevels {
			return nil, nil, fmt.Errorf("checking %d levels takes the modes' sizes to %v, past the limits of %d for one, %d for their product "+
				"and %d for that times the levels; check the values' sizes and units, ask for lower lines, or leave out a stiff mode", count, ample.Levels, MaxLevels, MaxStates, MaxBlock)
		}
		more, err := c.solve(ctx, demands[len(known):], *ample, true)
		if err != nil {
			return nil, nil, err
		}
		known = append(known, more...)
		needed, next := make([]int, len(ample.Levels)), slices.Clone(ample.Levels)
		for k, size := range ample.Levels {
			for _, o := range known {
				needed[k] = max(needed[k], 1, slices.IndexFunc(o.losses[k], func(loss float64) bool { return loss <= share }))
			}
			if needed[k] >= size-1 {
				next[k] = Larger(extrapolate(known, k, share))
			} else if Larger(needed[k]-1) > size+1 {
				next[k] = Larger(needed[k])
			}
		}
		if slices.Equal(next, ample.Levels) {
			return known, needed, nil
		}
		ample.Levels, known = next, nil
	}
}

// extrapolate guesses the states that a mode needs from how its losses fall, as far as half as many again.
func extrapolate(outcomes []outcome, k int, share float64) (needed int) {
	for _, o := range outcomes {
		losses := o.losses[k]
		size := len(losses) - 1
		from, to := max(size-4, 0), size-2
		further := float64(size)/2 + 2
		if rate := math.Log(losses[from]/losses[to]) / float64(to-from); rate > 0 {
			further = min(further, math.Log(losses[to]/share)/rate)
		}
		needed = max(needed, size-1, to+int(math.Ceil(max(further, 0))))
	}
	return needed
}

// firstGuess gives each mode the states that lie below the top level without any coupling, and a few more.
func (c *chooser) firstGuess(demand Demand, decay int) (Sizes, error) {
	periodic, extended, _, _ := c.Circuit.Variables()
	sizes := Sizes{Levels: slices.Repeat([]int{demand.Count + 1}, periodic+extended), Decay: 3}
	s := c.solver(0)
	if err := s.Prepare(demand.Values, sizes); err != nil {
		return sizes, err
	}
	all := make([]int, len(s.bases))
	for k := range all {
		all[k] = k
	}
	top := slices.Max(s.uncoupled(all, demand.Count))
	guess := Sizes{Decay: decay}
	for _, b := range s.bases {
		below := slices.IndexFunc(b.energies, func(energy float64) bool { return energy-b.energies[0] > top*(1+negligible) })
		if below < 0 {
			below = demand.Count
		}
		guess.Levels = append(guess.Levels, Larger(below+decay/4))
	}
	return guess, nil
}

func (c *chooser) solver(worker int) *Solver {
	for len(c.solvers) <= worker {
		c.solvers = append(c.solvers, c.Circuit.NewSolver())
	}
	return c.solvers[worker]
}

func (c *chooser) solve(ctx context.Context, demands []Demand, sizes Sizes, withLosses bool) ([]outcome, error) {
	outcomes := make([]outcome, len(demands))
	c.solver(parallel.Workers(len(demands)) - 1)
	return outcomes, parallel.For(ctx, len(demands), func(worker, i int) error {
		s := c.solvers[worker]
		if err := s.Prepare(demands[i].Values, sizes); err != nil {
			return err
		}
		energies, err := s.Solve(ctx, demands[i].Count, withLosses)
		if outcomes[i].energies = slices.Clone(energies); err == nil && withLosses {
			outcomes[i].losses = s.Losses()
		}
		return err
	})
}

// worstMiss is the largest error of a distance between two levels.
func worstMiss(found, exact []outcome) (worst float64) {
	for i, o := range found {
		low, high := math.Inf(1), math.Inf(-1)
		for level, energy := range o.energies {
			miss := energy - exact[i].energies[level]
			low, high = min(low, miss), max(high, miss)
		}
		worst = max(worst, high-low)
	}
	return worst
}
