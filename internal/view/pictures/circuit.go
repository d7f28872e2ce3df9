package pictures

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/view/render"
	"fluxtrace/physics"
	"fluxtrace/physics/netlist"
)

// Circuit draws a netlist at its values, with its modes and loops beneath.
func Circuit(s *infer.Setup, description *netlist.Description) *render.Schematic {
	var nodes []int
	branches := physics.NetlistOf(s.Circuit.Model).Branches
	for _, b := range branches {
		if b.Kind != "ML" {
			nodes = append(nodes, b.From, b.To)
		}
	}
	nodes = slices.Compact(slices.Sorted(slices.Values(nodes)))
	drawing := &render.Schematic{Title: "The circuit " + s.Circuit.Model.Name(), Grounded: nodes[0] == 0}
	for _, node := range nodes {
		drawing.Nodes = append(drawing.Nodes, strconv.Itoa(node))
	}
	for _, b := range branches {
		part := render.Part{From: slices.Index(nodes, b.From), To: slices.Index(nodes, b.To)}
		for _, value := range b.Values {
			part.Labels = append(part.Labels, valueText(s, value))
		}
		if b.Flux != nil {
			part.Flux = "flux " + strings.Split(b.Flux.String(), "=")[0]
		}
		switch {
		case b.Kind == "ML":
			drawing.Notes = append(drawing.Notes,
				fmt.Sprintf("Mutual inductance of %s and %s: %s", branches[b.From], branches[b.To], part.Labels[0]))
			continue
		case b.Kind == "L":
			part.Symbol = render.Inductor
		case b.Harmonics() > 0:
			part.Symbol = render.Junction
		}
		drawing.Parts = append(drawing.Parts, part)
	}
	drawing.Notes = append(drawing.Notes, circuitNotes(description)...)
	return drawing
}

// valueText words an element's value, in the unit that it was given in.
func valueText(s *infer.Setup, v netlist.Value) string {
	if i := s.Circuit.Index(v.Name); i >= 0 {
		return fmt.Sprintf("%s = %.4g %s", v.Name, s.Values[i], s.Circuit.Params()[i].Unit)
	}
	if v.Unit == "" {
		v.Unit = "GHz"
	}
	return v.String()
}

func circuitNotes(d *netlist.Description) (notes []string) {
	joined := func(nodes []int, by string) string {
		return strings.ReplaceAll(strings.Trim(fmt.Sprint(nodes), "[]"), " ", by)
	}
	for k, mode := range d.Modes {
		name := ""
		if mode.Name != "" {
			name = " (" + mode.Name + ")"
		}
		notes = append(notes, fmt.Sprintf("Mode %d%s: %s, on node %s; %d states from a grid of %d", k+1, name,
			mode.Kind, joined(mode.Nodes, " and "), mode.Levels, mode.Points))
	}
	for _, loop := range d.Loops {
		threads := "No flux"
		if loop.Flux != "" {
			threads = "Flux " + loop.Flux
		}
		notes = append(notes,
			fmt.Sprintf("%s threads the loop %s → %d", threads, joined(loop.Nodes, " → "), loop.Nodes[0]))
	}
	for _, charge := range d.Charges {
		notes = append(notes, fmt.Sprintf("Offset charge on node %d: %s", charge.Node,
			strings.TrimPrefix(fmt.Sprintf("%s = %.4g", charge.Name, charge.Value), " = ")))
	}
	return notes
}
