package physics

import (
	"math"

	"fluxtrace/internal/linalg"
)

// transmon is a pair of junctions in a loop, shunted by a capacitance, in the charge basis:
//
//	H = 4 EC (q − ng)² − EJ √(cos²πf + d² sin²πf) cos φ
var transmon = &builtIn{
	name: "transmon",
	doc:  "two junctions in a loop, shunted by a capacitance",
	params: []Param{
		transmonEJ: positive("EJ", "GHz", "Josephson energy of both junctions together").
			usually(6, 60).underGate(2, 30),
		transmonEC: positive("EC", "GHz", "charging energy").usually(0.14, 0.35).underGate(0.2, 2).dressed(),
		transmonD:  signed("d", "", "the junctions' difference over their sum").within(0, 1).optional(0).usually(0, 1),
		transmonNg: signed("ng", "", "offset charge, in Cooper pairs").optional(0).as(RoleCharge),
	},
	traits: Traits{Periodic: true, Mirrored: true, Levels: 3, Ladder: true, NeverLow: true},
	guess: func(p []float64) Truncation {
		return Truncation{Charge: []int{sizeNear(3 + math.Abs(p[transmonNg]) + 4*chargeSpread(p[transmonEJ], p[transmonEC]))}}
	},
	newQubit: func(t Truncation) qubit { return newSmallQubit(newChargeLadder(t.Charge[0])) },
	derived: func(p []float64, _ float64) []Quantity {
		reach := sizeNear(10 + math.Abs(p[transmonNg]) + 12*chargeSpread(p[transmonEJ], p[transmonEC]))
		ladder := newChargeLadder(min(reach, maxCharge))
		ladder.p = p
		var h linalg.Matrix
		var eigen linalg.Eigen
		ladder.hamiltonian(0, &h)
		if reach > maxCharge || eigen.Solve(&h, 2, false) != nil {
			return nil
		}
		return []Quantity{{"f01_max", "GHz", eigen.Values[1] - eigen.Values[0]}}
	},
}

const (
	transmonEJ = iota
	transmonEC
	transmonD
	transmonNg
)

// chargeSpread is the standard deviation of the charge in the ground state of a junction's well.
func chargeSpread(ej, ec float64) float64 { return math.Sqrt(math.Sqrt(ej / (32 * ec))) }

// chargeLadder is the transmon on the charges from −reach to reach, where it is tridiagonal.
type chargeLadder struct {
	reach  int
	charge linalg.Matrix
	p      []float64
}

func newChargeLadder(reach int) *chargeLadder {
	q := &chargeLadder{reach: reach}
	q.assemble(&q.charge, chargeTerms{linear: 1})
	return q
}

func (q *chargeLadder) set(p []float64) error {
	q.p = p
	return nil
}

func (q *chargeLadder) operator() *linalg.Matrix { return &q.charge }

func (q *chargeLadder) hamiltonian(flux float64, h *linalg.Matrix) {
	sin, cos := math.Sincos(math.Pi * flux)
	q.assemble(h, chargeTerms{square: 4 * q.p[transmonEC], offset: q.p[transmonNg], cos: -q.p[transmonEJ] * math.Hypot(cos, q.p[transmonD]*sin)})
}

func (q *chargeLadder) derivative(flux float64, which int, h *linalg.Matrix) bool {
	ej, d, ng := q.p[transmonEJ], q.p[transmonD], q.p[transmonNg]
	sin, cos := math.Sincos(math.Pi * flux)
	share := math.Hypot(cos, d*sin) // never zero, since no float64 is π/2
	switch which {
	case transmonEJ:
		q.assemble(h, chargeTerms{cos: -share})
	case transmonEC:
		q.assemble(h, chargeTerms{square: 4, offset: ng})
	case transmonD:
		q.assemble(h, chargeTerms{cos: -ej * d * sin * sin / share})
	case transmonNg:
		q.assemble(h, chargeTerms{linear: -8 * q.p[transmonEC], offset: ng})
	case len(q.p):
		q.assemble(h, chargeTerms{cos: -ej * math.Pi * (d*d - 1) * sin * cos / share})
	default:
		return false
	}
	return true
}

// chargeTerms are the factors of (q − offset)², q − offset and cos φ.
type chargeTerms struct{ square, linear, cos, offset float64 }

// assemble sets h to the sum of the terms.
func (q *chargeLadder) assemble(h *linalg.Matrix, t chargeTerms) {
	n := 2*q.reach + 1
	h.Reset(n, n)
	for i := range n {
		charge := float64(i-q.reach) - t.offset
		h.Set(i, i, (t.square*charge+t.linear)*charge)
		if i > 0 {
			h.Set(i, i-1, t.cos/2)
			h.Set(i-1, i, t.cos/2)
		}
	}
}
