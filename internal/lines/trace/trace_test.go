package trace

import (
	"bytes"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"runtime"
	"slices"
	"testing"

	"fluxtrace/internal/spectrum"
)

var methods = []Method{Extremum, Lorentzian}

// noisyArc adds a little noise to a function of the arc's shape, on 80 x 160 pixels.
func noisyArc(signal func(x, y, line float64) float64) *spectrum.Map {
	r := seeded(3)
	return mapOf(80, 160, func(x, y float64) float64 { return signal(x, y, lorentz(y-arc(x), 9)) + 0.03*r.NormFloat64() })
}

func TestPeakDipAndPhaseGiveTheSamePoints(t *testing.T) {
	peak := noisyArc(func(_, _, line float64) float64 { return line })
	dip, phase := Crop(peak, 0, 80, 0, 160), Crop(peak, 0, 80, 0, 160)
	for k, v := range peak.Signal {
		z := cmplx.Rect(2, 3+0.5*v) // it wraps at π
		dip.Signal[k], phase.Signal[k], phase.Imag = 1e6-40*v, real(z), append(phase.Imag, imag(z))
	}
	for _, method := range methods {
		want := traced(t, peak, Auto, nil, method)
		wantOn(t, want, arc, 78, 1.2, 0.05)
		for tolerance, m := range map[float64]*spectrum.Map{1e-3: dip, 0.2: phase} {
			got := traced(t, m, Auto, nil, method)
			if !slices.EqualFunc(got, want, func(a, b spectrum.Point) bool { return math.Abs(a.Frequency-b.Frequency) < tolerance }) {
				t.Errorf("%s: %d points differ from the peak's %d by more than %g", method, len(got), len(want), tolerance)
			}
		}
	}
}

func TestTraps(t *testing.T) {
	r, nan := seeded(5), math.NaN()
	offsets := white(r, 1, 80).Signal
	for _, c := range []struct {
		name   string
		signal func(x, y, line float64) float64
		count  int
	}{
		{"a background for each bias", func(x, _, line float64) float64 { return line + 30*offsets[int(x)] }, 78},
		{"a steep background", func(x, y, line float64) float64 { return line + y/2 - x }, 78},
		{"a curved background", func(_, y, line float64) float64 { return line + 2*math.Cos(y/40) }, 78},
		{"a glitch", func(x, y, line float64) float64 { return line + 500*max(0, 1-math.Hypot(x-40, y-30)) }, 78},
		{"dips and peaks", func(x, _, line float64) float64 { return line * math.Tanh((x-30.5)/2) }, 70},
		{"scattered holes", func(_, _, line float64) float64 { return line + 0*math.Sqrt(r.Float64()-0.1) }, 77},
		{"missing biases", func(x, _, line float64) float64 { return line + 0/math.Mod(x, 9)*math.Sqrt(69-x) }, 60},
		{"a hole across the line", func(x, y, line float64) float64 {
			if x > 15 && x < 25 && y > 60 && y < 130 {
				return nan
			}
			return 100 + y/5 - line
		}, 68},
		{"a moving window", func(x, y, line float64) float64 {
			if math.Abs(y-arc(x)-3*math.Sin(x)) > 22 {
				return nan
			}
			return 5*offsets[int(x)] + line
		}, 76},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, method := range methods {
				wantOn(t, traced(t, noisyArc(c.signal), Auto, nil, method), arc, c.count, 1.3, 0.15)
			}
		})
	}
}

func TestNoiseFreeMaps(t *testing.T) {
	for _, fwhm := range []float64{2, 5, 20} {
		for name, line := range map[string]func(float64) float64{
			"flat": func(float64) float64 { return 70.3 }, "sloping": func(x float64) float64 { return 50 + 0.37*x },
		} {
			m := mapOf(80, 160, func(x, y float64) float64 { return lorentz(y-line(x), fwhm) })
			t.Run(name, func(t *testing.T) {
				wantOn(t, traced(t, m, Auto, nil, Extremum), line, 80, 0.15, 0.1)
				wantOn(t, traced(t, m, Ridge, []Scale{{2, 2}}, Lorentzian), line, 80, 0.01, 0.01)
			})
		}
	}
}

func TestUnevenSteps(t *testing.T) {
	r := seeded(9)
	axis := func(n int, step func(k int) float64) []float64 {
		values := make([]float64, n)
		for k := 1; k < n; k++ {
			values[k] = values[k-1] + step(k)
		}
		return values
	}
	line := func(x float64) float64 { return 60 + x }
	for name, axes := range map[string][2][]float64{
		"growing":     {pixels(60), axis(160, func(k int) float64 { return 0.3 + float64(k)/70 })},
		"two steps":   {pixels(60), axis(200, func(k int) float64 { return 0.6 + 0.9*float64(k/150) })},
		"jittered":    {pixels(60), axis(180, func(int) float64 { return 0.5 + r.Float64() })},
		"uneven bias": {axis(60, func(k int) float64 { return 0.5 + float64(k/10%2) }), pixels(180)},
		"two sweeps":  {pixels(60), axis(220, func(k int) float64 { return 1 + 500*max(0, 1-math.Abs(float64(k-160))) })},
		"gap in bias": {axis(40, func(k int) float64 { return 1 + 30*max(0, 1-math.Abs(float64(k-20))) }), pixels(180)},
	} {
		m := mapOn(axes[0], axes[1], func(x, y float64) float64 { return lorentz(y-line(x), 8) + y/400 + 0.005*r.NormFloat64() })
		t.Run(name, func(t *testing.T) {
			wantOn(t, traced(t, m, Ridge, []Scale{{0.8, 3}}, Extremum), line, len(m.Bias), 0.65, 0.05)
			wantOn(t, traced(t, m, Auto, nil, Lorentzian), line, len(m.Bias), 0.1, 0.02)
		})
	}
}

func TestAutoChoosesAScaleForEachAxis(t *testing.T) {
	r := seeded(2)
	top := func(x float64) float64 { return 700 - 1.2*(x-20)*(x-20) }
	m := mapOf(41, 900, func(x, y float64) float64 { return 0.05*r.NormFloat64() - lorentz(y-top(x), 60) })
	f := must(Sato(t.Context(), m, Auto, nil))
	if s := f.Scales[0]; f.Lines != Valley || s.Bias > 1 || s.Frequency < 15 || s.Frequency > 30 {
		t.Errorf("chose %s and %v for a dip 60 pixels wide", f.Lines, f.Scales)
	}
	wantOn(t, traced(t, m, Auto, nil, Extremum), top, 39, 10, 1)
	if wrong := must(Sato(t.Context(), m, Ridge, []Scale{{1, 20}})); wrong.Seen != Valley {
		t.Errorf("the slices show %q", wrong.Seen)
	}
}

func TestAutoFindsALineThatNoSliceShows(t *testing.T) {
	r, line := seeded(4), func(x float64) float64 { return 80 + 0.1*x }
	m := mapOf(300, 200, func(x, y float64) float64 { return r.NormFloat64() - lorentz(y-line(x), 8) })
	wantOn(t, traced(t, m, Auto, nil, Extremum), line, 220, 5, 0.4)
}

func TestTilesAndCoresLeaveNoMark(t *testing.T) {
	// Its mirror images make this map periodic, so the response must repeat too, wherever the tiles meet.
	unit := white(seeded(6), 50, 150)
	m := mapOf(300, 1200, func(x, y float64) float64 { return unit.Signal[span{0, 50}.fold(int(x))*150+span{0, 150}.fold(int(y))] })
	encoded := func(cores int) []byte {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		var out bytes.Buffer
		if err := must(Sato(t.Context(), m, Ridge, []Scale{{1, 2}, {4, 5}})).Encode(&out); err != nil {
			t.Fatal(err)
		}
		return out.Bytes()
	}
	one := encoded(1)
	if !bytes.Equal(one, encoded(3)) {
		t.Error("the bytes depend on the number of cores")
	}
	f := must(DecodeFiltered(bytes.NewReader(one)))
	for k := range m.Signal {
		if i, j := k/1200, k%1200; math.Abs(f.At(i, j)-f.At(i%100, j%300)) > 1e-5 {
			t.Fatalf("the response at %d, %d is %g, and %g one period before", i, j, f.At(i, j), f.At(i%100, j%300))
		}
	}
}

func TestDataSurvivesTheCache(t *testing.T) {
	m := noisyArc(func(x, y, line float64) float64 { return line + 0*math.Sqrt(x+y-20) })
	var stream bytes.Buffer
	f := must(Sato(t.Context(), m, Auto, nil))
	contours := must(Outline(t.Context(), f, automatic))
	regions := must(must(Assign(t.Context(), f, contours, anyLine)).Separate(t.Context(), 1, 2))
	if err := errors.Join(f.Encode(&stream), contours.Encode(&stream), regions.Encode(&stream)); err != nil {
		t.Fatal(err)
	}
	f2, contours2, regions2 := must(DecodeFiltered(&stream)), must(DecodeContours(&stream)), must(DecodeRegions(&stream))
	want := must(Extract(t.Context(), f, regions, Extremum)).List
	if !slices.Equal(must(Extract(t.Context(), f2, regions2, Extremum)).List, want) || f2.DefaultMinSNR() != f.DefaultMinSNR() ||
		contours2.List[0].Facts != contours.List[0].Facts || !slices.Equal(contours2.List[0].Area, contours.List[0].Area) {
		t.Error("what was read differs from what was written")
	}
}

func TestOddMapsEndCleanly(t *testing.T) {
	odd := []float64{math.NaN(), math.Inf(1), 1e308, -1e308, 1e-320, 0}
	for seed := range 300 {
		r := seeded(seed)
		share, value := math.Pow(r.Float64(), 3), odd[r.IntN(len(odd))]
		m := mapOf(1+r.IntN(12), 1+r.IntN(40), func(_, y float64) float64 {
			if r.Float64() < share {
				return value
			}
			return lorentz(y-8, 3) + 0.05*r.NormFloat64()
		})
		f, err := Sato(t.Context(), m, []Polarity{Auto, Both, Ridge}[seed%3], [][]Scale{nil, {{MinScale, MinScale}}, {{9, 30}}, {{1, 1}}}[seed%4])
		if err != nil {
			continue
		}
		contours, err := Outline(t.Context(), f, Cut{Height: 0.2})
		if err != nil {
			continue
		}
		// Encoding refuses numbers that are not finite.
		if err := errors.Join(f.Encode(new(bytes.Buffer)), contours.Encode(new(bytes.Buffer))); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for _, method := range methods {
			points := must(Extract(t.Context(), f, must(Assign(t.Context(), f, contours, anyLine)), method))
			wantOn(t, points.List, func(float64) float64 { return 20 }, 0, 20, 20)
		}
	}
}

func TestStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Sato(ctx, white(seeded(1), 50, 50), Auto, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestCleanRemovesBothBackgrounds(t *testing.T) {
	r := seeded(8)
	rows, columns := white(r, 1, 80).Signal, white(r, 1, 160).Signal
	narrow := func(x, y float64) float64 { return max(0, 1-math.Abs(y-20-x)/2) }
	m := mapOf(80, 160, func(x, y float64) float64 { return narrow(x, y) + rows[int(x)] + columns[int(y)] })
	m.Imag = mapOf(80, 160, func(x, y float64) float64 { return 3*rows[int(x)] - columns[int(y)] }).Signal
	from, to, err := Within(m.Frequency, 10+1e-12, 149.5)
	if m = Crop(m, 0, 80, from, to); err != nil || from != 10 || to != 150 {
		t.Fatalf("the crop runs from %d to %d: %v", from, to, err)
	}
	if err := RemoveBackground(t.Context(), m, true, true); err != nil {
		t.Fatal(err)
	}
	for k, v := range m.Signal {
		if want := narrow(m.Bias[k/140], m.Frequency[k%140]); math.Abs(v-want) > 1e-9 || math.Abs(m.Imag[k]) > 1e-9 {
			t.Fatalf("cell %d is %g%+gi, want %g", k, v, m.Imag[k], want)
		}
	}
}
