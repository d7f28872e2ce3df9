package lumped

import (
	"fmt"
	"math"
	"slices"
)

// A network holds a circuit's linear elements as quadratic forms over its nodes.
type network struct {
	*Circuit
	values []float64
	// The kinetic energy is 4·n·capacitance⁻¹·n, and that of the inductors φ·stiffness·φ/2. curvature adds each
	// junction as if it sat at the bottom of its well.
	capacitance, stiffness, curvature form
	inductors                         []int
	// currents[i] turns the nodes' phases into the derivative of the energy by the phase of inductor i.
	currents [][]float64
	// reluctance is the inverse of the matrix of inductances.
	reluctance form
}

// A MutualError says that the inductances, with their mutuals, are not positive definite.
type MutualError struct {
	// Mutuals are the elements that couple the first inductor at which that shows.
	Mutuals []int
}

func (e *MutualError) Error() string {
	return fmt.Sprintf("the mutual inductances %v are too large", e.Mutuals)
}

// leastCurvature stands in for the EJ of a junction that is held at zero, so that its mode has a width.
const leastCurvature = 1e-6

// CheckValues refuses mutuals that no coils can have.
func (c *Circuit) CheckValues(values []float64) error {
	_, err := c.reluctance(values)
	return err
}

func (c *Circuit) reluctance(values []float64) (form, error) {
	inductors := c.of(Inductor)
	inductance := newForm(len(inductors))
	for i, element := range inductors {
		inductance[i][i] = values[element]
	}
	for _, element := range c.of(Mutual) {
		i, j := slices.Index(inductors, c.Elements[element].A), slices.Index(inductors, c.Elements[element].B)
		inductance[i][j] += values[element]
		inductance[j][i] += values[element]
	}
	reluctance, failed := inductance.inverse()
	if failed < 0 {
		return reluctance, nil
	}
	return nil, &MutualError{slices.DeleteFunc(c.of(Mutual), func(element int) bool {
		return max(c.Elements[element].A, c.Elements[element].B) != inductors[failed]
	})}
}

func (c *Circuit) network(values []float64) (*network, error) {
	reluctance, err := c.reluctance(values)
	if err != nil {
		return nil, err
	}
	n := &network{Circuit: c, values: slices.Clone(values), inductors: c.of(Inductor), reluctance: reluctance,
		capacitance: newForm(c.Nodes), stiffness: newForm(c.Nodes), curvature: newForm(c.Nodes)}
	for i, e := range c.Elements {
		switch e.Kind {
		case Capacitor:
			n.capacitance.addOuter(values[i], n.incidence(i), n.incidence(i))
		case Junction:
			n.curvature.addOuter(max(math.Abs(values[i])*float64(e.Harmonic*e.Harmonic), leastCurvature), n.incidence(i), n.incidence(i))
		}
	}
	var incidences [][]float64
	for _, element := range n.inductors {
		incidences = append(incidences, n.incidence(element))
	}
	for i, incidence := range incidences {
		n.currents = append(n.currents, combination(c.Nodes, incidences, reluctance[i]))
		n.stiffness.addOuter(1, incidence, n.currents[i])
		n.curvature.addOuter(1, incidence, n.currents[i])
	}
	return n, nil
}

func (n *network) incidence(element int) []float64 {
	v := make([]float64, n.Nodes)
	v[n.Elements[element].B]++
	v[n.Elements[element].A]--
	return v
}
