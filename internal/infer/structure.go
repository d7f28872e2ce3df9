package infer

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// Residuals with structure have two usual causes. Flux that wanders moves all the lines at one bias by their own slopes. A
// standing wave, a defect or a small fault of the model shifts a stretch of one line. Each is a Gaussian process here, and the
// evidence says how large each is.

// Decisive is the evidence that settles a question: odds of 1000 to 1.
var Decisive = math.Log(1000)

const (
	// A line's error is the sum of three parts of equal variance: an offset, and a function each of its frequency and of the
	// bias, linear between so many knots.
	lineKnots = 6
	// mostBendDegree resolves a random walk down to a few biases of a usual sweep.
	mostBendDegree = 30
	// steadyDegree is the highest that a coil's settling or a nonlinearity needs.
	steadyDegree = 3
)

// The sizes that each scan has.
const (
	lineSize   = iota // of the errors shared along its lines
	steadySize        // of a smooth bend
	walkSize          // of a random walk
	sizesPerScan
)

// A structure is the residuals of a fit, as a linear model.
type structure struct {
	*Experiment
	linearModel
	// onLines are the points, moved onto the model's lines. A function of a measured frequency would hold that point's noise.
	onLines []spectrum.Point
	kept    []int     // the points that it holds
	weights []float64 // one over their errors
	slopes  []float64 // of their lines, by the bias
	// terms say what each column of each scan's block is.
	terms [][]columnTerm
	units []float64 // for each size, the value at which it would just show
	bent  bool      // whether any scan has terms for a bend

	sizes []float64 // in units of the noise
	best  *linearFit
}

// A columnTerm is what a column stands for.
type columnTerm struct {
	// prior is that of a column which has no size to be chosen, and shares any other's part in each of its scan's sizes.
	prior  float64
	shares [sizesPerScan]float64
	bend   *WanderTerm
}

// newStructure linearises a fit. Its present bends become part of the residuals again.
func (f *fitter) newStructure(ctx context.Context, solved *fit.Result) (*structure, error) {
	parameters := f.Parameters()
	free := fit.Free(parameters)
	_, jacobian, err := f.lines.withSlopes(ctx, f.Values, free)
	if err != nil {
		return nil, err
	}
	s := &structure{Experiment: f.Experiment, terms: make([][]columnTerm, len(f.Scans)), units: make([]float64, sizesPerScan*len(f.Scans))}
	s.onLines = slices.Clone(f.Points)
	for i, inlier := range solved.Inlier {
		s.onLines[i].Frequency -= solved.Residual[i]
		if weight := math.Sqrt(solved.Weight[i]) / solved.Sigma[i]; inlier {
			s.kept, s.weights = append(s.kept, i), append(s.weights, weight)
			s.residual, s.slopes = append(s.residual, weight*solved.Residual[i]), append(s.slopes, jacobian.At(i, len(free)))
		}
	}
	s.findBlocks()
	terms := f.Circuit.Ties().Wander
	var own [][]float64
	for k, i := range free {
		column := s.column(0, len(s.kept), func(n int) float64 { return jacobian.At(s.kept[n], k) })
		if term := i - (len(parameters) - len(terms)); term >= 0 && terms[term].Degree > 0 {
			floats.AddScaled(s.residual, f.Values[i], column)
			continue
		}
		// A parameter may go as far as its prior or its own size allows.
		p := parameters[i]
		reach := min(max(p.Span, math.Abs(p.Value)), p.Max-p.Min)
		if p.PriorWidth > 0 {
			reach = p.PriorWidth
		}
		floats.Scale(reach, column)
		own = append(own, column)
	}
	s.addCircuitAndLines(own)
	return s, nil
}

// addCircuitAndLines takes a column for each of the circuit's free parameters.
func (s *structure) addCircuitAndLines(columns [][]float64) {
	ofScans := s.shareCircuit(columns)
	// The lines' columns share no points, and coming first they stay apart in the factorisation.
	s.addLines()
	for scan, directions := range ofScans {
		for _, d := range directions {
			s.addColumn(scan, d.along, columnTerm{prior: d.prior})
		}
	}
}

// findBlocks gives each scan its stretch of the points, which are sorted by scan.
func (s *structure) findBlocks() {
	s.blocks = make([]linearBlock, len(s.Scans))
	for n := range s.kept {
		b := &s.blocks[s.point(n).Scan]
		if b.to == 0 {
			b.from = n
		}
		b.to = n + 1
	}
}

// shareCircuit adds the ways in which the circuit's parameters can move the lines. Their columns can be millions of times the
// noise and nearly parallel, so it takes their principal directions, with priors that are wide but cost no digits.
// It returns those of the parameters that only one scan sees, for that scan's block.
func (s *structure) shareCircuit(columns [][]float64) [][]direction {
	var shared [][]float64
	own := make([][][]float64, len(s.blocks))
	for _, column := range columns {
		if scan := s.onlyScanOf(column); scan >= 0 {
			own[scan] = append(own[scan], column[s.blocks[scan].from:s.blocks[scan].to])
		} else {
			shared = append(shared, column)
		}
	}
	principal := make([][]direction, len(s.blocks))
	for scan, b := range s.blocks {
		principal[scan] = s.principalDirections(own[scan])
		// What a scan's own parameters can do for a shared one is not counted twice.
		for _, d := range principal[scan] {
			for _, column := range shared {
				part := column[b.from:b.to]
				floats.AddScaled(part, -d.fixed*floats.Dot(part, d.along), d.along)
			}
		}
	}
	var border [][]float64
	for _, d := range s.principalDirections(shared) {
		floats.Scale(d.prior, d.along)
		border = append(border, d.along)
	}
	s.setShared(border)
	return principal
}

// onlyScanOf returns the one scan in which a column is not zero, or -1.
func (s *structure) onlyScanOf(column []float64) int {
	moves := func(value float64) bool { return value != 0 }
	first := slices.IndexFunc(column, moves)
	if first < 0 || slices.ContainsFunc(column[s.blocks[s.point(first).Scan].to:], moves) {
		return -1
	}
	return s.point(first).Scan
}

// A direction is a principal one of some columns.
type direction struct {
	along []float64 // of unit length
	prior float64
	fixed float64 // how far the data, and not the prior, decide it: from 0 to 1
}

// principalDirections also counts them into flat.
func (s *structure) principalDirections(columns [][]float64) (all []direction) {
	const widest = 1e3 // times the noise
	var svd mat.SVD
	if len(columns) == 0 || len(columns[0]) == 0 ||
		!svd.Factorize(mat.NewDense(len(columns), len(columns[0]), slices.Concat(columns...)), mat.SVDThinV) {
		return nil
	}
	var vectors mat.Dense
	svd.VTo(&vectors)
	for k, value := range svd.Values(nil) {
		d := direction{along: mat.Col(nil, k, &vectors), prior: min(value, widest), fixed: value * value / (1 + value*value)}
		s.flat += d.fixed
		all = append(all, d)
	}
	return all
}

func (s *structure) point(n int) spectrum.Point { return s.Points[s.kept[n]] }

// column weighs some values for the points from one place up to another.
func (s *structure) column(from, to int, at func(n int) float64) []float64 {
	column := make([]float64, to-from)
	for n := from; n < to; n++ {
		column[n-from] = s.weights[n] * at(n)
	}
	return column
}

func (s *structure) addColumn(scan int, column []float64, t columnTerm) {
	s.terms[scan] = append(s.terms[scan], t)
	for size, share := range t.shares {
		unit := &s.units[sizesPerScan*scan+size]
		*unit = max(*unit, share*floats.Norm(column, 2))
	}
	s.add(scan, column)
}

func (s *structure) addLines() {
	amounts := make([]float64, len(s.Points))
	for _, run := range lineRuns(s.Points) {
		scan := s.Points[run[0]].Scan
		for _, shape := range lineShapes(s.onLines, run) {
			for k, i := range shape.Points {
				amounts[i] = shape.Amounts[k]
			}
			column := s.column(s.blocks[scan].from, s.blocks[scan].to, func(n int) float64 { return amounts[s.kept[n]] })
			s.addColumn(scan, column, columnTerm{shares: [sizesPerScan]float64{lineSize: 1}})
			clear(amounts[run[0] : run[0]+len(run)])
		}
	}
}

// lineShapes returns the parts of one line's shared error, its offset first. Their variances sum to about 1 at each point.
func lineShapes(points []spectrum.Point, run []int) []SharedError {
	const parts, pointsPerKnot = 3, 3
	own := points[run[0] : run[0]+len(run)]
	shapes := []SharedError{{Points: run, Amounts: slices.Repeat([]float64{1 / math.Sqrt(parts)}, len(run))}}
	knots := max(2, min(lineKnots, len(run)/pointsPerKnot))
	for _, along := range []func(spectrum.Point) float64{spectrum.FrequencyOf, spectrum.BiasOf} {
		low, high := spectrum.Extent(own, along)
		for knot := 0; knot < knots && high > low; knot++ {
			var shape SharedError
			for k, p := range own {
				if height := 1 - math.Abs((along(p)-low)/(high-low)*float64(knots-1)-float64(knot)); height > 0 {
					// Between two knots, the squares of their triangles average 2/3.
					shape.Points, shape.Amounts = append(shape.Points, run[k]), append(shape.Amounts, height/math.Sqrt(parts*2.0/3))
				}
			}
			if shape.Points != nil {
				shapes = append(shapes, shape)
			}
		}
	}
	return shapes
}

// biases returns the distinct ones of a scan's inliers, ascending.
func (s *structure) biases(scan int) (biases []float64) {
	for n := s.blocks[scan].from; n < s.blocks[scan].to; n++ {
		biases = append(biases, s.point(n).Bias)
	}
	return slices.Compact(slices.Sorted(slices.Values(biases)))
}

func (s *structure) wanderColumn(term physics.Wander) []float64 {
	b := s.blocks[term.Scan]
	return s.column(b.from, b.to, func(n int) float64 { return s.slopes[n] * term.At(s.point(n).Bias) })
}

// addBends lets each scan that has enough biases bend.
func (s *structure) addBends() {
	const biasesPerTerm = 3
	for scan := range s.Scans {
		biases := s.biases(scan)
		if len(biases) < FewestWanderBiases {
			continue
		}
		for _, bend := range BendTerms(scan, biases[0], biases[len(biases)-1], min(mostBendDegree, len(biases)/biasesPerTerm), 1) {
			t := columnTerm{bend: &bend}
			t.shares[walkSize] = bend.Prior
			if bend.Degree <= steadyDegree {
				t.shares[steadySize] = 1
			}
			s.addColumn(scan, s.wanderColumn(bend.Wander), t)
			s.bent = true
		}
	}
}

// priors returns those of one scan's columns.
func (s *structure) priors(scan int, sizes []float64) []float64 {
	priors := make([]float64, len(s.terms[scan]))
	for k, t := range s.terms[scan] {
		priors[k] = t.prior
		for size, share := range t.shares {
			priors[k] = math.Hypot(priors[k], share*sizes[sizesPerScan*scan+size])
		}
	}
	return priors
}

func (s *structure) fit(sizes []float64) *linearFit {
	blocks := make([]*blockFit, len(s.blocks))
	for scan := range blocks {
		blocks[scan] = s.fitBlock(scan, s.priors(scan, sizes))
	}
	return s.join(blocks)
}

// fee is minus the log prior of the sizes: a scan bends only where the evidence for that is decisive.
func (s *structure) fee(sizes []float64) (fee float64) {
	for scan := range s.Scans {
		if own := sizes[sizesPerScan*scan:]; own[steadySize] > 0 && own[walkSize] > 0 {
			fee += Decisive + BendFee
		} else if own[steadySize] > 0 || own[walkSize] > 0 {
			fee += Decisive
		}
	}
	return fee
}

// chooseSizes finds the likeliest. It stops early when ctx ends.
func (s *structure) chooseSizes(ctx context.Context) {
	s.sizes = make([]float64, len(s.units))
	s.chooseSizesIn(ctx, 0, len(s.sizes))
}

// chooseSizesIn chooses a range of the sizes anew, one at a time, and holds the rest. It does so from two starts, since
// either cause can stand in for the other.
func (s *structure) chooseSizesIn(ctx context.Context, from, to int) {
	const sweeps = 3
	none, count := slices.Clone(s.sizes), to-from
	clear(none[from:to])
	start, tried := s.fit(none), map[scanSizes]*blockFit{}
	s.sizes, s.best = none, start
	for _, first := range []int{lineSize, walkSize} {
		sizes, best := slices.Clone(none), start
		for turn, changed := 0, 0; turn < sweeps*count && turn-changed <= count && ctx.Err() == nil; turn++ {
			// Each scan's sizes are taken in the same order.
			size := from + turn%count/sizesPerScan*sizesPerScan + (first+turn)%sizesPerScan
			if before := sizes[size]; s.units[size] > 0 {
				if best = s.improveSize(sizes, size, best, tried); sizes[size] != before {
					changed = turn
				}
			}
		}
		if best.evidence-s.fee(sizes) > s.best.evidence-s.fee(s.sizes) {
			s.sizes, s.best = sizes, best
		}
		if !s.bent {
			return
		}
	}
}

// scanSizes are all that a block's fit depends on.
type scanSizes struct {
	scan  int
	sizes [sizesPerScan]float64
}

// improveSize tries zero for one size, and values that double from where it would just show, for as long as that may help.
// A change in any scan brings another sweep over all, so tried keeps what the evidence needs of each block's fit.
func (s *structure) improveSize(sizes []float64, size int, best *linearFit, tried map[scanSizes]*blockFit) *linearFit {
	const factor, doublings = 2, 14
	scan, before := size/sizesPerScan, sizes[size]
	chosen, score, peak := before, best.evidence-s.fee(sizes), math.Inf(-1)
	blocks := slices.Clone(best.blocks)
	for k := -1; k < doublings; k++ {
		if sizes[size] = math.Pow(factor, float64(k)) / s.units[size]; k < 0 {
			sizes[size] = 0
		}
		key := scanSizes{scan, [sizesPerScan]float64(sizes[sizesPerScan*scan:])}
		if tried[key] == nil {
			whole := s.fitBlock(scan, s.priors(scan, sizes))
			tried[key] = &blockFit{taken: whole.taken, logDet: whole.logDet}
		}
		blocks[scan] = tried[key]
		evidence := s.join(blocks).evidence
		if own := evidence - s.fee(sizes); own > score {
			chosen, score = sizes[size], own
		}
		if peak = max(peak, evidence); evidence < peak-Decisive/2 {
			break
		}
	}
	if sizes[size] = chosen; chosen == before {
		return best
	}
	return s.refit(best, scan, s.priors(scan, sizes))
}

// size returns one of a scan's, in GHz or in the unit of the bias.
func (s *structure) size(scan, which int) float64 {
	return s.sizes[sizesPerScan*scan+which] * s.best.noise
}

// lineEvidence is that for a scan's errors shared along its lines, against none.
func (s *structure) lineEvidence(scan int) float64 {
	without := slices.Clone(s.sizes)
	without[sizesPerScan*scan+lineSize] = 0
	return s.best.evidence - s.refit(s.best, scan, s.priors(scan, without)).evidence
}

// likeliestJump returns the jump with the most evidence under some priors, and that evidence less the jump's own prior.
func (s *structure) likeliestJump(under *linearFit) (jump WanderTerm, most float64) {
	const mostPlaces = 256
	for scan := range s.Scans {
		biases := s.biases(scan)
		if len(biases) < FewestWanderBiases {
			continue
		}
		prior := UsualJump * WanderReach(s.Circuit, s.Values, scan, biases[len(biases)-1]-biases[0])
		// A step beside the sweep's end would only excuse a stray point or two.
		for k := sigmas; k <= len(biases)-sigmas; k += 1 + len(biases)/mostPlaces {
			term := physics.Wander{Scan: scan, From: (biases[k-1] + biases[k]) / 2}
			if gain := s.gain(under, scan, s.wanderColumn(term), prior) - JumpFee(len(biases)); gain > most {
				jump, most = WanderTerm{Wander: term, Prior: prior}, gain
			}
		}
	}
	return jump, most
}

// addJump adds the likeliest jump, if the evidence for it is decisive once its scan's sizes are chosen anew. The
// present sizes may have grown to hide it, so it is also sought without them.
func (s *structure) addJump(ctx context.Context) (WanderTerm, bool) {
	sizes, best := s.sizes, s.best
	for _, under := range []*linearFit{best, s.fit(make([]float64, len(sizes)))} {
		jump, gain := s.likeliestJump(under)
		if gain < Decisive/2 || ctx.Err() != nil {
			continue
		}
		s.addColumn(jump.Scan, s.wanderColumn(jump.Wander), columnTerm{prior: jump.Prior / under.noise})
		s.chooseSizesIn(ctx, sizesPerScan*jump.Scan, sizesPerScan*(jump.Scan+1))
		if s.best.evidence-s.fee(s.sizes)-JumpFee(len(s.biases(jump.Scan))) > best.evidence-s.fee(sizes)+Decisive/2 {
			return jump, true
		}
		terms := s.terms[jump.Scan]
		terms[len(terms)-1].prior, s.sizes, s.best = 0, sizes, best
	}
	return WanderTerm{}, false
}

// chooseWander returns the terms that the residuals call for, beside the jumps that are known.
func (s *structure) chooseWander(ctx context.Context) []WanderTerm {
	const (
		mostJumps  = 3   // for each scan
		negligible = 0.2 // of the noise, in all the points together
	)
	terms := slices.DeleteFunc(s.WanderTerms(), func(term WanderTerm) bool { return term.Degree > 0 })
	s.addBends()
	s.chooseSizes(ctx)
	for range mostJumps * len(s.Scans) {
		jump, found := s.addJump(ctx)
		if !found || slices.ContainsFunc(terms, func(term WanderTerm) bool { return term.Wander == jump.Wander }) {
			break
		}
		terms = append(terms, jump)
	}
	for scan, b := range s.best.blocks {
		coefficients := s.best.coefficients(scan)
		for a, k := range b.used {
			if bend := s.terms[scan][k].bend; bend != nil && b.priors[k]*floats.Norm(s.blocks[scan].columns[k], 2) > negligible {
				terms = append(terms, WanderTerm{Wander: bend.Wander, Value: coefficients[a], Prior: b.priors[k] * s.best.noise})
			}
		}
	}
	return terms
}
