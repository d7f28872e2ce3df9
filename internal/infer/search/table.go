package search

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// reach returns the least and the greatest coordinate of the sample in a frame.
func (c *screener) reach(f physics.Frame) (low, high float64) {
	low, high = math.Inf(1), 0
	for i := range c.Slices {
		x := math.Abs(c.framer.coordinate(f, c.Slices[i].Bias))
		low, high = min(low, x), max(high, x)
	}
	return low, high
}

func (c *screener) inside(f physics.Frame) bool {
	top := c.table.low + tableCells*c.table.step
	if c.framer.periodic && c.table.low == 0 && top >= 0.5 {
		return f.Period > 0 && !math.IsInf(f.Period+f.Centre, 0)
	}
	low, high := c.reach(f)
	return low >= c.table.low && high < top
}

// tabulate solves the circuit somewhat beyond the fluxes that a frame needs. A narrow sweep gets a fine table.
func (c *screener) tabulate(ctx context.Context, f physics.Frame) (err error) {
	low, high := c.reach(f)
	margin := max((high-low)/2, 1e-6)
	low, high = max(0, low-margin), high+margin
	if c.framer.periodic {
		high = min(high, 0.5)
	}
	c.table = table{low: low, step: (high - low) / tableCells * (1 + 1e-12)}
	values, nodes := slices.Clone(c.circuit), &survey.View{}
	c.framer.Set(values, physics.Frame{Period: 1})
	for k := -1; k <= tableCells+1; k++ {
		// A node beyond a mirror is the one before it, which the solver then has to solve only once.
		j := k
		if low == 0 && k < 0 {
			j = 1
		} else if c.framer.periodic && high == 0.5 && k > tableCells {
			j = tableCells - 1
		}
		nodes.Places = append(nodes.Places, physics.Place{Scan: c.Number, Bias: low + float64(j)*c.table.step})
	}
	if c.table.frequency, c.table.sights, err = c.look(ctx, values, nodes); err != nil {
		return err
	}
	c.keepLikelyLines()
	return nil
}

// keepLikelyLines spares the screen the lines that no scale brings into view, and those that will hardly show.
func (c *screener) keepLikelyLines() {
	const leastRate = 0.025
	for l := range c.Lines {
		for row := l; row < len(c.table.frequency); row += len(c.Lines) {
			frequency := c.table.frequency[row]
			inView := frequency*c.least < c.Band.High+c.Spread && frequency*c.most > c.Band.Low-c.Spread
			if inView && c.Odds[l]*c.table.sights[row].Visible > leastRate {
				c.table.lines = append(c.table.lines, l)
				break
			}
		}
	}
}

// prepare reads the lines at the biases of one pass off the table, by Catmull-Rom cubics, unless they are ready.
func (c *screener) prepare(pass int) {
	if pass < c.ready {
		return
	}
	c.ready++
	n, aspect := len(c.Lines), c.Aspect/(c.frame.Period*c.table.step)
	for i := pass; i < len(c.Slices); i += passes {
		unfolded := c.framer.coordinate(c.frame, c.Slices[i].Bias)
		x := (math.Abs(unfolded) - c.table.low) / c.table.step
		cell, signedAspect := max(0, min(int(x), tableCells-1)), math.Copysign(aspect, unfolded)
		t := x - float64(cell)
		w0, w3 := -t*(1-t)*(1-t)/2, -t*t*(1-t)/2
		w2 := t*t*(1+2*(1-t)) - w0
		w1 := 1 - w0 - w2 - w3
		rows := c.table.frequency[cell*n:]
		first, before, after, last := rows[:n], rows[n:][:n], rows[2*n:][:n], rows[2*n:][n:][:n]
		sights := c.table.sights[(cell+int(2*t+1)/2+1)*n:][:n]
		placed := c.placed[i][:0]
		for _, l := range c.table.lines {
			frequency := w0*first[l] + w1*before[l] + w2*after[l] + w3*last[l]
			if frequency*c.least < c.Band.High+c.Spread {
				steepness := (after[l] - before[l]) * signedAspect
				placed = append(placed, placedLine{l, frequency, steepness, c.Odds[l] * sights[l].Visible, 0})
			}
		}
		c.placed[i] = placed
	}
}
