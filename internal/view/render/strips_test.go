package render

import (
	"math"
	"slices"
	"sort"
	"testing"

	"fluxtrace/internal/spectrum"
)

func TestWindowsAreDrawnWhereTheyWereMeasured(t *testing.T) {
	// Two windows interleave near 4 GHz, and the third lies far from them.
	m := &spectrum.Map{Bias: []float64{0, 0.3, 1}}
	starts := []float64{4, 4.005, 8}
	for _, from := range starts {
		for j := range 20 {
			m.Frequency = append(m.Frequency, from+0.01*float64(j))
		}
	}
	own := slices.Clone(m.Frequency)
	slices.Sort(m.Frequency)
	m.Signal = slices.Repeat([]float64{math.NaN()}, 3*len(own))
	for k, f := range own {
		m.Slice(k / 20)[slices.Index(m.Frequency, f)] = float64(1 + k/20)
	}
	for _, y := range [][2]float64{{3, 9}, {3.9, 4.3}} {
		w := MapImage(m).Window([2]float64{-0.1, 1.1}, y, 300, 600)
		at := func(x, y float64) float64 {
			return w.Values[(sort.SearchFloat64s(w.XEdges, x)-1)*(len(w.YEdges)-1)+sort.SearchFloat64s(w.YEdges, y)-1]
		}
		for f := 4.011; f < 4.18; f += 0.0007 {
			if at(0, f) != 1 || at(0.3, f) != 2 || !math.IsNaN(at(1, f)) || !math.IsNaN(at(0.1, f)) {
				t.Fatalf("at %g GHz the biases show %v, %v and %v", f, at(0, f), at(0.3, f), at(1, f))
			}
		}
		if !math.IsNaN(at(0.3, 4.25)) {
			t.Error("a window reaches past its end")
		}
	}
}
