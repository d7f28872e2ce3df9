package judge

import (
	"slices"

	"fluxtrace/physics"
)

// A course is the rows of one transition in one scan. Lines are numbered by energy, so they trade transitions wherever
// a qubit's level passes a resonator's. A course keeps to its bare states. A mode then costs a reading nothing merely
// for cutting the qubit's lines in pieces, and the resonator's own line has a width and a height of its own.
type course struct {
	// line is the lowest of those that it runs along.
	line physics.Line
	tier int
	odds float64 // that it shows, before the drive is known
	rows []int   // by bias
}

func (s *scanReading) courses() (all []course) {
	type transition struct {
		from, to bareState
		line     physics.Line
	}
	known := map[transition]int{}
	for l, line := range s.Lines {
		for i := range s.sample.Slices {
			row := (s.sample.First+i)*len(s.Lines) + l
			own := transition{s.Sights[row].from, s.Sights[row].to, line}
			if own.from != own.to {
				own.line = physics.Line{Photons: line.Photons, Odd: line.Odd}
			}
			if _, met := known[own]; !met {
				known[own], all = len(all), append(all, course{line: line, tier: s.Tier[l], odds: s.Odds[l]})
			}
			c := &all[known[own]]
			c.rows = append(c.rows, row)
		}
	}
	for _, c := range all {
		slices.Sort(c.rows)
	}
	return all
}
