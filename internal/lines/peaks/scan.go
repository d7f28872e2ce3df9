package peaks

import (
	"cmp"
	"math"
	"slices"
)

// A peak is a Lorentzian that was fitted to a trace.
type peak struct {
	centre, width float64 // GHz
	height        complex128
	dispersion    complex128 // the size of the odd part that a resonance has in a complex signal
	position      float64    // the centre, or the summit of a line that is no Lorentzian
	sigma         float64    // error of the position
	excess        float64    // the fit's residuals over the noise
	step          float64    // distance between the samples there
	snr           float64    // never negative
	sign          float64    // negative for a dip
	profile       *profile   // of a strong, broad line only
	inRow         bool
}

// A proposal is a place where a filter responds.
type proposal struct {
	centre, width, snr float64
	z                  complex128
}

// A scan takes the peaks out of one trace, strongest first, so that each is judged on what the stronger ones leave.
type scan struct {
	trace
	noise *noise
	floor float64 // the least SNR worth keeping
	sure  float64 // the SNR that noise does not reach
	limit int     // the most peaks to take, or 0

	peaks []peak
	best  float64
}

func (s *scan) run(filters *filterBank) {
	proposals := s.propose(filters)
	for k, p := range proposals {
		if s.limit > 0 && (len(s.peaks) >= s.limit || k >= 8) {
			break
		}
		if s.repeats(p) {
			continue
		}
		found, ok := s.settle(s.likelier(p, proposals[k+1:]))
		if !ok || s.shadowed(found) {
			continue
		}
		if s.best = max(s.best, found.snr); found.snr < s.floor {
			continue
		}
		for _, part := range s.split(found, proposals) {
			s.add(part, -1)
			s.peaks = append(s.peaks, part)
		}
	}
	if s.limit == 0 {
		s.refitNeighbours()
	}
}

// propose lists the local maxima of every filter's response, strongest first.
func (s *scan) propose(filters *filterBank) []proposal {
	// A fit gains a little on the nearest filter.
	floor := 0.92 * s.floor
	var proposals []proposal
	for scale, r := range filters.respond(&s.trace) {
		samples := float64(int(1) << scale)
		for j := 1; j < len(r.z)-1; j++ {
			power := dot(r.z[j], r.z[j])
			if power < 4 || power <= dot(r.z[j-1], r.z[j-1]) || power < dot(r.z[j+1], r.z[j+1]) {
				continue
			}
			snr := s.noise.snr(r.z[j], samples)
			if snr < floor {
				s.best = max(s.best, snr)
				continue
			}
			first, last := j*r.bin, (j+1)*r.bin-1
			step := max(s.step(first), (s.frequency[last+1]-s.frequency[first])/float64(r.bin))
			proposals = append(proposals, proposal{(s.frequency[first] + s.frequency[last]) / 2, samples * step, snr, r.z[j]})
		}
	}
	slices.SortStableFunc(proposals, func(a, b proposal) int { return cmp.Compare(b.snr, a.snr) })
	return proposals
}

// repeats reports whether a proposal is a peak that was taken already, seen through another filter.
func (s *scan) repeats(p proposal) bool {
	for _, q := range s.peaks {
		if math.Abs(p.centre-q.centre) < max(q.width, min(p.width, 4*q.width))/2 && p.width > q.width/6 {
			return true
		}
	}
	return false
}

// shadowed reports whether a peak could be what a stronger line leaves for not being quite a Lorentzian: a shoulder
// or a side lobe.
func (s *scan) shadowed(p peak) bool {
	for _, q := range s.peaks {
		distance := math.Abs(p.centre-q.centre) / q.width
		flank := max(0, distance-p.width/q.width/2)
		share := 0.45 / (1 + flank*flank/3)
		switch {
		case p.width < q.width/6:
			// A narrow line may ride on a broad one, if it stands clear of all that the fit left there.
			if share /= 2; distance < 1.5 && p.snr < 1.5*s.sure*max(1, q.excess, p.excess) {
				return true
			}
		case distance < 0.8:
			return true
		}
		if norm(p.height) < share*norm(q.height) {
			return true
		}
	}
	return false
}

// add adds a multiple of a peak to the trace.
func (s *scan) add(p peak, multiple float64) {
	const tails = 100 // widths
	for j, end := s.index(p.centre-tails*p.width), s.index(p.centre+tails*p.width); j <= end; j++ {
		offset := s.frequency[j] - p.centre
		s.value[j] += times(p.height+times(p.dispersion, 2*offset/p.width), multiple*lorentzian(offset, p.width))
	}
}

// likelier returns a strong proposal, or the one of opposite sign beside it that fits better. Near the end of a trace
// a filter responds to the flank of a line as strongly as to the line.
func (s *scan) likelier(p proposal, weaker []proposal) proposal {
	for _, q := range weaker {
		if p.snr < s.sure*0.7 || q.snr < 0.5*p.snr {
			break
		}
		wider := max(p.width, q.width)
		if dot(p.z, q.z) >= 0 || wider > 5*min(p.width, q.width) || math.Abs(p.centre-q.centre) > 2*wider {
			continue
		}
		w := s.window(p.centre, wider)
		own, other := []peak{{centre: p.centre, width: p.width}}, []peak{{centre: q.centre, width: q.width}}
		if !s.repeats(q) && w.descend(other).misfit < w.descend(own).misfit {
			return q
		}
		break
	}
	return p
}

// settle fits a peak from a proposal, and again on a fitting window if its width turns out quite different.
func (s *scan) settle(p proposal) (peak, bool) {
	shape := []peak{{centre: p.centre, width: p.width}}
	w := s.window(p.centre, p.width)
	// Most proposals are echoes of peaks that have been taken out since.
	if start := w.solve(shape); s.noise.snr(start.z[0], p.width/s.step(s.index(p.centre))) < 0.85*s.floor {
		return peak{}, false
	}
	for range 3 {
		before := shape[0].width
		if _, ok := w.fit(shape); !ok {
			return peak{}, false
		}
		if ratio := shape[0].width / before; ratio > 0.6 && ratio < 1.6 {
			break
		}
		w = s.window(shape[0].centre, shape[0].width)
	}
	return shape[0], true
}

// split returns the two lines that a peak is a blend of, if they are resolved, and otherwise the peak.
func (s *scan) split(whole peak, proposals []proposal) []peak {
	if whole.snr < s.sure {
		return []peak{whole}
	}
	var pair []peak
	for _, p := range proposals {
		if p.snr < weakSNR || p.width > 0.6*whole.width || math.Abs(p.centre-whole.centre) > 0.8*whole.width {
			continue
		}
		if len(pair) == 0 || math.Abs(p.centre-pair[0].centre) > max(whole.width/3, p.width, pair[0].width) {
			if pair = append(pair, peak{centre: p.centre, width: p.width}); len(pair) == 2 {
				break
			}
		}
	}
	if len(pair) < 2 {
		return []peak{whole}
	}
	w := s.window(whole.centre, whole.width)
	single, _ := w.fit([]peak{whole})
	double, ok := w.fit(pair)
	a, b := pair[0], pair[1]
	colour := s.noise.colourAt(a.width / a.step)
	if !ok || single-double < 20*colour*colour*max(1, double/w.freedom()) ||
		dot(a.height, b.height) < 0.8*norm(a.height)*norm(b.height) ||
		math.Abs(a.centre-b.centre) < 0.7*(a.width+b.width) || min(a.snr, b.snr) < s.floor {
		return []peak{whole}
	}
	return pair
}

// refitNeighbours fits again each peak that was first fitted with a weaker one still in its window.
func (s *scan) refitNeighbours() {
	for k, p := range s.peaks {
		crowded := slices.ContainsFunc(s.peaks[k+1:], func(q peak) bool {
			return q.snr >= s.sure && math.Abs(q.centre-p.centre) < reach*p.width
		})
		if !crowded {
			continue
		}
		s.add(p, 1)
		again := []peak{p}
		if _, ok := s.window(p.centre, p.width).fit(again); ok && math.Abs(again[0].centre-p.centre) < p.width/2 {
			s.peaks[k] = again[0]
		}
		s.add(s.peaks[k], -1)
	}
}
