package peaks

import (
	"math"
	"slices"
	"sort"

	"fluxtrace/internal/lines/lorentzian"
	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/spectrum"
)

const (
	// everywhere is the share of the biases at which a level line shows. One that is absent from more has gone elsewhere.
	everywhere = 0.75
	// restless is how far, in its widths, a bump of the background seems to move as lines go by.
	restless = 0.15
)

// A level is a line that all biases show at about one frequency.
type level struct {
	peak            // the median of its peaks
	peaks   []*peak // for each slice, or nil
	range80 float64 // that holds four in five of their centres
	still   bool    // its peaks agree within their errors
}

// setLevelsAside returns the level lines' peaks to the traces, to be part of what those share.
func (f *finder) setLevelsAside() (levels []level) {
	if len(f.slices) < fewestShared {
		return nil
	}
	bySlice, tried, aside := f.bySlice(), map[*peak]bool{}, map[*peak]bool{}
	for _, list := range bySlice {
		for _, p := range list {
			if tried[p] {
				continue
			}
			l := gather(bySlice, gather(bySlice, p.Shape).Shape)
			for _, q := range l.peaks {
				tried[q] = true
			}
			if !f.isLevel(&l) {
				continue
			}
			for i, q := range l.peaks {
				if aside[q] {
					l.peaks[i] = nil
				}
				aside[q] = true
			}
			levels = append(levels, l)
		}
	}
	if k := sparedLevel(levels, bySlice, aside); k >= 0 {
		for _, p := range levels[k].peaks {
			aside[p] = false
		}
		levels = slices.Delete(levels, k, k+1)
	}
	f.putAllBack(func(p *peak) bool { return aside[p] })
	return levels
}

// sparedLevel returns the level that is likely the very line that was measured, or -1: the map's strongest feature, if
// it moves at all or nothing else does.
func sparedLevel(levels []level, bySlice [][]*peak, aside map[*peak]bool) int {
	strongest, moving := -1, make([]float64, len(bySlice))
	for i, list := range bySlice {
		for _, p := range list {
			if !aside[p] && !p.hidden {
				moving[i] = max(moving[i], p.snr)
			}
		}
	}
	for k, l := range levels {
		if strongest < 0 || l.snr > levels[strongest].snr {
			strongest = k
		}
	}
	rival := spectrum.Median(moving, moving)
	if strongest < 0 || levels[strongest].snr < rival || levels[strongest].still && rival > 0 {
		return -1
	}
	return strongest
}

func (f *finder) putAllBack(chosen func(*peak) bool) {
	for _, s := range f.slices {
		for k := range s.traces {
			s.traces[k].putBack(chosen)
		}
	}
}

func (f *finder) isLevel(l *level) bool {
	found := len(slices.DeleteFunc(slices.Clone(l.peaks), func(p *peak) bool { return p == nil }))
	if float64(found) < (1-everywhere)*float64(len(l.peaks)) {
		return false
	}
	l.still = l.isStill()
	return (l.still || l.range80 < restless*l.Width) && f.isEverywhere(l)
}

// gather takes from each slice the peak that is like a shape, and their median shape.
func gather(bySlice [][]*peak, shape lorentzian.Shape) level {
	l := level{peaks: make([]*peak, len(bySlice))}
	var centres, widths, snrs, sizes []float64
	for i, list := range bySlice {
		k := sort.Search(len(list), func(k int) bool { return list[k].Centre >= shape.Centre-shape.Width })
		for ; k < len(list) && list[k].Centre <= shape.Centre+shape.Width; k++ {
			p, before := list[k], l.peaks[i]
			if alike(p.Shape, shape) && (before == nil || math.Abs(p.Centre-shape.Centre) < math.Abs(before.Centre-shape.Centre)) {
				l.peaks[i] = p
			}
		}
		if p := l.peaks[i]; p != nil {
			centres, widths = append(centres, p.Centre), append(widths, p.Width)
			snrs, sizes = append(snrs, p.snr), append(sizes, p.size())
		}
	}
	l.Centre, l.Width, l.snr = spectrum.Median(centres, centres), spectrum.Median(widths, widths), spectrum.Median(snrs, snrs)
	l.Height, l.range80 = complex(spectrum.Median(sizes, sizes), 0), spectrum.Quantile(centres, 0.9)-spectrum.Quantile(centres, 0.1)
	return l
}

// alike allows for how roughly a weak peak's width is known.
func alike(a, b lorentzian.Shape) bool { return max(a.Width, b.Width) < 3*min(a.Width, b.Width) }

// isStill tests whether many peaks stray far, or neighbours to the same side (von Neumann's test). Each counts for so
// little that the few places where another line crosses do not decide.
func (l *level) isStill() bool {
	const limit, clearly = 1.5, 4
	var pulls, steps []float64
	for _, p := range l.peaks {
		if p != nil && !p.hidden {
			pulls = append(pulls, (p.Centre-l.Centre)/p.sigma)
		}
	}
	for k := 1; k < len(pulls); k++ {
		steps = append(steps, math.Abs(pulls[k]-pulls[k-1])/math.Sqrt2)
	}
	// Before the background is taken away it counts as noise, which may make the errors far too large.
	scale := min(1, max(2*noise.Spread(steps), 1e-3))
	var far, agreement, before float64
	for _, pull := range pulls {
		if pull /= scale; math.Abs(pull) > limit {
			pull, far = math.Copysign(limit, pull), far+1
		}
		agreement, before = agreement+pull*before, pull
	}
	count := float64(len(pulls))
	return 3*far <= count && agreement <= clearly*math.Sqrt(count)
}

// isEverywhere looks also where the line was too weak to be found, for a good share of the height that it has elsewhere.
func (f *finder) isEverywhere(l *level) bool {
	const share = 1.0 / 3
	var sum complex128
	found := 0.0
	for i, p := range l.peaks {
		if p != nil {
			sum, found = sum+p.Height*f.slices[i].facing, found+1
		}
	}
	s, usual, present := &f.scans[0], times(sum, 1/found), found
	for i, p := range l.peaks {
		if s.slice = &f.slices[i]; p == nil && s.turnTo(l.Shape) && dot(s.heightOf(l.Shape)*s.slice.facing, usual) > share*dot(usual, usual) {
			present++
		}
	}
	return present >= everywhere*float64(len(l.peaks))
}

// withLevels lists the peaks with those of the level lines that single slices show. Fainter and broader ones say
// nothing of a circuit.
func (f *finder) withLevels(levels []level) [][]*peak {
	bySlice := f.bySlice()
	for i := range bySlice {
		bySlice[i] = slices.DeleteFunc(bySlice[i], func(p *peak) bool {
			return p.hidden || slices.ContainsFunc(levels, func(l level) bool { return l.leaves(p) })
		})
	}
	for _, l := range levels {
		for i, p := range l.peaks {
			if p != nil && l.snr >= f.sure && !f.isBroad(l.Shape) {
				bySlice[i] = append(bySlice[i], p)
			}
		}
	}
	return bySlice
}

// leaves reports whether a peak is what remains of a level line, whose height or place changes a little with the bias.
func (l *level) leaves(p *peak) bool {
	if !alike(p.Shape, l.Shape) {
		return false
	}
	return math.Abs(p.Centre-l.Centre) < min(3*p.sigma, l.Width/2) || !l.still && p.size() < l.shoulderAt(p.Shape)
}
