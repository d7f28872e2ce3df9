package physics

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/linalg"
)

var paperCircuit = map[string]float64{"EJ": 278, "EC": 2.88, "alpha": 0.66, "beta": 1.62, "Lr": 5, "Cr": 175}

func span(from, to float64, count int) []float64 {
	return floats.Span(make([]float64, count), from, to)
}

// storedLoop is a loop of junctions written straight from its equations, with none of the solver's devices.
type storedLoop struct {
	reach               []int
	capacitance, energy []float64 // of the junctions with a charge of their own
	shared, closing     float64   // the last junction's capacitance and energy
	ec, el              float64
}

// embedded returns a Hermitian matrix A + iB on the lattice as the real [A −B; B A], which has each level twice.
func (s storedLoop) embedded(element func(to, from []int) complex128) *linalg.Matrix {
	sites := [][]int{nil}
	for _, reach := range s.reach {
		var longer [][]int
		for _, site := range sites {
			for q := -reach; q <= reach; q++ {
				longer = append(longer, append(slices.Clip(site), q))
			}
		}
		sites = longer
	}
	n := len(sites)
	m := linalg.New(2*n, 2*n)
	for i, to := range sites {
		for j, from := range sites {
			z := element(to, from)
			m.Set(i, j, real(z))
			m.Set(n+i, n+j, real(z))
			m.Set(n+i, j, imag(z))
			m.Set(i, n+j, -imag(z))
		}
	}
	return m
}

func (s storedLoop) hamiltonian(t *testing.T, flux float64) *linalg.Matrix {
	n := len(s.reach)
	var inverse mat.Dense
	mass := mat.NewDense(n, n, slices.Repeat([]float64{s.shared}, n*n))
	mass.Add(mass, mat.NewDiagDense(n, s.capacitance))
	if err := inverse.Inverse(mass); err != nil {
		t.Fatal(err)
	}
	return s.embedded(func(to, from []int) (z complex128) {
		moved, sum := 0, 0
		for k := range n {
			moved, sum = moved+(to[k]-from[k])*(to[k]-from[k]), sum+to[k]-from[k]
		}
		for k := range n {
			if moved == 1 && to[k] != from[k] {
				z -= complex(s.energy[k]/2, 0)
			}
			for l := 0; moved == 0 && l < n; l++ {
				z += complex(4*s.ec*inverse.At(k, l)*float64(to[k]*to[l]), 0)
			}
		}
		if moved == n && sum*sum == n*n {
			z -= cmplx.Rect(s.closing/2, 2*math.Pi*flux*float64(sum/n))
		}
		if d := float64(from[0] - to[0]); moved == 0 {
			z += complex(s.el*math.Pi*math.Pi/6, 0)
		} else if slices.Equal(to[1:], from[1:]) {
			z += complex(s.el*math.Cos(math.Pi*d)/(d*d), 0)
		}
		return z
	})
}

func (s storedLoop) phase() *linalg.Matrix {
	return s.embedded(func(to, from []int) complex128 {
		if d := float64(from[0] - to[0]); d != 0 && slices.Equal(to[1:], from[1:]) {
			return complex(0, math.Cos(math.Pi*d)/d)
		}
		return 0
	})
}

// levels returns the lowest energies above the ground state, with a resonator if t has one.
func (s storedLoop) levels(t *testing.T, flux, fr float64, truncation Truncation, count int) []float64 {
	t.Helper()
	var eigen linalg.Eigen
	kept := 2 * max(truncation.QubitLevels, count)
	if truncation.Fock > 1 {
		kept = 2 * truncation.QubitLevels
	}
	err := eigen.Solve(s.hamiltonian(t, flux), kept, truncation.Fock > 1)
	if err == nil && truncation.Fock > 1 {
		phase := new(linalg.Matrix).MulT(&eigen.Vectors, new(linalg.Matrix).Mul(s.phase(), &eigen.Vectors))
		h := linalg.New(kept*truncation.Fock, kept*truncation.Fock)
		for a := range h.Rows {
			h.Set(a, a, eigen.Values[a%kept]+fr*float64(a/kept))
			for b := range h.Cols {
				if m, n := a/kept, b/kept; (m-n)*(m-n) == 1 {
					h.Set(a, b, math.Sqrt(s.el*fr/2*float64(max(m, n)))*phase.At(a%kept, b%kept))
				}
			}
		}
		err = eigen.Solve(h, 2*count, false)
	}
	if err != nil {
		t.Fatal(err)
	}
	levels := make([]float64, count)
	for k := range levels {
		levels[k] = eigen.Values[2*k] - eigen.Values[0]
	}
	return levels
}

// compareWithStored checks some of a sweep's fluxes, so that most are not the anchors.
func compareWithStored(t *testing.T, solver *Solver, params map[string]float64, fluxes []float64, every, count int) {
	t.Helper()
	p, truncation := params, solver.truncation
	loop, fr := storedLoop{reach: truncation.Charge, ec: p["EC"]}, 0.0
	if len(loop.reach) == 3 {
		loop.capacitance, loop.shared, loop.closing = []float64{p["beta"], p["alpha"], 1}, p["b"], p["b"]*p["EJ"]
		loop.energy = []float64{p["beta"] * p["EJ"], p["alpha"] * p["EJ"], p["EJ"]}
		loop.el, fr = 163.4615128/p["Lr"], 1e-9/(2*math.Pi*math.Sqrt(p["Lr"]*1e-9*p["Cr"]*1e-15))
	} else {
		loop.capacitance, loop.shared, loop.closing = []float64{1 + p["cg"], 1 + p["cg"]}, p["alpha"], p["alpha"]*p["EJ"]
		loop.energy = []float64{p["EJ"], p["EJ"]}
	}
	_, values := setup(t, solver.def.Name(), params)
	got, err := solver.Levels(t.Context(), values, fluxes, count)
	if err != nil {
		t.Fatalf("%v (%s): %v", params, truncation, err)
	}
	for i := 0; i < len(fluxes); i += every {
		if worst := worstDifference(got[i], loop.levels(t, fluxes[i], fr, truncation, count)); !(worst < 1e-6) {
			t.Errorf("%v (%s) at flux %v is off by %.3g kHz", params, truncation, fluxes[i], worst*1e6)
		}
	}
}

func TestRandomLoopsAgreeWithADenseSolve(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	between := func(low, high float64) float64 { return low * math.Pow(high/low, rng.Float64()) }
	for trial := range 24 {
		model := "three-junction"
		params := map[string]float64{"EJ": between(1, 300), "EC": between(1, 8), "alpha": between(0.4, 1.3), "cg": between(0.01, 1)}
		truncation := Truncation{Charge: []int{4 + rng.IntN(4), 5 + rng.IntN(3)}}
		if trial%2 == 0 {
			model, params["beta"], params["b"] = "four-junction", between(0.8, 3), between(0.8, 1.3)
			params["Lr"], params["Cr"] = between(2, 30), between(50, 400)
			truncation = Truncation{Charge: []int{2 + rng.IntN(2), 2, 1 + rng.IntN(3)}, QubitLevels: 2 + rng.IntN(15), Fock: 3 + rng.IntN(16)}
		}
		circuit, _ := setup(t, model, params)
		from := 2*rng.Float64() - 1
		compareWithStored(t, solverFor(t, circuit, truncation), params, span(from, from+between(0.01, 1), 40), 17, 6)
	}
}

// A small inductance couples strongly, which makes the lines sensitive to small errors in the states.
func TestStrongCouplingIsAsExactBetweenAnchors(t *testing.T) {
	for _, c := range []struct {
		params map[string]float64
		levels int
		from   float64
	}{
		{map[string]float64{"EJ": 305, "EC": 0.7, "alpha": 1.14, "beta": 2.12, "Lr": 0.65, "Cr": 115}, 28, 0.497},
		{map[string]float64{"EJ": 43, "EC": 0.58, "alpha": 1, "beta": 2.26, "Lr": 3.1, "Cr": 56}, 9, 0.455},
	} {
		circuit, values := setup(t, "four-junction", c.params)
		truncation, fluxes := Truncation{Charge: []int{4}, QubitLevels: c.levels, Fock: 8}, span(c.from, 0.5, 21)
		lines := parseLines(t, "0->1", "0->9")
		swept := frequencies(t, solverFor(t, circuit, truncation), values, Probes(lines, fluxes))
		for i := 3; i < len(fluxes); i += 5 {
			alone := frequencies(t, solverFor(t, circuit, truncation), values, Probes(lines, fluxes[i:i+1]))
			if worst := worstDifference(alone, []float64{swept[i], swept[len(fluxes)+i]}); !(worst < 1e-6) {
				t.Errorf("%v at flux %v is off by %.3g kHz", c.params, fluxes[i], worst*1e6)
			}
		}
	}
}

// One solver serves all the circuits in turn, so each starts from states of other symmetries.
func TestDegenerateLevelsAreAllFound(t *testing.T) {
	for model, truncation := range map[string]Truncation{
		"three-junction": {Charge: []int{6}},
		"four-junction":  {Charge: []int{2, 3, 3}, QubitLevels: 12, Fock: 1},
	} {
		circuit, _ := setup(t, model, nil)
		solver := solverFor(t, circuit, truncation)
		for _, ej := range []float64{100, 1e-9, 8, 0.01} {
			equal := map[string]float64{"EJ": ej, "EC": 2, "alpha": 1, "beta": 1, "b": 1, "Lr": 1e12, "Cr": 1}
			compareWithStored(t, solver, equal, span(0, 0.5, 9), 4, 12)
		}
	}
}

func TestDerivativesOnAReducedBasis(t *testing.T) {
	params := map[string]float64{"EJ": 60, "EC": 3, "alpha": 0.7, "beta": 1.5, "b": 1.1, "Lr": 10, "Cr": 100, "cg": 0.1, "bias_zero": 0.01}
	probes := Probes(parseLines(t, "0->1", "1->3"), append(span(0.46, 0.49, 12), 0.2, 0.53))
	for _, truncation := range []Truncation{{Charge: []int{4, 3, 3}, QubitLevels: 2, Fock: 5}, {Charge: []int{4, 3, 3}, QubitLevels: 18, Fock: 12}} {
		circuit, values := setup(t, "four-junction", params)
		checkDerivatives(t, circuit, values, truncation, probes, 5e-4)
	}
	circuit, values := setup(t, "three-junction", params)
	checkDerivatives(t, circuit, values, Truncation{Charge: []int{9}}, probes, 5e-5)
}

func TestLatticeResultsDoNotDependOnTheCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var results [][]float64
	for _, cores := range []int{1, 2, 5} {
		runtime.GOMAXPROCS(cores)
		circuit, values := setup(t, "four-junction", paperCircuit)
		solver := solverFor(t, circuit, Truncation{Charge: []int{5, 4, 5}, QubitLevels: 16, Fock: 14})
		var all []float64
		for range 2 {
			got, jacobian, err := solver.Derivatives(t.Context(), values, Probes(parseLines(t, "0->1"), span(0.47, 0.5, 15)), []int{0, 3})
			if err != nil {
				t.Fatal(err)
			}
			all = slices.Concat(all, got, jacobian.RawMatrix().Data)
			values[0] *= 1.02
		}
		if results = append(results, all); !slices.Equal(all, results[0]) {
			t.Errorf("%d cores give other bytes than one", cores)
		}
	}
}

// fuse is a context that ends after a number of looks at it.
type fuse struct {
	context.Context
	looks int
}

func (f *fuse) Err() error {
	if f.looks--; f.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestACancelledSolveGivesNoNumbersAndSpoilsNothing(t *testing.T) {
	circuit, values := setup(t, "four-junction", paperCircuit)
	truncation := Truncation{Charge: []int{4, 3, 3}, QubitLevels: 14, Fock: 15}
	probes := Probes(parseLines(t, "0->1"), span(0.48, 0.5, 6))
	want, solver := frequencies(t, solverFor(t, circuit, truncation), values, probes), solverFor(t, circuit, truncation)
	solver.OneCore = true
	for looks := 0; ; looks += 1 + looks/12 {
		got, _, err := solver.Derivatives(&fuse{t.Context(), looks}, values, probes, []int{0})
		if err == nil && worstDifference(got, want) < 1e-6 && looks > 50 {
			return
		}
		if got != nil || !errors.Is(err, context.Canceled) {
			t.Fatalf("after %d looks: %v, %v", looks, got, err)
		}
	}
}

func TestAnUnconvergedSolveGivesNoNumbers(t *testing.T) {
	circuit, values := setup(t, "four-junction", paperCircuit)
	values[fourCr] *= 1e-15 // in farads, which puts the photons too far above the qubit's levels to tell those apart
	solver := solverFor(t, circuit, Truncation{Charge: []int{3}, QubitLevels: 25, Fock: 15})
	if got, err := solver.Levels(t.Context(), values, []float64{0.5}, 4); got != nil || !errors.Is(err, linalg.ErrNoConvergence) {
		t.Errorf("gave %v, %v", got, err)
	}
}

func TestHopelessValuesAreRefusedWithoutSolving(t *testing.T) {
	for model, params := range map[string]map[string]float64{
		"four-junction": {"EJ": 27800, "EC": 2.88, "alpha": 0.66, "beta": 1.62, "Lr": 5, "Cr": 175},
		"fluxonium":     {"EJ": 30, "EC": 1, "EL": 1e-4},
		"transmon":      {"EJ": 20e9, "EC": 0.2},
	} {
		circuit, values := setup(t, model, params)
		// Any solve would end with the context's error instead.
		_, err := circuit.ChooseTruncation(&fuse{t.Context(), 0}, values, Probes(parseLines(t, "0->1"), []float64{0.5}), Truncation{}, 1e-5)
		if err == nil || !strings.Contains(err.Error(), "sizes and units") {
			t.Errorf("%s gave %v", model, err)
		}
	}
}

func TestLargeTruncationsAreRefused(t *testing.T) {
	circuit, _ := setup(t, "four-junction", paperCircuit)
	for _, truncation := range []Truncation{
		{Charge: []int{27}, QubitLevels: 5, Fock: 5},
		{Charge: []int{math.MaxInt}, QubitLevels: 5, Fock: 5},
		{Charge: []int{20}, QubitLevels: 200, Fock: 5},
		{Charge: []int{5}, QubitLevels: 200, Fock: 200},
	} {
		if _, err := circuit.NewSolver(truncation); err == nil || !strings.Contains(err.Error(), "limit") {
			t.Errorf("%s gave %v", truncation, err)
		}
	}
}

func TestChosenLatticeMeetsItsTolerance(t *testing.T) {
	circuit, values := setup(t, "four-junction", map[string]float64{"EJ": 30, "EC": 5, "alpha": 0.7, "beta": 2.5, "Lr": 40, "Cr": 30})
	probes := Probes(parseLines(t, "0->1", "0->2"), []float64{0.5})
	chosen, err := circuit.ChooseTruncation(t.Context(), values, probes, Truncation{}, 1e-4)
	if err != nil {
		t.Fatal(err)
	}
	if miss, err := circuit.TruncationError(t.Context(), values, probes, chosen); err != nil || !(miss < 1e-4) {
		t.Errorf("%s is off by %.3g kHz (%v)", chosen, miss*1e6, err)
	}
}

// From 9 to 19 qubit levels the lines hardly move, though they are megahertz off.
func TestTruncationErrorSeesPastAPlateau(t *testing.T) {
	circuit, values := setup(t, "four-junction", paperCircuit)
	probes := Probes(parseLines(t, "0->1", "0->2", "1->3"), []float64{0.498, 0.5})
	few, many := Truncation{Charge: []int{6}, QubitLevels: 9, Fock: 12}, Truncation{Charge: []int{6}, QubitLevels: 60, Fock: 12}
	want := worstDifference(frequencies(t, solverFor(t, circuit, few), values, probes), frequencies(t, solverFor(t, circuit, many), values, probes))
	got, err := circuit.newCheck(values, probes, 2).errorAlong(t.Context(), few, []Axis{{Key: keyQubitLevels}})
	if err != nil || math.Abs(got/want-1) > 0.1 {
		t.Errorf("found %.3g MHz of %.3g (%v)", got*1e3, want*1e3, err)
	}
}

func TestJunctionsHaveTheirCurrentAndCapacitance(t *testing.T) {
	circuit, values := setup(t, "four-junction", paperCircuit)
	// 1 nA is 0.49668 GHz of Josephson energy, and 1 fF is 19.370 GHz of charging energy.
	want := map[string]float64{"Ic_a": 278 / 0.49668, "Ic_alpha": 0.66 * 278 / 0.49668, "C_b": 19.370 / 2.88, "C_beta": 1.62 * 19.370 / 2.88, "fr": 5.3804}
	for _, quantity := range circuit.Derived(values, 0.5) {
		if value, ok := want[quantity.Name]; ok && math.Abs(quantity.Value/value-1) < 1e-4 {
			delete(want, quantity.Name)
		}
	}
	if len(want) > 0 {
		t.Errorf("wrong or missing: %v", want)
	}
}

func BenchmarkFourJunction(b *testing.B) {
	circuit, values := setup(b, "four-junction", paperCircuit)
	truncation := Truncation{Charge: []int{9, 6, 7}, QubitLevels: 25, Fock: 15}
	for _, to := range []float64{0.51, 1} {
		probes := Probes(parseLines(b, "0->1", "0->2", "1->3"), span(0.5, to, 31))
		b.Run(fmt.Sprint("sweep to ", to), func(b *testing.B) {
			for b.Loop() {
				frequencies(b, solverFor(b, circuit, truncation), values, probes)
			}
		})
	}
	b.Run("step of a fit", func(b *testing.B) {
		solver, probes := solverFor(b, circuit, truncation), Probes(parseLines(b, "0->1", "0->2", "1->3"), span(0.5, 0.51, 31))
		for step := 0.01; b.Loop(); step = -step {
			values[fourAlpha] += step
			if _, _, err := solver.Derivatives(b.Context(), values, probes, []int{0, 1, 2, 3, 4, 5}); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func TestQubitLevelsAreChosenOnACoarseLattice(t *testing.T) {
	circuit, values := setup(t, "four-junction", paperCircuit)
	probes := Probes(parseLines(t, "0->1", "0->2"), []float64{0.5})
	chosen, err := circuit.ChooseTruncation(t.Context(), values, probes, Truncation{Charge: []int{6}, Fock: 12}, 1e-5)
	if err != nil || chosen.QubitLevels < 23 {
		t.Errorf("chose %s (%v)", chosen, err)
	}
}

func TestLentStatesAndAToleranceKeepTheLines(t *testing.T) {
	circuit, values := setup(t, "four-junction", paperCircuit)
	probes := Probes(parseLines(t, "0->1", "0->2", "1->3"), span(0.48, 0.5, 5))
	own := Truncation{Charge: []int{5, 4, 5}, QubitLevels: 12, Fock: 8}
	want := frequencies(t, solverFor(t, circuit, own), values, probes)
	for _, other := range []Truncation{
		{Charge: []int{3, 5, 4}, QubitLevels: 6, Fock: 8},
		{Charge: []int{6, 5, 5}, QubitLevels: 25, Fock: 8},
	} {
		lender := solverFor(t, circuit, other)
		frequencies(t, lender, values, probes)
		for _, tolerance := range []float64{0, 1e-3} {
			solver := solverFor(t, circuit, own)
			solver.Tolerance = tolerance
			solver.StartFrom(lender)
			if miss := worstDifference(frequencies(t, solver, values, probes), want); miss > max(1e-6, tolerance/10) {
				t.Errorf("from (%s), within %g: the lines move by %g GHz", other, tolerance, miss)
			}
		}
	}
}
