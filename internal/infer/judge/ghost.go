package judge

import (
	"cmp"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
)

// A Ghost is a weaker copy of a line at a constant distance, from a mixer's leakage or a side lobe of the pulse. Every
// reading may have ghosts, or a wrong circuit would win by taking one for a line of its own.
type Ghost struct {
	Scan, Line int
	Offset     float64
	Peaks      []*survey.Peak
	// Faint says that it is clearly the weaker of the two, and so needs no circuit to explain it.
	Faint bool
}

const (
	// alike is the factor within which two peaks are as strong as each other. Noise and the drive's ripple do as much.
	alike = 1.2
	// logGhostOdds is a ghost's log prior, in units of what is decisive. So a circuit that explains the same peaks as
	// well has no ghost for a rival.
	logGhostOdds = -1.5
)

// An echo is a peak that is left, at a bias where a line has one that is at least as strong.
type echo struct {
	*survey.Peak
	row           int
	offset, width float64
	ratio         float64 // of the two peaks' strengths
}

// findGhosts gives each plain line the ghosts that raise the evidence.
func (s *scanReading) findGhosts() {
	taken := map[*survey.Peak]bool{}
	for _, parent := range s.traces {
		for parent.tier == 0 {
			echoes := densest(s.echoes(parent, taken))
			if len(echoes) < survey.Few {
				break
			}
			middle := echoes[len(echoes)/2]
			ghost := Ghost{Scan: s.sample.Number, Line: middle.row % len(s.Lines), Offset: middle.offset}
			onRow, ratio := map[int]*survey.Peak{}, 0.0
			for _, e := range echoes {
				onRow[e.row] = e.Peak
				ratio += e.ratio / float64(len(echoes))
			}
			t := s.follow(parent.course, ghost.Offset, onRow)
			s.weigh(t)
			if t.gain-t.logPattern()/s.sample.Overlap+s.ghostPrior(t) < 0 {
				break
			}
			for _, at := range t.spots {
				ghost.Peaks, taken[at.Peak] = append(ghost.Peaks, at.Peak), true
			}
			ghost.Faint = ratio < 1/(alike*alike)
			s.Ghosts, s.ghosts = append(s.Ghosts, ghost), append(s.ghosts, t)
		}
	}
}

// ghostPrior is the log prior of a ghost, of its distance from its line, and of the biases at which it shows.
func (s *scanReading) ghostPrior(t *trace) float64 {
	independent := float64(min(len(t.spots), stretchesPerSweep))
	exactness := math.Hypot(s.Parts[s.part].Width, t.spots[0].Sigma) / math.Sqrt(independent)
	return logGhostOdds*infer.Decisive - math.Log(s.sample.Spread/exactness) + t.logPattern()/s.sample.Overlap
}

func (s *scanReading) echoes(parent *trace, taken map[*survey.Peak]bool) (echoes []echo) {
	for _, at := range parent.spots {
		for _, p := range s.sample.Slices[at.row/len(s.Lines)-s.sample.First].Strongest() {
			offset := p.Frequency - s.Frequency[at.row]
			width := survey.Sigmas * math.Hypot(s.Parts[s.part].Width*math.Hypot(1, at.steepness), p.Sigma)
			_, known := s.Labels[p]
			// A weaker drive never broadens a line. And a nearer peak says that the line is misplaced.
			weaker := p.Strength < alike*at.Strength && p.Width <= 2*at.Width
			if !known && !taken[p] && !p.Level && weaker && math.Abs(offset) > width {
				echoes = append(echoes, echo{p, at.row, offset, width, p.Strength / at.Strength})
			}
		}
	}
	return echoes
}

// densest returns, by their offsets, the most echoes whose widths share one offset.
func densest(echoes []echo) []echo {
	type edge struct {
		at     float64
		change int
	}
	var edges []edge
	for _, e := range echoes {
		edges = append(edges, edge{e.offset - e.width, 1}, edge{e.offset + e.width, -1})
	}
	slices.SortStableFunc(edges, func(a, b edge) int { return cmp.Compare(a.at, b.at) })
	count, most, offset := 0, 0, 0.0
	for k, e := range edges {
		count += e.change
		if count > most {
			most, offset = count, (e.at+edges[k+1].at)/2
		}
	}
	echoes = slices.DeleteFunc(echoes, func(e echo) bool { return math.Abs(e.offset-offset) > e.width })
	slices.SortStableFunc(echoes, func(a, b echo) int { return cmp.Compare(a.offset, b.offset) })
	return echoes
}
