package spectrum

import (
	"math"
	"slices"
)

// Extent returns the least and the greatest of one coordinate of the points.
func Extent(points []Point, of func(Point) float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, p := range points {
		low, high = min(low, of(p)), max(high, of(p))
	}
	return low, high
}

// BiasOf and FrequencyOf are a point's coordinates.
func BiasOf(p Point) float64      { return p.Bias }
func FrequencyOf(p Point) float64 { return p.Frequency }

// LineNames returns the points' lines in sorted order, which also gives each its colour.
func LineNames(points []Point) []string {
	var names []string
	for _, p := range points {
		if p.Line != "" && !slices.Contains(names, p.Line) {
			names = append(names, p.Line)
		}
	}
	slices.Sort(names)
	return names
}
