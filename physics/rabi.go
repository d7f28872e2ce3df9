package physics

import (
	"math"

	"fluxtrace/internal/linalg"
)

// rabi is a two-level flux qubit and one resonator mode, without the rotating-wave approximation:
//
//	H = (ε σz + Δ σx)/2 + fr (1 + a± |ε|) a†a + g σz (a + a†),    ε = eps_per_bias (bias − bias_half)
var rabi = &builtIn{
	name: "rabi",
	doc:  "a two-level flux qubit coupled to a resonator at any strength",
	params: []Param{
		rabiG:      positive("g", "GHz", "coupling between the qubit and the resonator").orZero().usually(0.1, 6),
		rabiDelta:  positive("delta", "GHz", "the qubit's gap at half flux").orZero().usually(0.2, 8),
		rabiFr:     positive("fr", "GHz", "the resonator's frequency at half flux").showing(),
		rabiEps:    signed("eps_per_bias", "GHz/bias", "the qubit's detuning ε for each unit of bias"),
		rabiAMinus: signed("a_minus", "1/GHz", "relative pull on the resonator for each GHz of ε below zero").optional(0).usually(-1e-3, 1e-3),
		rabiAPlus:  signed("a_plus", "1/GHz", "relative pull on the resonator for each GHz of ε above zero").optional(0).usually(-1e-3, 1e-3),
	},
	centre: signed("bias_half", "bias", "bias at half a flux quantum").as(RoleAnchor),
	traits: Traits{Mirrored: true, Effective: true, Levels: 5, NeverLow: true},
	guess: func(p []float64) Truncation {
		displacement := p[rabiG] / p[rabiFr]
		return Truncation{Fock: sizeNear(5 + 8*displacement + displacement*displacement)}
	},
	newQubit: func(Truncation) qubit { return newSmallQubit(&twoLevel{}) },
	resonator: func(p []complex128, x complex128) (fr, g complex128) {
		return p[rabiFr] * pull(p[rabiEps]*x, p[rabiAMinus], p[rabiAPlus]), p[rabiG]
	},
	derived: func(p []float64, period float64) []Quantity {
		if period == 0 {
			return nil
		}
		// hε = 2 Ip Φ0 (f − 0.5), with ε in GHz and Ip in nA.
		return []Quantity{{"ip", "nA", math.Abs(p[rabiEps]*period) * 1e18 * planck / (2 * fluxQuantum)}}
	},
}

const (
	rabiG = iota
	rabiDelta
	rabiFr
	rabiEps
	rabiAMinus
	rabiAPlus
)

// twoLevel is the Rabi model's qubit, in the basis of its two circulating currents.
type twoLevel struct {
	p      []float64
	sigmaZ linalg.Matrix
}

func (q *twoLevel) set(p []float64) error {
	q.p = p
	pauli(&q.sigmaZ, 1, 0)
	return nil
}

func (q *twoLevel) operator() *linalg.Matrix { return &q.sigmaZ }

func (q *twoLevel) hamiltonian(x float64, h *linalg.Matrix) {
	pauli(h, q.p[rabiEps]*x/2, q.p[rabiDelta]/2)
}

func (q *twoLevel) derivative(x float64, which int, h *linalg.Matrix) bool {
	switch which {
	case rabiDelta:
		pauli(h, 0, 0.5)
	case rabiEps:
		pauli(h, x/2, 0)
	case len(q.p):
		pauli(h, q.p[rabiEps]/2, 0)
	default:
		return false
	}
	return true
}

// pauli sets h to z σz + x σx.
func pauli(h *linalg.Matrix, z, x float64) {
	h.Reset(2, 2)
	h.Set(0, 0, z)
	h.Set(1, 1, -z)
	h.Set(0, 1, x)
	h.Set(1, 0, x)
}
