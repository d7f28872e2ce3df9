package physics

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// A Circuit is a model whose flux is tied to a bias:
//
//	flux = (bias − bias_zero)/period = 0.5 + (bias − bias_half)/period
//
// Wherever a method takes values, they follow Params.
type Circuit struct {
	Model  Model
	Anchor Anchor // the Rabi model ignores it and always has bias_half
}

// Params lists the model's own parameters, then the anchor, then the period. Left at their defaults, the last
// two make bias equal flux. The Rabi model needs no period, and a zero stands for an unknown one.
func (c Circuit) Params() []Param {
	def := c.Model.define()
	anchor, period := c.Anchor.param(), signed("period", "bias", "change of bias that adds one flux quantum").optional(1)
	if def.local {
		anchor = AnchorHalf.param()
		anchor.Optional, anchor.Default, period.Default = false, 0, 0
	}
	return slices.Concat(def.params, []Param{anchor, period})
}

func (a Anchor) param() Param {
	if a == AnchorHalf {
		return signed("bias_half", "bias", "bias at half a flux quantum").optional(a.flux())
	}
	return signed("bias_zero", "bias", "bias at zero flux").optional(a.flux())
}

func (a Anchor) flux() float64 {
	if a == AnchorHalf {
		return 0.5
	}
	return 0
}

func (c Circuit) anchor() Anchor {
	if c.Model.define().local {
		return AnchorHalf
	}
	return c.Anchor
}

// split takes values apart.
func split(values []float64) (own []float64, anchor, period float64) {
	n := len(values) - 2
	return values[:n], values[n], values[n+1]
}

// Flux converts a bias. It is not finite for a Rabi model without a period.
func (c Circuit) Flux(values []float64, bias float64) float64 {
	_, anchor, period := split(values)
	return c.anchor().flux() + (bias-anchor)/period
}

// Bias converts a flux.
func (c Circuit) Bias(values []float64, flux float64) float64 {
	_, anchor, period := split(values)
	return anchor + (flux-c.anchor().flux())*period
}

// Derived returns what follows from the values. It begins with the other anchor, taken nearest to middleBias.
func (c Circuit) Derived(values []float64, middleBias float64) []Quantity {
	own, anchor, period := split(values)
	var derived []Quantity
	if period != 0 {
		other := AnchorHalf
		if c.anchor() == AnchorHalf {
			other = AnchorZero
		}
		// A sweep centred on the anchor has two equally near. The nudge keeps rounding from choosing between them.
		turns := math.Floor((middleBias-anchor)/period + 1e-9*(1-4*c.anchor().flux()))
		derived = append(derived, Quantity{other.param().Name, "bias", anchor + (turns+0.5)*period})
	}
	if def := c.Model.define(); def.derived != nil {
		derived = append(derived, def.derived(own, period)...)
	}
	return derived
}

// CheckLine reports whether the model has such a line.
func (c Circuit) CheckLine(line Line) error {
	if err := line.check(); err != nil {
		return fmt.Errorf("line %s: %w", line, err)
	}
	if (line.From.Bare || line.To.Bare) && !c.Model.HasResonator() {
		return fmt.Errorf("line %s names bare states, but the %s model has no resonator; count levels by energy, as in 0->1",
			line, c.Model.Name())
	}
	return nil
}

// CheckValues refuses values for which the Hamiltonian has no meaning.
func (c Circuit) CheckValues(values []float64) error {
	def := c.Model.define()
	if len(values) != len(def.params)+2 {
		return fmt.Errorf("the %s model takes %d values, not %d", def.name, len(def.params)+2, len(values))
	}
	for i, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("%s is %v", c.Params()[i].Name, v)
		}
		if i < len(def.params) && def.params[i].Positive && (v < 0 || v == 0 && !def.params[i].MayVanish) {
			return fmt.Errorf("%s must be above zero, not %v", def.params[i].Name, v)
		}
	}
	if _, _, period := split(values); period == 0 && !def.local {
		return errors.New("period must not be zero")
	}
	return nil
}

// coordinate returns the model's x at a bias, and the derivatives of x by the anchor and by the period.
func (c Circuit) coordinate(values []float64, bias float64) (x, byAnchor, byPeriod float64) {
	_, anchor, period := split(values)
	if c.Model.define().local {
		return bias - anchor, -1, 0
	}
	return c.Flux(values, bias), -1 / period, -(bias - anchor) / period / period
}

// fold returns the coordinate at which the qubit is solved, between 0 and 0.5 for a flux, and its derivative by x.
func (d *definition) fold(x float64) (folded, sign float64) {
	if d.local {
		return x, 1
	}
	x -= math.Round(x)
	return math.Abs(x), math.Copysign(1, x)
}
