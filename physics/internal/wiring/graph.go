package wiring

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"fluxtrace/internal/wording"
	"fluxtrace/physics/internal/lumped"
	"fluxtrace/physics/netlist"
)

func (s *System) checkGraph() error {
	c := s.Circuit
	whole := c.Joined(lumped.Capacitor, lumped.Inductor, lumped.Junction)
	if apart := slices.IndexFunc(whole, func(group int) bool { return group != 0 }); apart >= 0 {
		var piece []int
		for node, group := range whole {
			if group == whole[apart] {
				piece = append(piece, s.nodes[node])
			}
		}
		first := slices.IndexFunc(s.Netlist.Branches, func(b netlist.Branch) bool {
			return b.Kind != "ML" && (slices.Contains(piece, b.From) || slices.Contains(piece, b.To))
		})
		return s.blame(first, "the circuit is disconnected: no branch joins %s to node %d; check the nodes' numbers, "+
			"or let the pieces share node %[2]d", wordNodes(piece), s.nodes[0])
	}
	if err := s.checkBareJunctions(); err != nil {
		return err
	}
	for i, b := range s.Netlist.Branches {
		if b.Flux != nil && s.loopThrough(i, s.inductive()) == nil {
			return s.blame(i, "the branch closes no loop of inductors and junctions, so no flux can thread it; "+
				"leave out flux=, or check the nodes")
		}
	}
	periodic, extended, _, _ := c.Variables()
	switch s.Modes = periodic + extended; {
	case s.Modes == 0:
		return fault("branches", "the circuit has no mode: nothing in it has both a capacitance and an inductor or a junction")
	case s.Modes > MaxModes:
		return fault("branches", "the circuit has %d modes, past the limit of %d; leave out the capacitances within "+
			"an array of junctions, or that of a node between inductors", s.Modes, MaxModes)
	}
	return nil
}

// checkBareJunctions lets only an array do without capacitances. Its junctions must be equal, so that they share its
// phase evenly, and another junction must be there to slip when a flux passes a half.
func (s *System) checkBareJunctions() error {
	c, bare := s.Circuit, s.Circuit.Bare()
	springs := c.Joined(lumped.Inductor)
	for _, array := range c.BareArrays() {
		first := s.sources[array.Junctions[0]]
		for _, i := range array.Junctions {
			switch own := s.sources[i]; {
			case own.input != first.input || own.factor != first.factor:
				return s.blame(own.branch, "the junctions of an array without capacitances must be equal, but this "+
					"one is not as %s; give them one name or number, or each its capacitance",
					s.Netlist.Branches[first.branch])
			case !springs.Join(c.Elements[i].A, c.Elements[i].B):
				return s.blame(own.branch, "in this loop no junction can slip, since none has a capacitance; "+
					"give the junctions their own, as their last values")
			}
		}
		bare = slices.DeleteFunc(bare, func(i int) bool { return slices.Contains(array.Junctions, i) })
	}
	if len(bare) == 0 {
		return nil
	}
	branch := s.sources[bare[0]].branch
	return s.blame(branch, "the junction's phase has no capacitance, since no capacitors join node %d to node %d; "+
		"give the junction its own, as its last value", s.Netlist.Branches[branch].From, s.Netlist.Branches[branch].To)
}

func wordNodes(nodes []int) string {
	var numbers []string
	for _, node := range nodes {
		numbers = append(numbers, strconv.Itoa(node))
	}
	if len(nodes) == 1 {
		return "node " + numbers[0]
	}
	return "nodes " + wording.List(numbers)
}

// inductive lists the inductors and junctions.
func (s *System) inductive() (branches []int) {
	for i, b := range s.Netlist.Branches {
		if b.Kind != "C" && b.Kind != "ML" {
			branches = append(branches, i)
		}
	}
	return branches
}

// loopThrough returns the shortest loop that a branch closes among some others, or nil.
func (s *System) loopThrough(closing int, among []int) *netlist.Loop {
	b := s.Netlist.Branches[closing]
	paths := []netlist.Loop{{Branches: []int{closing}, Nodes: []int{b.From, b.To}}}
	reached := map[int]bool{b.To: true}
	for ; len(paths) > 0; paths = paths[1:] {
		path := paths[0]
		last := path.Nodes[len(path.Nodes)-1]
		if last == b.From {
			path.Nodes = path.Nodes[:len(path.Nodes)-1]
			return &path
		}
		for _, i := range among {
			other := s.Netlist.Branches[i]
			if next := other.From + other.To - last; i != closing && (other.From == last || other.To == last) && !reached[next] {
				reached[next] = true
				paths = append(paths, netlist.Loop{Branches: append(slices.Clone(path.Branches), i), Nodes: append(slices.Clone(path.Nodes), next)})
			}
		}
	}
	return nil
}

// loops returns the loop of each flux, and then the independent loops that have none.
func (s *System) loops() []netlist.Loop {
	var plain []int
	groups, threaded, empty := lumped.NewPartition(len(s.nodes)), []netlist.Loop{}, []netlist.Loop{}
	for _, i := range s.inductive() {
		if b := s.Netlist.Branches[i]; b.Flux == nil {
			if !groups.Join(s.node(b.From), s.node(b.To)) {
				empty = append(empty, *s.loopThrough(i, plain))
			}
			plain = append(plain, i)
		}
	}
	for _, i := range s.inductive() {
		if flux := s.Netlist.Branches[i].Flux; flux != nil {
			loop := s.loopThrough(i, plain)
			if loop == nil {
				loop = s.loopThrough(i, s.inductive())
			}
			if loop.Flux = flux.Name; loop.Flux == "" {
				loop.Flux = flux.String()
			}
			threaded = append(threaded, *loop)
		}
	}
	return append(threaded, empty...)
}

// Periodic reports whether the levels repeat with each quantum of every named flux. They need not where inductors
// alone close a flux's loop, since those divide it among the junctions.
func (s *System) Periodic() bool {
	coils := slices.DeleteFunc(s.inductive(), func(i int) bool { return s.Netlist.Branches[i].Kind != "L" })
	return !slices.ContainsFunc(coils, func(i int) bool {
		flux := s.Netlist.Branches[i].Flux
		return flux != nil && flux.Name != "" && s.loopThrough(i, coils) != nil
	})
}

// Mirrored reports whether the levels are even in the one named flux: each fixed one is a multiple of a half, and
// is not divided by inductors.
func (s *System) Mirrored() bool {
	coils := slices.DeleteFunc(s.inductive(), func(i int) bool { return s.Netlist.Branches[i].Kind != "L" })
	for i, b := range s.Netlist.Branches {
		if b.Flux == nil || b.Flux.Name != "" || *b.Flux.Number == 0 {
			continue
		}
		if math.Mod(*b.Flux.Number, 0.5) != 0 || b.Kind == "L" && s.loopThrough(i, coils) != nil {
			return false
		}
	}
	return s.SoleFlux() >= 0
}

// SoleFlux is the input that is the only named flux, or -1.
func (s *System) SoleFlux() int {
	isFlux := func(in Input) bool { return in.Sort == Flux }
	first := slices.IndexFunc(s.Inputs, isFlux)
	if first < 0 || slices.ContainsFunc(s.Inputs[first+1:], isFlux) {
		return -1
	}
	return first
}

// Notes says what in the netlist may not be as it was meant.
func (s *System) Notes() []string {
	notes := []string{}
	for _, loop := range s.loops() {
		if loop.Flux == "" {
			notes = append(notes, fmt.Sprintf("The loop that %s closes through %s has no flux=, so its flux is held at zero. "+
				"Write flux=0 on that branch if that is meant.", s.Netlist.Branches[loop.Branches[0]], wordNodes(loop.Nodes)))
		}
	}
	for _, b := range s.Netlist.Branches {
		if b.Kind == "ML" {
			notes = append(notes, fmt.Sprintf("%s is the mutual inductance (Φ0/2π)²/EML. scqubits 4.3.1 doubles the coupling "+
				"of an ML branch, so its levels for the same netlist differ.", b))
			break
		}
	}
	for _, charge := range s.Netlist.Charges {
		if charge.Node == s.nodes[0] && charge.Value.Name != "" {
			notes = append(notes, fmt.Sprintf("Without a ground, node %d is the reference, and its charge balances the others'. "+
				"So %s has no effect there.", charge.Node, charge.Value.Name))
		}
	}
	return notes
}
