// Package netlist describes a circuit by its branches, as scqubits does. physics.FromNetlist makes a model of it.
//
// A branch from node a to node b has the phase p = φb − φa + 2π·flux. An inductor has the energy EL·p²/2, and a
// junction −EJ·cos p − EJ2·cos 2p − …. A capacitor's EC is e²/2C of that branch alone. Node 0 is the ground. A
// circuit without it floats, and its lowest node is the reference.
package netlist

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/suggest"
	"fluxtrace/internal/unit"
)

// A Netlist is a circuit as it was written.
type Netlist struct {
	Branches []Branch
	Charges  []Charge `json:",omitempty"`
	Modes    []Mode   `json:",omitempty"`
}

// A Branch is one element.
type Branch struct {
	// Kind is C, L, JJ, JJ2 and so on for a junction with harmonics, or ML for a mutual inductance.
	Kind string
	// From and To are nodes. For ML they are the two inductors' places among the branches, from 0.
	From, To int
	// Values are as in scqubits: a junction has each harmonic's energy, and then its capacitance. JJ may lack that.
	Values []Value
	Flux   *Value `json:",omitempty"`
}

// A Charge is the offset charge of a node, in Cooper pairs.
type Charge struct {
	Node  int
	Value Value
}

// A Mode gives a name to the part of the circuit at some nodes, so that lines can name its bare states.
type Mode struct {
	Name  string
	Nodes []int
}

// A Value is a number, a parameter's name, or a name with its default. An element's value without a unit is in GHz.
type Value struct {
	Name   string   `json:",omitempty"`
	Number *float64 `json:",omitempty"`
	Unit   string   `json:",omitempty"`
}

// A Fault is an error in one part of a netlist.
type Fault struct {
	// Path leads to the part as a recipe has it: "branches.2", "charges.1", "modes.a", or just "branches".
	Path string
	Err  error
}

func (f *Fault) Error() string { return f.Err.Error() }
func (f *Fault) Unwrap() error { return f.Err }

var (
	nameSyntax   = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
	numberSyntax = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\pL*)$`)
	kindSyntax   = regexp.MustCompile(`^(C|L|ML|JJ|JJ[2-9])$`)
	fluxSyntax   = regexp.MustCompile(`^\s*flux\s*=(.*)$`)
)

// ParseValue reads `3.2`, `97 fF`, `EJ` or `EJ=90`.
func ParseValue(text string) (v Value, err error) {
	text = strings.Join(strings.Fields(strings.ReplaceAll(text, "−", "-")), " ")
	if nameSyntax.MatchString(text) {
		return Value{Name: text}, nil
	}
	amount := text
	if name, rest, named := strings.Cut(text, "="); named && nameSyntax.MatchString(strings.TrimSpace(name)) {
		v.Name, amount = strings.TrimSpace(name), strings.TrimSpace(rest)
	}
	parts := numberSyntax.FindStringSubmatch(amount)
	if parts == nil {
		return v, fmt.Errorf("%.40q is no value; write a number in GHz, a number with its unit, a name, or name=value", text)
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	if err != nil || math.IsInf(number, 0) {
		return v, fmt.Errorf("%.40s is too large a number", parts[1])
	}
	if v.Number = &number; parts[2] != "" {
		u, known := unit.Lookup(parts[2])
		if !known {
			return v, unit.Unknown(parts[2], "")
		}
		v.Unit = u.Name
	}
	return v, nil
}

// String writes the value as ParseValue reads it.
func (v Value) String() string {
	if v.Number == nil {
		return v.Name
	}
	amount := strings.TrimSpace(strconv.FormatFloat(*v.Number, 'g', -1, 64) + " " + v.Unit)
	if v.Name == "" {
		return amount
	}
	return v.Name + "=" + amount
}

// ParseBranch reads the items of a list such as [JJ, 2, 0, EJ=26, 6.9, flux=f].
func ParseBranch(items []string) (b Branch, err error) {
	if len(items) < 4 {
		return b, errors.New("a branch is its kind, two nodes and its values, as in [C, 0, 1, 0.2] or [JJ, 0, 1, EJ, EC]")
	}
	if b.Kind = strings.ToUpper(strings.TrimSpace(items[0])); !kindSyntax.MatchString(b.Kind) {
		return b, suggest.Unknown("kind of branch", items[0], []string{"C", "L", "JJ", "JJ2", "JJ3", "ML"})
	}
	for i, end := range []*int{&b.From, &b.To} {
		if *end, err = strconv.Atoi(strings.TrimSpace(items[1+i])); err != nil || *end < 0 {
			return b, fmt.Errorf("%.40q is no node; number the nodes from 1, with 0 for the ground", items[1+i])
		}
	}
	for _, item := range items[3:] {
		flux := fluxSyntax.FindStringSubmatch(item)
		if flux != nil {
			item = flux[1]
		}
		value, err := ParseValue(item)
		switch {
		case err != nil:
			return b, err
		case flux == nil:
			b.Values = append(b.Values, value)
		case b.Flux != nil:
			return b, errors.New("a branch has one flux=")
		default:
			b.Flux = &value
		}
	}
	return b, nil
}

// Items returns what ParseBranch reads.
func (b Branch) Items() []string {
	items := []string{b.Kind, strconv.Itoa(b.From), strconv.Itoa(b.To)}
	for _, value := range b.Values {
		items = append(items, value.String())
	}
	if b.Flux != nil {
		items = append(items, "flux="+b.Flux.String())
	}
	return items
}

// String writes the branch as a recipe does.
func (b Branch) String() string { return "[" + strings.Join(b.Items(), ", ") + "]" }

// Harmonics is the number of a junction's cosines, and zero for any other branch.
func (b Branch) Harmonics() int {
	rest, isJunction := strings.CutPrefix(b.Kind, "JJ")
	if !isJunction {
		return 0
	}
	harmonics, _ := strconv.Atoi(rest)
	return max(harmonics, 1)
}

// WithUnits returns the netlist with units for some of the names that have no default, and so no unit of their own.
func (n Netlist) WithUnits(units map[string]string) Netlist {
	defaulted := map[string]bool{}
	for _, b := range n.Branches {
		for _, v := range b.Values {
			defaulted[v.Name] = defaulted[v.Name] || v.Number != nil
		}
	}
	n.Branches = slices.Clone(n.Branches)
	for i := range n.Branches {
		values := slices.Clone(n.Branches[i].Values)
		for j, v := range values {
			if name, given := units[v.Name]; given && !defaulted[v.Name] {
				values[j].Unit = name
			}
		}
		n.Branches[i].Values = values
	}
	return n
}
