package lumped

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"fluxtrace/internal/parallel"
)

// Limits on the sizes. They bound one solver's memory to about 400 MB.
const (
	MaxLevels = 300
	MaxStates = 300_000
	// MaxBlock bounds the states times the levels that are found among them.
	MaxBlock = 4_000_000
)

var errSlips = errors.New("with arrays: true, the slips that are left out may matter")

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
	// arrays is as in Sizes, and slips is the error that may come of it.
	arrays bool
	slips  float64
}

// What one solve gave.
type outcome struct {
	energies []float64
	losses   [][]float64
}

// Choose returns small sizes at which the distances between the demanded levels are right to tolerance. It solves in
// a basis that is clearly larger than needed, reads from the vectors what each mode can spare, and checks that.
// It takes arrays not to slip wherever that is good enough.
func (c *Circuit) Choose(ctx context.Context, demands []Demand, tolerance float64) (Sizes, error) {
	n, err := c.network(demands[0].Values)
	if err != nil {
		return Sizes{}, err
	}
	if len(n.deepArrays()) > 0 {
		sizes, err := c.ChooseAs(ctx, demands, tolerance, true)
		if err == nil || ctx.Err() != nil {
			return sizes, err
		}
	}
	return c.ChooseAs(ctx, demands, tolerance, false)
}

// ChooseAs is Choose for sizes whose Arrays is given.
func (c *Circuit) ChooseAs(ctx context.Context, demands []Demand, tolerance float64, arrays bool) (Sizes, error) {
	chooser := chooser{Circuit: c, arrays: arrays, slips: tolerance / 2}
	sizes, err := chooser.choose(ctx, demands, tolerance)
	for _, s := range chooser.solvers {
		idle.Put(s)
	}
	return sizes, err
}

func (c *chooser) choose(ctx context.Context, demands []Demand, tolerance float64) (Sizes, error) {
	sizes := Sizes{Decay: DecayFor(tolerance), Arrays: c.arrays}
	ample, err := c.firstGuess(demands[0], sizes.Decay+1)
	if err != nil {
		return sizes, err
	}
	share := tolerance / float64(len(ample.Levels))
	var unchecked []Demand
	for {
		var exact []outcome
		// The first two demands find most of the growth at little cost.
		if exact, _, err = c.grow(ctx, demands[:min(2, len(demands))], nil, &ample, share); err != nil {
			return sizes, err
		}
		checked := min(len(demands), max(leastChecked, checkedStates/ample.States()))
		demands, unchecked = demands[:checked], slices.Concat(unchecked, demands[checked:])
		if exact, sizes.Levels, err = c.grow(ctx, demands, exact, &ample, share); err != nil {
			return sizes, err
		}
		found, err := c.solve(ctx, demands, sizes, false)
		if err != nil {
			return sizes, err
		}
		if worstMiss(found, exact) <= tolerance {
			return sizes, c.makeRoom(ctx, &sizes, exact, unchecked)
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
		// An array's modes need few states, unless those reach over its barriers.
		if c.arrays && slices.Max(ample.Levels) > 3*count+20 {
			return nil, nil, errSlips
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
	top, err := c.uncoupledTop(c.solver(0), demand, func(mode) bool { return true })
	if err != nil {
		return Sizes{}, err
	}
	guess := Sizes{Decay: decay, Arrays: c.arrays}
	for _, b := range c.solver(0).bases {
		guess.Levels = append(guess.Levels, Larger(min(b.below(top), demand.Count)+decay/4))
	}
	return guess, nil
}

// uncoupledTop returns a demand's top level among some of the modes, without any coupling. It leaves the modes' bases
// in the solver.
func (c *chooser) uncoupledTop(s *Solver, demand Demand, among func(mode) bool) (float64, error) {
	periodic, extended, _, _ := c.Circuit.Variables()
	sizes := Sizes{Levels: slices.Repeat([]int{demand.Count + 1}, periodic+extended), Decay: 3, Arrays: c.arrays}
	if err := s.Prepare(demand.Values, sizes); err != nil {
		return 0, err
	}
	var modes []int
	for k, m := range s.frame.modes {
		if among(m) {
			modes = append(modes, k)
		}
	}
	return slices.Max(s.uncoupled(modes, demand.Count)), nil
}

// makeRoom adds the states that may be among the levels of the demands that were not solved. A mode that no junction
// ties to another keeps few states beyond those that the solved levels hold, so one more would be missed without a
// sign. The top level lies no higher than among such modes alone, and is taken to lie no higher than twice any that was
// solved.
func (c *chooser) makeRoom(ctx context.Context, sizes *Sizes, solved []outcome, unsolved []Demand) error {
	isLone, highest := func(m mode) bool { return len(m.tied) == 0 }, 0.0
	if !slices.ContainsFunc(c.solver(0).frame.modes, isLone) {
		return nil
	}
	for _, o := range solved {
		highest = max(highest, slices.Max(o.energies)-o.energies[0])
	}
	var growing sync.Mutex
	return c.each(ctx, len(unsolved), func(s *Solver, i int) error {
		top, err := c.uncoupledTop(s, unsolved[i], isLone)
		if err != nil {
			return err
		}
		growing.Lock()
		defer growing.Unlock()
		for k, m := range s.frame.modes {
			if isLone(m) {
				sizes.Levels[k] = max(sizes.Levels[k], s.bases[k].below(min(top, 2*highest)))
			}
		}
		return nil
	})
}

func (c *chooser) solver(worker int) *Solver {
	for len(c.solvers) <= worker {
		c.solvers = append(c.solvers, c.Circuit.NewSolver())
	}
	return c.solvers[worker]
}

// each shares some pieces of work among the solvers.
func (c *chooser) each(ctx context.Context, pieces int, do func(s *Solver, piece int) error) error {
	c.solver(parallel.Workers(pieces) - 1)
	return parallel.For(ctx, pieces, func(worker, piece int) error { return do(c.solvers[worker], piece) })
}

func (c *chooser) solve(ctx context.Context, demands []Demand, sizes Sizes, withLosses bool) ([]outcome, error) {
	outcomes := make([]outcome, len(demands))
	return outcomes, c.each(ctx, len(demands), func(s *Solver, i int) error {
		if err := s.Prepare(demands[i].Values, sizes); err != nil {
			return err
		}
		energies, err := s.Solve(ctx, demands[i].Count, withLosses)
		if err != nil {
			return err
		}
		if s.slipError() > c.slips {
			return errSlips
		}
		outcomes[i].energies = slices.Clone(energies)
		if withLosses {
			outcomes[i].losses = s.Losses()
		}
		return nil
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
