package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

const (
	tableCells = 14
	// A table is tried in so many frames, each at a few scales. The better ones are then nudged as many times.
	framesPerTable = 90
	// The slices are scored in so many passes, and a poor frame is given up after the first.
	passes = 3
)

// A table holds one circuit's lines against flux. All energies times a factor give all lines times that factor, and
// anchor and period only say where a bias falls in the table, so one table stands for three dimensions of circuits.
type table struct {
	low, step float64
	// Row k is at low + (k-1)*step. The first and last rows lie outside, for the interpolation.
	frequency []float64
	sights    []judge.Sight
	// lines are those that can show at all.
	lines []int
}

// A screener matches one circuit to a guide's peaks.
type screener struct {
	*space
	*guide
	blur        int // of the clutter, at the guide's width
	random      *rand.Rand
	circuit     []float64
	least, most float64 // of the scale
	table       table

	// placed has each slice's lines in the present frame, at a scale of 1, for the passes that are ready.
	frame  physics.Frame
	placed [][]placedLine
	ready  int
	near   []placedLine

	best      trial
	bestFrame physics.Frame
	bestScale float64
}

type placedLine struct {
	line                       int
	frequency, steepness, rate float64
	inverse                    float64 // of its width
}

// screen finds the best frame and scale for a circuit. One that is not independent tries its own frame first.
func (sp *space) screen(ctx context.Context, circuit []float64, independent bool, through *guide,
	random *rand.Rand) (*screener, error) {
	c := &screener{space: sp, guide: through, blur: through.Blur(through.width), random: random, circuit: circuit,
		placed: make([][]placedLine, len(through.Slices)), best: trial{score: math.Inf(-1), independent: independent}}
	c.least, c.most = sp.scales(circuit)
	if c.framer == nil {
		return c, c.asItIs(ctx)
	}
	scratch := slices.Clone(circuit)
	base := c.framer.Frame(circuit)
	if independent {
		base = c.framer.draw(random, scratch)
	}
	if err := c.tabulate(ctx, base); err != nil {
		return nil, err
	}
	c.tryFrame(base)
	c.try(1)
	for range framesPerTable {
		f := c.framer.draw(random, scratch)
		if !c.inside(f) {
			f = c.framer.nudged(base, longestStep, 0, random)
		}
		c.tryFrame(f)
	}
	return c, nil
}

func (c *screener) look(ctx context.Context, values []float64, v *survey.View) ([]float64, []judge.Sight, error) {
	truncation, err := c.roughTruncation(c.circuit)
	if err != nil {
		return nil, nil, err
	}
	solver, err := c.newSolver(truncation)
	if err != nil {
		return nil, nil, err
	}
	solver.Tolerance = c.width / survey.Many
	c.budget.charge(truncation, len(v.Places))
	return c.Look(ctx, solver, values, v)
}

// asItIs solves the circuit at the peaks' own biases, and tries only its scale.
func (c *screener) asItIs(ctx context.Context) error {
	frequency, sights, err := c.look(ctx, c.circuit, survey.NewView(c.Sample))
	if err != nil {
		return err
	}
	n := len(c.Lines)
	for i := range c.Slices {
		before, after := max(i-1, 0), min(i+1, len(c.Slices)-1)
		run := max(c.Slices[after].Bias-c.Slices[before].Bias, math.SmallestNonzeroFloat32)
		for l := range n {
			c.placed[i] = append(c.placed[i], placedLine{line: l, frequency: frequency[i*n+l],
				steepness: (frequency[after*n+l] - frequency[before*n+l]) / run * c.Aspect,
				rate:      c.Odds[l] * sights[i*n+l].Visible})
		}
	}
	c.ready = passes
	c.try(1)
	for range framesPerTable {
		c.try(c.alignedScale())
	}
	return nil
}

// tryFrame tries a few scales in a frame, if the table holds it.
func (c *screener) tryFrame(f physics.Frame) {
	if !c.inside(f) {
		return
	}
	c.frame, c.ready = f, 0
	for range descended {
		c.try(c.alignedScale())
	}
}

// try keeps the present frame at a scale, if that is the best so far and within the ranges.
func (c *screener) try(scale float64) {
	score := c.score(scale, c.best.score)
	if !(score > c.best.score) {
		return
	}
	ideal := slices.Clone(c.circuit)
	if c.framer != nil && !c.framer.place(ideal, c.frame, scale) {
		return
	}
	c.scale(ideal, scale)
	c.bestFrame, c.bestScale = c.frame, scale
	c.best.score, c.best.values, c.best.ideal = score, c.clamped(ideal), ideal
	if slices.Equal(c.best.values, ideal) {
		c.best.ideal = nil
	}
}

// nudge climbs from the best frame and scale by random steps of about the kernel's width.
func (c *screener) nudge() {
	for k := 0; k < framesPerTable && c.framer != nil; k++ {
		size := c.width / c.Spread * math.Exp(c.random.NormFloat64())
		if f := c.framer.nudged(c.bestFrame, size, size*c.Span/survey.Many, c.random); c.inside(f) {
			shift := c.random.NormFloat64() * c.width / 2 / max(math.Abs(c.Band.High), c.Spread)
			c.frame, c.ready = f, 0
			c.try(max(c.least, min(c.bestScale*(1+shift), c.most)))
		}
	}
}

// alignedScale draws a scale that puts some line right on some peak, which a blind draw seldom does in a narrow window.
func (c *screener) alignedScale() float64 {
	c.prepare(0)
	for range survey.Many {
		i := passes * c.random.IntN((len(c.Slices)+passes-1)/passes)
		peaks := c.Slices[i].Peaks
		if len(peaks) == 0 {
			continue
		}
		p, chosen, total := peaks[c.random.IntN(len(peaks))], 0.0, 0.0
		for _, line := range c.placed[i] {
			scale := p.Frequency / line.frequency
			if scale < c.least || scale > c.most || p.Named >= 0 && p.Named != line.line {
				continue
			}
			weight := line.rate * survey.Agreement(scale*line.steepness, p.Slope*c.Aspect)
			total += weight
			if c.random.Float64()*total < weight {
				chosen = scale
			}
		}
		if chosen > 0 {
			return chosen
		}
	}
	return c.least * math.Pow(c.most/c.least, c.random.Float64())
}

// score is a quick form of a match's log likelihood, in which half of the peaks are clutter and each line shows at half
// of the biases that its odds allow. It gives up with -Inf once it has fallen too far behind to beat another score.
func (c *screener) score(scale, toBeat float64) (score float64) {
	for pass := range passes {
		c.prepare(pass)
		expected, product := 0.0, 1.0
		for i := pass; i < len(c.Slices); i += passes {
			lines, ratio := c.scoreSlice(i, scale)
			expected += lines
			product *= ratio
			if product > math.MaxFloat32 {
				score, product = score+math.Log(product), 1
			}
		}
		score += math.Log(product) - expected/2
		// Each peak's part in the score has a variance of about a half.
		done := float64(pass+1) / passes
		if score < done*toBeat-math.Sqrt(c.Peaks*done*(1-done)/2) {
			return math.Inf(-1)
		}
	}
	return score
}

// scoreSlice returns how many lines could show in a slice, and its peaks' likelihood ratio.
func (c *screener) scoreSlice(i int, scale float64) (expected, ratio float64) {
	const reach = survey.Sigmas + 1 // widths
	slice, near := &c.Slices[i], c.near[:0]
	for _, line := range c.placed[i] {
		line.frequency *= scale
		line.steepness *= scale
		steep := math.Abs(line.steepness)
		outside := max(c.Band.Low-line.frequency, line.frequency-c.Band.High)
		if outside > 2*c.width*(1+steep) {
			continue
		}
		width := c.width * (1 + steep*steep/(1+steep))
		expected += line.rate * slice.Covers(line.frequency, width)
		line.inverse = 1 / width
		near = append(near, line)
	}
	ratio, c.near = 1, near
	for _, p := range slice.Peaks {
		density, track := 0.0, p.Slope*c.Aspect
		for k := range near {
			line := &near[k]
			miss := (p.Frequency - line.frequency) * line.inverse
			if miss*miss < reach*reach && (p.Named < 0 || p.Named == line.line) {
				density += line.rate * line.inverse * survey.Kernel(miss) * survey.Agreement(line.steepness, track)
			}
		}
		if density > 0 {
			ratio *= 1 + density/(p.Scattered[c.blur]+2*p.Striped[c.blur])
		}
	}
	return expected, ratio
}
