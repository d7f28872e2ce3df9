package judge

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer"
)

// rabi is a line's Rabi frequency, with the second photon boosted.
func rabi(d infer.Drive, photons int, c conditions, boost float64) float64 {
	element := max(c.element, d.OnMode*c.withMode)
	for range photons - 1 {
		element = min(1, element*boost*d.Rabi/strongDrive)
		boost = 1
	}
	return d.Rabi * element
}

// ownWidth is a line's half width without a drive. Flux noise widens a steep line.
func ownWidth(d infer.Drive, photons int, c conditions) float64 {
	return d.Width + d.BiasNoise*float64(photons)*c.slope
}

// fullWidth is a line's own width and its Rabi frequency in quadrature, over the number of photons.
func fullWidth(d infer.Drive, photons int, c conditions) float64 {
	own, driven := ownWidth(d, photons, c), rabi(d, photons, c, 1)
	return 2 * math.Sqrt(own*own+driven*driven) / float64(photons)
}

// excess is the mean logarithm of a trace's widths over those that a drive predicts, and the squares about that mean.
func (t *trace) excess(d infer.Drive) (mean, squares float64) {
	for _, s := range t.stretches {
		if s.found > 0 {
			own := s.logWidth/s.found - math.Log(fullWidth(d, t.line.Photons, s.typical))
			mean += s.found * own
			squares += s.found * own * own
		}
	}
	found := float64(len(t.spots))
	return mean / found, squares - mean*mean/found
}

// Flux noise may widen the main line, at its mean slope, by these multiples of its own width.
var noiseShares = append([]float64{0}, floats.LogSpan(make([]float64, stretchesPerSweep), 0.25, 16)...)

// fitDrive returns the drive of a given ratio that makes the main line as wide as it is. Its flux noise is what best
// explains how the width changes along each line, which does not depend on the lines' names.
func (s *scanReading) fitDrive(main *trace, ratio, onMode float64) (best infer.Drive) {
	slope := main.sum(func(s stretch) float64 { return s.slope }) / main.sum(func(s stretch) float64 { return s.rows })
	least := math.Inf(1)
	for _, share := range noiseShares {
		d := infer.Drive{Width: main.spots[0].Width / ratio, OnMode: onMode}
		// A line of several photons does not scale quite as the drive does.
		for range 2 {
			d.Rabi, d.BiasNoise = ratio*d.Width, share*d.Width/max(slope, math.SmallestNonzeroFloat32)
			excess, _ := main.excess(d)
			scale := math.Exp(excess)
			d.Width, d.Rabi, d.BiasNoise = scale*d.Width, scale*d.Rabi, scale*d.BiasNoise
		}
		squares := 0.0
		for _, t := range s.traces {
			if t.spots != nil {
				_, own := t.excess(d)
				squares += own
			}
		}
		if squares < least-1 {
			best, least = d, squares
		}
	}
	return best
}

// A widthRange is what one line says of the logarithm of the factor by which all the predicted widths are off.
type widthRange struct {
	low, high, sigma float64
	most             float64 // that this one observation may cost
}

func (w widthRange) logLikelihood(factor float64) float64 {
	miss := max(w.low-factor, factor-w.high, 0) / w.sigma
	return -min(miss*miss/2, w.most)
}

// judgeWidths is the log likelihood of the lines' widths, each line being one observation, at the best common factor.
func (s *scanReading) judgeWidths(d infer.Drive) float64 {
	const (
		// Upper levels decay faster, so a line that reaches one may be wider by up to this factor.
		faster = 1.3
		// The lines of a ladder share their width to within ladderSigma in the logarithm. Other lines are less alike.
		ladderSigma, otherSigma = 0.08, 0.3
	)
	var ranges []widthRange
	for _, t := range s.traces {
		if t.spots == nil {
			continue
		}
		w := widthRange{sigma: otherSigma, most: infer.Decisive / 2}
		if s.ladder && !t.ofMode() {
			w = widthRange{sigma: ladderSigma, most: 2 * infer.Decisive}
		}
		w.high, _ = t.excess(d)
		w.low = w.high + t.mean(func(s stretch) float64 { return s.logLeastWidth - s.logWidth })
		if t.line.To.Index > 1 {
			w.low -= math.Log(faster)
		}
		// Standing waves make the drive at one line's frequency differ from that at another's, once for each photon.
		driven := t.mean(func(s stretch) float64 {
			return s.found * saturation(rabi(d, t.line.Photons, s.typical, 1), ownWidth(d, t.line.Photons, s.typical))
		})
		w.sigma = math.Hypot(w.sigma, ripple*driven*float64(t.line.Photons-1))
		// A peak's width is known to about 2 over its height in units of the noise.
		w.sigma = math.Hypot(w.sigma/math.Sqrt2, 2/math.Sqrt(t.sum(func(s stretch) float64 { return s.precision })))
		ranges = append(ranges, w)
	}
	// The best factor lies at an end of some range, or between two that disagree.
	best := math.Inf(-1)
	for _, a := range ranges {
		for _, b := range ranges {
			factor, sum := (a.high*b.sigma*b.sigma+b.low*a.sigma*a.sigma)/(a.sigma*a.sigma+b.sigma*b.sigma), 0.0
			for _, w := range ranges {
				sum += w.logLikelihood(factor)
			}
			best = max(best, sum)
		}
	}
	return best
}
