// Package survey says what can be known of a scan's peaks before any circuit is: where a line could have been seen,
// which peaks form tracks, and how likely a peak is at each place by chance.
package survey

import "slices"

const (
	// Few peaks are the least that make a line, and Many are enough for a clear one.
	Few, Many = 3, 8
	// Sigmas is how many standard deviations count as a disagreement.
	Sigmas = 3
	// mostPeaksPerSlice bounds the work on a crowded map. The final assignment takes in every peak.
	mostPeaksPerSlice = 2 * Many
)

// A Peak is a point, with what its neighbours say of it.
type Peak struct {
	Index            int // among the experiment's points
	Named            int // the line that it is held to, or -1
	Frequency, Sigma float64
	// Strength is its height over the noise, Width its full width, and Step that of the map's frequencies there.
	// Each is zero where unknown.
	Strength, Width, Step float64

	// Before and After are its neighbours on a track, and Slope is that track's, or NaN.
	Before, After *Peak
	Slope         float64
	// Moving says that it is on a firm track which does not keep its frequency, and Level that many biases have a
	// peak at this frequency.
	Moving, Level bool
	Clutter

	// chance is the probability that its neighbours are in line by accident, and firm says that its whole track is not.
	chance float64
	firm   bool
}

// Wanted reports whether a circuit should explain the peak: it moves along a track, or is from a table, which may be
// too sparse for tracks.
func (p *Peak) Wanted() bool { return p.Moving || p.Strength == 0 && !p.Level }

// Tolerance is how far a line may miss the peak and cause no doubt.
func (p *Peak) Tolerance() float64 { return max(Sigmas*p.Sigma, p.Width/2) }

// Any, IsMoving and IsLevel choose peaks for Scan.Count and Scan.Only.
func Any(*Peak) bool        { return true }
func IsMoving(p *Peak) bool { return p.Moving }
func IsLevel(p *Peak) bool  { return p.Level }

// A Band is a range of frequencies.
type Band struct{ Low, High float64 }

// A Slice is the measurement at one bias.
type Slice struct {
	Bias     float64
	Measured []Band  // where a line could have been seen
	Peaks    []*Peak // strongest first
}

// Strongest returns the peaks that guide a search.
func (s *Slice) Strongest() []*Peak { return s.Peaks[:min(len(s.Peaks), mostPeaksPerSlice)] }

func (s *Slice) breadth() (sum float64) {
	for _, b := range s.Measured {
		sum += b.High - b.Low
	}
	return sum
}

// Holds reports whether a frequency was measured.
func (s *Slice) Holds(frequency float64) bool {
	return slices.ContainsFunc(s.Measured, func(b Band) bool { return frequency >= b.Low && frequency <= b.High })
}

// Covers is about the share of a kernel that falls on measured frequencies.
func (s *Slice) Covers(frequency, width float64) float64 {
	share, reach := 0.0, 2*width
	for _, b := range s.Measured {
		if frequency-reach >= b.Low && frequency+reach <= b.High {
			return 1
		}
		share += max(0, min(b.High, frequency+reach)-max(b.Low, frequency-reach)) / (2 * reach)
	}
	return share
}
