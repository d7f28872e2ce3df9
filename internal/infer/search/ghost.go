package search

import (
	"math"
	"slices"
)

// A mixer's leakage, or a side lobe of the pulse, repeats a line more weakly at a constant distance. Such a ghost is a line that
// every circuit can have. Without it, a wrong circuit wins by taking the ghost for a line of its own.

const (
	mostGhosts = 4
	// A ghost's peaks may be as strong as its line's. Only if they are weaker than faintGhost on average is it clear which of the
	// two is the line.
	faintGhost = 0.7
)

// ghostFee is minus the log prior of a ghost, and keeps it from rivalling a circuit that explains the same peaks as well.
var ghostFee = 1.5 * decisive

// An echo is a peak that is left, at a bias where a line has a stronger one.
type echo struct {
	*peak
	line          int
	offset, width float64
	otherwise     float64 // its density as clutter, or on the circuit's lines
	ratio         float64 // of the two peaks' strengths
}

// density is that of a ghost at an offset from the line, over that without the ghost.
func (e echo) density(offset float64) float64 {
	return kernel((e.offset-offset)/e.width) / e.width / e.otherwise
}

// A ghost is the echoes of one line at one offset.
type ghost struct {
	scan     int
	echoes   []echo
	evidence float64 // before ghostFee
}

func (g ghost) mean(of func(echo) float64) (mean float64) {
	for _, e := range g.echoes {
		mean += of(e) / float64(len(g.echoes))
	}
	return mean
}

func (g ghost) faint() bool { return g.mean(func(e echo) float64 { return e.ratio }) < faintGhost }

// faintPeaks returns those that are clearly ghosts, and so need no circuit to explain them.
func faintPeaks(ghosts []ghost) map[*peak]bool {
	peaks := map[*peak]bool{}
	for _, g := range ghosts {
		if !g.faint() {
			continue
		}
		for _, e := range g.echoes {
			peaks[e.peak] = true
		}
	}
	return peaks
}

// findGhosts returns the ghosts of the assigned peaks that are worth their fee.
func (m *match) findGhosts(c curves, assigned map[*peak]int) (ghosts []ghost) {
	for k, s := range m.view.samples {
		part := m.parts[k]
		echoes, clutter := m.echoes(s, part, c, assigned), part.scattered*s.peaks
		for range mostGhosts {
			found, likelihood := likeliestGhost(echoes, part.lines)
			if len(found) < fewestPeaks {
				break
			}
			// The clutter thins by the peaks that the ghost takes.
			n := float64(len(found))
			rest := max(clutter-n, leastScatter*s.peaks)
			likelihood += max(clutter-n, 0)*math.Log(rest/clutter) + clutter - rest - n
			// Its offset and how often it shows have their Occam factors.
			evidence := likelihood/s.overlap - math.Log(s.spread/found[0].width*part.lines[found[0].line].found)
			if evidence < ghostFee {
				break
			}
			ghosts, clutter = append(ghosts, ghost{s.number, found, evidence}), rest
			echoes = slices.DeleteFunc(echoes, func(e echo) bool {
				return slices.ContainsFunc(found, func(taken echo) bool { return taken.peak == e.peak })
			})
		}
	}
	return ghosts
}

func (m *match) echoes(s *sample, part part, c curves, assigned map[*peak]int) (echoes []echo) {
	const apart = 5 // widths; a nearer peak says that the line is misplaced
	onLines := m.onLines()
	for _, slice := range s.slices {
		for _, q := range slice.strongest() {
			row, known := assigned[q]
			if !known || m.tier[row%len(m.lines)] > 0 {
				continue
			}
			steepness := c.slope[row] * s.skid
			for _, p := range slice.strongest() {
				offset, width := p.frequency-c.frequency[row], math.Hypot(part.width*math.Hypot(1, steepness), p.sigma)
				if _, known := assigned[p]; !known && !p.level && p.strength < alike*q.strength && math.Abs(offset) > apart*width {
					clutter := part.scattered*p.scattered[rungs-1] + part.striped*p.striped[rungs-1]
					echoes = append(echoes, echo{p, row % len(m.lines), offset, width, clutter / max(1-onLines[p], 0), p.strength / q.strength})
				}
			}
		}
	}
	return echoes
}

// likeliestGhost tries the echoes' own offsets. It returns those that are likelier the ghost's than clutter, and the log of that.
func likeliestGhost(echoes []echo, lines []lineTally) (best []echo, most float64) {
	const mostTries = 200
	var near []echo
	for k := 0; k < len(echoes); k += 1 + len(echoes)/mostTries {
		seed, sum, weight := echoes[k], 0.0, 0.0
		near = near[:0]
		for _, e := range echoes {
			if e.line == seed.line && e.density(seed.offset) > 1 {
				w := kernel((e.offset-seed.offset)/e.width) / (e.width * e.width)
				near, sum, weight = append(near, e), sum+w*e.offset, weight+w
			}
		}
		likelihood, shows := 0.0, min(1, float64(len(near))/lines[seed.line].found)
		for _, e := range near {
			likelihood += math.Log1p(shows * e.density(sum/weight))
		}
		if likelihood > most {
			best, most = slices.Clone(near), likelihood
		}
	}
	return best, most
}
