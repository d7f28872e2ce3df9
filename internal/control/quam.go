package control

import (
	"errors"
	"math"
	"strings"

	"github.com/tidwall/gjson"

	"fluxtrace/internal/chip"
)

// quam patches a state.json, or writes just the fields of one that a fit gives.
func (e *Export) quam() error {
	described := path{"qubits"}
	if e.Into != nil && !e.get(described).IsObject() {
		return errors.New("the file has no qubits, as QUAM's state.json has")
	}
	qubits, err := e.qubits(keys(e.get(described)))
	sign := e.quamAnharmonicitySign()
	for _, q := range qubits {
		own := described.to(q.id)
		has := func(part string) bool { return e.Into == nil || e.get(own.to(part)).IsObject() }
		f01, f12 := q.parked("f01"), q.parked("f12")
		q.set(own, "f_01", f01)
		q.set(own, "f_12", f12)
		q.set(own, "anharmonicity", combine(func(x ...float64) float64 { return sign * (x[1] - x[0]) }, f01, f12))
		// Its chi is half of the resonator's shift.
		q.set(own, "chi", valueOf(q.At[e.Park]["chi"]).times(0.5).hertz())
		if has("xy") {
			q.set(own, "xy.RF_frequency", f01)
		}
		if has("resonator") {
			q.set(own, "resonator.frequency_bare", valueOf(q.Params["fr"]).hertz())
			q.set(own, "resonator.f_01", q.parked("fr"))
			q.set(own, "resonator.RF_frequency", q.parked("fr"))
		}
		if has("z") {
			q.quamFlux(own)
		}
	}
	return err
}

// quamAnharmonicitySign is -1 for a state that keeps f01 − f12, as the scripts of qua-libs do. The class itself, and
// so a new file, has f12 − f01. The state's transmons tell which it is.
func (e *Export) quamAnharmonicitySign() float64 {
	sum := 0.0
	for _, q := range e.get(path{"qubits"}).Map() {
		if old := q.Get("anharmonicity"); old.Type == gjson.Number && math.Abs(old.Num) > 0 {
			sum += math.Copysign(1, old.Num)
		}
	}
	if sum > 0 {
		return -1
	}
	return 1
}

func (q qubit) quamFlux(own path) {
	e, gain := q.export, q.gain(q.Source)
	q.set(own, "phi0_voltage", combine(func(x ...float64) float64 { return 1 / x[0] }, gain))
	// The term multiplies the square of a pulse's amplitude, in volts from the sweet spot.
	curvature := q.At[chip.Sweet]["curvature_source"]
	volts := e.volts(q.Source, strings.TrimPrefix(e.Chip.Gain(q.name, q.Source).Unit, "1/"))
	halved := func(x ...float64) float64 { return x[0] / 2 / (x[1] * x[1]) }
	q.set(own, "freq_vs_flux_01_quad_term", combine(halved, valueOf(curvature), volts).hertz())

	if e.Into == nil {
		e.put(own.to("z", "flux_point"), `"joint"`)
	}
	switch point := e.get(own.to("z", "flux_point")).String(); point {
	case "independent", "": // the class's default
		q.set(own, "z.independent_offset", q.quamIndependentOffset())
	case "joint":
		q.set(own, "z.joint_offset", q.setting(e.Park))
	default:
		q.set(own, "z.joint_offset", q.setting(e.Park))
		e.note("%s rests at its %s flux point, which is left as it is. Its frequencies hold at the joint one.", q.name,
			point)
	}
}

// quamIndependentOffset gives the qubit its parked flux while each other one is at the min_offset that the state has.
func (q qubit) quamIndependentOffset() value {
	e, offset := q.export, q.setting(q.export.Park)
	for _, name := range e.Chip.Crosstalk.Driven {
		other := qubit{e, e.Chip.Qubits[name], name, e.theirs(name)}
		line, crosstalk := e.get(path{"qubits", other.id, "z"}), q.gain(other.Source)
		if name == q.name || !line.IsObject() || crosstalk == (value{}) {
			continue
		}
		rest := line.Get("min_offset")
		if rest.Type == gjson.String {
			return value{why: "the min_offset of " + other.id + " is a reference"}
		}
		compensated := func(x ...float64) float64 { return x[0] + x[1]/x[2]*(x[3]-rest.Num) }
		offset = combine(compensated, offset, crosstalk, q.gain(q.Source), other.setting(e.Park))
	}
	return offset
}
