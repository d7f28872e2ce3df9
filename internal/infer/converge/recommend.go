package converge

import (
	"context"
	"math"
	"slices"

	"fluxtrace/physics"
)

// An option is a row of a table, charged with the worst error of any dearer row too: a size that is right by a
// lucky cancellation would be wrong at other parameters.
type option struct {
	sizes       []int
	cost, error float64
}

// options returns the rows that are worth their cost.
func (t Table) options() []option {
	var options []option
	worst := 0.0
	for _, row := range slices.Backward(t.Rows) {
		if len(options) > 0 && row.Error <= worst {
			options = options[:len(options)-1]
		}
		worst = max(worst, row.Error)
		options = append(options, option{sizes: row.Sizes, cost: states(t.Axes, row.Sizes), error: worst})
	}
	return options
}

// cheapest picks one option of each list so that their errors add up to no more than budget. The cost is infinite
// where that cannot be done.
func cheapest(lists [][]option, budget float64) (picked []option, cost float64) {
	if len(lists) == 0 {
		return nil, 1
	}
	cost = math.Inf(1)
	for _, own := range lists[0] {
		if own.error > budget {
			break
		}
		if rest, restCost := cheapest(lists[1:], budget-own.error); own.cost*restCost < cost {
			picked, cost = append([]option{own}, rest...), own.cost*restCost
		}
	}
	return picked, cost
}

// recommend combines the tables, and holds the outcome against the reference, since errors add up only roughly.
func (s *Study) recommend(ctx context.Context, found *Findings) error {
	const attempts = 8
	var lists [][]option
	for _, table := range found.Tables {
		lists = append(lists, table.options())
	}
	axes := s.Subject.Circuit.Axes()
	cost := func(t physics.Truncation) float64 { return states(axes, SizesOf(t, axes)) }
	if found.Error <= s.Tolerance {
		found.Recommended, found.RecommendedError = &s.Used, found.Error
	}
	for attempt := range attempts {
		picked, _ := cheapest(lists, s.Tolerance*math.Pow(0.6, float64(attempt)))
		if picked == nil {
			break
		}
		t := s.Used
		for i, table := range found.Tables {
			t = with(t, table.Axes, picked[i].sizes)
		}
		if !s.Subject.Holds(t) {
			continue
		}
		difference, err := s.Subject.compare(ctx, t, found.Judge)
		if err != nil {
			return err
		}
		if difference.Error <= s.Tolerance {
			if found.Recommended == nil || cost(t) < cost(s.Used) {
				found.Recommended, found.RecommendedError = &t, difference.Error
			}
			break
		}
	}
	return nil
}
