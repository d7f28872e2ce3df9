package stages

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"gopkg.in/yaml.v3"

	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// Truncation sizes a model's basis. What is left out is chosen so that the lines in use converge to 10 kHz.
type Truncation struct {
	Charge      Charge `yaml:"charge,omitempty" json:"charge,omitempty"`             // Cooper pairs either side of zero: a number, or one for each dimension
	Basis       int    `yaml:"basis,omitempty" json:"basis,omitempty"`               // oscillator states of a fluxonium
	QubitLevels int    `yaml:"qubit_levels,omitempty" json:"qubit_levels,omitempty"` // qubit states that are coupled to the resonator
	Fock        int    `yaml:"fock,omitempty" json:"fock,omitempty"`                 // photon states
	Modes       Charge `yaml:"modes,omitempty" json:"modes,omitempty"`               // states kept of a netlist's modes: a number, or one for each
	Grid        int    `yaml:"grid,omitempty" json:"grid,omitempty"`                 // how fine a netlist's grids are: each step divides their error by about 7
	// Take a netlist's deep arrays of junctions never to slip; modes then counts other modes' states.
	Arrays bool `yaml:"arrays,omitempty" json:"arrays,omitempty"`
}

func truncationOf(t physics.Truncation) Truncation {
	return Truncation{Charge: t.Charge, Basis: t.Basis, QubitLevels: t.QubitLevels, Fock: t.Fock,
		Modes: t.Modes, Grid: t.Grid, Arrays: t.Arrays}
}

func (t Truncation) physics() physics.Truncation {
	return physics.Truncation{Charge: t.Charge, Basis: t.Basis, QubitLevels: t.QubitLevels, Fock: t.Fock,
		Modes: t.Modes, Grid: t.Grid, Arrays: t.Arrays}
}

// UnmarshalYAML refuses a size of zero, which would otherwise pass for one left out.
func (t *Truncation) UnmarshalYAML(node *yaml.Node) error {
	type fields Truncation
	if err := pipeline.Decode(node, (*fields)(t)); err != nil {
		return err
	}
	for i := 1; i < len(node.Content); i += 2 {
		var sizes Charge
		if err := pipeline.Decode(node.Content[i], &sizes); err == nil && len(sizes) > 0 && slices.Min(sizes) < 1 {
			return pipeline.At(node.Content[i], fmt.Errorf("%s must be at least 1", node.Content[i-1].Value))
		}
	}
	return nil
}

// String writes the truncation as a recipe would.
func (t Truncation) String() string { return "{" + t.physics().String() + "}" }

// Charge is a number, or a list with one for each dimension of the charge lattice, or for each mode.
type Charge []int

// UnmarshalYAML reads either form.
func (c *Charge) UnmarshalYAML(node *yaml.Node) error { return decodeOneOrMore(node, (*[]int)(c)) }

// MarshalYAML writes a single size as a number.
func (c Charge) MarshalYAML() (any, error) {
	if len(c) == 1 {
		return c[0], nil
	}
	return []int(c), nil
}

// MarshalJSON writes a single size as a number.
func (c Charge) MarshalJSON() ([]byte, error) {
	if len(c) == 1 {
		return json.Marshal(c[0])
	}
	return json.Marshal([]int(c))
}

// UnmarshalJSON reads either form.
func (c *Charge) UnmarshalJSON(text []byte) error {
	if json.Unmarshal(text, (*[]int)(c)) == nil {
		return nil
	}
	*c = make(Charge, 1)
	return json.Unmarshal(text, &(*c)[0])
}

// Truncations is one truncation, or a list that a fit runs through from rough to fine.
type Truncations []Truncation

// UnmarshalYAML reads either form.
func (t *Truncations) UnmarshalYAML(node *yaml.Node) error {
	return decodeOneOrMore(node, (*[]Truncation)(t))
}

// decodeOneOrMore reads a list, or a single value as a list of one.
func decodeOneOrMore[T any](node *yaml.Node, list *[]T) error {
	if node.Kind != yaml.SequenceNode {
		*list = make([]T, 1)
		return pipeline.Decode(node, &(*list)[0])
	}
	if len(node.Content) == 0 {
		return pipeline.At(node, errors.New("the list is empty"))
	}
	return pipeline.Decode(node, list)
}
