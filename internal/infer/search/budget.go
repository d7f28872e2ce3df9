package search

import (
	"sync/atomic"

	"fluxtrace/physics"
)

const (
	// A search has mostRounds, and may spend roundOperations on each. It never reads the clock, so that its result
	// does not depend on the machine.
	mostRounds      = 24
	roundOperations = 2e9
	// An iterative solver takes about so many operations for each state of the basis, and a dense one their number
	// squared.
	iterativeOperations = 4000
)

// A budget counts the operations of all the solves of a search. Sums of integers are the same in any order.
type budget struct{ spent atomic.Int64 }

func (b *budget) charge(t physics.Truncation, places int) { b.spent.Add(int64(places) * operations(t)) }

func (b *budget) exhausted() bool { return b.spent.Load() > mostRounds*roundOperations }

// operations is about the cost of one solve at one place, from the sizes of its matrices.
func operations(t physics.Truncation) (sum int64) {
	lattice, modes := 1, 1
	for _, reach := range t.Charge {
		lattice *= 2*reach + 1
	}
	for _, levels := range t.Modes {
		modes *= levels
	}
	for _, states := range []int{lattice, modes, t.Basis, t.QubitLevels * t.Fock} {
		sum += int64(states * min(states*states, iterativeOperations))
	}
	return sum
}
