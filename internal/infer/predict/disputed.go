package predict

import (
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
)

// markDisputed leaves undetermined what rests on values that another model does not bear out. It spares a frequency
// that the scan shows at that bias, on which the models agree.
func (s *scan) markDisputed(row []infer.Estimate, bias float64) {
	for q, e := range row {
		if e.Disputed && (s.Solution.LinesDisputed() || !s.shows(e, bias)) {
			row[q].Undetermined = true
		}
	}
}

// shows reports whether a quantity is a frequency among those of one line's points, at a bias among theirs.
func (s *scan) shows(e infer.Estimate, bias float64) bool {
	if kind := KindOf(e.Name, e.Unit); kind != KindFrequency && kind != KindDressed && kind != KindLine {
		return false
	}
	byLine := map[string][]spectrum.Point{}
	for _, p := range s.points {
		byLine[p.Line] = append(byLine[p.Line], p)
	}
	for _, points := range byLine {
		from, to := spectrum.Extent(points, spectrum.BiasOf)
		low, high := spectrum.Extent(points, spectrum.FrequencyOf)
		// The top of an arc lies between two biases, and so a little above all its points.
		margin := (high-low)/float64(len(points)) + points[0].Width
		if from <= bias && bias <= to && low-margin <= e.Value && e.Value <= high+margin {
			return true
		}
	}
	return false
}
