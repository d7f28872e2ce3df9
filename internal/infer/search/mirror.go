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

// findMirrors returns the few best, best first.
func (d *data) findMirrors() []mirror {
	const most = 5
	steps := 4 * (len(d.slices) - 1)
	at := func(k float64) float64 { return d.slices[0].Bias + d.span*k/float64(steps) }
	scores := make([]float64, steps+1)
	for k := range scores {
		scores[k] = d.symmetry(at(float64(k)), 1) + d.symmetry(at(float64(k)), 2)
	}
	var found []mirror
	reach := max(4, steps/25)
	for k, score := range scores {
		if score < 1.5 || score < slices.Max(scores[max(0, k-reach):min(len(scores), k+reach+1)]) {
			continue
		}
		if len(found) == 0 || at(float64(k-reach)) > found[len(found)-1].bias {
			found = append(found, mirror{at(float64(k)), math.Sqrt(score)})
		}
	}
	slices.SortStableFunc(found, func(a, b mirror) int { return cmp.Compare(b.weight, a.weight) })
	return found[:min(len(found), most)]
}

// symmetry is the log likelihood ratio of the peaks having images in a mirror, against their having none.
func (d *data) symmetry(centre float64, rung int) float64 {
	step, score := d.span/float64(len(d.slices)-1), 0.0
	for i, s := range d.slices {
		image := 2*centre - s.Bias
		above := sort.Search(len(d.slices), func(j int) bool { return d.slices[j].Bias >= image })
		if math.Abs(s.Bias-centre) < step || above == 0 || above == len(d.slices) {
			continue
		}
		lower, upper := &d.slices[above-1], &d.slices[above]
		if lower.Bias == s.Bias || upper.Bias == s.Bias {
			continue
		}
		share := (image - lower.Bias) / (upper.Bias - lower.Bias)
		for _, p := range d.points[d.first[i]:d.first[i+1]] {
			width := math.Hypot(d.rungWidth(rung), p.Sigma)
			// A level line is its own image in every mirror, so here it counts in full as chance.
			chance := d.even + (p.chance[rung]-(1-levelShare)*d.even)/levelShare
			// The image lies between two slices, and so between a peak of each.
			below, beyond := nearest(lower.Peaks, p.Frequency), nearest(upper.Peaks, p.Frequency)
			miss := min(math.Abs(below)+share*width, math.Abs(beyond)+(1-share)*width)
			if math.Abs(below-beyond) < d.spread/5 {
				miss = min(miss, math.Abs(below+share*(beyond-below)))
			}
			score += math.Log(0.75 + 0.25*kernel(miss/width)/width/chance)
		}
	}
	return score
}

// nearest is the signed distance from a frequency to the nearest peak.
func nearest(peaks []Peak, frequency float64) float64 {
	distance := 1e30
	for _, p := range peaks {
		if math.Abs(p.Frequency-frequency) < math.Abs(distance) {
			distance = p.Frequency - frequency
		}
	}
	return distance
}

// A frame ties bias to the coordinate of a table: flux, or ε for the Rabi model.
type frame struct {
	centre float64 // a bias about which the lines are symmetric
	flux   float64 // the flux there, 0 or 0.5
	period float64 // the change of bias that moves the coordinate by 1
}

// coordinate folds a bias into the range from 0 to 0.5, or for a model without a period from 0 upwards.
func (s *space) coordinate(f frame, bias float64) float64 {
	x := f.flux + (bias-f.centre)/f.period
	if s.periodic {
		x -= math.Floor(x + 0.5)
	}
	return math.Abs(x)
}

// place writes a frame and an energy scale into values, and reports whether they are in range.
func (s *space) place(values []float64, f frame, scale float64) bool {
	values[s.anchor], values[s.rate] = f.centre+(s.anchorFlux-f.flux)*f.period, f.period
	if !s.periodic {
		values[s.rate] = scale / f.period
	}
	rate := &s.ranges[s.rate]
	slack := (scaleSlack - 1) * math.Abs(values[s.rate])
	inside := values[s.rate] >= rate.low-slack && values[s.rate] <= rate.high+slack
	values[s.rate] = max(rate.low, min(values[s.rate], rate.high))
	return s.recentre(values) && inside
}

// frameOf is the frame that values hold.
func (s *space) frameOf(values []float64) frame {
	if s.periodic {
		return frame{values[s.anchor], s.anchorFlux, values[s.rate]}
	}
	return frame{values[s.anchor], 0, 1 / values[s.rate]}
}

// drawFrame mostly puts zero or half flux on a mirror, and often takes the period from a second one. The rest of the
// time it draws blindly, since a sweep may hold no mirror.
func (s *space) drawFrame(mirrors []mirror, random *rand.Rand, scratch []float64) frame {
	anchor := &s.ranges[s.anchor]
	for try := 0; ; try++ {
		scratch[s.anchor], scratch[s.rate] = anchor.at(random.Float64()), s.ranges[s.rate].at(random.Float64())
		f := s.frameOf(scratch)
		if len(mirrors) == 0 || try == 8 || try == 0 && random.Float64() < 0.15 {
			return f
		}
		if !anchor.Fixed {
			if f.centre = pick(mirrors, random); s.periodic {
				f.flux = float64(random.IntN(2)) / 2
			}
		}
		if s.periodic && !s.ranges[s.rate].Fixed && random.Float64() < 0.6 {
			// Neighbouring mirrors are half a period apart, but one between them may have been missed.
			if apart := math.Abs(pick(mirrors, random) - f.centre); apart > 0 {
				f.period = 2 * apart / float64(1+random.IntN(4)/3)
			}
		}
		if s.place(scratch, f, 1) {
			return f
		}
	}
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
