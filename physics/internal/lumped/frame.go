package lumped

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/linalg"
)

// A frame is a circuit's Hamiltonian in its modes x, with the charges q = n − offset that go with them:
//
//	H = 4·q·kinetic·q + x·spring·x/2 + Σ Re(amplitude·exp(i·wave·x))
//
// The periodic modes come first. Fluxes and offset charges change only the amplitudes and the offsets.
//
// Its network has inductors in place of the arrays' junctions. Those choose the modes and their bases, and are part of
// spring. The Hamiltonian has the junctions' cosines, and coils, which is spring without them.
type frame struct {
	*network
	given           *network // the circuit's own
	arrays          []Array  // those with capacitances
	withArrays      bool     // as in Sizes
	coils           form
	axes            [][]float64
	periodic        int
	free            [][]float64
	kinetic, spring form
	cosines         []cosine
	// shifts[i] is where the inductors alone would put the nodes' phases, for a radian of flux in inductor i.
	shifts [][]float64
	modes  []mode
}

// A cosine gathers the junctions that have the same phase, up to a constant and a sign.
type cosine struct {
	wave      []float64
	modes     []int // those in wave
	junctions []int
	signs     []float64
	height    float64 // the sum of their EJ
	inArray   bool
}

// negligible is a share of a mode in a phase, or a correlation of two modes, that is only rounding.
const negligible = 1e-11

func (c *Circuit) frame(values []float64, withArrays bool) (*frame, error) {
	given, err := c.network(values)
	if err != nil {
		return nil, err
	}
	var arrays []Array
	if withArrays {
		arrays = given.deepArrays()
	}
	inArrays := c.Bare()
	for _, a := range arrays {
		inArrays = append(inArrays, a.Junctions...)
	}
	n, err := given.straightened(inArrays)
	if err != nil {
		return nil, err
	}
	all, a := n.chooseAxes()
	f := &frame{network: n, given: given, arrays: arrays, withArrays: withArrays,
		axes: all, periodic: len(a.periodic), free: a.free,
		kinetic: n.capacitance.on(all).inverted(), spring: n.stiffness.on(all)}
	for k := range f.periodic {
		for j := range all {
			f.spring[k][j], f.spring[j][k] = 0, 0
		}
	}
	for _, current := range n.currents {
		shift := n.stiffness.solveAlong(a.coiled, current)
		floats.Scale(-1, shift)
		f.shifts = append(f.shifts, shift)
	}
	for _, junction := range c.of(Junction) {
		f.addJunction(junction, slices.Contains(inArrays, junction))
	}
	f.setCoils()
	f.describeModes()
	for _, m := range f.modes {
		if sum := m.kinetic + m.stiffness + m.width; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return nil, linalg.ErrNotFinite
		}
	}
	return f, nil
}

// serves reports whether the values differ from the frame's only in fluxes and charges.
func (f *frame) serves(values []float64) bool {
	for i, e := range f.Elements {
		if e.Kind != Flux && e.Kind != Charge && values[i] != f.given.values[i] {
			return false
		}
	}
	return true
}

func (f *frame) setCoils() {
	f.coils = newForm(len(f.axes))
	for k, row := range f.spring {
		copy(f.coils[k], row)
	}
	for _, c := range f.cosines {
		if c.inArray {
			f.coils.addOuter(-c.height, c.wave, c.wave)
		}
	}
}

func (f *frame) addJunction(junction int, inArray bool) {
	e, own := f.Elements[junction], cosine{wave: make([]float64, len(f.axes)), inArray: inArray}
	for k, axis := range f.axes {
		share := e.drop(axis)
		if whole := math.Round(share); math.Abs(share-whole) < negligible || k < f.periodic {
			share = whole
		}
		if share != 0 {
			own.wave[k], own.modes = float64(e.Harmonic)*share, append(own.modes, k)
		}
	}
	sign := 1.0
	if len(own.modes) > 0 && own.wave[own.modes[0]] < 0 {
		sign = -1
		floats.Scale(sign, own.wave)
	}
	at := slices.IndexFunc(f.cosines, func(c cosine) bool {
		return c.inArray == inArray && floats.EqualApprox(c.wave, own.wave, negligible)
	})
	if at < 0 {
		at, f.cosines = len(f.cosines), append(f.cosines, own)
	}
	c := &f.cosines[at]
	c.junctions, c.signs = append(c.junctions, junction), append(c.signs, sign)
	c.height += math.Abs(f.given.values[junction])
}

// A drive is what the fluxes and the offset charges make of a frame.
type drive struct {
	phases     []float64    // by element: a junction's or an inductor's where all modes are zero
	amplitudes []complex128 // by cosine
	charges    []float64    // by node
	offsets    []float64    // by mode
}

func (d *drive) set(f *frame, values []float64) {
	d.phases, d.charges, d.offsets = zeroed(d.phases, len(values)), zeroed(d.charges, f.Nodes), zeroed(d.offsets, len(f.axes))
	for i, e := range f.Elements {
		switch e.Kind {
		case Charge:
			d.charges[e.A] += values[i]
		case Flux:
			for target := range f.Elements {
				d.phases[target] += values[i] * f.phasePerFlux(i, target)
			}
		}
	}
	for k := range f.periodic {
		d.offsets[k] = floats.Dot(f.axes[k], d.charges)
	}
	d.amplitudes = zeroed(d.amplitudes, len(f.cosines))
	for j, c := range f.cosines {
		for i, junction := range c.junctions {
			d.amplitudes[j] -= cmplx.Rect(values[junction], c.signs[i]*d.phases[junction])
		}
	}
}

// phasePerFlux is what one quantum of a flux adds to the phase of an inductor, or to the argument of a cosine.
func (f *frame) phasePerFlux(flux, target int) float64 {
	e, on, share := f.Elements[target], f.Elements[flux].A, 0.0
	if e.Kind != Inductor && e.Kind != Junction {
		return 0
	}
	if i := slices.Index(f.inductors, on); i >= 0 {
		share = e.drop(f.shifts[i])
	}
	if on == target {
		share++
	}
	return 2 * math.Pi * share * float64(max(e.Harmonic, 1))
}

// zeroed returns n zeros, in the storage of s if that is large enough.
func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
