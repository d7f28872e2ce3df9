package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/infer/verdict"
	"fluxtrace/physics"
)

// rankedSlices is how many of each scan's slices the readings are judged on, until the last few are compared on more.
const rankedSlices = 48

// A searcher holds what all the parts of a search share. Only its own goroutine changes it, between the parallel steps.
type searcher struct {
	*Problem
	scans []*survey.Scan // the most telling first
	// empty are the maps without a peak. They guide nothing, but count against a reading that has a line there.
	empty  []*survey.Scan
	budget budget
	// asked is the space of the model that was asked for. A resonator seldom moves a qubit's lines far, so most rounds
	// explore the qubit alone, which is quicker and has two dimensions fewer.
	asked, explored *space
	ranked          *survey.View
	tables          tables

	finalists []*finalist // of every model, best first
	descents  int
	rounds    int // that have begun
}

// Run searches. It returns a *verdict.ChanceError if nothing beats chance.
func Run(ctx context.Context, p *Problem) (*verdict.Result, error) {
	s, err := newSearcher(p)
	if err != nil {
		return nil, err
	}
	if err := s.searchUntil(ctx, s.satisfied); err != nil {
		return nil, err
	}
	if s.best(s.asked) == nil {
		return nil, errors.New("no circuit in these ranges could be solved")
	}
	if dressed := s.related(s.Circuit.Model.Traits().Dressed); dressed != nil {
		if err := s.try(ctx, s.best(s.asked), s.random(mostRounds, 0), modes{s, dressed, infer.Decisive}); err != nil {
			return nil, err
		}
	}
	return s.conclude(ctx)
}

func (s *searcher) searchUntil(ctx context.Context, enough func() bool) error {
	for s.rounds < mostRounds && !enough() {
		if err := s.round(ctx); err != nil {
			return err
		}
		s.logLeaders("searched", 1)
		if s.Progress != nil {
			s.Progress(s.rounds, mostRounds)
		}
	}
	return nil
}

func newSearcher(p *Problem) (*searcher, error) {
	if !Searchable(p.Circuit.Model) {
		return nil, fmt.Errorf("the %s model is too costly to search", p.Circuit.Model.Name())
	}
	lines, kept := p.Circuit.Shown(p.Lines), []physics.Line(nil)
	if p.KeepLines {
		kept = lines
	}
	s := &searcher{Problem: p}
	for _, c := range survey.Scans(p.Experiment, p.Maps, kept) {
		if !c.Empty {
			s.scans = append(s.scans, c)
		} else if p.Circuit.Ties().PerScan == nil {
			// With an offset of its own, such a scan could have missed any line.
			s.empty = append(s.empty, c)
		}
	}
	occupied := 0
	for _, c := range s.scans {
		for _, slice := range c.Slices {
			occupied += min(1, len(slice.Peaks))
		}
	}
	if occupied <= survey.Few || s.scans[0].Span == 0 {
		return nil, fmt.Errorf("no line: there are peaks at only %d biases, too few to tell one from chance", occupied)
	}
	// A line tells the more, the further it moves beyond its errors.
	telling := func(c *survey.Scan) float64 {
		if len(c.Slices) == 1 {
			return 0
		}
		return float64(1+c.Count(survey.IsMoving)) * math.Log1p(c.Spread/c.Finest) * math.Sqrt(c.Spread)
	}
	slices.SortStableFunc(s.scans, func(a, b *survey.Scan) int { return cmp.Compare(telling(b), telling(a)) })
	s.asked = s.newSpace(s.Setup, judge.NewCatalogue(s.Circuit.Model, lines))
	s.explored = s.asked
	plain := s.related(s.Circuit.Model.Traits().Plain)
	if plain != nil && !Narrow(s.scans[0].Band.Low, s.scans[0].Band.High) {
		s.explored = plain
	}
	s.ranked, s.tables = s.view(rankedSlices), tables{searcher: s}
	return s, nil
}

// related returns the space of the same qubit with its resonator or without, or nil where the lines cannot carry over.
func (s *searcher) related(model physics.Model) *space {
	if model == nil || s.asked.Levels == 0 || s.KeepLines {
		return nil
	}
	return s.newSpace(remodelled(s.Setup, model), s.asked.Catalogue)
}

// view has at most so many slices of each scan.
func (s *searcher) view(most int) *survey.View {
	var samples []*survey.Sample
	for _, c := range slices.Concat(s.scans, s.empty) {
		samples = append(samples, c.Draw(c.Only(survey.Any), most, 0.5))
	}
	return survey.NewView(samples...)
}

// random gives each piece of work a stream of its own, so that it does not matter which core takes it.
func (s *searcher) random(round, piece int) *rand.Rand {
	return rand.New(rand.NewPCG(s.Seed*0x9e3779b97f4a7c15+uint64(round), uint64(piece)))
}

// round screens new circuits, and gives the leaders their chance to explain more.
func (s *searcher) round(ctx context.Context) error {
	round, random := s.rounds, s.random(s.rounds, 0)
	s.rounds++
	s.tables.round, s.tables.space = round, s.explored
	if round%survey.Few == 2 && round > survey.Few {
		s.tables.space = s.asked
	}
	if err := s.try(ctx, nil, random, &s.tables); err != nil {
		return err
	}
	if s.explored != s.asked {
		if err := s.improve(ctx, s.explored, random); err != nil {
			return err
		}
		if err := s.addResonator(ctx, random); err != nil {
			return err
		}
	}
	return s.improve(ctx, s.asked, random)
}

// improve tries each repair on a model's leaders, for as long as that brings new leaders.
func (s *searcher) improve(ctx context.Context, sp *space, random *rand.Rand) error {
	for turn := range survey.Turns {
		var starts []start
		for k, f := range s.leaders(sp) {
			// Once the leaders have had their chance, only the best goes on.
			if f.improved || f.spent() || k > 0 && turn > 1+f.Jumps() {
				continue
			}
			f.improved = true
			proposers := []proposer{captures{s}, gains{s}, renamings{s}, partings{s}, wanderings{s}}
			if k == 0 {
				proposers = append(proposers, mirrorings{s}, swaps{s}, reframings{s})
				proposers = append(proposers, relocations{s}, valleys{s})
			}
			if k == 0 || f.Jumps() > 0 {
				proposers = append(proposers, cuts{s})
			}
			own, err := s.propose(ctx, f, random, proposers)
			if err != nil {
				return err
			}
			starts = append(starts, own...)
		}
		if starts == nil {
			break
		}
		if err := s.admit(ctx, starts); err != nil {
			return err
		}
	}
	return nil
}

// addResonator tries the leaders that lack the resonator with one, unless a reading like theirs has been.
func (s *searcher) addResonator(ctx context.Context, random *rand.Rand) error {
	leaders := s.leaders(s.explored)
	for _, f := range leaders[:min(len(leaders), 2)] {
		if slices.ContainsFunc(s.finalists, func(other *finalist) bool { return other.dressed && f.Agrees(other.Reading) }) {
			continue
		}
		f.dressed = true
		if err := s.try(ctx, f, random, modes{s, s.asked, math.Inf(-1)}); err != nil {
			return err
		}
	}
	return nil
}

// satisfied says whether to stop: the sooner, the more the best reading follows and the less it leaves.
func (s *searcher) satisfied() bool {
	best, rounds := s.best(s.asked), s.rounds
	if best == nil {
		return false
	}
	if rounds >= 2 && s.budget.exhausted() {
		return true
	}
	misfit, tolerance := best.Misfit()
	if misfit > tolerance || best.Score() < infer.Decisive || !verdict.Confirmed(best.Reading, s.arrivals(best)) {
		// Peaks that form no line at all are not worth a long search.
		lined := func(c *survey.Scan) bool { return c.Count(survey.IsMoving) > 0 || !c.Mapped }
		return rounds > survey.Few && best.Score() < infer.Decisive && !slices.ContainsFunc(s.scans, lined)
	}
	// What a reading with few lines leaves may well be the true lines. And if it needs wander, or misses its
	// peaks in stretches, it may have misread them.
	least, patience := 2.0, 2.0*mostRounds
	if best.Rich() {
		// A dense comb of lines is near everything, but does not show as it predicts.
		least, patience = 0.5+float64(2*max(0, best.Surprises()-1)), mostRounds/2
		// One start vouches for little where the further lines are only just beyond chance.
		if s.arrivals(best) < 2 {
			least = max(least, survey.Many/best.Richness())
		}
	} else if best.Circuit.Ties().Wander != nil || best.Strays(0) || s.tables.wholePeriods(best) != nil {
		least = survey.Many
	}
	// Where one naming has many minima, a better one may be as narrow as the others are wide.
	if !best.Rich() {
		least += float64(2 * s.poorerMinima(best))
	}
	return float64(rounds) >= least+patience*best.Unexplained() || min(rounds, s.arrivals(best)) >= mostRounds/2
}

// confirmed reports whether further rounds could not earn the best reading more trust.
func (s *searcher) confirmed() bool {
	best := s.best(s.asked)
	return s.budget.exhausted() || best.Score() < infer.Decisive || verdict.Confirmed(best.Reading, s.arrivals(best))
}

// logLeaders shows the judge's terms for the best few readings that differ.
func (s *searcher) logLeaders(step string, most int) {
	if !s.Log.Debug().Enabled() {
		return
	}
	var shown []*finalist
	for _, f := range s.finalists {
		if len(shown) == most || slices.ContainsFunc(shown, f.isLike) {
			continue
		}
		shown = append(shown, f)
		s.Log.Debug().Str("model", f.Circuit.Model.Name()).Str("values", f.FreeText(f.Values)).Str("lines", f.LinesText()).
			Stringer("evidence", f.Evidence).Int("arrivals", s.arrivals(f)).Str("by", f.proposer).Msg(step)
	}
}
