package search

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

// wanderings proposes that the flux jumped where a finalist leaves peaks, and that it bends where the lines miss theirs. The
// fit decides anew how it bends. Here that only keeps the right circuit from losing to a wrong one.
func (s *searcher) wanderings(f *finalist, leads bool) (proposals []proposal) {
	const degrees = 6
	if !s.Wander {
		return nil
	}
	terms, bends := f.wanderTerms(), []infer.WanderTerm(nil)
	for k, sample := range f.view.samples {
		if leads || len(f.leftovers(sample)) >= 2*spareMatches || f.runLength() > 2 {
			proposals = append(proposals, func(ctx context.Context) (*finalist, error) { return s.withJumps(ctx, f, k) })
		}
		bent := slices.ContainsFunc(terms, func(term infer.WanderTerm) bool { return term.Scan == sample.number && term.Degree > 0 })
		if !bent && len(sample.scan.slices) >= infer.FewestWanderBiases && f.strays(k) {
			reach := infer.WanderReach(f.space.Circuit, f.values, sample.number, sample.span)
			bends = append(bends, infer.BendTerms(sample.number, sample.scan.slices[0].bias, sample.scan.slices[0].bias+sample.span, degrees, infer.UsualBend*reach)...)
		}
	}
	if bends != nil {
		proposals = append(proposals, func(ctx context.Context) (*finalist, error) {
			return s.wandering(ctx, f, f.values, append(terms, bends...))
		})
	}
	return proposals
}

// strays reports whether a finalist's lines miss a scan's peaks in stretches, and by more than their errors.
func (f *finalist) strays(part int) bool {
	return f.settled.parts[part].width > 2*f.view.samples[part].finest && f.runLength() > 1.5
}

func (f *finalist) setup() infer.Setup {
	setup := f.space.Setup
	setup.Values = f.values
	return setup
}

func (f *finalist) wanderTerms() []infer.WanderTerm { return f.setup().WanderTerms() }

// wandering polishes a finalist with other values and terms.
func (s *searcher) wandering(ctx context.Context, f *finalist, values []float64, terms []infer.WanderTerm) (*finalist, error) {
	setup := f.space.Setup
	setup.Values = values
	setup = setup.WithWander(terms)
	m := f.settled.on(f.view).widen(3)
	for k := range m.parts {
		m.parts[k].lines = f.loosened(k).parts[k].lines
	}
	return s.polish(ctx, s.spaceLike(f.space, setup), m, setup.Values, true)
}

// spaceLike returns the space of a setup that is another one with more or less wander.
func (s *searcher) spaceLike(like *space, setup infer.Setup) *space {
	start := setup
	start.Values = slices.Clone(setup.Values)
	// A range that lies about a start value stays where it was.
	copy(start.Values, like.Values[:len(like.Values)-len(like.Circuit.Ties().Wander)])
	return s.newSpace(start, like.catalogue)
}

// wanderFee is minus the log prior of a circuit's wander, beyond the sizes of its terms.
func (sp *space) wanderFee(v *view) (fee float64) {
	for _, term := range sp.Circuit.Ties().Wander {
		at := slices.IndexFunc(v.samples, func(s *sample) bool { return s.number == term.Scan })
		if term.Degree == 0 && at >= 0 {
			fee += infer.JumpFee(len(v.samples[at].scan.slices))
		} else if term.Degree == 2 {
			fee += infer.BendFee
		}
	}
	return fee
}

// withJumps slides each slice of one scan along the bias to where it matches best, and finds the likeliest path through those
// offsets by Viterbi's algorithm. Each change of offset is a jump.
func (s *searcher) withJumps(ctx context.Context, f *finalist, part int) (*finalist, error) {
	const offsets, mostJumps = 121, 4
	c := f.view.samples[part].scan
	reach := 2.5 * infer.UsualJump * infer.WanderReach(f.space.Circuit, f.values, c.number, c.span)
	shifts := floats.Span(make([]float64, offsets), -reach, reach)
	sample := c.draw(c.only(anyPeak), math.MaxInt16, 0, mostRanked, 0.5)
	scores, err := f.slide(ctx, part, sample, shifts)
	if err != nil {
		return nil, err
	}
	// A jump must also pay for its size, which the path chooses among all the offsets.
	path := viterbi(scores, infer.JumpFee(len(c.slices))+math.Log(offsets)+decisive)
	// The path takes the place of all the scan's wander, so that a wrong jump or a bend that stood in for one does not stay.
	values, jumps := slices.Clone(f.values), 0
	terms := slices.DeleteFunc(f.wanderTerms(), func(term infer.WanderTerm) bool { return term.Scan == c.number })
	for i := range path {
		before, at := offsets/2, c.slices[0].bias-c.span
		if i > 0 {
			before, at = path[i-1], (sample.slices[i-1].bias+sample.slices[i].bias)/2
		}
		if path[i] == before {
			continue
		}
		shift := shifts[path[i]] - shifts[before]
		if dial, ok := f.space.Circuit.Dial(c.number); i == 0 && ok && s.ownsOffset(f.space, dial) {
			frame := dial.Frame(values)
			frame.Centre -= shift
			moved := slices.Clone(values)
			dial.Set(moved, frame)
			values[dial.Offset] = moved[dial.Offset]
			continue
		}
		terms, jumps = append(terms, infer.WanderTerm{Wander: physics.Wander{Scan: c.number, From: at}, Value: shift, Prior: reach / 2.5}), jumps+1
	}
	if jumps == 0 || jumps > mostJumps {
		return nil, nil
	}
	return s.wandering(ctx, f, values, terms)
}

func (f *finalist) jumps() (count int) {
	for _, term := range f.space.Circuit.Ties().Wander {
		if term.Degree == 0 {
			count++
		}
	}
	return count
}

// dropSmallJumps leaves to the fit the jumps that bring no peaks within reach, since only the fit can tell them from the errors
// that a line's points share.
func (s *searcher) dropSmallJumps() {
	if k := slices.IndexFunc(s.finalists, func(f *finalist) bool { return f.jumps() == 0 }); k >= 0 {
		steady := s.finalists[k]
		s.finalists = slices.DeleteFunc(s.finalists, func(f *finalist) bool { return f.jumps() > 0 && steady.misses(f.assigned) < spareMatches })
	}
}

// misses counts the peaks that lie further from the finalist's lines, at the rows given, than they may.
func (f *finalist) misses(assigned map[*peak]int) (count int) {
	for p, row := range assigned {
		if math.Abs(p.frequency-f.frequency[row]) > p.tolerance() {
			count++
		}
	}
	return count
}

// ownsOffset reports whether a dial's offset is free, and moves no other scan.
func (s *searcher) ownsOffset(sp *space, dial physics.Dial) bool {
	a := &sp.all[dial.Offset]
	return !a.Fixed && (len(s.scans) == 1 || a.spec.CopyOf != "" || slices.Contains(sp.Circuit.Ties().PerScan, a.Name))
}

// slide returns the log likelihood of each slice at each shift of its bias.
func (f *finalist) slide(ctx context.Context, part int, sample *sample, shifts []float64) ([][]float64, error) {
	const nodes = 160
	plain, n := f.setup().WithWander(nil), len(f.lines)
	low, high := sample.slices[0].bias+shifts[0], sample.slices[len(sample.slices)-1].bias+shifts[len(shifts)-1]
	grid, step := &view{}, (high-low)/(nodes-1)
	for k := range nodes {
		grid.places = append(grid.places, physics.Place{Scan: sample.number, Bias: low + float64(k)*step})
	}
	solver, err := plain.Circuit.NewSolver(f.truncation)
	if err != nil {
		return nil, err
	}
	solver.OneCore = true
	frequency, sights, err := f.look(ctx, solver, plain.Values, grid)
	if err != nil {
		return nil, err
	}
	// The kernel leaves room for a circuit that has bent to the wrong peaks. On a steep line it spans the step between two shifts.
	loose := f.loosened(part).parts[part]
	loose.width = min(loose.width, 2*f.settled.parts[part].width)
	steeper := max(1, (shifts[1]-shifts[0])/sample.skid/loose.width)
	// Only the lines that have shown may claim a stretch, or any shift would find some line to match.
	for l, t := range f.settled.parts[part].lines {
		if t.found < 2*spareMatches {
			loose.lines[l].shows = t.shows
		}
	}
	m := &match{catalogue: f.catalogue}
	c := curves{make([]float64, n), make([]float64, n), nil}
	scores := make([][]float64, len(sample.slices))
	for i := range scores {
		one, p := sample.sampleOf(sample.slices[i:i+1]), loose
		p.lines = slices.Clone(loose.lines)
		for _, shift := range shifts {
			x := (sample.slices[i].bias + shift - low) / step
			k := max(0, min(int(x), nodes-2))
			for l := range n {
				rise := frequency[(k+1)*n+l] - frequency[k*n+l]
				c.frequency[l], c.slope[l] = frequency[k*n+l]+(x-float64(k))*rise, steeper*rise/step
			}
			c.sights, m.pairs, p.scattered, p.striped = sights[k*n:][:n], m.pairs[:0], loose.scattered, loose.striped
			scores[i] = append(scores[i], m.weighScan(one, &p, c, false)/sample.overlap)
		}
	}
	return scores, nil
}

// viterbi returns the column in each row that makes the sum of the scores highest, where each change of column costs a fee.
func viterbi(scores [][]float64, fee float64) []int {
	totals, leaders := [][]float64{scores[0]}, []int{floats.MaxIdx(scores[0])}
	for i := 1; i < len(scores); i++ {
		row := make([]float64, len(scores[i]))
		for k, score := range scores[i] {
			row[k] = score + max(totals[i-1][k], totals[i-1][leaders[i-1]]-fee)
		}
		totals, leaders = append(totals, row), append(leaders, floats.MaxIdx(row))
	}
	path := slices.Clone(leaders)
	for i := len(path) - 2; i >= 0; i-- {
		if totals[i][path[i+1]] >= totals[i][leaders[i]]-fee {
			path[i] = path[i+1]
		}
	}
	return path
}
