package infer

import (
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/spectrum"
)

// CodeUnexplained is the code of a search's doubt about the lines that its circuit leaves.
const CodeUnexplained = "unexplained-lines"

// codeLinesMissed is that of its doubt that the peaks lie too far from the lines that it found.
const codeLinesMissed = "lines-missed"

// A Leftover is the peaks on moving lines that a search left in one scan, and its doubt about them.
type Leftover struct {
	Scan  int
	Peaks [][2]float64 // bias and frequency
	Doubt doubt.Doubt
}

// Edited returns what is left of a search's finding after edits by hand. They overrule it if they give another name to
// most of a line that holds a fifth of the named points or more. Its rivals were then weighed under the wrong names.
func (s Setup) Edited(before, after []spectrum.Points) Setup {
	const leastShare = 0.2
	held, renamed, named := map[string]int{}, map[string]int{}, 0
	for scan := range before {
		now := map[[2]float64]string{}
		for _, p := range after[scan].List {
			now[[2]float64{p.Bias, p.Frequency}] = p.Line
		}
		for _, p := range before[scan].List {
			if p.Line == "" {
				continue
			}
			held[p.Line]++
			named++
			if line := now[[2]float64{p.Bias, p.Frequency}]; line != "" && line != p.Line {
				renamed[p.Line]++
			}
		}
	}
	for line, count := range held {
		if 2*renamed[line] > count && float64(count) >= leastShare*float64(named) {
			s.Overruled, s.Mode = true, nil
			s.Rivals, s.Readings, s.Expected = nil, nil, nil
		}
	}
	return s
}

// Answered lists the codes of the search's doubts that no longer stand as the search left them: those about peaks,
// which LeftoverDoubts asks anew, and all about a circuit that was overruled.
func (s Setup) Answered() (codes []string) {
	for _, left := range s.Leftovers {
		codes = append(codes, left.Doubt.Code)
	}
	if s.Overruled {
		codes = append(codes, "rival-circuit", codeLinesMissed, "search-incomplete", "maybe-a-defect", "absent-line",
			"blended-lines")
	}
	slices.Sort(codes)
	return slices.Compact(codes)
}

// Mended lists the search's doubt that the lines miss the peaks, if this fit's lines meet them: in each scan, half of
// the points or more lie within their own errors.
func (s *Solution) Mended() []string {
	balance := make([]int, len(s.Scans))
	for i, p := range s.Points {
		if math.Abs(s.Residual[i]) < p.Sigma {
			balance[p.Scan]++
		} else {
			balance[p.Scan]--
		}
	}
	if slices.Min(balance) < 0 {
		return nil
	}
	return []string{codeLinesMissed}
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
