package physics

import "math"

// threeJunction is a flux qubit of two equal junctions and a smaller one:
//
//	H = 4 EC qᵀM⁻¹q − EJ [cos φ1 + cos φ2 + α cos(2πf − φ1 − φ2)],    M = (1 + cg)·I + α·(all ones)
//
// Its basis is the lattice of the charges on the two islands.
var threeJunction = &builtIn{
	name: "three-junction",
	doc:  "a flux qubit of two equal junctions and a smaller one",
	params: []Param{
		threeEJ:    positive("EJ", "GHz", "Josephson energy of a large junction").usually(25, 350),
		threeEC:    positive("EC", "GHz", "charging energy of a large junction").usually(0.3, 8),
		threeAlpha: positive("alpha", "", "area of the small junction over that of a large one").usually(0.45, 0.85),
		threeCg:    signed("cg", "", "each island's capacitance to ground over a large junction's").within(0, math.Inf(1)).optional(0),
	},
	traits: Traits{Cost: CostMedium, Periodic: true, Mirrored: true, Levels: 5, Anchor: AnchorHalf},
	guess: func(p []float64) Truncation {
		reach := latticeReach(p[threeEJ], p[threeEC]/(1+p[threeCg]))
		return Truncation{Charge: []int{reach, reach}}
	},
	newQubit: func(t Truncation) qubit { return newLatticeQubit(t.Charge, threeJunctionTerms, currentElement) },
	derived: func(p []float64, _ float64) []Quantity {
		return junctionQuantities(p[threeEJ], p[threeEC], junction{"a", 1}, junction{"alpha", p[threeAlpha]})
	},
}

const (
	threeEJ = iota
	threeEC
	threeAlpha
	threeCg
)

func threeJunctionTerms(p []complex128) latticeTerms {
	return latticeTerms{
		kinetic:   chargingMatrix(p[threeEC], []complex128{1 + p[threeCg], 1 + p[threeCg]}, p[threeAlpha]),
		josephson: [3]complex128{p[threeEJ], p[threeEJ]},
		closing:   p[threeEJ] * p[threeAlpha],
	}
}

// currentElement is <q + d|sin φ|q> over i.
func currentElement(d int) float64 {
	if d*d != 1 {
		return 0
	}
	return -float64(d) / 2
}
