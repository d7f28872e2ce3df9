package picture

import (
	"encoding/hex"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"
)

// A scale is a colour map: a path through the space of colours, with a value at each knot.
type scale struct {
	name   string
	knots  []r3.Vec
	values []float64
}

// nearest returns the value of the place on the scale that is closest to a colour, and its distance.
func (s scale) nearest(colour r3.Vec) (value, away float64) {
	least := math.Inf(1)
	for k := 1; k < len(s.knots); k++ {
		step, from := r3.Sub(s.knots[k], s.knots[k-1]), r3.Sub(colour, s.knots[k-1])
		share := min(max(r3.Dot(from, step)/r3.Norm2(step), 0), 1)
		if squared := r3.Norm2(r3.Sub(from, r3.Scale(share, step))); squared < least {
			least, value = squared, s.values[k-1]+share*(s.values[k]-s.values[k-1])
		}
	}
	return value, math.Sqrt(least)
}

// misfit is the mean distance of some shades from the scale, where none counts for more than offScale. Each weighs
// as the root of its pixels, so that the few on the lines have a say beside the many of the background.
func (s scale) misfit(shades []shade) float64 {
	var sum, weights float64
	for _, shade := range shades {
		_, away := s.nearest(shade.Vec)
		sum += math.Sqrt(shade.pixels) * min(away, offScale)
		weights += math.Sqrt(shade.pixels)
	}
	return sum / weights
}

// chooseScale prefers a usual scale, which gives the values in proportion and is not led astray by what was drawn
// over the map. It yields to one that is learnt from the picture only if that fits clearly better.
func (s space) chooseScale(shades []shade) scale {
	best := learnScale(shades)
	least := best.misfit(shades) + s.leeway
	for _, usual := range usualScales {
		candidate := scale{name: usual.name}
		colours := strings.Fields(usual.colours)
		for k, text := range colours {
			primaries, _ := hex.DecodeString(text)
			candidate.knots = append(candidate.knots,
				s.place(color.NRGBA{primaries[0], primaries[1], primaries[2], 255}))
			candidate.values = append(candidate.values, float64(k)/float64(len(colours)-1))
		}
		if misfit := candidate.misfit(shades); misfit < least {
			best, least = candidate, misfit
		}
	}
	return best
}

// learnScale threads a path through the shades: the longest one in the minimum spanning tree of their clusters,
// moved to the middle of the shades round it. Its values are lengths along it, from the darker end.
func learnScale(shades []shade) scale {
	clusters := cluster(shades)
	var s scale
	for _, k := range longestPath(clusters) {
		s.knots = append(s.knots, clusters[k].Vec)
	}
	if len(s.knots) < 2 { // a map of next to no contrast
		s.knots = []r3.Vec{shades[0].Vec, shades[1].Vec}
	}
	s.centre(shades)
	if s.knots[0].X > s.knots[len(s.knots)-1].X {
		slices.Reverse(s.knots)
	}
	// The end knots are the middles of their clusters, and the scale goes on past them.
	beyond := func(end, before r3.Vec) r3.Vec {
		return r3.Add(end, r3.Scale(knotSpacing/max(distance(end, before), 1e-9), r3.Sub(end, before)))
	}
	last := len(s.knots) - 1
	s.knots = slices.Concat([]r3.Vec{beyond(s.knots[0], s.knots[1])}, s.knots,
		[]r3.Vec{beyond(s.knots[last], s.knots[last-1])})
	s.values = make([]float64, len(s.knots))
	for k := 1; k < len(s.knots); k++ {
		s.values[k] = s.values[k-1] + distance(s.knots[k], s.knots[k-1])
	}
	for k := range s.values {
		s.values[k] /= s.values[len(s.values)-1]
	}
	return s
}

// cluster joins each shade to the first cluster within knotSpacing, commonest first.
func cluster(shades []shade) []shade {
	const mostClusters = 1500 // bounds the work on a photograph
	var seeds []r3.Vec
	var clusters []shade
	for _, s := range shades {
		if k := slices.IndexFunc(seeds, func(seed r3.Vec) bool { return distance(seed, s.Vec) < knotSpacing }); k >= 0 {
			clusters[k].add(s)
		} else if len(seeds) < mostClusters {
			seeds, clusters = append(seeds, s.Vec), append(clusters, s)
		}
	}
	return clusters
}

// longestPath returns the path in the clusters' minimum spanning tree that passes the most of them. A cluster counts
// by the logarithm of its pixels, and a leap to one that stands apart, as the colour of a label does, counts against.
func longestPath(clusters []shade) []int {
	const longestStep = 8 * knotSpacing
	// Prim's algorithm, from the commonest cluster.
	n := len(clusters)
	parent, gap, joined := make([]int, n), slices.Repeat([]float64{math.Inf(1)}, n), make([]bool, n)
	order := []int{0}
	for joined[0] = true; len(order) < n; {
		newest, next := order[len(order)-1], -1
		for k := range clusters {
			if d := distance(clusters[k].Vec, clusters[newest].Vec); !joined[k] && d < gap[k] {
				parent[k], gap[k] = newest, d
			}
			if !joined[k] && (next < 0 || gap[k] < gap[next]) {
				next = k
			}
		}
		joined[next], order = true, append(order, next)
	}
	// From the leaves up, each cluster keeps its two best branches.
	type branch struct {
		worth float64
		path  []int // from its leaf
	}
	branches := make([][2]branch, n)
	var best branch
	for _, k := range slices.Backward(order) {
		first, second := branches[k][0], branches[k][1]
		own := branch{first.worth + math.Log1p(clusters[k].pixels), append(first.path, k)}
		if own.worth+second.worth > best.worth {
			back := slices.Clone(second.path)
			slices.Reverse(back)
			best = branch{own.worth + second.worth, slices.Concat(own.path, back)}
		}
		if k == 0 {
			break
		}
		own.worth -= max(gap[k]-longestStep, 0)
		if above := &branches[parent[k]]; own.worth > above[0].worth {
			above[0], above[1] = own, above[0]
		} else if own.worth > above[1].worth {
			above[1] = own
		}
	}
	return best.path
}

// centre moves each knot to the mean of the shades that are nearest to it, as in k-means.
func (s *scale) centre(shades []shade) {
	const rounds = 3
	for range rounds {
		means := make([]shade, len(s.knots))
		for _, own := range shades {
			nearest, least := -1, float64(offScale)
			for k, knot := range s.knots {
				if d := distance(knot, own.Vec); d < least {
					nearest, least = k, d
				}
			}
			if nearest >= 0 {
				means[nearest].add(own)
			}
		}
		for k, mean := range means {
			if mean.pixels > 0 {
				s.knots[k] = mean.Vec
			}
		}
	}
}
