package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Positions alone do not name a line: a transmon's 1->2 fits as 0->2/2 with EC doubled. How often a line shows, how strong it is
// and how wide, each beside the plainest line, are evidence too.

// fewestPeaks make a line count as seen, and a mean over them count at all.
const fewestPeaks = 3

func (t lineTally) meanLogArea() float64 { return t.logArea / t.marked }

// firm reports whether a line has many peaks, and shows at a good share of its biases.
func (t lineTally) firm() bool {
	const many, goodShare = 8, 0.3
	return t.found >= many && t.shows >= goodShare
}

// parent returns the plainest kind of line that is strongest in a scan, or -1 if none has peaks of known strength.
func (m *match) parent(p *part) int {
	parent := -1
	for l, t := range p.lines {
		if m.tier[l] == 0 && t.marked >= fewestPeaks && (parent < 0 || t.meanLogArea() > p.lines[parent].meanLogArea()) {
			parent = l
		}
	}
	return parent
}

// mostPeaks returns how many peaks a line of each tier can give: no more than those of the tier below it, where that is in view.
// So a lone line is a plain one, and no line of three photons shows without one of two.
func (m *match) mostPeaks() (most [len(showOdds)]float64) {
	const unseen = 0.5
	var found, expected [len(showOdds)]float64
	for _, p := range m.parts {
		for l, t := range p.lines {
			found[m.tier[l]], expected[m.tier[l]] = found[m.tier[l]]+t.found, expected[m.tier[l]]+t.expected
		}
	}
	most[0] = math.Inf(1)
	for tier := 1; tier < len(most); tier++ {
		if most[tier] = most[tier-1]; tier == 1 || expected[tier-1] >= fewestPeaks {
			most[tier] = min(most[tier], unseen+found[tier-1])
		}
	}
	return most
}

// learnShows gives each line the share of biases at which it was found. A line that needs warmth or a second photon cannot be
// stronger than the plain lines are, so a faint ghost cannot pass for the qubit with the true line as its partner.
func (m *match) learnShows() {
	const (
		leastShows = 0.002
		// A line that is hardly in view keeps its first guess, so that it can draw peaks when it comes in.
		guessWeight = 0.2
		// The logarithm of the factor by which such a line may be the stronger, as readout can favour a level, and its spread.
		areaSlack, areaSpread = 0.3, 0.2
	)
	most := m.mostPeaks()
	for k := range m.parts {
		lines, parent := m.parts[k].lines, m.parent(&m.parts[k])
		for l, tier := range m.tier {
			t := &lines[l]
			t.shows = min(min(t.found+guessWeight*showOdds[tier], most[tier])/(t.expected+guessWeight), 1)
			if tier > 0 && parent >= 0 && t.marked > 0 {
				excess := max(0, t.meanLogArea()-lines[parent].meanLogArea()-areaSlack) / areaSpread
				t.shows *= math.Exp(-excess * excess / 2)
			}
			if t.shows = max(t.shows, leastShows); slices.Contains(m.barred, l) {
				t.shows = 0
			}
		}
	}
}

// plausible reports whether a row's line may give about as many peaks as lie on it. It still draws them where nothing else would.
func (m *match) plausible(row int) bool {
	const least = 0.05
	k := slices.IndexFunc(m.view.samples, func(s *sample) bool { return row/len(m.lines) < s.first+len(s.slices) })
	t := m.parts[k].lines[row%len(m.lines)]
	return t.shows >= least*min(1, t.found/(1+t.expected))
}

// showFees is minus the log prior of whether each line shows, and how often.
func (m *match) showFees() (fee float64) {
	for _, p := range m.parts {
		for l, t := range p.lines {
			odds, seen := showOdds[m.tier[l]], min(1, t.found/fewestPeaks)
			absent := -math.Log(1 - odds*t.expected/(1+t.expected))
			present := -math.Log(odds) + math.Log((1+t.expected)/math.Sqrt(1+t.found))
			fee += seen*present + (1-seen)*absent
		}
	}
	return fee
}

// judgeWidths returns minus the log prior of each line's width. Flux noise widens a steep stretch, so each line is held against its
// parent at the biases where both have a peak.
func (f *finalist) judgeWidths() []float64 {
	n, fees, onRow := len(f.lines), make([]float64, len(f.lines)), map[int]*peak{}
	for p, row := range f.assigned {
		onRow[row] = p
	}
	for k, s := range f.view.samples {
		parent := f.settled.parent(&f.settled.parts[k])
		for l, line := range f.lines {
			var ratios, elements, steps []float64
			for i := s.first; i < s.first+len(s.slices) && parent >= 0 && f.tier[l] > 0; i++ {
				if p, q := onRow[i*n+l], onRow[i*n+parent]; p != nil && q != nil && !math.IsNaN(p.logWidth-q.logWidth) {
					ratios, steps = append(ratios, p.logWidth-q.logWidth), append(steps, math.Exp(q.logWidth)/p.step)
					elements = append(elements, f.sights[i*n+l].element/max(f.sights[i*n+parent].element, math.SmallestNonzeroFloat32))
				}
			}
			if len(ratios) >= fewestPeaks {
				fees[l] += widthFee(line.Photons, ratios, stat.Mean(elements, nil), stat.Mean(steps, nil))
			}
		}
	}
	return fees
}

// widthFee judges the logarithms of a line's widths over its parent's. A line from an excited level decays faster, so it is
// narrower only as far as its matrix element is the smaller. A drive that shows a line of several photons has broadened the
// parent far more, unless that spans too few steps of the frequency axis to tell.
func widthFee(photons int, ratios []float64, element, steps float64) float64 {
	const (
		spread   = 0.07 // of the mean logarithm, from the drive's ripple and the lines' shapes
		narrower = 0.3
		resolved = 3 // steps
		// Minus the log probability that widths say nothing: a simulation may give all its lines one width.
		fewPhotons, warm = 5, 10
	)
	mean, deviation := stat.MeanStdDev(ratios, nil)
	fee := func(excess float64) float64 {
		return math.Pow(max(0, excess), 2) / (spread*spread + deviation*deviation/float64(len(ratios))) / 2
	}
	if photons > 1 {
		return min(fee(mean-max(-narrower, math.Log(resolved/steps))), fewPhotons)
	}
	return min(fee(min(0, math.Log(element))-mean), warm)
}
