// Package judge weighs one reading of a map: a circuit with values, and the line that each peak is on.
//
// Its one result is the evidence, the logarithm of how much likelier the peaks are under the reading than by chance.
// The evidence is a sum of named terms, and is the only source of ranking, rivals and trust. The package knows nothing
// of how a reading was found. docs/assigning.md gives the same terms as formulas.
package judge

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
)

// A Candidate is a circuit that lies on some of a view's peaks.
type Candidate struct {
	infer.Setup
	// Match has settled on the Curves.
	*Match
	Curves
	// Axes are the ways in which the circuit was free to move, and Gradient has each row's derivative along each.
	Axes     []Axis
	Gradient []float64
	// LogPrior is the log density of the values, for steps of 1 along the axes.
	LogPrior float64
}

// An Axis is a free parameter.
type Axis struct {
	Index int     // among the values
	Step  float64 // its change for a step of 1, which is about all that its prior allows
}

// Evidence is the log odds of a reading against chance, as terms that add up.
type Evidence struct {
	Places     float64 // the peaks lie on the lines, and not where clutter would
	Brightness float64 // the lines show where, and as strongly as, the drive and the temperature say
	Widths     float64 // they are as wide as the drive says
	Drive      float64 // few drives and temperatures would do as well
	Values     float64 // the values' prior, and the share of their ranges that would do as well
	Wander     float64 // the prior of the flux' jumps and bends
	Ghosts     float64 // the prior of the ghosts, and where they show
}

// Total is the evidence.
func (e Evidence) Total() float64 {
	return e.Places + e.Brightness + e.Widths + e.Drive + e.Values + e.Wander + e.Ghosts
}

// String lists the terms.
func (e Evidence) String() string {
	return fmt.Sprintf("%.1f = places %.1f, brightness %.1f, widths %.1f, drive %.1f, values %.1f, "+
		"wander %.1f, ghosts %.1f", e.Total(), e.Places, e.Brightness, e.Widths, e.Drive, e.Values, e.Wander, e.Ghosts)
}

// A Reading is a candidate that was judged.
type Reading struct {
	Candidate
	Evidence Evidence
	// Labels has the row of each peak that is on a line.
	Labels map[*survey.Peak]int
	Ghosts []Ghost
	// Counts has, for each of the view's samples, each line's.
	Counts [][]Count
	// Drives has each sample's. It is nil where the lines' heights and widths say nothing.
	Drives []*infer.Drive
	// Information is the curvature of the log posterior along the axes, or nil where nothing is free.
	Information *mat.SymDense
	// Blended counts the peaks that have a second line within their width.
	Blended int
	// NoPlainLine says that only warm, forbidden or multi-photon lines show.
	NoPlainLine bool
	// sharedErrors has each sample's lineErrors.shared.
	sharedErrors []float64
	gains        []float64 // of each line that has peaks, against leaving them to chance
}

// A Count holds a line against what the reading predicts.
type Count struct {
	infer.PeakCount
	// Brighter says that it should be brighter than every line that shows.
	Brighter bool
}

// Firm reports whether a line has many peaks, and at least a fair share of those that were expected.
func (c Count) Firm() bool {
	return c.Found >= survey.Many && float64(c.Found) >= c.Expected/survey.Sigmas
}

// noPlainLine is the log prior of a measurement that shows only warm, forbidden or multi-photon lines. People set
// their window on a plain line, so a lone line is one.
var noPlainLine = -5 * infer.Decisive

// emptyScan is the log prior of one scan among several, whose peaks are none of them the circuit's.
var emptyScan = -2 * infer.Decisive

// Read judges a candidate. A line keeps its peaks if they are likelier on it than by chance.
func Read(c Candidate) *Reading { return read(c, 0) }

// Sure returns the reading with only the lines whose peaks are decisively theirs. A stray on a second line would
// otherwise fix, with a small error, a value that the true lines leave free.
func (r *Reading) Sure() *Reading { return read(r.Candidate, infer.Decisive) }

func read(c Candidate, least float64) *Reading {
	r := &Reading{Candidate: c, Labels: c.labels(c.Frequency)}
	scans := make([]*scanReading, len(c.View.Samples))
	var all []*trace
	for part := range scans {
		scans[part] = r.traceLines(part)
		all = append(all, scans[part].traces...)
	}
	r.dropChanceLines(all, least)
	r.Information = r.informationOf(all, nil)
	for _, t := range all {
		if t.spots != nil {
			r.gains = append(r.gains, t.gain)
		}
		for _, at := range t.spots {
			if at.blend > survey.Sigmas*at.Sigma {
				r.Blended++
			}
		}
	}
	for _, s := range scans {
		s.findGhosts()
		s.addEvidence()
	}
	plain := func(t *trace) bool { return t.plainPeaks() >= min(survey.Few, len(r.Labels)) }
	r.NoPlainLine = !slices.ContainsFunc(all, plain)
	if r.NoPlainLine {
		r.Evidence.Brightness += noPlainLine
	}
	r.Evidence.Values = c.LogPrior - Occam(r.Information)
	r.Evidence.Wander = r.wanderPrior()
	return r
}

// A scanReading is the part of a reading that belongs to one scan.
type scanReading struct {
	*Reading
	sample *survey.Sample
	part   int
	traces []*trace // one for each course
	ghosts []*trace
	errors lineErrors
}

func (s *scanReading) addEvidence() {
	look := s.judgeLooks()
	s.Counts, s.Drives = append(s.Counts, look.counts), append(s.Drives, look.drive)
	s.sharedErrors = append(s.sharedErrors, s.errors.shared)
	e, share := &s.Evidence, 1/s.sample.Overlap
	e.Places += share * s.places()
	e.Brightness += share*look.brightness + s.skippedTiers()
	if s.oneOfSeveral() && !slices.ContainsFunc(s.traces, func(t *trace) bool { return t.spots != nil }) {
		e.Brightness += emptyScan
	}
	e.Widths += look.widths
	e.Drive += look.occam
	for _, ghost := range s.ghosts {
		e.Ghosts += s.ghostPrior(ghost)
	}
}

// oneOfSeveral reports whether both this scan and another have peaks.
func (s *scanReading) oneOfSeveral() bool {
	other := func(sample *survey.Sample) bool { return sample != s.sample && !sample.Empty }
	return !s.sample.Empty && slices.ContainsFunc(s.View.Samples, other)
}

// skippedTiers is the log prior of lines that show while all that need one condition less, and are in view, do not.
// The circuit climbs to a line of three photons by way of one of two, and no readout is blind to that level alone.
func (s *scanReading) skippedTiers() (sum float64) {
	top := slices.Max(s.Tier)
	found, inView := make([]int, top+1), make([]float64, top+1)
	for _, t := range s.traces {
		found[t.tier] += len(t.spots)
		inView[t.tier] += t.sum(func(s stretch) float64 { return s.visible })
	}
	for tier := range top {
		if found[tier] == 0 && inView[tier] >= survey.Few && slices.Max(found[tier:]) >= survey.Few {
			sum += s.skippedTier()
		}
	}
	return sum
}

// skippedTier is the log prior of one such gap. In a ladder each level decays through all those below it, so a readout
// that sees any of them sees its population too.
func (c *Catalogue) skippedTier() float64 {
	if c.ladder {
		return -2 * infer.Decisive
	}
	return -infer.Decisive
}

// dropChanceLines takes the peaks from each line whose own evidence is below the least, weakest first. The last line
// stays, for the evidence of the whole reading to decide on.
func (r *Reading) dropChanceLines(all []*trace, least float64) {
	for {
		seen := slices.DeleteFunc(slices.Clone(all), func(t *trace) bool { return t.spots == nil })
		if len(seen) < 2 {
			return
		}
		var weakest *trace
		whole, lowest := Occam(r.informationOf(seen, nil)), math.Inf(1)
		for _, t := range seen {
			own, needed := t.gain-whole+Occam(r.informationOf(seen, t)), least
			if len(t.spots) < survey.Few {
				// That is what a stray or two would cost on a line that the drive leaves dark.
				needed = infer.Decisive
			}
			if own < min(needed, lowest) {
				weakest, lowest = t, own
			}
		}
		if weakest == nil {
			return
		}
		for _, at := range weakest.spots {
			delete(r.Labels, at.Peak)
		}
		weakest.clear()
	}
}

// informationOf sums the curvature that some lines give, but for one.
func (r *Reading) informationOf(traces []*trace, without *trace) *mat.SymDense {
	sum := make([]float64, len(r.Axes)*len(r.Axes))
	for _, t := range traces {
		if t != without {
			for k, entry := range t.information {
				sum[k] += entry
			}
		}
	}
	return WithPrior(len(r.Axes), sum)
}

// FlatCurvature is that of a Gaussian with the volume of a step of 1.
const FlatCurvature = 2 * math.Pi

// WithPrior adds a flat prior, as the Gaussian of its own volume, to the upper half of a curvature. It returns nil
// where nothing is free.
func WithPrior(n int, curvature []float64) *mat.SymDense {
	if n == 0 {
		return nil
	}
	for k := range n {
		curvature[k*n+k] = curvature[k*n+k]*(1+1e-12) + FlatCurvature
	}
	return mat.NewSymDense(n, curvature)
}

// Occam is the logarithm of how many circuits in the ranges the peaks could tell from this one. A search was free to
// choose any of them.
func Occam(information *mat.SymDense) float64 {
	if information == nil {
		return 0
	}
	var factors mat.Cholesky
	if !factors.Factorize(information) {
		return math.Inf(1)
	}
	return (factors.LogDet() - float64(information.SymmetricDim())*math.Log(FlatCurvature)) / 2
}

// Covariance returns nil where the information has no inverse.
func Covariance(information *mat.SymDense) *mat.SymDense {
	var covariance mat.SymDense
	var factors mat.Cholesky
	if information == nil || !factors.Factorize(information) || factors.InverseTo(&covariance) != nil {
		return nil
	}
	return &covariance
}

// wanderPrior is the log prior of the circuit's wander, beyond the sizes of its terms.
func (r *Reading) wanderPrior() (sum float64) {
	for _, term := range r.Circuit.Ties().Wander {
		at := slices.IndexFunc(r.View.Samples, func(s *survey.Sample) bool { return s.Number == term.Scan })
		if term.Degree == 0 && at >= 0 {
			sum -= infer.JumpFee(len(r.View.Samples[at].Scan.Slices))
		} else if term.Degree == 2 {
			sum -= infer.BendFee
		}
	}
	return sum
}
