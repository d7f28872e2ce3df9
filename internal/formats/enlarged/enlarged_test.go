package enlarged

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/spectrum"
)

func drawn(biases, frequencies int, at func(i, j int) float64) *spectrum.Map {
	m := &spectrum.Map{}
	for j := range frequencies {
		m.Frequency = append(m.Frequency, float64(j))
	}
	for i := range biases {
		m.Bias = append(m.Bias, float64(i))
		for j := range frequencies {
			m.Signal = append(m.Signal, at(i, j))
		}
	}
	return m
}

func line(i, j int) float64 { return 1 / (1 + math.Pow((float64(j)-20-0.04*float64(i*i))/2, 2)) }

// simulated is a line in noise, 30 x 80.
func simulated(seed uint64) *spectrum.Map {
	random := rand.New(rand.NewPCG(seed, 1))
	return drawn(30, 80, func(i, j int) float64 { return line(i, j) + 0.1*random.NormFloat64() })
}

func repeat(m *spectrum.Map, biases, frequencies int) *spectrum.Map {
	return drawn(biases, frequencies, func(i, j int) float64 {
		return m.Slice((2*i + 1) * len(m.Bias) / (2 * biases))[(2*j+1)*len(m.Frequency)/(2*frequencies)]
	})
}

func TestRepeatedCellsComeBackExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	sizes := [][2]int{{30, 160}, {60, 80}, {90, 240}, {45, 120}, {1398, 167}}
	for range 60 {
		sizes = append(sizes, [2]int{40 + random.IntN(300), 100 + random.IntN(300)})
	}
	for seed, size := range sizes {
		m := simulated(uint64(seed))
		if got := Undo(repeat(m, size[0], size[1]), 1e-6); !slices.Equal(got.Signal, m.Signal) {
			t.Errorf("from %d come %d x %d cells", size, len(got.Bias), len(got.Frequency))
		}
	}
}

func TestGridLinesAndSmearDoNotHideTheBlocks(t *testing.T) {
	m, random := simulated(1), rand.New(rand.NewPCG(1, 3))
	large := repeat(m, 700, 500)
	for i := range large.Bias {
		for j := range large.Frequency {
			if large.Slice(i)[j] += 0.003 * random.NormFloat64(); i%61 == 17 || j%83 == 40 {
				large.Slice(i)[j] += 0.3
			}
		}
	}
	got := Undo(large, 0.03)
	if len(got.Signal) != len(m.Signal) || stat.Correlation(got.Signal, m.Signal, nil) < 0.999 {
		t.Errorf("%d x %d cells, or other values", len(got.Bias), len(got.Frequency))
	}
}

func TestInterpolatedCellsAreDropped(t *testing.T) {
	m := simulated(2)
	for _, frequencies := range []int{159, 238, 320, 400, 555, 800} {
		got := Undo(drawn(30, frequencies, func(i, j int) float64 {
			place := float64(j*79) / float64(frequencies-1)
			below := min(int(place), 78)
			return m.Slice(i)[below] + (place-float64(below))*(m.Slice(i)[below+1]-m.Slice(i)[below])
		}), 1e-6)
		if len(got.Signal) != len(m.Signal) || stat.Correlation(got.Signal, m.Signal, nil) < 0.99 {
			t.Errorf("from %d come %d x %d cells, or other values", frequencies, len(got.Bias), len(got.Frequency))
		}
	}
}

func TestMeasuredMapsStayAsTheyAre(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	noise := random.NormFloat64
	for name, at := range map[string]func(i, j int) float64{
		"noisy":      func(i, j int) float64 { return line(i, j) + 0.1*noise() },
		"noise-free": line,
		"rounded":    func(i, j int) float64 { return math.Round(50 * line(i, j)) },
		"counts":     func(_, _ int) float64 { return math.Floor(random.ExpFloat64() / 3) },
		"constant":   func(_, _ int) float64 { return 1 },
		"bands":      func(i, j int) float64 { return 10*math.Sin(float64(7*i+j/16*3)) + 0.1*noise() },
		"grid lines": func(i, j int) float64 { return math.Round(50*line(i, j)) + float64(9*(j%16/15)) },
		"windows": func(i, j int) float64 {
			if i%5 > 1 || j%20 > 11 {
				return math.NaN()
			}
			return noise()
		},
	} {
		for _, rounding := range []float64{1e-6, 0.01} {
			if m := drawn(60, 200, at); Undo(m, rounding) != m {
				t.Errorf("%s is taken as enlarged, at a rounding of %g", name, rounding)
			}
		}
	}
}
