package search

import (
	"math"
	"slices"

	"fluxtrace/internal/infer"
)

// The peaks of a scan are taken for a Poisson process. Each line gives one at a share of the biases where it is in view and
// allowed, within a width of where the circuit puts it. The rest are clutter. So a peak near a line gains by how unlikely
// that is by chance, each line pays for the peaks that it should have given, and a comb of lines that is near everything
// gains nothing. The evidence is that log likelihood ratio, less the Occam factors of the parameters and of the lines.

// A circuit needs decisive evidence against chance, a line needs it against clutter, and the best circuit against each rival.
var decisive = infer.Decisive

// leastScatter is the smallest share of a scan's peaks that is taken to be clutter.
const leastScatter = 0.01

// leadOdds is how much less often a line of several photons gives the strongest peak at a bias where a plain line is in view.
const leadOdds = 0.2

// kernel is the density of a peak's distance from its line, in widths: Student's t with three degrees of freedom.
func kernel(x float64) float64 {
	t := 3 + x*x
	return 6 * 1.7320508075688772 / math.Pi / (t * t)
}

// A pair is a peak and a line that it may be on.
type pair struct {
	*peak
	row    int
	share  float64 // the probability that it is
	weight float64 // of the squared distance, in a least-squares step
}

// curves are a circuit's lines at a view's rows.
type curves struct {
	frequency, slope []float64
	sights           []sight
}

// A match pairs the peaks of a view with lines, and holds what it has learnt of each scan.
type match struct {
	*catalogue
	view   *view
	parts  []part // one for each of the view's samples
	pairs  []pair
	barred []int // the lines that may not show
}

// A part is the nuisance parameters of one scan.
type part struct {
	width float64
	// scattered and striped multiply the two kinds of clutter.
	scattered, striped float64
	lines              []lineTally
	// stretch is the mean squared distance of the pairs in widths, as the kernel weighs it.
	stretch float64
}

// A lineTally is what one line has shown in one scan.
type lineTally struct {
	shows           float64 // at this share of the biases
	found, expected float64 // peaks, and those that it would give if it always showed
	logArea, marked float64 // the sum of its peaks' logArea, and how many peaks that covers
}

// newMatch starts each scan at a share of its spread.
func (c *catalogue) newMatch(v *view, width, scattered float64) *match {
	m := &match{catalogue: c, view: v}
	for _, s := range v.samples {
		p := part{width: max(width*s.spread, 2*s.finest), scattered: scattered, striped: 1, lines: make([]lineTally, len(c.lines))}
		for l := range p.lines {
			p.lines[l].shows = showOdds[c.tier[l]]
		}
		m.parts = append(m.parts, p)
	}
	return m
}

// on returns a match with the same estimates, for the same view or another. A scan that is new to it starts wide.
func (m *match) on(v *view) *match {
	const newWidth, newScatter = 1.0 / 20, 0.5
	c := m.newMatch(v, newWidth, newScatter)
	c.barred = m.barred
	for k, s := range v.samples {
		if known := slices.IndexFunc(m.view.samples, func(other *sample) bool { return other.scan == s.scan }); known >= 0 {
			c.parts[k] = m.parts[known]
			c.parts[k].lines = slices.Clone(m.parts[known].lines)
		}
	}
	return c
}

// widen multiplies each scan's width.
func (m *match) widen(factor float64) *match {
	for k := range m.parts {
		m.parts[k].width *= factor
	}
	return m
}

// weigh pairs peaks with lines and returns the log likelihood, up to a constant of the view. While coarse, it sees the
// clutter as blurred as the lines, and heeds which way the tracks run. It then moves the nuisance parameters, but for the
// widths, to their likeliest values for these pairs.
func (m *match) weigh(c curves, coarse bool) float64 {
	total := m.pairUp(c, coarse)
	m.learnShows()
	return total
}

// pairUp is weigh, but leaves how often each line shows as it is.
func (m *match) pairUp(c curves, coarse bool) (total float64) {
	m.pairs = m.pairs[:0]
	for k, s := range m.view.samples {
		total += m.weighScan(s, &m.parts[k], c, coarse) / s.overlap
	}
	return total
}

// A nearLine is a line that is in view at one slice.
type nearLine struct {
	line, photons                        int
	frequency, variance, rate, steepness float64
	density                              float64 // at the present peak
}

func (m *match) weighScan(s *sample, p *part, c curves, coarse bool) float64 {
	const reach, leastShare = 30, 0.005 // reach is in widths
	rung := rungs - 1
	if coarse {
		rung = s.rung(p.width)
	}
	for l := range p.lines {
		p.lines[l] = lineTally{shows: p.lines[l].shows}
	}
	near := make([]nearLine, 0, len(m.lines))
	score := -p.scattered*s.peaks - p.striped*s.stripes
	scattered, striped, stretch, paired := 0.0, 0.0, 0.0, 1e-9
	for i := range s.slices {
		slice, first := &s.slices[i], (s.first+i)*len(m.lines)
		near = near[:0]
		plainInView := false
		for l := range m.lines {
			steepness := c.slope[first+l] * s.skid
			variance := p.width * p.width * (1 + steepness*steepness)
			frequency, width := c.frequency[first+l], math.Sqrt(variance)
			if frequency < s.band.low-reach*width || frequency > s.band.high+reach*width {
				continue
			}
			inView := c.sights[first+l].visible * slice.covers(frequency, width)
			p.lines[l].expected += inView
			score -= p.lines[l].shows * inView
			plainInView = plainInView || m.tier[l] == 0 && inView > 0.5
			near = append(near, nearLine{line: l, photons: m.lines[l].Photons * min(m.tier[l], 1), frequency: frequency, variance: variance, rate: p.lines[l].shows * c.sights[first+l].visible, steepness: steepness})
		}
		for _, q := range slice.peaks {
			asScatter, asStripe := p.scattered*q.scattered[rung], p.striped*q.striped[rung]
			total := asScatter + asStripe
			for n := range near {
				line := &near[n]
				miss, square := q.frequency-line.frequency, line.variance+q.sigma*q.sigma
				if line.density = 0; miss*miss > reach*reach*square || q.named >= 0 && q.named != line.line {
					continue
				}
				inverse := 1 / math.Sqrt(square)
				if line.density = line.rate * inverse * kernel(miss*inverse); coarse {
					line.density *= agreement(line.steepness, q.slope*s.skid)
				}
				if q.leads && plainInView && line.photons > 1 {
					line.density *= leadOdds
				}
				total += line.density
			}
			score, scattered, striped = score+math.Log(total*s.spread), scattered+asScatter/total, striped+asStripe/total
			for _, line := range near {
				share := line.density / total
				if share < leastShare {
					continue
				}
				miss, square := q.frequency-line.frequency, line.variance+q.sigma*q.sigma
				weight := share * 4 / (3*square + miss*miss)
				m.pairs = append(m.pairs, pair{q, first + line.line, share, weight / s.overlap})
				p.lines[line.line].add(q, share)
				// Only the part of the distance that the width accounts for can tell what the width should be.
				own := line.variance / square
				stretch, paired = stretch+own*weight*miss*miss, paired+own*share
			}
		}
	}
	p.scattered, p.striped, p.stretch = max(scattered/max(s.peaks, 1), leastScatter), max(striped/max(s.stripes, 1), leastScatter), stretch/paired
	return score
}

func (t *lineTally) add(p *peak, share float64) {
	if t.found += share; !math.IsNaN(p.logArea) {
		t.logArea, t.marked = t.logArea+share*p.logArea, t.marked+share
	}
}

// settle finds the likeliest widths as well, and returns the log likelihood.
func (m *match) settle(c curves) (score float64) {
	const turns, fastest, widest = 8, 0.3, 1.0 / 8
	for range turns {
		score = m.weigh(c, false)
		for k, s := range m.view.samples {
			p := &m.parts[k]
			p.width = max(s.finest, min(p.width*max(p.stretch, fastest), widest*s.spread))
		}
	}
	return score
}

// chance is the log likelihood of a view's peaks without any circuit.
func chance(v *view) float64 {
	none := &catalogue{}
	return none.newMatch(v, 1, 0.5).settle(curves{})
}

// onLines returns each peak's probability of lying on some line.
func (m *match) onLines() map[*peak]float64 {
	shares := map[*peak]float64{}
	for _, p := range m.pairs {
		shares[p.peak] += p.share
	}
	return shares
}

// labels returns the row of each peak that is likelier on a line than not. A line takes at most one peak at a bias, the
// nearest, and none if it cannot be what gives so many.
func (m *match) labels(frequency []float64) map[*peak]int {
	best, onLines := map[*peak]pair{}, m.onLines()
	for _, p := range m.pairs {
		if p.share > best[p.peak].share {
			best[p.peak] = p
		}
	}
	miss := func(p pair) float64 { return math.Abs(p.frequency - frequency[p.row]) }
	taken := map[int]pair{}
	for _, p := range m.pairs {
		if rival, ok := taken[p.row]; p == best[p.peak] && onLines[p.peak] >= 0.5 && (!ok || miss(p) < miss(rival)) {
			taken[p.row] = p
		}
	}
	labels := map[*peak]int{}
	for row, p := range taken {
		if m.plausible(row) {
			labels[p.peak] = row
		}
	}
	return labels
}
