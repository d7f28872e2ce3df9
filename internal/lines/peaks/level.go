package peaks

import (
	"math"
	"slices"
	"sort"

	"fluxtrace/internal/lines/lorentzian"
	"fluxtrace/internal/spectrum"
)

// everywhere is the share of the biases at which a level line shows. One that is absent from more has gone elsewhere.
const everywhere = 0.75

// A level is a line that all biases show at one frequency, within their errors.
type level struct {
	lorentzian.Shape
	peaks []*peak // for each slice, or nil
	snr   float64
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
			if !l.isStill() || !f.isEverywhere(&l) {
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
	for _, s := range f.slices {
		for k := range s.traces {
			s.traces[k].putBack(func(p *peak) bool { return aside[p] })
		}
	}
	return levels
}

// gather takes from each slice the peak that is like a shape, and their median shape.
func gather(bySlice [][]*peak, shape lorentzian.Shape) level {
	l := level{peaks: make([]*peak, len(bySlice))}
	var centres, widths, snrs []float64
	for i, list := range bySlice {
		k := sort.Search(len(list), func(k int) bool { return list[k].Centre >= shape.Centre-shape.Width })
		for ; k < len(list) && list[k].Centre <= shape.Centre+shape.Width; k++ {
			p, before := list[k], l.peaks[i]
			if alike(p.Shape, shape) && (before == nil || math.Abs(p.Centre-shape.Centre) < math.Abs(before.Centre-shape.Centre)) {
				l.peaks[i] = p
			}
		}
		if p := l.peaks[i]; p != nil {
			centres, widths, snrs = append(centres, p.Centre), append(widths, p.Width), append(snrs, p.snr)
		}
	}
	l.Centre, l.Width, l.snr = spectrum.Median(centres, centres), spectrum.Median(widths, widths), spectrum.Median(snrs, snrs)
	return l
}

// alike allows for how roughly a weak peak's width is known.
func alike(a, b lorentzian.Shape) bool { return max(a.Width, b.Width) < 3*min(a.Width, b.Width) }

// isStill tests whether many peaks stray far, or neighbours to the same side (von Neumann's test). Each counts for so
// little that the few places where another line crosses do not decide.
func (l *level) isStill() bool {
	const limit, clearly = 1.5, 4
	var pairs, far, agreement, before float64
	for _, p := range l.peaks {
		if p != nil && !p.hidden {
			pull := max(-limit, min((p.Centre-l.Centre)/p.sigma, limit))
			pairs, agreement, before = pairs+1, agreement+pull*before, pull
			if math.Abs(pull) == limit {
				far++
			}
		}
	}
	return 3*far <= pairs && agreement <= clearly*math.Sqrt(pairs)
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
	if found < (1-everywhere)*float64(len(l.peaks)) {
		return false
	}
	s, usual, present := &f.scans[0], times(sum, 1/found), found
	for i, p := range l.peaks {
		if s.slice = &f.slices[i]; p == nil && s.turnTo(l.Shape) && dot(s.heightOf(l.Shape)*s.slice.facing, usual) > share*dot(usual, usual) {
			present++
		}
	}
	return present >= everywhere*float64(len(l.peaks))
}

// withLevels lists the peaks with those of the level lines that single slices show. Fainter ones say nothing of a
// circuit, and are listed only if there is nothing else.
func (f *finder) withLevels(levels []level) [][]*peak {
	bySlice, others := f.bySlice(), 0
	for i := range bySlice {
		// A level line's height changes with the bias in its own way, and leaves a trace of it.
		bySlice[i] = slices.DeleteFunc(bySlice[i], func(p *peak) bool {
			return p.hidden || slices.ContainsFunc(levels, func(l level) bool {
				return alike(p.Shape, l.Shape) && math.Abs(p.Centre-l.Centre) < min(3*p.sigma, l.Width/2)
			})
		})
		others += len(bySlice[i])
	}
	for _, l := range levels {
		for i, p := range l.peaks {
			if p != nil && (l.snr >= f.sure || others < fewestShared) {
				bySlice[i] = append(bySlice[i], p)
			}
		}
	}
	return bySlice
}
