package infer

import (
	"fluxtrace/internal/doubt"
	"fluxtrace/internal/spectrum"
)

// CodeUnexplained is the code of a search's doubt about the lines that its circuit leaves.
const CodeUnexplained = "unexplained-lines"

// A Leftover is the peaks on moving lines that a search left in one scan, and its doubt about them.
type Leftover struct {
	Scan  int
	Peaks [][2]float64 // bias and frequency
	Doubt doubt.Doubt
}

// LeftoverDoubts returns the search's doubts that still hold after an edit: those of whose peaks most are still there without a line.
func (s *Setup) LeftoverDoubts(scans []spectrum.Points) (doubts []doubt.Doubt) {
	if s == nil {
		return nil
	}
	for _, left := range s.Leftovers {
		unnamed, still := map[[2]float64]bool{}, 0
		for _, p := range scans[left.Scan].List {
			unnamed[[2]float64{p.Bias, p.Frequency}] = p.Line == ""
		}
		for _, peak := range left.Peaks {
			if unnamed[peak] {
				still++
			}
		}
		if 2*still > len(left.Peaks) {
			doubts = append(doubts, left.Doubt)
		}
	}
	return doubts
}
