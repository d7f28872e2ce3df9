package lumped

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// An axis is a mode's direction: how far each node's phase moves for one radian of the mode. Any choice of axes
// gives the same levels. These thresholds only keep the bases small.
const (
	// clearlyBetter is the factor by which a choice must beat an earlier one. It keeps a fit of nearly equal elements
	// from flipping between choices that are as good as each other.
	clearlyBetter = 1.23
	// Modes that are correlated by more than this are uncoupled where that leaves the junctions' wells in place.
	mildCoupling = 0.3
	// Past this they are uncoupled in any case.
	strongCoupling = 0.83
)

// axes are a network's modes, with the directions that are none.
type axes struct {
	periodic [][]float64 // each turns a cluster of nodes that no inductor ties to the reference
	seen     [][]float64 // extended, and seen by a junction
	linear   [][]float64 // extended, with every junction's phase held
	free     [][]float64 // feel no potential
	coiled   [][]float64 // span all that the inductors feel
}

// chooseAxes starts from the phases of a spanning tree of the stiffest junctions, so that each cosine depends on few
// modes, and then undoes the strong linear couplings among them.
func (n *network) chooseAxes() (all [][]float64, a axes) {
	a = n.treeAxes()
	frozen := n.Joined(Capacitor).indicators()
	a.linear = independent(slices.Concat(frozen, a.free), a.linear)
	for _, v := range slices.Concat(a.linear, a.seen) {
		n.stiffness.relax(v, frozen)
	}
	for _, v := range a.seen {
		n.stiffness.relax(v, a.linear)
	}
	all = slices.Concat(a.periodic, a.seen, a.linear)
	for _, v := range all {
		n.capacitance.relax(v, a.free)
	}
	extended := all[len(a.periodic):]
	for _, v := range extended {
		sheared := slices.Clone(v)
		n.capacitance.relax(sheared, a.periodic)
		if masses := n.capacitance.on([][]float64{v, sheared}); masses[1][1] < (1-mildCoupling*mildCoupling)*masses[0][0] {
			copy(v, sheared)
		}
	}
	n.uncouple(extended, len(a.seen))
	n.reduceLattice(all, len(a.periodic))
	return all, a
}

// treeAxes returns the axes along which just one branch of a spanning tree changes its phase.
func (n *network) treeAxes() (a axes) {
	junctions := n.stiffestFirst(n.of(Junction), func(i int) float64 { return math.Abs(n.values[i]) })
	inductors := n.stiffestFirst(n.of(Inductor), func(i int) float64 { return 1 / n.values[i] })
	bridges := n.spanning(n.Joined(Inductor), junctions)
	tree := n.spanning(NewPartition(n.Nodes), slices.Concat(bridges, junctions, inductors, n.of(Capacitor)))
	plates := slices.DeleteFunc(slices.Clone(tree), func(i int) bool { return n.Elements[i].Kind != Capacitor })
	for _, i := range slices.Sorted(slices.Values(tree)) {
		switch kind := n.Elements[i].Kind; {
		case slices.Contains(bridges, i):
			a.periodic = append(a.periodic, n.cut(slices.Concat(bridges, inductors, plates), i))
		case kind == Capacitor:
			a.free = append(a.free, n.cut(tree, i))
		case kind == Junction:
			a.seen, a.coiled = append(a.seen, n.cut(tree, i)), append(a.coiled, n.cut(tree, i))
		default:
			a.linear, a.coiled = append(a.linear, n.cut(tree, i)), append(a.coiled, n.cut(tree, i))
		}
	}
	return a
}

func (n *network) stiffestFirst(elements []int, stiffness func(element int) float64) (sorted []int) {
	for len(elements) > 0 {
		best := 0
		for i, element := range elements {
			if stiffness(element) > clearlyBetter*stiffness(elements[best]) {
				best = i
			}
		}
		sorted = append(sorted, elements[best])
		elements = slices.Delete(elements, best, best+1)
	}
	return sorted
}

// spanning returns those of the elements that each join two groups.
func (n *network) spanning(groups Partition, elements []int) (chosen []int) {
	for _, i := range elements {
		if groups.Join(n.Elements[i].A, n.Elements[i].B) {
			chosen = append(chosen, i)
		}
	}
	return chosen
}

// cut marks the nodes that lose their way to the reference when one of some elements is taken out.
func (n *network) cut(elements []int, out int) []float64 {
	groups := n.joinedBy(slices.DeleteFunc(slices.Clone(elements), func(i int) bool { return i == out }))
	return groups.indicator(max(groups[n.Elements[out].A], groups[n.Elements[out].B]))
}

// uncouple replaces each strongly coupled group of extended axes by its normal modes. No junction sees those from
// firstLinear on.
func (n *network) uncouple(extended [][]float64, firstLinear int) {
	mass, stiffness := n.capacitance.on(extended), n.stiffness.on(extended)
	forms := []form{mass, stiffness, mass.inverted(), stiffness.inverted()}
	groups := NewPartition(len(extended))
	for i := range extended {
		for j := range i {
			limit := strongCoupling
			if j >= firstLinear {
				limit = mildCoupling
			}
			if slices.ContainsFunc(forms, func(f form) bool { return f.correlation(i, j) > limit }) {
				groups.Join(i, j)
			}
		}
	}
	for _, members := range groups.members() {
		if len(members) == 1 {
			continue
		}
		var old [][]float64
		for _, i := range members {
			old = append(old, slices.Clone(extended[i]))
		}
		_, shapes := normalModes(mass.among(members), stiffness.among(members))
		for k, shape := range shapes {
			floats.Scale(1/floats.Norm(shape, math.Inf(1)), shape)
			copy(extended[members[k]], combination(n.Nodes, old, shape))
		}
	}
}

// members lists the groups.
func (p Partition) members() (groups [][]int) {
	for group := range p {
		var members []int
		for i := range p {
			if p[i] == group {
				members = append(members, i)
			}
		}
		if members != nil {
			groups = append(groups, members)
		}
	}
	return groups
}

// reduceLattice adds periodic axes to one another, which keeps their charges whole, for as long as that clearly
// shrinks the product of the areas that the harmonic ground state covers in each mode's phase space.
func (n *network) reduceLattice(all [][]float64, periodic int) {
	for improved := periodic > 1; improved; {
		phase, charge := spreads(n.capacitance.on(all), n.curvature.on(all))
		best, to, from, times := 1.0, 0, 0, 0.0
		for i := range periodic {
			for j := range periodic {
				for _, s := range []float64{1, -1} {
					// Adding s of axis j to axis i takes s·x[i] from x[j], and adds s·n[j] to n[i].
					area := (phase[j][j] - 2*s*phase[i][j] + phase[i][i]) * (charge[i][i] + 2*s*charge[i][j] + charge[j][j])
					if ratio := area / (phase[j][j] * charge[i][i]); i != j && ratio*clearlyBetter < best {
						best, to, from, times = ratio, i, j, s
					}
				}
			}
		}
		floats.AddScaled(all[to], times, all[from])
		improved = times != 0
	}
}
