package physics

import (
	"fmt"
	"slices"
	"strings"
)

// soleControl names the source of a scan that says nothing of its controls.
const soleControl = "bias"

// A Tie says how the controls of one or more scans set a circuit's fluxes and offset charges. It must not change once
// a Circuit holds it.
type Tie struct {
	// Controls names the sources.
	Controls []string
	// Scans says, for each scan, what each of the Controls did. A scan is a straight line through their space.
	Scans [][]Ramp
	// Linear lets each flux and charge k follow k + Σ k_per_<control> · control. Otherwise the model's one flux
	// follows the scan's bias, through an anchor and a period.
	Linear bool `json:",omitempty"`
	// Gate lets the model's first offset charge follow the bias in place of its flux, through an anchor and a period.
	Gate bool `json:",omitempty"`
	// BothParities says that the scans show each line together with its twin.
	BothParities bool `json:",omitempty"`
	// PerScan names the parameters of which each scan has its own value.
	PerScan []string `json:",omitempty"`
	// Wander lists the ways in which the bias that the circuit felt departs from the one that was set.
	Wander []Wander `json:",omitempty"`
}

// A Ramp is a control's setting along a scan: Offset + Slope · bias.
type Ramp struct{ Offset, Slope float64 }

// At returns the setting at a bias.
func (r Ramp) At(bias float64) float64 { return r.Offset + r.Slope*bias }

// A Place is one bias of one scan.
type Place struct {
	Scan int
	Bias float64
	// Odd asks a Solver for the levels of the other charge parity.
	Odd bool `json:",omitempty"`
}

// Place returns where the probe asks, whatever its parity.
func (p Probe) Place() Place { return Place{Scan: p.Scan, Bias: p.Bias} }

func (p Probe) site() Place { return Place{Scan: p.Scan, Bias: p.Bias, Odd: p.Line.Odd} }

// A Wander is one term of a scan's error in bias. Its size is a parameter, in the unit of the bias.
type Wander struct {
	Scan int
	// Degree is that of a Legendre polynomial across the biases From to To. Zero stands for a jump at From.
	Degree   int
	From, To float64
}

// At returns the term's shape at a bias.
func (w Wander) At(bias float64) float64 {
	if w.Degree == 0 {
		if bias > w.From {
			return 1
		}
		return 0
	}
	// Outside the sweep nothing is known, and a polynomial would run wild.
	u := max(-1, min(2*(bias-w.From)/(w.To-w.From)-1, 1))
	below, value := 1.0, u
	for n := 1.0; n < float64(w.Degree); n++ {
		below, value = value, ((2*n+1)*u*value-n*below)/(n+1)
	}
	return value
}

func (w Wander) param() Param {
	name := fmt.Sprintf("bend_%d", w.Degree)
	if w.Degree == 0 {
		name = fmt.Sprintf("jump_%g", w.From)
	}
	p := signed(scanned(name, w.Scan), "bias", "error of the bias").optional(0).as(RoleWander)
	p.Scan = w.Scan
	return p
}

// scanned names a scan's own copy of a parameter. The first scan's has the plain name.
func scanned(name string, scan int) string {
	if scan == 0 {
		return name
	}
	return fmt.Sprintf("%s[%d]", name, scan)
}

func gainName(driven, control string) string { return driven + "_per_" + control }

// NewCircuit ties a model to scans in the way that suits the names of the parameters that a recipe gives. The tie's
// Linear and Gate are chosen here, and a tie without scans stands for a single one with one control, named bias. A
// built-in model gains its Extras where a name or the tie needs one of them.
func NewCircuit(model Model, tie Tie, given []string) (Circuit, error) {
	firstOf := func(names ...string) string {
		if i := slices.IndexFunc(given, func(name string) bool { return slices.Contains(names, name) }); i >= 0 {
			return given[i]
		}
		return ""
	}
	for _, gate := range []bool{false, true} {
		zero, half := AnchorZero.param(gate).Name, AnchorHalf.param(gate).Name
		if firstOf(zero) != "" && firstOf(half) != "" {
			fault := fmt.Sprintf("give %s or %s, not both: each follows from the other and %s", zero, half,
				periodParam(gate).Name)
			return Circuit{}, &ParamError{half, fault}
		}
	}
	fluxName, gateName := firstOf(anchoredNames(false)...), firstOf(anchoredNames(true)...)
	if slices.ContainsFunc(model.define().inputs(), func(input Param) bool { return input.Name == gateName }) {
		gateName = "" // a netlist's own
	}
	tie.Gate = gateName != ""
	model = extendedFor(model, given, tie.Gate || tie.BothParities)
	def := model.define()
	if tie.Gate && gateInput(def) < 0 {
		return Circuit{}, &ParamError{gateName, CheckGate(model).Error()}
	}
	if tie.Scans == nil {
		tie.Controls, tie.Scans = plainTie(def).Controls, plainTie(def).Scans
	}
	linearName := ""
	for _, input := range def.inputs() {
		for _, name := range given {
			isGain := input.Role.driven() && strings.HasPrefix(name, gainName(input.Name, ""))
			if isGain || input.Role == RoleFlux && name == input.Name && !tie.Gate {
				linearName = name
			}
		}
	}
	tie.Linear = !tie.Gate && (plainTie(def).Linear || linearName != "")
	if plainTie(def).Linear && !tie.Gate {
		fluxName = "" // it is no parameter at all, which the caller will find
	}
	ways := slices.DeleteFunc([]string{fluxName, gateName, linearName}, func(name string) bool { return name == "" })
	if len(ways) > 1 {
		fault := fmt.Sprintf("%s and %s are two ways to tie the circuit to its controls; give one of them", ways[0],
			ways[1])
		return Circuit{}, &ParamError{ways[0], fault}
	}
	c := Circuit{Model: model, Tie: &tie}
	if firstOf(AnchorHalf.param(tie.Gate).Name) != "" {
		c.Anchor = AnchorHalf
	}
	return c, nil
}

// anchoredNames lists the parameters that tie the flux, or else the gate's charge, to the bias.
func anchoredNames(gate bool) []string {
	return []string{AnchorZero.param(gate).Name, AnchorHalf.param(gate).Name, periodParam(gate).Name}
}

// A ParamError is a fault in the choice of one parameter.
type ParamError struct{ Name, Fault string }

func (e *ParamError) Error() string { return e.Fault }

// plainTie is that of a Circuit without one.
func plainTie(d definition) *Tie {
	return &Tie{Controls: []string{soleControl}, Scans: [][]Ramp{{{Slope: 1}}}, Linear: d.sweptInput() < 0}
}
