package infer

// A Reading is another way to explain the peaks, which the evidence does not rule out.
type Reading struct {
	Values map[string]float64
	// Odds are against the reading that was taken.
	Odds float64
	// Differs says in a phrase what sets it apart, such as "the lower line is 1->2".
	Differs string
}

// A PeakCount holds one line against what a reading predicts.
type PeakCount struct {
	Expected float64
	Found    int
}

// A Drive is what a scan's heights and widths say of how it was measured. Frequencies are in GHz.
type Drive struct {
	// Rabi is the Rabi frequency of the strongest line from the ground state, and Width a level line's own half width.
	Rabi, Width float64
	// BiasNoise widens a line by so much times its slope.
	BiasNoise float64
	// Temperature is k T / h.
	Temperature float64
	// Boost multiplies the drive for the second photon, in a line's brightness.
	Boost float64
	// OnMode is the drive on the resonator, over that on the qubit.
	OnMode float64
	// Contrast is the logarithm of the readout's signal over its noise.
	Contrast float64
}
