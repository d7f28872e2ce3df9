package trace

import (
	"context"
	"slices"
)

// MaxWiden is the most pixels that a region may be widened by.
const MaxWiden = 1000

// A Region is the cells in which one line is looked for.
type Region struct {
	Line     string
	Contours []int // the ids of those that it was made from
	Area     Area  `json:"-"`
}

// Regions holds one region for each line.
type Regions struct {
	Bias, Frequency []float64 `json:"-"` // the map's axes
	Height          float64   // of the contours
	List            []Region
	Lost            Area `json:"-"` // what Separate took away
}

// A Cell is what a rule's Where sees.
type Cell struct {
	Bias      float64 `expr:"bias"`
	Frequency float64 `expr:"freq"`
}

// A Rule gives a line the contours for which When holds, or else the one At a place. Where, if set, cuts cells out of
// them. A place without a Line keeps its contour from all lines.
type Rule struct {
	Line  string
	At    *Cell
	When  func(Facts) (bool, error)
	Where func(Cell) (bool, error)
}

// A RuleError blames one part of one rule.
type RuleError struct {
	Rule  int  // from 0
	Where bool // the fault is in Where, not in When
	// Matched lists the contours that When held for.
	Matched []int
	// Err is nil where the condition could be evaluated, but never held.
	Err error
}

func (e *RuleError) Error() string {
	switch {
	case e.Err != nil:
		return e.Err.Error()
	case e.Where:
		return "`where` leaves nothing of the contours that `when` matches"
	}
	return "`when` matches no contour"
}

func (e *RuleError) Unwrap() error { return e.Err }

// Assign applies the rules. Several may feed one line, and their order does not matter. A condition must match some
// contour, but a place need not.
func Assign(ctx context.Context, f *Filtered, contours *Contours, rules []Rule) (*Regions, error) {
	claims, err := contours.Claims(f, rules)
	if err != nil {
		return nil, err
	}
	regions := &Regions{Bias: f.bias, Frequency: f.frequency, Height: contours.Height}
	for r, claim := range claims {
		if claim.At == nil && claim.Matched == nil {
			return nil, &RuleError{Rule: r}
		}
		empty := len(claim.Kept) > 0
		for _, id := range claim.Kept {
			area, err := regions.cut(ctx, contours.List[id].Area, claim.Where)
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			if err != nil {
				return nil, &RuleError{Rule: r, Where: true, Matched: claim.Kept, Err: err}
			}
			if len(area) > 0 {
				regions.add(claim.Line, id, area)
				empty = false
			}
		}
		if empty && len(claim.Kept) == len(claim.Matched) {
			return nil, &RuleError{Rule: r, Where: true, Matched: claim.Kept}
		}
	}
	for k := range regions.List {
		region := &regions.List[k]
		slices.Sort(region.Contours)
		region.Contours, region.Area = slices.Compact(region.Contours), merged(region.Area)
	}
	return regions, nil
}

func (r *Regions) add(line string, id int, area Area) {
	at := slices.IndexFunc(r.List, func(region Region) bool { return region.Line == line })
	if at < 0 {
		at, r.List = len(r.List), append(r.List, Region{Line: line})
	}
	region := &r.List[at]
	region.Contours, region.Area = append(region.Contours, id), append(region.Area, area...)
}

func (r *Regions) cut(ctx context.Context, area Area, where func(Cell) (bool, error)) (kept Area, err error) {
	if where == nil {
		return area, nil
	}
	for _, cells := range area {
		kept = kept.appendWhere(cells, func(j int) (holds bool) {
			if err == nil {
				holds, err = where(Cell{r.Bias[cells.Row], r.Frequency[j]})
			}
			return holds
		})
		if err != nil || ctx.Err() != nil {
			break
		}
	}
	return kept, err
}

// Separate widens each region by so many pixels along each axis, and then takes from all of them every cell that
// two or more hold. Near a crossing, no line then gets a point that may be another's.
func (r *Regions) Separate(ctx context.Context, alongBias, alongFrequency int) (*Regions, error) {
	out := &Regions{Bias: r.Bias, Frequency: r.Frequency, Height: r.Height, List: slices.Clone(r.List)}
	for k := range out.List {
		out.List[k].Area = nil
	}
	rows, columns := stretches(r.Bias), stretches(r.Frequency)
	claims, widened := make([]uint8, len(r.Frequency)), make([]Area, len(r.List))
	for i := range r.Bias {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		within := holding(rows, i)
		near := span{max(within.From, i-alongBias), min(within.To, i+alongBias+1)}
		for k, region := range r.List {
			runs := widened[k][:0]
			for _, cells := range region.Area.between(near) {
				runs = append(runs, newRun(i, max(holding(columns, int(cells.From)).From, int(cells.From)-alongFrequency),
					min(holding(columns, int(cells.To)-1).To, int(cells.To)+alongFrequency)))
			}
			widened[k] = merged(runs)
			for _, cells := range widened[k] {
				for j := cells.From; j < cells.To; j++ {
					claims[j] = min(2, claims[j]+1)
				}
			}
		}
		for k, area := range widened {
			for _, cells := range area {
				out.List[k].Area = out.List[k].Area.appendWhere(cells, func(j int) bool { return claims[j] == 1 })
				out.Lost = out.Lost.appendWhere(cells, func(j int) bool { return claims[j] > 1 })
			}
		}
		clear(claims)
	}
	out.Lost = merged(append(out.Lost, r.Lost...))
	return out, nil
}
