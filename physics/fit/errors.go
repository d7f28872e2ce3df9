package fit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// singular is the share of the largest curvature below which a direction is lost in rounding.
const singular = 1e-13

// fence is how many spans a parameter that nothing fixes is taken to roam, in judging what follows from it.
const fence = 3

// Errors is the uncertainty of a fit's parameters, from the curvature at its minimum. Parameters are counted as
// in the Problem. One that sits on a bound is treated as free, which errs on the wide side.
type Errors struct {
	free     []int
	axes     []axis
	stretch  []float64 // of each free parameter's value by its coordinate
	priors   []float64 // the priors' curvatures
	all      inverse   // of the data and the priors
	fenced   inverse   // of the data, the priors and the fence
	data     inverse   // of the data alone
	measured float64   // how many combinations of parameters the data decided
	unknown  bool      // nothing gives the errors a scale
}

// firstErrors has only what the data and the priors give together. It also returns the data's own curvature.
func (o *objective) firstErrors(at *position, inlier []bool) (*Errors, *mat.SymDense) {
	e := &Errors{free: o.free, axes: o.axes}
	if len(o.free) == 0 {
		return e, nil
	}
	weights := make([]float64, len(inlier))
	for i := range weights {
		if inlier[i] || o.Loss == Linear {
			weights[i] = 1 / math.Pow(o.noise.effective(i), 2)
		}
	}
	curvature := at.jacobian.information(weights)
	for k, slope := range o.priorSlopes(at) {
		e.stretch = append(e.stretch, o.axes[k].Stretch(at.values[o.free[k]]))
		e.priors = append(e.priors, slope*slope)
	}
	e.all = invert(curvature, e.priors)
	e.measured = float64(e.all.rank)
	for k, prior := range e.priors {
		e.measured -= min(1, prior*e.all.at(k, k))
	}
	return e, curvature
}

// errorsAt heeds ctx between its decompositions, each of which takes long for hundreds of parameters.
func (o *objective) errorsAt(ctx context.Context, at *position, inlier []bool) (*Errors, error) {
	e, curvature := o.firstErrors(at, inlier)
	if curvature == nil || ctx.Err() != nil {
		return e, ctx.Err()
	}
	e.data = e.all
	if slices.Max(e.priors) > 0 {
		e.data = invert(curvature, make([]float64, len(o.axes)))
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	fenced := slices.Clone(e.priors)
	for k, a := range o.axes {
		fenced[k] += a.fenceCurvature()
	}
	e.fenced = invert(curvature, fenced)
	return e, nil
}

// Of returns the standard error of a quantity with the given gradient by all the parameters' values. It is
// infinite where the quantity changes along a direction that nothing fixes.
func (e *Errors) Of(gradient []float64) float64 {
	if len(e.free) == 0 {
		return 0
	}
	along := make([]float64, len(e.free))
	for k, i := range e.free {
		along[k] = gradient[i] * e.stretch[k]
	}
	variance := e.all.variance(along)
	if e.unknown && variance > 0 {
		return math.Inf(1)
	}
	// However slight its slope along an endless valley, a quantity would inherit an endless error. If it hardly moves
	// while the valley is followed as far as is plausible, the data do fix it.
	if within := e.fenced.variance(along); variance > 4*within && e.varianceFromFence(along) < within/2 {
		variance = within
	}
	return math.Sqrt(variance)
}

func (a axis) fenceCurvature() float64 { return 1 / math.Pow(fence*a.span, 2) }

func (e *Errors) varianceFromFence(gradient []float64) float64 {
	variance, along := 0.0, e.fenced.components(gradient)
	floats.Div(along, e.fenced.values)
	for l, a := range e.axes {
		response := e.fenced.scale[l] * floats.Dot(along, e.fenced.vectors.RawRowView(l))
		variance += a.fenceCurvature() * response * response
	}
	return variance
}

// Stderr returns one parameter's standard error: zero if it is fixed, and perhaps infinite.
func (e *Errors) Stderr(parameter int) float64 {
	if e.position(parameter) < 0 {
		return 0
	}
	gradient := make([]float64, e.free[len(e.free)-1]+1)
	gradient[parameter] = 1
	return e.Of(gradient)
}

// Covariance returns that of two parameters. Along a direction that nothing fixes it is huge but finite.
func (e *Errors) Covariance(a, b int) float64 {
	k, l := e.position(a), e.position(b)
	if k < 0 || l < 0 {
		return 0
	}
	return e.all.at(min(k, l), max(k, l)) * (e.stretch[k] * e.stretch[l])
}

// Correlation returns that of two parameters, or zero if either is fixed.
func (e *Errors) Correlation(a, b int) float64 {
	covariance := e.Covariance(a, b)
	if covariance == 0 {
		return 0
	}
	return max(-1, min(1, covariance/math.Sqrt(e.Covariance(a, a)*e.Covariance(b, b))))
}

// PriorShare says how far all the priors together decided a parameter, from 0 to 1: the share of its variance
// that comes from their widths. The data's noise gives the rest.
func (e *Errors) PriorShare(parameter int) float64 {
	k := e.position(parameter)
	if k < 0 {
		return 0
	}
	fromPriors := 0.0
	for l, prior := range e.priors {
		fromPriors += prior * math.Pow(e.all.at(k, l), 2)
	}
	return min(1, fromPriors/e.all.at(k, k))
}

// A Direction is a way to change the Log parameters together.
type Direction struct {
	// Powers says that each parameter goes as a common factor to that power. The largest is 1.
	Powers []float64
	// Stderr is how well the data alone fix the logarithm of that factor.
	Stderr float64
}

// LooseDirections returns those that the data alone fix worse than limit, with every other parameter left to
// follow, the loosest first.
func (e *Errors) LooseDirections(parameters int, limit float64) []Direction {
	var logs []int
	for k, a := range e.axes {
		if a.Log {
			logs = append(logs, k)
		}
	}
	if len(logs) == 0 {
		return nil
	}
	covariance := mat.NewSymDense(len(logs), nil)
	for i, k := range logs {
		for j := i; j < len(logs); j++ {
			covariance.SetSym(i, j, e.data.at(k, logs[j]))
		}
	}
	variances, vectors := eigen(covariance)
	var loose []Direction
	for c := len(logs) - 1; c >= 0 && variances[c] > singular*variances[len(logs)-1]; c-- {
		largest := 0.0
		for i := range logs {
			if v := vectors.At(i, c); math.Abs(v) > math.Abs(largest) {
				largest = v
			}
		}
		direction := Direction{Powers: make([]float64, parameters), Stderr: math.Sqrt(variances[c]) * math.Abs(largest)}
		for i, k := range logs {
			direction.Powers[e.free[k]] = vectors.At(i, c) / largest
		}
		if direction.Stderr > limit {
			loose = append(loose, direction)
		}
	}
	return loose
}

func (e *Errors) position(parameter int) int {
	for k, i := range e.free {
		if i == parameter {
			return k
		}
	}
	return -1
}

// An inverse is that of a curvature matrix: the sum of some vectors' outer products, each over its value. Kept so, a
// well-fixed combination of loose parameters does not drown in their variances. Where a direction may be lost in
// rounding, these are the eigenpairs. Elsewhere the Cholesky factor gives them, at far less cost.
type inverse struct {
	scale   []float64 // brings the diagonal to 1
	values  []float64 // ascending, and raised to the singular limit
	vectors *mat.Dense
	rank    int
}

// invert takes the data's curvature with something added to its diagonal.
func invert(data *mat.SymDense, added []float64) inverse {
	n := data.SymmetricDim()
	curvature := mat.NewSymDense(n, nil)
	curvature.CopySym(data)
	for k, more := range added {
		curvature.SetSym(k, k, curvature.At(k, k)+more)
	}
	inv := inverse{scale: make([]float64, n)}
	for k := range n {
		inv.scale[k] = 1
		if curvature.At(k, k) > 1e-200 {
			inv.scale[k] = 1 / math.Sqrt(curvature.At(k, k))
		}
	}
	scaled := mat.NewSymDense(n, nil)
	for k := range n {
		for l := k; l < n; l++ {
			if inv.scale[k] > 0 && inv.scale[l] > 0 {
				scaled.SetSym(k, l, curvature.At(k, l)*inv.scale[k]*inv.scale[l])
			}
		}
		if inv.scale[k] == 0 {
			scaled.SetSym(k, k, 1) // a curvature that overflows holds its parameter still
		}
	}
	if factor, definite := factorise(scaled); definite {
		// No eigenvalue is above n, nor below one over the inverse's trace.
		root := factor.inverseRoot()
		if all := root.RawMatrix().Data; floats.Dot(all, all)*singular*float64(n) < 1 {
			inv.values, inv.vectors, inv.rank = slices.Repeat([]float64{1}, n), root, n
			return inv
		}
	}
	inv.values, inv.vectors = eigen(scaled)
	floor := singular * max(1, inv.values[n-1])
	for c, value := range inv.values {
		if value > floor {
			inv.rank++
		}
		inv.values[c] = max(value, floor)
	}
	return inv
}

func (inv inverse) at(k, l int) float64 {
	sum, first, second := 0.0, inv.vectors.RawRowView(k), inv.vectors.RawRowView(l)
	for c, value := range inv.values {
		sum += first[c] * second[c] / value
	}
	return sum * inv.scale[k] * inv.scale[l]
}

// components returns a gradient's products with the vectors.
func (inv inverse) components(gradient []float64) []float64 {
	along := make([]float64, len(inv.values))
	for k, slope := range gradient {
		if slope != 0 {
			floats.AddScaled(along, slope*inv.scale[k], inv.vectors.RawRowView(k))
		}
	}
	return along
}

func (inv inverse) variance(gradient []float64) float64 {
	variance, length, lost := 0.0, 0.0, 0.0
	for c, along := range inv.components(gradient) {
		length += along * along
		if c < len(inv.values)-inv.rank {
			lost += along * along
		} else {
			variance += along * along / inv.values[c]
		}
	}
	if lost > 1e-10*length {
		return math.Inf(1)
	}
	return variance
}

// eigen takes a finite matrix, for which the decomposition does not fail.
func eigen(m *mat.SymDense) (ascending []float64, vectors *mat.Dense) {
	var decomposition mat.EigenSym
	if !decomposition.Factorize(m, true) {
		panic("fit: the curvature has no eigendecomposition")
	}
	vectors = &mat.Dense{}
	decomposition.VectorsTo(vectors)
	return decomposition.Values(nil), vectors
}
