package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

const (
	// convincing is the number of biases at which a new line must show, to be told from stray peaks.
	convincing = 4
	// At most decidingShare of the cells go to deciding between readings, and checkingShare to checking the model.
	decidingShare, checkingShare = 0.4, 0.1
)

// choose spends the cells.
func (p *planner) choose(ctx context.Context, candidates []choice) {
	const whyTrace = "survey the whole band, for lines that the model does not expect"
	reserve := int(checkingShare * float64(p.Cells))
	// A trace finds what no forecast holds. While only one line is known, they may all be far off.
	wanted := len(p.traced) == 0 || p.knowsOneLine()
	if count := p.Frequency.Count(); wanted && 2*count <= p.Cells {
		p.survey(count, whyTrace)
		reserve = 0
	}
	traces := len(p.taken)
	p.decide(candidates)
	p.spanGap(candidates)
	p.left -= reserve
	p.narrow(ctx, candidates)
	p.left += reserve
	// The trace was taken first so that no window repeats it, but it tells least for each cell.
	p.taken = slices.Concat(p.taken[traces:], p.taken[:traces])
	p.check(candidates)
	p.narrow(ctx, candidates)
}

// decide takes, for each rival reading, the cheapest windows in which only one of it and the best has a line.
func (p *planner) decide(candidates []choice) {
	best, floor := p.forecasts[0], int((1-decidingShare)*float64(p.left))
	for range convincing {
		for _, rival := range p.forecasts {
			if rival.differs == "" {
				continue
			}
			c, found := p.worthiest(candidates, p.left-floor, func(c choice) float64 {
				switch c.circuit {
				case best:
					return p.tellsFrom(c, rival)
				case rival:
					return p.tellsFrom(c, best)
				}
				return 0
			})
			if found {
				p.take(c, "decide against the reading in which "+rival.differs)
			}
		}
	}
}

// spanGap looks for a crossing's other branch, beside the one that is known. A fit does not take the gap from one
// alone.
func (p *planner) spanGap(candidates []choice) {
	best := p.forecasts[0]
	known := slices.IndexFunc(best.rows[:len(p.Lines)], func(s sighting) bool { return p.isFitted(s.line) })
	if !p.Circuit.Model.Traits().Crossing || known < 0 || !p.knowsOneLine() {
		return
	}
	from, to := spectrum.Extent(p.Points, spectrum.BiasOf)
	for range convincing {
		c, found := p.worthiest(candidates, p.left, func(c choice) float64 {
			line := p.Lines[c.line]
			if c.circuit != best || p.isFitted(c.line) || line.From.Index > 0 || line.Photons > 1 {
				return 0
			}
			if c.bias < from || c.bias > to {
				return 0
			}
			gap := best.rows[p.row(c.place, c.line)].frequency - best.rows[p.row(c.place, known)].frequency
			return p.novelty(c) / math.Abs(gap)
		})
		if found {
			p.take(c, fmt.Sprintf("find %s, to measure the gap", p.Lines[c.line]))
		}
	}
}

// tellsFrom is the chance that a window shows its own circuit's line, while another circuit has none near that.
func (p *planner) tellsFrom(c choice, other *forecast) float64 {
	own := c.circuit.rows[p.row(c.place, c.line)]
	chance := own.chance
	for _, s := range other.rows[p.row(c.place, 0):p.row(c.place+1, 0)] {
		if math.Abs(s.frequency-own.frequency) < own.width+2*math.Hypot(s.spread, own.spread) {
			chance *= 1 - s.chance
		}
	}
	if chance < leastChance {
		return 0
	}
	return chance * p.novelty(c)
}

// novelty falls from 1 to 0 as a window nears one that was taken for the same line.
func (p *planner) novelty(c choice) float64 {
	const farShare = 0.1
	novelty := 1.0
	for _, other := range p.taken {
		if other.circuit == c.circuit && other.line == c.line {
			novelty = min(novelty, math.Abs(float64(other.place-c.place))/(farShare*float64(len(p.biases))))
		}
	}
	return novelty
}

// worthiest returns the window of the highest value for each cell, among those that add from 1 to most cells.
func (p *planner) worthiest(candidates []choice, most int, value func(choice) float64) (best choice, found bool) {
	for _, c := range candidates {
		worth := value(c)
		if worth <= 0 {
			continue
		}
		if _, cost := p.joined(c); cost > 0 && cost <= most && worth/float64(c.count()) > best.worth {
			best, found = c, true
			best.worth = worth / float64(c.count())
		}
	}
	return best, found
}

// narrow takes windows by their gain for each cell. Gains mostly fall as others are taken, so only that of the
// leading one is found anew.
func (p *planner) narrow(ctx context.Context, candidates []choice) {
	byWorth := func(a, b choice) int { return cmp.Compare(a.worth, b.worth) }
	queue := slices.Clone(candidates)
	for i := range queue {
		queue[i].worth = math.Inf(1)
	}
	for len(queue) > 0 && p.left > 0 && ctx.Err() == nil {
		c := queue[len(queue)-1]
		queue = queue[:len(queue)-1]
		_, cost := p.joined(c)
		if cost == 0 || cost > p.left {
			continue
		}
		if c.worth = p.gain(c) / float64(cost); c.worth == 0 {
			continue
		}
		if at, _ := slices.BinarySearchFunc(queue, c, byWorth); at < len(queue) && queue[len(queue)-1].worth > c.worth {
			queue = slices.Insert(queue, at, c)
			continue
		}
		if c.circuit != p.forecasts[0] {
			p.take(c, "fix the values, should it be that "+c.circuit.differs)
			continue
		}
		if p.reasons[c.line] != "" {
			p.take(c, p.reasons[c.line])
			continue
		}
		p.reasons[c.line] = p.reason(c)
		p.take(c, p.reasons[c.line])
		p.confirm(c, candidates, p.reasons[c.line])
		// A gain can also rise, once another line has closed a valley.
		for i := range queue {
			queue[i].worth = math.Inf(1)
		}
	}
}

// confirm adds windows on a line that the fit lacks, since one peak alone would be taken for a stray.
func (p *planner) confirm(first choice, candidates []choice, why string) {
	if p.isFitted(first.line) {
		return
	}
	for range convincing - 1 {
		c, found := p.worthiest(candidates, p.left, func(c choice) float64 {
			if c.circuit != first.circuit || c.line != first.line {
				return 0
			}
			return c.circuit.rows[p.row(c.place, c.line)].chance * p.novelty(c)
		})
		if found {
			p.take(c, why)
		}
	}
}

func (p *planner) isFitted(line int) bool {
	name := p.Lines[line].String()
	return slices.ContainsFunc(p.Points, func(point spectrum.Point) bool { return point.Line == name })
}

// knowsOneLine reports whether the points lie on one line at most. Its twin of the other parity is no second one.
func (p *planner) knowsOneLine() bool {
	transitions := map[physics.Line]bool{}
	for l, line := range p.Lines {
		if p.isFitted(l) {
			line.Odd = false
			transitions[line] = true
		}
	}
	return len(transitions) < 2
}

// reason says what a line's windows are for, by the goals that its first one tells most of.
func (p *planner) reason(c choice) string {
	const named = 3
	best := p.forecasts[0]
	falls := make([]float64, len(p.Goals))
	for g := range falls {
		falls[g] = best.now.fall(g, &best.rows[p.row(c.place, c.line)])
	}
	var names []string
	verb, aim := "follow", "narrow"
	for most := slices.Max(falls); len(names) < named && slices.Max(falls) >= most/2; {
		g := slices.Index(falls, slices.Max(falls))
		if p.Goals[g].Undetermined {
			aim = "fix"
		}
		names, falls[g] = append(names, p.Goals[g].Name), -1
	}
	lines := []string{p.Lines[c.line].String()}
	if !p.isFitted(c.line) {
		verb, lines = "find", append(p.likelierIn(c), lines...)
	}
	return fmt.Sprintf("%s %s, to %s %s", verb, wording.List(lines), aim, wording.List(names))
}

// likelierIn names the new lines in a window that are likelier to show than the one that it was cut for.
func (p *planner) likelierIn(c choice) (names []string) {
	rows := c.circuit.rows[p.row(c.place, 0):p.row(c.place+1, 0)]
	for l := range rows {
		if rows[l].chance > rows[c.line].chance && !p.isFitted(l) && p.holds(c, &rows[l]) {
			names = append(names, p.Lines[l].String())
		}
	}
	return names
}

// check spends what is left on the lines and biases that the other windows leave out, where a wrong model would show.
func (p *planner) check(candidates []choice) {
	best := p.forecasts[0]
	for floor := p.left - int(checkingShare*float64(p.Cells)); p.left > floor; {
		c, found := p.worthiest(candidates, p.left, func(c choice) float64 {
			if c.circuit != best {
				return 0
			}
			return best.rows[p.row(c.place, c.line)].chance * p.novelty(c)
		})
		if !found {
			return
		}
		p.take(c, "check the model where no other window does")
	}
}
