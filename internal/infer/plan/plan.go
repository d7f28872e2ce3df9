// Package plan says which windows to measure next.
//
// Each circuit that the data allow forecasts its lines, with their spread and their chance to show. A few windows
// decide between the readings. The rest are taken greedily, by the fall in the goals' errors for each cell, on average
// over worlds that differ in the circuit and in which of its lines show.
package plan

import (
	"context"
	"fmt"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// A Request is what is known, what the instruments can do, and what is wanted.
type Request struct {
	*infer.Experiment
	// Solution is nil before any measurement.
	Solution *infer.Solution
	// Doubted says that the fit is not trusted.
	Doubted bool
	// Scan is the one that the windows extend, and Maps are all that were measured along the same sweep.
	Scan int
	Maps []*spectrum.Map
	// Lines are those that may show.
	Lines           []physics.Line
	Bias, Frequency Axis
	Cells           int
	// Width, if not zero, is every line's full width.
	Width float64
	Goals []Goal
}

// A Window is a run of frequencies at one bias.
type Window struct {
	Bias, From, To float64
	Count          int
	Why            string
}

// A Band is where the circuits that the data allow put one line, over a run of biases at which it may show.
type Band struct {
	Line    string
	Stretch []Spread
}

// A Spread is a band at one bias.
type Spread struct{ Bias, Low, High float64 }

// A Plan is the windows to measure, the most useful first.
type Plan struct {
	Windows []Window
	// Expected has each goal's error after them. It is infinite where they leave the goal open.
	Expected []float64 `json:"-"`
	// Sought are the lines that the windows were cut for.
	Sought []physics.Line `json:"-"`
	Bands  []Band
	Doubts []doubt.Doubt
}

// A BudgetError says that the cells do not pay for one window.
type BudgetError struct{ Cells, Least int }

func (e BudgetError) Error() string {
	return fmt.Sprintf("%d cells are too few: the cheapest window takes %d, to hold a line and the baseline beside it",
		e.Cells, e.Least)
}

// An effort bounds the solving that a plan may do.
type effort struct{ biases, circuits, pointsPerLine int }

var fullEffort, costlyEffort = effort{61, 9, 12}, effort{13, 3, 5}

// A planner holds the forecasts, and the windows that are taken so far.
type planner struct {
	Request
	effort
	parameters []fit.Parameter
	free       []int
	sizes      []float64
	solver     *physics.Solver
	biases     []float64
	// forecasts has the best circuit's first.
	forecasts []*forecast
	worlds    []*world
	noise     noise
	measured  map[float64][]span
	traced    []float64 // the biases of whole traces
	taken     []choice
	reasons   map[int]string // why each line is measured
	left      int            // cells
}

// Make plans the next scan.
func Make(ctx context.Context, r Request) (*Plan, error) {
	work := fullEffort
	if r.Circuit.Model.Traits().Cost > physics.CostLow {
		work = costlyEffort
	}
	p, err := newPlanner(ctx, r, work)
	if err != nil {
		return nil, err
	}
	candidates := p.candidates()
	if least := p.cheapest(candidates); r.Cells < least {
		return nil, BudgetError{r.Cells, least}
	}
	plan := &Plan{Bands: p.bands()}
	if plan.Doubts, err = p.outOfReach(ctx); err != nil {
		return nil, err
	}
	switch {
	case r.Doubted:
		p.survey(r.Cells, "survey the whole band, since the fit is not trusted and its lines may be wrong")
		plan.Doubts = []doubt.Doubt{doubt.Minor(codeSurvey, "The fit is not trusted, so the next scan is a survey.")}
	case !slices.ContainsFunc(candidates, func(c choice) bool { return c.count() <= r.Cells }):
		p.survey(r.Cells, "survey the band, since no window within the ranges and the budget is sure to hold a line")
	default:
		p.choose(ctx, candidates)
	}
	for _, c := range p.taken {
		plan.Windows = append(plan.Windows, p.window(c))
		if c.circuit != nil && !slices.Contains(plan.Sought, p.Lines[c.line]) {
			plan.Sought = append(plan.Sought, p.Lines[c.line])
		}
	}
	plan.Expected = p.expected()
	return plan, ctx.Err()
}

func newPlanner(ctx context.Context, r Request, work effort) (*planner, error) {
	p := &planner{Request: r, effort: work, parameters: r.Parameters(), sizes: r.Sizes(), left: r.Cells,
		biases: r.Bias.spread(work.biases), reasons: map[int]string{}}
	p.free = fit.Free(p.parameters)
	p.noteMeasured()
	if err := p.foresee(ctx); err != nil {
		return nil, err
	}
	p.heedAbsence()
	p.worlds = p.newWorlds()
	return p, nil
}

func (p *planner) window(c choice) Window {
	return Window{Bias: c.bias, From: p.Frequency.at(c.first), To: p.Frequency.at(c.last), Count: c.count(), Why: c.why}
}

func (p *planner) bands() (bands []Band) {
	best := p.forecasts[0]
	for l, line := range p.Lines {
		band := Band{Line: line.String()}
		for b, bias := range p.biases {
			s := &best.rows[p.row(b, l)]
			if s.chance >= leastChance && p.inRange(s) {
				low, high := p.extent(best, p.row(b, l))
				low, high = max(low, p.Frequency.From), min(high, p.Frequency.To)
				band.Stretch = append(band.Stretch, Spread{bias, low, high})
			} else if band.Stretch != nil {
				bands, band.Stretch = append(bands, band), nil
			}
		}
		if band.Stretch != nil {
			bands = append(bands, band)
		}
	}
	return bands
}
