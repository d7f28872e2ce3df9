package trace

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"fluxtrace/internal/spectrum"
)

// peerFixture is what testdata/make_peer.py writes.
type peerFixture struct {
	Bias, Frequency, Signal []float64
	Height                  float64
	MinLength               int `json:"min_length"`
	Cases                   []peerCase
}

type peerCase struct {
	Scales    []float64
	Lines     Polarity
	Response  []float64
	Contours  []Facts
	Points    [][3]float64 // line, bias, frequency
	Crossings [][2]float64 // of the height, in pixels
}

func TestAgreesWithSciPy(t *testing.T) {
	var peer peerFixture
	if err := json.Unmarshal(must(os.ReadFile("testdata/peer.json")), &peer); err != nil {
		t.Fatal(err)
	}
	m := &spectrum.Map{Bias: peer.Bias, Frequency: peer.Frequency, Signal: peer.Signal}
	for _, c := range peer.Cases {
		var scales []Scale
		for _, s := range c.Scales {
			scales = append(scales, Scale{s, s})
		}
		f := must(Sato(t.Context(), m, c.Lines, scales))
		for k, want := range c.Response {
			if got := f.At(k/len(m.Frequency), k%len(m.Frequency)); math.Abs(got-want) > 2e-5 {
				t.Fatalf("%s: response %d is %g, want %g", c.Lines, k, got, want)
			}
		}
		contours := must(Outline(t.Context(), f, Cut{Height: peer.Height, MinLength: peer.MinLength}))
		c.compareContours(t, f, contours)
		if c.Lines == Valley {
			c.comparePoints(t, f, contours)
		}
	}
}

func (c peerCase) compareContours(t *testing.T, f *Filtered, contours *Contours) {
	if len(contours.List) != len(c.Contours) {
		t.Fatalf("%s: %d contours, want %d", c.Lines, len(contours.List), len(c.Contours))
	}
	numbers := func(f Facts) []float64 {
		return []float64{float64(f.Length), float64(f.Cells), f.Peak, f.BiasMin, f.BiasMax, f.BiasMean,
			f.FreqMin, f.FreqMax, f.FreqMean, f.Slope, f.Curvature}
	}
	for id, want := range c.Contours {
		got := contours.List[id].Facts
		if !slices.EqualFunc(numbers(got), numbers(want), func(a, b float64) bool { return math.Abs(a-b) < 2e-5 }) {
			t.Errorf("%s: contour %d is %+v, want %+v", c.Lines, id, got, want)
		}
		for _, loop := range contours.Loops(f, id) {
			for k, bias := range loop.Bias {
				i, j := (bias+1)/2*35, (loop.Frequency[k]-5)*51
				if inside := min(i, j, 35-i, 51-j) > 1e-9; inside && !slices.ContainsFunc(c.Crossings, func(p [2]float64) bool {
					return math.Hypot(p[0]-i, p[1]-j) < 0.01
				}) {
					t.Fatalf("%s: contour %d passes %.3f, %.3f, and scikit-image's do not", c.Lines, id, i, j)
				}
			}
		}
	}
}

func (c peerCase) comparePoints(t *testing.T, f *Filtered, contours *Contours) {
	regions := must(Assign(t.Context(), f, contours, []Rule{
		{Line: "0", When: func(c Facts) (bool, error) { return c.FreqMean < 5.6, nil }},
		{Line: "1", When: func(c Facts) (bool, error) { return c.FreqMean >= 5.6, nil }},
	}))
	regions = must(regions.Separate(t.Context(), 1, 5))
	points := must(Extract(t.Context(), f, regions, Extremum)).List
	if len(regions.Lost) == 0 || len(points) < len(c.Points)*9/10 {
		t.Errorf("%d points of SciPy's %d, and %d pixels lost", len(points), len(c.Points), regions.Lost.Cells())
	}
	for _, p := range points {
		if !slices.ContainsFunc(c.Points, func(q [3]float64) bool {
			return strconv.Itoa(int(q[0])) == p.Line && q[1] == p.Bias && math.Abs(q[2]-p.Frequency) < 2e-5
		}) {
			t.Errorf("SciPy has no point %+v", p)
		}
	}
}
