package search

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/physics"
)

const (
	// A transition shows fully while its matrix element is above faintElement of the strongest at that bias. One that is
	// forbidden keeps leastVisible, for the drives and asymmetries that the model lacks.
	faintElement, leastVisible = 0.1, 0.04
	// warmth is k T / h in GHz for a circuit at 100 mK, which is as warm as they usually are.
	warmth = 2.1
)

// showOdds is the prior probability that a line which is in view and allowed shows, by how many conditions it needs
// beyond those of the plainest line: a populated excited level, or a drive strong enough for one more photon.
var showOdds = [...]float64{0.7, 0.2, 0.03, 0.004}

// A catalogue is the lines to look for.
type catalogue struct {
	lines []physics.Line
	// tier counts the conditions that each line needs, as in showOdds.
	tier []int
	// levels is how many of them the lines reach, or zero if any is named by a bare state.
	levels int
}

func newCatalogue(lines []physics.Line) *catalogue {
	c := &catalogue{lines: lines}
	for _, line := range lines {
		c.tier = append(c.tier, line.From.Index+line.From.Qubit+line.From.Photons+line.Photons)
		c.levels = max(c.levels, line.To.Index+1)
	}
	plainest := slices.Min(c.tier)
	for l := range c.tier {
		c.tier[l] = min(c.tier[l]-plainest, len(showOdds)-1)
	}
	if slices.ContainsFunc(lines, func(line physics.Line) bool { return line.From.Bare || line.To.Bare }) {
		c.levels = 0
	}
	return c
}

// A sight is how well a line can show at one place.
type sight struct {
	visible float64 // from 0 to 1
	element float64 // its amplitude, over the strongest from the ground state
}

var plainSight = sight{1, 1}

// look returns each line's frequency and sight at each place.
func (c *catalogue) look(ctx context.Context, solver *physics.Solver, values []float64, v *view) (frequency []float64, sights []sight, err error) {
	if c.levels == 0 {
		frequency, err = solver.Frequencies(ctx, values, v.probes(c.lines))
		return frequency, slices.Repeat([]sight{plainSight}, len(frequency)), err
	}
	spectra, err := solver.Spectra(ctx, values, v.places, c.levels)
	if err != nil {
		return nil, nil, err
	}
	for _, s := range spectra {
		element := c.elements(s)
		for l, line := range c.lines {
			from, to := line.From.Index, line.To.Index
			amplitude, warm := c.amplitude(s.Energies, element, from, to, line.Photons), math.Exp(-s.Energies[from]/warmth/2)
			// What the model lacks is too weak for several photons, except as a harmonic of the drive on the qubit's own line.
			least := leastVisible
			if c.tier[l] > 0 && line.Photons > 1 && s.Qubit != nil {
				least *= visible(warm*s.Qubit[from*c.levels+to]/largest(s, c.levels), leastVisible)
			}
			frequency = append(frequency, (s.Energies[to]-s.Energies[from])/float64(line.Photons))
			sights = append(sights, sight{visible(warm*amplitude, least), amplitude})
		}
	}
	return frequency, sights, nil
}

func visible(strength, least float64) float64 {
	return least + (1-least)*strength*strength/(strength*strength+faintElement*faintElement)
}

// largest returns the qubit's largest matrix element from the ground state.
func largest(s physics.Spectrum, levels int) float64 {
	return max(slices.Max(s.Qubit[1:levels]), math.SmallestNonzeroFloat32)
}

// elements returns the sizes of the matrix elements, over the largest from the ground state. Nothing says whether the
// drive is on the qubit or on the resonator, so each takes the larger.
func (c *catalogue) elements(s physics.Spectrum) []float64 {
	if s.Qubit == nil {
		return slices.Repeat([]float64{1}, c.levels*c.levels)
	}
	element, scale := make([]float64, len(s.Qubit)), largest(s, c.levels)
	for k := range element {
		if element[k] = s.Qubit[k] / scale; s.Resonator != nil {
			element[k] = max(element[k], s.Resonator[k])
		}
	}
	return element
}

// amplitude is the strength of a transition. For several photons it is that of perturbation theory, which sums over the level
// that each photon reaches, under a drive strong enough to show a transmon's 0->2/2 well.
func (c *catalogue) amplitude(energies, element []float64, from, to, photons int) float64 {
	const drive = 0.1 // GHz
	reached := element[from*c.levels:][:c.levels]
	for photon := 1; photon < photons; photon++ {
		next, absorbed := make([]float64, c.levels), (energies[to]-energies[from])*float64(photon)/float64(photons)
		for k, energy := range energies {
			floats.AddScaled(next, reached[k]*drive/(math.Abs(energy-energies[from]-absorbed)+drive), element[k*c.levels:][:c.levels])
		}
		reached = next
	}
	return reached[to]
}
