package physics

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"fluxtrace/internal/linalg"
)

const (
	// Up to denseCharges states, it is quickest to store the qubit's Hamiltonian.
	denseCharges = 150
	// chargeTolerance is the error, in GHz, at which an iteration on a lattice stops.
	chargeTolerance = 1e-11
	// maxComplexDressed bounds the time of a dense solve with the resonator to some seconds.
	maxComplexDressed = 1500
)

// chargeStates are the levels of a chargeForm at one site, with or without a resonator.
type chargeStates struct {
	basis   *chargeBasis
	weights []float64 // as chargeEngine.weights gives them

	qubitEnergies []float64
	qubit         *linalg.Complex // the qubit's states, on the basis
	energies      []float64
	// fock is zero without a resonator. Otherwise the levels' vectors are in dressed, with the qubit's state i and n
	// photons in row n·len(qubitEnergies) + i, and the coupling is g (exchange·a + exchange†·a†).
	fock     int
	exchange linalg.Complex

	dense, dressed    linalg.Hermitian
	davidson          linalg.Davidson
	h, image, photons linalg.Complex
}

// solveFor finds the lowest levels, as far as some that are named.
func (w *chargeStates) solveFor(ctx context.Context, t Truncation, levels []Level, coupled, vectors bool) error {
	count, named := 1, false
	for _, level := range levels {
		count, named = max(count, level.Index+1), named || level.Bare
	}
	if w.fock = 0; !coupled {
		err := w.solveQubit(ctx, count, vectors)
		w.energies = w.qubitEnergies
		return err
	}
	size := t.keptLevels() * t.Fock
	if size > maxComplexDressed {
		return fmt.Errorf("qubit_levels times fock is %d, past the limit of %d with harmonics or offset charges",
			size, maxComplexDressed)
	}
	if err := w.solveQubit(ctx, t.keptLevels(), true); err != nil {
		return err
	}
	w.fock = t.Fock
	for _, level := range levels {
		if level.Bare {
			count = max(count, w.rank(level)+2)
		}
	}
	unsure := func(level Level) bool {
		_, sure := w.named(level)
		return !sure
	}
	for ; ; count *= 2 {
		err := w.dress(min(count, size), vectors || named)
		if err != nil || count >= size || !slices.ContainsFunc(levels, unsure) {
			return err
		}
	}
}

func (w *chargeStates) solveQubit(ctx context.Context, count int, vectors bool) error {
	size, operators := w.basis.size(), w.basis.operators
	if size <= max(denseCharges, 6*linalg.BlockWidth(count)) {
		w.h.Zero(size, size)
		for k := range operators {
			if w.weights[k] != 0 {
				operators[k].addTo(&w.h, w.weights[k])
			}
		}
		err := w.dense.Solve(&w.h, count, vectors)
		w.qubitEnergies, w.qubit = w.dense.Values, &w.dense.Vectors
		return err
	}
	problem := linalg.Eigenproblem{Diagonal: make([]float64, size), Count: count,
		Guards: linalg.BlockWidth(count) - count, Tolerance: chargeTolerance}
	problem.Apply = func(into, x *linalg.Complex) {
		into.Zero(x.Rows, x.Cols)
		for k := range operators {
			if w.weights[k] != 0 {
				operators[k].apply(into, w.weights[k], x)
			}
		}
	}
	for k, operator := range operators {
		for _, e := range operator.entries {
			if e.row == e.column && !operator.imaginary {
				problem.Diagonal[e.row] += w.weights[k] * e.value
			}
		}
	}
	err := w.davidson.Solve(ctx, problem, w.start(problem))
	w.qubitEnergies, w.qubit = w.davidson.Values, &w.davidson.Vectors
	return err
}

// start holds the charge states of least energy, each stirred so that it shares no symmetry with the circuit.
func (w *chargeStates) start(problem linalg.Eigenproblem) *linalg.Complex {
	order := make([]int, len(problem.Diagonal))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(problem.Diagonal[i], problem.Diagonal[j]) })
	start := w.h.Zero(len(order), problem.Count+problem.Guards)
	linalg.Scatter(start, order[:min(len(order), 8*start.Cols)])
	return start
}

func (w *chargeStates) resonator() (fr, g float64) {
	return w.weights[len(w.weights)-2], w.weights[len(w.weights)-1]
}

func (w *chargeStates) bareEnergy(level, photons int) float64 {
	fr, _ := w.resonator()
	return w.qubitEnergies[level] - w.qubitEnergies[0] + fr*float64(photons)
}

// rank counts the bare states up to the energy of this one.
func (w *chargeStates) rank(bare Level) int {
	return rankState(len(w.qubitEnergies), w.fock, bare, w.bareEnergy)
}

// dress joins the qubit's states to the resonator.
func (w *chargeStates) dress(count int, vectors bool) error {
	levels, coupling := len(w.qubitEnergies), w.basis.coupling
	fr, g := w.resonator()
	if !(fr > 0) {
		return fmt.Errorf("within the sweep the resonator's frequency is pulled to %.4g GHz", fr)
	}
	// Turning the resonator's phase by a quarter takes the factor i off an imaginary operator.
	coupling.imaginary = false
	w.exchange.Zero(levels, levels).
		AddAdjointProduct(1, w.qubit, coupling.apply(w.image.Zero(w.qubit.Rows, levels), 1, w.qubit))
	w.h.Zero(levels*w.fock, levels*w.fock)
	for n := range w.fock {
		for i := range levels {
			w.h.Set(n*levels+i, n*levels+i, complex(w.bareEnergy(i, n), 0))
			for j := 0; n > 0 && j < levels; j++ {
				element := complex(g*math.Sqrt(float64(n)), 0) * w.exchange.At(i, j)
				w.h.Set((n-1)*levels+i, n*levels+j, element)
				w.h.Set(n*levels+j, (n-1)*levels+i, cmplx.Conj(element))
			}
		}
	}
	err := w.dressed.Solve(&w.h, count, vectors)
	w.energies = w.dressed.Values
	return err
}

func (w *chargeStates) overlap(bare, level int) float64 { return w.dressed.Vectors.Square(bare, level) }

func (w *chargeStates) named(level Level) (match, bool) {
	if !level.Bare {
		return match{level: level.Index, overlap: 1}, true
	}
	levels := len(w.qubitEnergies)
	return matchState(level.Photons*levels+level.Qubit, levels*w.fock, len(w.energies), w.overlap)
}

// find returns a level's place among the energies.
func (w *chargeStates) find(level Level) match {
	m, _ := w.named(level)
	return m
}

// vectors returns the levels' vectors, on the qubit's states and the photons, or on the basis without a resonator.
func (w *chargeStates) vectors() *linalg.Complex {
	if w.fock == 0 {
		return w.qubit
	}
	return &w.dressed.Vectors
}

// imageOf returns an operator of the qubit times the levels' vectors.
func (w *chargeStates) imageOf(operator *sparse) *linalg.Complex {
	image := operator.apply(w.image.Zero(w.qubit.Rows, w.qubit.Cols), 1, w.qubit)
	if w.fock == 0 {
		return image
	}
	between := w.h.Zero(image.Cols, image.Cols).AddAdjointProduct(1, w.qubit, image)
	return w.image.Zero(w.vectors().Rows, w.vectors().Cols).AddAlong(1, between, 1, w.vectors(), false)
}

// photonImage returns an operator of the resonator times the levels' vectors. It takes n photons to n − lowers.
func (w *chargeStates) photonImage(lowers int, element func(n float64) float64) *linalg.Complex {
	w.h.Zero(w.fock, w.fock)
	for n := lowers; n < w.fock; n++ {
		w.h.Set(n-lowers, n, complex(element(float64(n)), 0))
	}
	return w.photons.Zero(w.vectors().Rows, w.vectors().Cols).
		AddAlong(1, &w.h, len(w.qubitEnergies), w.vectors(), false)
}

// moments returns what each weight multiplies, as its expectation in each level. By the Hellmann-Feynman theorem those
// are the levels' derivatives by the weights.
func (w *chargeStates) moments() [][]complex128 {
	moments, vectors := make([][]complex128, len(w.weights)), w.vectors()
	for k := range moments {
		moments[k] = make([]complex128, vectors.Cols)
	}
	for k := range w.basis.operators {
		linalg.ColumnProducts(moments[k], vectors, w.imageOf(&w.basis.operators[k]))
	}
	if last := len(moments) - 1; w.fock > 0 {
		linalg.ColumnProducts(moments[last-1], vectors, w.photonImage(0, func(n float64) float64 { return n }))
		exchanged := w.image.Zero(vectors.Rows, vectors.Cols).
			AddAlong(2, &w.exchange, 1, w.photonImage(1, math.Sqrt), false)
		linalg.ColumnProducts(moments[last], vectors, exchanged)
	}
	return moments
}

// elements returns the sizes of those of an operator of the qubit between the levels.
func (w *chargeStates) elements(operator *sparse) []float64 {
	return elementSizes(w.vectors(), w.imageOf(operator))
}

// quadrature is elements for the resonator's quadrature that couples to the qubit.
func (w *chargeStates) quadrature() []float64 {
	var lowering, raising linalg.Complex
	lowering.Zero(len(w.energies), len(w.energies)).AddAdjointProduct(1, w.vectors(), w.photonImage(1, math.Sqrt))
	sign := complex(1, 0)
	if w.basis.coupling.imaginary {
		sign = -1
	}
	return lowering.AddScaled(sign, raising.Adjoint(&lowering)).Sizes()
}
