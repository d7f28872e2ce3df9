package lumped

import (
	"math"
	"slices"
)

// An Array is a row of junctions with no other inductive element at the nodes between them.
//
// While none of them slips by a whole turn, an array is an inductor that softens. Its junctions' phases then move
// together in one slow mode, and each difference is a fast mode that needs few states, or none without a capacitance.
// Taken one by one as periodic modes, they would be so strongly coupled as to need tens of states each.
type Array struct {
	Junctions []int
	Nodes     []int // along it, with both ends
}

const (
	// A junction below this share of the stiffest in its row is the one that slips, and so no part of the array.
	leastShare = 0.75
	// An array is tried if a slip from its ground state has more than leastAction, in ħ. No tolerance is met near that,
	// so a fit does not carry an array across it.
	leastAction = 3
	// attempts·exp(−2·action) bounds how many GHz the slips move a level. It is twice what 300 random arrays needed
	// against their periodic modes.
	attempts = 1000
)

// rows returns the arrays of two or more that some junctions form.
func (c *Circuit) rows(junctions []int) (arrays []Array) {
	inductive := c.of(Inductor, Junction)
	left := slices.Clone(junctions)
	// extend follows the row from its last node for as long as that joins just one more of the junctions.
	extend := func(a *Array) {
		for {
			node := a.Nodes[len(a.Nodes)-1]
			next := slices.IndexFunc(left, func(i int) bool { return c.Elements[i].touches(node) })
			if next < 0 || len(c.at(node, inductive)) != 2 {
				return
			}
			e := c.Elements[left[next]]
			a.Junctions, a.Nodes = append(a.Junctions, left[next]), append(a.Nodes, e.A+e.B-node)
			left = slices.Delete(left, next, next+1)
		}
	}
	for len(left) > 0 {
		a := Array{[]int{left[0]}, []int{c.Elements[left[0]].B, c.Elements[left[0]].A}}
		left = left[1:]
		extend(&a)
		slices.Reverse(a.Junctions)
		slices.Reverse(a.Nodes)
		extend(&a)
		if len(a.Junctions) > 1 {
			arrays = append(arrays, a)
		}
	}
	return arrays
}

func (e Element) touches(node int) bool { return e.A == node || e.B == node }

// at returns those of some elements that end at a node.
func (c *Circuit) at(node int, elements []int) []int {
	return slices.DeleteFunc(slices.Clone(elements), func(i int) bool { return !c.Elements[i].touches(node) })
}

// Bare lists the junctions whose ends no capacitors join.
func (c *Circuit) Bare() []int {
	plates := c.Joined(Capacitor)
	return slices.DeleteFunc(c.of(Junction), func(i int) bool {
		return plates[c.Elements[i].A] == plates[c.Elements[i].B]
	})
}

// BareArrays returns the rows of Bare junctions that have capacitors between their ends, and at none of their inner
// nodes.
func (c *Circuit) BareArrays() (arrays []Array) {
	plates := c.Joined(Capacitor)
	for _, row := range c.rows(c.Bare()) {
		first := 0
		for last, node := range row.Nodes {
			if last == 0 || len(c.at(node, c.of(Capacitor))) == 0 && last < len(row.Junctions) {
				continue
			}
			if plates[node] == plates[row.Nodes[first]] {
				arrays = append(arrays, Array{row.Junctions[first:last], row.Nodes[first : last+1]})
			}
			first = last
		}
	}
	return arrays
}

// deepArrays lists the arrays with capacitances whose junctions seldom slip. With the inductors and the bare arrays
// they close no loop, so a flux always finds another junction to slip.
func (n *network) deepArrays() []Array {
	bare := n.Bare()
	var candidates []int
	plated := slices.DeleteFunc(n.of(Junction), func(i int) bool { return slices.Contains(bare, i) })
	for _, row := range n.rows(plated) {
		sorted := n.stiffestFirst(row.Junctions, func(i int) float64 { return n.values[i] })
		for _, i := range sorted {
			if n.values[i] > leastShare*n.values[sorted[0]] {
				candidates = append(candidates, i)
			}
		}
	}
	candidates = n.spanning(n.joinedBy(slices.Concat(n.of(Inductor), bare)), candidates)
	return slices.DeleteFunc(n.rows(candidates), func(a Array) bool { return !(n.slipAction(a, 0) > leastAction) })
}

// slipError bounds what the slips that the frame leaves out do to the levels that Solve found.
func (s *Solver) slipError() (bound float64) {
	f := s.frame
	// A slip may draw on all the energy above the junctions' wells but that of the zero-point motion.
	energy := slices.Max(s.energies)
	for _, c := range f.cosines {
		energy += c.height
	}
	for k := range f.modes {
		energy -= f.modes[k].plasma() / 2
	}
	for _, a := range f.arrays {
		bound += attempts * math.Exp(-2*f.given.slipAction(a, max(energy, slices.Max(s.energies)-s.energies[0])))
	}
	return bound
}

// slipAction is the least WKB action, at some energy, of the straight paths that take one of an array's junctions to
// the top of its barrier. The others share what is left of a phase across the array, and the rest of the circuit gives
// way.
func (n *network) slipAction(a Array, energy float64) float64 {
	const acrosses, steps = 8, 32
	mass, count, least := n.massAlong(a), len(a.Junctions), math.Inf(1)
	for slipping := range count {
		for k := range acrosses + 1 {
			across := 2 * math.Pi * float64(k) / acrosses
			path := slices.Repeat([]float64{(across - math.Pi) / float64(count-1)}, count)
			path[slipping] = math.Pi
			inertia, action := mass.on([][]float64{path})[0][0], 0.0
			for step := range steps {
				potential := -energy
				for j, i := range a.Junctions {
					potential += n.values[i] * (1 - math.Cos(path[j]*(float64(step)+0.5)/steps))
				}
				action += math.Sqrt(inertia*max(potential, 0)/4) / steps
			}
			least = min(least, action)
		}
	}
	return least
}

// massAlong is the capacitance as a form over the phases along an array, when all other nodes give way.
func (n *network) massAlong(a Array) form {
	// This holds the reference and any node without a capacitance, and is nothing beside a junction's.
	const stray = 1e-9
	capacitance := newForm(n.Nodes)
	for i, row := range n.capacitance {
		copy(capacitance[i], row)
		capacitance[i][i] += stray * n.capacitance[a.Nodes[1]][a.Nodes[1]]
	}
	drops := make([][]float64, len(a.Junctions))
	for j := range drops {
		drops[j] = make([]float64, n.Nodes)
		drops[j][a.Nodes[j+1]], drops[j][a.Nodes[j]] = 1, -1
	}
	return capacitance.inverted().on(drops).inverted()
}

// straightened returns the network with some junctions replaced by the inductors that they are at small phases.
func (n *network) straightened(junctions []int) (*network, error) {
	if len(junctions) == 0 {
		return n, nil
	}
	c, values := &Circuit{Nodes: n.Nodes, Elements: slices.Clone(n.Elements)}, slices.Clone(n.values)
	for _, i := range junctions {
		c.Elements[i].Kind, values[i] = Inductor, 1/max(values[i], leastCurvature)
	}
	return c.network(values)
}
