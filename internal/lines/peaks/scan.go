package peaks

import (
	"cmp"
	"math"
	"slices"

	"fluxtrace/internal/lines/lorentzian"
)

const (
	// proposed is the share of the floor that a filter must reach. A fit gains a little on the nearest filter.
	proposed = 0.88
	// shoulder is the most of a line's height that a shoulder right beside it has.
	shoulder = 0.45
	// lobeReach is how far from a line, in its widths, its side lobes can matter.
	lobeReach = 4
	// mostRounds bounds how often a trace is filtered again, for what its stronger peaks hid.
	mostRounds = 8
)

// A peak is a Lorentzian that was fitted to a trace.
type peak struct {
	lorentzian.Line
	position float64 // the centre, or the summit of a line that is no Lorentzian
	sigma    float64 // error of the position
	step     float64 // distance between the samples there
	snr      float64 // never negative
	sign     float64 // negative for a dip
	excess   float64 // the fit's residuals over the noise
	surplus  float64 // the same as a misfit beyond the noise's, in its standard deviations
	odd      oddness
	profile  *profile // of a strong, broad line only
	misshape float64  // the same as excess, but over the white noise alone for a strong line
	parting  *parting // that it is one line of, or nil
	course   int      // the number of the course that it lies on, or 0
	// hidden marks a peak that gives no point: one that is cut off, or a place on a course that its slice does not show.
	hidden bool
	inside float64 // its distance from the nearer end of its trace
}

func (p *peak) size() float64 { return math.Sqrt(dot(p.Height, p.Height) + dot(p.Odd, p.Odd)/4) }

// shoulderAt is the largest shoulder of some shape that a peak could have.
func (p *peak) shoulderAt(shape lorentzian.Shape) float64 {
	flank := max(0, math.Abs(shape.Centre-p.Centre)-shape.Width/2) / p.Width
	return p.size() * shoulder / (1 + flank*flank/3)
}

// merit is a peak's SNR if all that its fit leaves were noise.
func (p *peak) merit() float64 { return p.snr / max(1, p.excess) }

// A proposal is a place where a filter responds.
type proposal struct {
	lorentzian.Shape
	snr float64
}

// A scan takes the peaks out of one trace after another, so that each is judged on what the stronger ones leave.
type scan struct {
	*finder
	*trace
	slice *slice

	// Scratch space.
	filter  filter
	samples lorentzian.Window
	sizes   [][2][]float64
	work    []float64
	piece   []complex128
}

func (s *scan) runAll(floor float64, most int) {
	s.slice.best = 0
	for k := range s.slice.traces {
		s.trace = &s.slice.traces[k]
		s.run(floor, most)
	}
}

func (s *scan) run(floor float64, most int) {
	var tried []lorentzian.Shape
	for range mostRounds {
		before := len(s.peaks)
		proposals := slices.DeleteFunc(s.propose(floor), func(p proposal) bool { return slices.Contains(tried, p.Shape) })
		for k, p := range proposals {
			// What was proposed near a new peak may be its echo, and waits for the next round.
			echo := slices.ContainsFunc(s.peaks[before:], func(q *peak) bool {
				return math.Abs(q.Centre-p.Centre) < reach*max(q.Width, p.Width)
			})
			if echo || s.repeats(p.Shape) || slices.Contains(tried, p.Shape) {
				continue
			}
			found := s.bestOf(proposals[k:], floor, &tried)
			parts := s.split(found, p.Shape, floor)
			if parts == nil {
				continue
			}
			for _, part := range parts {
				s.take(part)
			}
			if len(s.peaks) >= most {
				return
			}
		}
		if len(s.peaks) == before {
			break
		}
	}
	s.refitNeighbours()
}

// propose lists the responses that are larger than those beside them in place and in scale, strongest first.
func (s *scan) propose(floor float64) []proposal {
	responses := s.filter.respond(s.trace)
	for scale, z := range responses {
		white := s.slice.whitening(samplesAt(scale))
		for j := range z {
			z[j] = white.of(z[j])
		}
	}
	var proposals []proposal
	least := proposed * floor
	for scale, z := range responses {
		bin, samples := binAt(scale), samplesAt(scale)
		for j := 1; j < len(z)-1; j++ {
			power, worthNoting := dot(z[j], z[j]), min(least, s.slice.best)
			if power <= worthNoting*worthNoting || power <= dot(z[j-1], z[j-1]) || power < dot(z[j+1], z[j+1]) {
				continue
			}
			snr := s.snr(z[j], samples)
			if snr < least {
				s.slice.best = max(s.slice.best, snr)
				continue
			}
			if samples*s.stepAt(j*bin) > s.widest || outdone(responses, scale, j) {
				continue
			}
			first, last := j*bin, (j+1)*bin-1
			step := max(s.stepAt(first), (s.frequency[last+1]-s.frequency[first])/float64(bin))
			shape := lorentzian.Shape{Centre: (s.frequency[first] + s.frequency[last]) / 2, Width: samples * step}
			proposals = append(proposals, proposal{shape, snr})
		}
	}
	slices.SortStableFunc(proposals, func(a, b proposal) int { return cmp.Compare(b.snr, a.snr) })
	return proposals
}

// outdone reports whether the filter of the next scale up or down responds more, in the same place and direction.
func outdone(responses [][]complex128, scale, j int) bool {
	own := responses[scale][j]
	for _, other := range []int{scale - 1, scale + 1} {
		if other < 0 || other == len(responses) {
			continue
		}
		first, last := j*binAt(scale)/binAt(other), ((j+1)*binAt(scale)-1)/binAt(other)
		for _, z := range responses[other][first:min(last+1, len(responses[other]))] {
			if dot(z, own) > dot(own, own) {
				return true
			}
		}
	}
	return false
}

// bestOf fits the first proposal, and those that overlap it and could still beat it. A filter responds as strongly to
// a curved background, or to the flank of a line near the trace's end, as to the line, but the fit tells them apart.
func (s *scan) bestOf(proposals []proposal, floor float64, tried *[]lorentzian.Shape) (best *peak) {
	const close = 0.7 // a filter's response to a line, over the least that its fit gives
	first, chosen := proposals[0], lorentzian.Shape{}
	for _, p := range proposals {
		if best != nil && p.snr < close*best.merit() {
			break
		}
		if math.Abs(p.Centre-first.Centre) > 2*max(p.Width, first.Width) || s.repeats(p.Shape) || slices.Contains(*tried, p.Shape) {
			continue
		}
		found := s.settle(p.Shape)
		if found == nil || s.shadowed(found) {
			*tried = append(*tried, p.Shape)
			continue
		}
		if !found.hidden {
			s.slice.best = max(s.slice.best, found.snr)
		}
		if !(found.snr >= floor) {
			*tried = append(*tried, p.Shape)
		} else if best == nil || found.merit() > best.merit() {
			best, chosen = found, p.Shape
		}
		if best != nil && best.surplus < misfitting {
			break
		}
	}
	*tried = append(*tried, chosen)
	if cut := s.atEnd(first.Shape); cut != nil && cut.snr >= floor && (best == nil || cut.merit() > best.merit()) {
		return cut
	}
	return best
}

// atEnd fits a line at the end of the trace, if a proposal is near enough to be its flank. No filter proposes it.
func (s *scan) atEnd(near lorentzian.Shape) *peak {
	for _, j := range []int{0, len(s.value) - 1} {
		shape := lorentzian.Shape{Centre: s.frequency[j], Width: max(near.Width/2, s.stepAt(j))}
		if math.Abs(shape.Centre-near.Centre) > reach*near.Width || !s.cutOff(shape) || s.repeats(shape) {
			continue
		}
		if p := s.settle(shape); p != nil && p.hidden && !s.shadowed(p) {
			return p
		}
	}
	return nil
}

// repeats reports whether a shape is a peak that was taken already, seen through another filter.
func (s *scan) repeats(p lorentzian.Shape) bool {
	return slices.ContainsFunc(s.peaks, func(q *peak) bool {
		return math.Abs(p.Centre-q.Centre) < max(q.Width, min(p.Width, 4*q.Width))/2 && p.Width > q.Width/6
	})
}

// shadowed reports whether a peak could be what a stronger line leaves for not being quite a Lorentzian: a shoulder
// or a side lobe.
func (s *scan) shadowed(p *peak) bool {
	const (
		narrower = 6   // times, from which a line may ride on a broad one
		inside   = 0.8 // widths, within which two peaks are one
	)
	for _, q := range s.peaks {
		// What is cut off may as well be the background, and its height means little.
		if q.hidden && (q.snr < s.sure || !p.hidden && p.merit() > 2*s.sure) {
			continue
		}
		distance := math.Abs(p.Centre-q.Centre) / q.Width
		least := q.shoulderAt(p.Shape)
		if narrower*p.Width < q.Width {
			// It must stand clear of all that the fit left there.
			least /= 2
			if distance < 2*inside && p.snr < 1.5*s.sure*max(1, q.excess, p.excess) {
				return true
			}
		} else if distance < inside {
			return true
		}
		// A second line would account for what the first one leaves. Lobes come several at a time.
		oneOfMany := distance < lobeReach && p.size() < q.size() && p.surplus > misfitting && p.merit() < 2*s.sure
		if p.size() < least || oneOfMany || s.mirrored(p, q) {
			return true
		}
	}
	return false
}

// mirrored reports whether a peak is one of a pair of side lobes of a stronger one, as a square or strong pulse gives.
func (s *scan) mirrored(p, q *peak) bool {
	const highest, evenly = 0.7, 0.4 // of q's height, and of p's
	image := lorentzian.Shape{Centre: 2*q.Centre - p.Centre, Width: p.Width}
	if math.Abs(p.Centre-q.Centre) > lobeReach*q.Width || p.size() > highest*q.size() || !s.covers(image) {
		return false
	}
	return dot(s.heightOf(image), p.Height) > evenly*dot(p.Height, p.Height)
}

// turnTo chooses the slice's trace that covers a shape, if there is one.
func (s *scan) turnTo(shape lorentzian.Shape) bool {
	for k := range s.slice.traces {
		if s.trace = &s.slice.traces[k]; s.covers(shape) {
			return true
		}
	}
	return false
}

func (t *trace) covers(shape lorentzian.Shape) bool {
	return shape.Centre > t.frequency[0] && shape.Centre < t.frequency[len(t.frequency)-1]
}

// heightOf is the height that the trace has left for a shape.
func (s *scan) heightOf(shape lorentzian.Shape) complex128 {
	w := s.window(shape)
	return w.white.inverse().of(w.Solve(shape).Lines[0].Height)
}

// refitNeighbours fits again each peak that was first fitted with a weaker one still in its window.
func (s *scan) refitNeighbours() {
	for k, p := range s.peaks {
		crowded := slices.ContainsFunc(s.peaks[k+1:], func(q *peak) bool {
			return math.Abs(q.Centre-p.Centre) < reach*p.Width+q.Width
		})
		if !crowded {
			continue
		}
		s.add(p, 1)
		if again := s.settle(p.Shape); again != nil && math.Abs(again.Centre-p.Centre) < p.Width/2 {
			again.parting, s.peaks[k] = p.parting, again
		}
		s.add(s.peaks[k], -1)
	}
}
