package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/physics"
)

const (
	tableCells = 14
	// A table is tried in so many frames, each at so many scales, and then nudged so many times.
	framesPerTable = 90
	scalesPerFrame = 4
	nudgesPerTable = 90
)

// A table holds one circuit's lines against flux. All energies times a factor give all lines times that factor, and
// anchor and period only say where a bias falls in the table, so one table stands for three dimensions of circuits.
type table struct {
	low, step float64
	// Row k is at low + (k-1)*step. The first and last rows lie outside, for the interpolation.
	frequency []float64
	sights    []sight
	// lines are those that can show at all.
	lines []int
}

// A trial is a circuit to descend from.
type trial struct {
	values []float64
	ideal  []float64 // what matched, where that is just outside the bounds
	score  float64
}

// A lens is how one round looks at the peaks of one scan.
type lens struct {
	*sample
	framer    *framer // nil where frames cannot share a table
	width     float64
	scattered float64 // the share of the peaks that is taken to be on no line
}

// A screener matches one circuit to the peaks.
type screener struct {
	*space
	*lens
	rung   int // of the clutter, at the lens' width
	random *rand.Rand
	solver *physics.Solver
	table  table
	// The lines in the present frame at a scale of 1, slice after slice, and where each slice's end.
	placed []placedLine
	ends   []int
	near   []placedLine
}

type placedLine struct {
	line                       int
	frequency, steepness, rate float64
	inverse                    float64 // of its width
}

// screen returns the best frame and scale for a circuit. With keepFrame, its own frame is tried first.
func (s *searcher) screen(ctx context.Context, circuit []float64, keepFrame bool, through *lens, random *rand.Rand) (trial, error) {
	c := screener{space: s.space, lens: through, rung: through.rung(through.width), random: random, ends: make([]int, len(through.slices))}
	truncation, err := s.roughTruncation(s.space, circuit)
	if err == nil {
		c.solver, err = s.space.Circuit.NewSolver(truncation)
	}
	if err != nil {
		return trial{}, err
	}
	c.solver.OneCore = true
	var t trial
	if c.framer == nil {
		t, err = c.asItIs(ctx, circuit)
	} else {
		t, err = c.inFrames(ctx, circuit, keepFrame)
	}
	if t.values = s.space.clamped(t.ideal); slices.Equal(t.values, t.ideal) {
		t.ideal = nil
	}
	return t, err
}

// asItIs solves the circuit at the peaks' own biases, and tries only its scale.
func (c *screener) asItIs(ctx context.Context, circuit []float64) (trial, error) {
	frequency, sights, err := c.look(ctx, c.solver, circuit, newView(c.sample))
	if err != nil {
		return trial{}, err
	}
	n := len(c.lines)
	for i := range c.slices {
		before, after := max(i-1, 0), min(i+1, len(c.slices)-1)
		for l := range n {
			slope := (frequency[after*n+l] - frequency[before*n+l]) / max(c.slices[after].bias-c.slices[before].bias, math.SmallestNonzeroFloat32)
			c.placed = append(c.placed, placedLine{line: l, frequency: frequency[i*n+l], steepness: slope * c.skid, rate: showOdds[c.tier[l]] * sights[i*n+l].visible})
		}
		c.ends[i] = len(c.placed)
	}
	least, most := c.scales(circuit)
	best, t := 1.0, trial{score: c.score(1, math.Inf(-1)), ideal: slices.Clone(circuit)}
	for range framesPerTable {
		scale := c.alignedScale(least, most)
		if score := c.score(scale, t.score); score > t.score {
			best, t.score = scale, score
		}
	}
	c.scale(t.ideal, best)
	return t, nil
}

func (c *screener) inFrames(ctx context.Context, circuit []float64, keepFrame bool) (trial, error) {
	scratch := slices.Clone(circuit)
	base := c.framer.Frame(circuit)
	if !keepFrame {
		base = c.framer.draw(c.random, scratch)
	}
	if err := c.tabulate(ctx, circuit, base); err != nil {
		return trial{}, err
	}
	least, most := c.scales(circuit)
	best, bestScale, t := base, 1.0, trial{score: math.Inf(-1), ideal: slices.Clone(scratch)}
	try := func(f physics.Frame, scale float64) {
		if score := c.score(scale, t.score); score > t.score && c.framer.place(scratch, f, scale) {
			best, bestScale, t.score = f, scale, score
			copy(t.ideal, scratch)
		}
	}
	for k := range framesPerTable {
		f := base
		if k > 0 {
			if f = c.framer.draw(c.random, scratch); !c.inside(f) {
				f = c.framer.nudged(base, 0.25, 0, c.random)
			}
		}
		if !c.interpolate(f) {
			continue
		}
		if k == 0 {
			try(f, 1)
		}
		for range scalesPerFrame {
			try(f, c.alignedScale(least, most))
		}
	}
	copy(scratch, t.ideal)
	for range nudgesPerTable {
		size := c.width / c.spread * math.Exp(c.random.NormFloat64())
		if f := c.framer.nudged(best, size, size*c.span/8, c.random); c.interpolate(f) {
			shift := c.random.NormFloat64() * c.width / 2 / max(math.Abs(c.band.high), c.spread)
			try(f, max(least, min(bestScale*(1+shift), most)))
		}
	}
	c.scale(t.ideal, bestScale)
	return t, nil
}

// reach returns the least and the greatest coordinate of the sample in a frame.
func (c *screener) reach(f physics.Frame) (low, high float64) {
	low, high = math.Inf(1), 0
	for i := range c.slices {
		x := c.framer.coordinate(f, c.slices[i].bias)
		low, high = min(low, x), max(high, x)
	}
	return low, high
}

func (c *screener) inside(f physics.Frame) bool {
	low, high := c.reach(f)
	return low >= c.table.low && high <= c.table.low+tableCells*c.table.step
}

// tabulate solves the circuit somewhat beyond the fluxes that a frame needs. A narrow sweep gets a fine table.
func (c *screener) tabulate(ctx context.Context, circuit []float64, f physics.Frame) (err error) {
	low, high := c.reach(f)
	margin := max(0.4*(high-low), 1e-6)
	if low, high = max(0, low-margin), high+margin; c.framer.periodic {
		high = min(high, 0.5)
	}
	c.table = table{low: low, step: (high - low) / tableCells * (1 + 1e-12)}
	values, nodes := slices.Clone(circuit), &view{}
	c.framer.Set(values, physics.Frame{Period: 1})
	for k := -1; k <= tableCells+1; k++ {
		// A node beyond a mirror is the one before it, which the solver then has to solve only once.
		j := k
		if low == 0 && k < 0 {
			j = 1
		} else if c.framer.periodic && high == 0.5 && k > tableCells {
			j = tableCells - 1
		}
		nodes.places = append(nodes.places, physics.Place{Scan: c.number, Bias: low + float64(j)*c.table.step})
	}
	if c.table.frequency, c.table.sights, err = c.look(ctx, c.solver, values, nodes); err != nil {
		return err
	}
	c.keepLikelyLines(circuit)
	return nil
}

// keepLikelyLines spares the screen the lines that no scale brings into view, and those that will hardly show.
func (c *screener) keepLikelyLines(circuit []float64) {
	const leastRate = 0.025
	least, most := c.scales(circuit)
	for l := range c.lines {
		for row := l; row < len(c.table.frequency); row += len(c.lines) {
			frequency := c.table.frequency[row]
			if showOdds[c.tier[l]]*c.table.sights[row].visible > leastRate && frequency*least < c.band.high+c.spread && frequency*most > c.band.low-c.spread {
				c.table.lines = append(c.table.lines, l)
				break
			}
		}
	}
}

// interpolate reads the lines at the sample's biases off the table, by Catmull-Rom cubics.
func (c *screener) interpolate(f physics.Frame) bool {
	n, skid := len(c.lines), c.skid/(f.Period*c.table.step)
	c.placed = c.placed[:0]
	for i := range c.slices {
		unfolded := f.Flux + (c.slices[i].bias-f.Centre)/f.Period
		if c.framer.periodic {
			unfolded -= math.Floor(unfolded + 0.5)
		}
		x := (math.Abs(unfolded) - c.table.low) / c.table.step
		if !(x >= 0 && x < tableCells) {
			return false
		}
		cell, signedSkid := int(x), math.Copysign(skid, unfolded)
		t := x - float64(cell)
		w0, w3 := -t*(1-t)*(1-t)/2, -t*t*(1-t)/2
		w2 := t*t*(3-2*t) - w0
		w1 := 1 - w0 - w2 - w3
		rows, sights := c.table.frequency[cell*n:][:4*n], c.table.sights[(int(x+0.5)+1)*n:][:n]
		for _, l := range c.table.lines {
			before, after := rows[n+l], rows[2*n+l]
			c.placed = append(c.placed, placedLine{line: l, frequency: w0*rows[l] + w1*before + w2*after + w3*rows[3*n+l],
				steepness: (after - before) * signedSkid, rate: showOdds[c.tier[l]] * sights[l].visible})
		}
		c.ends[i] = len(c.placed)
	}
	return true
}

// alignedScale draws a scale that puts some line right on some peak, which a blind draw seldom does in a narrow window.
func (c *screener) alignedScale(least, most float64) float64 {
	const tries = 6
	for range tries {
		i := c.random.IntN(len(c.slices))
		peaks := c.slices[i].peaks
		if len(peaks) == 0 {
			continue
		}
		p, chosen, total := peaks[c.random.IntN(len(peaks))], 0.0, 0.0
		for _, line := range c.linesAt(i) {
			if scale := p.frequency / line.frequency; scale >= least && scale <= most && (p.named < 0 || p.named == line.line) {
				weight := line.rate * agreement(scale*line.steepness, p.slope*c.skid)
				if total += weight; c.random.Float64()*total < weight {
					chosen = scale
				}
			}
		}
		if chosen > 0 {
			return chosen
		}
	}
	return least * math.Pow(most/least, c.random.Float64())
}

// score is a quick form of the log likelihood in evidence.go, with the priors' guesses for how often each line shows. It takes
// every third slice at a time, and gives up with -Inf once it has fallen too far behind to beat another score.
func (c *screener) score(scale, toBeat float64) (score float64) {
	const passes, peakSpread = 3, 0.7 // the standard deviation of one peak's part in the score
	for pass := range passes {
		expected, product := 0.0, 1.0
		for i := pass; i < len(c.slices); i += passes {
			lines, ratio := c.scoreSlice(i, scale)
			if expected, product = expected+lines, product*ratio; product > 1e100 {
				score, product = score+math.Log(product), 1
			}
		}
		score += math.Log(product) - screenShows*expected
		if done := float64(pass+1) / passes; score < done*toBeat-peakSpread*math.Sqrt(c.peaks*done*(1-done)) {
			return math.Inf(-1)
		}
	}
	return score
}

// scoreSlice returns how many lines could show in a slice, and its peaks' likelihood ratio.
func (c *screener) scoreSlice(i int, scale float64) (expected, ratio float64) {
	const reach = 4 // widths
	slice, near := &c.slices[i], c.near[:0]
	for _, line := range c.linesAt(i) {
		line.frequency *= scale
		line.steepness *= scale
		steep := math.Abs(line.steepness)
		width := c.width * (1 + steep*steep/(1+steep))
		if line.frequency < c.band.low-2*width || line.frequency > c.band.high+2*width {
			continue
		}
		expected += line.rate * slice.covers(line.frequency, width)
		line.inverse = 1 / width
		near = append(near, line)
	}
	ratio, c.near = 1, near
	for _, p := range slice.peaks {
		density, track := 0.0, p.slope*c.skid
		for k := range near {
			line := &near[k]
			if miss := (p.frequency - line.frequency) * line.inverse; miss*miss < reach*reach && (p.named < 0 || p.named == line.line) {
				density += line.rate * line.inverse * kernel(miss) * agreement(line.steepness, track)
			}
		}
		ratio *= 1 + screenShows*density/(c.scattered*p.scattered[c.rung]+p.striped[c.rung])
	}
	return expected, ratio
}

func (c *screener) linesAt(i int) []placedLine {
	if i == 0 {
		return c.placed[:c.ends[0]]
	}
	return c.placed[c.ends[i-1]:c.ends[i]]
}

// screenShows is the share of its biases at which a line that shows at all is taken to do so.
const screenShows = 0.6
