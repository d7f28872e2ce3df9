package infer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// UnitText puts a scan's bias unit into a parameter's unit.
func UnitText(unit, biasUnit string) string {
	if unit == "bias" {
		return biasUnit
	}
	return strings.ReplaceAll(unit, "bias", cmp.Or(biasUnit, "bias"))
}

// UnitOf returns the unit of a parameter or of a derived quantity, in the scans' own terms.
func (e *Experiment) UnitOf(q physics.Quantity) string {
	spec := physics.Param{}
	if i := e.Circuit.Index(q.Name); i >= 0 {
		spec = e.Circuit.Params()[i]
	}
	if unit := e.ControlUnit(spec.Control); spec.Role == physics.RoleGain && unit != "" {
		return "1/" + unit
	}
	return UnitText(q.Unit, e.Scans[spec.Scan].BiasUnit)
}

// ControlUnit is the bias unit of a scan whose bias the control is, or empty.
func (e *Experiment) ControlUnit(control string) string {
	tie := e.Circuit.Ties()
	for scan, ramps := range tie.Scans {
		if k := slices.Index(tie.Controls, control); k >= 0 && ramps[k] == (physics.Ramp{Slope: 1}) && e.Scans[scan].BiasUnit != "" {
			return e.Scans[scan].BiasUnit
		}
	}
	return ""
}

// CheckUnits refuses scans that give one control, or the bias of one anchor and period, in different units. The names
// are the scans'.
func CheckUnits(tie physics.Tie, scans []spectrum.Points, names []string) error {
	for k, control := range tie.Controls {
		first := -1
		for scan, ramps := range tie.Scans {
			if ramps[k] != (physics.Ramp{Slope: 1}) || scans[scan].BiasUnit == "" {
				continue
			}
			if first < 0 {
				first = scan
			}
			if own, other := scans[scan].BiasUnit, scans[first].BiasUnit; own != other {
				return fmt.Errorf("scan %q has its bias in %s, but %q has it in %s; to convert one, give it `controls: {%s: {slope: FACTOR}}` "+
					"and fit flux and flux_per_%[5]s, or correct its bias_unit", names[scan], own, names[first], other, control)
			}
		}
	}
	return nil
}
