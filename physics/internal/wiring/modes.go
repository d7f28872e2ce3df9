package wiring

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/wording"
	"fluxtrace/physics/internal/lumped"
	"fluxtrace/physics/netlist"
)

// Rest names the modes that have no name, in the label of a level in which they are excited.
const Rest = "rest"

var modeSyntax = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9]*$`)

func (s *System) checkModes() error {
	owners := map[int]string{}
	for i, mode := range s.Netlist.Modes {
		path := "modes." + mode.Name
		switch {
		case !modeSyntax.MatchString(mode.Name) || strings.EqualFold(mode.Name, Rest):
			return fault(path, "a mode's name is letters and digits, starts with a letter, and is not %q", Rest)
		case slices.ContainsFunc(s.ModeNames()[:i], func(name string) bool { return strings.EqualFold(name, mode.Name) }):
			return fault(path, "two modes are named %s, if case is set aside", mode.Name)
		case len(mode.Nodes) == 0:
			return fault(path, "list the nodes of the mode %s", mode.Name)
		case i >= s.Modes:
			return fault(path, "%d modes are named, but the circuit has only %d", len(s.Netlist.Modes), s.Modes)
		}
		for _, node := range mode.Nodes {
			if s.node(node) < 0 {
				return fault(path, "no branch reaches node %d", node)
			}
			if owner := owners[node]; owner != "" && node != 0 {
				return fault(path, "node %d is already in the mode %s", node, owner)
			}
			owners[node] = mode.Name
		}
	}
	return nil
}

// ModeNames lists the named modes.
func (s *System) ModeNames() (names []string) {
	for _, mode := range s.Netlist.Modes {
		names = append(names, mode.Name)
	}
	return names
}

// Groups gives each of the solver's modes to the name whose nodes hold most of its kinetic energy. One more group, which
// may be empty, has the rest. Without names, the first group is the qubit's.
func (s *System) Groups(modes []lumped.Mode) ([][]int, error) {
	named := s.Netlist.Modes
	if len(named) == 0 {
		return qubitAndRest(modes), nil
	}
	groups := make([][]int, len(named)+1)
	for k, mode := range modes {
		shares := make([]float64, len(groups))
		shares[len(named)] = 1
		for g := range named {
			for _, node := range named[g].Nodes {
				shares[g] += mode.Shares[s.node(node)]
			}
			shares[len(named)] -= shares[g]
		}
		best := slices.Index(shares, slices.Max(shares))
		groups[best] = append(groups[best], k)
	}
	for g, mode := range named {
		if groups[g] == nil {
			return groups, fmt.Errorf("none of the circuit's modes lies mainly on %s, which `modes` names %s; "+
				"name both pads of a floating qubit, and give strongly coupled nodes one name", wordNodes(mode.Nodes), mode.Name)
		}
	}
	return groups, nil
}

// qubitAndRest takes for the qubit the slowest mode that a junction depends on, and those that junctions tie to it.
func qubitAndRest(modes []lumped.Mode) [][]int {
	slowest := 0
	for k, mode := range modes {
		if mode.Compare(modes[slowest]) < 0 {
			slowest = k
		}
	}
	var qubit, rest []int
	for k := range modes {
		if k == slowest || slices.Contains(modes[slowest].Partners, k) {
			qubit = append(qubit, k)
		} else {
			rest = append(rest, k)
		}
	}
	return [][]int{qubit, rest}
}

// unnamedQubit starts the labels of the qubit's states in a netlist without names. No recipe can write it.
const unnamedQubit = "qubit "

// QubitLabel writes the bare state with some quanta in the qubit. Of named modes, that is the first with a junction.
func (s *System) QubitLabel(quanta int) string {
	named := s.Netlist.Modes
	if len(named) == 0 {
		return unnamedQubit + strconv.Itoa(quanta)
	}
	all := make([]int, len(named))
	all[max(slices.IndexFunc(named, s.hasJunction), 0)] = quanta
	return s.Label(all)
}

func (s *System) hasJunction(mode netlist.Mode) bool {
	owns := func(node int) bool { return node != 0 && slices.Contains(mode.Nodes, node) }
	return slices.ContainsFunc(s.Netlist.Branches, func(b netlist.Branch) bool {
		return b.Harmonics() > 0 && (owns(b.From) || owns(b.To))
	})
}

// Label writes a bare state, given the quanta in each named mode and perhaps in the rest.
func (s *System) Label(quanta []int) string {
	label := ""
	for g, name := range append(s.ModeNames(), Rest) {
		if g < len(quanta) && (name != Rest || quanta[g] > 0) {
			label += strings.ToLower(name) + strconv.Itoa(quanta[g])
		}
	}
	return label
}

// Quanta reads a label, in which a mode that is left out is in its ground state. It returns one number for each group.
func (s *System) Quanta(label string) ([]int, error) {
	if number, isQubit := strings.CutPrefix(label, unnamedQubit); isQubit {
		quanta, err := strconv.Atoi(number)
		return []int{quanta, 0}, err
	}
	names := s.ModeNames()
	if names == nil {
		return nil, fmt.Errorf("the circuit names no modes; give it `modes`, or count levels by energy, as in 0->1")
	}
	quanta := slices.Repeat([]int{-1}, len(names)+1)
	if !readQuanta(label, append(names, Rest), quanta) {
		return nil, fmt.Errorf("%s is no state of the modes %s; write one as %s", label, wording.List(names), s.Label(make([]int, len(names))))
	}
	for g := range quanta {
		quanta[g] = max(quanta[g], 0)
	}
	return quanta, nil
}

// readQuanta tries each name that is still at -1, and each length of number, since a name may end in a digit.
func readQuanta(label string, names []string, quanta []int) bool {
	const mostDigits = 2
	for g, name := range names {
		rest, found := strings.CutPrefix(label, strings.ToLower(name))
		if !found || quanta[g] >= 0 {
			continue
		}
		for digits := 1; digits <= min(mostDigits, len(rest)); digits++ {
			if n, err := strconv.Atoi(rest[:digits]); err == nil {
				if quanta[g] = n; readQuanta(rest[digits:], names, quanta) {
					return true
				}
			}
		}
		quanta[g] = -1
	}
	return label == ""
}
