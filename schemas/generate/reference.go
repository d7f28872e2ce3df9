package main

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/physics"
)

const introduction = `<!-- Written from the Go types and their comments by "go generate ./schemas". Edit those. -->
# Reference

Every key of a recipe, every stage with its settings and result, and every model. A frequency or an energy is in
GHz unless it carries a unit, and bias stays in the data file's unit. A result is what ` + "`<stage>.json`" + ` holds, and what
` + "`expect`" + ` sees under the stage's name. ` + "`fluxtrace schema`" + ` prints the same as JSON Schemas.

[Recipe](#recipe) · [Stages](#stages) · [Values](#values) · [Models](#models)
`

// A manual is the reference as it is being written.
type manual struct {
	bytes.Buffer
	values map[string]*shape // the named sorts of value that it has used
}

func (m *manual) printf(format string, args ...any) { fmt.Fprintf(m, format, args...) }

func (m *manual) row(cells ...string) {
	for _, cell := range cells {
		m.printf("| %s ", strings.ReplaceAll(cell, "|", `\|`))
	}
	m.printf("|\n")
}

func (m *manual) table(headings ...string) {
	m.printf("\n")
	m.row(headings...)
	m.printf("%s|\n", strings.Repeat("|---", len(headings)))
}

func reference(p program) []byte {
	m := &manual{values: map[string]*shape{}}
	m.printf("%s\n## Recipe\n", introduction)
	m.settings("Key", p.recipe.fields)

	m.printf("\n## Stages\n\nIn each stage, `use` picks the kind and `from` names the stage that gives its input.\n")
	m.table("`use`", "`from` gives", "Gives")
	for _, s := range p.stages {
		takes := typeNames(s.Takes)
		if s.Standalone {
			takes += " (optional)"
		}
		if s.Joins {
			takes += ", or a list with one for each scan"
		}
		m.row(link("`"+s.Name+"`", s.Name), takes, s.Gives.Name)
	}
	described := map[string]string{} // the first stage with each type of result
	for _, s := range p.stages {
		m.printf("\n### %s\n\n%s\n", s.Name, s.settings.doc)
		m.settings("Setting", s.settings.fields)
		if first, known := described[s.result.name]; known {
			m.printf("\nIts result is like that of %s.\n", link("`"+first+"`", first))
			continue
		}
		described[s.result.name] = s.Name
		m.table("Result", "Value", "Meaning")
		walk(s.result.fields, "", func(path string, f field) { m.row("`"+path+"`", m.phrase(f.shape, true), f.doc) })
	}
	m.sortsOfValue()
	m.models()
	return m.Bytes()
}

func link(text, heading string) string {
	return "[" + text + "](#" + strings.ReplaceAll(heading, " ", "-") + ")"
}

// walk visits fields, each before the fields inside it.
func walk(fields []field, prefix string, visit func(path string, f field)) {
	for _, f := range fields {
		path, inner := prefix+f.key, f.shape
		visit(path, f)
		for ; inner.item != nil && inner.name == ""; inner = inner.item {
			path += map[form]string{list: "[i]", mapping: ".<name>"}[inner.form]
		}
		if inner.name == "" {
			walk(inner.fields, path+".", visit)
		}
	}
}

func (m *manual) settings(heading string, fields []field) {
	if len(fields) == 0 {
		return
	}
	m.table(heading, "Value", "Default", "Meaning")
	walk(fields, "", func(path string, f field) {
		initial := ""
		if f.required {
			initial = "required"
		} else if f.initial != nil {
			f.initial.Style = yaml.FlowStyle
			text, _ := yaml.Marshal(f.initial)
			initial = "`" + strings.TrimSpace(string(text)) + "`"
		}
		m.row("`"+path+"`", m.phrase(f.shape, false), initial, f.doc)
	})
}

// phrase words a shape. In a result, a value may also be null.
func (m *manual) phrase(s *shape, result bool) string {
	if s.name != "" {
		if !result || m.values[s.name] == nil {
			m.values[s.name] = s
		}
		return link(s.name, s.name)
	}
	var words []string
	for _, option := range s.options {
		words = append(words, m.phrase(option, result))
	}
	for _, word := range s.words {
		words = append(words, "`"+word+"`")
	}
	if s.open {
		words = append(words, "one of `circuits`")
	}
	switch {
	case words != nil:
	case s.item != nil && (s.item.form == free || s.item.form == record && s.item.name == ""):
		return map[form]string{list: "list", mapping: "map"}[s.form]
	case s.item != nil:
		item := m.phrase(s.item, result)
		if s.item.form == either && s.item.name == "" {
			item = "(" + item + ")"
		}
		if s.length > 0 {
			return fmt.Sprintf("list of %d × %s", s.length, item)
		}
		return map[form]string{list: "list of ", mapping: "map of "}[s.form] + item
	default:
		words = []string{map[form]string{text: "text", number: "number", integer: "integer", boolean: "true or false", record: "map", free: "anything"}[s.form]}
	}
	if result && s.nullable {
		words = append(words, "null")
	}
	return alternatives(words)
}

// alternatives joins words as "a, b or c".
func alternatives(words []string) string {
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " or " + words[last]
	}
	return strings.Join(words, "")
}

func (m *manual) sortsOfValue() {
	// Wording one sort of value can bring up another.
	for known := 0; known < len(m.values); {
		known = len(m.values)
		for _, s := range slices.Collect(maps.Values(m.values)) {
			(&manual{values: m.values}).sortOfValue(s)
		}
	}
	m.printf("\n## Values\n\n`${name}` may stand for any value.\n")
	for _, name := range slices.Sorted(maps.Keys(m.values)) {
		m.sortOfValue(m.values[name])
	}
}

func (m *manual) sortOfValue(s *shape) {
	m.printf("\n### %s\n\n%s\n", s.name, s.doc)
	for _, option := range append([]*shape{s}, s.options...) {
		// A sentence is enough for keys that have no comments.
		if slices.ContainsFunc(option.fields, func(f field) bool { return f.doc != "" }) {
			m.settings("Key", option.fields)
		}
	}
}

func (m *manual) models() {
	m.printf("\n## Models\n\nA parameter with a default may be left out, and is then fixed at it. Give `bias_zero` or `bias_half`, not both.\n")
	for _, model := range physics.Models() {
		m.printf("\n### %s\n\n%s\n", model.Name(), sentence(model.Doc(), "Model"))
		m.table("Parameter", "Unit", "Default", "Range", "Meaning")
		for _, p := range parametersOf(model) {
			initial := "required"
			if p.Optional {
				initial = fmt.Sprintf("`%g`", p.Default)
			}
			m.row("`"+p.Name+"`", p.Unit, initial, rangeOf(p), p.Doc)
		}
	}
}

func rangeOf(p physics.Param) string {
	var limits []string
	if p.Positive && !p.MayVanish && p.Min <= 0 {
		limits = append(limits, "> 0")
	} else if !math.IsInf(p.Min, 0) {
		limits = append(limits, fmt.Sprintf("≥ %g", p.Min))
	}
	if !math.IsInf(p.Max, 0) {
		limits = append(limits, fmt.Sprintf("≤ %g", p.Max))
	}
	return strings.Join(limits, ", ")
}
