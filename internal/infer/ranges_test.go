package infer

import (
	"math"
	"slices"
	"testing"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

func TestRivalsMarkAValueOrWidenItsError(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		name              string
		way               float64
		rival             rival
		marked            bool
		stderr, low, high float64
	}{
		{"a near rival", 0.15, rival{}, false, 0.05, 9.85, 10.30225},
		{"another reading", -5, rival{}, true, 0.01, 4.985, 10.03},
		{"a valley that ends", 0.9, rival{closes: true}, false, 0.3, 9.1, 10.9},
		{"a long valley that ends", 4, rival{closes: true}, true, 0.01, 9.97, 14},
		{"a valley that goes on", 0.9, rival{open: true}, true, 0.01, 9.97, inf},
	} {
		e := Estimate{Quantity: physics.Quantity{Value: 10}, Stderr: 0.01, Size: 10}
		e.meet(c.way, c.rival)
		e.judge()
		low, high := e.Range()
		if e.Undetermined != c.marked || math.Abs(e.Stderr-c.stderr) > 1e-12 || math.Abs(low-c.low) > 1e-12 ||
			high != c.high && math.Abs(high-c.high) > 1e-12 {
			t.Errorf("%s gives %+v, from %g to %g", c.name, e, low, high)
		}
	}
}

func TestReversingEveryFluxIsNoRival(t *testing.T) {
	model, _ := physics.Lookup("transmon")
	tie := physics.Tie{Controls: []string{"z1", "z2"}, Scans: [][]physics.Ramp{{{Slope: 1}, {}}}, Linear: true}
	given := map[string]Given{}
	for name, value := range map[string]float64{"EJ": 20, "EC": 0.2, "flux": 0.1, "flux_per_z1": 0.7,
		"flux_per_z2": -0.02} {
		given[name] = Given{Value: &value}
	}
	s := NewSetup(physics.Circuit{Model: model, Tie: &tie}, given)
	if got := s.Aligned(map[string]float64{"flux": -0.1, "flux_per_z1": -0.7, "flux_per_z2": 0.02}); !slices.Equal(got,
		s.Values) {
		t.Errorf("all signs reversed give %v, not %v", got, s.Values)
	}
	if got := s.Aligned(map[string]float64{"flux_per_z2": 0.02}); got[s.Circuit.Index("flux_per_z2")] != 0.02 {
		t.Errorf("one sign reversed gives %v", got)
	}
}

func TestASweepOfPowerIsNoBias(t *testing.T) {
	for _, c := range []struct {
		model, name, unit string
		doubted           bool
	}{
		{"transmon", "drive", "dBm", true}, {"transmon", "fridge", "mK", true}, {"transmon", "readout_power", "", true},
		{"transmon", "power supply", "V", false}, {"transmon", "coil", "mA", false}, {"transmon", "flux", "", false},
		{"crossing", "pump", "dBm", false},
	} {
		model, _ := physics.Lookup(c.model)
		scan := spectrum.Points{BiasName: c.name, BiasUnit: c.unit, List: []spectrum.Point{{Bias: 1}, {Bias: 2}}}
		doubts := NewExperiment(Setup{Circuit: physics.Circuit{Model: model}}, []spectrum.Points{scan}).sweepDoubts()
		if (doubts != nil) != c.doubted || c.doubted && !doubts[0].Grave {
			t.Errorf("%+v gives %v", c, doubts)
		}
	}
}

// crossingFit fits the branches of a crossing with g = 10 MHz, each at the biases that are kept.
func crossingFit(t *testing.T, kept func(upper bool, bias float64) bool) *Solution {
	var points []spectrum.Point
	for i := range 41 {
		x := float64(i)/20 - 1
		half := 0.04 * x
		for line, sign := range map[string]float64{"0->1": -1, "0->2": 1} {
			if kept(sign > 0, x) {
				frequency := 5 + half + sign*math.Hypot(half, 0.01) + 2e-5*math.Sin(float64(i*i)+sign)
				points = append(points, spectrum.Point{Line: line, Bias: x, Frequency: frequency, Sigma: 2e-5})
			}
		}
	}
	given := map[string]Given{}
	for name, value := range map[string]float64{"g": 0.011, "f_cross": 5, "slope_a": 0.08, "bias_cross": 0.01} {
		given[name] = Given{Value: &value}
	}
	model, _ := physics.Lookup("crossing")
	s, err := Fit(t.Context(), *NewExperiment(NewSetup(physics.Circuit{Model: model}, given),
		[]spectrum.Points{{List: points}}), FitOptions{Vouched: true})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestAGapThatNoBiasShowsIsMarked(t *testing.T) {
	for tails, kept := range map[bool]func(bool, float64) bool{
		false: func(bool, float64) bool { return true },
		true:  func(upper bool, x float64) bool { return upper && x < -0.3 || !upper && x > 0.3 },
	} {
		s := crossingFit(t, kept)
		g, doubted := s.Estimates()[s.Circuit.Index("g")], false
		for _, d := range s.Doubts {
			doubted = doubted || d.Code == codeUnseenGap
		}
		if g.Undetermined != tails || doubted != tails || !tails && math.Abs(g.Value-0.01) > 1e-4 {
			t.Errorf("with tails alone %v, g is %+v and the doubts are %v", tails, g, s.Doubts)
		}
	}
}
