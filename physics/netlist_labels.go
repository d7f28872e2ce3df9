package physics

import (
	"context"
	"slices"
)

// modeLabels compare the levels at one site with the bare states of the named modes.
type modeLabels struct {
	states  int // of the whole basis
	groups  [][]int
	counts  []int // of each group's bare states
	overlap func(bare, level int) float64
}

// levelsFor guesses how many levels reach to some bare states.
func (w *modeWorker) levelsFor(bare map[Level][]int) (count int, err error) {
	if w.groups, err = w.system.Groups(w.solver.Modes()); err != nil {
		return 0, err
	}
	for _, quanta := range bare {
		count = max(count, w.solver.Rank(w.groups, quanta, maxLevel)+2)
	}
	return count, nil
}

// solveFor finds at least count levels, and as many as it takes to be sure of the bare states'.
func (w *modeWorker) solveFor(ctx context.Context, count int, bare map[Level][]int, vectors bool) (err error) {
	if len(bare) == 0 {
		w.energies, err = w.solver.Solve(ctx, count, vectors)
		return err
	}
	least, err := w.levelsFor(bare)
	if err != nil {
		return err
	}
	for count = max(count, least); ; count *= 2 {
		if count > 2*maxLevel && count < w.states {
			return errNoNearLevel
		}
		if w.energies, err = w.solver.Solve(ctx, min(count, w.states), true); err != nil {
			return err
		}
		if err := w.compare(ctx); err != nil {
			return err
		}
		sure := true
		for _, quanta := range bare {
			if w.bareIndex(quanta) < 0 {
				return errNoNearLevel
			}
			_, found := w.named(quanta)
			sure = sure && found
		}
		if sure || count >= w.states {
			return nil
		}
	}
}

func (w *modeWorker) compare(ctx context.Context) (err error) {
	w.energies = slices.Clone(w.energies)
	w.counts, w.overlap, err = w.solver.Overlaps(ctx, w.groups, len(w.energies))
	return err
}

func (l *modeLabels) bareStates() int {
	states := 1
	for _, count := range l.counts {
		states *= count
	}
	return states
}

// bareIndex is -1 for a state that the groups lack.
func (l *modeLabels) bareIndex(quanta []int) (index int) {
	for g, count := range l.counts {
		if quanta[g] >= count {
			return -1
		}
		index = index*count + quanta[g]
	}
	return index
}

func (w *modeWorker) named(quanta []int) (match, bool) {
	return matchState(w.bareIndex(quanta), w.bareStates(), len(w.energies), w.overlap)
}

// find returns a level's place among the energies.
func (w *modeWorker) find(level Level, bare map[Level][]int) match {
	if !level.Bare {
		return match{level: level.Index, overlap: 1}
	}
	m, _ := w.named(bare[level])
	return m
}

// label names the levels that were found, if the netlist's names each stand for a mode.
func (w *modeWorker) label(ctx context.Context, s *Spectrum) error {
	if len(w.system.Netlist.Modes) == 0 {
		return nil
	}
	groups, unfit := w.system.Groups(w.solver.Modes())
	if w.groups = groups; unfit != nil {
		return nil
	}
	if err := w.compare(ctx); err != nil {
		return err
	}
	quanta := make([]int, len(w.counts))
	for _, m := range matchStates(w.bareStates(), len(w.energies), w.overlap) {
		for g, rest := len(quanta)-1, m.bare; g >= 0; g-- {
			quanta[g], rest = rest%w.counts[g], rest/w.counts[g]
		}
		s.Labels, s.Overlaps = append(s.Labels, bareLevel(w.system.Label(quanta))), append(s.Overlaps, m.overlap)
	}
	return nil
}
