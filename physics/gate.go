package physics

import (
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/wording"
)

var errNoGateNamed = errors.New("the circuit has no offset charge until params name one, or parity is both")

// gateInput is the first offset charge, or -1.
func gateInput(d definition) int {
	return slices.IndexFunc(d.inputs(), func(input Param) bool { return input.Role == RoleCharge })
}

// CheckGate refuses a model that cannot have an offset charge, and says which can.
func CheckGate(model Model) error {
	if hasGate(model) {
		return nil
	}
	if NetlistOf(model) != nil {
		return fmt.Errorf("the %s circuit has no offset charge; name an island's, as in charges: {1: ng}", model.Name())
	}
	return fmt.Errorf("the %s model has no offset charge; %s have one, and a netlist with charges",
		model.Name(), wording.List(modelsWith(hasGate)))
}

func hasGate(model Model) bool { return gateInput(Extended(model).define()) >= 0 }

// Shown returns the lines that a scan shows of some transitions: themselves, and with both parities then their twins.
func (c Circuit) Shown(lines []Line) []Line {
	if !c.Ties().BothParities {
		return lines
	}
	shown := slices.Clone(lines)
	for _, line := range lines {
		if !slices.Contains(shown, line.Twin()) {
			shown = append(shown, line.Twin())
		}
	}
	return shown
}
