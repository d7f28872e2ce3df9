package lumped

import (
	"math"
	"slices"
)

// A mode is described by a reference problem in one dimension, whose lowest states are its basis.
type mode struct {
	periodic bool
	// kinetic is the reference's charging energy. It gives the ground state the shape that it has in the whole circuit.
	kinetic float64
	// stiffness is that of the inductors when the other modes give way, and curvature adds the junctions' wells.
	stiffness, curvature float64
	width                float64 // of the harmonic ground state, in phase
	cosines              []int   // those that depend on it
	// tied are the modes that cosines tie it to, directly or not, and partners those that remain without the arrays'.
	// springs is the stiffness among it, which comes first, and its partners, when all others give way.
	tied, partners []int
	springs        form
}

func (f *frame) describeModes() {
	mass, curvature := f.capacitance.on(f.axes), f.curvature.on(f.axes)
	phase, charge := spreads(mass, curvature)
	compliance := curvature.inverted()
	var extended []int
	for k := f.periodic; k < len(f.axes); k++ {
		extended = append(extended, k)
	}
	give := f.spring.among(extended).inverted()
	tied, partners := NewPartition(len(f.axes)), NewPartition(len(f.axes))
	f.modes = make([]mode, len(f.axes))
	for j, c := range f.cosines {
		for _, k := range c.modes {
			tied.Join(k, c.modes[0])
			if !c.inArray {
				partners.Join(k, c.modes[0])
			}
			f.modes[k].cosines = append(f.modes[k].cosines, j)
		}
	}
	for k := range f.modes {
		m := &f.modes[k]
		m.periodic, m.curvature, m.width = k < f.periodic, 1/compliance[k][k], math.Sqrt(phase[k][k])
		m.kinetic = min(max(m.curvature*phase[k][k]/(8*charge[k][k]), 1/mass[k][k]), f.kinetic[k][k])
		if !m.periodic {
			m.stiffness = 1 / give[k-f.periodic][k-f.periodic]
		}
		m.tied, m.partners = tied.others(k), partners.others(k)
		m.springs = f.springsAmong(append([]int{k}, m.partners...), give)
	}
}

// others lists the rest of a member's group.
func (p Partition) others(member int) (others []int) {
	for j, group := range p {
		if j != member && group == p[member] {
			others = append(others, j)
		}
	}
	return others
}

// springsAmong returns the stiffness among some modes when the others give way. give is the extended modes' compliance.
func (f *frame) springsAmong(modes []int, give form) form {
	var extended []int
	for _, k := range modes {
		if k >= f.periodic {
			extended = append(extended, k-f.periodic)
		}
	}
	stiffness, springs := give.among(extended).inverted(), newForm(len(modes))
	for i, a := range modes {
		for j, b := range modes {
			if min(a, b) >= f.periodic {
				springs[i][j] = stiffness[slices.Index(extended, a-f.periodic)][slices.Index(extended, b-f.periodic)]
			}
		}
	}
	return springs
}

// plasma is the frequency of small swings in the reference's well.
func (m *mode) plasma() float64 { return math.Sqrt(8 * m.kinetic * m.curvature) }

// pulls returns the sum of the heights of a mode's cosines, and the largest force that they exert on it.
func (f *frame) pulls(k int) (height, force float64) {
	for _, j := range f.modes[k].cosines {
		if c := &f.cosines[j]; !c.inArray {
			height += c.height
			force += c.height * math.Abs(c.wave[k])
		}
	}
	return height, force
}

// mostSteps bounds the integration of a tail. Real modes take tens. Past it, rounding has swallowed the steps.
const mostSteps = 10_000

// reach is how far from zero an extended mode's level can be found before its tail has fallen by exp(−decay).
func (f *frame) reach(k, level int, decay float64) float64 {
	// Up to a phase of 2, a junction's energy is at least this share of its parabola's.
	const softening = 0.7
	stiffness, slip := f.modes[k].stiffness, math.Inf(1)
	for _, j := range f.modes[k].cosines {
		if c := &f.cosines[j]; c.inArray {
			stiffness, slip = softening*f.modes[k].stiffness, min(slip, math.Pi/math.Abs(c.wave[k]))
		}
	}
	// Past the top of an array's barrier lies the same well again.
	return min(f.springReach(k, level, decay, stiffness), slip)
}

// springReach is reach for a mode whose spring has some stiffness.
func (f *frame) springReach(k, level int, decay, stiffness float64) float64 {
	m := &f.modes[k]
	height, force := f.pulls(k)
	energy := math.Sqrt(8*m.kinetic*m.stiffness) * (float64(level) + 0.5)
	turning := min(math.Sqrt(2*(energy+height)/stiffness), force/stiffness+math.Sqrt(2*energy/stiffness))
	// Beyond the turning point, the tail falls at the rate that the WKB approximation gives.
	length := math.Sqrt(math.Sqrt(8 * m.kinetic / stiffness))
	x, step := turning, length/8
	fallen := 0.0
	for range mostSteps {
		if !(fallen < decay) {
			return x
		}
		middle := x + step/2
		fallen += step * math.Sqrt(middle*middle-turning*turning) / (length * length)
		x += step
	}
	return math.Inf(1)
}

// chargeReach is reach for the mode's charge, in which a cosine is a hop and a spring a kinetic energy.
func (f *frame) chargeReach(k, level int, decay float64) float64 {
	m := &f.modes[k]
	height, _ := f.pulls(k)
	quanta := float64(level) + 0.5
	unbound := math.Sqrt(8*m.kinetic*m.stiffness) * quanta
	if m.periodic {
		unbound = m.kinetic * (quanta + 0.5) * (quanta + 0.5)
	}
	energy := min(m.plasma()*quanta, unbound+height+m.plasma()/2)
	// The charge at which the tail falls at a given rate follows from the potential at that imaginary phase.
	chargeAt := func(rate float64) float64 {
		potential := m.stiffness * rate * rate / 2
		for _, j := range m.cosines {
			if c := &f.cosines[j]; !c.inArray {
				potential += max(c.height, leastCurvature) * (math.Cosh(rate*c.wave[k]) - 1)
			}
		}
		return math.Sqrt((energy + potential) / (4 * m.kinetic))
	}
	charge, step := chargeAt(0), min(m.width, 1)/2
	for rate, fallen := 0.0, 0.0; rate < mostSteps*step; rate += step {
		next := chargeAt(rate + step)
		gain := (rate + step/2) * (next - charge)
		if !(fallen+gain < decay) {
			return charge + (next-charge)*(decay-fallen)/gain
		}
		charge, fallen = next, fallen+gain
	}
	return math.Inf(1)
}
