package plan

import (
	"math"
	"slices"
)

// A window needs so many steps, and so many line widths beside the line's spread, for its baseline and noise.
const leastSteps, leastWidths = 16, 5

// A choice is a window that is taken or may be.
type choice struct {
	span
	bias float64
	// place is the position of its bias among those of the forecasts, and line and circuit say what it was cut for.
	place, line int
	circuit     *forecast
	why         string
	// worth is the gain for each cell, when that was last found.
	worth float64
}

// noteMeasured finds the steps that the maps have, and the biases at which they have most of the band.
func (p *planner) noteMeasured() {
	p.measured = map[float64][]span{}
	for _, m := range p.Maps {
		for i, bias := range m.Bias {
			same := func(other float64) bool { return p.sameBias(bias, other) }
			if place := slices.IndexFunc(p.biases, same); place >= 0 {
				bias = p.biases[place]
			}
			steps := 0
			for _, w := range m.Windows(i) {
				if w.To() > p.Frequency.From && w.From() < p.Frequency.To {
					s := p.Frequency.covering(w.From(), w.To())
					p.measured[bias], steps = append(p.measured[bias], s), steps+s.count()
				}
			}
			if 2*steps > p.Frequency.Count() {
				p.traced = append(p.traced, bias)
			}
		}
	}
}

func (p *planner) sameBias(a, b float64) bool {
	const rounding = 1e-4
	return math.Abs(a-b) <= rounding*(p.Bias.To-p.Bias.From)
}

// isMeasured reports whether the map has nearly all of a window already.
func (p *planner) isMeasured(c choice) bool {
	const most = 0.75
	return slices.ContainsFunc(p.measured[c.bias], func(s span) bool {
		return float64(s.shared(c.span)) > most*float64(c.count())
	})
}

// candidates has a window for each line that some reading may show, at each bias.
func (p *planner) candidates() (candidates []choice) {
	for k, f := range p.forecasts {
		if k > 0 && f.differs == "" {
			continue
		}
		for row, s := range f.rows {
			if s.chance < leastChance || !p.inRange(&s) {
				continue
			}
			low, high := p.extent(f, row)
			margin, place := leastWidths*s.width/2, row/len(p.Lines)
			candidates = append(candidates, choice{span: p.Frequency.covering(low-margin, high+margin),
				bias: p.biases[place], place: place, line: s.line, circuit: f})
		}
	}
	// Measuring again comes last, but it is all that is left after a whole map.
	if fresh := slices.DeleteFunc(slices.Clone(candidates), p.isMeasured); len(fresh) > 0 {
		return fresh
	}
	return candidates
}

func (p *planner) inRange(s *sighting) bool {
	return s.frequency-s.width > p.Frequency.From && s.frequency+s.width < p.Frequency.To
}

// cheapest is the cost of one window.
func (p *planner) cheapest(candidates []choice) int {
	least := p.Frequency.covering(p.Frequency.From, p.Frequency.From+leastWidths*p.noise.width).count()
	if p.Doubted || len(candidates) == 0 {
		return least
	}
	return slices.MinFunc(candidates, func(a, b choice) int { return a.count() - b.count() }).count()
}

// holds reports whether a window would catch a line, if that shows.
func (p *planner) holds(c choice, s *sighting) bool {
	room := s.width + s.spread
	low, high := max(s.frequency-room, p.Frequency.From), min(s.frequency+room, p.Frequency.To)
	step := p.Frequency.Step
	return p.inRange(s) && low >= p.Frequency.From+float64(c.first)*step &&
		high <= p.Frequency.From+float64(c.last+1)*step
}

// joined returns a window with those that it overlaps, and the cells that this adds.
func (p *planner) joined(c choice) (whole span, cost int) {
	whole = c.span
	for _, other := range p.taken {
		if other.overlaps(c) {
			whole = span{min(whole.first, other.first), max(whole.last, other.last)}
			cost -= other.count()
		}
	}
	return whole, cost + whole.count()
}

func (c choice) overlaps(other choice) bool { return c.bias == other.bias && c.shared(other.span) > 0 }

// take adds a window if the cells allow it. One that overlaps an earlier one extends that.
func (p *planner) take(c choice, why string) bool {
	whole, cost := p.joined(c)
	if cost > p.left {
		return false
	}
	p.left -= cost
	c.why = why
	at := slices.IndexFunc(p.taken, c.overlaps)
	if at < 0 {
		at = len(p.taken)
	} else {
		c.why = p.taken[at].why
	}
	p.taken = slices.DeleteFunc(p.taken, c.overlaps)
	c.span = whole
	p.taken = slices.Insert(p.taken, at, c)
	for _, w := range p.worlds {
		for _, row := range p.caught(w, c) {
			w.observe(&w.rows[row])
			w.seen[row] = true
		}
	}
	return true
}
