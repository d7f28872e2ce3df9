package physics

import (
	"cmp"
	"context"
	"errors"
	"slices"
)

var errNoNearLevel = errors.New("no low level is clearly the nearest to a bare state of the lines; count levels by energy, as in 0->1")

// A match pairs a bare state with a dressed level.
type match struct {
	bare, level int
	overlap     float64
}

// matchStates pairs the bare states with the levels found, one to one: the largest overlap first, then the largest
// among what is left, and so on. overlap gives the probability of a bare state in a level. The result is by level.
func matchStates(states, levels int, overlap func(bare, level int) float64) []match {
	matches, taken := make([]match, levels), make([]bool, states)
	var open []match
	for level := range levels {
		// An overlap above a half is the largest of both its level and its bare state.
		matches[level].bare = -1
		for bare := range states {
			if m := (match{bare, level, overlap(bare, level)}); m.overlap > 0.5 {
				matches[level], taken[bare] = m, true
			}
		}
	}
	for level := range levels {
		for bare := 0; bare < states && matches[level].bare < 0; bare++ {
			if !taken[bare] {
				open = append(open, match{bare, level, overlap(bare, level)})
			}
		}
	}
	slices.SortStableFunc(open, func(a, b match) int { return cmp.Compare(b.overlap, a.overlap) })
	for _, m := range open {
		if matches[m.level].bare < 0 && !taken[m.bare] {
			matches[m.level], taken[m.bare] = m, true
		}
	}
	return matches
}

func (d *dressed) overlap(bare, level int) float64 {
	amplitude := d.vectors.At(bare, level)
	return amplitude * amplitude
}

// named returns the level that a bare state names. It reports false if that could be a level not yet found.
func (d *dressed) named(label Level) (match, bool) {
	return matchState(label.Photons*len(d.qubit.energies)+label.Qubit, d.size(), len(d.energies), d.overlap)
}

// matchState is matchStates for one bare state. It reports false if its level could be one not yet found.
func matchState(bare, states, levels int, overlap func(bare, level int) float64) (match, bool) {
	left := 1.0
	for level := range levels {
		own := overlap(bare, level)
		if own > 0.5 {
			return match{bare, level, own}, true
		}
		left -= own
	}
	for _, m := range matchStates(states, levels, overlap) {
		if m.bare == bare {
			return m, m.overlap >= left
		}
	}
	return match{}, false
}

// labelStates names the lowest count levels of so many qubit levels and photons.
func labelStates(levels, fock, count int, overlap func(bare, level int) float64) (labels []Level, overlaps []float64) {
	for _, m := range matchStates(levels*fock, count, overlap) {
		labels = append(labels, Level{Bare: true, Qubit: m.bare % levels, Photons: m.bare / levels})
		overlaps = append(overlaps, m.overlap)
	}
	return labels, overlaps
}

// rankState counts the bare states up to the energy of one of them.
func rankState(levels, fock int, bare Level, energy func(level, photons int) float64) (count int) {
	limit := energy(bare.Qubit, bare.Photons)
	for n := range fock {
		for i := range levels {
			if energy(i, n) <= limit {
				count++
			}
		}
	}
	return count
}

// solveFor finds enough dressed levels for the probes in group.
func (w *worker) solveFor(ctx context.Context, probes []Probe, group []int, vectors bool) error {
	count := 1
	for _, i := range group {
		for _, level := range []Level{probes[i].Line.From, probes[i].Line.To} {
			if count = max(count, level.Index+1); level.Bare {
				count, vectors = max(count, rankState(len(w.qubit.energies), w.fock, level, w.bareEnergy)+2), true
			}
		}
	}
	unsure := func(level Level) bool {
		if !level.Bare {
			return false
		}
		_, sure := w.named(level)
		return !sure
	}
	for most := min(2*count+60, 2*maxLevel); ; count *= 2 {
		// In a large space, looking ever further would take minutes, to name a level that is like no bare state.
		if count > most && w.size() > 500 {
			return errNoNearLevel
		}
		if err := w.solve(ctx, min(count, w.size()), vectors); err != nil {
			return err
		}
		if count >= w.size() || !slices.ContainsFunc(group, func(i int) bool {
			return unsure(probes[i].Line.From) || unsure(probes[i].Line.To)
		}) {
			return nil
		}
	}
}

// find returns a level's place among the energies.
func (w *worker) find(level Level) match {
	if !level.Bare {
		return match{level: level.Index, overlap: 1}
	}
	m, _ := w.named(level)
	return m
}
