package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
)

// A mirror is a bias about which the peaks are symmetric: a place of zero or half flux.
type mirror struct {
	bias, weight float64
}

// findMirrors returns the few best among some of a scan's peaks, best first.
func findMirrors(s *survey.Scan, from []survey.Slice) []mirror {
	const most, stepsPerSlice = 5, 4
	var list []survey.Slice
	for _, i := range survey.SpreadOver(from, survey.MostSlices, 0.5) {
		list = append(list, survey.Slice{Bias: from[i].Bias, Peaks: from[i].Strongest()})
	}
	steps := stepsPerSlice * (len(list) - 1)
	if steps == 0 {
		return nil
	}
	at := func(k int) float64 { return s.Slices[0].Bias + s.Span*float64(k)/float64(steps) }
	scores := make([]float64, steps+1)
	for k := range scores {
		scores[k] = symmetry(s, list, at(k))
	}
	var found []mirror
	// Two mirrors are at least half of the shortest period apart.
	reach := max(stepsPerSlice, steps/(2*mostPeriods))
	for k, score := range scores {
		if score < 1 || score < slices.Max(scores[max(0, k-reach):min(len(scores), k+reach+1)]) {
			continue
		}
		if len(found) == 0 || at(k-reach) > found[len(found)-1].bias {
			found = append(found, mirror{at(k), math.Sqrt(score)})
		}
	}
	slices.SortStableFunc(found, func(a, b mirror) int { return cmp.Compare(b.weight, a.weight) })
	return found[:min(len(found), most)]
}

// symmetry is the log likelihood ratio of the peaks having images in a mirror, against their having none, at two blurs.
func symmetry(s *survey.Scan, list []survey.Slice, centre float64) (score float64) {
	const imaged = 0.25 // the share of the peaks that are taken to have one
	step := s.Span / float64(len(list)-1)
	for _, own := range list {
		image := 2*centre - own.Bias
		above := sort.Search(len(list), func(j int) bool { return list[j].Bias >= image })
		if math.Abs(own.Bias-centre) < step || above == 0 || above == len(list) {
			continue
		}
		lower, upper := &list[above-1], &list[above]
		if lower.Bias == own.Bias || upper.Bias == own.Bias {
			continue
		}
		share, ratio := (image-lower.Bias)/(upper.Bias-lower.Bias), 1.0
		for _, p := range own.Peaks {
			// The image lies between two slices, and so between a peak of each.
			below, beyond := nearest(lower.Peaks, p.Frequency), nearest(upper.Peaks, p.Frequency)
			for blur := 1; blur <= 2; blur++ {
				width := s.BlurredWidth(p, blur)
				miss := min(math.Abs(below)+share*width, math.Abs(beyond)+(1-share)*width)
				if math.Abs(below-beyond) < 2*judge.Widest*s.Spread {
					miss = min(miss, math.Abs(below+share*(beyond-below)))
				}
				// A stripe is its own image in every mirror.
				ratio *= 1 - imaged + imaged*survey.Kernel(miss/width)/width/(p.Scattered[blur]+p.Striped[blur])
			}
		}
		score += math.Log(ratio)
	}
	return score
}

// nearest is the signed distance from a frequency to the nearest peak.
func nearest(peaks []*survey.Peak, frequency float64) float64 {
	distance := math.MaxFloat32
	for _, p := range peaks {
		if math.Abs(p.Frequency-frequency) < math.Abs(distance) {
			distance = p.Frequency - frequency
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
		left -= m.weight
		if left < 0 {
			return m.bias
		}
	}
	return mirrors[0].bias
}
