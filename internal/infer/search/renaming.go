package search

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// renaming proposes other lines for the peaks of one whose width rules it out. Beside a single plain line, the place of a warm
// line or one of several photons says little about its name, so the leader's is tried as others too.
func (s *searcher) renaming(f *finalist, leads bool, random *rand.Rand) (proposals []proposal) {
	for part, p := range f.settled.parts {
		for l, t := range p.lines {
			if f.widthFees[l] >= decisive || leads && f.tier[l] > 0 && t.firm() && f.firmLines() <= fewLines {
				proposals = append(proposals, s.carryingOut(f, f.otherNames(f.atLine(part, l), random))...)
			}
		}
	}
	return proposals
}

// atLine aims at the peaks that a line has in one scan, and lets go of that line.
func (f *finalist) atLine(part, line int) *aim {
	a, sample := &aim{part: part, former: line}, f.view.samples[part]
	for _, pair := range f.firmPairs() {
		if place := pair.row/len(f.lines) - sample.first; pair.row%len(f.lines) != line {
			a.held = append(a.held, pair)
		} else if place >= 0 && place < len(sample.slices) {
			a.peaks = append(a.peaks, leftover{pair.peak, pair.row - line})
		}
	}
	return a
}

// otherNames returns a capture by each of the lines that reach an aim's peaks most often. Their gains would mislead, since a
// line that lies far off is far from linear on its way there.
func (f *finalist) otherNames(a *aim, random *rand.Rand) (chosen []capture) {
	const most = 2
	byLine := make([][]capture, len(f.lines))
	for _, c := range f.tryCaptures(a, random) {
		line := c.pins[0].row % len(f.lines)
		byLine[line] = append(byLine[line], c)
	}
	slices.SortStableFunc(byLine, func(a, b []capture) int { return cmp.Compare(len(b), len(a)) })
	for _, captures := range byLine {
		if len(chosen) < most && captures != nil {
			chosen = append(chosen, captures[0])
		}
	}
	return chosen
}
