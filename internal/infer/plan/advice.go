package plan

import (
	"context"
	"fmt"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

// Advice names one window that would fix something that a fit leaves undetermined, as in "scan 4.70 to 4.83 GHz near
// bias 0.11, where 0->2/2 would fix EC". It is empty where there is none, or where finding one would take long.
func Advice(ctx context.Context, s *infer.Solution) string {
	const (
		mostScans, mostFree = 4, 16
		// The instruments are not known. Most reach over this band, in GHz, and a step only sets the least window.
		lowest, highest, step = 0.2, 20, 0.001
		// A window fixes a goal if it takes this much from the logarithm of its variance: a third of its error is left.
		fixing = 2.2
	)
	if s.Circuit.Model.Traits().Cost > physics.CostLow || len(s.Scans) > mostScans || len(s.Points) == 0 {
		return ""
	}
	goals := FittedGoals(&s.Experiment, s)
	if len(goals) > mostFree {
		return ""
	}
	goals = slices.DeleteFunc(goals, func(g Goal) bool { return !g.Undetermined })
	if len(goals) == 0 {
		return ""
	}
	fitted, err := s.ParseLines(spectrum.LineNames(s.Points))
	if err != nil {
		return ""
	}
	lines, scan := s.Circuit.Shown(UsualLines(s.Circuit, fitted)), s.Points[0].Scan
	points := s.Scan(scan)
	from, to := points.BiasRange()
	_, top := spectrum.Extent(s.Points, spectrum.FrequencyOf)
	p, err := newPlanner(ctx, Request{Experiment: &s.Experiment, Solution: s, Scan: scan, Lines: lines, Goals: goals,
		Bias: Axis{From: from, To: to}, Frequency: Axis{lowest, max(highest, 2*top), step}}, costlyEffort)
	if err != nil {
		return ""
	}
	best := p.forecasts[0]
	fixed := func(c choice) (names []string) {
		for g, goal := range goals {
			if c.circuit == best && best.now.fall(g, &best.rows[p.row(c.place, c.line)]) > fixing {
				names = append(names, goal.Name)
			}
		}
		return names
	}
	c, found := p.worthiest(p.candidates(), p.Frequency.Count(), func(c choice) float64 {
		return float64(len(fixed(c))) * best.rows[p.row(c.place, c.line)].chance
	})
	if !found {
		return ""
	}
	w := p.window(c)
	return fmt.Sprintf("scan %.3f to %.3f GHz near bias %.3g, where %s would fix %s",
		w.From, w.To, w.Bias, p.Lines[c.line], wording.List(fixed(c)))
}
