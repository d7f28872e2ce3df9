package posterior

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/infer/nuts"
	"fluxtrace/physics/fit"
)

const (
	// closeEnough is the Result.Error at which no better surrogate is sought. Such an error moves a mean by at most
	// that many standard deviations.
	closeEnough = 0.05
	// maxTerms bounds the cost of a step of the sampler.
	maxTerms = 400
	// pilotChecks is how many draws of a pilot run the model is evaluated at.
	pilotChecks = 12
	// hopeless is a fall in the log posterior past which a point could only spoil a polynomial.
	hopeless = 200
)

// pilot is the run that shows where a surrogate puts the posterior.
var pilot = nuts.Settings{Chains: 4, Warmup: 150, Draws: 200, Brief: true}

// A chart is what the sampler runs on.
type chart struct {
	valley
	stand  surrogate // in the straightened coordinates, as are the next two
	centre []float64
	spread *mat.Dense
	degree int
	error  float64 // as Result.Error, in the pilot run
}

// A survey makes charts from evaluations of the model.
type survey struct {
	*space
	valley
	model fit.Model
	known []knot // the first is at the best fit
	// The posterior of the loose coordinates lies about middle + root·z, for standard normal z.
	middle []float64
	root   *mat.Dense
	across *mat.Dense // the same root for the stiff ones, about the floor
}

func (s *space) newSurvey(model fit.Model, best knot) *survey {
	spread := s.spread(best)
	u := &survey{space: s, valley: s.findValley(spread), model: model, known: []knot{best}, root: spread}
	if u.middle = pick(s.centre, u.loose); u.stiff != nil {
		// With the loose rows first, the triangular root's two blocks are the marginal and the conditional spread.
		n, loose := len(s.free), len(u.loose)
		ordered := mat.NewDense(n, n, nil)
		for row, k := range slices.Concat(u.loose, u.stiff) {
			ordered.SetRow(row, spread.RawRowView(k))
		}
		var (
			factors mat.LQ
			lower   mat.Dense
		)
		factors.Factorize(ordered)
		factors.LTo(&lower)
		u.root, u.across = mat.DenseCopyOf(lower.Slice(0, loose, 0, loose)), mat.DenseCopyOf(lower.Slice(loose, n, loose, n))
	}
	return u
}

// bestChart raises the degree until a pilot run's draws pass their check, and otherwise returns the closest chart.
func (u *survey) bestChart(ctx context.Context, seed uint64, costly bool) (*chart, error) {
	degrees, enough := []int{2, 3, 5, 8, 12, 12}, closeEnough/2
	if costly {
		degrees, enough = []int{2, 3, 4}, 2*closeEnough
	}
	if err := u.alongAxes(ctx); err != nil {
		return nil, err
	}
	var closest *chart
	settings := pilot
	for round, degree := range degrees {
		c := u.chart(degree)
		settings.Seed = ^(seed + uint64(round))
		chains, err := u.run(ctx, c, c.stand.newDensity, settings)
		if err != nil && closest != nil && ctx.Err() == nil {
			break
		}
		if err != nil {
			return nil, err
		}
		draws := drawsOf(chains)
		if _, c.error, err = u.check(ctx, c, spaced(draws, pilotChecks, 0.5)); err != nil {
			return nil, err
		}
		if closest == nil || c.error < max(closest.error, enough) {
			closest = c
		}
		// A polynomial that runs wild just beyond its knots passes the check, but makes paths diverge.
		diverged := slices.ContainsFunc(chains, func(chain nuts.Chain) bool { return slices.Contains(chain.Divergent, true) })
		// A model with resonances or jumps inside the posterior gains nothing from still higher degrees.
		rough := degree >= 8 && closest.error > 10*failed
		if c.error < enough && (costly || !diverged) || rough || round == len(degrees)-1 {
			break
		}
		if err := u.learnFrom(ctx, draws, degrees[round+1], costly); err != nil {
			return nil, err
		}
	}
	return closest, nil
}

// terms returns those of the floor and of the surrogate, at the degree or at the highest that is not too costly.
// Across a valley the model hardly bends, so a stiff coordinate counts as half the degree.
func (u *survey) terms(degree int) (floor, stand []term, reached int) {
	weights := slices.Repeat([]int{1}, len(u.free))
	for _, k := range u.stiff {
		weights[k] = degree / 2
	}
	if stand = termsUpTo(weights, degree); len(stand) > maxTerms && degree > 2 {
		return u.terms(degree - 1)
	}
	return termsUpTo(slices.Repeat([]int{1}, len(u.loose)), degree), stand, degree
}

func (u *survey) chart(degree int) *chart {
	floorTerms, terms, degree := u.terms(degree)
	c := &chart{valley: u.valley, centre: slices.Clone(u.centre), spread: mat.NewDense(len(u.free), len(u.free), nil), degree: degree}
	if u.stiff != nil {
		var floors []knot
		for _, at := range u.known {
			if floor, distance := u.floorBelow(u.valley, at); distance < math.Inf(1) {
				floors = append(floors, floor)
			}
		}
		c.floor = fitPolynomial(u.middle, u.root, floorTerms, floors)
	}
	middle, h := make([]float64, len(u.free)), c.newShear()
	h.addFloor(c.centre, -1)
	for a, k := range u.loose {
		middle[k] = u.middle[a]
		for b, l := range u.loose {
			c.spread.Set(k, l, u.root.At(a, b))
		}
	}
	for a, k := range u.stiff {
		for b, l := range u.stiff {
			c.spread.Set(k, l, u.across.At(a, b))
		}
	}
	knots := make([]knot, len(u.known))
	for n, at := range u.known {
		knots[n] = h.straighten(at)
	}
	c.stand = newSurrogate(middle, c.spread, terms, knots)
	return c
}

// alongAxes evaluates the model either side of the best fit along each axis of the first guess.
func (u *survey) alongAxes(ctx context.Context) error {
	const reach = 1.5
	spread := u.spread(u.known[0])
	for k := range u.free {
		for _, step := range []float64{-reach, reach} {
			u.visit(ctx, floats.AddScaledTo(make([]float64, len(u.free)), u.centre, step, mat.Col(nil, k, spread)), u.centre)
		}
	}
	return ctx.Err()
}

// visit evaluates the model on the floor below a point. If that is hopeless, it tries nearer to a safe one.
func (u *survey) visit(ctx context.Context, x, safe []float64) {
	const tries = 5
	x = slices.Clone(x)
	for k := range x {
		x[k] = max(u.low[k], min(u.high[k], x[k]))
	}
	for range tries {
		if at, ok := u.descend(ctx, u.model, u.valley, x); ok && logLikelihood(at) > logLikelihood(u.known[0])-hopeless {
			u.known = append(u.known, at)
			return
		}
		floats.Add(x, safe)
		floats.Scale(0.5, x)
	}
}

// learnFrom evaluates the model among and around some draws, until there is enough for a degree.
func (u *survey) learnFrom(ctx context.Context, draws [][]float64, degree int, costly bool) error {
	// A polynomial needs most of its knots at the rim, and the posterior may reach further than these draws.
	const outwards = 0.7
	loose, mean := make([][]float64, len(draws)), make([]float64, len(u.free))
	for d, draw := range draws {
		loose[d] = pick(draw, u.loose)
		floats.AddScaled(mean, 1/float64(len(draws)), draw)
	}
	u.middle, u.root = pick(mean, u.loose), nuts.Reshaped(u.root, loose)
	floor, stand, _ := u.terms(degree)
	// Each evaluation gives a value and its slopes. Twice as many of those as terms keep a polynomial steady.
	wanted := 2 * max(len(floor)/(len(u.loose)+1), len(stand)/(len(u.free)+1))
	if costly {
		wanted -= len(u.known) / 2
	}
	for _, draw := range append(extremes(draws, u.loose), spaced(draws, wanted-2*len(u.loose), 0.25)...) {
		x := floats.ScaleTo(make([]float64, len(draw)), 1+outwards, draw)
		floats.AddScaled(x, -outwards, mean)
		u.visit(ctx, x, draw)
	}
	return ctx.Err()
}

// check evaluates the model at some draws. It returns at how many that worked, and the standard deviation of the gap
// between the model's log density and the surrogate's.
func (u *survey) check(ctx context.Context, c *chart, draws [][]float64) (count int, spread float64, err error) {
	var gaps []float64
	density, gradient, h := c.stand.newDensity(), make([]float64, len(u.free)), c.newShear()
	for _, x := range draws {
		at, err := u.evaluate(ctx, u.model, x)
		if err != nil {
			continue
		}
		straight := slices.Clone(x)
		h.addFloor(straight, -1)
		gaps = append(gaps, logLikelihood(at)-density(straight, gradient))
		if logLikelihood(at) > logLikelihood(u.known[0])-hopeless {
			u.known = append(u.known, at)
		}
	}
	// A draw at which the model fails should not have been drawn at all.
	if len(gaps) < len(draws) {
		return len(gaps), math.Inf(1), ctx.Err()
	}
	return len(gaps), stat.StdDev(gaps, nil), nil
}

func drawsOf(chains []nuts.Chain) [][]float64 {
	var draws [][]float64
	for _, chain := range chains {
		draws = append(draws, chain.Draws...)
	}
	return draws
}

// spaced picks draws at even steps, each at a share of its step.
func spaced(draws [][]float64, count int, share float64) [][]float64 {
	var picked [][]float64
	for n := range count {
		picked = append(picked, draws[int((float64(n)+share)*float64(len(draws))/float64(count))])
	}
	return picked
}

// extremes picks the draws with the least and the greatest of some coordinates.
func extremes(draws [][]float64, coordinates []int) [][]float64 {
	var picked [][]float64
	for _, k := range coordinates {
		order := func(a, b []float64) int { return cmp.Compare(a[k], b[k]) }
		picked = append(picked, slices.MinFunc(draws, order), slices.MaxFunc(draws, order))
	}
	return picked
}
