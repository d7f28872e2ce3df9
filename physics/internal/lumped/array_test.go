package lumped

import (
	"math"
	"math/rand/v2"
	"testing"
)

// snail closes an array by a small junction, across a shunt. An EC of zero leaves the array without capacitances.
func snail(count int, ej, ec, small, shunt, flux float64, off func() float64) *sketch {
	s := new(sketch)
	for node := range count {
		if s.add(Junction, node, node+1, ej*off()); ec > 0 {
			s.add(Capacitor, node, node+1, ec*off())
		}
	}
	return s.add(Capacitor, 0, count, shunt).add(Junction, count, 0, small).flux(flux)
}

func exactly() float64 { return 1 }

func TestArraysAgreeWithTheirPeriodicModes(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	between := func(low, high float64) float64 { return low * math.Pow(high/low, random.Float64()) }
	off := func() float64 { return 1 + 0.04*random.NormFloat64() }
	taken := map[bool]int{}
	for trial := range 40 {
		ej, flux, count := between(20, 150), []float64{0, 0.5, random.Float64()}[trial%3], 2+random.IntN(6)
		s := snail(2+trial%8/7, ej, ej/between(12, 90), ej*between(0.05, 0.6), between(0.1, 3), flux, off)
		got, solver := s.solved(t, count, 1e-5)
		if taken[solver.sizes.Arrays]++; !solver.sizes.Arrays {
			continue
		}
		periodic, err := s.ChooseAs(t.Context(), []Demand{{s.values, count}}, 1e-6, false)
		if err != nil {
			t.Fatal(err)
		}
		if want, _ := s.solvedAt(t, count, periodic); !(worst(got, want) < 1e-5) {
			t.Errorf("trial %d: got %.6f, want %.6f", trial, got, want)
		}
	}
	if taken[true] < 10 || taken[false] < 10 {
		t.Errorf("the trials are all of a kind: %v", taken)
	}
}

// Equal junctions share the phase evenly. In terms of one junction's phase, the small junction is then a harmonic.
func TestABareArrayIsOneMode(t *testing.T) {
	for _, count := range []int{2, 3, 9} {
		for _, flux := range []float64{0, 0.37, 0.5, -3.2} {
			n := float64(count)
			lone := new(sketch).add(Junction, 0, 1, n*60).add(Capacitor, 0, 1, 0.4/(n*n)).add(Junction, 1, 0, 14)
			lone.Elements[2].Harmonic = count
			want, _ := lone.flux(flux/n).solved(t, 6, 1e-7)
			got, solver := snail(count, 60, 0, 14, 0.4, flux, exactly).solved(t, 6, 1e-7)
			if !(worst(got, want) < 1e-6) || len(solver.bases) != 1 {
				t.Errorf("%d junctions at %g: got %.6f, want %.6f", count, flux, got, want)
			}
		}
	}
}
