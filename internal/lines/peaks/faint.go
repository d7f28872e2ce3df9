package peaks

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/lines/lorentzian"
)

const (
	// seedChance is the share of noise's responses from which a course is tried. A line that can be found at all has
	// several such.
	seedChance = 0.003
	// firstSeedChance serves the first search, which needs only the lines that could be taken for what the biases share.
	firstSeedChance = seedChance / 6
	// shown is the SNR from which a slice tells the place of a line that is known to cross it.
	shown = 2
	// widthLeeway is the spread of the logarithm of a faint peak's width about that of its line.
	widthLeeway = 0.2
)

// A seed is a cell of a plane from which a course is tried.
type seed struct {
	scale, slice, cell int
	power              float64
	peak               *peak // that stands there, if any
}

// followCourses numbers the peaks by the course that they lie on, and adds the peaks that show only along one.
func (f *finder) followCourses(ctx context.Context, chance float64) error {
	planes := f.newPlanes()
	if err := f.eachSlice(ctx, func(s *scan) { s.fill(planes) }); err != nil {
		return err
	}
	cells := 0
	for k := range planes {
		planes[k].tame(f.m.Complex())
		planes[k].measureOverlap()
		cells += f.cells / binAt(k)
	}
	// Every cell of every plane is a try.
	enough := math.Log(float64(cells) / falseAlarm)
	least := exceeded(chance, f.m.Complex())
	for _, from := range f.seeds(planes, least) {
		if err := ctx.Err(); err != nil {
			return err
		}
		p := &planes[from.scale]
		if z := complex128(p.z[from.slice][from.cell]); dot(z, z) < least || from.peak != nil && from.peak.course != 0 {
			continue
		}
		if course, evidence := p.course(from.slice, from.cell, f.parts()); evidence > enough {
			f.adopt(course, from.scale, planes, enough)
		}
	}
	return nil
}

// marks calls visit for the cells that stand for a peak, in the planes of about its width, with its direction.
func (s *slice) marks(t *trace, p *peak, scales int, visit func(scale, cell int, direction complex128)) {
	own, j := p.scale(scales), t.index(p.Centre-p.step/2)
	for scale := max(0, own-1); scale <= min(own+1, scales-1); scale++ {
		if z := s.whitening(samplesAt(scale)).of(p.Height) * s.facing; z != 0 {
			visit(scale, t.column[j]/binAt(scale), times(z, 1/norm(z)))
		}
	}
}

func (p *peak) scale(scales int) int {
	return max(0, min(int(math.Round(math.Log2(p.Width/p.step))), scales-1))
}

// mark draws into the planes the slice's peaks that lie on no course yet, so that they guide one and vouch for it.
// Chance puts strong peaks in a row too, where a map is full of spikes, so each counts only as a bright response.
func (s *slice) mark(planes []plane) {
	for k := range s.traces {
		for _, p := range s.traces[k].peaks {
			s.marks(&s.traces[k], p, len(planes), func(scale, cell int, direction complex128) {
				if p.course == 0 {
					planes[scale].z[s.index][cell] = complex64(times(direction, brightest))
				}
			})
		}
	}
}

// seeds lists the peaks and then the highest responses, each by strength, and marks the peaks.
func (f *finder) seeds(planes []plane, least float64) (seeds []seed) {
	for i := range f.slices {
		s := &f.slices[i]
		for scale := range planes {
			row := planes[scale].z[i]
			power := func(cell int) float64 { return dot(complex128(row[cell]), complex128(row[cell])) }
			for cell := 1; cell < len(row)-1; cell++ {
				if own := power(cell); own > least && own > power(cell-1) && own >= power(cell+1) {
					seeds = append(seeds, seed{scale, i, cell, own, nil})
				}
			}
		}
		for k := range s.traces {
			for _, p := range s.traces[k].peaks {
				s.marks(&s.traces[k], p, len(planes), func(scale, cell int, _ complex128) {
					if scale == p.scale(len(planes)) {
						seeds = append(seeds, seed{scale, i, cell, f.sure*f.sure + p.snr, p})
					}
				})
			}
		}
		s.mark(planes)
	}
	slices.SortStableFunc(seeds, func(a, b seed) int { return cmp.Compare(b.power, a.power) })
	return seeds
}

// A stop is a sighting at a slice that has no peak there yet.
type stop struct {
	sighting
	trace *trace
	shape lorentzian.Shape
}

// adopt gives a course its peaks, and takes them out of the traces and the planes.
func (f *finder) adopt(course []sighting, scale int, planes []plane, enough float64) {
	f.courses++
	s := &f.scans[0]
	var stops []stop
	for _, seen := range course {
		s.slice = &f.slices[seen.slice]
		shape, ok := s.locate(seen.cell, scale)
		if !ok {
			continue
		}
		known := slices.IndexFunc(s.peaks, func(p *peak) bool {
			wider, narrower := max(p.Width, shape.Width), min(p.Width, shape.Width)
			return math.Abs(p.Centre-shape.Centre) < 0.75*wider && wider < 4*narrower
		})
		if known < 0 {
			stops = append(stops, stop{seen, s.trace, shape})
		} else if p := s.peaks[known]; p.course == 0 {
			p.course = f.courses
			s.slice.marks(s.trace, p, len(planes), func(scale, cell int, _ complex128) { planes[scale].z[seen.slice][cell] = 0 })
		}
	}
	stretch, showing := s.likeliestStretch(stops), len(course)-len(stops)
	var added []*peak
	evidence := float64(showing) * brightest * brightest / 2
	for k, at := range stops {
		s.slice, s.trace = &f.slices[at.slice], at.trace
		at.shape.Width *= stretch
		p := s.settleFaint(at.shape, at.snr, typicalSNR(stops, k))
		p.course = f.courses
		s.take(p)
		s.erase(p, planes)
		if added = append(added, p); !p.hidden {
			showing, evidence = showing+1, evidence+math.Pow(min(p.snr, f.sure), 2)/2
		}
	}
	// The course may have drawn its evidence from stronger lines' side lobes. The faintest line that can be followed
	// shows in a third of its slices.
	for k, p := range added {
		if 4*showing < len(course) || evidence < enough {
			stops[k].trace.putBack(func(q *peak) bool { return q == p })
		}
	}
}

// locate turns to the trace that holds a place in a plane, and returns the filter's shape there.
func (s *scan) locate(cell float64, scale int) (shape lorentzian.Shape, ok bool) {
	bin, axis := float64(binAt(scale)), s.m.Frequency
	column := cell*bin + (bin-1)/2
	below := max(0, min(int(column), len(axis)-2))
	shape.Centre = axis[below] + (column-float64(below))*(axis[below+1]-axis[below])
	if !s.turnTo(shape) {
		return shape, false
	}
	shape.Width = samplesAt(scale) * s.stepAt(s.index(shape.Centre))
	return shape, true
}

// likeliestStretch is the factor on the filter's width that fits a course best. No one faint slice can tell it.
func (s *scan) likeliestStretch(stops []stop) (best float64) {
	const sampled = 16
	stretches := [...]float64{0.5, math.Sqrt2 / 2, 1, math.Sqrt2, 2}
	var gains [len(stretches)]float64
	for k := 0; k < len(stops); k += 1 + len(stops)/sampled {
		s.slice, s.trace = &s.slices[stops[k].slice], stops[k].trace
		w := s.window(stops[k].shape)
		for n, stretch := range stretches {
			gains[n] += w.Solve(lorentzian.Shape{Centre: stops[k].shape.Centre, Width: max(w.Narrowest, stretch*stops[k].shape.Width)}).Gain[0]
		}
	}
	return stretches[slices.Index(gains[:], slices.Max(gains[:]))]
}

// typicalSNR is the mean over the stops near one.
func typicalSNR(stops []stop, k int) float64 {
	const around = 4
	sum, count := 0.0, 0.0
	for _, at := range stops[max(0, k-around):min(len(stops), k+around+1)] {
		if max(at.slice-stops[k].slice, stops[k].slice-at.slice) <= around {
			sum, count = sum+at.snr, count+1
		}
	}
	return sum / count
}

// settleFaint fits a peak on a course. Where the slice does not show it, the peak is hidden, and stays on the course.
func (s *scan) settleFaint(shape lorentzian.Shape, snr, typical float64) *peak {
	w := s.window(shape)
	shape.Width = max(shape.Width, w.Narrowest)
	w.UsualWidth, w.Leeway = shape.Width, widthLeeway
	onCourse := w.Solve(shape)
	unseen := w.peak(&onCourse, 0)
	unseen.hidden = true
	if snr >= shown {
		fit := w.Improve(onCourse)
		p := w.peak(&fit, 0)
		if w.holds(p.Shape) && math.Abs(p.Centre-shape.Centre) < shape.Width && fit.Gain[0] >= shown*shown && !s.shadowed(p) {
			// A peak that noise has raised is no more exact than its line allows.
			p.sigma = min(p.sigma*max(1, snr/max(typical, faintest)), max(p.sigma, p.Width))
			return p
		}
	}
	return unseen
}
