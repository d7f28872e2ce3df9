package stages

import (
	"errors"
	"fmt"
	"math"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// Params gives a model's parameters by name.
type Params map[string]Param

// A Param is a number, which is a start value and free, or a map. In a search it may be `auto`.
type Param struct {
	Value *Amount `yaml:"value,omitempty" json:",omitempty"` // the start value; the middle of min and max if left out
	Fixed bool    `yaml:"fixed,omitempty" json:",omitempty"` // keep the value as it is
	Min   *Amount `yaml:"min,omitempty" json:",omitempty"`   // the lower bound
	Max   *Amount `yaml:"max,omitempty" json:",omitempty"`   // the upper bound
	Prior *Amount `yaml:"prior,omitempty" json:",omitempty"` // the width of a Gaussian prior about value, absolute or as 15%
	// Within keeps this stage near value, absolute or as 30%. Unlike min and max, it does not bind later stages.
	Within *Amount `yaml:"within,omitempty" json:",omitempty"`
	// Auto leaves the range to the search, which takes it from the data and widens it as far as they lead.
	Auto bool `yaml:"-" json:",omitempty"`
}

type paramFields Param

func fixedAt(value float64) Param { return Param{Value: &Amount{Number: value}, Fixed: true} }

// UnmarshalYAML reads either form.
func (p *Param) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.MappingNode {
		return pipeline.Decode(node, (*paramFields)(p))
	}
	if isAuto(node) {
		*p = Param{Auto: true}
		return nil
	}
	*p = Param{Value: &Amount{}}
	return pipeline.Decode(node, p.Value)
}

// MarshalYAML writes the shortest form.
func (p Param) MarshalYAML() (any, error) {
	if p.Auto {
		return auto, nil
	}
	if p.Value != nil && p == (Param{Value: p.Value}) {
		return p.Value, nil
	}
	return paramFields(p), nil
}

// checked returns the parameter in the model's units.
func (p Param) checked(spec physics.Param) (Param, error) {
	for _, amount := range []**Amount{&p.Value, &p.Min, &p.Max, &p.Prior, &p.Within} {
		if *amount == nil || (amount == &p.Prior || amount == &p.Within) && (*amount).Unit == "%" {
			continue
		}
		number, err := (*amount).in(spec.Unit)
		if err != nil {
			return p, err
		}
		*amount = &Amount{Number: number}
	}
	if p.Min != nil && p.Max != nil && spec.Role == physics.RolePeriod && p.Min.Number < 0 && p.Max.Number < p.Min.Number {
		p.Min, p.Max = p.Max, p.Min // a negative period's range is often written by its size
	}
	stated := p
	stated.Within = nil
	low, high := stated.given().Bounds(spec)
	switch {
	case p.Within != nil && (p.Value == nil || p.Fixed || !(p.width(p.Within) > 0)):
		return p, errors.New("within needs a free value to be near, and a width above zero")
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
	case (spec.Role == physics.RolePeriod || spec.Role == physics.RoleRecord) && p.Value.Number == 0:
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

// given states a parameter that is in the model's units.
func (p Param) given() infer.Given {
	number := func(a *Amount) *float64 {
		if a == nil {
			return nil
		}
		return &a.Number
	}
	g := infer.Given{Value: number(p.Value), Min: number(p.Min), Max: number(p.Max), Fixed: p.Fixed, Auto: p.Auto}
	if p.Value != nil {
		g.Prior = p.priorWidth()
	}
	if p.Value != nil && p.Within != nil {
		low, high := p.Value.Number-p.width(p.Within), p.Value.Number+p.width(p.Within)
		if g.Min == nil || *g.Min < low {
			g.Min = &low
		}
		if g.Max == nil || *g.Max > high {
			g.Max = &high
		}
	}
	return g
}

func (p Param) priorWidth() float64 { return p.width(p.Prior) }

// width resolves a share of the value.
func (p Param) width(a *Amount) float64 {
	switch {
	case a == nil:
		return 0
	case a.Unit == "%":
		return math.Abs(p.Value.Number) * a.Number / 100
	}
	return a.Number
}
