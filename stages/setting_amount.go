package stages

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/unit"
	"fluxtrace/pipeline"
)

// An Amount is a number that may carry a unit, or be a percentage.
type Amount struct {
	Number float64
	// Unit is as the recipe spells it. Checking a stage converts it away, except for "%".
	Unit string `json:",omitempty"`
}

// UnmarshalYAML reads `2`, `2 MHz` or `15%`.
func (a *Amount) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind != yaml.ScalarNode {
		return pipeline.At(node, errors.New("expected a number"))
	}
	number, name, err := unit.Split(node.Value)
	if err != nil {
		return pipeline.At(node, err)
	}
	*a = Amount{Number: number, Unit: name}
	return nil
}

// MarshalYAML writes what UnmarshalYAML reads.
func (a Amount) MarshalYAML() (any, error) {
	if a.Unit == "" {
		return a.Number, nil
	}
	return strconv.FormatFloat(a.Number, 'g', -1, 64) + a.Unit, nil
}

// in returns the amount in a parameter's unit.
func (a Amount) in(wanted string) (float64, error) {
	if a.Unit == "" {
		return a.Number, nil
	}
	if wanted == "GHz" {
		if given, known := unit.Lookup(a.Unit); known && given.Base != unit.Hertz {
			return 0, fmt.Errorf("the unit %s does not suit this value, which is a frequency", a.Unit)
		}
		given, err := spectrum.ParseFrequencyUnit(a.Unit)
		if err != nil {
			return 0, err
		}
		return given.ToGHz(a.Number), nil
	}
	if own, convertible := unit.Lookup(wanted); convertible {
		given, known := unit.Lookup(a.Unit)
		if !known || given.Base != own.Base {
			return 0, unit.Unknown(a.Unit, own.Base)
		}
		return given.In(own, a.Number), nil
	}
	if strings.Contains(wanted, "bias") {
		return 0, fmt.Errorf("leave out the unit %q: bias stays in the data file's unit", a.Unit)
	}
	return 0, fmt.Errorf("leave out the unit %q: this is a plain number", a.Unit)
}

// A Frequency is a number in GHz, or carries its unit: `2 MHz`.
type Frequency float64

// UnmarshalYAML converts to GHz.
func (f *Frequency) UnmarshalYAML(node *yaml.Node) error {
	var amount Amount
	if err := amount.UnmarshalYAML(node); err != nil {
		return err
	}
	ghz, err := amount.in("GHz")
	if err != nil {
		return pipeline.At(node, err)
	}
	*f = Frequency(ghz)
	return nil
}
