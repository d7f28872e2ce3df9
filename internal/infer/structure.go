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
	// fixedPriors are those of the columns that have no size to be chosen, and shares each other column's part in each size.
	fixedPriors []float64
	shares      [][]share
	units       []float64 // for each size, the value at which it would just show
	bends       map[int]WanderTerm

	sizes []float64 // in units of the noise
	best  *linearFit
}

// A share is a column's part in one of the sizes.
type share struct {
	size   int
	amount float64
}

// newStructure linearises a fit. Its present bends become part of the residuals again.
func (f *fitter) newStructure(ctx context.Context, solved *fit.Result) (*structure, error) {
	parameters := f.Parameters()
	free := fit.Free(parameters)
	_, jacobian, err := f.lines.withSlopes(ctx, f.Values, free)
	if err != nil {
		return nil, err
	}
	s := &structure{Experiment: f.Experiment, bends: map[int]WanderTerm{}, units: make([]float64, sizesPerScan*len(f.Scans))}
	s.onLines = slices.Clone(f.Points)
	for i, inlier := range solved.Inlier {
		s.onLines[i].Frequency -= solved.Residual[i]
		if weight := math.Sqrt(solved.Weight[i]) / solved.Sigma[i]; inlier {
			s.kept, s.weights = append(s.kept, i), append(s.weights, weight)
			s.residual, s.slopes = append(s.residual, weight*solved.Residual[i]), append(s.slopes, jacobian.At(i, len(free)))
		}
	}
	terms := f.Circuit.Ties().Wander
	var own [][]float64
	for k, i := range free {
		column := s.column(func(n int) float64 { return jacobian.At(s.kept[n], k) })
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
	// The lines' columns share no points, and coming first they stay apart in the factorisation.
	s.addLines()
	s.addCircuit(own)
	return s, nil
}

// addCircuit adds the ways in which the circuit's parameters can move the lines. Their columns can be millions of times the
// noise and nearly parallel, so it takes their principal directions, with priors that are wide but cost no digits.
func (s *structure) addCircuit(columns [][]float64) {
	const widest = 1e3 // times the noise
	s.addColumn(make([]float64, len(s.kept)), 1, nil)
	var svd mat.SVD
	if len(columns) == 0 || len(s.kept) == 0 || !svd.Factorize(mat.NewDense(len(columns), len(s.kept), slices.Concat(columns...)), mat.SVDThinV) {
		return
	}
	var directions mat.Dense
	svd.VTo(&directions)
	for k, value := range svd.Values(nil) {
		s.flat += value * value / (1 + value*value)
		s.addColumn(mat.Col(nil, k, &directions), min(value, widest), nil)
	}
}

func (s *structure) point(n int) spectrum.Point { return s.Points[s.kept[n]] }

func (s *structure) column(at func(n int) float64) []float64 {
	column := make([]float64, len(s.kept))
	for n, weight := range s.weights {
		column[n] = weight * at(n)
	}
	return column
}

func (s *structure) addColumn(column []float64, prior float64, shares []share) int {
	s.fixedPriors, s.shares = append(s.fixedPriors, prior), append(s.shares, shares)
	for _, share := range shares {
		s.units[share.size] = max(s.units[share.size], share.amount*floats.Norm(column, 2))
	}
	return s.add(column)
}

func (s *structure) addLines() {
	for _, run := range lineRuns(s.Points) {
		scan := s.Points[run[0]].Scan
		for _, shape := range lineShapes(s.onLines, run) {
			amounts := make([]float64, len(s.Points))
			for k, i := range shape.Points {
				amounts[i] = shape.Amounts[k]
			}
			s.addColumn(s.column(func(n int) float64 { return amounts[s.kept[n]] }), 0, []share{{sizesPerScan*scan + lineSize, 1}})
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
	for n := range s.kept {
		if p := s.point(n); p.Scan == scan {
			biases = append(biases, p.Bias)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(biases)))
}

func (s *structure) wanderColumn(term physics.Wander) []float64 {
	return s.column(func(n int) float64 {
		if p := s.point(n); p.Scan == term.Scan {
			return s.slopes[n] * term.At(p.Bias)
		}
		return 0
	})
}

// addBends lets each scan that has enough biases bend.
func (s *structure) addBends() {
	const biasesPerTerm = 3
	for scan := range s.Scans {
		biases := s.biases(scan)
		if len(biases) < FewestWanderBiases {
			continue
		}
		for _, term := range BendTerms(scan, biases[0], biases[len(biases)-1], min(mostBendDegree, len(biases)/biasesPerTerm), 1) {
			shares := []share{{sizesPerScan*scan + walkSize, term.Prior}}
			if term.Degree <= steadyDegree {
				shares = append(shares, share{sizesPerScan*scan + steadySize, 1})
			}
			s.bends[s.addColumn(s.wanderColumn(term.Wander), 0, shares)] = term
		}
	}
}

func (s *structure) priors(sizes []float64) []float64 {
	priors := slices.Clone(s.fixedPriors)
	for k, shares := range s.shares {
		for _, share := range shares {
			priors[k] = math.Hypot(priors[k], share.amount*sizes[share.size])
		}
	}
	return priors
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

// chooseSizes finds the likeliest, one at a time. It does so from two starts, since either cause can stand in for the other.
func (s *structure) chooseSizes() {
	const sweeps = 3
	s.sizes = make([]float64, len(s.units))
	s.best = s.fit(s.priors(s.sizes))
	for _, first := range []int{lineSize, walkSize} {
		sizes := make([]float64, len(s.units))
		best := s.fit(s.priors(sizes))
		for turn, changed := 0, 0; turn < sweeps*len(sizes) && turn-changed <= len(sizes); turn++ {
			size := (first + turn) % len(sizes)
			if before := sizes[size]; s.units[size] > 0 {
				if best = s.improveSize(sizes, size, best); sizes[size] != before {
					changed = turn
				}
			}
		}
		if best.evidence-s.fee(sizes) > s.best.evidence-s.fee(s.sizes) {
			s.sizes, s.best = sizes, best
		}
		if len(s.bends) == 0 {
			return
		}
	}
}

// improveSize tries zero for one size, and values that double from where it would just show, for as long as that may help.
func (s *structure) improveSize(sizes []float64, size int, best *linearFit) *linearFit {
	const factor, doublings = 2, 14
	chosen, score, peak := sizes[size], best.evidence-s.fee(sizes), math.Inf(-1)
	for k := -1; k < doublings; k++ {
		if sizes[size] = math.Pow(factor, float64(k)) / s.units[size]; k < 0 {
			sizes[size] = 0
		}
		tried := s.fit(s.priors(sizes))
		if own := tried.evidence - s.fee(sizes); own > score {
			chosen, score, best = sizes[size], own, tried
		}
		if peak = max(peak, tried.evidence); tried.evidence < peak-Decisive/2 {
			break
		}
	}
	sizes[size] = chosen
	return best
}

// size returns one of a scan's, in GHz or in the unit of the bias.
func (s *structure) size(scan, which int) float64 {
	return s.sizes[sizesPerScan*scan+which] * s.best.noise
}

// lineEvidence is that for a scan's errors shared along its lines, against none.
func (s *structure) lineEvidence(scan int) float64 {
	without := slices.Clone(s.sizes)
	without[sizesPerScan*scan+lineSize] = 0
	return s.best.evidence - s.fit(s.priors(without)).evidence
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
			if gain := s.gain(under, s.wanderColumn(term), prior) - JumpFee(len(biases)); gain > most {
				jump, most = WanderTerm{Wander: term, Prior: prior}, gain
			}
		}
	}
	return jump, most
}

// addJump adds the likeliest jump, if the evidence for it is decisive once the sizes are chosen anew. The present sizes may have
// grown to hide it, so it is also sought without them.
func (s *structure) addJump() (WanderTerm, bool) {
	sizes, best := s.sizes, s.best
	for _, under := range []*linearFit{best, s.fit(s.priors(make([]float64, len(sizes))))} {
		jump, gain := s.likeliestJump(under)
		if gain < Decisive/2 {
			continue
		}
		k := s.addColumn(s.wanderColumn(jump.Wander), jump.Prior/under.noise, nil)
		s.chooseSizes()
		if s.best.evidence-s.fee(s.sizes)-JumpFee(len(s.biases(jump.Scan))) > best.evidence-s.fee(sizes)+Decisive/2 {
			return jump, true
		}
		s.fixedPriors[k], s.sizes, s.best = 0, sizes, best
	}
	return WanderTerm{}, false
}

// chooseWander returns the terms that the residuals call for, beside the jumps that are known.
func (s *structure) chooseWander() []WanderTerm {
	const mostJumps, negligible = 3, 0.2 // of the noise, in all the points together
	terms := slices.DeleteFunc(s.WanderTerms(), func(term WanderTerm) bool { return term.Degree > 0 })
	s.addBends()
	s.chooseSizes()
	for range mostJumps {
		jump, found := s.addJump()
		if !found || slices.ContainsFunc(terms, func(term WanderTerm) bool { return term.Wander == jump.Wander }) {
			break
		}
		terms = append(terms, jump)
	}
	solution := s.best.solution()
	for a, k := range s.best.used {
		if term, isBend := s.bends[k]; isBend && s.best.priors[k]*floats.Norm(s.columns[k], 2) > negligible {
			term.Value, term.Prior = solution[a]*s.best.priors[k], s.best.priors[k]*s.best.noise
			terms = append(terms, term)
		}
	}
	return terms
}
