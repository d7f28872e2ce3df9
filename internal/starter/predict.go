package starter

import (
	"fmt"
	"strings"

	"fluxtrace/physics"
)

// writePredict writes the stage that follows a fit, with the working points at the sweet spots.
func (w *writer) writePredict(fitted physics.Circuit, from string) {
	w.line("  # What the circuit does. Add points such as {bias: 0.3} or {line: 0->1, frequency: 4.2}.\n  predict:")
	w.setting("use: predict", "")
	w.setting("from: "+from, "")
	points := w.workingPoints(fitted)
	if points == nil {
		return
	}
	// A sweep solves the circuit as often as a fit does, so it is left for the user to ask for.
	w.line("    sweep: false  # true adds a table and a picture against bias, and the avoided crossings")
	w.line("    at:\n      %s", strings.Join(points, "\n      "))
}

func (w *writer) workingPoints(fitted physics.Circuit) []string {
	var fluxes []string
	circuit := physics.Circuit{Model: fitted.Model}
	for _, drive := range circuit.Drives(make([]float64, len(circuit.Params())), physics.Place{}) {
		if circuit.RoleOf(drive.Name) != physics.RoleCharge {
			fluxes = append(fluxes, drive.Name)
		}
	}
	spot := func(name, flux string) string {
		return fmt.Sprintf("%s: {%s: %s, near: middle}", name, strings.Join(fluxes, ": "+flux+", "), flux)
	}
	switch {
	case fitted.Ties().Gate:
		fluxes = []string{gateName(fitted)}
		return []string{spot("zero", "0"), spot("half", "0.5")}
	case fitted.Model.Traits().Effective:
		return []string{"half: {flux: 0.5}"}
	case fluxes != nil:
		return []string{spot("zero", "0"), spot("half", "0.5")}
	case physics.NetlistOf(fitted.Model) != nil:
		return []string{"zero: {bias: 0}"}
	}
	return nil
}
