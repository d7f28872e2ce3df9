package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

// A circuit can bend to make up for a jump, and sliding its lines as they are then misses the jump. But the peaks show where it
// is: a track that is left ends there, or their distance from the lines changes at once. A cut frees the flux at such a place.

// cuts proposes those places in each scan where a finalist leaves many peaks, or misses them in stretches.
func (s *searcher) cuts(ctx context.Context, f *finalist, random *rand.Rand) (proposals []proposal, err error) {
	for part, sample := range f.view.samples {
		c := sample.scan
		leaves := leftShare(sample.slices, f.assigned, faintPeaks(f.ghosts)) > littleLeft
		if !s.Wander || len(c.slices) > 2*mostRanked || !leaves && !f.strays(part) {
			continue
		}
		whole := c.sampleOf(c.slices)
		assigned, frequency, err := f.labelsOn(ctx, newView(whole))
		if err != nil {
			return nil, ctx.Err()
		}
		places := []int{sharpestStep(whole, len(f.lines), assigned, frequency)}
		if left := longestLeft(whole, assigned, nil); leaves && left.length >= 2*spareMatches {
			places = append(places, left.first, left.last+1)
		}
		for _, place := range slices.Compact(slices.Sorted(slices.Values(places))) {
			if place == 0 || place == len(c.slices) {
				continue
			}
			jump := infer.WanderTerm{
				Wander: physics.Wander{Scan: c.number, From: (c.slices[place-1].bias + c.slices[place].bias) / 2},
				Prior:  infer.UsualJump * infer.WanderReach(f.space.Circuit, f.values, c.number, c.span),
			}
			if own := rand.New(rand.NewPCG(random.Uint64(), 0)); !slices.Contains(f.space.Circuit.Ties().Wander, jump.Wander) {
				proposals = append(proposals, func(ctx context.Context) (*finalist, error) { return s.cut(ctx, f, part, jump, own) })
			}
		}
	}
	return proposals, nil
}

// sharpestStep returns the slice at which the peaks' distances from their lines change most, or 0 if that is within their
// tolerance. The step must last for two peaks on either side, or any stray would make one.
func sharpestStep(s *sample, lines int, assigned map[*peak]int, frequency []float64) (place int) {
	type miss struct {
		slice               int
		distance, tolerance float64
	}
	along := make([][]miss, lines)
	for i, slice := range s.slices {
		for _, p := range slice.peaks {
			if row, known := assigned[p]; known {
				along[row%lines] = append(along[row%lines], miss{i, p.frequency - frequency[row], p.tolerance()})
			}
		}
	}
	most := 0.0
	for _, m := range along {
		for k := 2; k+1 < len(m); k++ {
			before, after := m[k-1], m[k]
			step := math.Abs(after.distance-before.distance) - math.Abs(before.distance-m[k-2].distance) - math.Abs(m[k+1].distance-after.distance)
			if step > max(most, after.tolerance) {
				place, most = (before.slice+after.slice+1)/2, step
			}
		}
	}
	return place
}

// cut gives a finalist a jump in place of the scan's bends, and captures what that brings within reach.
func (s *searcher) cut(ctx context.Context, f *finalist, part int, jump infer.WanderTerm, random *rand.Rand) (*finalist, error) {
	terms := slices.DeleteFunc(f.wanderTerms(), func(term infer.WanderTerm) bool { return term.Scan == jump.Scan && term.Degree > 0 })
	free, err := s.wandering(ctx, f, f.values, append(terms, jump))
	if err != nil {
		return nil, err
	}
	if best := free.bestCaptures(free.atLeftovers(part), random, 1); best != nil {
		return s.carryOut(ctx, free, best[0])
	}
	return free, nil
}
