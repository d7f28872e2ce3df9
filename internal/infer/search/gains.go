package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// gains seeks the crosstalk of each control whose scan a reading does not explain. It may be a thousandth of the
// largest gain or all of it, so every size is tried, with both signs.
type gains struct{ *searcher }

func (p gains) propose(ctx context.Context, f *finalist, _ *rand.Rand) ([]start, error) {
	sp, values, m := f.at.space, f.Values, f.On(f.View)
	for part, sample := range f.View.Samples {
		if len(f.leftovers(sample)) < len(sample.Slices)/2 {
			continue
		}
		for _, a := range p.crossGains(sp) {
			if !sp.sweeps(sample.Number, a) {
				continue
			}
			var err error
			if values, err = p.likeliestGain(ctx, f, values, a, sample); err != nil {
				return nil, err
			}
			m.Parts[part] = sp.NewMatch(f.View, judge.Widest/2).Parts[part]
		}
	}
	if slices.Equal(values, f.Values) {
		return nil, nil
	}
	return []start{{space: sp, values: values, match: m}}, nil
}

func (p gains) likeliestGain(ctx context.Context, f *finalist, values []float64, a *axis,
	of *survey.Sample) ([]float64, error) {
	sp, few := f.at.space, survey.NewView(of.Draw(of.Slices, survey.Many, 0.5))
	solver, err := sp.newSolver(f.truncation)
	if err != nil {
		return nil, err
	}
	largest := max(math.Abs(a.at(0)), math.Abs(a.at(1)))
	best, most := values, math.Inf(-1)
	for _, size := range floats.LogSpan(make([]float64, roughSlices), leastStep*largest, largest) {
		for _, gain := range []float64{size, -size} {
			if a.clamp(gain) != gain {
				continue
			}
			tried := state{values: p.withGain(sp, values, a, gain)}
			sp.budget.charge(f.truncation, len(few.Places))
			if tried.Frequency, tried.Sights, err = sp.Look(ctx, solver, tried.values, few); err != nil {
				return nil, err
			}
			tried.Slope = make([]float64, len(tried.Frequency))
			m := sp.NewMatch(few, judge.Widest)
			if score := m.Weigh(tried.Curves, false) + m.LinePrior(); score > most {
				best, most = tried.values, score
			}
		}
	}
	return best, nil
}

// crossGains returns the free gains of the controls that the most telling scan does not sweep.
func (s *searcher) crossGains(sp *space) (axes []*axis) {
	for _, a := range sp.axes {
		if a.spec.Role == physics.RoleGain && !sp.sweeps(s.scans[0].Number, a) {
			axes = append(axes, a)
		}
	}
	return axes
}

// withGain returns values with another gain, and with the offset that leaves the most telling scan as it was.
func (s *searcher) withGain(sp *space, values []float64, gain *axis, value float64) []float64 {
	tie, offset := sp.Circuit.Ties(), &sp.all[sp.Circuit.Index(gain.spec.Drives)]
	held := tie.Scans[s.scans[0].Number][slices.Index(tie.Controls, gain.spec.Control)].Offset
	moved := slices.Clone(values)
	moved[gain.index] = value
	moved[offset.index] = offset.clamp(values[offset.index] - (value-values[gain.index])*held)
	return moved
}
