package search

import (
	"math"
	"math/rand/v2"

	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// A framer proposes ways to tie one scan's bias to the coordinate of a table.
type framer struct {
	physics.Dial
	offset, rate *axis
	periodic     bool
	middle, span float64 // of the sweep
	mirrors      []mirror
}

// newFramer returns nil where the scan moves more than one coordinate, so that no one table serves several frames.
func (sp *space) newFramer(c *survey.Scan, mirrors []mirror) *framer {
	dial, ok := sp.Circuit.Dial(c.Number)
	if !ok || sp.all[dial.Rate].Fixed && sp.all[dial.Rate].Value == 0 {
		return nil
	}
	for i := range sp.all {
		a := &sp.all[i]
		acts := a.spec.Role == physics.RoleGain && (!a.Fixed || a.Value != 0)
		if acts && sp.Circuit.RoleOf(a.spec.Drives) != physics.RoleFlux {
			return nil
		}
	}
	return &framer{Dial: dial, offset: &sp.all[dial.Offset], rate: &sp.all[dial.Rate],
		periodic: sp.Circuit.Model.Traits().Periodic,
		middle:   c.Slices[0].Bias + c.Span/2, span: c.Span, mirrors: mirrors}
}

// People who mean to sweep one period seldom miss it by more than this factor.
const usualMiss = 1.6

// aboutOnePeriod returns a framer for only those periods, or nil if the range has none.
func (r *framer) aboutOnePeriod() *framer {
	if r == nil {
		return nil
	}
	narrow, rate := *r, *r.rate
	if rate.Fixed || rate.spec.Role != physics.RolePeriod {
		return nil
	}
	rate.low = max(rate.low-rate.tail, rate.Coordinate(r.span/usualMiss))
	rate.high = min(rate.high+rate.tail, rate.Coordinate(r.span*usualMiss))
	narrow.rate, rate.tail = &rate, 0
	if rate.low >= rate.high {
		return nil
	}
	return &narrow
}

// coordinate takes a bias to the table's coordinate, from -0.5 to 0.5 where there is a period. Lines mirror about zero.
func (r *framer) coordinate(f physics.Frame, bias float64) float64 {
	x := f.Flux + (bias-f.Centre)/f.Period
	if r.periodic {
		x -= math.Floor(x + 0.5)
	}
	return x
}

// place writes a frame into values, and reports whether they are in range once the lines are scaled.
func (r *framer) place(values []float64, f physics.Frame, scale float64) bool {
	r.Set(values, f)
	rate := values[r.Rate]
	if power, _ := r.rate.spec.Dimensions(); power != 0 {
		rate *= scale
	}
	inside := r.rate.drawn(rate, 2*sameCircuit)
	if r.rate.Fixed {
		inside = math.Abs(rate/r.rate.Value-1) < scaleSlack-1
	}
	return r.recentre(values) && inside
}

// recentre moves the offset by whole periods into its range, and there as near to the middle of the sweep as it goes.
// It reports whether the range has such a place.
func (r *framer) recentre(values []float64) bool {
	const rounding = 1e-9
	low, high, offset := r.offset.at(0), r.offset.at(1), values[r.Offset]
	low, high = min(low, high), max(low, high)
	repeat := r.Repeat(values)
	if repeat == 0 {
		return offset >= low && offset <= high
	}
	first, last := math.Ceil((low-offset)/repeat-rounding), math.Floor((high-offset)/repeat+rounding)
	target := r.middle
	if r.offset.spec.Role == physics.RoleFlux {
		target = 0
	}
	values[r.Offset] = max(low, min(offset+repeat*max(first, min(math.Round((target-offset)/repeat), last)), high))
	r.Share(values)
	return first <= last
}

// draw mostly puts zero or half flux on a mirror, and often takes the period from a second one. The rest of the time it
// draws blindly, since a sweep may hold no mirror. People sweep about one period where they can, so those come up most.
func (r *framer) draw(random *rand.Rand, scratch []float64) physics.Frame {
	const seldom = 4 // one time in so many
	freePeriod, blind := r.periodic && !r.rate.Fixed, len(r.mirrors) == 0 || random.IntN(survey.Many) == 0
	for try := 0; ; try++ {
		scratch[r.Offset], scratch[r.Rate] = r.offset.at(random.Float64()), r.rate.at(random.Float64())
		f := r.Frame(scratch)
		if usual := f; freePeriod && random.IntN(2) == 0 {
			usual.Period = r.span * math.Pow(usualMiss, random.NormFloat64())
			if r.place(scratch, usual, 1) {
				f = usual
			}
		}
		if blind || try == survey.Many {
			return f
		}
		if !r.offset.Fixed {
			f.Centre = pick(r.mirrors, random)
			if r.periodic {
				f.Flux = float64(random.IntN(2)) / 2
			}
		}
		// Neighbouring mirrors are half a period apart, but one between them may have been missed.
		if apart := math.Abs(pick(r.mirrors, random) - f.Centre); freePeriod && apart > 0 && random.IntN(seldom) > 0 {
			f.Period = 2 * apart
			if random.IntN(seldom) == 0 {
				f.Period = apart
			}
		}
		if r.place(scratch, f, 1) {
			return f
		}
	}
}

// nudged moves a frame's period by about a share, and its centre by about a bias.
func (r *framer) nudged(f physics.Frame, period, centre float64, random *rand.Rand) physics.Frame {
	if !r.rate.Fixed {
		f.Period *= math.Exp(period * random.NormFloat64())
	}
	if !r.offset.Fixed {
		f.Centre += centre * random.NormFloat64()
	}
	return f
}
