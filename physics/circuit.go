package physics

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"fluxtrace/physics/netlist"
)

// A Circuit is a model that is tied to the controls of its scans. Without a Tie there is one scan, in which
//
//	flux = (bias − bias_zero)/period = 0.5 + (bias − bias_half)/period
//
// A tie to the gate puts the offset charge in the place of the flux, also for Flux, Bias and a Dial.
//
// Wherever a method takes values, they follow Params.
type Circuit struct {
	Model  Model
	Anchor Anchor // the Rabi model ignores it and always has bias_half
	Tie    *Tie
}

// storedCircuit is a Circuit as JSON holds it.
type storedCircuit struct {
	Model   string
	Anchor  Anchor
	Tie     *Tie
	Netlist *netlist.Netlist `json:",omitempty"`
	// Extended says that a built-in model has its Extras.
	Extended bool `json:",omitempty"`
}

// MarshalJSON writes the circuit as a value, from which UnmarshalJSON makes it again.
func (c Circuit) MarshalJSON() ([]byte, error) {
	return json.Marshal(storedCircuit{c.Model.Name(), c.Anchor, c.Tie, NetlistOf(c.Model), isExtended(c.Model)})
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (c *Circuit) UnmarshalJSON(text []byte) error {
	var stored storedCircuit
	if err := json.Unmarshal(text, &stored); err != nil {
		return err
	}
	model, err := Lookup(stored.Model)
	if stored.Extended {
		model = Extended(model)
	}
	if stored.Netlist != nil {
		model, err = FromNetlist(stored.Model, *stored.Netlist)
	}
	*c = Circuit{Model: model, Anchor: stored.Anchor, Tie: stored.Tie}
	return err
}

// Params lists the model's own parameters, then the anchor, then the period. Left at their defaults, the last
// two make bias equal flux. The Rabi model needs no period, and a zero stands for an unknown one.
//
// A linear tie has the fluxes and the gains in place of those two. Further scans' own values follow, and then the
// sizes of the wander.
func (c Circuit) Params() []Param { return c.layout().params }

// Index returns the position of a parameter, or -1.
func (c Circuit) Index(name string) int { return c.layout().index(name) }

func (l *layout) index(name string) int {
	return slices.IndexFunc(l.params, func(p Param) bool { return p.Name == name })
}

// IndexIn returns the position of the value that serves in a scan for the first parameter with a role, or -1.
func (c Circuit) IndexIn(scan int, role Role) int {
	l := c.layout()
	for i, source := range l.sources[scan] {
		if l.params[i].Role == role {
			return source
		}
	}
	return -1
}

// Ties returns a copy of the tie, also for a circuit that leaves it out.
func (c Circuit) Ties() Tie {
	if c.Tie != nil {
		return *c.Tie
	}
	return *c.layout().tie
}

// steady is the circuit without its wander, whose terms are the last of its values, so the others keep their places.
// A joint fit can have hundreds of terms, and each would be laid out anew for each question about another value.
func (c Circuit) steady() Circuit {
	tie := c.Ties()
	tie.Wander = nil
	return c.Retied(tie)
}

// Retied returns the same model and anchor under another tie.
func (c Circuit) Retied(tie Tie) Circuit {
	c.Tie = &tie
	return c
}

func (a Anchor) param(gate bool) Param {
	name, doc := "bias_zero", "bias at zero flux"
	switch {
	case gate && a == AnchorHalf:
		name, doc = "gate_half", "in a sweep of the gate, the bias at half a Cooper pair"
	case gate:
		name, doc = "gate_zero", "in a sweep of the gate, the bias at no offset charge"
	case a == AnchorHalf:
		name, doc = "bias_half", "bias at half a flux quantum"
	}
	return signed(name, "bias", doc).optional(a.flux()).as(RoleAnchor)
}

func periodParam(gate bool) Param {
	name, doc := "period", "change of bias that adds one flux quantum"
	if gate {
		name, doc = "gate_period", "in a sweep of the gate, the change of bias that adds one Cooper pair"
	}
	return signed(name, "bias", doc).optional(1).as(RolePeriod)
}

func (a Anchor) flux() float64 {
	if a == AnchorHalf {
		return 0.5
	}
	return 0
}

func (a Anchor) other() Anchor {
	if a == AnchorHalf {
		return AnchorZero
	}
	return AnchorHalf
}

func (c Circuit) anchor() Anchor {
	if c.Model.define().local() {
		return AnchorHalf
	}
	return c.Anchor
}

// Flux converts a bias of the first scan, without its wander. It is not finite for a Rabi model without a period, or
// where there is no single flux.
func (c Circuit) Flux(values []float64, bias float64) float64 {
	l := c.layout()
	switch {
	case l.period >= 0:
		return l.anchorFlux + (bias-values[l.anchor])/values[l.period]
	case l.def.local() || l.def.sweptInput() < 0:
		return math.NaN()
	}
	inputs := make([]float64, len(l.inputs))
	l.fill(inputs, values, 0, bias)
	return inputs[l.def.sweptInput()]
}

// Bias converts a flux.
func (c Circuit) Bias(values []float64, flux float64) float64 {
	if l := c.layout(); l.period >= 0 {
		return values[l.anchor] + (flux-l.anchorFlux)*values[l.period]
	}
	atZero := c.Flux(values, 0)
	return (flux - atZero) / (c.Flux(values, 1) - atZero)
}

// Wandered returns how far the bias that the circuit felt at a place is from the one that was set.
func (c Circuit) Wandered(values []float64, at Place) float64 {
	return c.layout().felt(values, at) - at.Bias
}

// Drives returns the model's fluxes and offset charges at a place.
func (c Circuit) Drives(values []float64, at Place) []Quantity {
	l := c.layout()
	var drives []Quantity
	for i, value := range l.inputsAt(values, at) {
		if l.inputs[i].Role.driven() {
			drives = append(drives, Quantity{Name: l.inputs[i].Name, Value: value})
		}
	}
	return drives
}

// RoleOf returns the role of a parameter or of a derived quantity.
func (c Circuit) RoleOf(name string) Role {
	l := c.layout()
	if i := l.index(name); i >= 0 {
		return l.params[i].Role
	}
	if name == c.anchor().other().param(c.Ties().Gate).Name {
		return RoleAnchor
	}
	if l.tie.Gate && name == l.inputs[l.gate].Name {
		return RoleCharge
	}
	return RoleElement
}

// Repeat returns the change of a parameter or derived quantity that leaves the lines as they are, or zero for none.
func (c Circuit) Repeat(values []float64, name string) float64 {
	c = c.steady()
	l, scan := c.layout(), 0
	if i := l.index(name); i >= 0 {
		scan = l.params[i].Scan
	}
	switch role := c.RoleOf(name); {
	case role != RoleCharge && !(l.tie.Gate && role == RoleAnchor) && !l.def.local() && !l.def.Traits().Periodic:
		return 0
	case role.driven():
		return 1
	case role == RoleAnchor && l.period >= 0:
		return math.Abs(values[l.sources[scan][l.period]])
	}
	return 0
}

// Twin returns the values that describe the same circuit with two modes' names swapped, or nil where there are none.
// It reports whether the twin is the one that follows the model's convention.
func (c Circuit) Twin(values []float64) (twin []float64, usual bool) {
	l := c.layout()
	def, isBuiltIn := l.def.(*builtIn)
	if !isBuiltIn || def.twin == nil {
		return nil, false
	}
	twin = slices.Clone(values)
	// The first scan comes last, so that it decides what is usual.
	for _, sources := range slices.Backward(l.sources) {
		own := make([]float64, len(def.params))
		for i := range own {
			own[i] = values[sources[i]]
		}
		usual = def.twin(own)
		for i, value := range own {
			twin[sources[i]] = value
		}
	}
	return twin, usual
}

// Derived returns what follows from the values, for the first scan. It begins with the other anchor, where there is
// one, taken nearest to middleBias.
func (c Circuit) Derived(values []float64, middleBias float64) []Quantity {
	l := c.steady().layout()
	var derived []Quantity
	period := 0.0
	if l.period >= 0 {
		period = values[l.period]
	}
	if period != 0 {
		// A sweep centred on the anchor has two equally near. The nudge keeps rounding from choosing between them.
		anchor := values[l.anchor]
		turns := math.Floor((middleBias-anchor)/period + 1e-9*(1-4*l.anchorFlux))
		derived = append(derived, Quantity{c.anchor().other().param(l.tie.Gate).Name, "bias",
			anchor + (turns+0.5)*period})
	}
	if def, isBuiltIn := l.def.(*builtIn); isBuiltIn && def.derived != nil {
		derived = append(derived, def.derived(l.own(values, 0), period)...)
	}
	return derived
}

// CheckLine reports whether the model has such a line.
func (c Circuit) CheckLine(line Line) error {
	if err := line.check(); err != nil {
		return fmt.Errorf("line %s: %w", line, err)
	}
	if line.Odd && gateInput(c.Model.define()) < 0 {
		return fmt.Errorf("line %s is of the other charge parity, but %w", line,
			cmp.Or(CheckGate(c.Model), errNoGateNamed))
	}
	return c.Model.define().checkLine(line)
}

// CheckValues refuses values for which the Hamiltonian has no meaning.
func (c Circuit) CheckValues(values []float64) error {
	l := c.layout()
	if err := l.check(values); err != nil {
		return err
	}
	return l.def.checkInputs(l.inputsAt(values, Place{}))
}

func (l *layout) check(values []float64) error {
	if len(values) != len(l.params) {
		return fmt.Errorf("the %s model takes %d values, not %d", l.def.Name(), len(l.params), len(values))
	}
	for i, v := range values {
		switch p := &l.params[i]; {
		case math.IsNaN(v) || math.IsInf(v, 0):
			return fmt.Errorf("%s is %v", p.Name, v)
		case p.Positive && (v < 0 || v == 0 && !p.MayVanish):
			return fmt.Errorf("%s must be above zero, not %v", p.Name, v)
		case p.Role == RolePeriod && v == 0:
			return fmt.Errorf("%s must not be zero", p.Name)
		}
	}
	return nil
}
