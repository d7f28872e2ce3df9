package judge

import (
	"math"
	"slices"

	"fluxtrace/internal/infer/survey"
)

// leastScatter is the smallest share of a scan's peaks that is taken to be clutter.
const leastScatter = 0.01

// A Pair is a peak and a line that it may be on.
type Pair struct {
	*survey.Peak
	Row    int
	Share  float64 // the probability that it is
	Weight float64 // of the squared distance, in a least-squares step
}

// Curves are a circuit's lines at a view's rows.
type Curves struct {
	Frequency, Slope []float64
	Sights           []Sight
}

// A Match says which line each peak of a view may be on. It takes the peaks for a Poisson process: each line gives
// one at a share of its biases, within a kernel's width of where the circuit puts it, and the rest are clutter. That
// is quick and smooth enough to descend on. It decides nothing: Read does.
type Match struct {
	*Catalogue
	View  *survey.View
	Parts []Part // one for each of the view's samples
	Pairs []Pair
}

// A Part is what a match has learnt of one scan.
type Part struct {
	Width float64 // of the kernel
	// Scattered and Striped multiply the two kinds of clutter.
	Scattered, Striped float64
	Lines              []Tally
	// Barred lists the lines that may take no peak.
	Barred []int
	// Stretch is the mean squared distance of the pairs in widths, as the kernel weighs it.
	Stretch float64
}

// A Tally is what one line has shown in one scan.
type Tally struct {
	Shows         float64 // at this share of the biases
	Found, InView float64 // peaks, and those that it would give if it always showed
	plain         float64 // the peaks at which it is a plain line
}

// NewMatch starts each scan's kernel at a share of its spread.
func (c *Catalogue) NewMatch(v *survey.View, width float64) *Match {
	m := &Match{Catalogue: c, View: v}
	for _, s := range v.Samples {
		p := Part{Width: max(width*s.Spread, 2*s.Finest), Scattered: 0.5, Striped: 1, Lines: make([]Tally, len(c.Lines))}
		for l := range p.Lines {
			p.Lines[l].Shows = c.Odds[l]
		}
		m.Parts = append(m.Parts, p)
	}
	return m
}

// Widest is the widest kernel that still tells lines apart, as a share of a scan's spread.
const Widest = 1.0 / 10

// On returns a match with the same estimates, for the same view or another. A scan that is new to it starts wide.
func (m *Match) On(v *survey.View) *Match {
	c := m.NewMatch(v, Widest/2)
	for k, s := range v.Samples {
		known := slices.IndexFunc(m.View.Samples, func(other *survey.Sample) bool { return other.Scan == s.Scan })
		if known >= 0 {
			c.Parts[k] = m.Parts[known]
			c.Parts[k].Lines = slices.Clone(m.Parts[known].Lines)
		}
	}
	return c
}

// Bar keeps some lines from the peaks of one scan.
func (m *Match) Bar(part int, barred func(line int) bool) {
	p := &m.Parts[part]
	p.Barred = nil
	for l := range p.Lines {
		if barred(l) {
			p.Barred, p.Lines[l].Shows = append(p.Barred, l), 0
		}
	}
}

// Widen multiplies each scan's width.
func (m *Match) Widen(factor float64) *Match {
	for k := range m.Parts {
		m.Parts[k].Width *= factor
	}
	return m
}

// Weigh pairs peaks with lines and returns the log likelihood, up to a constant of the view. While coarse, it sees the
// clutter as blurred as the lines, and heeds which way the tracks run. It then moves all but the widths to their
// likeliest values for these pairs.
func (m *Match) Weigh(c Curves, coarse bool) (total float64) {
	m.Pairs = m.Pairs[:0]
	for k, s := range m.View.Samples {
		total += m.WeighScan(s, &m.Parts[k], c, coarse) / s.Overlap
		m.learnShows(&m.Parts[k])
	}
	return total
}

// learnShows gives each line the share of its biases at which it was found. One that is hardly in view keeps its
// first guess, so that it can draw peaks when it comes in.
func (m *Match) learnShows(p *Part) {
	for l := range p.Lines {
		t := &p.Lines[l]
		t.Shows = min((t.Found+furtherOdds*m.Odds[l])/(t.InView+furtherOdds), 1)
	}
	for _, l := range p.Barred {
		p.Lines[l].Shows = 0
	}
}

// A nearLine is a line that is in view at one slice.
type nearLine struct {
	line                                 int
	frequency, variance, rate, steepness float64
	density                              float64 // at the present peak
}

// WeighScan is Weigh for one sample. It adds to the pairs, and leaves how often each line shows as it is.
func (m *Match) WeighScan(s *survey.Sample, p *Part, c Curves, coarse bool) float64 {
	const reach = 30 // widths
	blur := survey.Sharp
	if coarse {
		blur = s.Blur(p.Width)
	}
	for l := range p.Lines {
		p.Lines[l] = Tally{Shows: p.Lines[l].Shows}
	}
	near := make([]nearLine, 0, len(m.Lines))
	score := -p.Scattered*s.Peaks - p.Striped*s.Stripes
	scattered, striped, stretch, paired := 0.0, 0.0, 0.0, 1e-9
	for i := range s.Slices {
		slice, first := &s.Slices[i], (s.First+i)*len(m.Lines)
		near = near[:0]
		for l := range m.Lines {
			steepness, frequency := c.Slope[first+l]*s.Aspect, c.Frequency[first+l]
			variance := p.Width * p.Width * (1 + steepness*steepness)
			outside := max(s.Band.Low-frequency, frequency-s.Band.High, 0)
			if outside*outside > reach*reach*variance {
				continue
			}
			visible := c.Sights[first+l].Visible
			inView := visible * slice.Covers(frequency, math.Sqrt(variance))
			p.Lines[l].InView += inView
			score -= p.Lines[l].Shows * inView
			near = append(near, nearLine{l, frequency, variance, p.Lines[l].Shows * visible, steepness, 0})
		}
		for _, q := range slice.Peaks {
			asScatter, asStripe := p.Scattered*q.Scattered[blur], p.Striped*q.Striped[blur]
			total := asScatter + asStripe
			for n := range near {
				line := &near[n]
				miss, square := q.Frequency-line.frequency, line.variance+q.Sigma*q.Sigma
				line.density = 0
				if miss*miss > reach*reach*square || q.Named >= 0 && q.Named != line.line {
					continue
				}
				inverse := 1 / math.Sqrt(square)
				line.density = line.rate * inverse * survey.Kernel(miss*inverse)
				if coarse {
					line.density *= survey.Agreement(line.steepness, q.Slope*s.Aspect)
				}
				total += line.density
			}
			score += math.Log(total * s.Spread)
			scattered += asScatter / total
			striped += asStripe / total
			for n := range near {
				line := &near[n]
				if line.density < leastScatter*total {
					continue
				}
				share, row := line.density/total, first+line.line
				miss, square := q.Frequency-line.frequency, line.variance+q.Sigma*q.Sigma
				weight := share * (survey.Student + 1) / (survey.Student*square + miss*miss)
				m.Pairs = append(m.Pairs, Pair{q, row, share, weight / s.Overlap})
				p.Lines[line.line].Found += share
				if m.plain(line.line, c.Sights[row]) {
					p.Lines[line.line].plain += share
				}
				// Only the part of the distance that the width accounts for can tell what the width should be.
				own := line.variance / square
				stretch += own * weight * miss * miss
				paired += own * share
			}
		}
	}
	p.Scattered = max(scattered/max(s.Peaks, 1), leastScatter)
	p.Striped = max(striped/max(s.Stripes, 1), leastScatter)
	p.Stretch = stretch / paired
	return score
}

// Settle finds the likeliest widths as well, and returns the log likelihood.
func (m *Match) Settle(c Curves) (score float64) {
	for range survey.Turns {
		score = m.Weigh(c, false)
		for k, s := range m.View.Samples {
			p := &m.Parts[k]
			p.Width = max(s.Finest, min(p.Width*max(p.Stretch, 1.0/survey.Sigmas), Widest*s.Spread))
		}
	}
	return score
}

// Chance is the log likelihood of a view's peaks without any circuit.
func Chance(v *survey.View) float64 {
	none := &Catalogue{}
	return none.NewMatch(v, 1).Settle(Curves{})
}

// LinePrior is the log prior of which lines show in the match, and how often. It stands in for the judge's brightness
// where descents are too many and too rough to be judged.
func (m *Match) LinePrior() (sum float64) {
	plain := 0.0
	for _, p := range m.Parts {
		for l, t := range p.Lines {
			seen := min(1, t.Found/survey.Few)
			absent := math.Log(1 - m.Odds[l]*t.InView/(1+t.InView))
			present := math.Log(m.Odds[l] * math.Sqrt(1+t.Found) / (1 + t.InView))
			sum += seen*present + (1-seen)*absent
			plain += t.plain
		}
	}
	return sum + noPlainLine*(1-min(1, plain/survey.Few))
}

// labels returns the row of each peak that is likelier on a line than not. A row takes at most one peak, the nearest.
func (m *Match) labels(frequency []float64) map[*survey.Peak]int {
	taken := map[int]Pair{}
	miss := func(p Pair) float64 { return math.Abs(p.Frequency - frequency[p.Row]) }
	// A peak's pairs lie side by side.
	for rest := m.Pairs; len(rest) > 0; {
		best, onLines := rest[0], 0.0
		for ; len(rest) > 0 && rest[0].Peak == best.Peak; rest = rest[1:] {
			onLines += rest[0].Share
			if rest[0].Share > best.Share {
				best = rest[0]
			}
		}
		if rival, held := taken[best.Row]; onLines >= 0.5 && (!held || miss(best) < miss(rival)) {
			taken[best.Row] = best
		}
	}
	labels := make(map[*survey.Peak]int, len(taken))
	for row, p := range taken {
		labels[p.Peak] = row
	}
	return labels
}
