package search

import (
	"math"
	"slices"
)

const (
	// leastLineEvidence is the log likelihood ratio, after fees, that a line needs for its peaks to be assigned.
	leastLineEvidence = 4
	// A firm line has this much evidence, and a peak at this share of the biases where it is in view.
	firmEvidence = 15
	firmShows    = 0.4
)

// dropChanceLines takes away the lines whose peaks could be strays, weakest first, and returns the number of firm
// ones. A stray on a second line would otherwise fix a parameter that the true lines leave free, with a small error.
func (d *descent) dropChanceLines() (firm int) {
	for {
		ratio := d.weighAsIs()
		whole, weakest, least, held := ratio/d.overlap-d.feeOf(d.pairs), -1, math.Inf(1), 0
		firm = 0
		for l, found := range d.found {
			if found < 0.5 {
				d.shows[l] = 0
				continue
			}
			without := *d
			without.match = d.copyFor(d.view)
			without.shows[l], without.strays = 0, d.strays+found/float64(len(d.view.points))
			ratio := without.weighAsIs()
			evidence := whole - (ratio/d.overlap - d.feeOf(without.pairs))
			if held++; evidence < least {
				weakest, least = l, evidence
			}
			if evidence >= firmEvidence && d.shows[l] >= firmShows {
				firm++
			}
		}
		if held < 2 || least >= leastLineEvidence {
			d.weighAsIs()
			return firm
		}
		d.shows[weakest] = 0
	}
}

// restsOnStripes reports whether a circuit that has moving lines too would be far less fixed without its peaks on
// stripes. A mode of the sample box looks just like such a line.
func (d *descent) restsOnStripes(onStripe []bool) bool {
	const looser = 2 // the logarithm of how many times more circuits then fit
	moving := slices.DeleteFunc(slices.Clone(d.pairs), func(p pair) bool { return onStripe[p.point] })
	return 2*len(moving) > len(d.pairs) && d.feeOf(d.pairs)-d.feeOf(moving) > looser
}

// weighAsIs is weigh at the first rung, but leaves shows and strays as they were.
func (d *descent) weighAsIs() float64 {
	shows, strays := slices.Clone(d.shows), d.strays
	ratio := d.weigh(d.frequency, d.slope, 0)
	d.shows, d.strays = shows, strays
	return ratio
}

// feeOf is the fee for the freedom that some pairs use.
func (d *descent) feeOf(pairs []pair) float64 {
	curvature, _ := d.normal(&d.state, pairs)
	curvature.ScaleSym(1/d.overlap, curvature)
	return freedomFee(curvature)
}
