// Package wiring checks a netlist, and turns its branches and named values into the elements that package lumped solves.
package wiring

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"fluxtrace/physics/internal/lumped"
	"fluxtrace/physics/netlist"
)

// Limits on a netlist. The time of a solve grows about tenfold with each mode.
const (
	MaxModes    = 5
	maxNodes    = 40
	maxBranches = 200
)

// A System is a netlist that has been checked.
type System struct {
	Netlist netlist.Netlist
	Circuit *lumped.Circuit
	// Inputs are the named values: first those of the elements, then the fluxes, then the charges.
	Inputs []Input
	// Modes is the number of the circuit's modes.
	Modes int

	nodes   []int    // the netlist's number for each of the circuit's nodes
	sources []source // by element
}

// Compile returns a *netlist.Fault for a netlist that is no circuit, or is past the limits.
func Compile(n netlist.Netlist) (*System, error) {
	s := &System{Netlist: n}
	for _, step := range []func() error{s.findNodes, s.findInputs, s.addBranches, s.addCharges, s.checkGraph, s.checkModes} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if values, complete := s.defaults(); complete {
		if err := s.CheckInputs(values); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func fault(path, format string, args ...any) error {
	return &netlist.Fault{Path: path, Err: fmt.Errorf(format, args...)}
}

// blame words a fault in one branch.
func (s *System) blame(branch int, format string, args ...any) error {
	return fault(fmt.Sprint("branches.", branch), "%s: %w", s.Netlist.Branches[branch], fmt.Errorf(format, args...))
}

func (s *System) findNodes() error {
	if count := len(s.Netlist.Branches); count == 0 || count > maxBranches {
		return fault("branches", "there are %d branches, and there must be from 1 to %d", count, maxBranches)
	}
	for i, b := range s.Netlist.Branches {
		if _, err := netlist.ParseBranch(b.Items()); err != nil {
			return s.blame(i, "%w", err)
		}
		if b.Kind == "ML" {
			continue
		}
		if b.From == b.To {
			return s.blame(i, "both its ends are on node %d", b.From)
		}
		s.nodes = append(s.nodes, b.From, b.To)
	}
	if s.nodes = slices.Compact(slices.Sorted(slices.Values(s.nodes))); len(s.nodes) > maxNodes {
		return fault("branches", "there are %d nodes, past the limit of %d", len(s.nodes), maxNodes)
	}
	s.Circuit = &lumped.Circuit{Nodes: len(s.nodes)}
	return nil
}

func (s *System) node(number int) int { return slices.Index(s.nodes, number) }

// add appends an element, and returns its place.
func (s *System) add(e lumped.Element, from source) int {
	s.Circuit.Elements, s.sources = append(s.Circuit.Elements, e), append(s.sources, from)
	return len(s.sources) - 1
}

func (s *System) addBranches() error {
	inductors := map[int]int{} // their elements, by branch
	for i, b := range s.Netlist.Branches {
		if b.Kind == "ML" {
			continue
		}
		for j, value := range b.Values {
			sort := sortOf(b, j)
			from, e := s.source(i, j, value, sort), lumped.Element{Kind: sort.element(), A: s.node(b.From), B: s.node(b.To)}
			if e.Kind == lumped.Junction {
				e.Harmonic = j + 1
			}
			if from.vanishes() && e.Kind == lumped.Capacitor {
				continue
			}
			element := s.add(e, from)
			if e.Kind == lumped.Inductor {
				inductors[i] = element
			}
			if b.Flux != nil && e.Kind != lumped.Capacitor {
				s.add(lumped.Element{Kind: lumped.Flux, A: element}, s.source(i, 0, *b.Flux, Flux))
			}
		}
	}
	for i, b := range s.Netlist.Branches {
		if b.Kind != "ML" {
			continue
		}
		for _, end := range []int{b.From, b.To} {
			if _, isInductor := inductors[end]; !isInductor || b.From == b.To {
				return s.blame(i, "a mutual joins two different inductors, named by their places among the branches, from 0; %s", s.wordBranch(end))
			}
		}
		s.add(lumped.Element{Kind: lumped.Mutual, A: inductors[b.From], B: inductors[b.To]}, s.source(i, 0, b.Values[0], Mutual))
	}
	return nil
}

func (s *System) wordBranch(i int) string {
	if i >= len(s.Netlist.Branches) {
		return fmt.Sprintf("there is no branch %d", i)
	}
	return fmt.Sprintf("branch %d is %s", i, s.Netlist.Branches[i])
}

func (s *System) addCharges() error {
	for _, charge := range s.Netlist.Charges {
		path := fmt.Sprint("charges.", charge.Node)
		switch {
		case s.node(charge.Node) < 0:
			return fault(path, "no branch reaches node %d", charge.Node)
		case charge.Node == 0:
			return fault(path, "node 0 is the ground, which has no offset charge")
		}
		s.add(lumped.Element{Kind: lumped.Charge, A: s.node(charge.Node)}, s.source(-1, 0, charge.Value, Charge))
	}
	return nil
}

// No element's energy, in GHz, is anywhere near these. Beyond them, its neighbours are lost in rounding.
const leastEnergy, mostEnergy = 1e-12, 1e15

// CheckInputs refuses values that no element can have, and mutual inductances that no coils can.
func (s *System) CheckInputs(inputs []float64) error {
	values := s.Values(nil, inputs)
	for i, e := range s.Circuit.Elements {
		// A junction or a capacitor may all but vanish.
		switch branch, value := s.sources[i].branch, math.Abs(values[i]); {
		case e.Kind == lumped.Junction && value > mostEnergy:
			return s.blame(branch, "no junction has an EJ of %.3g GHz; check the value and its unit", value)
		case e.Kind == lumped.Capacitor && 1/value < leastEnergy:
			return s.blame(branch, "no capacitance has an EC of %.3g GHz; check the value and its unit", 1/value)
		case e.Kind == lumped.Inductor && (1/value < leastEnergy || 1/value > mostEnergy):
			return s.blame(branch, "no inductor has an EL of %.3g GHz; check the value and its unit", 1/value)
		}
	}
	return s.Explain(s.Circuit.CheckValues(values))
}

// Explain words an error of the solver in the netlist's terms.
func (s *System) Explain(err error) error {
	if mutual, is := errors.AsType[*lumped.MutualError](err); is && len(mutual.Mutuals) > 0 {
		return s.blame(s.sources[mutual.Mutuals[0]].branch, "the mutual inductance is too large: the matrix of inductances "+
			"must be positive definite, so M must stay below √(L1·L2), and EML above √(EL1·EL2)")
	}
	return err
}
