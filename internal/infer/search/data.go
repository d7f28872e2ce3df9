package search

import (
	"cmp"
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
)

// mostPeaksPerSlice bounds the work on a crowded map. The final assignment takes in every peak.
const mostPeaksPerSlice = 16

// alike is the factor within which two peaks are as strong as each other, since noise and the drive's ripple do as much.
const alike = 1.2

// A peak is a point as the search sees it.
type peak struct {
	index            int // among the experiment's points
	named            int // the line that it is held to, or -1
	frequency, sigma float64
	strength         float64 // its height over the noise, or zero
	// logWidth and logArea are NaN where unknown.
	logWidth, logArea float64
	step              float64 // of the map's frequencies there, or zero

	// before and after are its neighbours on a track, and slope is that track's, or NaN.
	before, after *peak
	slope         float64
	// chance is the probability that its neighbours are in line by accident, and firm says that its whole track is no accident.
	chance float64
	firm   bool
	// moving says that it is on a firm track which does not keep its frequency, and level that many biases have a peak here.
	moving, level bool
	leads         bool // it is clearly the strongest at its bias of those that are not level
	clutter
}

// A slice is the measurement at one bias.
type slice struct {
	bias     float64
	measured []band  // where a line could have been seen
	peaks    []*peak // strongest first
}

type band struct{ low, high float64 }

// A scan is the peaks of one sweep.
type scan struct {
	number int
	slices []slice // by ascending bias, those without peaks included
	span   float64 // of the biases
	spread float64 // of the peaks' frequencies
	band   band    // all that was measured
	// skid turns a width in frequency into one in bias, so that a steep line is as easy to catch as a level one.
	skid   float64
	finest float64 // the narrowest that the kernel gets
	// overlap is how many neighbouring slices share their noise.
	overlap float64
	mirrors []mirror
}

// mapOf returns nil for a scan that is only a table of points.
func (p *Problem) mapOf(scan int) *spectrum.Map {
	if p.Maps == nil {
		return nil
	}
	return p.Maps[scan]
}

// newScans leaves out the scans that have no peaks.
func newScans(p *Problem) (scans []*scan) {
	peaks := make([][]*peak, len(p.Scans))
	biases := make([][]float64, len(p.Scans))
	for index, point := range p.Points {
		q := &peak{index: index, named: -1, frequency: point.Frequency, sigma: point.Sigma, strength: math.Abs(point.SNR),
			logWidth: math.NaN(), logArea: math.NaN(), slope: math.NaN()}
		if point.Width > 0 && q.strength > 0 {
			// A peak's SNR goes as its height times the root of its width.
			q.logWidth, q.logArea = math.Log(point.Width), math.Log(q.strength*math.Sqrt(point.Width))
		}
		if m := p.mapOf(point.Scan); m != nil {
			axis := m.Frequency
			j, _ := slices.BinarySearch(axis[1:len(axis)-1], point.Frequency)
			q.step = axis[j+1] - axis[j]
		}
		for l, line := range p.Lines {
			if p.KeepLines && line.String() == point.Line {
				q.named = l
			}
		}
		peaks[point.Scan], biases[point.Scan] = append(peaks[point.Scan], q), append(biases[point.Scan], point.Bias)
	}
	for number := range peaks {
		if peaks[number] == nil {
			continue
		}
		s := &scan{number: number, slices: slicesOf(peaks[number], biases[number], p.mapOf(number))}
		s.measure(peaks[number], p.Scans[number].Blur.Bias)
		s.linkTracks()
		s.markFirmTracks()
		s.measureClutter()
		s.mirrors = s.findMirrors(s.slices)
		scans = append(scans, s)
	}
	return scans
}

// slicesOf groups peaks by their biases, and adds the map's slices that have none.
func slicesOf(peaks []*peak, biases []float64, m *spectrum.Map) []slice {
	byBias := map[float64]*slice{}
	for i := 0; m != nil && i < len(m.Bias); i++ {
		if bands := measuredBands(m, i); bands != nil {
			byBias[m.Bias[i]] = &slice{bias: m.Bias[i], measured: bands}
		}
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range peaks {
		low, high = min(low, p.frequency), max(high, p.frequency)
	}
	margin := max((high-low)/20, 1e-6)
	for k, p := range peaks {
		if byBias[biases[k]] == nil {
			byBias[biases[k]] = &slice{bias: biases[k], measured: []band{{low - margin, high + margin}}}
		}
		byBias[biases[k]].peaks = append(byBias[biases[k]].peaks, p)
	}
	var list []slice
	for _, s := range byBias {
		slices.SortStableFunc(s.peaks, func(a, b *peak) int {
			return cmp.Or(cmp.Compare(b.strength, a.strength), cmp.Compare(a.frequency, b.frequency))
		})
		list = append(list, *s)
	}
	slices.SortFunc(list, func(a, b slice) int { return cmp.Compare(a.bias, b.bias) })
	return list
}

// measuredBands lists where slice i has values. It bridges holes too narrow to matter to a search.
func measuredBands(m *spectrum.Map, i int) (bands []band) {
	n := len(m.Frequency)
	span := m.Frequency[n-1] - m.Frequency[0]
	hole := max(span/50, 8*span/float64(n))
	for j, value := range m.Slice(i) {
		switch frequency := m.Frequency[j]; {
		case math.IsNaN(value):
		case bands != nil && frequency-bands[len(bands)-1].high <= hole:
			bands[len(bands)-1].high = frequency
		default:
			bands = append(bands, band{frequency, frequency})
		}
	}
	if bands = slices.DeleteFunc(bands, func(b band) bool { return b.low == b.high }); len(bands) == 0 {
		return nil
	}
	return bands
}

// measure finds the scan's own scales, by which all that follows is free of units.
func (s *scan) measure(peaks []*peak, blur float64) {
	s.band = band{math.Inf(1), math.Inf(-1)}
	for _, slice := range s.slices {
		for _, b := range slice.measured {
			s.band = band{min(s.band.low, b.low), max(s.band.high, b.high)}
		}
	}
	frequencies, sigmas := make([]float64, len(peaks)), make([]float64, len(peaks))
	for k, p := range peaks {
		frequencies[k], sigmas[k] = p.frequency, p.sigma
	}
	const tail = 0.03 // of the peaks, which may be strays far out
	sigma := spectrum.Median(sigmas, sigmas)
	s.spread = max(spectrum.Quantile(frequencies, 1-tail)-spectrum.Quantile(frequencies, tail), 20*sigma, 1e-3*(s.band.high-s.band.low))
	s.span = s.slices[len(s.slices)-1].bias - s.slices[0].bias
	s.skid, s.finest = 0.25*s.span/s.spread, max(0.3*sigma, 3e-5*s.spread)
	if s.overlap = 1; s.span > 0 {
		s.overlap = max(1, 2*math.SqrtPi*blur*float64(len(s.slices)-1)/s.span)
	}
}

// strongest returns the peaks that guide the search.
func (s *slice) strongest() []*peak { return s.peaks[:min(len(s.peaks), mostPeaksPerSlice)] }

func (s *slice) breadth() (sum float64) {
	for _, b := range s.measured {
		sum += b.high - b.low
	}
	return sum
}

// holds reports whether a frequency was measured.
func (s *slice) holds(frequency float64) bool {
	return slices.ContainsFunc(s.measured, func(b band) bool { return frequency >= b.low && frequency <= b.high })
}

// covers is about the share of a line's kernel that falls on measured frequencies.
func (s *slice) covers(frequency, width float64) float64 {
	share, reach := 0.0, 1.75*width
	for _, b := range s.measured {
		if frequency-reach >= b.low && frequency+reach <= b.high {
			return 1
		}
		share += max(0, min(b.high, frequency+reach)-max(b.low, frequency-reach)) / (2 * reach)
	}
	return share
}

// count counts the peaks that meet a condition.
func (s *scan) count(meets func(*peak) bool) (n int) {
	for _, slice := range s.slices {
		for _, p := range slice.peaks {
			if meets(p) {
				n++
			}
		}
	}
	return n
}

// wanted reports whether a circuit should explain the peak: it moves along a track, or is from a table that is too sparse for tracks.
func (p *peak) wanted() bool { return p.moving || p.strength == 0 && !p.level }

// tolerance is how far a line may miss the peak and cause no doubt: half its width, or three times its error.
func (p *peak) tolerance() float64 {
	if math.IsNaN(p.logWidth) {
		return 3 * p.sigma
	}
	return max(3*p.sigma, math.Exp(p.logWidth)/2)
}

func anyPeak(*peak) bool    { return true }
func isMoving(p *peak) bool { return p.moving }
func isLevel(p *peak) bool  { return p.level }
