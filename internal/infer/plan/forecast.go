package plan

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

const (
	// leastChance is that below which a line is not worth a window.
	leastChance = 0.1
	// spreadSigmas is how many standard errors of a forecast a window holds, on each side.
	spreadSigmas = 2.5
	// tolerance, in GHz, is how well the lines are solved. It is far below any window's width.
	tolerance = 3e-4
)

// A sighting is what one circuit says of one line at one bias.
type sighting struct {
	line                     int
	frequency, width, chance float64
	// spread is the frequency's standard error now, and sigma that of a point measured there.
	spread, sigma float64
	// blur is sigma but for a factor that all lines share.
	blur     float64
	gradient []term
}

// A forecast is one circuit's lines. Its rows are every line at the first bias, then at the next.
type forecast struct {
	values []float64
	// differs is set for a rival reading, and renamed for any circuit that has other names for the points' lines.
	differs string
	renamed bool
	weight  float64
	rows    []sighting
	now     *belief
	// unmeasured is each goal's error before any point.
	unmeasured []float64
}

// noise is what the points so far say of those to come.
type noise struct {
	width, sigma float64 // of a usual point
	perBlur      float64
	shared       float64 // the error that a line's points share
}

// An anchor is a fitted point that stands for several of its line.
type anchor struct {
	spectrum.Point
	line  int
	count float64
}

func (p *planner) row(bias, line int) int { return bias*len(p.Lines) + line }

// foresee makes the forecast of each circuit that the data allow.
func (p *planner) foresee(ctx context.Context) error {
	anchors, err := p.anchors()
	if err != nil {
		return err
	}
	if p.solver, err = p.newSolver(ctx); err != nil {
		return err
	}
	places := p.places(p.biases)
	for _, a := range anchors {
		places = append(places, physics.Place{Scan: a.Scan, Bias: a.Bias})
	}
	for k, f := range p.circuitsAllowed() {
		rows, err := p.look(ctx, f.values, places)
		if err != nil && (k == 0 || ctx.Err() != nil) {
			return err
		} else if err != nil {
			continue // the far end of a valley may be past what the truncation holds
		}
		f.rows = rows[:p.row(len(p.biases), 0)]
		if k == 0 {
			p.calibrate(anchors, rows[len(f.rows):])
		}
		f.renamed = f.differs != "" || k > 0 && p.renames(anchors, rows[len(f.rows):])
		p.learn(f, anchors, rows[len(f.rows):])
		p.forecasts = append(p.forecasts, f)
	}
	return nil
}

// renames reports whether a circuit meets most points of some line with another of its lines. It does if it has an
// unseen mode on the other side of that line.
func (p *planner) renames(anchors []anchor, rows []sighting) bool {
	lead := make([]int, len(p.Lines))
	for k, a := range anchors {
		if own := rows[p.row(k, a.line)]; math.Abs(own.frequency-a.Frequency) > leastWidths*p.noise.width &&
			p.nearest(rows, k, a).line != a.line {
			lead[a.line]++
		} else {
			lead[a.line]--
		}
	}
	return slices.Max(lead) > 0
}

// nearest returns the line that comes closest to the k-th anchor.
func (p *planner) nearest(rows []sighting, k int, a anchor) sighting {
	return slices.MinFunc(rows[p.row(k, 0):p.row(k+1, 0)], func(x, y sighting) int {
		return cmp.Compare(math.Abs(x.frequency-a.Frequency), math.Abs(y.frequency-a.Frequency))
	})
}

func (p *planner) places(biases []float64) (places []physics.Place) {
	for _, bias := range biases {
		places = append(places, physics.Place{Scan: p.Scan, Bias: bias})
	}
	return places
}

// newSolver chooses a truncation anew where that is cheap, since the fit's need not hold the higher lines.
func (p *planner) newSolver(ctx context.Context) (*physics.Solver, error) {
	probes, given := physics.ProbesIn(p.Scan, p.Lines, p.Bias.spread(4)), p.Truncation
	if p.Solution != nil && (p.Circuit.Model.Traits().Cost == physics.CostLow || !p.Circuit.Holds(given, probes)) {
		given = physics.Truncation{}
	}
	truncation, err := p.Circuit.ChooseTruncation(ctx, p.Values, probes, given, tolerance)
	if err != nil {
		return nil, err
	}
	return p.Circuit.NewSolver(truncation)
}

// circuitsAllowed returns the best circuit, and then the readings and the other rivals in turn.
func (p *planner) circuitsAllowed() []*forecast {
	const rivalWeight = 0.5
	circuits, rivals := []*forecast{{values: p.Values, weight: 1}}, p.RivalValues()
	others := rivals[len(p.Readings):]
	for k := range rivals {
		if k < len(p.Readings) {
			// Long odds are not to be taken at their word: they rest on how the lines should look.
			weight := rivalWeight * math.Sqrt(p.Readings[k].Odds)
			differs := cmp.Or(p.Readings[k].Differs, "the values differ")
			circuits = append(circuits, &forecast{values: rivals[k], weight: weight, differs: differs})
		}
		if k < len(others) {
			circuits = append(circuits, &forecast{values: others[len(others)-1-k], weight: rivalWeight})
		}
	}
	return circuits[:min(len(circuits), p.circuits)]
}

// anchors thins the inliers of each line and scan. It also adds their lines to those that may show.
func (p *planner) anchors() (anchors []anchor, err error) {
	if p.Solution == nil {
		return nil, nil
	}
	names := spectrum.LineNames(p.Points)
	lines, err := p.ParseLines(names)
	if err != nil {
		return nil, err
	}
	for n, line := range lines {
		if !slices.Contains(p.Lines, line) {
			p.Lines = append(slices.Clip(p.Lines), line)
		}
		for scan := range p.Scans {
			var own []spectrum.Point
			for i, point := range p.Points {
				if point.Line == names[n] && point.Scan == scan && p.Solution.Inlier[i] {
					point.Sigma = max(p.Solution.Sigma[i], infer.LineTolerance)
					own = append(own, point)
				}
			}
			parts := min(len(own), p.pointsPerLine)
			for k := range parts {
				part := own[k*len(own)/parts : (k+1)*len(own)/parts]
				anchors = append(anchors, newAnchor(part, slices.Index(p.Lines, line)))
			}
		}
	}
	return anchors, nil
}

// newAnchor takes the middle one of some points, with an error that makes it tell what each of them does on average.
func newAnchor(points []spectrum.Point, line int) anchor {
	a, information := anchor{points[len(points)/2], line, float64(len(points))}, 0.0
	for _, point := range points {
		information += 1 / (point.Sigma * point.Sigma)
	}
	a.Sigma = math.Sqrt(a.count / information)
	return a
}

// look solves one circuit. It leaves what the noise decides to complete.
func (p *planner) look(ctx context.Context, values []float64, places []physics.Place) ([]sighting, error) {
	view, catalogue := &survey.View{Places: places}, judge.NewCatalogue(p.Circuit.Model, p.Lines)
	frequencies, jacobian, err := p.solver.DerivativesAndSlopes(ctx, values, view.Probes(p.Lines), p.free)
	if err != nil {
		return nil, err
	}
	_, sights, err := catalogue.Look(ctx, p.solver, values, view)
	if err != nil {
		return nil, err
	}
	fitted, rows := spectrum.LineNames(p.Points), make([]sighting, len(frequencies))
	// One line hardly tells how strong the drive is, and so whether others would show.
	trust := 0.8
	if p.knowsOneLine() {
		trust = 0.3
	}
	for l, line := range p.Lines {
		// Whoever is sent to look for a line will drive harder than in a usual scan.
		odds := math.Sqrt(catalogue.Odds[l])
		if slices.Contains(fitted, line.String()) {
			odds = 1
		}
		for k, place := range places {
			i := p.row(k, l)
			s := sighting{line: l, frequency: frequencies[i], chance: odds * sights[i].Visible}
			if place.Scan < len(p.Drives) && p.Drives[place.Scan] != nil {
				slope := jacobian.At(i, len(p.free))
				width, strength, chance := judge.Appearance(*p.Drives[place.Scan], line.Photons, s.frequency, slope,
					sights[i])
				s.width, s.blur, s.chance = width, width/max(strength, faintest), trust*chance+(1-trust)*s.chance
			}
			for unknown := range p.free {
				s.gradient = append(s.gradient, term{unknown, jacobian.At(i, unknown)})
			}
			rows[i] = s
		}
	}
	return rows, nil
}

// faintest is the least height, over the noise, of a peak that is found.
const faintest = 5

// calibrate holds the best circuit's sightings against the points.
func (p *planner) calibrate(anchors []anchor, rows []sighting) {
	const usualSteps, usualShare = 3, 0.1
	median := func(values []float64) float64 {
		if len(values) == 0 {
			return 0
		}
		return spectrum.Median(values, values)
	}
	var widths, sigmas, perBlur, shared []float64
	for k, a := range anchors {
		widths, sigmas = append(widths, a.Width), append(sigmas, a.Sigma)
		if blur := rows[p.row(k, a.line)].blur; blur > 0 {
			perBlur = append(perBlur, a.Sigma/blur)
		}
	}
	if p.Solution != nil {
		shared = make([]float64, len(p.Points))
		for _, e := range p.Solution.Shared {
			for k, i := range e.Points {
				shared[i] = math.Hypot(shared[i], e.Amounts[k])
			}
		}
	}
	width := cmp.Or(p.Width, median(widths), usualSteps*p.Frequency.Step)
	p.noise = noise{width, cmp.Or(median(sigmas), usualShare*width), median(perBlur), median(shared)}
	if p.Solution == nil {
		p.noise.shared = infer.LeastLineShare * width
	}
}

// complete gives a sighting its width and errors.
func (p *planner) complete(s *sighting, bias float64) {
	s.width = cmp.Or(p.Width, s.width, p.noise.width)
	s.sigma = max(cmp.Or(p.noise.perBlur*s.blur, p.noise.sigma), infer.LineTolerance)
	if p.noise.shared > 0 {
		size := max(p.noise.shared, infer.LeastLineShare*s.width)
		s.gradient = append(slices.Clip(s.gradient), p.sharedTerms(s.line, bias, size)...)
	}
}

// learn finds what the points tell of one circuit, and so the spread of its lines.
func (p *planner) learn(f *forecast, anchors []anchor, rows []sighting) {
	f.now = p.priorBelief()
	for g := range p.Goals {
		f.unmeasured = append(f.unmeasured, f.now.stderr(g))
	}
	for k, a := range anchors {
		s := rows[p.row(k, a.line)]
		if f.renamed {
			s = p.nearest(rows, k, a)
		}
		p.complete(&s, a.Bias)
		s.sigma = a.Sigma / math.Sqrt(a.count)
		f.now.observe(&s)
	}
	for i := range f.rows {
		s := &f.rows[i]
		p.complete(s, p.biases[i/len(p.Lines)])
		s.spread = math.Sqrt(f.now.variance(s.gradient))
	}
}

// extent is where a circuit's line may lie. For the best one, that is as far as any rival of the same reading puts it,
// unless the line is measured and the rival means another by that name.
func (p *planner) extent(f *forecast, row int) (low, high float64) {
	s := f.rows[row]
	low, high = s.frequency-spreadSigmas*s.spread, s.frequency+spreadSigmas*s.spread
	for _, other := range p.forecasts {
		if f == p.forecasts[0] && other.differs == "" && !(other.renamed && p.isFitted(s.line)) {
			low, high = min(low, other.rows[row].frequency), max(high, other.rows[row].frequency)
		}
	}
	return low, high
}
