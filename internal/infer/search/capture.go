package search

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
)

const (
	captureTries = 64
	// captureWidth is the kernel's width, as a share of a scan's spread, at which a repair is first weighed.
	captureWidth = 1.0 / 60
	// A flat prior reaches further than the Gaussian of its volume: its variance counts so many times.
	looser = 4
)

// captures spends what a reading leaves open on laying a line through a few of the peaks that are left, and sees what
// else then falls into place: a transmon's EC beside one line, a resonator that only another scan shows, or that
// scan's own flux offset.
type captures struct{ *searcher }

func (captures) propose(_ context.Context, f *finalist, random *rand.Rand) (starts []start, _ error) {
	for part := range f.View.Samples {
		starts = append(starts, f.bestCaptures(part, random, survey.Few)...)
	}
	return starts, nil
}

// A capture is a step that lays one line through some peaks.
type capture struct {
	pins []judge.Pair
	step []float64
	gain float64
}

// bestCaptures returns those in one scan that differ and gain most.
func (f *finalist) bestCaptures(part int, random *rand.Rand, most int) (starts []start) {
	held, left := f.firmPairs(), f.leftovers(f.View.Samples[part])
	covariance := judge.Covariance(f.at.information(held))
	if len(left) < survey.Few || covariance == nil {
		return nil
	}
	score := func(at state) float64 { return weighBroadly(f.loosened(part), at) + at.space.logPrior(at.values) }
	before := score(f.at)
	var found, chosen []capture
	for range captureTries {
		if c := f.tryCapture(left, covariance, random); c.pins != nil {
			c.gain = score(f.at.shifted(c.step)) - before
			found = append(found, c)
		}
	}
	slices.SortStableFunc(found, func(a, b capture) int { return cmp.Compare(b.gain, a.gain) })
	for _, c := range found {
		alike := func(other capture) bool {
			sameLine := other.pins[0].Row%len(f.Lines) == c.pins[0].Row%len(f.Lines)
			return sameLine && floats.Distance(other.step, c.step, math.Inf(1)) < longest(c.step)/survey.Sigmas
		}
		if len(chosen) < most && c.gain > infer.Decisive && !slices.ContainsFunc(chosen, alike) {
			chosen, starts = append(chosen, c), append(starts, f.pinning(part, held, c.pins))
		}
	}
	return starts
}

// bestCapture returns nil if none gains much.
func (f *finalist) bestCapture(part int, random *rand.Rand) *start {
	if best := f.bestCaptures(part, random, 1); best != nil {
		return &best[0]
	}
	return nil
}

// pinning starts from the finalist with some of its pairs held, and further peaks of one scan pinned to rows.
func (f *finalist) pinning(part int, held, pins []judge.Pair) start {
	m := f.loosened(part)
	width, pairs := m.Parts[part].Width, slices.Clone(held)
	for _, pin := range pins {
		pin.Weight = stiff / (width * width)
		pairs = append(pairs, pin)
	}
	return start{space: f.at.space, values: f.Values, match: m, held: pairs}
}

// leftovers returns the peaks that the finalist should explain and does not, each on the first row of its slice. In a
// scan of which it explains nothing, all count.
func (f *finalist) leftovers(s *survey.Sample) (left []judge.Pair) {
	isKnown := func(p *survey.Peak) bool { _, known := f.Labels[p]; return known }
	hasKnown := func(slice survey.Slice) bool { return slices.ContainsFunc(slice.Peaks, isKnown) }
	seen := slices.ContainsFunc(s.Slices, hasKnown)
	for i, slice := range s.Slices {
		for _, p := range slice.Peaks {
			if !isKnown(p) && (!seen || p.Wanted()) {
				left = append(left, judge.Pair{Peak: p, Row: (s.First + i) * len(f.Lines)})
			}
		}
	}
	return left
}

// weighBroadly lets a coarse match learn which lines show, and returns its log likelihood.
func weighBroadly(m *judge.Match, at state) float64 {
	m.Weigh(at.Curves, true)
	return m.Weigh(at.Curves, true)
}

// tryCapture picks a peak and a line that could reach it, and then further peaks that the same line could still reach.
// Each is an observation, which updates the step and its covariance.
func (f *finalist) tryCapture(left []judge.Pair, prior *mat.SymDense, random *rand.Rand) (c capture) {
	n := prior.SymmetricDim()
	covariance, step, along := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	covariance.ScaleSym(looser, prior)
	// reach returns how far a row is from a peak after the step so far, and the variance of that.
	reach := func(p judge.Pair, line int) (miss, variance float64, gradient *mat.VecDense) {
		gradient = mat.NewVecDense(n, f.Gradient[(p.Row+line)*n:][:n])
		miss = p.Frequency - f.Frequency[p.Row+line] - mat.Dot(gradient, step)
		return miss, mat.Inner(gradient, covariance, gradient) + p.Sigma*p.Sigma + 1e-18, gradient
	}
	p, line, total := left[random.IntN(len(left))], -1, 0.0
	for l := range f.Lines {
		miss, variance, _ := reach(p, l)
		if miss*miss/variance/2 > infer.Decisive || p.Named >= 0 && p.Named != l {
			continue
		}
		odds := f.Odds[l] * f.Sights[p.Row+l].Visible * math.Exp(-miss*miss/variance/2)
		total += odds
		if random.Float64()*total < odds {
			line = l
		}
	}
	for try := 0; line >= 0 && try < 2*survey.Many && len(c.pins) <= survey.Few; try++ {
		miss, variance, gradient := reach(p, line)
		pinned := slices.ContainsFunc(c.pins, func(pin judge.Pair) bool { return pin.Row == p.Row+line })
		if miss*miss/variance/2 <= infer.Decisive && !pinned {
			along.MulVec(covariance, gradient)
			step.AddScaledVec(step, miss/variance, along)
			covariance.SymRankOne(covariance, -1/variance, along)
			c.pins = append(c.pins, judge.Pair{Peak: p.Peak, Row: p.Row + line})
		}
		p = left[random.IntN(len(left))]
	}
	c.step = step.RawVector().Data
	return c
}

// partings proposes, for a reading whose broad lines run between two peaks at many biases, that they are the stronger
// ones.
type partings struct{ *searcher }

func (partings) propose(_ context.Context, f *finalist, _ *rand.Rand) ([]start, error) {
	pairs := slices.DeleteFunc(slices.Clone(f.Pairs), func(p judge.Pair) bool { return p.Share < 0.5 })
	slices.SortStableFunc(pairs, func(a, b judge.Pair) int {
		return cmp.Or(cmp.Compare(a.Row, b.Row), cmp.Compare(b.Strength, a.Strength))
	})
	all := len(pairs)
	pairs = slices.CompactFunc(pairs, func(a, b judge.Pair) bool { return a.Row == b.Row })
	if float64(len(pairs)) >= (1-2*judge.Little)*float64(all) {
		return nil, nil
	}
	m := f.On(f.View).Widen(1.0 / survey.Sigmas)
	for k := range m.Parts {
		m.Parts[k].Scattered = 0.5
	}
	values := f.at.shifted(shortened(f.at.closePairs(pairs, leastDamping), longestStep)).values
	return []start{{space: f.at.space, values: values, match: m}}, nil
}
