package lumped

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/linalg"
)

// A sketch is a circuit with its values, which are given as energies.
type sketch struct {
	Circuit
	values []float64
}

func (s *sketch) add(kind Kind, a, b int, energy float64) *sketch {
	if kind == Capacitor || kind == Inductor {
		energy = 1 / energy
	}
	s.Elements, s.values = append(s.Elements, Element{Kind: kind, A: a, B: b}), append(s.values, energy)
	if kind == Junction {
		s.Elements[len(s.Elements)-1].Harmonic = 1
	}
	s.Nodes = max(s.Nodes, b+1)
	if kind != Flux {
		s.Nodes = max(s.Nodes, a+1)
	}
	return s
}

func (s *sketch) junction(a, b int, ej, ec float64) *sketch {
	return s.add(Capacitor, a, b, ec).add(Junction, a, b, ej)
}

// flux threads the last element.
func (s *sketch) flux(quanta float64) *sketch { return s.add(Flux, len(s.Elements)-1, 0, quanta) }

// solved returns the lowest levels above the ground state, at the sizes that Choose finds.
func (s *sketch) solved(t testing.TB, count int, tolerance float64) ([]float64, *Solver) {
	t.Helper()
	sizes, err := s.Choose(t.Context(), []Demand{{s.values, count}}, tolerance)
	if err != nil {
		t.Fatal(err)
	}
	return s.solvedAt(t, count, sizes)
}

func (s *sketch) solvedAt(t testing.TB, count int, sizes Sizes) ([]float64, *Solver) {
	t.Helper()
	solver := s.NewSolver()
	if err := solver.Prepare(s.values, sizes); err != nil {
		t.Fatal(err)
	}
	energies, err := solver.Solve(t.Context(), count, true)
	if err != nil {
		t.Fatal(err)
	}
	return aboveGround(energies), solver
}

func aboveGround(energies []float64) (above []float64) {
	for _, energy := range energies {
		above = append(above, energy-energies[0])
	}
	return above
}

func worst(a, b []float64) (miss float64) {
	for i := range a {
		miss = max(miss, math.Abs(a[i]-b[i]))
	}
	return miss
}

func zeroPi(el, flux float64, off func() float64) *sketch {
	s := new(sketch).junction(0, 1, 6*off(), 2.2*off()).flux(flux).junction(2, 3, 6*off(), 2.2*off())
	return s.add(Inductor, 1, 2, el*off()).add(Inductor, 3, 0, el*off()).add(Capacitor, 0, 2, 0.2*off()).
		add(Capacitor, 1, 3, 0.2*off())
}

// symmetric returns a circuit of equal parts, each of which is off by some disorder.
func symmetric(random *rand.Rand, kind int, disorder float64) *sketch {
	off := func() float64 { return 1 + disorder*random.NormFloat64() }
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	flux, s := []float64{0, 0.5, between(0, 1)}[random.IntN(3)], new(sketch)
	ej, ec, el, coupling := between(3, 9), between(0.5, 1.5), between(0.3, 1), between(3, 40)
	switch kind {
	case 0:
		return zeroPi(el/2+0.15, flux, off)
	case 1: // a ring of fluxoniums
		for node := 1; node <= 3; node++ {
			s.junction(0, node, ej*off(), ec*off()).add(Inductor, 0, node, el*off()).flux(flux)
			s.add(Capacitor, node, node%3+1, coupling*off())
		}
	case 2: // two transmons on a slow resonator, with offset charges
		for node := 1; node <= 2; node++ {
			s.junction(0, node, 2*ej*off(), ec/2*off()).add(Capacitor, node, 3, coupling*off()).
				add(Charge, node, 0, flux)
		}
		s.add(Inductor, 0, 3, 4*el).add(Capacitor, 0, 3, 0.1)
	default: // a ring of junctions
		for node := range 4 {
			s.junction(node, (node+1)%4, 2*ej*off(), ec*off())
		}
		s.flux(flux)
	}
	return s
}

func TestNoLevelOfASymmetricCircuitIsMissed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 36 {
		s := symmetric(random, trial%4, []float64{0, 1e-5, 0.01}[trial/4%3])
		sizes := Sizes{Levels: [][]int{{7, 12, 6}, {8, 8, 8}, {5, 5, 9}, {8, 8, 8}}[trial%4], Decay: 8}
		_, solver := s.solvedAt(t, 1, sizes)
		var dense linalg.Hermitian
		if err := dense.Solve(solver.hamiltonian.dense(new(linalg.Complex), sizes.Levels), 16, false); err != nil {
			t.Fatal(err)
		}
		for _, count := range []int{2 + random.IntN(3), 5 + random.IntN(3), 8 + random.IntN(9)} {
			if got, _ := s.solvedAt(t, count, sizes); !(worst(got, aboveGround(dense.Values)) < 1e-5) {
				t.Errorf("trial %d: got %.5f, want %.5f", trial, got, aboveGround(dense.Values[:count]))
			}
		}
	}
}

// weaklyCoupled returns a circuit of parts that hardly couple, with sizes at which those are worth solving first.
func weaklyCoupled(random *rand.Rand, kind int) (*sketch, []int) {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	flux, s := []float64{0, 0.5, between(0, 1)}[random.IntN(3)], new(sketch)
	fluxQubit := func(a, b int) {
		ej, ec := between(6, 12), between(0.5, 1)
		s.junction(0, a, ej, ec).junction(0, b, ej, ec).junction(a, b, 0.6*ej, ec).flux(flux)
	}
	switch kind {
	case 0:
		disorder := []float64{0, 1e-5, 0.01}[random.IntN(3)]
		off := func() float64 { return 1 + disorder*random.NormFloat64() }
		return zeroPi(between(0.3, 0.6), flux, off), []int{9, 18, 4}
	case 1: // a flux qubit with an offset charge, and a resonator among its levels
		fluxQubit(1, 2)
		s.add(Inductor, 0, 3, between(2, 20)).add(Capacitor, 0, 3, 0.1).add(Capacitor, 1, 3, between(5, 50))
		return s.add(Charge, 1, 0, 0.2), []int{9, 9, 4}
	}
	fluxQubit(1, 2)
	fluxQubit(3, 4)
	return s.add(Capacitor, 2, 3, between(15, 100)), []int{6, 5, 5, 4}
}

func TestNoLevelOfWeaklyCoupledPartsIsMissed(t *testing.T) {
	random, contracted := rand.New(rand.NewPCG(3, 4)), [3]int{}
	for trial := range 18 {
		s, levels := weaklyCoupled(random, trial%3)
		sizes := Sizes{Levels: levels, Decay: 8}
		_, solver := s.solvedAt(t, 1, sizes)
		var dense linalg.Hermitian
		if err := dense.Solve(solver.hamiltonian.dense(new(linalg.Complex), levels), 16, false); err != nil {
			t.Fatal(err)
		}
		for _, count := range []int{2 + random.IntN(3), 5 + random.IntN(3), 8 + random.IntN(9)} {
			solver.contracted.terms = nil
			got, err := solver.Solve(t.Context(), count, false)
			if err != nil || !(worst(got, dense.Values) < 2e-6) {
				t.Errorf("trial %d: got %.6f, %v; want %.6f", trial, got, err, dense.Values[:count])
			}
			if solver.contracted.terms != nil {
				contracted[trial%3]++
			}
		}
	}
	if slices.Min(contracted[:]) < 6 {
		t.Errorf("of 18 solves of each kind, only %v started from the parts", contracted)
	}
}

// One mode of a symmetric 0-π circuit is a plain oscillator. Its multiples are levels that nothing couples to.
func TestTheChosenSizesHoldEveryLevel(t *testing.T) {
	const el, count = 0.4, 7
	var demands []Demand
	for _, flux := range []float64{0.5, 0.47, 0.44, 0.1} { // only the first three are solved
		demands = append(demands, Demand{zeroPi(el, flux, func() float64 { return 1 }).values, count})
	}
	s := zeroPi(el, 0.1, func() float64 { return 1 })
	sizes, err := s.Choose(t.Context(), demands, 1e-5)
	if err != nil {
		t.Fatal(err)
	}
	for _, count := range []int{5, count} {
		levels, _ := s.solvedAt(t, count, sizes)
		for multiple := math.Sqrt(8 * el * 0.2); multiple < levels[count-1]; multiple += math.Sqrt(8 * el * 0.2) {
			if !slices.ContainsFunc(levels, func(level float64) bool { return math.Abs(level-multiple) < 1e-5 }) {
				t.Errorf("%.5f is not among %.5f, at %v", multiple, levels, sizes)
			}
		}
	}
}

// The levels of a linear network are sums of the frequencies that its two matrices give.
func TestALinearNetworkHasItsNormalModes(t *testing.T) {
	s := new(sketch).add(Inductor, 0, 1, 20).add(Inductor, 1, 2, 7).add(Inductor, 0, 2, 11)
	s.add(Capacitor, 0, 1, 0.2).add(Capacitor, 0, 2, 0.5).add(Capacitor, 1, 2, 2)
	var motion mat.Dense
	if err := motion.Solve(mat.NewDense(2, 2, []float64{5.5, -0.5, -0.5, 2.5}),
		mat.NewDense(2, 2, []float64{27, -7, -7, 18})); err != nil {
		t.Fatal(err)
	}
	mean := mat.Trace(&motion) / 2
	split := math.Sqrt(mean*mean - mat.Det(&motion))
	slow, fast := math.Sqrt(8*(mean-split)), math.Sqrt(8*(mean+split))
	if got, _ := s.solved(t, 5, 1e-7); !(worst(got, []float64{0, slow, fast, 2 * slow, slow + fast}) < 1e-6) {
		t.Errorf("got %v for the modes %v and %v", got, slow, fast)
	}
}

func TestAbsurdValuesEndSoon(t *testing.T) {
	usual := new(sketch).junction(0, 1, 4, 1).junction(1, 2, 5, 1).add(Inductor, 0, 2, 1).flux(0.3)
	lone := new(sketch).junction(0, 1, 4, 1).add(Inductor, 0, 1, 1)
	for _, s := range []*sketch{lone, usual} {
		for i := range s.values {
			for _, absurd := range []float64{1e-300, 1e-30, 1e30, 1e300} {
				values := slices.Clone(s.values)
				values[i] = absurd
				// A hang or a panic is the failure.
				_ = s.NewSolver().Prepare(values, Sizes{Levels: []int{4, 4}[:s.Nodes-1], Decay: 5})
			}
		}
	}
	lone.values[0] = 1e300
	if _, err := lone.Choose(t.Context(), []Demand{{lone.values, 2}}, 1e-5); !errors.Is(err, errWideMode) {
		t.Errorf("an EC of 1e-300 gives %v", err)
	}
}

func TestChoosingHeedsItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	s := zeroPi(0.4, 0.1, func() float64 { return 1 })
	if _, err := s.Choose(ctx, []Demand{{s.values, 7}}, 1e-5); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
