package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/order"
)

// members lists the observations of each group. Without groups, all are in one.
func (p *Problem) members() [][]int {
	groups := [][]int{nil}
	for i := range p.Observed {
		group := 0
		if p.Group != nil {
			group = p.Group[i]
		}
		for len(groups) <= group {
			groups = append(groups, nil)
		}
		groups[group] = append(groups[group], i)
	}
	return groups
}

// shareUnknowns counts how many of the unknowns each group takes up: the sum of its observations' leverages. A short
// scan that fixes one parameter of its own would otherwise be charged with all those that the other scans fix.
func (o *objective) shareUnknowns(at *position) {
	// With ten observations for each unknown the count changes a group's noise by under 5%, and is not worth making.
	short := func(members []int) bool { return members != nil && len(members) < 10*len(o.free) }
	if len(o.noise.groups) == 1 || !slices.ContainsFunc(o.noise.groups, short) {
		return
	}
	o.noise.rescale(at.residual)
	weights := make([]float64, len(at.residual))
	for i := range weights {
		weights[i] = 1 / square(o.noise.effective(i))
	}
	curvature := at.jacobian.information(weights)
	for k, slope := range o.priorSlopes(at) {
		curvature.SetSym(k, k, curvature.At(k, k)*(1+1e-10)+slope*slope+o.axes[k].fenceCurvature())
	}
	factor, definite := factorise(curvature)
	if !definite {
		return
	}
	covariance := factor.inverse()
	for group, members := range o.noise.groups {
		leverage := 0.0
		for _, i := range members {
			leverage += weights[i] * form(covariance, at.jacobian.rows[i])
		}
		if leverage >= 0 {
			const rounding = 1e-3
			o.noise.absorbed[group] = int(min(math.Ceil(leverage-rounding), float64(len(o.free))))
		}
	}
}

// levelled returns the shape with each group's errors scaled to that group's own residuals.
func (n *noise) levelled(shape, residual []float64) []float64 {
	// So many residuals' worth of belief go to all groups being alike. That holds a group which is too small to tell
	// its own noise, and which the fit could otherwise pass through exactly.
	const alike = 2
	if len(n.groups) == 1 || n.Absolute {
		return shape
	}
	common, levelled := n.spread(residual, shape), slices.Clone(shape)
	for group, members := range n.groups {
		freedom := float64(len(members) - n.absorbed[group])
		if freedom <= 0 {
			continue
		}
		own, shapes := pick(residual, members), pick(shape, members)
		// The clipped mean square scatters half as much as the median that it starts from.
		robust, squares := n.spreadBeside(n.absorbed[group], own, shapes), 0.0
		for k, r := range own {
			squares += square(Cauchy.pull(r / (robust * shapes[k])))
		}
		level := max(robust*math.Sqrt(squares/freedom/clippedVariance), n.Resolution, 1e-12*n.typical)
		factor := math.Pow(level/common, freedom/(freedom+alike))
		for _, i := range members {
			levelled[i] *= factor
		}
	}
	floats.Scale(1/median(levelled), levelled)
	return levelled
}

// spreads returns each group's robust standard deviation, at its typical observation.
func (n *noise) spreads(residual []float64) []float64 {
	if len(n.groups) == 1 {
		return []float64{n.spread(residual, n.shape)}
	}
	spreads := make([]float64, len(n.groups))
	for group, members := range n.groups {
		if spreads[group] = math.Inf(1); members != nil {
			shapes := pick(n.shape, members)
			spreads[group] = n.spreadBeside(n.absorbed[group], pick(residual, members), shapes) * median(shapes)
		}
	}
	return spreads
}

func pick(values []float64, positions []int) []float64 {
	picked := make([]float64, len(positions))
	for k, i := range positions {
		picked[k] = values[i]
	}
	return picked
}

func square(x float64) float64 { return x * x }

func median(values []float64) float64 { return order.Nth(slices.Clone(values), len(values)/2) }
