package peaks

import "math"

const (
	// windowSamples bounds a fit's work: a wider window is binned.
	windowSamples = 128
	// A window holds at most two peaks, each with a height, centre and width, and a cubic background.
	mostTerms = 10
)

// A window is the part of a trace that one fit sees.
type window struct {
	scan       *scan
	frequency  []float64
	value      []complex128
	weight     []float64
	order      int  // terms of the background's polynomial
	dispersive bool // the first peak has an odd part
}

func (s *scan) window(centre, width float64) *window {
	middle := s.index(centre)
	first := max(0, min(s.index(centre-reach*width), middle-8))
	last := min(len(s.value)-1, max(s.index(centre+reach*width), middle+8))
	w := &window{scan: s, order: 2}
	bin := (last-first)/windowSamples + 1
	if bin == 1 {
		w.frequency, w.value, w.weight = s.frequency[first:last+1], s.value[first:last+1], s.weight[first:last+1]
		return w
	}
	for ; first+bin <= last+1; first += bin {
		frequency, value := 0.0, complex(0, 0)
		for j := first; j < first+bin; j++ {
			frequency, value = frequency+s.frequency[j], value+s.value[j]
		}
		w.frequency, w.value = append(w.frequency, frequency/float64(bin)), append(w.value, times(value, 1/float64(bin)))
		w.weight = append(w.weight, s.weight[first+bin/2]*math.Sqrt(float64(bin)))
	}
	return w
}

// freedom is the misfit that noise alone gives.
func (w *window) freedom() float64 {
	if w.scan.complex {
		return float64(2 * (len(w.value) - w.order - 2))
	}
	return float64(len(w.value) - w.order - 3)
}

// A solution holds the best heights and background for given centres and widths, and the way to better ones.
type solution struct {
	misfit     float64
	height, z  [2]complex128 // z is the height over its white-noise error
	dispersion complex128
	background [4]complex128 // coefficients, about the first peak and across the window
	// The Gauss-Newton equations in each peak's centre (in widths) and log width, with the linear terms solved for.
	curvature [4][4]float64
	gradient  [4]float64
}

// solve eliminates the linear terms from the normal equations of all terms.
func (w *window) solve(shapes []peak) solution {
	heights := w.order
	if w.dispersive {
		heights++
	}
	linear := heights + len(shapes)
	terms := linear + 2*len(shapes)
	var (
		gram       [mostTerms][mostTerms]float64
		projection [mostTerms]complex128
		term       [mostTerms]float64
		s          solution
	)
	origin, span := w.value[0], 2/(w.frequency[len(w.frequency)-1]-w.frequency[0])
	for j, frequency := range w.frequency {
		weight := w.weight[j]
		term[0] = weight
		for k := 1; k < w.order; k++ {
			term[k] = term[k-1] * (frequency - shapes[0].centre) * span
		}
		for k := range shapes {
			x := 2 * (frequency - shapes[k].centre) / shapes[k].width
			l := 1 / (1 + x*x)
			term[heights+k], term[linear+2*k], term[linear+2*k+1] = weight*l, weight*4*x*l*l, weight*2*x*x*l*l
			if w.dispersive {
				term[w.order] = weight * x * l
			}
		}
		value := times(w.value[j]-origin, weight)
		s.misfit += dot(value, value)
		for a, t := range term[:terms] {
			projection[a] += times(value, t)
			row := &gram[a]
			for b := a; b < terms; b++ {
				row[b] += t * term[b]
			}
		}
	}
	for a := range linear {
		gram[a][a] = max(gram[a][a], 1e-14*gram[0][0])
		s.misfit -= dot(projection[a], projection[a]) / gram[a][a]
		for b := a + 1; b < terms; b++ {
			factor := gram[a][b] / gram[a][a]
			projection[b] -= times(projection[a], factor)
			for c := b; c < terms; c++ {
				gram[b][c] -= factor * gram[a][c]
			}
		}
	}
	var amount [mostTerms]complex128
	for a := linear - 1; a >= 0; a-- {
		amount[a] = projection[a]
		for b := a + 1; b < linear; b++ {
			amount[a] -= times(amount[b], gram[a][b])
		}
		amount[a] = times(amount[a], 1/gram[a][a])
	}
	copy(s.background[:w.order], amount[:])
	s.background[0] += origin
	if w.dispersive {
		s.dispersion = amount[w.order]
	}
	for k := range shapes {
		s.height[k] = amount[heights+k]
		s.z[k] = times(s.height[k], math.Sqrt(gram[heights+k][heights+k]))
	}
	for a := range 2 * len(shapes) {
		s.gradient[a] = dot(s.height[a/2], projection[linear+a])
		for b := a; b < 2*len(shapes); b++ {
			s.curvature[a][b] = dot(s.height[a/2], s.height[b/2]) * gram[linear+a][linear+b]
		}
	}
	if w.dispersive {
		// Up to linear terms, the odd part's derivatives are the even part's, swapped.
		mix := [2][2]complex128{{s.height[0], 2 * s.dispersion}, {-s.dispersion / 2, s.height[0]}}
		for a, row := range mix {
			s.gradient[a] = dot(row[0], projection[linear]) + dot(row[1], projection[linear+1])
			for b, column := range mix {
				s.curvature[a][b] = dot(row[0], column[0])*gram[linear][linear] + dot(row[1], column[1])*gram[linear+1][linear+1] +
					(dot(row[0], column[1])+dot(row[1], column[0]))*gram[linear][linear+1]
			}
		}
	}
	return s
}

// step solves the damped Gauss-Newton equations for n unknowns.
func (s solution) step(n int, damping float64) (step [4]float64) {
	for a := range n {
		s.curvature[a][a] = s.curvature[a][a]*(1+damping) + 1
	}
	for a := range n {
		for b := a + 1; b < n; b++ {
			factor := s.curvature[a][b] / s.curvature[a][a]
			s.gradient[b] -= factor * s.gradient[a]
			for c := b; c < n; c++ {
				s.curvature[b][c] -= factor * s.curvature[a][c]
			}
		}
	}
	for a := n - 1; a >= 0; a-- {
		step[a] = s.gradient[a]
		for b := a + 1; b < n; b++ {
			step[a] -= s.curvature[a][b] * step[b]
		}
		step[a] /= s.curvature[a][a]
	}
	return step
}

// descend moves the shapes to the nearest least misfit.
func (w *window) descend(shapes []peak) solution {
	at, damping := w.solve(shapes), 0.0
	narrowest := 0.8 * w.scan.step(w.scan.index(shapes[0].centre))
	var room [2]peak
	trial := room[:len(shapes)]
	for range 20 {
		step := at.step(2*len(shapes), damping)
		for k, p := range shapes {
			trial[k].centre = p.centre + p.width*max(-0.5, min(step[2*k], 0.5))
			trial[k].width = max(narrowest, p.width*math.Exp(max(-0.5, min(step[2*k+1], 0.5))))
		}
		next := w.solve(trial)
		gain := at.misfit - next.misfit
		if gain > 0 {
			at, damping = next, damping/4
			copy(shapes, trial)
		} else {
			damping = max(1, 4*damping)
		}
		if !(math.Abs(gain) > 0.02) {
			break
		}
	}
	return at
}

// fit fits the shapes in place and returns the misfit. It fails if one leaves the window or turns into background.
func (w *window) fit(shapes []peak) (misfit float64, ok bool) {
	s := w.scan
	w.order = 2
	at := w.descend(shapes)
	// Each further term takes much of a weak line with it, so it is added only where the data insist.
	colour := s.noise.colourAt(shapes[0].width / s.step(s.index(shapes[0].centre)))
	// enrich keeps the terms that were just added if they are worth it.
	enrich := func() bool {
		var room [2]peak
		moved := append(room[:0], shapes...)
		richer := w.solve(moved)
		if at.misfit-richer.misfit > 4 {
			richer = w.descend(moved)
		}
		if at.misfit-richer.misfit <= 14*colour*colour*max(1, richer.misfit/w.freedom()) {
			return false
		}
		at = richer
		copy(shapes, moved)
		return true
	}
	if s.complex && len(shapes) == 1 {
		w.dispersive = true
		w.dispersive = enrich()
	}
	if len(w.value) >= 16 && w.frequency[len(w.frequency)-1]-w.frequency[0] > 6*shapes[0].width {
		if w.order = 4; !enrich() {
			w.order = 2
		}
	}
	w.dispersive = false
	first, last := w.frequency[0], w.frequency[len(w.frequency)-1]
	for k := range shapes {
		p := &shapes[k]
		p.step = s.step(s.index(p.centre))
		margin := max(p.step/2, p.width/4)
		if !(p.centre > first+margin && p.centre < last-margin && p.width < (s.frequency[len(s.frequency)-1]-s.frequency[0])/2) {
			return at.misfit, false
		}
		p.height, p.dispersion = at.height[k], at.dispersion
		// The expected noise counts as much as a few more samples would.
		p.excess = math.Sqrt((max(0, at.misfit) + 10) / (w.freedom() + 10))
		p.snr = s.noise.snr(times(at.z[k], 1/s.burst(s.index(p.centre))), p.width/p.step)
		if p.sign = real(p.height); s.complex {
			p.sign = dot(p.height, at.background[0])
		}
		p.position, p.sigma, p.profile = p.centre, w.centreError(*p, at, k), nil
	}
	if p := &shapes[0]; len(shapes) == 1 && p.snr > s.sure && p.width > broadSamples*p.step {
		p.profile = w.profile(*p, at)
	}
	return at.misfit, true
}

// centreError allows for coloured noise, for a line of another shape, and for one too narrow for the samples.
func (w *window) centreError(p peak, at solution, k int) float64 {
	c := &at.curvature
	information := c[2*k][2*k] - c[2*k][2*k+1]*c[2*k][2*k+1]/(c[2*k+1][2*k+1]+1)
	samples := p.width / p.step
	excess := p.excess
	if colour := w.scan.noise.colourAt(samples / 2); colour > 1.15 {
		excess = max(excess, colour)
	}
	// Noise that makes a weak peak look narrow also makes it look exact.
	weakness := 1 + 8/max(p.snr*p.snr, 4)
	sigma := weakness * excess * p.width / math.Sqrt(max(information, 1))
	unresolved := 0.25 * p.step * max(0, min(1, (1.3-samples)/0.5))
	return math.Hypot(min(sigma, p.width), unresolved)
}
