package survey

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/spectrum"
)

const (
	// Blurs is the number of kernel widths at which the clutter is known. The first is blurFactor² times narrower than
	// the spread, and each is blurFactor times narrower than the last. Sharp, the last, has no blur.
	Blurs, blurFactor = 5, 4
	Sharp             = Blurs - 1
	// MostSlices are enough to stand for any scan.
	MostSlices = 128
	// Turns are enough for expectation-maximisation of one or two shares.
	Turns = 8
)

// Student is the degrees of freedom of Kernel.
const Student = 3

// Kernel is the density of a miss, in widths. It is Student's t, so that one stray cannot outvote a line.
func Kernel(x float64) float64 {
	t := Student + x*x
	return 6 * 1.7320508075688772 / math.Pi / (t * t)
}

// Clutter is the density at a peak, per GHz at one bias, of the two kinds of peak that no circuit gives.
type Clutter struct {
	// Scattered is that of noise and stray lines, if all the scan's peaks were such.
	Scattered [Blurs]float64
	// Striped is that of the peaks that keep their frequency from bias to bias, as modes of the sample box and standing
	// waves do. A level line of a circuit looks the same, so it earns nothing until it bends.
	Striped [Blurs]float64
	// Regular is the logarithm of how much Striped understates a stripe: see regularity.
	Regular float64
	// stripe is the probability that the peak is one of those.
	stripe float64
}

func (s *Scan) blurWidth(blur int) float64 {
	if blur == Sharp {
		return s.Finest
	}
	return max(s.Finest, s.Spread/float64(int(blurFactor*blurFactor)<<(2*blur)))
}

// Blur returns the one that is nearest to a width.
func (s *Scan) Blur(width float64) int {
	return max(0, min(int(math.Round(math.Log(s.Spread/width)/math.Log(blurFactor)))-2, Sharp))
}

// BlurredWidth is a peak's error, with a blur.
func (s *Scan) BlurredWidth(p *Peak, blur int) float64 {
	width := s.blurWidth(blur)
	return math.Sqrt(width*width + p.Sigma*p.Sigma)
}

func (s *Scan) measureClutter() {
	const stripeShare = 0.2 // of the biases, at which a stripe shows at least
	var sample []Slice
	for _, i := range SpreadOver(s.Slices, MostSlices, 0.5) {
		sample = append(sample, s.Slices[i])
	}
	s.each(func(slice *Slice, p *Peak) {
		width := s.BlurredWidth(p, Sharp)
		share := s.levelDensity(sample, p, slice.Bias, width, func(*Peak) float64 { return 1 }) * width / Kernel(0)
		p.stripe = 1 / (1 + math.Pow(stripeShare/2/share, 2))
		p.Regular = p.stripe * regularity(s.occupancy(sample, p, slice.Bias, Sigmas*math.Sqrt2*width))
		p.Level = share > stripeShare
		p.Moving = !p.Level && p.firm && math.Abs(p.Slope)*s.Span > Many*width
	})
	s.measureScatter(sample)
	striped := func(q *Peak) float64 { return q.stripe }
	s.each(func(slice *Slice, p *Peak) {
		for blur := range Blurs {
			p.Striped[blur] = s.levelDensity(sample, p, slice.Bias, s.BlurredWidth(p, blur), striped)
		}
	})
}

// regularity is what each peak of a stripe gains in log density, if it shows at a share of the biases. A stripe has at
// most one peak at each, so it follows Bernoulli's law and not Poisson's. And the estimate blurs it by √2, which
// costs the Kullback-Leibler divergence of two such Gaussians.
func regularity(share float64) float64 {
	if share == 0 {
		return 0
	}
	const blurred = (math.Ln2 - 0.5) / 2
	return 1 - stat.Entropy([]float64{1 - share})/share + blurred
}

// occupancy is the share of the slices, other than its neighbours, that have a peak within reach of this one.
func (s *Scan) occupancy(sample []Slice, p *Peak, bias, reach float64) float64 {
	near := func(q *Peak) bool { return math.Abs(q.Frequency-p.Frequency) <= reach }
	occupied, count := 0.0, 0.0
	for other := range s.distant(sample, p, bias) {
		count++
		if slices.ContainsFunc(other.Strongest(), near) {
			occupied++
		}
	}
	return occupied / max(count, 1)
}

// distant yields the slices that were measured at a peak's frequency, and are not its neighbours.
func (s *Scan) distant(sample []Slice, p *Peak, bias float64) iter.Seq[*Slice] {
	return func(yield func(*Slice) bool) {
		for i := range sample {
			other := &sample[i]
			if math.Abs(other.Bias-bias) > edgeShare*s.Span && other.Holds(p.Frequency) && !yield(other) {
				return
			}
		}
	}
}

// measureScatter spreads each slice's peaks over what was measured there. A peak is the likelier to be clutter if it
// is weak, or on no track.
func (s *Scan) measureScatter(sample []Slice) {
	const mostOdds = 3
	var strengths []float64
	s.each(func(_ *Slice, p *Peak) { strengths = append(strengths, p.Strength) })
	peaks, typical := float64(len(strengths)), spectrum.Median(strengths, strengths)
	odds := func(p *Peak) float64 {
		odds := 1.0
		if p.Strength > 0 && typical > 0 {
			odds = max(1.0/mostOdds, min(typical/p.Strength, mostOdds))
		}
		if math.IsNaN(p.Slope) {
			odds *= mostOdds
		}
		return odds
	}
	mean, crowding := 0.0, s.crowding(sample)
	s.each(func(_ *Slice, p *Peak) { mean += odds(p) / peaks })
	// Slices may differ in how much was measured, so the usual number of peaks is counted for each GHz.
	measured := s.breadth()
	s.each(func(slice *Slice, p *Peak) {
		// A burst of noise crowds a single slice.
		crowd := max(peaks*slice.breadth()/measured, float64(len(slice.Peaks)-1))
		for blur := range Blurs {
			p.Scattered[blur] = crowd * crowding[p] * odds(p) / mean / (slice.breadth() + 2*s.blurWidth(blur))
		}
	})
}

// crowding says how much likelier than elsewhere a peak is at its frequency, whatever the bias. Peaks crowd into bands,
// as about a resonator. A circuit earns nothing for laying level lines through those, but only for how its lines move.
func (s *Scan) crowding(sample []Slice) map[*Peak]float64 {
	const bandBlur, mostBanded = 1, 0.9
	unstriped := func(q *Peak) float64 { return 1 - q.stripe }
	total, measured, crowding := 1e-9, s.breadth(), map[*Peak]float64{}
	s.each(func(_ *Slice, p *Peak) { total += unstriped(p) })
	s.each(func(slice *Slice, p *Peak) {
		crowding[p] = s.levelDensity(sample, p, slice.Bias, s.BlurredWidth(p, bandBlur), unstriped) * measured / total
	})
	// The likeliest share of the peaks that is in bands.
	banded := 0.5
	for range Turns {
		sum := 0.0
		s.each(func(_ *Slice, p *Peak) {
			sum += unstriped(p) * banded * crowding[p] / (1 - banded + banded*crowding[p])
		})
		banded = min(sum/total, mostBanded)
	}
	for p, inBand := range crowding {
		crowding[p] = 1 - banded + banded*inBand
	}
	return crowding
}

// levelDensity is the density of peaks at this one's frequency, each by its weight, in the slices that are not its
// neighbours.
func (s *Scan) levelDensity(sample []Slice, p *Peak, bias, width float64, weight func(*Peak) float64) float64 {
	sum, count := 0.0, 0.0
	for other := range s.distant(sample, p, bias) {
		count++
		for _, q := range other.Strongest() {
			sum += weight(q) * Kernel((q.Frequency-p.Frequency)/width)
		}
	}
	// A line that moves passes each frequency twice, so one partner makes no stripe.
	return max(0, sum-Kernel(0)) / width / max(count, 1)
}
