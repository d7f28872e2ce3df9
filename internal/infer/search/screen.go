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
	// nodes[k*lines+l] is line l at low + (k-1)*step. The first and last rows lie outside, for the interpolation.
	nodes []float64
}

// A trial is a circuit to descend from.
type trial struct {
	values []float64
	ideal  []float64 // what matched, where that is just outside the bounds
	score  float64
}

// A lens is how one round looks at the peaks.
type lens struct {
	view    *view
	mirrors []mirror
	width   float64
	strays  float64 // the share of the peaks that is taken to be on no line
}

// A screener matches one table to the peaks.
type screener struct {
	*searcher
	*lens
	rung   int
	random *rand.Rand
	table  table
	// The lines in the present frame at a scale of 1, by slice and line, and how much their slopes widen the loss.
	frequency, widening []float64
	near                []nearLine
	ends                []int
}

type nearLine struct{ frequency, inverse, weight float64 }

// screen returns the best frame and scale for a circuit of the given shape. Frames like the hint are tried too.
func (s *searcher) screen(ctx context.Context, shape []float64, hint *frame, through *lens, random *rand.Rand) (trial, error) {
	v, mirrors, width := through.view, through.mirrors, through.width
	c := screener{searcher: s, lens: through, rung: s.data.rung(width), random: random, ends: make([]int, len(v.slices))}
	c.frequency, c.widening = make([]float64, len(v.probes)), make([]float64, len(v.probes))
	scratch := slices.Clone(shape)
	base := s.space.drawFrame(mirrors, random, scratch)
	if hint != nil {
		base = *hint
	}
	if err := c.tabulate(ctx, shape, base); err != nil {
		return trial{}, err
	}
	least, most := s.space.scales(shape)
	best, bestScale, bestScore := base, 1.0, math.Inf(-1)
	try := func(f frame, scale float64) {
		if score := c.score(scale); score > bestScore && s.space.place(scratch, f, scale) {
			best, bestScale, bestScore = f, scale, score
		}
	}
	for k := range framesPerTable {
		f := base
		if k > 0 {
			if f = s.space.drawFrame(mirrors, random, scratch); !c.inside(f) {
				f = c.nudged(base, 0.25, 0)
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
	for range nudgesPerTable {
		size := width / s.data.spread * math.Exp(random.NormFloat64())
		if f := c.nudged(best, size, size*s.data.span/8); c.interpolate(f) {
			shift := random.NormFloat64() * width / 2 / max(math.Abs(s.data.band.High), s.data.spread)
			try(f, max(least, min(bestScale*(1+shift), most)))
		}
	}
	t := trial{ideal: c.circuit(shape, best, bestScale), score: bestScore}
	for i, value := range t.ideal {
		if a := &s.space.ranges[i]; a.Fixed {
			t.values = append(t.values, a.Value)
		} else {
			t.values = append(t.values, a.clamp(value))
		}
	}
	if slices.Equal(t.values, t.ideal) {
		t.ideal = nil
	}
	return t, nil
}

func (c *screener) nudged(f frame, period, centre float64) frame {
	if !c.space.ranges[c.space.rate].Fixed {
		f.period *= math.Exp(period * c.random.NormFloat64())
	}
	if !c.space.ranges[c.space.anchor].Fixed {
		f.centre += centre * c.random.NormFloat64()
	}
	return f
}

func (c *screener) circuit(shape []float64, f frame, scale float64) []float64 {
	s, values := c.space, slices.Clone(shape)
	if plus, minus := s.mirrored[0], s.mirrored[1]; plus >= 0 && !s.ranges[plus].Fixed && !s.ranges[minus].Fixed {
		values[minus] = values[plus] // the table is of the positive side alone
	}
	for _, i := range s.energies {
		values[i] *= scale
	}
	s.place(values, f, scale)
	return values
}

// reach returns the least and the greatest coordinate of the view in a frame.
func (c *screener) reach(f frame) (low, high float64) {
	low, high = math.Inf(1), 0
	for i := range c.view.slices {
		x := c.space.coordinate(f, c.view.slices[i].Bias)
		low, high = min(low, x), max(high, x)
	}
	return low, high
}

func (c *screener) inside(f frame) bool {
	low, high := c.reach(f)
	return low >= c.table.low && high <= c.table.low+tableCells*c.table.step
}

// tabulate solves the circuit somewhat beyond the fluxes that a frame needs. A narrow sweep gets a fine table.
func (c *screener) tabulate(ctx context.Context, shape []float64, f frame) error {
	s := c.space
	low, high := c.reach(f)
	margin := max(0.4*(high-low), 1e-6)
	if low, high = max(0, low-margin), high+margin; s.periodic {
		high = min(high, 0.5)
	}
	c.table = table{low: low, step: (high - low) / tableCells * (1 + 1e-12)}
	values := slices.Clone(shape)
	values[s.anchor], values[s.rate] = s.anchorFlux, 1
	var probes []physics.Probe
	for k := -1; k <= tableCells+1; k++ {
		// A node beyond a mirror is the one before it, which the solver then has to solve only once.
		j := k
		if low == 0 && k < 0 {
			j = 1
		} else if s.periodic && high == 0.5 && k > tableCells {
			j = tableCells - 1
		}
		for _, line := range c.data.lines {
			probes = append(probes, physics.Probe{Bias: low + float64(j)*c.table.step, Line: line})
		}
	}
	solver, err := c.Circuit.NewSolver(c.sizes.at(shape))
	if err == nil {
		solver.OneCore = true
		c.table.nodes, err = solver.Frequencies(ctx, values, probes)
	}
	return err
}

// interpolate reads the lines at the view's biases off the table, by Catmull-Rom cubics.
func (c *screener) interpolate(f frame) bool {
	lines := len(c.data.lines)
	skid := c.data.skid / (f.period * c.table.step)
	for i := range c.view.slices {
		x := (c.space.coordinate(f, c.view.slices[i].Bias) - c.table.low) / c.table.step
		if !(x >= 0 && x < tableCells) {
			return false
		}
		cell := int(x)
		t := x - float64(cell)
		w0, w3 := -t*(1-t)*(1-t)/2, -t*t*(1-t)/2
		w2 := t*t*(3-2*t) - w0
		w1 := 1 - w0 - w2 - w3
		rows := c.table.nodes[cell*lines:][:4*lines]
		for l := range lines {
			before, after := rows[lines+l], rows[2*lines+l]
			c.frequency[i*lines+l] = w0*rows[l] + w1*before + w2*after + w3*rows[3*lines+l]
			c.widening[i*lines+l] = math.Abs(after-before) * skid
		}
	}
	return true
}

// alignedScale draws a scale that puts some line right on some peak, which a blind draw seldom does in a narrow window.
func (c *screener) alignedScale(least, most float64) float64 {
	lines := len(c.data.lines)
	for range 3 {
		p := &c.view.points[c.random.IntN(len(c.view.points))]
		chosen, total := 0.0, 0.0
		for l, frequency := range c.frequency[p.slice*lines:][:lines] {
			if scale := p.Frequency / frequency; scale >= least && scale <= most {
				if total += c.kinds.weight[l]; c.random.Float64()*total < c.kinds.weight[l] {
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

// score is a quick form of the likelihood ratio in match.go, with guesses for how often each line shows.
func (c *screener) score(scale float64) float64 {
	lines, band, stray := len(c.data.lines), c.data.band, c.strays
	c.near = c.near[:0]
	expected := 0.0
	for i := range c.view.slices {
		for l, frequency := range c.frequency[i*lines:][:lines] {
			frequency *= scale
			widening := scale * c.widening[i*lines+l]
			width := c.width * (1 + widening*widening/(1+widening))
			if frequency < band.Low-2*width || frequency > band.High+2*width {
				continue
			}
			inverse := 1 / width
			expected += c.kinds.weight[l] * c.view.slices[i].covers(frequency, width)
			c.near = append(c.near, nearLine{frequency, inverse, c.kinds.weight[l] * inverse})
		}
		c.ends[i] = len(c.near)
	}
	peaks := float64(len(c.view.points))
	shows := min(1, (1-stray)*peaks/(expected+1e-9))
	score, product, from := (1-stray)*peaks-shows*expected, 1.0, 0
	for i, end := range c.ends {
		for k := c.view.first[i]; k < c.view.first[i+1]; k++ {
			p, density := &c.view.points[k], 0.0
			for _, line := range c.near[from:end] {
				density += line.weight * kernel((p.Frequency-line.frequency)*line.inverse)
			}
			product *= stray + shows*density/p.chance[c.rung]
		}
		if from = end; product > 1e100 || product < 1e-100 {
			score, product = score+math.Log(product), 1
		}
	}
	return score + math.Log(product)
}
