package judge

import (
	"math"
	"slices"

	"fluxtrace/internal/infer/survey"
)

// stretchesPerSweep is how many parts of a sweep are taken to differ independently in what the model does not know:
// the readout's contrast, the standing waves, and the small faults of the model itself.
const stretchesPerSweep = 6

// A spot is a peak on a line.
type spot struct {
	*survey.Peak
	row                   int
	bias, miss, steepness float64
	plain                 bool
	// blend is the distance to another line that shows, if that lies within the peak. It may be anywhere between the two.
	blend float64
}

// A trace is one transition in one scan, or a ghost of one.
type trace struct {
	course
	spots     []spot // by bias
	stretches []stretch
	// logDensity is that of its peaks' places, and gain its log odds against leaving them to chance.
	logDensity, gain float64
	information      []float64 // the upper half of the curvature that it gives
}

// A stretch is those biases, in one part of the sweep, at which a line is in view and about equally allowed. It is one
// observation of how the line looks, however many peaks it has.
type stretch struct {
	rows, found float64
	lines       []int   // of each row
	allowed     float64 // the logarithm of its first row's matrix element
	// Sums over the rows.
	logElement, logWithMode, lower, frequency, slope, visible float64
	// Sums over the peaks. The frequency step broadens a peak, so the line's own width lies between two.
	logStrength, logWidth, logLeastWidth, precision float64
	// typical is the mean row, once all are in.
	typical conditions
}

// conditions are what decides how a line looks under any drive.
type conditions struct{ element, withMode, lower, frequency, slope float64 }

func (s *stretch) meanRow() conditions {
	return conditions{
		element: math.Exp(s.logElement / s.rows), withMode: math.Exp(s.logWithMode / s.rows),
		lower: s.lower / s.rows, frequency: s.frequency / s.rows, slope: s.slope / s.rows,
	}
}

// leastElement stands for the drives and asymmetries that the model lacks, under which nothing is quite forbidden.
const leastElement = 0.01

// traceLines follows each line through one scan, and weighs where its peaks lie.
func (r *Reading) traceLines(part int) *scanReading {
	s := &scanReading{Reading: r, sample: r.View.Samples[part], part: part}
	onRow := map[int]*survey.Peak{}
	for p, row := range r.Labels {
		onRow[row] = p
	}
	for _, c := range s.courses() {
		s.traces = append(s.traces, s.follow(c, 0, onRow))
	}
	s.markBlends()
	s.errors = s.fitErrors()
	for _, t := range s.traces {
		s.weigh(t)
		// Without the line that has most of its peaks, the scan would be empty.
		if s.oneOfSeveral() && 2*float64(len(t.spots)) > s.sample.Peaks {
			t.gain -= emptyScan
		}
	}
	return s
}

func (s *scanReading) markBlends() {
	shows := make([]bool, len(s.Frequency))
	for _, t := range s.traces {
		for _, row := range t.rows {
			shows[row] = len(t.spots) >= survey.Few
		}
	}
	for _, t := range s.traces {
		for k := range t.spots {
			at := &t.spots[k]
			for l := range s.Lines {
				other := at.row - at.row%len(s.Lines) + l
				distance := math.Abs(s.Frequency[other] - s.Frequency[at.row])
				if shows[other] && distance < at.Width/math.Sqrt2 {
					at.blend = max(at.blend, distance)
				}
			}
		}
	}
}

// follow traces a course, or a ghost at an offset from it.
func (s *scanReading) follow(c course, offset float64, onRow map[int]*survey.Peak) *trace {
	t := &trace{course: c}
	block, first := -1, 0 // the present part of the sweep, and its first stretch
	for _, row := range c.rows {
		i, l := row/len(s.Lines)-s.sample.First, row%len(s.Lines)
		slice, frequency, sight, p := &s.sample.Slices[i], s.Frequency[row]+offset, s.Sights[row], onRow[row]
		if p == nil && (!slice.Holds(frequency) || hidden(slice, frequency)) {
			continue
		}
		if own := i * stretchesPerSweep / len(s.sample.Slices); own != block {
			block, first = own, len(t.stretches)
		}
		last := t.stretchFor(sight, first)
		last.addRow(frequency, s.Slope[row], sight)
		last.lines = append(last.lines, l)
		if p != nil {
			last.addPeak(p)
			t.spots = append(t.spots, spot{
				Peak: p, row: row, bias: slice.Bias, miss: p.Frequency - frequency,
				steepness: s.Slope[row] * s.sample.Aspect, plain: s.plain(l, sight),
			})
		}
	}
	for k := range t.stretches {
		t.stretches[k].typical = t.stretches[k].meanRow()
	}
	return t
}

// stretchFor returns the stretch, from the first on, in which the line is as allowed as at a sight. It may be a new
// one.
func (t *trace) stretchFor(sight Sight, first int) *stretch {
	allowed := math.Log(max(sight.element, faintElement*sight.withMode, leastElement))
	for k := len(t.stretches) - 1; k >= first; k-- {
		if math.Abs(t.stretches[k].allowed-allowed) <= 1 {
			return &t.stretches[k]
		}
	}
	t.stretches = append(t.stretches, stretch{allowed: allowed})
	return &t.stretches[len(t.stretches)-1]
}

// hidden reports whether a line would be lost in another's peak.
func hidden(slice *survey.Slice, frequency float64) bool {
	return slices.ContainsFunc(slice.Peaks, func(p *survey.Peak) bool {
		return math.Abs(p.Frequency-frequency) < p.Tolerance()
	})
}

func (s *stretch) addRow(frequency, slope float64, sight Sight) {
	s.rows++
	s.logElement += math.Log(max(sight.element, leastElement))
	s.logWithMode += math.Log(max(sight.withMode, leastElement))
	s.lower += sight.lower
	s.frequency += frequency
	s.slope += math.Abs(slope)
	s.visible += sight.Visible
}

func (s *stretch) addPeak(p *survey.Peak) {
	const blur = 1.5 // steps: the width of a peak on a line that has none
	s.found++
	s.logStrength += math.Log(p.Strength)
	s.logWidth += math.Log(p.Width)
	own := max(p.Width*p.Width-blur*blur*p.Step*p.Step, leastElement*p.Width*p.Width)
	s.logLeastWidth += math.Log(own) / 2
	s.precision += p.Strength * p.Strength
}

// clear gives the trace's peaks back to chance.
func (t *trace) clear() {
	t.spots, t.logDensity, t.gain, t.information = nil, 0, 0, nil
	for k := range t.stretches {
		s := &t.stretches[k]
		s.found, s.logStrength, s.logWidth, s.logLeastWidth, s.precision = 0, 0, 0, 0, 0
	}
}

func (t *trace) plainPeaks() (count int) {
	for _, at := range t.spots {
		if at.plain {
			count++
		}
	}
	return count
}

// sum adds a fact over the stretches.
func (t *trace) sum(fact func(stretch) float64) (total float64) {
	for _, s := range t.stretches {
		total += fact(s)
	}
	return total
}

// mean is that of a fact over the trace's peaks.
func (t *trace) mean(fact func(stretch) float64) float64 { return t.sum(fact) / float64(len(t.spots)) }

// ofMode reports whether the line is more a resonator's than the qubit's, where it shows.
func (t *trace) ofMode() bool {
	return t.mean(func(s stretch) float64 { return s.found * (s.logWithMode - s.logElement) / s.rows }) > 0.5
}
