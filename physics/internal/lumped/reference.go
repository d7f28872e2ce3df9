package lumped

import (
	"math"
	"math/cmplx"
	"slices"
)

const (
	// sampleSpacing, in widths of a ground state, is fine enough to find every well of a partner.
	sampleSpacing = 2.0
	// smoothing, in the same widths, gave the smallest bases for a SNAIL, a flux qubit and a 0-π qubit.
	smoothing = 1.5
	// maxSamples bounds the partners' positions that are tried. Fewer only make the basis less apt.
	maxSamples = 1500
	// A term of the sum that is exp(−faint) of the largest is left out.
	faint = 25
)

// reference returns the potential of a mode's reference problem on its grid: the circuit's free energy with that mode
// held, at the temperature that spreads its partners as their zero-point motion does. A mean field would settle in
// one well, and the basis would then miss the states of the others without a sign.
func (s *Solver) reference(into []float64, k int, g *grid) []float64 {
	f, m := s.frame, &s.frame.modes[k]
	into = zeroed(into, g.points)
	for i, square := range g.squares {
		into[i] = m.springs[0][0] * square / 2
	}
	for c, j := range m.cosines {
		if f.cosines[j].inArray {
			f.addSoftening(into, k, c, g)
		} else if len(f.cosines[j].modes) == 1 {
			g.addCosine(into, c, s.drive.amplitudes[j])
		}
	}
	if len(m.partners) == 0 {
		return into
	}
	temperature := 0.0
	for _, partner := range m.partners {
		temperature += f.modes[partner].plasma() / 2 / float64(len(m.partners))
	}
	least, sum, slice := slices.Repeat([]float64{math.Inf(1)}, g.points), make([]float64, g.points), make([]float64, g.points)
	samples, at := f.samples(m.partners), make([]int, len(m.partners))
	positions := make([]float64, len(m.partners))
	for more := true; more; more = advance(at, func(p int) int { return len(samples[p]) }) {
		for p := range positions {
			positions[p] = samples[p][at[p]]
		}
		s.coupling(slice, k, g, positions)
		for i, energy := range slice {
			switch above := (energy - least[i]) / temperature; {
			case above < 0:
				least[i], sum[i] = energy, sum[i]*math.Exp(above)+1
			case above < faint:
				sum[i] += math.Exp(-above)
			}
		}
	}
	for i := range least {
		least[i] -= temperature * math.Log(sum[i])
	}
	g.addSmoothed(into, least, smoothing*m.width, m.periodic)
	return into
}

// addSoftening adds what one of a mode's cosines in an array lacks of the parabola that stands for it. The other modes'
// zero-point motion lowers the cosine. Where they give way, they take their share of the difference.
func (f *frame) addSoftening(into []float64, k, own int, g *grid) {
	c, blur := &f.cosines[f.modes[k].cosines[own]], 0.0
	for _, other := range c.modes {
		if other != k {
			blur += math.Pow(c.wave[other]*f.modes[other].width, 2)
		}
	}
	height, lowered := c.height*f.modes[k].stiffness/f.spring[k][k], math.Exp(-blur/2)
	for i, square := range g.squares {
		into[i] += height * (lowered*(1-g.cos[own][i]) - c.wave[k]*c.wave[k]*square/2)
	}
}

// addSmoothed adds a potential that is blurred by a Gaussian. A kink, where one well takes over from another, or the
// ripple that the samples leave, would put fast wiggles into every state of the basis, and take many more to cancel.
func (g *grid) addSmoothed(into, potential []float64, width float64, periodic bool) {
	const reach = 5 // widths
	step := g.length / float64(g.points) / width
	weights := make([]float64, int(min(reach/step, maxPoints))+1)
	for d := range weights {
		weights[d] = math.Exp(-step * step * float64(d*d) / 2)
	}
	for i := range into {
		sum, total := 0.0, 0.0
		for d := 1 - len(weights); d < len(weights); d++ {
			j, weight := i+d, weights[max(d, -d)]
			if periodic {
				j = (j%g.points + g.points) % g.points
			}
			sum, total = sum+weight*potential[min(max(j, 0), g.points-1)], total+weight
		}
		into[i] += sum / total
	}
}

// addCosine adds Re(amplitude·exp(i·wave·x)) for one of the mode's cosines.
func (g *grid) addCosine(into []float64, c int, amplitude complex128) {
	cos, sin := g.cos[c][:len(into)], g.sin[c][:len(into)]
	for i := range into {
		into[i] += real(amplitude)*cos[i] - imag(amplitude)*sin[i]
	}
}

// coupling sets slice to all the potential that depends on a mode's partners, along its grid, with them held.
func (s *Solver) coupling(slice []float64, k int, g *grid, positions []float64) {
	f, m := s.frame, &s.frame.modes[k]
	constant, force := 0.0, 0.0
	for p, x := range positions {
		force += m.springs[0][p+1] * x
		for q, y := range positions {
			constant += m.springs[p+1][q+1] * x * y / 2
		}
	}
	clear(slice)
	for j, c := range f.cosines {
		if c.inArray || !slices.ContainsFunc(c.modes,
			func(other int) bool { return slices.Contains(m.partners, other) }) {
			continue
		}
		phase := 0.0
		for p, partner := range m.partners {
			phase += c.wave[partner] * positions[p]
		}
		amplitude := s.drive.amplitudes[j] * cmplx.Rect(1, phase)
		if own := slices.Index(m.cosines, j); own >= 0 {
			g.addCosine(slice, own, amplitude)
		} else {
			constant += real(amplitude)
		}
	}
	for i, x := range g.x {
		slice[i] += constant + force*x
	}
}

// samples returns the positions at which to try each of some modes.
func (f *frame) samples(modes []int) [][]float64 {
	lengths, counts, total := make([]float64, len(modes)), make([]float64, len(modes)), 1.0
	for p, k := range modes {
		if lengths[p] = 2 * math.Pi; !f.modes[k].periodic {
			lengths[p] = 2 * f.reach(k, 2, 1)
		}
		counts[p] = min(max(lengths[p]/(sampleSpacing*f.modes[k].width), 4), maxSamples)
		total *= counts[p]
	}
	thinning := min(1, math.Pow(maxSamples/total, 1/float64(len(modes))))
	samples := make([][]float64, len(modes))
	for p := range modes {
		count := math.Ceil(counts[p] * thinning)
		for i := 0.0; i < count; i++ {
			samples[p] = append(samples[p], (i-(count-1)/2)*lengths[p]/count)
		}
	}
	return samples
}

// advance steps through all combinations of indices, the last one fastest. It reports false after the last.
func advance(indices []int, size func(position int) int) bool {
	for p := len(indices) - 1; p >= 0; p-- {
		if indices[p]++; indices[p] < size(p) {
			return true
		}
		indices[p] = 0
	}
	return false
}
