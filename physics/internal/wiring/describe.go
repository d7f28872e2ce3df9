package wiring

import (
	"slices"

	"fluxtrace/physics/internal/lumped"
	"fluxtrace/physics/netlist"
)

// Describe shows how the netlist is understood at some inputs.
func (s *System) Describe(inputs []float64, sizes lumped.Sizes) (*netlist.Description, error) {
	values, solver := s.Values(nil, inputs), s.Circuit.NewSolver()
	if err := solver.Prepare(values, sizes); err != nil {
		return nil, s.Explain(err)
	}
	d := &netlist.Description{Charges: []netlist.NodeCharge{}, Loops: s.loops(), Notes: s.Notes()}
	_, _, d.Free, d.Frozen = s.Circuit.Variables()
	for _, b := range s.Netlist.Branches {
		d.Branches = append(d.Branches, netlist.BranchEnergies{Kind: b.Kind, Nodes: [2]int{b.From, b.To}, Energies: []float64{}, Params: []string{}})
	}
	for i, e := range s.Circuit.Elements {
		from, name := s.sources[i], ""
		if from.input >= 0 {
			name = s.Inputs[from.input].Name
		}
		switch energy := values[i]; {
		case e.Kind == lumped.Charge:
			d.Charges = append(d.Charges, netlist.NodeCharge{Node: s.nodes[e.A], Offset: netlist.Offset{Name: name, Value: values[i]}})
		case e.Kind == lumped.Flux:
			d.Branches[from.branch].Flux = &netlist.Offset{Name: name, Value: values[i]}
		case e.Kind == lumped.Junction || energy != 0:
			if e.Kind != lumped.Junction {
				energy = 1 / energy
			}
			b := &d.Branches[from.branch]
			b.Energies, b.Params = append(b.Energies, energy), append(b.Params, name)
		}
	}
	modes := solver.Modes()
	for k, mode := range modes {
		d.Modes = append(d.Modes, netlist.Coordinate{Kind: kindOf(mode), Nodes: s.mainNodes(mode), Levels: sizes.Levels[k], Points: mode.Points})
	}
	groups, err := s.Groups(modes)
	if err != nil {
		d.Notes = append(d.Notes, "No line can name a bare state: "+err.Error()+".")
	}
	for g, name := range s.ModeNames() {
		for _, k := range groups[g] {
			d.Modes[k].Name = name
		}
	}
	return d, nil
}

func kindOf(mode lumped.Mode) string {
	switch {
	case mode.Periodic:
		return "periodic"
	case mode.Linear:
		return "linear"
	}
	return "extended"
}

// mainNodes lists the nodes whose share of a mode is not far below the largest.
func (s *System) mainNodes(mode lumped.Mode) (nodes []int) {
	const minor = 0.2
	for node, share := range mode.Shares {
		if share > minor*slices.Max(mode.Shares) {
			nodes = append(nodes, s.nodes[node])
		}
	}
	return nodes
}
