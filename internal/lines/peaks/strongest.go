package peaks

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"fluxtrace/internal/lines/lorentzian"
	"fluxtrace/internal/spectrum"
)

// broadShare is the share of the map's frequencies from which a feature that does not move may be the background.
const broadShare = 1.0 / 8

// takeStrongest takes out each trace's strongest line, which may fill most of it, before the noise's colour is measured.
// A broad feature that all biases share is passed over if there are narrower lines: it is then the passband's.
func (f *finder) takeStrongest(ctx context.Context) error {
	const narrower = 4
	if err := f.scanAll(ctx, f.sure, 1); err != nil {
		return err
	}
	broad := f.typicalShape()
	if !f.isBroad(broad) || !f.allShare(broad) {
		return nil
	}
	f.putAllBack(every)
	f.widest = broad.Width / narrower
	err := f.scanAll(ctx, f.sure, 1)
	plain := slices.DeleteFunc(slices.Concat(f.bySlice()...), func(p *peak) bool { return !f.isPlain(p) })
	if err != nil || 4*len(plain) > len(f.slices) {
		f.widest = broad.Width / 2
		return err
	}
	f.putAllBack(every)
	f.widest = math.Inf(1)
	return f.scanAll(ctx, f.sure, 1)
}

// isPlain reports whether a peak stands well clear of all that its fit leaves.
func (f *finder) isPlain(p *peak) bool { return !p.hidden && p.merit() > 1.5*f.sure }

// doubted picks those of the strongest peaks that must be judged again once the noise's colour is known. A plain one
// that the slices beside it repeat need not be, and a curved background could drown it. A ripple's crests take turns.
func (f *finder) doubted() func(*peak) bool {
	missing := f.missingBeside(1)
	return func(p *peak) bool { return !f.isPlain(p) || missing[p] > 0 }
}

// swells picks the wide peaks that neither slice beside them repeats. They are likely the largest swells of a drift, and
// its colour would come out too low without them.
func (f *finder) swells() func(*peak) bool {
	missing, span := f.missingBeside(2), f.m.Frequency[len(f.m.Frequency)-1]-f.m.Frequency[0]
	return func(p *peak) bool { return missing[p] == 2 && p.Width > broadShare*span/4 }
}

// missingBeside counts for each peak the slices beside it that have none like it, within so many of its widths.
func (f *finder) missingBeside(widths float64) map[*peak]int {
	bySlice, missing := f.bySlice(), map[*peak]int{}
	for i, list := range bySlice {
		for _, p := range list {
			for k := max(0, i-1); k <= min(i+1, len(bySlice)-1); k++ {
				// A window was put where a line was expected, so it needs no neighbour that was not measured.
				measured := slices.ContainsFunc(f.slices[k].traces, func(t trace) bool { return t.covers(p.Shape) })
				if !measured && f.slices[i].isWindowed() {
					continue
				}
				repeated := slices.ContainsFunc(bySlice[k], func(q *peak) bool {
					turn := f.slices[k].facing * cmplx.Conj(f.slices[i].facing)
					agreement := dot(q.Height*turn, p.Height) + dot(q.Odd*turn, p.Odd)
					return math.Abs(q.Centre-p.Centre) < widths*min(p.Width, q.Width) && alike(p.Shape, q.Shape) && agreement > 0
				})
				if !repeated {
					missing[p]++
				}
			}
		}
	}
	return missing
}

// typicalShape returns the median shape of the peaks.
func (f *finder) typicalShape() lorentzian.Shape {
	var centres, widths []float64
	for _, p := range slices.Concat(f.bySlice()...) {
		centres, widths = append(centres, p.Centre), append(widths, p.Width)
	}
	return lorentzian.Shape{Centre: spectrum.Median(centres, centres), Width: spectrum.Median(widths, widths)}
}

func (f *finder) isBroad(shape lorentzian.Shape) bool {
	return shape.Width > broadShare*(f.m.Frequency[len(f.m.Frequency)-1]-f.m.Frequency[0])
}

// allShare compares what the slices themselves hold of a shape. A background is no Lorentzian, so its fits jump about.
func (f *finder) allShare(shape lorentzian.Shape) bool {
	const alikeTo = 0.2 // of its size
	var lines []lorentzian.Line
	var mean lorentzian.Line
	s := &f.scans[0]
	for i := range f.slices {
		if s.slice = &f.slices[i]; !s.turnTo(shape) {
			continue
		}
		s.addAll(1)
		w := s.window(shape)
		w.Odd = true
		line := w.Solve(shape).Lines[0]
		s.addAll(-1)
		line.Height, line.Odd = line.Height*s.slice.facing, line.Odd*s.slice.facing
		lines, mean.Height, mean.Odd = append(lines, line), mean.Height+line.Height, mean.Odd+line.Odd
	}
	mean.Height, mean.Odd = times(mean.Height, 1/float64(len(lines))), times(mean.Odd, 1/float64(len(lines)))
	var differences []float64
	for _, line := range lines {
		differences = append(differences, math.Hypot(norm(line.Height-mean.Height), norm(line.Odd-mean.Odd)))
	}
	return spectrum.Median(differences, differences) < alikeTo*math.Hypot(norm(mean.Height), norm(mean.Odd))
}
