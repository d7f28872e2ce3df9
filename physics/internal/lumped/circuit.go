// Package lumped finds the levels of any circuit of capacitors, inductors and Josephson junctions.
//
// A frame gives the circuit's Hamiltonian in a few coordinates, its modes. Each mode gets a small basis of its own,
// from a Fourier grid, and the levels are found among the products of those bases: by a dense solve where the products
// are few, and otherwise by Davidson's method without storing the matrix. Energies are in GHz.
package lumped

import "slices"

// A Kind is a sort of element. Each element has one value.
type Kind int

// The kinds, with what their values mean.
const (
	Capacitor Kind = iota // 1/EC, between the nodes A and B
	Inductor              // 1/EL, from A to B
	Junction              // EJ of one harmonic, from A to B
	Mutual                // 1/EML, between the elements A and B
	Flux                  // quanta added to the phase of the element A
	Charge                // Cooper pairs on the node A
)

// An Element is one number that the Hamiltonian depends on.
type Element struct {
	Kind     Kind
	A, B     int
	Harmonic int // of a junction, from 1
}

// A Circuit is a connected graph whose node 0 is the reference. Each of its Bare junctions must be in one of
// its BareArrays, whose junctions are equal. Wherever a method takes values, there is one for each element.
type Circuit struct {
	Nodes    int
	Elements []Element
}

// A Partition is a set of nodes in groups, which can be joined.
type Partition []int

// NewPartition has each node in a group of its own.
func NewPartition(nodes int) Partition {
	p := make(Partition, nodes)
	for i := range p {
		p[i] = i
	}
	return p
}

// Join merges the groups of two nodes, and reports whether they were apart. A group is named by its lowest node.
func (p Partition) Join(a, b int) bool {
	low, high := min(p[a], p[b]), max(p[a], p[b])
	for i := range p {
		if p[i] == high {
			p[i] = low
		}
	}
	return low != high
}

// indicators returns a vector over the nodes for each group but the reference's.
func (p Partition) indicators() (vectors [][]float64) {
	for group := 1; group < len(p); group++ {
		if p[group] == group {
			vectors = append(vectors, p.indicator(group))
		}
	}
	return vectors
}

func (p Partition) indicator(node int) []float64 {
	vector := make([]float64, len(p))
	for i := range p {
		if p[i] == p[node] {
			vector[i] = 1
		}
	}
	return vector
}

// of lists the elements of some kinds.
func (c *Circuit) of(kinds ...Kind) (elements []int) {
	for i, e := range c.Elements {
		if slices.Contains(kinds, e.Kind) {
			elements = append(elements, i)
		}
	}
	return elements
}

// Joined groups the nodes that elements of some kinds join.
func (c *Circuit) Joined(kinds ...Kind) Partition { return c.joinedBy(c.of(kinds...)) }

func (c *Circuit) joinedBy(elements []int) Partition {
	p := NewPartition(c.Nodes)
	for _, i := range elements {
		p.Join(c.Elements[i].A, c.Elements[i].B)
	}
	return p
}

// Variables counts the circuit's variables by kind, from its graph alone. Free ones feel no potential and frozen
// ones have no capacitance. Neither is a mode.
func (c *Circuit) Variables() (periodic, extended, free, frozen int) {
	free = len(c.Joined(Inductor, Junction).indicators())
	frozen = len(c.Joined(Capacitor).indicators())
	periodic = len(c.Joined(Inductor).indicators()) - free
	return periodic, c.Nodes - 1 - periodic - free - frozen, free, frozen
}

// drop is the change of a vector over the nodes along an element.
func (e Element) drop(vector []float64) float64 { return vector[e.B] - vector[e.A] }
