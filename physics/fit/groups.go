package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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

// levelled returns the shape with each group's errors scaled to that group's own residuals.
func (n *noise) levelled(shape, residual []float64) []float64 {
	// So many residuals' worth of belief go to all groups being alike. That holds a group which is too small to tell
	// its own noise, and which the fit could otherwise pass through exactly.
	const alike = 2
	if len(n.groups) == 1 || n.Absolute {
		return shape
	}
	common, levelled := n.spread(residual, shape), slices.Clone(shape)
	for _, members := range n.groups {
		freedom := float64(len(members) - n.unknowns)
		if freedom <= 0 {
			continue
		}
		own, shapes := pick(residual, members), pick(shape, members)
		// The clipped mean square scatters half as much as the median that it starts from.
		robust, squares := n.spread(own, shapes), 0.0
		for k, r := range own {
			squares += math.Pow(Cauchy.pull(r/(robust*shapes[k])), 2)
		}
		level := max(robust*math.Sqrt(squares/freedom/clippedVariance), n.Resolution, 1e-12*n.typical)
		for _, i := range members {
			levelled[i] *= math.Pow(level/common, freedom/(freedom+alike))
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
			spreads[group] = n.spread(pick(residual, members), shapes) * median(shapes)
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

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
