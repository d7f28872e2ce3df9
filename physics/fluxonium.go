package physics

import (
	"math"

	"fluxtrace/internal/linalg"
)

// fluxonium is a junction shunted by a large inductance:
//
//	H = 4 EC q² + EL φ²/2 − EJ cos(φ − 2πf)
//
// Its basis spans the lowest states of the oscillator that EC and EL make, turned so that φ is diagonal.
var fluxonium = &builtIn{
	name: "fluxonium",
	doc:  "a junction shunted by a large inductance",
	params: []Param{
		fluxoniumEJ: positive("EJ", "GHz", "Josephson energy").orZero().usually(1.5, 12),
		fluxoniumEC: positive("EC", "GHz", "charging energy").usually(0.45, 5).dressed(),
		fluxoniumEL: positive("EL", "GHz", "inductive energy").usually(0.03, 3),
	},
	traits: Traits{Periodic: true, Mirrored: true, Levels: 7},
	guess: func(p []float64) Truncation {
		// The wells' states are narrower than the oscillator's by a factor that the basis has to resolve.
		return Truncation{Basis: sizeNear(12 + 6*math.Sqrt(p[fluxoniumEJ]/p[fluxoniumEL]))}
	},
	newQubit: func(t Truncation) qubit { return newSmallQubit(&phaseGrid{size: t.Basis}) },
}

const (
	fluxoniumEJ = iota
	fluxoniumEC
	fluxoniumEL
)

// phaseGrid is the fluxonium on the eigenstates of a + a†.
type phaseGrid struct {
	size int
	// These depend on the size alone.
	nodes            []float64     // eigenvalues of (a + a†)/√2
	number, momentum linalg.Matrix // a†a and (a† − a)/√2

	p              []float64
	plasma, length float64   // the oscillator's frequency, and the phase for each unit of nodes
	cos, sin       []float64 // of the phase at each node
}

func (q *phaseGrid) set(p []float64) error {
	if q.nodes == nil {
		if err := q.build(); err != nil {
			return err
		}
	}
	q.p = p
	q.plasma = math.Sqrt(8 * p[fluxoniumEC] * p[fluxoniumEL])
	q.length = math.Sqrt(math.Sqrt(8 * p[fluxoniumEC] / p[fluxoniumEL]))
	for i, node := range q.nodes {
		q.sin[i], q.cos[i] = math.Sincos(node * q.length)
	}
	return nil
}

func (q *phaseGrid) build() error {
	n := q.size
	position, number, momentum := linalg.New(n, n), linalg.New(n, n), linalg.New(n, n)
	for i := 1; i < n; i++ {
		step := math.Sqrt(float64(i) / 2)
		position.Set(i, i-1, step)
		position.Set(i-1, i, step)
		momentum.Set(i, i-1, step)
		momentum.Set(i-1, i, -step)
		number.Set(i, i, float64(i))
	}
	var eigen linalg.Eigen
	if err := eigen.Solve(position, n, true); err != nil {
		return err
	}
	q.number.MulT(&eigen.Vectors, position.Mul(number, &eigen.Vectors))
	q.momentum.MulT(&eigen.Vectors, position.Mul(momentum, &eigen.Vectors))
	q.nodes, q.cos, q.sin = eigen.Values, make([]float64, n), make([]float64, n)
	return nil
}

// operator is the charge, but for a factor i/length.
func (q *phaseGrid) operator() *linalg.Matrix { return &q.momentum }

func (q *phaseGrid) hamiltonian(flux float64, h *linalg.Matrix) {
	q.assemble(h, flux, phaseTerms{number: q.plasma, cos: -q.p[fluxoniumEJ]})
}

func (q *phaseGrid) derivative(flux float64, which int, h *linalg.Matrix) bool {
	ej := q.p[fluxoniumEJ]
	switch which {
	case fluxoniumEJ:
		q.assemble(h, flux, phaseTerms{cos: -1})
	case fluxoniumEC: // The basis stretches with EC and EL, and the nodes move with it.
		q.assemble(h, flux, phaseTerms{number: q.plasma / (2 * q.p[which]), nodeSin: ej * q.length / (4 * q.p[which])})
	case fluxoniumEL:
		q.assemble(h, flux, phaseTerms{number: q.plasma / (2 * q.p[which]), nodeSin: -ej * q.length / (4 * q.p[which])})
	case len(q.p):
		q.assemble(h, flux, phaseTerms{sin: -2 * math.Pi * ej})
	default:
		return false
	}
	return true
}

// phaseTerms are the factors of a†a, cos θ, sin θ and node·sin θ, where θ = φ − 2πf.
type phaseTerms struct{ number, cos, sin, nodeSin float64 }

// assemble sets h to the sum of the terms.
func (q *phaseGrid) assemble(h *linalg.Matrix, flux float64, t phaseTerms) {
	h.Reset(q.size, q.size)
	if t.number != 0 {
		h.AddScaled(t.number, &q.number)
	}
	s, c := math.Sincos(2 * math.Pi * flux)
	for i, node := range q.nodes {
		h.Row(i)[i] += t.cos*(q.cos[i]*c+q.sin[i]*s) + (t.sin+t.nodeSin*node)*(q.sin[i]*c-q.cos[i]*s)
	}
}
