package physics

import (
	"math"

	"fluxtrace/internal/linalg"
)

// transmon is a pair of junctions in a loop, shunted by a capacitance, in the charge basis:
//
//	H = 4 EC (q − ng)² − EJ √(cos²πf + d² sin²πf) cos φ
var transmon = &definition{
	name: "transmon",
	doc:  "two junctions in a loop, shunted by a capacitance",
	params: []Param{
		transmonEJ: positive("EJ", "GHz", "Josephson energy of both junctions together"),
		transmonEC: positive("EC", "GHz", "charging energy"),
		transmonD:  signed("d", "", "the junctions' difference over their sum").within(0, 1).optional(0),
		transmonNg: signed("ng", "", "offset charge, in Cooper pairs").optional(0),
	},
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
	q.fill(&q.charge, 0, 1, 0, 0)
	return q
}

func (q *chargeLadder) set(p []float64) error {
	q.p = p
	return nil
}

func (q *chargeLadder) operator() *linalg.Matrix { return &q.charge }

func (q *chargeLadder) hamiltonian(flux float64, h *linalg.Matrix) {
	sin, cos := math.Sincos(math.Pi * flux)
	q.fill(h, 4*q.p[transmonEC], 0, q.p[transmonNg], q.p[transmonEJ]*math.Hypot(cos, q.p[transmonD]*sin))
}

func (q *chargeLadder) derivative(flux float64, which int, h *linalg.Matrix) bool {
	ej, d, ng := q.p[transmonEJ], q.p[transmonD], q.p[transmonNg]
	sin, cos := math.Sincos(math.Pi * flux)
	share := math.Hypot(cos, d*sin) // never zero, since no float64 is π/2
	switch which {
	case transmonEJ:
		q.fill(h, 0, 0, 0, share)
	case transmonEC:
		q.fill(h, 4, 0, ng, 0)
	case transmonD:
		q.fill(h, 0, 0, 0, ej*d*sin*sin/share)
	case transmonNg:
		q.fill(h, 0, -8*q.p[transmonEC], ng, 0)
	case len(q.p):
		q.fill(h, 0, 0, 0, ej*math.Pi*(d*d-1)*sin*cos/share)
	default:
		return false
	}
	return true
}

// fill sets h to square·(q − ng)² + linear·(q − ng) − ej·cos φ.
func (q *chargeLadder) fill(h *linalg.Matrix, square, linear, ng, ej float64) {
	n := 2*q.reach + 1
	h.Reset(n, n)
	for i := range n {
		charge := float64(i-q.reach) - ng
		h.Set(i, i, (square*charge+linear)*charge)
		if i > 0 {
			h.Set(i, i-1, -ej/2)
			h.Set(i-1, i, -ej/2)
		}
	}
}
