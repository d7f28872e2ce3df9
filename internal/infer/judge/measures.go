package judge

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/spectrum"
)

// Score is the evidence.
func (r *Reading) Score() float64 { return r.Evidence.Total() }

// Agrees reports whether a better reading of the same view gives nearly all of this one's peaks the same lines.
func (r *Reading) Agrees(better *Reading) bool {
	same := 0
	for p, row := range r.Labels {
		if other, known := better.Labels[p]; known && r.Transition[other%len(r.Lines)] == r.Transition[row%len(r.Lines)] {
			same++
		}
	}
	return float64(same) >= (1-Little)*float64(len(r.Labels)) && 2*same >= len(better.Labels)
}

// Little is a share of the peaks that is too small to hold another reading.
const Little = 0.1

// Left reports whether a circuit should explain a peak, and this one does not. Faint ghosts need no explanation.
func (r *Reading) Left() func(*survey.Peak) bool {
	ghostly := map[*survey.Peak]bool{}
	for _, g := range r.Ghosts {
		for _, p := range g.Peaks {
			ghostly[p] = g.Faint
		}
	}
	return func(p *survey.Peak) bool {
		_, known := r.Labels[p]
		return !known && p.Wanted() && !ghostly[p]
	}
}

// LeftShare is the share of a sample's peaks that are left, among those that are left or on a line.
func (r *Reading) LeftShare(s *survey.Sample) float64 {
	isLeft, left, taken := r.Left(), 0.0, 0.0
	for _, slice := range s.Slices {
		for _, p := range slice.Peaks {
			if _, known := r.Labels[p]; known {
				taken++
			} else if isLeft(p) {
				left++
			}
		}
	}
	return left / max(left+taken, 1)
}

// Unexplained is LeftShare in the scan where that is largest.
func (r *Reading) Unexplained() (worst float64) {
	for _, s := range r.View.Samples {
		worst = max(worst, r.LeftShare(s))
	}
	return worst
}

// A Track is a run of peaks that are left: how many it has, its first and last slice, and where it ends.
type Track struct {
	Length, First, Last int
	Frequency           float64
}

// LongestLeft returns the longest in a sample.
func (r *Reading) LongestLeft(s *survey.Sample) (longest Track) {
	isLeft, upTo := r.Left(), map[*survey.Peak]Track{}
	for i, slice := range s.Slices {
		for _, p := range slice.Peaks {
			if !isLeft(p) {
				continue
			}
			before, goesOn := upTo[p.Before]
			if !goesOn {
				before.First = i
			}
			upTo[p] = Track{before.Length + 1, before.First, i, p.Frequency}
			if upTo[p].Length > longest.Length {
				longest = upTo[p]
			}
		}
	}
	return longest
}

// FirmLines counts those that clearly show, in all the scans.
func (r *Reading) FirmLines() (firm int) {
	for _, counts := range r.Counts {
		for _, c := range counts {
			if c.Firm() {
				firm++
			}
		}
	}
	return firm
}

// Surprises counts the lines that clearly show where they should not, or should clearly show and do not.
func (r *Reading) Surprises() (count int) {
	for _, counts := range r.Counts {
		for _, c := range counts {
			if float64(c.Found) > survey.Sigmas*c.Expected+survey.Many || c.Found == 0 && c.Expected > 2*survey.Many {
				count++
			}
		}
	}
	return count
}

// Jumps counts those of the flux.
func (r *Reading) Jumps() (count int) {
	for _, term := range r.Circuit.Ties().Wander {
		if term.Degree == 0 {
			count++
		}
	}
	return count
}

// Rich reports whether the reading follows more lines than a wrong circuit can. Some circuit follows almost any two,
// and each jump lets it follow one more piece, so the others must be beyond doubt by themselves.
func (r *Reading) Rich() bool { return r.Richness() > 1 }

// Richness is the evidence of those other lines, over what puts them beyond doubt.
func (r *Reading) Richness() float64 {
	gains := slices.Sorted(slices.Values(r.gains))
	return floats.Sum(gains[:max(0, len(gains)-2-r.Jumps())]) / (survey.Sigmas * infer.Decisive)
}

// Misfit returns the median distance of the peaks from their lines, and their median tolerance. Both are of the scan
// in which their ratio is worst.
func (r *Reading) Misfit() (misfit, tolerance float64) {
	const tableShare = 1.0 / 300 // of the spread, for points that state no error and no width
	tolerance = 1
	for _, s := range r.View.Samples {
		var misses, allowed []float64
		for _, slice := range s.Slices {
			for _, p := range slice.Peaks {
				if row, known := r.Labels[p]; known {
					misses = append(misses, math.Abs(p.Frequency-r.Frequency[row]))
					allowed = append(allowed, p.Tolerance())
				}
			}
		}
		miss, most := spectrum.Median(misses, misses), cmp.Or(spectrum.Median(allowed, allowed), tableShare*s.Spread)
		if miss/most > misfit/tolerance {
			misfit, tolerance = miss, most
		}
	}
	return misfit, tolerance
}

// Stderr is a value's error, as far as a linear model can tell. It is zero for one that is fixed.
func (r *Reading) Stderr(index int) float64 {
	covariance := Covariance(r.Information)
	for k, a := range r.Axes {
		if a.Index != index {
			continue
		}
		if covariance == nil {
			return math.Inf(1)
		}
		return math.Abs(a.Step) * math.Sqrt(covariance.At(k, k))
	}
	return 0
}

// Strays reports whether the lines miss one scan's peaks in stretches, and by more than their errors.
func (r *Reading) Strays(part int) bool {
	sample := r.View.Samples[part]
	return !sample.Empty && r.sharedErrors[part] > survey.Sigmas*sample.Finest
}

// StraysAnywhere is Strays for any of the scans.
func (r *Reading) StraysAnywhere() bool {
	for part := range r.View.Samples {
		if r.Strays(part) {
			return true
		}
	}
	return false
}

// LinesText lists the peaks found and expected on each line that has some of either.
func (r *Reading) LinesText() string {
	var parts []string
	for _, counts := range r.Counts {
		for l, c := range counts {
			if c.Found > 0 || c.Expected >= survey.Many {
				parts = append(parts, fmt.Sprintf("%s %d of %.0f", r.Lines[l], c.Found, c.Expected))
			}
		}
	}
	return strings.Join(parts, ", ")
}
