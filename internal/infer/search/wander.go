package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// wanderings proposes that the flux jumped where a reading leaves peaks, and that it bends where the lines miss theirs.
// The fit decides anew how it bends. Here that only keeps the right circuit from losing to a wrong one.
type wanderings struct{ *searcher }

func (p wanderings) propose(ctx context.Context, f *finalist, _ *rand.Rand) (starts []start, _ error) {
	const bendDegree = 6
	if !p.Wander {
		return nil, nil
	}
	terms := f.WanderTerms()
	var bends []infer.WanderTerm
	for part, sample := range f.View.Samples {
		if !f.asItsParent() && (len(f.leftovers(sample)) >= survey.Few || f.Strays(part) || f.Jumps() > 0) {
			jumped, err := p.withJumps(ctx, f, part)
			if err != nil {
				return nil, err
			}
			starts = append(starts, jumped...)
		}
		bent := slices.ContainsFunc(terms, bendOf(sample.Number))
		if !bent && len(sample.Scan.Slices) >= infer.FewestWanderBiases && f.Strays(part) {
			first, reach := sample.Scan.Slices[0].Bias, infer.WanderReach(f.Circuit, f.Values, sample.Number, sample.Span)
			bends = append(bends, infer.BendTerms(sample.Number, first, first+sample.Span, bendDegree, infer.UsualBend*reach)...)
		}
	}
	if bends != nil {
		starts = append(starts, p.wandering(f, f.Values, append(terms, bends...)))
	}
	return starts, nil
}

func bendOf(scan int) func(infer.WanderTerm) bool {
	return func(term infer.WanderTerm) bool { return term.Scan == scan && term.Degree > 0 }
}

// wandering starts from a finalist with other values and terms.
func (s *searcher) wandering(f *finalist, values []float64, terms []infer.WanderTerm) start {
	setup := f.Setup
	setup.Values = values
	setup = setup.WithWander(terms)
	m := f.On(f.View).Widen(survey.Sigmas)
	for k := range m.Parts {
		m.Parts[k].Lines = f.loosened(k).Parts[k].Lines
	}
	return start{space: s.spaceLike(f.at.space, setup), values: setup.Values, match: m}
}

// spaceLike returns the space of a setup that is another one with more or less wander.
func (s *searcher) spaceLike(like *space, setup infer.Setup) *space {
	setup.Values = slices.Clone(setup.Values)
	// A range that lies about a start value stays where it was.
	copy(setup.Values, like.Values[:len(like.Values)-len(like.Circuit.Ties().Wander)])
	sp := s.newSpace(setup, like.Catalogue)
	sp.netlistTruncation = like.netlistTruncation
	return sp
}

// withJumps slides each slice of one scan along the bias to where it matches best, and finds the likeliest path
// through those offsets by Viterbi's algorithm. Each change of offset is a jump.
func (p wanderings) withJumps(ctx context.Context, f *finalist, part int) ([]start, error) {
	const offsets = survey.MostSlices + 1
	c := f.View.Samples[part].Scan
	usual := infer.UsualJump * infer.WanderReach(f.Circuit, f.Values, c.Number, c.Span)
	shifts := floats.Span(make([]float64, offsets), -survey.Sigmas*usual, survey.Sigmas*usual)
	sample := c.Draw(c.Only(survey.Any), survey.MostSlices, 0.5)
	scores, err := f.slide(ctx, part, sample, shifts)
	if scores == nil {
		return nil, err
	}
	// A jump must also pay for its size, which the path chooses among all the offsets.
	path := viterbi(scores, infer.JumpFee(len(c.Slices))+math.Log(offsets)+infer.Decisive)
	// The path takes the place of all the scan's wander, so that a wrong jump, or a bend that stood in for one, goes.
	values, jumps := slices.Clone(f.Values), 0
	terms := slices.DeleteFunc(f.WanderTerms(), func(term infer.WanderTerm) bool { return term.Scan == c.Number })
	for i := range path {
		before, at := offsets/2, c.Slices[0].Bias-c.Span
		if i > 0 {
			before, at = path[i-1], (sample.Slices[i-1].Bias+sample.Slices[i].Bias)/2
		}
		shift := shifts[path[i]] - shifts[before]
		if shift == 0 || i == 0 && p.slideOffset(f.at.space, values, c.Number, shift) {
			continue
		}
		terms = append(terms, infer.WanderTerm{Wander: physics.Wander{Scan: c.Number, From: at}, Value: shift, Prior: usual})
		jumps++
	}
	if jumps == 0 && f.Jumps() == 0 || jumps > survey.Few+1 {
		return nil, nil
	}
	return []start{p.wandering(f, values, terms)}, nil
}

// slideOffset shifts a whole scan by its own offset. It reports whether the scan has one that is free.
func (s *searcher) slideOffset(sp *space, values []float64, scan int, shift float64) bool {
	dial, ok := sp.Circuit.Dial(scan)
	if !ok {
		return false
	}
	a := &sp.all[dial.Offset]
	if a.Fixed || len(s.scans) > 1 && a.spec.CopyOf == "" && !slices.Contains(sp.Circuit.Ties().PerScan, a.Name) {
		return false
	}
	frame, moved := dial.Frame(values), slices.Clone(values)
	frame.Centre -= shift
	dial.Set(moved, frame)
	values[dial.Offset] = moved[dial.Offset]
	return true
}

// dropSmallJumps leaves to the fit the jumps that bring no peaks within reach, since only the fit sees all the points.
func (s *searcher) dropSmallJumps() {
	k := slices.IndexFunc(s.finalists, func(f *finalist) bool { return f.sameModel(s.asked) && f.Jumps() == 0 })
	if k < 0 {
		return
	}
	steady := s.finalists[k]
	s.finalists = slices.DeleteFunc(s.finalists, func(f *finalist) bool {
		missed := 0
		for p, row := range f.Labels {
			if math.Abs(p.Frequency-steady.Frequency[row]) > p.Tolerance() {
				missed++
			}
		}
		return f.Jumps() > 0 && missed < survey.Few
	})
}

// slide returns the log likelihood of each slice at each shift of its bias, or nil where no line shows.
func (f *finalist) slide(ctx context.Context, part int, sample *survey.Sample, shifts []float64) ([][]float64, error) {
	const nodes = survey.MostSlices
	plain, n := f.WithWander(nil), len(f.Lines)
	low, high := sample.Slices[0].Bias+shifts[0], sample.Slices[len(sample.Slices)-1].Bias+shifts[len(shifts)-1]
	grid, step := &survey.View{}, (high-low)/(nodes-1)
	for k := range nodes {
		grid.Places = append(grid.Places, physics.Place{Scan: sample.Number, Bias: low + float64(k)*step})
	}
	solver, err := plain.Circuit.NewSolver(f.truncation)
	if err != nil {
		return nil, err
	}
	solver.OneCore, solver.Tolerance = true, toleranceOf(f.Match)
	f.at.space.budget.charge(f.truncation, nodes)
	frequency, sights, err := f.Look(ctx, solver, plain.Values, grid)
	if err != nil {
		return nil, err
	}
	// The kernel leaves room for a circuit that has bent to the wrong peaks. On a steep line it spans the step between
	// two shifts. Only the lines that have shown may claim a stretch, or any shift would find some line to match.
	loose := f.loosened(part).Parts[part]
	loose.Width = min(loose.Width, 2*f.Parts[part].Width)
	steeper := max(1, (shifts[1]-shifts[0])/sample.Aspect/loose.Width)
	var shown []int
	var lines []physics.Line
	var tallies []judge.Tally
	for l, t := range f.Parts[part].Lines {
		if t.Found >= survey.Few {
			shown, lines, tallies = append(shown, l), append(lines, f.Lines[l]), append(tallies, loose.Lines[l])
		}
	}
	if shown == nil {
		return nil, nil
	}
	m := &judge.Match{Catalogue: judge.NewCatalogue(f.Circuit.Model, lines)}
	c := judge.Curves{
		Frequency: make([]float64, len(shown)),
		Slope:     make([]float64, len(shown)),
		Sights:    make([]judge.Sight, len(shown)),
	}
	scores := make([][]float64, len(sample.Slices))
	for i := range scores {
		one := sample.SampleOf(sample.Slices[i : i+1])
		for _, shift := range shifts {
			x := (sample.Slices[i].Bias + shift - low) / step
			k := max(0, min(int(x), nodes-2))
			for own, l := range shown {
				rise := frequency[(k+1)*n+l] - frequency[k*n+l]
				c.Frequency[own] = frequency[k*n+l] + (x-float64(k))*rise
				c.Slope[own], c.Sights[own] = steeper*rise/step, sights[k*n+l]
			}
			p := loose
			p.Lines, m.Pairs = tallies, m.Pairs[:0]
			scores[i] = append(scores[i], m.WeighScan(one, &p, c, false)/sample.Overlap)
		}
	}
	return scores, nil
}

// viterbi returns the column in each row that makes the sum of the scores highest, where each change of column has a
// cost.
func viterbi(scores [][]float64, cost float64) []int {
	totals, leaders := [][]float64{scores[0]}, []int{floats.MaxIdx(scores[0])}
	for i := 1; i < len(scores); i++ {
		row := make([]float64, len(scores[i]))
		for k, score := range scores[i] {
			row[k] = score + max(totals[i-1][k], totals[i-1][leaders[i-1]]-cost)
		}
		totals, leaders = append(totals, row), append(leaders, floats.MaxIdx(row))
	}
	path := slices.Clone(leaders)
	for i := len(path) - 2; i >= 0; i-- {
		if totals[i][path[i+1]] >= totals[i][leaders[i]]-cost {
			path[i] = path[i+1]
		}
	}
	return path
}
