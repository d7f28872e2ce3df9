package search

import (
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
)

// rungs is the number of kernel widths at which the clutter is known: each a quarter of the last, then none.
const rungs = 5

// clutter is the density at a peak, per GHz at one bias, of the two kinds of peak that no circuit gives.
type clutter struct {
	// scattered is that of noise and stray lines, if all the scan's peaks were such.
	scattered [rungs]float64
	// striped is that of the peaks that keep their frequency from bias to bias, as modes of the sample box and standing
	// waves do. A level line of a circuit looks the same, so it earns nothing until it bends.
	striped [rungs]float64
	// stripe is the probability that the peak is one of those.
	stripe float64
}

func (s *scan) rungWidth(rung int) float64 {
	if rung == rungs-1 {
		return s.finest
	}
	return max(s.finest, s.spread/float64(int(16)<<(2*rung)))
}

// rung returns the rung that is nearest to a width.
func (s *scan) rung(width float64) int {
	return max(0, min(int(math.Round(math.Log2(s.spread/16/width)/2)), rungs-1))
}

func (s *scan) measureClutter() {
	const (
		// A stripe shows at this share of the biases at least.
		stripeShare = 0.2
		// Enough slices tell the stripes.
		mostSlices = 128
	)
	var sample []slice
	for _, i := range spreadOver(s.slices, mostSlices, 0.5) {
		sample = append(sample, s.slices[i])
	}
	s.each(func(slice *slice, p *peak) {
		width := s.stripeWidth(p, rungs-1)
		share := s.levelDensity(sample, p, slice.bias, width, func(*peak) float64 { return 1 }) * width / kernel(0)
		p.stripe = share * share / (share*share + stripeShare*stripeShare/4)
		p.level = share > stripeShare
		p.moving = !p.level && p.firm && math.Abs(p.slope)*s.span > 10*width
	})
	for _, slice := range s.slices {
		if off := slices.DeleteFunc(slices.Clone(slice.peaks), isLevel); len(off) > 0 {
			off[0].leads = off[0].strength > 0 && (len(off) == 1 || off[0].strength > alike*off[1].strength)
		}
	}
	s.measureScatter(sample)
	s.each(func(slice *slice, p *peak) {
		for rung := range rungs {
			p.striped[rung] = s.levelDensity(sample, p, slice.bias, s.stripeWidth(p, rung), func(q *peak) float64 { return q.stripe })
		}
	})
}

func (s *scan) stripeWidth(p *peak, rung int) float64 { return math.Hypot(s.rungWidth(rung), p.sigma) }

// measureScatter spreads each slice's peaks over what was measured there. A peak is the likelier to be clutter if it
// is weak, if it is on no track, or if it runs beside a stronger one, as a mixer's ghost or a side lobe does.
func (s *scan) measureScatter(sample []slice) {
	const mostOdds, offTrack, beside, sameSlope = 4, 2.5, 4, 0.3
	var strengths []float64
	s.each(func(_ *slice, p *peak) { strengths = append(strengths, p.strength) })
	peaks, typical := float64(len(strengths)), spectrum.Median(strengths, strengths)
	odds := func(slice *slice, p *peak) float64 {
		odds := 1.0
		if p.strength > 0 && typical > 0 {
			odds = max(1.0/mostOdds, min(typical/p.strength, mostOdds))
		}
		if math.IsNaN(p.slope) {
			odds *= offTrack
		}
		parallel := func(q *peak) bool {
			return q.strength > p.strength && !q.level && math.Abs(q.slope-p.slope)*s.skid < sameSlope
		}
		if slices.ContainsFunc(slice.strongest(), parallel) {
			odds *= beside
		}
		return odds
	}
	mean, crowding := 0.0, s.crowding(sample)
	s.each(func(slice *slice, p *peak) { mean += odds(slice, p) / peaks })
	s.each(func(slice *slice, p *peak) {
		// A burst of noise crowds a single slice.
		crowd := max(peaks/float64(len(s.slices)), float64(len(slice.peaks)-1))
		for rung := range rungs {
			p.scattered[rung] = crowd * crowding[p] * odds(slice, p) / mean / (slice.breadth() + 2*s.rungWidth(rung))
		}
	})
}

// crowding says how much likelier than elsewhere a peak is at its frequency, whatever the bias. Peaks crowd into bands, as about a
// resonator. A circuit earns nothing for laying level lines through those, but only for how its lines move.
func (s *scan) crowding(sample []slice) map[*peak]float64 {
	const bandRung, turns, mostBanded = 1, 20, 0.9
	unstriped := func(q *peak) float64 { return 1 - q.stripe }
	total, crowding := 1e-9, map[*peak]float64{}
	s.each(func(_ *slice, p *peak) { total += unstriped(p) })
	s.each(func(slice *slice, p *peak) {
		crowding[p] = s.levelDensity(sample, p, slice.bias, s.stripeWidth(p, bandRung), unstriped) * slice.breadth() * float64(len(s.slices)) / total
	})
	// The likeliest share of the peaks that is in bands, by expectation-maximisation.
	banded := 0.5
	for range turns {
		sum := 0.0
		s.each(func(_ *slice, p *peak) {
			sum += unstriped(p) * banded * crowding[p] / (1 - banded + banded*crowding[p])
		})
		banded = min(sum/total, mostBanded)
	}
	for p, inBand := range crowding {
		crowding[p] = 1 - banded + banded*inBand
	}
	return crowding
}

// levelDensity is the density of peaks at this one's frequency, each by its weight, in the slices that are not its neighbours.
func (s *scan) levelDensity(sample []slice, p *peak, bias, width float64, weight func(*peak) float64) float64 {
	sum, count := 0.0, 0.0
	for i := range sample {
		other := &sample[i]
		if math.Abs(other.bias-bias) <= s.span/20 || !other.holds(p.frequency) {
			continue
		}
		count++
		for _, q := range other.strongest() {
			sum += weight(q) * kernel((q.frequency-p.frequency)/width)
		}
	}
	// A line that moves passes each frequency twice, so one partner makes no stripe.
	return max(0, sum-kernel(0)) / width / max(count, 1)
}

func (s *scan) each(visit func(*slice, *peak)) {
	for i := range s.slices {
		for _, p := range s.slices[i].peaks {
			visit(&s.slices[i], p)
		}
	}
}
