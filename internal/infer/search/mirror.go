package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
)

// A mirror is a bias about which the peaks are symmetric: a place of zero or half flux.
type mirror struct {
	bias, weight float64
}

// findMirrors returns the few best among some of the scan's peaks, best first.
func (s *scan) findMirrors(from []slice) []mirror {
	const most, mostSlices, stepsPerSlice, leastScore = 5, 128, 4, 1.5
	var list []slice
	for _, i := range spreadOver(from, mostSlices, 0.5) {
		list = append(list, slice{bias: from[i].bias, peaks: from[i].strongest()})
	}
	steps := stepsPerSlice * (len(list) - 1)
	if steps == 0 {
		return nil
	}
	at := func(k int) float64 { return s.slices[0].bias + s.span*float64(k)/float64(steps) }
	scores := make([]float64, steps+1)
	for k := range scores {
		scores[k] = s.symmetry(list, at(k), 1) + s.symmetry(list, at(k), 2)
	}
	var found []mirror
	reach := max(stepsPerSlice, steps/25)
	for k, score := range scores {
		if score < leastScore || score < slices.Max(scores[max(0, k-reach):min(len(scores), k+reach+1)]) {
			continue
		}
		if len(found) == 0 || at(k-reach) > found[len(found)-1].bias {
			found = append(found, mirror{at(k), math.Sqrt(score)})
		}
	}
	slices.SortStableFunc(found, func(a, b mirror) int { return cmp.Compare(b.weight, a.weight) })
	return found[:min(len(found), most)]
}

// symmetry is the log likelihood ratio of the peaks having images in a mirror, against their having none.
func (s *scan) symmetry(list []slice, centre float64, rung int) float64 {
	const imaged = 0.25 // the share of the peaks that are taken to have one
	step, score := s.span/float64(len(list)-1), 0.0
	for _, own := range list {
		image := 2*centre - own.bias
		above := sort.Search(len(list), func(j int) bool { return list[j].bias >= image })
		if math.Abs(own.bias-centre) < step || above == 0 || above == len(list) {
			continue
		}
		lower, upper := &list[above-1], &list[above]
		if lower.bias == own.bias || upper.bias == own.bias {
			continue
		}
		share := (image - lower.bias) / (upper.bias - lower.bias)
		for _, p := range own.peaks {
			width := s.stripeWidth(p, rung)
			// The image lies between two slices, and so between a peak of each.
			below, beyond := nearest(lower.peaks, p.frequency), nearest(upper.peaks, p.frequency)
			miss := min(math.Abs(below)+share*width, math.Abs(beyond)+(1-share)*width)
			if math.Abs(below-beyond) < s.spread/5 {
				miss = min(miss, math.Abs(below+share*(beyond-below)))
			}
			// A stripe is its own image in every mirror.
			score += math.Log(1 - imaged + imaged*kernel(miss/width)/width/(p.scattered[rung]+p.striped[rung]))
		}
	}
	return score
}

// nearest is the signed distance from a frequency to the nearest peak.
func nearest(peaks []*peak, frequency float64) float64 {
	distance := 1e30
	for _, p := range peaks {
		if math.Abs(p.frequency-frequency) < math.Abs(distance) {
			distance = p.frequency - frequency
		}
	}
	return distance
}

func pick(mirrors []mirror, random *rand.Rand) float64 {
	total := 0.0
	for _, m := range mirrors {
		total += m.weight
	}
	left := total * random.Float64()
	for _, m := range mirrors {
		if left -= m.weight; left < 0 {
			return m.bias
		}
	}
	return mirrors[0].bias
}
