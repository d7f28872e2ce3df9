package starter

import (
	"fmt"
	"strings"

	"fluxtrace/physics"
)

// predictStage writes the stage that follows a starter recipe's fit, with the working points at the sweet spots.
func predictStage(model physics.Model, from string) string {
	const start = `  # What the circuit does. Add points such as {bias: 0.3} or {line: 0->1, frequency: 4.2}.
  predict:
    use: predict
    from: %s
`
	// A sweep solves the circuit as often as a fit does, so it is left for the user to ask for.
	const points = `    sweep: false  # true adds a table and a picture against bias, and the avoided crossings
    at:
`
	var fluxes []string
	circuit := physics.Circuit{Model: model}
	for _, drive := range circuit.Drives(make([]float64, len(circuit.Params())), physics.Place{}) {
		if circuit.RoleOf(drive.Name) != physics.RoleCharge {
			fluxes = append(fluxes, drive.Name)
		}
	}
	spot := func(name, flux string) string {
		return fmt.Sprintf("      %s: {%s: %s, near: middle}\n", name, strings.Join(fluxes, ": "+flux+", "), flux)
	}
	text := fmt.Sprintf(start, from)
	switch {
	case model.Traits().Effective:
		return text + points + "      half: {flux: 0.5}\n"
	case fluxes != nil:
		return text + points + spot("zero", "0") + spot("half", "0.5")
	case physics.NetlistOf(model) != nil:
		return text + points + "      zero: {bias: 0}\n"
	}
	return text
}
