package physics

import (
	"math"
	"math/cmplx"
	"slices"
)

// The SI fixes these exactly.
const (
	planck         = 6.62607015e-34
	electronCharge = 1.602176634e-19
	fluxQuantum    = planck / (2 * electronCharge)
)

// A junction has a Josephson energy and a capacitance in proportion to its area.
type junction struct {
	name string
	area float64
}

// junctionQuantities gives each junction's critical current and capacitance. ej and ec are those of unit area.
func junctionQuantities(ej, ec float64, junctions ...junction) []Quantity {
	current := 2 * math.Pi * planck * ej * 1e9 / fluxQuantum
	capacitance := electronCharge * electronCharge / (2 * planck * ec * 1e9)
	var quantities []Quantity
	for _, j := range junctions {
		quantities = append(quantities,
			Quantity{"Ic_" + j.name, "nA", j.area * current * 1e9}, Quantity{"C_" + j.name, "fF", j.area * capacitance * 1e15})
	}
	return quantities
}

// chargingMatrix returns 4 EC M⁻¹ for M = diag(own) + shared·(all ones), by the Sherman-Morrison formula.
func chargingMatrix(ec complex128, own []complex128, shared complex128) (matrix [3][3]complex128) {
	series := 1 / shared
	for _, c := range own {
		series += 1 / c
	}
	for i := range own {
		for j := range own {
			matrix[i][j] = -4 * ec / (own[i] * own[j] * series)
		}
		matrix[i][i] += 4 * ec / own[i]
	}
	return matrix
}

// latticeReach is a modest number of Cooper pairs either side of zero for a junction in a loop.
func latticeReach(ej, ec float64) int { return sizeNear(3.5 + 4.5*chargeSpread(ej, ec)) }

// withOffsetCharges gives a loop of junctions the offset charges of its two islands. Each of shifts says which of the
// lattice's charges one of them is taken from. element is that of the operator that a resonator or a drive couples to.
func withOffsetCharges(bare *builtIn, loop func([]complex128) latticeTerms, element func(int) float64,
	shifts ...[3]float64) *builtIn {
	d, first, dimensions := *bare, len(bare.params), len(bare.shape().Charge)
	d.params = slices.Concat(bare.params, []Param{
		signed("ng", "", "offset charge of the first island, in Cooper pairs").optional(0).as(RoleCharge),
		signed("ng2", "", "offset charge of the second island").optional(0).as(RoleCharge),
	})
	d.charges = &chargeForm{element: element}
	var closing [3]int
	for k := range dimensions {
		var step [3]int
		step[k], closing[k] = 1, 1
		d.charges.steps = append(d.charges.steps, step)
	}
	d.charges.steps = append(d.charges.steps, closing)
	d.charges.terms = func(p []float64, flux float64) (terms chargeCoefficients) {
		_, values, _ := stepped(nil, p, flux, -1)
		own := loop(values)
		for i := range dimensions {
			for j := range dimensions {
				terms.kinetic[i][j] = real(own.kinetic[i][j])
			}
			terms.offsets[i] = shifts[0][i]*p[first] + shifts[1][i]*p[first+1]
			terms.amplitudes[i] = -own.josephson[i]
		}
		terms.amplitudes[dimensions] = -own.closing * cmplx.Rect(1, -2*math.Pi*flux)
		terms.inductive = real(own.inductive)
		return terms
	}
	return &d
}
