package lineshape

import "math"

// dropForeign leaves out each stretch of a line that the earlier fit did not trace and that lies clearly to one side
// of the model. Where a line has faded, another faint feature nearby passes for it, and no single slice can tell. It
// reports whether there was such a stretch.
func (s *state) dropForeign() bool {
	const clearly = 3.5 // standard errors of the stretch's mean
	traced, points := map[Place]bool{}, map[Place]Point{}
	for _, seed := range s.Seeds {
		traced[seed.Place] = true
	}
	for _, p := range s.positions().points {
		points[p.Place] = p
	}
	before := s.foreign
	for line := range s.Lines {
		for from := 0; from < len(s.slices); from++ {
			to, count, sum, information := from, 0, 0.0, 0.0
			for ; to < len(s.slices) && !traced[Place{line, to}]; to++ {
				if p, ok := points[Place{line, to}]; ok {
					variance := p.Sigma*p.Sigma + s.scatter.variance(s.slope(p.Place))
					// The limit keeps one outlier from condemning a stretch.
					sum += clamp(p.Frequency-s.cell(p.Place).model, 3*math.Sqrt(variance)) / variance
					count, information = count+1, information+1/variance
				}
			}
			if math.Abs(sum) > clearly*math.Sqrt(information) {
				s.foreign += count
				for bias := from; bias < to; bias++ {
					c := s.cell(Place{line, bias})
					c.foreign, c.weight = true, 0
				}
			}
			from = to
		}
	}
	return s.foreign > before
}
