package stages

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// Params gives a model's parameters by name.
type Params map[string]Param

// A Param is a number, which is a start value and free, or a map.
type Param struct {
	Value *Amount `yaml:"value,omitempty" json:",omitempty"` // the start value; the middle of min and max if left out
	Fixed bool    `yaml:"fixed,omitempty" json:",omitempty"` // keep the value as it is
	Min   *Amount `yaml:"min,omitempty" json:",omitempty"`   // the lower bound
	Max   *Amount `yaml:"max,omitempty" json:",omitempty"`   // the upper bound
	Prior *Amount `yaml:"prior,omitempty" json:",omitempty"` // the width of a Gaussian prior about value, absolute or as 15%
}

type paramFields Param

func fixedAt(value float64) Param { return Param{Value: &Amount{Number: value}, Fixed: true} }

// UnmarshalYAML reads either form.
func (p *Param) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.MappingNode {
		return pipeline.Decode(node, (*paramFields)(p))
	}
	*p = Param{Value: &Amount{}}
	return pipeline.Decode(node, p.Value)
}

// MarshalYAML writes the shortest form.
func (p Param) MarshalYAML() (any, error) {
	if p.Value != nil && p == (Param{Value: p.Value}) {
		return p.Value, nil
	}
	return paramFields(p), nil
}

// checked returns the parameter in the model's units.
func (p Param) checked(spec physics.Param) (Param, error) {
	for _, amount := range []**Amount{&p.Value, &p.Min, &p.Max, &p.Prior} {
		if *amount == nil || amount == &p.Prior && p.Prior.Unit == "%" {
			continue
		}
		number, err := (*amount).in(spec.Unit)
		if err != nil {
			return p, err
		}
		*amount = &Amount{Number: number}
	}
	low, high := p.bounds(spec)
	switch {
	case low >= high:
		return p, fmt.Errorf("the range from %g to %g is empty; to hold a value, use fixed: true", low, high)
	case p.Prior != nil && p.Value == nil:
		return p, errors.New("a prior needs a value to be about")
	case p.Prior != nil && p.Fixed:
		return p, errors.New("it cannot be fixed and have a prior")
	case p.Prior != nil && !(p.priorWidth() > 0):
		return p, fmt.Errorf("the prior's width is %g, and must be above zero", p.priorWidth())
	case p.Value == nil:
		return p, nil
	case spec.Name == "period" && p.Value.Number == 0:
		return p, errors.New("the value must not be zero")
	case spec.MayVanish && p.Value.Number == 0 && !p.Fixed:
		return p, errors.New("a fit cannot start from zero: start above it, or hold it there with fixed: true")
	case spec.Positive && !spec.MayVanish && p.Value.Number <= 0:
		return p, fmt.Errorf("the value %g must be above zero", p.Value.Number)
	case p.Value.Number < low:
		return p, fmt.Errorf("the value %g is below the least allowed, %g", p.Value.Number, low)
	case p.Value.Number > high:
		return p, fmt.Errorf("the value %g is above the most allowed, %g", p.Value.Number, high)
	}
	return p, nil
}

// bounds returns the recipe's bounds, within those of the physics.
func (p Param) bounds(spec physics.Param) (low, high float64) {
	low, high = spec.Min, spec.Max
	if spec.Positive {
		low = max(low, 0)
	}
	if p.Min != nil {
		low = max(low, p.Min.Number)
	}
	if p.Max != nil {
		high = min(high, p.Max.Number)
	}
	return low, high
}

func (p Param) priorWidth() float64 {
	switch {
	case p.Prior == nil:
		return 0
	case p.Prior.Unit == "%":
		return math.Abs(p.Value.Number) * p.Prior.Number / 100
	}
	return p.Prior.Number
}

// start returns the value, or else the middle of the range, or else the default.
func (p Param) start(spec physics.Param) float64 {
	switch low, high := p.bounds(spec); {
	case p.Value != nil:
		return p.Value.Number
	case p.Min == nil || p.Max == nil:
		return spec.Default
	case spec.Positive && low > 0:
		return math.Sqrt(low * high)
	default:
		return (low + high) / 2
	}
}

// unitText puts the map's bias unit into a parameter's unit.
func unitText(unit, biasUnit string) string {
	if unit == "bias" {
		return biasUnit
	}
	return strings.ReplaceAll(unit, "bias", cmp.Or(biasUnit, "bias"))
}

// listed joins names as a sentence does.
func listed(names []string) string {
	if len(names) < 2 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
}
