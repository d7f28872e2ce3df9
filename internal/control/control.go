// Package control hands a chip's values to the programs that run its instruments. Their fields, units and signs were
// read from their sources; the manual names the versions.
package control

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/tidwall/sjson"

	"fluxtrace/internal/chip"
	"fluxtrace/internal/estimate"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/textfile"
	"fluxtrace/internal/wording"
)

var programs = map[string]func(*Export) error{
	"qibocal": (*Export).qibocal, "quam": (*Export).quam, "laboneq": (*Export).labOneQ,
}

// Programs lists what Request.Program may be.
func Programs() []string { return slices.Sorted(maps.Keys(programs)) }

// A Request says what to write.
type Request struct {
	Chip    *chip.Result
	Program string
	Park    string            // the entry of the chip's park at which the qubits are to rest
	Names   map[string]string // the program's names for the qubits, where they are not ours
	Into    []byte            // the lab's own file, or nil
}

// An Export is a file for a control program, and what was done to it.
type Export struct {
	Request
	Text    string
	Changes []Change
	// Notes say what was left out and why, and what the values take for granted.
	Notes []string

	err error // the first failure to set a value
}

// A Change is one value that was written. Old is empty where the file had none.
type Change struct {
	Qubit string `json:"qubit"`
	Field string `json:"field"`
	Old   string `json:"old"`
	New   string `json:"new"`
}

// Python writes these words for numbers that JSON lacks.
var notFinite = regexp.MustCompile(`-?\b(NaN|Infinity)\b`)

// Write makes the file. With Request.Into it keeps each byte but those of the values that it changes.
func Write(request Request) (*Export, error) {
	e := &Export{Request: request, Text: "{}", Changes: []Change{}, Notes: []string{}}
	if err := e.check(); err != nil {
		return nil, err
	}
	if err := errors.Join(programs[e.Program](e), e.err); err != nil {
		return nil, err
	}
	if e.Into == nil {
		var indented bytes.Buffer
		if err := json.Indent(&indented, []byte(e.Text), "", "    "); err != nil {
			return nil, err
		}
		e.Text = indented.String() + "\n"
	}
	for _, d := range e.Chip.Doubts {
		if d.Code == chip.CodeMissing || d.Code == chip.CodeNotMeasured {
			e.note("%s", d.Text)
		}
	}
	return e, nil
}

func (e *Export) check() (err error) {
	if programs[e.Program] == nil {
		return suggest.Unknown("program", e.Program, Programs())
	}
	if e.Park != chip.Sweet && e.Chip.Park[e.Park] == nil {
		return suggest.Unknown("entry of park", e.Park, e.Chip.Parks())
	}
	for _, ours := range slices.Sorted(maps.Keys(e.Names)) {
		if _, known := e.Chip.Qubits[ours]; !known {
			return suggest.Unknown("qubit", ours, e.Chip.Crosstalk.Driven)
		}
	}
	taken := map[string]string{}
	for _, ours := range e.Chip.Crosstalk.Driven {
		if other, twice := taken[e.theirs(ours)]; twice {
			return fmt.Errorf("%s and %s would both be called %s", other, ours, e.theirs(ours))
		}
		taken[e.theirs(ours)] = ours
	}
	if e.Into == nil {
		return nil
	}
	if e.Text, err = textfile.Decode(e.Into); err != nil {
		return fmt.Errorf("the file to patch is no JSON: %w", err)
	}
	if err := json.Unmarshal([]byte(notFinite.ReplaceAllString(e.Text, "0")),
		&map[string]json.RawMessage{}); err != nil {
		return fmt.Errorf("the file to patch is no JSON object: %w", err)
	}
	return nil
}

func (e *Export) theirs(qubit string) string {
	if name, renamed := e.Names[qubit]; renamed {
		return name
	}
	return qubit
}

func (e *Export) note(format string, values ...any) {
	if text := fmt.Sprintf(format, values...); !slices.Contains(e.Notes, text) {
		e.Notes = append(e.Notes, text)
	}
}

// qubits returns those to write: the trusted ones among the names that the lab's file has.
func (e *Export) qubits(inFile []string) (all []qubit, err error) {
	found := e.Into == nil
	for _, name := range e.Chip.Crosstalk.Driven {
		q := qubit{e, e.Chip.Qubits[name], name, e.theirs(name)}
		present := e.Into == nil || slices.Contains(inFile, q.id)
		found = found || present
		switch {
		case !present:
			e.note("%s is left out, since the file has no such qubit. If it has another name there, add --name "+
				"%[1]s=NAME.", name)
		case q.Error != "":
			e.note("%s is left out, since its fit failed.", name)
		case !q.Trusted:
			e.note("%s is left out, since its fit is not trusted.", name)
		default:
			all = append(all, q)
		}
	}
	if !found {
		return nil, fmt.Errorf("the file has none of the chip's qubits, but %s; say which is which, as in --name "+
			"%s=NAME",
			wording.Some(inFile, 8), e.Chip.Crosstalk.Driven[0])
	}
	return all, nil
}

// A path leads to a value by keys.
type path []string

func (p path) to(keys ...string) path { return slices.Concat(p, keys) }

func (e *Export) get(p path) gjson.Result {
	value := gjson.Parse(e.Text)
	for _, key := range p {
		value = value.Get(gjson.Escape(key))
	}
	return value
}

// keys lists those of an object, in their order.
func keys(object gjson.Result) (all []string) {
	object.ForEach(func(key, _ gjson.Result) bool {
		all = append(all, key.String())
		return true
	})
	return all
}

// put sets a value, given as JSON, and makes the objects on the way to it.
func (e *Export) put(p path, value string) {
	var steps []string
	for i, key := range p {
		// The colon makes a number the key of an object, such as Qibocal's qubit 0, and no place in a list.
		mark := ":"
		if e.get(p[:i]).IsArray() {
			mark = ""
		}
		steps = append(steps, mark+gjson.Escape(key))
	}
	text, err := sjson.SetRaw(e.Text, strings.Join(steps, "."), value)
	if err != nil || e.err != nil {
		e.err = errors.Join(e.err, err)
		return
	}
	e.Text = text
}

// A value is a number in the program's unit, or the reason why there is none. One with neither does not apply.
type value struct {
	number *float64
	why    string
}

func valueOf(e estimate.Entry) value {
	switch {
	case e.Value == nil:
		return value{}
	case !chip.Known(e):
		return value{why: "it is undetermined"}
	}
	return value{number: e.Value}
}

// combine applies a formula to values, if all of them are there.
func combine(formula func(x ...float64) float64, values ...value) value {
	var numbers []float64
	for _, v := range values {
		if v.number == nil {
			return v
		}
		numbers = append(numbers, *v.number)
	}
	return value{number: new(formula(numbers...))}
}

func product(x ...float64) float64 { return x[0] * x[1] }

func (v value) times(factor float64) value {
	return combine(func(x ...float64) float64 { return x[0] * factor }, v)
}

// hertz turns a value in GHz into a whole number of Hz.
func (v value) hertz() value {
	return combine(func(x ...float64) float64 { return math.Round(x[0] * 1e9) }, v)
}

// A qubit is one that is being written.
type qubit struct {
	export *Export
	chip.Qubit
	name, id string // ours, and the program's
}

// set writes one of the qubit's fields, which lies under the path of its object.
func (q qubit) set(object path, field string, v value) {
	q.setAs(field, object.to(strings.Split(field, ".")...), v)
}

// setAs writes the value at a path, and calls it field.
func (q qubit) setAs(field string, p path, v value) {
	e := q.export
	old := e.get(p)
	switch {
	case v.why != "":
		e.note("%s of %s is left out, since %s.", field, q.name, v.why)
	case v.number == nil:
	case old.Type == gjson.String:
		e.note("%s of %s is left as it is, since it refers to %s. See that this follows the new values.", field, q.name,
			old.Raw)
	default:
		text, err := json.Marshal(*v.number)
		e.err = errors.Join(e.err, err)
		e.put(p, string(text))
		e.Changes = append(e.Changes, Change{Qubit: q.id, Field: field, Old: old.Raw, New: string(text)})
	}
}

// parked returns a frequency where the qubit rests, in Hz, as a measurement shows it.
func (q qubit) parked(name string) value { return valueOf(q.At[q.export.Park].Seen(name)).hertz() }

// volts is what one unit of a source is. A source without a unit is taken to be in the programs' own.
func (e *Export) volts(source, unit string) value {
	factor, known := map[string]float64{"": 1, "V": 1, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "μV": 1e-6}[unit]
	if !known {
		return value{why: fmt.Sprintf("%s is in %s, and the program wants volts", source, unit)}
	}
	if unit == "" {
		e.note("Sources without a unit are taken to be in volts.")
	}
	return value{number: &factor}
}

// setting is that of the qubit's own source in an entry of park, in volts.
func (q qubit) setting(park string) value {
	setting, parked := q.export.Chip.Park[park][q.Source]
	if !parked {
		return value{why: "the crosstalk matrix has no inverse"}
	}
	return combine(product, valueOf(setting), q.export.volts(q.Source, setting.Unit))
}

// gain is the qubit's flux for each volt of a source. It does not apply where no scan measured it.
func (q qubit) gain(source string) value {
	gain := q.export.Chip.Gain(q.name, source)
	if source != q.Source && !chip.Measured(gain) {
		return value{}
	}
	volts := q.export.volts(source, strings.TrimPrefix(gain.Unit, "1/"))
	return combine(func(x ...float64) float64 { return x[0] / x[1] }, valueOf(gain), volts)
}
