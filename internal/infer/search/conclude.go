package search

import (
	"cmp"
	"context"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/infer/verdict"
)

// conclude hands the judged readings to the verdict.
func (s *searcher) conclude(ctx context.Context) (*verdict.Result, error) {
	s.dropSmallJumps()
	if err := s.playOff(ctx); err != nil {
		return nil, err
	}
	// On more of the data a reading may no longer speak for itself.
	if err := s.searchUntil(ctx, s.confirmed); err != nil {
		return nil, err
	}
	s.logLeaders("judged", survey.Few+1)
	found := verdict.Findings{Experiment: s.Experiment, Scans: s.scans, KeepLines: s.KeepLines, Starts: s.descents}
	for _, f := range s.finalists {
		found.Readings = append(found.Readings, s.published(f))
	}
	taken, err := found.Take(s.Reading)
	if err != nil {
		return nil, err
	}
	f := s.finalists[taken]
	found.Arrivals = s.arrivals(f)
	var samples []*survey.Sample
	for _, c := range slices.Concat(s.scans, s.empty) {
		samples = append(samples, c.SampleOf(c.Slices))
	}
	if f, err = f.on(ctx, survey.NewView(samples...)); err != nil {
		return nil, err
	}
	found.Whole = f.Sure()
	return found.Decide(ctx)
}

// playOff judges the best few again on more of the data if they are anywhere near, so that no sample of it decides.
func (s *searcher) playOff(ctx context.Context) error {
	best := s.best(s.asked)
	var contenders []*finalist
	for _, f := range s.finalists {
		if f != best && f.sameModel(s.asked) && best.Score()-f.Score() < survey.Sigmas*infer.Decisive {
			contenders = append(contenders, f)
		}
	}
	wider := s.view(survey.MostSlices)
	if contenders == nil || len(wider.Places) == len(s.ranked.Places) {
		return nil
	}
	// Beside the nearest in evidence, the farthest in values say most about what is left open.
	far := func(f *finalist) float64 { return s.asked.apart(best.Values, f.Values) }
	rest := contenders[min(len(contenders), 2):]
	slices.SortStableFunc(rest, func(a, b *finalist) int { return cmp.Compare(far(b), far(a)) })
	contenders = append(contenders[:min(len(contenders), survey.Many)], best)
	if k := slices.IndexFunc(s.finalists, func(f *finalist) bool { return !f.sameModel(s.asked) }); k >= 0 {
		contenders = append(contenders, s.finalists[k])
	}
	var starts []start
	for _, f := range contenders {
		starts = append(starts, start{space: f.at.space, values: f.Values, match: f.Match, near: true,
			lineage: lineage{origins: s.originsOf(f), proposer: f.proposer}})
	}
	before := s.finalists
	s.finalists, s.ranked = nil, wider
	err := s.admit(ctx, starts)
	if s.best(s.asked) == nil {
		s.finalists = before
	}
	return err
}

// published returns a finalist's reading as a fit needs it: under the usual names, with its anchors near the middle of
// the sweep, and with bounds on what was left to the search.
func (s *searcher) published(f *finalist) *judge.Reading {
	sp, r := f.at.space, *f.Reading
	r.Values = slices.Clone(sp.UsuallyNamed(f.Values))
	if frames := sp.newFramer(s.scans[0], nil); frames != nil {
		moved := slices.Clone(r.Values)
		frames.recentre(moved)
		shift := moved[frames.Offset] - r.Values[frames.Offset]
		for _, a := range sp.axes {
			if a.spec.Role == frames.offset.spec.Role {
				r.Values[a.index] = a.clamp(r.Values[a.index] + shift)
			}
		}
	}
	r.Given = sp.fenced(r.Values)
	return &r
}
