package physics

import (
	"math"

	"fluxtrace/internal/linalg"
)

// crossing is two excited levels near one avoided crossing, above a ground state at zero:
//
//	H = fa |a><a| + fb |b><b| + g (|a><b| + |b><a|),    fa = f_cross + slope_a x + curve_a x²,    x = bias − bias_cross
var crossing = &builtIn{
	name: "crossing",
	doc:  "two modes near one avoided crossing, each straight or gently curved",
	params: []Param{
		crossingG:      positive("g", "GHz", "the coupling: half the smallest gap").orZero(),
		crossingF:      positive("f_cross", "GHz", "the frequency at which the bare modes cross").showing(),
		crossingSlopeA: signed("slope_a", "GHz/bias", "the slope of the steeper mode at the crossing"),
		crossingSlopeB: signed("slope_b", "GHz/bias", "the slope of the other mode").optional(0),
		crossingCurveA: signed("curve_a", "GHz/bias²", "the steeper mode's term in the square of the bias").optional(0),
		crossingCurveB: signed("curve_b", "GHz/bias²", "the same for the other mode").optional(0),
	},
	centre:   signed("bias_cross", "bias", "bias at which the bare modes cross").as(RoleAnchor),
	traits:   Traits{Crossing: true, Levels: 2},
	states:   3,
	guess:    func([]float64) Truncation { return Truncation{} },
	newQubit: func(Truncation) qubit { return newSmallQubit(&modePair{}) },
	twin: func(p []float64) bool {
		p[crossingSlopeA], p[crossingSlopeB] = p[crossingSlopeB], p[crossingSlopeA]
		p[crossingCurveA], p[crossingCurveB] = p[crossingCurveB], p[crossingCurveA]
		return math.Abs(p[crossingSlopeA]) > math.Abs(p[crossingSlopeB])
	},
}

const (
	crossingG = iota
	crossingF
	crossingSlopeA
	crossingSlopeB
	crossingCurveA
	crossingCurveB
)

// modePair is the ground state and the two bare modes.
type modePair struct {
	p     []float64
	drive linalg.Matrix
}

func (q *modePair) set(p []float64) error {
	q.p = p
	// Nothing says which mode the drive reaches, so it reaches both.
	q.drive.Reset(3, 3)
	for mode := 1; mode < 3; mode++ {
		q.drive.Set(0, mode, 1)
		q.drive.Set(mode, 0, 1)
	}
	return nil
}

func (q *modePair) operator() *linalg.Matrix { return &q.drive }

func (q *modePair) hamiltonian(x float64, h *linalg.Matrix) {
	p := q.p
	pairTerms{
		a:        p[crossingF] + x*(p[crossingSlopeA]+x*p[crossingCurveA]),
		b:        p[crossingF] + x*(p[crossingSlopeB]+x*p[crossingCurveB]),
		coupling: p[crossingG],
	}.into(h)
}

func (q *modePair) derivative(x float64, which int, h *linalg.Matrix) bool {
	p := q.p
	[]pairTerms{
		crossingG:          {coupling: 1},
		crossingF:          {a: 1, b: 1},
		crossingSlopeA:     {a: x},
		crossingSlopeB:     {b: x},
		crossingCurveA:     {a: x * x},
		crossingCurveB:     {b: x * x},
		crossingCurveB + 1: {a: p[crossingSlopeA] + 2*x*p[crossingCurveA], b: p[crossingSlopeB] + 2*x*p[crossingCurveB]},
	}[which].into(h)
	return true
}

type pairTerms struct{ a, b, coupling float64 }

func (t pairTerms) into(h *linalg.Matrix) {
	h.Reset(3, 3)
	h.Set(1, 1, t.a)
	h.Set(2, 2, t.b)
	h.Set(1, 2, t.coupling)
	h.Set(2, 1, t.coupling)
}
