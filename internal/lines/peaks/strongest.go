package peaks

import (
	"context"
	"math"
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
	bySlice, kept := f.bySlice(), map[*peak]bool{}
	for i, list := range bySlice {
		for _, p := range list {
			kept[p] = f.isPlain(p)
			for _, beside := range bySlice[max(0, i-1):min(len(bySlice), i+2)] {
				kept[p] = kept[p] && slices.ContainsFunc(beside, func(q *peak) bool { return math.Abs(q.Centre-p.Centre) < 2*p.Width })
			}
		}
	}
	return func(p *peak) bool { return !kept[p] }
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
