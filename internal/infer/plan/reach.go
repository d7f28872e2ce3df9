package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

// The codes of this package's doubts. Scripts rely on them, so none may change.
const codeOutOfReach, codeSurvey = "out-of-reach", "survey"

// outOfReach names each goal that would stay open if every line within the ranges were measured.
func (p *planner) outOfReach(ctx context.Context) (doubts []doubt.Doubt, err error) {
	best := p.forecasts[0]
	all := best.now.clone()
	for i := range best.rows {
		if s := &best.rows[i]; s.chance >= leastChance && p.inRange(s) {
			all.observe(s)
		}
	}
	var biases []float64
	var wider []sighting
	var remedies []string
	goalsOf := map[string][]string{}
	for g, goal := range p.Goals {
		if !p.open(g, all.stderr(g)) {
			continue
		}
		if wider == nil {
			biases = p.widerBiases()
			if wider, err = p.look(ctx, p.Values, p.places(biases)); err != nil {
				return nil, err
			}
			for i := range wider {
				p.complete(&wider[i], biases[i/len(p.Lines)])
			}
		}
		remedy := p.remedy(g, all, best.rows, p.biases)
		if remedy == "" {
			remedy = p.remedy(g, all, wider, biases)
		}
		if remedy == "" {
			remedy = "No line that is likely to show would, in any range. Drive harder, or give a value or a prior."
		}
		if goalsOf[remedy] == nil {
			remedies = append(remedies, remedy)
		}
		goalsOf[remedy] = append(goalsOf[remedy], goal.Name)
	}
	for _, remedy := range remedies {
		names := goalsOf[remedy]
		d := doubt.Minor(codeOutOfReach, "Nothing within the ranges can fix %s. %s", wording.List(names), remedy)
		doubts = append(doubts, d.About(names...))
	}
	return doubts, nil
}

// widerBiases span a period about the range, or three times the range where the lines do not repeat.
func (p *planner) widerBiases() []float64 {
	middle, reach := (p.Bias.From+p.Bias.To)/2, 3*(p.Bias.To-p.Bias.From)/2
	if i := p.Circuit.IndexIn(p.Scan, physics.RolePeriod); i >= 0 {
		reach = math.Abs(p.Values[i]) / 2
	}
	return Axis{From: middle - reach, To: middle + reach}.spread(costlyEffort.biases)
}

// remedy words the least widening of the ranges that fixes a goal with some of the rows, or is empty.
func (p *planner) remedy(goal int, within *belief, rows []sighting, biases []float64) string {
	beyond := func(value float64, a Axis) float64 {
		return max(a.From-value, value-a.To, 0) / max(a.To-a.From, math.SmallestNonzeroFloat32)
	}
	distance := func(row int) float64 {
		return beyond(rows[row].frequency, p.Frequency) + beyond(biases[row/len(p.Lines)], p.Bias)
	}
	var order []int
	for row, s := range rows {
		if s.chance >= leastChance && distance(row) > 0 {
			order = append(order, row)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
	b, bias, frequency := within.clone(), p.Bias, p.Frequency
	for _, row := range order {
		s, at := &rows[row], biases[row/len(p.Lines)]
		b.observe(s)
		margin := leastWidths * s.width
		frequency.From = max(0, min(frequency.From, s.frequency-margin))
		frequency.To = max(frequency.To, s.frequency+margin)
		bias.From, bias.To = min(bias.From, at), max(bias.To, at)
		if p.open(goal, b.stderr(goal)) {
			continue
		}
		ranges := fmt.Sprintf("frequency_range: [%.4g, %.4g]", frequency.From, frequency.To)
		if bias != p.Bias {
			ranges += fmt.Sprintf(" and bias_range: [%.4g, %.4g]", bias.From, bias.To)
		}
		return fmt.Sprintf("With %s, %s would.", ranges, p.Lines[s.line])
	}
	return ""
}
