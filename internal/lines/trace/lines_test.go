package trace

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestSigmaHoldsOnASteepAndBentLine(t *testing.T) {
	t.Parallel()
	// An avoided crossing: flat at first, and 12 pixels a row where it leaves the map.
	line := func(x float64) float64 { return 190 - 2400/(90-x) }
	pulls := map[int][]float64{}
	for seed := range 30 {
		r := seeded(seed)
		m := mapOf(80, 200, func(x, y float64) float64 { return 0.15*r.NormFloat64() + lorentz(y-line(x), 10) })
		for _, p := range traced(t, m, Ridge, []Scale{{3, 3}}, Extremum) {
			if p.Bias < 76 {
				pulls[int(p.Bias)/8] = append(pulls[int(p.Bias)/8], (p.Frequency-line(p.Bias))/p.Sigma)
			}
		}
	}
	for part := range 10 {
		squares := 0.0
		for _, pull := range pulls[part] {
			squares += pull * pull
		}
		if rms := math.Sqrt(squares / float64(len(pulls[part]))); !(rms > 0.6 && rms < 1.5) {
			t.Errorf("from bias %d, %d points are off by %.2f of their sigma", 8*part, len(pulls[part]), rms)
		}
	}
}

func TestNoPointWhereALineHasLeftTheMap(t *testing.T) {
	line := func(x float64) float64 { return 45 - 0.14*(x-20)*(x-20) }
	for seed := range 20 {
		r := seeded(seed)
		m := mapOf(45, 60, func(x, y float64) float64 { return 0.08*r.NormFloat64() + lorentz(y-line(x), 5) })
		wantOn(t, traced(t, m, Ridge, []Scale{{1.2, 2}}, Extremum), line, 30, 2, 0.4)
	}
}

func TestABrightLineIsNotItsOwnNoise(t *testing.T) {
	flat, bent := func(float64) float64 { return 24.3 }, func(x float64) float64 { return 35 - 0.05*(x-20)*(x-20) }
	for name, c := range map[string]struct {
		line         func(float64) float64
		fwhm, ripple float64
	}{"a narrow window": {flat, 9, 0}, "a broad arc": {bent, 12, 0}, "a curved background": {bent, 6, 1}} {
		r := seeded(1)
		m := mapOf(40, 50, func(x, y float64) float64 {
			return lorentz(y-c.line(x), c.fwhm) + c.ripple*math.Sin(y/10) + 0.005*r.NormFloat64()
		})
		t.Run(name, func(t *testing.T) { wantOn(t, traced(t, m, Auto, nil, Extremum), c.line, 38, 1, 0.3) })
	}
	for _, period := range []float64{30, 50, 70, 100, 200} {
		for phase := range 6 {
			r := seeded(phase)
			m := mapOf(40, 50, func(_, y float64) float64 {
				return math.Sin(2*math.Pi*y/period+float64(phase)) + 0.01*r.NormFloat64()
			})
			if _, err := Outline(t.Context(), must(Sato(t.Context(), m, Auto, nil)), automatic); err == nil {
				t.Errorf("a ripple of period %g and phase %d alone gave a line", period, phase)
			}
		}
	}
}

func TestDashes(t *testing.T) {
	arcIn := func(steepness float64) (func(float64) float64, *Filtered) {
		r, line := seeded(1), func(x float64) float64 { return 290.4 - steepness*(x-15)*(x-15)/30 }
		m := mapOf(31, 320, func(x, y float64) float64 { return lorentz(y-line(x), 4) + 0.03*r.NormFloat64() })
		return line, must(Sato(t.Context(), m, Auto, nil))
	}
	cut := Cut{Height: 0.4, MinLength: 20, MinSNR: -1}
	line, f := arcIn(10)
	contours := must(Outline(t.Context(), f, cut))
	points, _, err := Crests(t.Context(), f, contours)
	if err != nil || contours.Missed > 0 {
		t.Fatalf("%d biases missed: %v", contours.Missed, err)
	}
	wantOn(t, points.List, line, 24, 1, 0.3)

	_, f = arcIn(36)
	if contours, err = Outline(t.Context(), f, cut); err == nil && contours.Missed > 0 {
		err = errors.New(contours.DashAdvice())
	}
	if err == nil || !strings.Contains(err.Error(), "find-peaks") {
		t.Errorf("a line that stays in dashes gave %v", err)
	}
}

func TestALongFaintLineStaysBesideAClearOne(t *testing.T) {
	r := seeded(2)
	m := mapOf(300, 200, func(_, y float64) float64 { return r.NormFloat64() + 5*lorentz(y-50, 7) + 1.3*lorentz(y-150, 7) })
	f := must(Sato(t.Context(), m, Ridge, []Scale{{3, 3}}))
	faintRows := func(minSNR float64) (rows float64) {
		for _, c := range must(Outline(t.Context(), f, Cut{Height: 0.15, MinLength: 20, MinSNR: minSNR})).List {
			if math.Abs(c.FreqMean-150) < 4 {
				rows += c.BiasMax - c.BiasMin
			} else if math.Abs(c.FreqMean-50) > 4 {
				t.Errorf("noise gave the contour %+v", c.Facts)
			}
		}
		return rows
	}
	if chosen, given := faintRows(-1), faintRows(f.DefaultMinSNR()); chosen < 200 || given >= chosen {
		t.Errorf("the faint line covers %g biases, and %g where min_snr is given", chosen, given)
	}
}

func TestOnlyABackgroundChangesTheMirroring(t *testing.T) {
	slopes := func(signal func(y float64) float64) border {
		f := must(newField(t.Context(), mapOf(20, 100, func(_, y float64) float64 { return signal(y) }), false))
		return f.columnBorder(span{0, 100}, 1e-3)
	}
	if b := slopes(func(y float64) float64 { return lorentz(y-11, 8) + lorentz(y-88, 8) }); b.before != 0 || b.after != 0 {
		t.Errorf("lines beside the borders were taken for slopes: %+v", b)
	}
	if b := slopes(func(y float64) float64 { return y }); b.before <= 0 || math.Abs(float64(b.after/b.before)-1) > 1e-4 {
		t.Errorf("a straight background has the slopes %+v", b)
	}
}

func TestFlanksGoAndWeakLinesBeyondThemStay(t *testing.T) {
	var row []float32
	for k, top := range []float32{3, 2, 4, 9, 4, 3, 1, 2} {
		row = append(row, math.Float32frombits(math.Float32bits(top)|uint32(k%2*ridgeBit)))
	}
	clearFlanks(row)
	var got []float64
	for _, v := range row {
		got = append(got, strength(v))
	}
	if want := []float64{3, 0, 0, 9, 0, 3, 0, 2}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
