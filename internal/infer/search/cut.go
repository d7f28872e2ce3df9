package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// cuts frees the flux where the peaks show a jump: a track that is left ends there, or their distance from the lines
// changes at once. A circuit can bend to make up for a jump, and sliding its lines as they are then misses it.
type cuts struct{ *searcher }

func (p cuts) propose(ctx context.Context, f *finalist, random *rand.Rand) (starts []start, _ error) {
	for part, sample := range f.View.Samples {
		c, leaves := sample.Scan, f.LeftShare(sample) > judge.Little
		if !p.Wander || len(c.Slices) > 2*survey.MostSlices || !leaves && !f.Strays(part) {
			continue
		}
		whole, err := f.on(ctx, survey.NewView(c.SampleOf(c.Slices)))
		if err != nil {
			return nil, err
		}
		places := []int{sharpestStep(whole.Reading)}
		left := whole.LongestLeft(whole.View.Samples[0])
		if leaves && left.Length >= 2*survey.Few {
			places = append(places, left.First, left.Last+1)
		} else if places[0] == 0 && left.Length >= survey.Few {
			// A jump at a sweet spot makes no step, but the lines there no longer meet their peaks.
			places = append(places, (left.First+left.Last+1)/2)
		}
		for _, place := range slices.Compact(slices.Sorted(slices.Values(places))) {
			if place == 0 || place == len(c.Slices) {
				continue
			}
			jump := infer.WanderTerm{
				Wander: physics.Wander{Scan: c.Number, From: (c.Slices[place-1].Bias + c.Slices[place].Bias) / 2},
				Prior:  infer.UsualJump * infer.WanderReach(f.Circuit, f.Values, c.Number, c.Span),
			}
			if !slices.Contains(f.Circuit.Ties().Wander, jump.Wander) {
				starts = append(starts, p.cut(f, part, jump, rand.New(rand.NewPCG(random.Uint64(), 0))))
			}
		}
	}
	return starts, nil
}

// cut gives a finalist a jump in place of the scan's bends, and captures what that brings within reach.
func (p cuts) cut(f *finalist, part int, jump infer.WanderTerm, random *rand.Rand) start {
	terms := slices.DeleteFunc(f.WanderTerms(), bendOf(jump.Scan))
	free := p.wandering(f, f.Values, append(terms, jump))
	free.then = func(freed *finalist) *start { return freed.bestCapture(part, random) }
	return free
}

// sharpestStep returns the slice of a one-scan reading at which the peaks' distances from their lines change most, or
// 0 if that is within their tolerance. The step must last for two peaks on either side, or any stray would make one.
func sharpestStep(r *judge.Reading) (place int) {
	type miss struct {
		slice               int
		distance, tolerance float64
	}
	along := make([][]miss, len(r.Lines))
	for i, slice := range r.View.Samples[0].Slices {
		for _, p := range slice.Peaks {
			if row, known := r.Labels[p]; known {
				along[row%len(along)] = append(along[row%len(along)], miss{i, p.Frequency - r.Frequency[row], p.Tolerance()})
			}
		}
	}
	most := 0.0
	for _, m := range along {
		rise := func(k int) float64 { return math.Abs(m[k].distance - m[k-1].distance) }
		for k := 2; k+1 < len(m); k++ {
			if step := rise(k) - rise(k-1) - rise(k+1); step > max(most, m[k].tolerance) {
				place, most = (m[k-1].slice+m[k].slice+1)/2, step
			}
		}
	}
	return place
}
