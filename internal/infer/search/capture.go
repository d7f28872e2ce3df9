package search

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The peaks that a circuit explains often leave some of it open: a transmon's EC beside one line, a resonator that only
// another scan shows, that scan's own flux offset. A capture spends that freedom on laying a line through a few of the peaks
// that are left, and sees what else then falls into place.

const (
	captureTries = 64
	mostCaptures = 3
	// captureWidth is the kernel's width, as a share of a scan's spread, by which a capture is first judged.
	captureWidth = 1.0 / 60
)

// An aim is the peaks of one scan that a capture may reach for, and what it must keep meanwhile.
type aim struct {
	part   int
	peaks  []leftover
	held   []pair
	former int // the line that has them now, or -1
}

// A capture is a step that lays one line through some of an aim's peaks.
type capture struct {
	*aim
	pins []pair
	step []float64
	gain float64
}

// A leftover is a peak that a finalist does not explain, and its first row.
type leftover struct {
	*peak
	row int
}

// captures proposes the few that promise most in each scan.
func (s *searcher) captures(f *finalist, random *rand.Rand) (proposals []proposal) {
	for part := range f.view.samples {
		proposals = append(proposals, s.carryingOut(f, f.bestCaptures(f.atLeftovers(part), random, mostCaptures))...)
	}
	return proposals
}

func (f *finalist) atLeftovers(part int) *aim {
	return &aim{part, f.leftovers(f.view.samples[part]), f.firmPairs(), -1}
}

func (s *searcher) carryingOut(f *finalist, captures []capture) (proposals []proposal) {
	for _, c := range captures {
		proposals = append(proposals, func(ctx context.Context) (*finalist, error) { return s.carryOut(ctx, f, c) })
	}
	return proposals
}

// bestCaptures returns those that differ and gain most.
func (f *finalist) bestCaptures(a *aim, random *rand.Rand, most int) (chosen []capture) {
	found := f.tryCaptures(a, random)
	if found == nil {
		return nil
	}
	score := func(at state) float64 { return f.loosened(a.part).weighTwice(at.curves) + f.space.logPrior(at.values) }
	before := score(f.state)
	for k, c := range found {
		found[k].gain = score(f.shifted(&f.state, c.step)) - before
	}
	slices.SortStableFunc(found, func(a, b capture) int { return cmp.Compare(b.gain, a.gain) })
	for _, c := range found {
		alike := func(other capture) bool {
			return other.pins[0].row%len(f.lines) == c.pins[0].row%len(f.lines) && floats.Distance(other.step, c.step, math.Inf(1)) < longest(c.step)/4
		}
		if len(chosen) < most && c.gain > decisive && !slices.ContainsFunc(chosen, alike) {
			chosen = append(chosen, c)
		}
	}
	return chosen
}

// parting proposes, for a finalist whose broad lines run between two peaks at many biases, that they are the stronger ones.
func (s *searcher) parting(f *finalist) []proposal {
	const many, narrower = 0.25, 4
	pairs := f.firmPairs()
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Or(cmp.Compare(a.row, b.row), cmp.Compare(b.strength, a.strength)) })
	all := len(pairs)
	if pairs = slices.CompactFunc(pairs, func(a, b pair) bool { return a.row == b.row }); float64(all) <= (1+many)*float64(len(pairs)) {
		return nil
	}
	values := f.shifted(&f.state, shortened(f.closePairs(&f.state, pairs, leastDamping), longestStep)).values
	return []proposal{func(ctx context.Context) (*finalist, error) {
		m := f.settled.on(f.view).widen(1.0 / narrower)
		for k := range m.parts {
			m.parts[k].scattered = max(m.parts[k].scattered, many)
		}
		return s.polish(ctx, f.space, m, values, true)
	}}
}

// firmPairs are those that hold during a capture.
func (f *finalist) firmPairs() []pair {
	return slices.DeleteFunc(slices.Clone(f.settled.pairs), func(p pair) bool { return p.share < 0.5 })
}

func (f *finalist) tryCaptures(a *aim, random *rand.Rand) (found []capture) {
	covariance := covarianceOf(f.information(a.held))
	if len(a.peaks) < spareMatches || covariance == nil {
		return nil
	}
	for range captureTries {
		if c, ok := f.tryCapture(a, covariance, random); ok {
			found = append(found, c)
		}
	}
	return found
}

func (f *finalist) leftovers(s *sample) (left []leftover) {
	seen := slices.ContainsFunc(s.slices, func(slice slice) bool {
		return slices.ContainsFunc(slice.peaks, func(p *peak) bool { _, known := f.assigned[p]; return known })
	})
	for i, slice := range s.slices {
		for _, p := range slice.peaks {
			if _, known := f.assigned[p]; !known && (!seen || p.wanted()) {
				left = append(left, leftover{p, (s.first + i) * len(f.lines)})
			}
		}
	}
	return left
}

// loosened returns the finalist's match, ready for further lines in one scan.
func (f *finalist) loosened(part int) *match {
	m := f.settled.on(f.view)
	p := &m.parts[part]
	p.width = captureWidth * f.view.samples[part].spread
	for l := range p.lines {
		p.lines[l].shows = max(p.lines[l].shows, showOdds[m.tier[l]])
	}
	return m
}

func (m *match) weighTwice(c curves) float64 {
	m.weigh(c, true)
	return m.weigh(c, true)
}

// tryCapture picks a peak and a line that could reach it, and then further peaks that the same line could still reach. Each
// is an observation, which updates the step and its covariance.
func (f *finalist) tryCapture(a *aim, start *mat.SymDense, random *rand.Rand) (c capture, ok bool) {
	const mostPins, looser = 4, 4 // a flat prior reaches further than the Gaussian of its volume
	n, left := start.SymmetricDim(), a.peaks
	covariance, step, along := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	covariance.ScaleSym(looser, start)
	// reach returns how far a row is from a peak after the step so far, and the variance of that.
	reach := func(p leftover, line int) (miss, variance float64, gradient *mat.VecDense) {
		gradient = mat.NewVecDense(n, f.gradient[(p.row+line)*n:][:n])
		return p.frequency - f.frequency[p.row+line] - mat.Dot(gradient, step), mat.Inner(gradient, covariance, gradient) + p.sigma*p.sigma + 1e-18, gradient
	}
	first, line, total := left[random.IntN(len(left))], -1, 0.0
	for l := range f.lines {
		miss, variance, _ := reach(first, l)
		if miss*miss/variance/2 > decisive || first.named >= 0 && first.named != l || l == a.former {
			continue
		}
		odds := showOdds[f.tier[l]] * f.sights[first.row+l].visible * math.Exp(-miss*miss/variance/2)
		if total += odds; random.Float64()*total < odds {
			line = l
		}
	}
	for try := 0; line >= 0 && try < 3*mostPins && len(c.pins) < mostPins; try++ {
		p := first
		if try > 0 {
			p = left[random.IntN(len(left))]
		}
		miss, variance, gradient := reach(p, line)
		if miss*miss/variance/2 > decisive || slices.ContainsFunc(c.pins, func(pin pair) bool { return pin.row == p.row+line }) {
			continue
		}
		along.MulVec(covariance, gradient)
		step.AddScaledVec(step, miss/variance, along)
		covariance.SymRankOne(covariance, -1/variance, along)
		c.pins = append(c.pins, pair{peak: p.peak, row: p.row + line})
	}
	c.aim, c.step = a, step.RawVector().Data
	return c, c.pins != nil
}

// carryOut follows a capture on the true lines, with the pairs held, since the lines are far from linear over so long a step.
func (s *searcher) carryOut(ctx context.Context, f *finalist, c capture) (*finalist, error) {
	const mostSteps = 8
	m := f.loosened(c.part)
	// A line that its width rules out would take its peaks back, if the new one lies as near them.
	if c.former >= 0 && f.widthFees[c.former] >= decisive {
		m.barred, m.parts[c.part].lines[c.former].shows = append(slices.Clone(m.barred), c.former), 0
	}
	truncation, err := s.roughTruncation(f.space, f.values)
	if err != nil {
		return nil, err
	}
	d, err := f.space.descend(ctx, m, f.values, truncation)
	if err != nil {
		return nil, err
	}
	width := m.parts[c.part].width
	pairs := slices.Clone(c.held)
	for _, pin := range c.pins {
		pin.weight = 100 / (width * width)
		pairs = append(pairs, pin)
	}
	for range mostSteps {
		step := shortened(d.closePairs(&d.state, pairs, leastDamping), 2*longestStep)
		if d.state, err = d.solve(ctx, d.shifted(&d.state, step).values); err != nil {
			return nil, err
		}
		if longest(step) < longestStep/10 && !slices.ContainsFunc(c.pins, func(pin pair) bool { return math.Abs(pin.frequency-d.frequency[pin.row]) > width }) {
			break
		}
	}
	return s.polish(ctx, f.space, m, d.values, true)
}
