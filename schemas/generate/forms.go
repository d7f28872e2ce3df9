package main

import (
	"encoding/json"
	"reflect"

	"gopkg.in/yaml.v3"

	"fluxtrace/physics"
	"fluxtrace/physics/netlist"
	"fluxtrace/pipeline"
	"fluxtrace/stages"
)

// This file has what reflection cannot see: the forms that types read by themselves, and the words that a stage's
// Check allows. The tests hold both against the program.

const (
	decimal     = `[-+−]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?`
	level       = `(\d+|[A-Za-z][A-Za-z\d]*\d)`
	linePattern = `^\s*` + level + `\s*(->|→)\s*` + level + `\s*(/\s*\d+\s*)?['′]?\s*$`
)

func oneOf(options ...*shape) *shape { return &shape{form: either, options: options} }
func listOf(item *shape) *shape      { return &shape{form: list, item: item} }
func oneOrMore(item *shape) *shape   { return oneOf(item, listOf(item)) }

func shapeFor[T any](d *describer) *shape { return d.shapeOf(reflect.TypeFor[T]()) }

// written returns the shape of a type that has its own way to be read or written, or nil.
func (d *describer) written(t reflect.Type) *shape {
	whole, real, auto := &shape{form: integer}, &shape{form: number}, &shape{form: text, words: []string{"auto"}}
	named := func(name string, s *shape) *shape {
		s.name, s.doc = name, d.comment(t, "")
		return s
	}
	switch {
	case t == reflect.TypeFor[yaml.Node](), t == reflect.TypeFor[json.RawMessage]():
		return &shape{form: free}
	case t == reflect.TypeFor[stages.Charge]():
		return oneOrMore(whole)
	case t == reflect.TypeFor[stages.Truncation]():
		return named("truncation", d.plain(t))
	case t == reflect.TypeFor[netlist.Description]():
		return named("circuit", d.plain(t))
	case t == reflect.TypeFor[pipeline.Doubt]():
		return named("doubt", d.plain(t))
	case t == reflect.TypeFor[stages.Predictions]():
		return d.plain(t)
	case d.tag == "json":
		return nil
	}
	switch t {
	case reflect.TypeFor[stages.Amount]():
		return named("amount", oneOf(real, &shape{form: text, pattern: `^` + decimal + `\s*[A-Za-zµμ%]+$`}))
	case reflect.TypeFor[stages.Frequency]():
		return named("frequency", oneOf(real, &shape{form: text, pattern: `^` + decimal + `\s*[kKmMgGtT]?[hH][zZ]$`}))
	case reflect.TypeFor[stages.Line]():
		return named("line", &shape{form: text, pattern: linePattern})
	case reflect.TypeFor[stages.Param]():
		return named("parameter", oneOf(shapeFor[stages.Amount](d), auto, d.plain(t)))
	case reflect.TypeFor[pipeline.TableRow]():
		return named("table row", oneOf(&shape{form: text}, d.plain(t)))
	case reflect.TypeFor[stages.WorkingPoint]():
		return named("working point", &shape{form: mapping, item: oneOf(real, &shape{form: text})})
	case reflect.TypeFor[stages.Control]():
		withUnit := &shape{form: text, pattern: `^(bias|` + decimal + `) \S`}
		return named("control", oneOf(&shape{form: text, words: []string{"bias"}}, real, withUnit, d.plain(t)))
	case reflect.TypeFor[stages.Grid[float64]]():
		return d.grid(t, "grid")
	case reflect.TypeFor[stages.Grid[stages.Frequency]]():
		return d.grid(t, "frequency grid")
	case reflect.TypeFor[stages.Truncations]():
		return oneOrMore(shapeFor[stages.Truncation](d))
	case reflect.TypeFor[stages.Conditions]():
		return oneOrMore(&shape{form: text})
	case reflect.TypeFor[stages.Counts]():
		return oneOrMore(whole)
	case reflect.TypeFor[stages.Length]():
		return oneOf(whole, auto)
	case reflect.TypeFor[stages.SNR]():
		return oneOf(real, auto)
	case reflect.TypeFor[stages.Scale]():
		return named("scale", oneOf(real, d.plain(t)))
	case reflect.TypeFor[stages.Scales]():
		return oneOf(auto, real, listOf(shapeFor[stages.Scale](d)))
	case reflect.TypeFor[stages.Vary]():
		return named("variation", oneOf(&shape{form: text}, listOf(&shape{form: text}), d.plain(t)))
	case reflect.TypeFor[stages.Varied]():
		return oneOf(auto, shapeFor[stages.Grid[float64]](d), listOf(shapeFor[stages.Charge](d)))
	}
	return nil
}

func (d *describer) grid(t reflect.Type, name string) *shape {
	values, _ := t.FieldByName("list")
	even, _ := t.FieldByName("even")
	item := d.shapeOf(values.Type.Elem())
	s := oneOf(item, listOf(item), d.shapeOf(even.Type.Elem()))
	s.name, s.doc = name, "A list of values, or `{from, to, count}` for even steps with both ends."
	return s
}

func modelNames() (names []string) {
	for _, model := range physics.Models() {
		names = append(names, model.Name())
	}
	return names
}

// choices returns the words that a setting allows, or nil if it takes any text.
func choices(settings reflect.Type, field string) []string {
	if field == "Model" {
		return modelNames()
	}
	methods := []string{"extremum", "lorentzian"}
	return map[string][]string{
		"Load.Part":            {"complex", "magnitude", "phase", "real", "imag", "deviation"},
		"Figure.Format":        {"pdf", "svg", "png"},
		"Figure.Colours":       {"auto", "blues", "grey", "blue-red", "viridis", "magma"},
		"Figure.Background":    {"per-bias", "none"},
		"Figure.Curves":        {"auto", "all", "left", "right", "none"},
		"Figure.CurveColour":   {"auto", "by-line", "white", "black", "red"},
		"Load.Rows":            {"bias", "frequency"},
		"Simulate.Shape":       {"peaks", "dips"},
		"Clean.Background":     {"per-bias", "per-frequency", "both", "none"},
		"SatoFilter.Lines":     {"valley", "ridge", "both", "auto"},
		"Extract.Method":       methods,
		"Precision.Method":     methods,
		"FitSettings.Parity":   {"one", "both"},
		"AssignByModel.Parity": {"one", "both"},
		"FitSettings.Loss":     {"cauchy", "soft_l1", "huber", "linear"},
	}[settings.Name()+"."+field]
}
