package physics

import "context"

// transmonResonator adds fr a†a + g q (a + a†) to the transmon.
var transmonResonator = withTransmonsResonator(transmon)

func withTransmonsResonator(bare *builtIn) *builtIn {
	return withDressedTops(withResonator(bare, 5, 0.25, func([]complex128) complex128 { return 1 }))
}

// withDressedTops adds the frequencies that a measurement shows at zero flux, beside the bare qubit's f01_max.
func withDressedTops(d *builtIn) *builtIn {
	bare := d.derived
	d.derived = func(p []float64, period float64) []Quantity {
		// This is far more than a coupling needs at which the two modes can still be told apart.
		t := Truncation{Charge: []int{sizeNear(4 + float64(d.guess(p).Charge[0])*1.5)}, QubitLevels: 8, Fock: 6}
		ground := Level{Bare: true}
		job := &lineJob{frequencies: make([]float64, 2), probes: []Probe{
			{Line: Line{From: ground, To: Level{Bare: true, Qubit: 1}, Photons: 1}},
			{Line: Line{From: ground, To: Level{Bare: true, Photons: 1}, Photons: 1}},
		}}
		job.sites = sites{rows: len(job.probes), width: len(p) + 1, oneCore: true}
		for range job.probes {
			job.inputs = append(append(job.inputs, p...), 0)
		}
		derived := bare(p, period)
		if derived == nil || t.Charge[0] > maxCharge || d.engine(t).lines(context.Background(), job) != nil {
			return derived
		}
		return append(derived, Quantity{"f01_max_dressed", "GHz", job.frequencies[0]}, Quantity{"fr_max_dressed", "GHz", job.frequencies[1]})
	}
	return d
}
