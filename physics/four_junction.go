package physics

import (
	"math"
	"math/cmplx"
)

// fourJunction is a flux qubit whose β junction is shared with an LC resonator:
//
//	Hq = 4 EC qᵀM⁻¹q − EJ [β cos φβ + α cos φα + cos φa + b cos(2πf − φβ − φα − φa)] + EL φβ²/2
//	M  = diag(β, α, 1) + b·(all ones),    EL = (Φ0/2π)²/(h Lr),    fr = 1/(2π √(Lr Cr))
//	H  = Hq + fr (1 + slope± |f − 0.5|) a†a + √(EL fr/2) φβ (a + a†)
//
// Its basis is the lattice of the charges on the junctions β, α and a.
var fourJunction = &builtIn{
	name: "four-junction",
	doc:  "a flux qubit that shares a junction with an LC resonator",
	params: []Param{
		fourEJ:         positive("EJ", "GHz", "Josephson energy of junction a"),
		fourEC:         positive("EC", "GHz", "charging energy of junction a"),
		fourAlpha:      positive("alpha", "", "area of the small junction over that of a"),
		fourBeta:       positive("beta", "", "area of the shared junction over that of a"),
		fourLr:         positive("Lr", "nH", "the resonator's inductance"),
		fourCr:         positive("Cr", "fF", "the resonator's capacitance"),
		fourB:          positive("b", "", "area of junction b over that of a").optional(1),
		fourSlopeMinus: signed("slope_minus", "", "relative pull on the resonator for each flux quantum below half flux").optional(0),
		fourSlopePlus:  signed("slope_plus", "", "relative pull on the resonator for each flux quantum above half flux").optional(0),
	},
	traits: Traits{Cost: CostHigh, Periodic: true, Mirrored: true, Levels: 7},
	guess: func(p []float64) Truncation {
		reach := func(area float64) int { return latticeReach(p[fourEJ]*area, p[fourEC]/area) }
		return Truncation{Charge: []int{reach(p[fourBeta]), reach(p[fourAlpha]), reach(1)}, QubitLevels: 25, Fock: 10}
	},
	newQubit: func(t Truncation) qubit { return newLatticeQubit(t.Charge, fourJunctionTerms, phaseElement) },
	resonator: func(p []complex128, x complex128) (fr, g complex128) {
		fr = lcFrequency(p[fourLr], p[fourCr])
		fromHalf := x - complex(math.Floor(real(x))+0.5, 0)
		return fr * pull(fromHalf, p[fourSlopeMinus], p[fourSlopePlus]), cmplx.Sqrt(inductiveEnergy(p[fourLr]) * fr / 2)
	},
	derived: func(p []float64, _ float64) []Quantity {
		lr, cr := complex(p[fourLr], 0), complex(p[fourCr], 0)
		derived := []Quantity{{"fr", "GHz", real(lcFrequency(lr, cr))}, {"EL", "GHz", real(inductiveEnergy(lr))}}
		return append(derived, junctionQuantities(p[fourEJ], p[fourEC],
			junction{"a", 1}, junction{"b", p[fourB]}, junction{"alpha", p[fourAlpha]}, junction{"beta", p[fourBeta]})...)
	},
}

const (
	fourEJ = iota
	fourEC
	fourAlpha
	fourBeta
	fourLr
	fourCr
	fourB
	fourSlopeMinus
	fourSlopePlus
)

func fourJunctionTerms(p []complex128) latticeTerms {
	areas := []complex128{p[fourBeta], p[fourAlpha], 1}
	terms := latticeTerms{
		kinetic: chargingMatrix(p[fourEC], areas, p[fourB]), closing: p[fourEJ] * p[fourB], inductive: inductiveEnergy(p[fourLr]),
	}
	for d, area := range areas {
		terms.josephson[d] = p[fourEJ] * area
	}
	return terms
}

// phaseElement is <q + d|φ|q> over i, for a phase between −π and π.
func phaseElement(d int) float64 {
	if d == 0 {
		return 0
	}
	return -alternating(d) / float64(d)
}

// inductiveEnergy is in GHz, for an inductance in nH.
func inductiveEnergy(l complex128) complex128 {
	return fluxQuantum * fluxQuantum / (4 * math.Pi * math.Pi * planck) / l
}

// lcFrequency is in GHz, for an inductance in nH and a capacitance in fF.
func lcFrequency(l, c complex128) complex128 { return 1e3 / (2 * math.Pi * cmplx.Sqrt(l*c)) }
