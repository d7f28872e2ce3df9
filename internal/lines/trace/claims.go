package trace

import (
	"fmt"
	"math"
	"slices"
	"sort"
)

// placeReach is how many cells a contour may draw back from a place that picks it, when a setting above it changes.
const placeReach = 2

// At returns the id of the contour at a place, or of the nearest within a few cells. It is -1 where there is none, and
// where nothing was measured: a neighbour must not take the place of a masked contour.
func (c *Contours) At(f *Filtered, place Cell) int {
	i, j := nearestCell(f.bias, place.Bias), nearestCell(f.frequency, place.Frequency)
	if i < 0 || j < 0 || math.IsNaN(f.At(i, j)) {
		return -1
	}
	nearest, least := -1, math.MaxInt
	for _, contour := range c.List {
		for di := -placeReach; di <= placeReach; di++ {
			for dj := -placeReach; dj <= placeReach; dj++ {
				if distance := di*di + dj*dj; distance < least && contour.Area.Has(i+di, j+dj) {
					nearest, least = contour.ID, distance
				}
			}
		}
	}
	return nearest
}

// nearestCell is -1 for a value more than a step beyond the axis.
func nearestCell(axis []float64, value float64) int {
	last := len(axis) - 1
	step := (axis[last] - axis[0]) / float64(max(last, 1))
	if value < axis[0]-step || value > axis[last]+step {
		return -1
	}
	i := min(sort.SearchFloat64s(axis, value), last)
	if i > 0 && value-axis[i-1] < axis[i]-value {
		return i - 1
	}
	return i
}

// A Claim is what one rule asks for.
type Claim struct {
	Rule
	Matched []int // the ids of the contours
	// Kept are those of them that it gets. A rule by place takes its contour from every rule by condition.
	Kept []int
}

// Claims returns one for each rule.
func (c *Contours) Claims(f *Filtered, rules []Rule) ([]Claim, error) {
	claims, placed := make([]Claim, len(rules)), map[int]bool{}
	for r, rule := range rules {
		matched, err := c.matching(f, rule)
		if err != nil {
			return nil, &RuleError{Rule: r, Err: err}
		}
		claims[r] = Claim{Rule: rule, Matched: matched}
		if rule.At != nil && matched != nil {
			placed[matched[0]] = true
		}
	}
	for r, claim := range claims {
		claims[r].Kept = slices.DeleteFunc(slices.Clone(claim.Matched), func(id int) bool {
			return claim.Line == "" || claim.At == nil && placed[id]
		})
	}
	return claims, nil
}

func (c *Contours) matching(f *Filtered, rule Rule) (ids []int, err error) {
	if rule.At != nil {
		if id := c.At(f, *rule.At); id >= 0 {
			ids = []int{id}
		}
		return ids, nil
	}
	for _, contour := range c.List {
		matches, err := rule.When(contour.Facts)
		if err != nil {
			return nil, fmt.Errorf("on contour %d: %w", contour.ID, err)
		}
		if matches {
			ids = append(ids, contour.ID)
		}
	}
	return ids, nil
}
