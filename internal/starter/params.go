package starter

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/unit"
	"fluxtrace/physics"
)

// A Param is one entry of a stage's `params`, in the model's units.
type Param struct {
	Text string // as YAML
	infer.Given
}

const auto = "auto"

func allHaveValues(params map[string]Param) bool {
	for _, p := range params {
		if p.Value == nil {
			return false
		}
	}
	return true
}

// chooseParams leaves to the search each parameter that a measurement usually shows, but for those that are given.
func (w *writer) chooseParams(model physics.Model, given map[string]string) (physics.Circuit, map[string]Param, error) {
	texts := maps.Clone(given)
	usual, err := w.usualCircuit(model, slices.Concat(slices.Collect(maps.Keys(given)), w.PerScan))
	if err != nil {
		return usual, nil, fmt.Errorf("--param: %w", err)
	}
	for _, spec := range usual.Params() {
		if _, known := given[spec.Name]; known || w.OnlyParams && spec.Optional || onlyIfNamed(model, usual, spec) {
			continue
		}
		if text := UsualText(usual, spec); text != "" {
			texts[spec.Name] = text
		}
	}
	circuit, params, err := w.reader.Declare(model, w.tie, texts)
	if err != nil {
		return circuit, nil, fmt.Errorf("--param: %w", err)
	}
	for _, spec := range circuit.Params() {
		if err := search.CheckAuto(model, spec); err != nil && params[spec.Name].Auto {
			return circuit, nil, fmt.Errorf("%w, as in --param %s=LOW:HIGH", err, spec.Name)
		}
	}
	return circuit, params, nil
}

// onlyIfNamed reports whether a built-in model's parameter stays at its default: an extra, or in a gate sweep whatever
// takes a sweep of the flux to show.
func onlyIfNamed(model physics.Model, circuit physics.Circuit, spec physics.Param) bool {
	needsFlux := spec.Optional && spec.Role == physics.RoleElement && physics.NetlistOf(model) == nil
	return slices.Contains(physics.Extras(model), spec) && spec.Role == physics.RoleElement ||
		circuit.Ties().Gate && needsFlux
}

// usualCircuit ties a model to the scans as the named parameters imply. Where they leave that open, it takes an anchor
// and a period, unless the scans sweep different controls and so have no period in common.
func (w *writer) usualCircuit(model physics.Model, names []string) (physics.Circuit, error) {
	circuit, err := physics.NewCircuit(model, w.tie, names)
	if err != nil {
		return circuit, err
	}
	if !slices.Contains(names, "bias_zero") && !slices.Contains(names, "bias_half") && !circuit.Ties().Gate {
		circuit.Anchor = model.Traits().Anchor
	}
	tied := slices.ContainsFunc(names, func(name string) bool {
		return circuit.RoleOf(name) == physics.RoleAnchor || circuit.RoleOf(name) == physics.RolePeriod
	})
	if tie := circuit.Ties(); !tied && !w.OnlyParams && model.Traits().Periodic && sweepsDiffer(tie) {
		tie.Linear = true
		circuit = circuit.Retied(tie)
	}
	return circuit, nil
}

func sweepsDiffer(tie physics.Tie) bool {
	return slices.ContainsFunc(tie.Scans, func(ramps []physics.Ramp) bool {
		return !slices.EqualFunc(ramps, tie.Scans[0], func(a, b physics.Ramp) bool { return a.Slope == b.Slope })
	})
}

// UsualText is what a recipe says of a parameter that was not given, or nothing where it is left at its default.
func UsualText(circuit physics.Circuit, spec physics.Param) string {
	swept := physics.RoleCharge
	if circuit.IndexIn(0, physics.RoleFlux) >= 0 || circuit.IndexIn(0, physics.RoleAnchor) >= 0 {
		swept = physics.RoleFlux
	}
	_, biasPower := spec.Dimensions()
	n := physics.NetlistOf(circuit.Model)
	switch {
	case spec.Role == physics.RoleGain && circuit.Ties().Linear:
		if circuit.RoleOf(spec.Drives) == swept && changes(circuit.Ties(), spec.Control) {
			return auto
		}
		return ""
	case n != nil && spec.Role == physics.RoleElement:
		return elementText(n, spec)
	case !spec.Optional, spec.Usual != [2]float64{}, biasPower != 0 && spec.Role != physics.RoleRecord:
		return auto
	case spec.Role == swept && circuit.Ties().Linear:
		return auto
	}
	return ""
}

// changes reports whether a control is swept, or differs between the scans.
func changes(tie physics.Tie, control string) bool {
	k := slices.Index(tie.Controls, control)
	held := physics.Ramp{Offset: tie.Scans[0][k].Offset}
	return slices.ContainsFunc(tie.Scans, func(ramps []physics.Ramp) bool { return ramps[k] != held })
}

func parseParams(given []string) (map[string]string, error) {
	params := map[string]string{}
	for _, text := range given {
		name, written, err := parseParam(text)
		if _, twice := params[name]; err == nil && twice {
			err = fmt.Errorf("%s is given twice", name)
		}
		if err != nil {
			return nil, fmt.Errorf("--param %s: %w", text, err)
		}
		params[name] = written
	}
	return params, nil
}

// parseParam turns one of Request.Params into YAML. The numbers may carry units.
func parseParam(text string) (name, written string, err error) {
	name, value, found := strings.Cut(text, "=")
	if !found {
		return "", "", errors.New("write NAME=VALUE to fix a parameter, NAME=LOW:HIGH to bound it, or " +
			"NAME=VALUE+-WIDTH for a prior")
	}
	name, value = strings.TrimSpace(name), strings.TrimSpace(value)
	if value == auto || strings.HasPrefix(value, "{") {
		return name, value, nil
	}
	form, amounts := "{value: %q, fixed: true}", []string{value}
	if centre, width, isPrior := strings.Cut(plusMinus.Replace(value), "±"); isPrior {
		form, amounts = "{value: %q, prior: %q}", sharingUnit(centre, width)
	} else if low, high, isRange := strings.Cut(value, ":"); isRange {
		form, amounts = "{min: %q, max: %q}", []string{low, high}
	}
	for _, amount := range amounts {
		if _, _, err := unit.Split(amount); err != nil {
			return "", "", err
		}
	}
	if len(amounts) == 1 {
		return name, fmt.Sprintf(form, amounts[0]), nil
	}
	return name, fmt.Sprintf(form, amounts[0], amounts[1]), nil
}

// sharingUnit reads "900+-10 MHz" as a physicist does, with one unit for both numbers.
func sharingUnit(centre, width string) []string {
	_, ofCentre, _ := unit.Split(centre)
	_, ofWidth, _ := unit.Split(width)
	switch {
	case ofWidth == "":
		width += ofCentre
	case ofCentre == "" && ofWidth != "%":
		centre += ofWidth
	}
	return []string{centre, width}
}

var plusMinus = strings.NewReplacer("+/-", "±", "+-", "±")
