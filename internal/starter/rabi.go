package starter

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

// The four-junction circuit is too costly to search. Its recipe takes the route of Tomonaga and others
// (arXiv:2503.10202): the Rabi model finds the lines, and the circuit is fitted to that model's smooth curve.

const periodName = "period"

func (w *writer) writeByWayOfRabi(given map[string]string) error {
	if err := checkDesign(w.Model, given); err != nil {
		return err
	}
	circuit, all, err := w.reader.Declare(w.Model, w.tie, given)
	if err != nil {
		return fmt.Errorf("--param: %w", err)
	}
	if circuit.Ties().Linear {
		return errors.New("--param: the Rabi fit knows only bias_half and period, so the flux cannot be given in " +
			"another way")
	}
	elements, ofRabi := map[string]Param{}, map[string]string{}
	for _, spec := range circuit.Params() {
		p, listed := all[spec.Name]
		switch {
		case listed && !hasStart(p) && spec.Role != physics.RoleAnchor:
			return fmt.Errorf("--param %s: this circuit cannot be searched, so give a value, a prior or both ends of "+
				"a range", spec.Name)
		case listed && spec.Role == physics.RolePeriod:
			ofRabi[spec.Name] = fmt.Sprintf("{value: %v, fixed: true}", startOf(p))
		case listed && spec.Role == physics.RoleElement:
			elements[spec.Name] = p
		case listed:
			ofRabi[spec.Name] = p.Text
		}
	}
	for _, slope := range []string{"slope_minus", "slope_plus"} {
		if _, listed := elements[slope]; !listed && !w.OnlyParams {
			// The paper's are about 0.7. A prior, unlike a start, also serves a map that shows only one side.
			elements[slope] = Param{Text: "{value: 0, prior: 2}"}
		}
	}
	if err := w.writeRabi(ofRabi); err != nil {
		return err
	}

	w.line("  # The circuit, fitted to that curve across the points: first roughly, then finely.\n  circuit:")
	w.setting("use: fit-circuit", "")
	w.setting("from: rabi", "")
	w.setting("model: "+w.Model.Name(), "")
	w.setting("sigma: 2 MHz", "about how well two levels can stand for the qubit")
	w.setting("truncation:", "")
	w.setting("  - "+truncationFor(elements, [3]float64{6, 6, 6}), "")
	w.setting("  - "+truncationFor(elements, [3]float64{9, 7, 8}),
		"the next fit enlarges this where its points need that")
	w.params(circuit, elements, "the lines fix about four combinations of the first six, and priors the rest")

	w.line("  # The circuit, fitted to the measured points themselves. Quote these values.\n  fit:")
	w.setting("use: fit-circuit", "")
	w.setting("from: circuit", "")
	w.setting("measured: true", "")
	w.setting("line_errors: true", "allows for what shifts a whole stretch of a line, such as a standing wave")
	tie := map[string]Param{"bias_half": {Text: auto}}
	if half, listed := all["bias_half"]; listed {
		tie["bias_half"] = half
	}
	if !all[periodName].Fixed {
		tie[periodName] = all[periodName]
	}
	circuit.Anchor = physics.AnchorHalf
	w.params(circuit, tie, "")

	w.line("  # Whether the truncation is large enough, and which is the cheapest that is.")
	w.line("  truncations: {use: converge, from: fit, tolerance: 2 MHz}")
	return nil
}

func (w *writer) writeRabi(given map[string]string) error {
	rabi, err := physics.Lookup("rabi")
	if err != nil {
		return err
	}
	circuit, params, err := w.chooseParams(rabi, given)
	if err != nil {
		return err
	}
	w.writeSearch(circuit, params)
	w.line("  # The cheap model takes the noise out of the points.\n  rabi: {use: fit-rabi, from: points}")
	return nil
}

// checkDesign says which values the route needs beside the map, and why.
func checkDesign(model physics.Model, given map[string]string) error {
	var lacking, needs []string
	for _, spec := range (physics.Circuit{Model: model}).Params() {
		if _, listed := given[spec.Name]; !listed && !spec.Optional {
			lacking = append(lacking, spec.Name)
		}
	}
	if lacking != nil {
		needs = append(needs, fmt.Sprintf("design values for %s, as in --param %s=VALUE+-10%% or "+
			"--param %[2]s=LOW:HIGH, since it is too costly to search and its lines fix only some combinations of them",
			wording.List(lacking), lacking[0]))
	}
	if _, listed := given[periodName]; !listed {
		needs = append(needs, "the change of bias that adds one flux quantum, as in --param period=2.45, "+
			"since a map near half flux cannot show it; a wide scan of the resonator does")
	}
	if _, listed := given["bias_zero"]; listed {
		needs = append(needs, "bias_half in place of bias_zero, since the Rabi fit knows only half flux")
	}
	if needs != nil {
		return fmt.Errorf("the %s model needs\n  %s", model.Name(), strings.Join(needs, "\n  "))
	}
	return nil
}

// truncationFor widens charge cut-offs that suit the paper's device for one whose charges spread further. A junction's
// spread goes as the fourth root of its EJ/EC, and both of those scale with its area.
func truncationFor(design map[string]Param, charges [3]float64) string {
	const paperRatio, paperBeta, paperAlpha = 278 / 2.88, 1.62, 0.66
	ratio := startOf(design["EJ"]) / startOf(design["EC"]) / paperRatio
	for d, area := range [3]float64{startOf(design["beta"]) / paperBeta, startOf(design["alpha"]) / paperAlpha, 1} {
		charges[d] = math.Round(charges[d] * max(1, math.Pow(ratio*area*area, 0.25)))
	}
	return fmt.Sprintf("{charge: [%g, %g, %g], qubit_levels: 25, fock: 15}", charges[0], charges[1], charges[2])
}

func hasStart(p Param) bool { return p.Value != nil || p.Min != nil && p.Max != nil }

func startOf(p Param) float64 {
	if p.Value != nil {
		return *p.Value
	}
	return (*p.Min + *p.Max) / 2
}
