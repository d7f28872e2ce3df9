package trace

import (
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/spectrum"
)

var noiseMaps = flag.Int("noise-maps", 4, "maps of each kind, size and filter in TestNoiseGivesNoLine")

func white(r *rand.Rand, nb, nf int) *spectrum.Map {
	return mapOf(nb, nf, func(_, _ float64) float64 { return r.NormFloat64() })
}

// remembering makes each cell keep a share of the one that lies stride before it.
func remembering(m *spectrum.Map, stride int, share float64) *spectrum.Map {
	for k := range m.Signal {
		if k < stride {
			m.Signal[k] /= math.Sqrt(1 - share*share)
		} else {
			m.Signal[k] += share * m.Signal[k-stride]
		}
	}
	return m
}

// altered changes white noise by a rule that knows two random numbers: one for the row and one for the column.
func altered(rule func(r *rand.Rand, v, ofRow, ofColumn, y float64) float64) func(*rand.Rand, int, int) *spectrum.Map {
	return func(r *rand.Rand, nb, nf int) *spectrum.Map {
		rows, columns := white(r, 1, nb).Signal, white(r, 1, nf).Signal
		return mapOf(nb, nf, func(x, y float64) float64 {
			return rule(r, r.NormFloat64(), rows[int(x)], columns[int(y)], y/float64(nf))
		})
	}
}

var noises = []struct {
	name string
	make func(r *rand.Rand, nb, nf int) *spectrum.Map
}{
	{"white", white},
	{"correlated along frequency", func(r *rand.Rand, nb, nf int) *spectrum.Map { return remembering(white(r, nb, nf), 1, 0.8) }},
	{"correlated along bias", func(r *rand.Rand, nb, nf int) *spectrum.Map { return remembering(white(r, nb, nf), nf, 0.8) }},
	{"correlated both ways", func(r *rand.Rand, nb, nf int) *spectrum.Map {
		return remembering(remembering(white(r, nb, nf), 1, 0.7), nf, 0.7)
	}},
	{"complex", func(r *rand.Rand, nb, nf int) *spectrum.Map {
		m := white(r, nb, nf)
		m.Imag = white(r, nb, nf).Signal
		return m
	}},
	{"complex in one part", func(r *rand.Rand, nb, nf int) *spectrum.Map {
		m := white(r, nb, nf)
		m.Imag = make([]float64, nb*nf)
		return m
	}},
	{"power", altered(func(r *rand.Rand, _, _, _, _ float64) float64 { return r.ExpFloat64() })},
	{"decibels", altered(func(r *rand.Rand, _, _, _, _ float64) float64 { return math.Log(r.ExpFloat64()) })},
	{"different at each bias", altered(func(_ *rand.Rand, v, row, _, _ float64) float64 { return v * math.Exp(0.7*row) })},
	{"louder in one band", altered(func(_ *rand.Rand, v, _, _, y float64) float64 { return v * (1 + 3*math.Floor(y+0.3)) })},
	{"striped along frequency", altered(func(_ *rand.Rand, v, row, _, _ float64) float64 { return v + 5*row*row*row })},
	{"striped along bias", altered(func(_ *rand.Rand, v, _, column, _ float64) float64 { return v + column })},
	{"sloping", altered(func(_ *rand.Rand, v, row, _, y float64) float64 { return v + (200+20*row)*y })},
	{"rippled", altered(func(_ *rand.Rand, v, _, _, y float64) float64 { return v + 3*math.Sin(40*y) })},
	{"glitches", altered(func(r *rand.Rand, v, _, _, _ float64) float64 { return v + 40*math.Floor(r.Float64()+5e-4) })},
	{"rounded", altered(func(_ *rand.Rand, v, _, _, _ float64) float64 { return math.Round(v / 4) })},
	{"holes", altered(func(r *rand.Rand, v, row, _, y float64) float64 {
		if r.Float64() < 0.05 || math.Abs(y-0.5-row/10) < 0.15 {
			return math.NaN()
		}
		return 1000 + v + 50*y
	})},
}

func TestNoiseGivesNoLine(t *testing.T) {
	t.Parallel()
	filters := []struct {
		lines  Polarity
		scales []Scale
	}{{Auto, nil}, {Ridge, []Scale{{3, 3}}}, {Both, []Scale{{1, 1}, {2, 4}}}}
	var all, alarms int
	for kind, noise := range noises {
		var counts []int
		for _, size := range [][2]int{{40, 50}, {100, 200}} {
			for _, filter := range filters {
				count := 0
				for seed := range *noiseMaps {
					f := must(Sato(t.Context(), noise.make(seeded(1000*seed+kind), size[0], size[1]), filter.lines, filter.scales))
					if _, err := Outline(t.Context(), f, automatic); !errors.As(err, new(NoLineError)) {
						count++
					}
				}
				counts, all, alarms = append(counts, count), all+*noiseMaps, alarms+count
			}
		}
		t.Logf("%-27s %v of %d each", noise.name, counts, *noiseMaps)
	}
	if 100*alarms > all {
		t.Errorf("%d of %d maps of noise gave a line", alarms, all)
	}
}

func TestSmoothMapsGiveNoLine(t *testing.T) {
	r := seeded(1)
	for name, signal := range map[string]func(x, y float64) float64{
		"zero":             func(_, _ float64) float64 { return 0 },
		"constant":         func(_, _ float64) float64 { return 1e9 + 0.1 },
		"last digit":       func(_, _ float64) float64 { return 1e9 + 1.2e-7*math.Floor(r.Float64()+0.02) },
		"plane":            func(x, y float64) float64 { return 1e6 + 3*x - 2*y },
		"single precision": func(x, y float64) float64 { return float64(float32(1e4 + 1e-4*x + 3e-4*y)) },
		"bowl":             func(x, y float64) float64 { return x*x + (y-30)*(y-30) },
		"step in bias":     func(x, _ float64) float64 { return math.Floor(x / 35) },
	} {
		for _, scales := range [][]Scale{nil, {{3, 3}}, {{0.5, 0.5}}} {
			for _, lines := range []Polarity{Auto, Valley, Ridge, Both} {
				f := must(Sato(t.Context(), mapOf(60, 90, signal), lines, scales))
				if _, err := Outline(t.Context(), f, automatic); err == nil || !strings.Contains(err.Error(), "no line stands") {
					t.Errorf("%s, %s, %v: got %v", name, lines, f.Scales, err)
				}
			}
		}
	}
}

func TestMinSNRGrowsWithTheMap(t *testing.T) {
	threshold := func(n int) float64 {
		return must(Sato(t.Context(), white(seeded(n), n, n), Ridge, []Scale{{2, 2}})).DefaultMinSNR()
	}
	if small, large := threshold(150), threshold(600); small < 5 || large < small+0.3 || large > 7 {
		t.Errorf("min_snr is %.2f on the small map and %.2f on the large one", small, large)
	}
}

func TestSigmaIsTheRealError(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name         string
		slope, noise float64
		scale        Scale
		memory       float64
		complex      bool
	}{
		{name: "flat", noise: 0.1, scale: Scale{2, 3.4}},
		{name: "faint", slope: 0.2, noise: 0.35, scale: Scale{3, 3.4}},
		{name: "steep", slope: 2.5, noise: 0.1, scale: Scale{2, 3.4}},
		{name: "unsmoothed", slope: 1, noise: 0.05, scale: Scale{0.6, 2.5}},
		{name: "correlated", slope: 0.3, noise: 0.05, scale: Scale{1, 3.4}, memory: 0.6},
		{name: "complex", slope: 0.3, noise: 0.05, scale: Scale{1, 3.4}, complex: true},
	} {
		for _, method := range []Method{Extremum, Lorentzian} {
			line := func(x float64) float64 { return 150.4 + c.slope*(x-50) }
			var pulls, widths []float64
			for seed := range 12 {
				r := seeded(seed)
				m := remembering(white(r, 100, 300), 1, c.memory)
				for k := range m.Signal {
					m.Signal[k] = c.noise*m.Signal[k] + lorentz(float64(k%300)-line(float64(k/300)), 8)
					if c.complex {
						m.Imag = append(m.Imag, c.noise*r.NormFloat64())
					}
				}
				for _, p := range traced(t, m, Ridge, []Scale{c.scale}, method) {
					pulls, widths = append(pulls, math.Abs(p.Frequency-line(p.Bias))/p.Sigma), append(widths, p.Width)
				}
			}
			spread, width := noise.ClippedRMS(pulls), median(widths)
			t.Logf("%-10s %-10s %4d points, error over sigma %.2f (at most %.1f), width %.2f", c.name, method, len(pulls), spread, spectrum.Quantile(pulls, 1), width)
			if len(pulls) < 1000 || spread < 0.75 || spread > 1.25 || math.Abs(width-8) > 1.2 {
				t.Errorf("%s, %s: want 1000 points, errors near their sigma, and a width near 8", c.name, method)
			}
		}
	}
}

func TestNoiseStudy(t *testing.T) {
	t.Parallel()
	study := Study{Slices: 10_000, FWHM: 10, Scale: Scale{10 / FWHMPerScale, 10 / FWHMPerScale}, Region: 10, Method: Extremum, Seed: 1}
	// The spreads that SciPy gives for the same study.
	for _, want := range [][2]float64{{0.25, 0.195}, {0.5, 0.40}, {1, 0.91}, {1.5, 1.8}, {2, 2.5}} {
		points, squares := must(study.Run(t.Context(), want[0])).List, 0.0
		for _, p := range points {
			squares += p.Frequency * p.Frequency
		}
		spread := math.Sqrt(squares / float64(len(points)))
		t.Logf("noise %g: %d points, spread %.3f", want[0], len(points), spread)
		if math.Abs(spread/want[1]-1) > 0.15 {
			t.Errorf("at noise %g the spread is %.3f, want %g", want[0], spread, want[1])
		}
	}
}
