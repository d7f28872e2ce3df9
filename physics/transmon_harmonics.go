package physics

import (
	"context"
	"math"
	"math/cmplx"
	"slices"
)

const (
	transmonHarmonic2 = transmonNg + 1 + iota
	transmonHarmonic3
)

// transmonWithHarmonics gives each of the two junctions, with its own EJ and φ, the energy
//
//	−EJ (cos φ + harmonic2 cos 2φ + harmonic3 cos 3φ)
var transmonWithHarmonics = withHarmonics(*transmon)

func withHarmonics(d builtIn) *builtIn {
	d.params = slices.Concat(d.params, []Param{
		signed("harmonic2", "", "each junction's term in cos 2φ over that in cos φ").within(-1, 1).optional(0).
			usually(-0.1, 0.03),
		signed("harmonic3", "", "the same for cos 3φ").within(-1, 1).optional(0).usually(-0.02, 0.03),
	})
	d.charges = &chargeForm{steps: [][3]int{{1}, {2}, {3}}, terms: harmonicTerms}
	d.derived = func(p []float64, _ float64) []Quantity {
		reach := sizeNear(10 + math.Abs(p[transmonNg]) + 12*chargeSpread(p[transmonEJ], p[transmonEC]))
		job := &lineJob{frequencies: make([]float64, 1), probes: []Probe{{Line: Line{To: Level{Index: 1}, Photons: 1}}}}
		job.sites = sites{rows: 1, width: len(p) + 1, inputs: append(slices.Clip(p), 0), oneCore: true}
		if reach > maxCharge || d.engine(Truncation{Charge: []int{reach}}).lines(context.Background(), job) != nil {
			return nil
		}
		return []Quantity{{"f01_max", "GHz", job.frequencies[0]}}
	}
	return &d
}

func harmonicTerms(p []float64, flux float64) chargeCoefficients {
	terms := chargeCoefficients{offsets: [3]float64{p[transmonNg]}}
	terms.kinetic[0][0] = 4 * p[transmonEC]
	larger, smaller := p[transmonEJ]*(1+p[transmonD])/2, p[transmonEJ]*(1-p[transmonD])/2
	for k, share := range []float64{1, p[transmonHarmonic2], p[transmonHarmonic3]} {
		terms.amplitudes[k] = -complex(share*larger, 0) - cmplx.Rect(share*smaller, 2*math.Pi*flux*float64(k+1))
	}
	return terms
}
