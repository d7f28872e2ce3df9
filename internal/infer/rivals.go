package infer

import (
	"math"
	"slices"

	"fluxtrace/physics"
)

// A ValleyEnd is where a valley of good fits ends, or as far as it was followed if it is Open.
type ValleyEnd struct {
	Values map[string]float64
	Open   bool `json:",omitempty"`
}

// A rival is other values that the data allow.
type rival struct {
	values []float64
	// closes says that a valley of good fits leads there and ends, and open that it goes on beyond.
	closes, open bool
}

func (s Setup) rivals() []rival {
	var rivals []rival
	for _, values := range s.RivalValues() {
		rivals = append(rivals, rival{values: values})
	}
	for k, end := range s.Valley {
		r := &rivals[len(rivals)-len(s.Valley)+k]
		r.closes, r.open = !end.Open, end.Open
	}
	return rivals
}

// namedRivals returns the values of the readings, then the other rivals, and then the valleys' ends.
func (s Setup) namedRivals() (named []map[string]float64) {
	for _, reading := range s.Readings {
		named = append(named, reading.Values)
	}
	named = append(named, s.Rivals...)
	for _, end := range s.Valley {
		named = append(named, end.Values)
	}
	return named
}

// RivalValues returns the readings, then the other rivals, and then the valleys' ends, as values of the present
// circuit.
func (s Setup) RivalValues() (rivals [][]float64) {
	for _, named := range s.namedRivals() {
		rivals = append(rivals, s.Aligned(named))
	}
	return rivals
}

// Aligned restates other values as near to the present ones as the same device can be: with its modes' names swapped,
// or all its fluxes reversed. A value that they lack is the present one.
func (s Setup) Aligned(named map[string]float64) []float64 {
	values := slices.Clone(s.Values)
	for i, spec := range s.Circuit.Params() {
		if value, known := named[spec.Name]; known {
			values[i] = value
		}
	}
	distance := func(other []float64) (sum float64) {
		for i, own := range s.Values {
			sum += math.Pow(s.Apart(i, own, other), 2)
		}
		return sum
	}
	if twin, _ := s.Circuit.Twin(values); twin != nil && distance(twin) < distance(values) {
		values = twin
	}
	if reversed := s.reversed(values); reversed != nil && distance(reversed) < distance(values) {
		values = reversed
	}
	return values
}

// Apart is the distance from a value of parameter i to a rival's, up to the changes that leave the rival's lines as
// they are.
func (s Setup) Apart(i int, own float64, rival []float64) float64 {
	return math.Abs(s.towards(s.Circuit.Params()[i].Name, own, rival[i], rival))
}

// towards is the shortest way from a value to a rival's. It is zero where the rival has none.
func (s Setup) towards(name string, own, other float64, rival []float64) float64 {
	way := other - own
	if repeat := s.Circuit.Repeat(rival, name); repeat > 0 {
		way = math.Remainder(way, repeat)
	}
	if !finite(way) {
		return 0
	}
	return way
}

// reversed returns the values with every flux and its gains negated, which no spectrum can tell. It is nil where the
// tie has no gains, or where a netlist holds a flux that has no name and no such symmetry.
func (s Setup) reversed(values []float64) []float64 {
	if !s.Circuit.Ties().Linear {
		return nil
	}
	if n := physics.NetlistOf(s.Circuit.Model); n != nil {
		for _, branch := range n.Branches {
			if f := branch.Flux; f != nil && f.Name == "" && f.Number != nil && math.Remainder(*f.Number, 0.5) != 0 {
				return nil
			}
		}
	}
	reversed := slices.Clone(values)
	for i, spec := range s.Circuit.Params() {
		if spec.Role == physics.RoleFlux || s.isFluxGain(spec) {
			reversed[i] = 0 - values[i] // which is never a negative zero
		}
	}
	return reversed
}

func (s Setup) isFluxGain(spec physics.Param) bool {
	return spec.Role == physics.RoleGain && s.Circuit.RoleOf(spec.Drives) == physics.RoleFlux
}

// UsuallyNamed returns the values with the modes named by the model's convention, and with the strongest gain positive,
// where the recipe leaves that open.
func (s Setup) UsuallyNamed(values []float64) []float64 {
	if twin, usual := s.Circuit.Twin(values); usual && s.leavesOpen(values, twin) {
		values = twin
	}
	strongest := 0.0
	for i, spec := range s.Circuit.Params() {
		if s.isFluxGain(spec) && math.Abs(values[i]) > math.Abs(strongest) {
			strongest = values[i]
		}
	}
	if reversed := s.reversed(values); strongest < 0 && reversed != nil && s.leavesOpen(values, reversed) {
		return reversed
	}
	return values
}

// leavesOpen reports whether the recipe allows other values as much as the present ones.
func (s Setup) leavesOpen(values, other []float64) bool {
	for i, spec := range s.Circuit.Params() {
		g, given := s.GivenFor(spec)
		low, high := g.Bounds(spec)
		inRange := g.Ranged() && !g.Fixed && g.Prior == 0 && other[i] >= low && other[i] <= high
		if other[i] != values[i] && !(given && (g.Auto || inRange)) {
			return false
		}
	}
	return true
}

// ResonatorOf returns the positions of a resonator's frequency and coupling: the parameters that the plain model lacks.
func ResonatorOf(c physics.Circuit) (frequency, coupling int) {
	plain := physics.Circuit{Model: c.Model.Traits().Plain}
	for i, spec := range c.Params() {
		switch {
		case spec.Role != physics.RoleElement || spec.CopyOf != "" || plain.Index(spec.Name) >= 0:
		case spec.Shows:
			frequency = i
		default:
			coupling = i
		}
	}
	return frequency, coupling
}
