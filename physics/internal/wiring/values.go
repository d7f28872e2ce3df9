package wiring

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/unit"
	"fluxtrace/internal/wording"
	"fluxtrace/physics/internal/lumped"
	"fluxtrace/physics/netlist"
)

// A Sort is what a value stands for.
type Sort string

// The sorts, as messages name them.
const (
	Capacitance Sort = "a capacitance"
	Inductance  Sort = "an inductance"
	Josephson   Sort = "a Josephson energy"
	Harmonic    Sort = "a junction's harmonic"
	Mutual      Sort = "a mutual inductance"
	Flux        Sort = "a flux"
	Charge      Sort = "an offset charge"
)

// An Input is a named value.
type Input struct {
	Name    string
	Sort    Sort
	Unit    string   // empty for a flux or a charge
	Default *float64 // nil if the netlist has none
}

func sortOf(b netlist.Branch, position int) Sort {
	switch {
	case b.Kind == "L":
		return Inductance
	case b.Kind == "ML":
		return Mutual
	case position >= b.Harmonics():
		return Capacitance
	case position == 0:
		return Josephson
	}
	return Harmonic
}

func (s Sort) element() lumped.Kind {
	return map[Sort]lumped.Kind{Capacitance: lumped.Capacitor, Inductance: lumped.Inductor, Josephson: lumped.Junction, Harmonic: lumped.Junction}[s]
}

// Signed reports whether a value may be negative.
func (s Sort) Signed() bool { return s != Capacitance && s != Inductance && s != Josephson }

func (s Sort) bases() []string {
	return map[Sort][]string{
		Capacitance: {unit.Hertz, unit.Farad},
		Inductance:  {unit.Hertz, unit.Henry},
		Mutual:      {unit.Hertz, unit.Henry},
		Josephson:   {unit.Hertz, unit.Ampere, unit.Henry},
		Harmonic:    {unit.Hertz, unit.Ampere},
	}[s]
}

// unitOf fills in GHz.
func unitOf(name string) unit.Unit {
	u, _ := unit.Lookup(cmp.Or(name, "GHz"))
	return u
}

// MayVanish reports whether zero has a meaning for the input.
func (in Input) MayVanish() bool { return in.Sort == Josephson && unitOf(in.Unit).Base != unit.Henry }

func (s Sort) check(v netlist.Value) error {
	base := unitOf(v.Unit).Base
	switch {
	case v.Unit != "" && s.bases() == nil:
		return fmt.Errorf("%s is a plain number, in quanta or Cooper pairs, and has no unit %s", s, v.Unit)
	case v.Unit != "" && !slices.Contains(s.bases(), base):
		return fmt.Errorf("the unit %s does not suit %s, which is given in %s", v.Unit, s, strings.Join(s.bases(), " or "))
	case v.Number == nil || s == Flux || s == Charge:
		return nil
	case *v.Number < 0 && !s.Signed():
		return fmt.Errorf("%s must be above zero, not %s", s, v)
	case *v.Number == 0 && (s == Inductance || s == Capacitance && v.Name != "" || s.power(base) < 0):
		return fmt.Errorf("%s cannot be %s; leave out a branch that is not there", s, v)
	}
	return nil
}

// A source says how an element's value follows from the inputs: factor·input^power, or just factor for no input.
type source struct {
	branch, input int
	factor, power float64
}

func (s source) vanishes() bool { return s.input < 0 && s.factor == 0 }

// The SI fixes these exactly.
const (
	planck         = 6.62607015e-34
	electronCharge = 1.602176634e-19
	reducedFlux    = planck / (4 * math.Pi * electronCharge) // Φ0/2π
	gigahertz      = 1e9
)

// power is that of a value in the solver's element, which holds EJ, but the inverse of any other energy.
func (s Sort) power(base string) float64 {
	inverse := base == unit.Farad || base == unit.Henry
	if (s == Josephson || s == Harmonic) == inverse {
		return -1
	}
	return 1
}

// factor turns a value to its power into the solver's element. A harmonic's current is its term in the current-phase relation.
func (s Sort) factor(u unit.Unit, harmonic int) float64 {
	one := u.In(unit.Unit{}, 1)
	energy := map[string]float64{
		unit.Hertz:  one,
		unit.Farad:  electronCharge * electronCharge / (2 * one * planck),
		unit.Henry:  reducedFlux * reducedFlux / (one * planck),
		unit.Ampere: reducedFlux * one / (planck * float64(harmonic)),
	}[u.Base] / gigahertz
	if s == Josephson || s == Harmonic {
		return energy
	}
	return 1 / energy
}

func (s *System) source(branch, position int, v netlist.Value, sort Sort) source {
	from := source{branch: branch, input: s.input(v.Name), factor: 1, power: 1}
	if from.input >= 0 {
		v.Unit = s.Inputs[from.input].Unit
	}
	if sort != Flux && sort != Charge {
		u := unitOf(v.Unit)
		from.factor, from.power = sort.factor(u, position+1), sort.power(u.Base)
	}
	if from.input < 0 {
		from.factor *= math.Pow(*v.Number, from.power)
	}
	return from
}

func (s *System) input(name string) int {
	return slices.IndexFunc(s.Inputs, func(in Input) bool { return in.Name == name })
}

func (s *System) findInputs() error {
	for i, b := range s.Netlist.Branches {
		wanted := b.Harmonics() + 1
		if len(b.Values) != wanted && (b.Kind != "JJ" || len(b.Values) != 1) {
			return s.blame(i, "%s takes %s after its nodes, but has %d", b.Kind, wording.Count(wanted, "value"), len(b.Values))
		}
		for j, value := range b.Values {
			if err := s.declare(value, sortOf(b, j)); err != nil {
				return s.blame(i, "%w", err)
			}
		}
	}
	for i, b := range s.Netlist.Branches {
		if b.Flux == nil {
			continue
		}
		if b.Kind == "C" || b.Kind == "ML" {
			return s.blame(i, "flux= belongs on an inductor or a junction of the loop that it threads")
		}
		if err := s.declare(*b.Flux, Flux); err != nil {
			return s.blame(i, "%w", err)
		}
	}
	for _, charge := range s.Netlist.Charges {
		if err := s.declare(charge.Value, Charge); err != nil {
			return &netlist.Fault{Path: fmt.Sprint("charges.", charge.Node), Err: err}
		}
	}
	for i, in := range s.Inputs {
		if in.Sort != Flux && in.Sort != Charge {
			s.Inputs[i].Unit = unitOf(in.Unit).Name
		}
	}
	return nil
}

// declare checks one use of a value, and notes it if it has a name.
func (s *System) declare(v netlist.Value, sort Sort) error {
	if err := sort.check(v); err != nil || v.Name == "" && v.Number != nil {
		return err
	}
	switch {
	case v.Name == "":
		return errors.New("a value is missing")
	case slices.Contains([]string{"bias_zero", "bias_half", "period"}, v.Name) || strings.Contains(v.Name, "_per_"):
		return fmt.Errorf("names such as %s tie a circuit to its controls; choose another", v.Name)
	case s.input(v.Name) < 0:
		s.Inputs = append(s.Inputs, Input{Name: v.Name, Sort: sort})
	}
	in := &s.Inputs[s.input(v.Name)]
	switch {
	case in.Sort != sort:
		return fmt.Errorf("%s is %s here, but %s elsewhere; give each its own name", v.Name, sort, in.Sort)
	case in.Default != nil && v.Number != nil && (*in.Default != *v.Number || unitOf(in.Unit) != unitOf(v.Unit)):
		return fmt.Errorf("%s differs from the earlier %s; give the value once", v, netlist.Value{Name: v.Name, Number: in.Default, Unit: in.Unit})
	case in.Default == nil:
		in.Default, in.Unit = v.Number, v.Unit
	}
	return nil
}

// defaults returns the inputs' defaults, and whether every element has one.
func (s *System) defaults() (inputs []float64, complete bool) {
	inputs, complete = make([]float64, len(s.Inputs)), true
	for i, in := range s.Inputs {
		if in.Default != nil {
			inputs[i] = *in.Default
		} else if in.Unit != "" {
			complete = false
		}
	}
	return inputs, complete
}

// Values returns the elements' values for some inputs, in the storage of into.
func (s *System) Values(into, inputs []float64) []float64 {
	into = into[:0]
	for _, from := range s.sources {
		switch {
		case from.input < 0:
			into = append(into, from.factor)
		case from.power < 0:
			into = append(into, from.factor/inputs[from.input])
		default:
			into = append(into, from.factor*inputs[from.input])
		}
	}
	return into
}

// Slope turns a gradient by the elements into the derivative by one input.
func (s *System) Slope(gradient, inputs []float64, input int) (slope float64) {
	for i, from := range s.sources {
		switch {
		case from.input != input:
		case from.power < 0:
			slope -= gradient[i] * from.factor / (inputs[input] * inputs[input])
		default:
			slope += gradient[i] * from.factor
		}
	}
	return slope
}
