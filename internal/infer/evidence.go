package infer

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// LogEvidence is the logarithm of how much likelier all the points are under the fitted model than if they lay anywhere
// in their scan's frequencies. It can be compared between fits to the same points, whichever lines they give them.
//
// The model is taken as linear about its fit, and its free values are integrated over their priors. The inliers have
// white noise and errors shared along their lines, each of the size that suits this model best. All other points count
// as chance.
func (s *Solution) LogEvidence(ctx context.Context) (float64, error) {
	model, err := s.linearised(ctx)
	if err != nil {
		return 0, err
	}
	model.chooseSizes(ctx)
	count := float64(len(model.kept))
	evidence := model.best.evidence + count*(math.Log(count/(2*math.Pi))-1)/2 - s.wanderFee()
	bands := s.bands()
	for n, weight := range model.weights {
		evidence += math.Log(weight * bands[model.point(n).Scan])
	}
	return evidence, ctx.Err()
}

// linearised states the inliers' residuals with their points' own errors, scaled scan by scan to the fit's.
func (s *Solution) linearised(ctx context.Context) (*structure, error) {
	probes, err := s.probes(s.Points)
	if err != nil {
		return nil, err
	}
	lines, err := newLineModel(s.Circuit, s.Truncation, probes, LineTolerance)
	if err != nil {
		return nil, err
	}
	parameters, specs := s.Parameters(), s.Circuit.Params()
	free := fit.Free(parameters)
	_, jacobian, err := lines.withSlopes(ctx, s.Values, free)
	if err != nil {
		return nil, err
	}
	model := &structure{Experiment: &s.Experiment, onLines: slices.Clone(s.Points),
		terms: make([][]columnTerm, len(s.Scans)), units: make([]float64, sizesPerScan*len(s.Scans))}
	for i, sigma := range s.statedSigmas() {
		model.onLines[i].Frequency -= s.Residual[i]
		if s.Inlier[i] {
			model.kept, model.weights = append(model.kept, i), append(model.weights, 1/sigma)
			model.residual = append(model.residual, s.Residual[i]/sigma)
		}
	}
	model.findBlocks()
	var columns [][]float64
	for k, i := range free {
		column := model.column(0, len(model.kept), func(n int) float64 { return jacobian.At(model.kept[n], k) })
		if p := parameters[i]; p.PriorWidth > 0 {
			floats.AddScaled(model.residual, p.Value-p.PriorMean, column)
		}
		floats.Scale(s.priorWidth(specs[i], parameters[i]), column)
		columns = append(columns, column)
	}
	model.addCircuitAndLines(columns)
	model.flat = 0 // the values are integrated over, so every residual counts
	return model, nil
}

// statedSigmas leaves out the robust fit's weights, which follow the residuals and so would flatter any model.
func (s *Solution) statedSigmas() []float64 {
	sigmas := make([]float64, len(s.Points))
	for scan := range s.Scans {
		typical := cmp.Or(medianOf(s.Scan(scan).List, sigmaOf), 1)
		var scales []float64
		for i, p := range s.Points {
			if p.Scan == scan {
				sigmas[i] = cmp.Or(p.Sigma, typical)
				scales = append(scales, s.Sigma[i]/sigmas[i])
			}
		}
		scale := spectrum.Median(scales, scales)
		for i, p := range s.Points {
			if p.Scan == scan {
				sigmas[i] *= scale
			}
		}
	}
	return sigmas
}

// priorWidth is that of a parameter's prior, or else of the Gaussian that is as high as a flat one over its range: the
// recipe's, or that of real devices, or its own size.
func (s *Solution) priorWidth(spec physics.Param, p fit.Parameter) float64 {
	width := max(p.Span, math.Abs(p.Value))
	switch given, _ := s.GivenFor(spec); {
	case p.PriorWidth > 0:
		return p.PriorWidth
	case given.Ranged() && !given.Auto:
		width = p.Max - p.Min
	case spec.Usual != [2]float64{}:
		width = spec.Usual[1] - spec.Usual[0]
	}
	return width / math.Sqrt(2*math.Pi)
}

// wanderFee is minus the log prior of the jumps and bends, beyond their sizes.
func (s *Solution) wanderFee() (fee float64) {
	bent := map[int]bool{}
	for _, term := range s.WanderTerms() {
		if term.Degree == 0 {
			fee += JumpFee(len(s.Scan(term.Scan).List))
		} else {
			bent[term.Scan] = true
		}
	}
	return fee + float64(len(bent))*Decisive
}

// AllPoints returns those that were fitted and those without a line.
func (s *Solution) AllPoints() []spectrum.Point { return slices.Concat(s.Points, s.Unassigned) }

// bands returns how far each scan's points spread in frequency.
func (s *Solution) bands() []float64 {
	bands := make([]float64, len(s.Scans))
	for scan := range bands {
		own := slices.DeleteFunc(s.AllPoints(), func(p spectrum.Point) bool { return p.Scan != scan })
		low, high := spectrum.Extent(own, spectrum.FrequencyOf)
		bands[scan] = max(high-low, Resolution)
	}
	return bands
}
