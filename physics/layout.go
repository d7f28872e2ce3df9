package physics

import (
	"fmt"
	"math"
	"slices"
)

// A layout turns a circuit's values into its model's inputs at any place, and derivatives by those back into
// derivatives by the values. It is the only code that knows how a bias becomes a flux.
type layout struct {
	def    definition
	tie    *Tie
	inputs []Param
	params []Param
	slots  []slot // one for each of params
	// sources[scan][i] is the position of the value that serves for parameter i in that scan.
	sources [][]int
	// With an anchored tie: the input that follows the bias, the positions of the anchor and of the period, which is -1
	// for a model without one, and the coordinate at the anchor.
	swept, anchor, period int
	anchorFlux            float64
	firstWander           int
	// coordinate is the one input that the lines mirror in, and gate the offset charge that parity shifts. Either may
	// be -1.
	coordinate, gate int
}

// A slot says what a parameter acts on.
type slot struct {
	base    int // the parameter of which this is one scan's copy, or else itself
	input   int
	control int // of a gain
}

func (c Circuit) layout() *layout {
	def := c.Model.define()
	l := &layout{def: def, tie: c.Tie, inputs: def.inputs(), swept: -1, anchor: -1, period: -1}
	if l.tie == nil {
		l.tie = plainTie(def)
	}
	l.coordinate, l.gate = def.sweptInput(), gateInput(def)
	if l.tie.Gate {
		l.coordinate = l.gate
	}
	if !l.tie.Linear {
		l.swept = l.coordinate
	}
	for i, input := range l.inputs {
		if i != l.swept {
			l.add(input, slot{input: i})
		}
	}
	if l.tie.Linear {
		l.addGains()
	} else {
		l.addAnchor(c.anchor())
	}
	further := max(len(l.tie.Scans)-1, 0)*len(l.tie.PerScan) + len(l.tie.Wander)
	l.params, l.slots = slices.Grow(l.params, further), slices.Grow(l.slots, further)
	l.addCopies()
	l.firstWander = len(l.params)
	for _, term := range l.tie.Wander {
		l.add(term.param(), slot{input: -1})
	}
	return l
}

func (l *layout) add(p Param, s slot) int {
	if l.tie.Gate && p.usualUnderGate != [2]float64{} {
		p.Usual = p.usualUnderGate
	}
	s.base = len(l.params)
	l.params, l.slots = append(l.params, p), append(l.slots, s)
	return s.base
}

func (l *layout) addAnchor(anchor Anchor) {
	at, period := anchor.param(l.tie.Gate), periodParam(l.tie.Gate)
	if l.anchorFlux = anchor.flux(); l.def.local() {
		// Such a model needs no period, and a zero stands for an unknown one.
		at, period.Default, period.Role = l.def.(*builtIn).centre, 0, RoleRecord
	}
	if l.anchor = l.add(at, slot{input: l.swept}); !l.def.local() || l.def.Traits().Effective {
		l.period = l.add(period, slot{input: l.swept})
	}
}

func (l *layout) addGains() {
	for i, input := range l.inputs {
		if !input.Role.driven() {
			continue
		}
		for k, control := range l.tie.Controls {
			gain := signed(gainName(input.Name, control), "", fmt.Sprintf("change of %s for each unit of %s", input.Name, control))
			gain.Drives, gain.Control = input.Name, control
			l.add(gain.optional(0).as(RoleGain), slot{input: i, control: k})
		}
	}
}

func (l *layout) addCopies() {
	shared := len(l.params)
	for scan := range l.tie.Scans {
		sources := make([]int, shared)
		for i := range sources {
			p := l.params[i]
			if sources[i] = i; scan > 0 && slices.Contains(l.tie.PerScan, p.Name) {
				p.Name, p.CopyOf, p.Scan = scanned(p.Name, scan), p.Name, scan
				sources[i] = l.add(p, l.slots[i])
				l.slots[sources[i]].base = i
			}
		}
		l.sources = append(l.sources, sources)
	}
}

// felt is the bias with its wander.
func (l *layout) felt(values []float64, at Place) float64 {
	bias := at.Bias
	for k, term := range l.tie.Wander {
		if term.Scan == at.Scan {
			bias += values[l.firstWander+k] * term.At(at.Bias)
		}
	}
	return bias
}

// fill sets the model's inputs for a bias that the circuit feels in a scan.
func (l *layout) fill(inputs, values []float64, scan int, bias float64) {
	sources := l.sources[scan]
	for i, source := range sources {
		switch s := l.slots[i]; l.params[i].Role {
		case RoleGain:
			inputs[s.input] += values[source] * l.tie.Scans[scan][s.control].At(bias)
		case RoleAnchor:
			inputs[s.input] = bias - values[source]
		case RolePeriod:
			inputs[s.input] = l.anchorFlux + inputs[s.input]/values[source]
		case RoleRecord:
		default:
			inputs[s.input] = values[source]
		}
	}
}

// inputsAt returns the model's inputs at a place.
func (l *layout) inputsAt(values []float64, at Place) []float64 {
	inputs := make([]float64, len(l.inputs))
	l.fill(inputs, values, at.Scan, l.felt(values, at))
	return inputs
}

// solvedAt sets the inputs at which a place is solved. A basis of charges is centred on zero, so a gate's whole Cooper
// pairs are left out.
func (l *layout) solvedAt(inputs, values []float64, at Place) []float64 {
	l.fill(inputs, values, at.Scan, l.felt(values, at))
	if at.Odd {
		inputs[l.gate] += 0.5
	}
	if at.Odd || l.tie.Gate {
		inputs[l.gate] = math.Remainder(inputs[l.gate], 1)
	}
	return inputs
}

// own returns a built-in model's params in the first scan, with a stand-in for the one that a gate sweeps.
func (l *layout) own(values []float64, gate float64) []float64 {
	if !l.tie.Gate {
		return values[:len(l.inputs)-1]
	}
	return slices.Insert(slices.Clone(values[:len(l.inputs)-2]), l.gate, gate)
}

// needed lists the inputs through which some parameters act, and with byBias those through which the bias does.
func (l *layout) needed(values []float64, wrt []int, byBias bool) []int {
	var inputs []int
	include := func(input int) {
		if input >= 0 && !slices.Contains(inputs, input) {
			inputs = append(inputs, input)
		}
	}
	for _, i := range wrt {
		include(l.slots[i].input)
		byBias = byBias || l.params[i].Role == RoleWander
	}
	for i, p := range l.params {
		if byBias && (p.Role == RoleAnchor || p.Role == RoleGain && values[i] != 0) {
			include(l.slots[i].input)
		}
	}
	return inputs
}

// byBias turns derivatives by the inputs into the derivative by the bias.
func (l *layout) byBias(byInput, values []float64, scan int) float64 {
	sources, slope := l.sources[scan], 0.0
	if !l.tie.Linear {
		return byInput[l.swept] / l.stride(values, scan)
	}
	for i, source := range sources {
		if s := l.slots[i]; l.params[i].Role == RoleGain {
			slope += byInput[s.input] * values[source] * l.tie.Scans[scan][s.control].Slope
		}
	}
	return slope
}

// stride is the change of bias that adds 1 to the input of an anchored tie.
func (l *layout) stride(values []float64, scan int) float64 {
	if l.def.local() {
		return 1
	}
	return values[l.sources[scan][l.period]]
}

// chain sets row to the derivatives by the parameters in wrt, from those by the inputs at one place.
func (l *layout) chain(row, byInput, values []float64, wrt []int, at Place) {
	sources, bias := l.sources[at.Scan], l.felt(values, at)
	for column, i := range wrt {
		s := l.slots[i]
		switch role := l.params[i].Role; {
		case role == RoleWander && l.params[i].Scan == at.Scan:
			row[column] = l.byBias(byInput, values, at.Scan) * l.tie.Wander[i-l.firstWander].At(at.Bias)
		case role == RoleWander || role == RoleRecord || sources[s.base] != i:
			row[column] = 0
		case role == RoleGain:
			row[column] = byInput[s.input] * l.tie.Scans[at.Scan][s.control].At(bias)
		case role == RoleAnchor:
			row[column] = byInput[s.input] * (-1 / l.stride(values, at.Scan))
		case role == RolePeriod:
			row[column] = byInput[s.input] * (-(bias - values[sources[l.anchor]]) / values[i] / values[i])
		default:
			row[column] = byInput[s.input]
		}
	}
}
