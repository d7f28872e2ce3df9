package main

import (
	"cmp"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// A form is what a value is at its top.
type form string

// Those of single values have JSON Schema's names.
const (
	text    form = "string"
	number  form = "number"
	integer form = "integer"
	boolean form = "boolean"
	list    form = "list"
	mapping form = "mapping" // any keys
	record  form = "record"  // fixed keys
	either  form = "either"
	free    form = "free"
)

// A shape is the values that a Go type stands for in a recipe or a result.
type shape struct {
	form      form
	name, doc string // of a sort of value that the manual explains once

	words    []string // all the texts allowed, if they are few
	open     bool     // the name of one of the recipe's circuits is allowed too
	pattern  string   // that a text must match
	item     *shape   // of a list or a mapping
	length   int      // of a list, if it is fixed
	fields   []field
	options  []*shape
	nullable bool
}

type field struct {
	key, doc string
	*shape
	required bool
	// alternative says that exactly one of the fields so marked must be given.
	alternative bool
	initial     *yaml.Node // the default of a setting
}

// A describer makes shapes from types.
type describer struct {
	*comments
	tag  string // "yaml" for settings, "json" for results
	errs []error
}

func (d *describer) comment(t reflect.Type, field string) string {
	text, err := d.of(t, field)
	d.errs = append(d.errs, err)
	return text
}

func (d *describer) err() error { return errors.Join(d.errs...) }

func (d *describer) shapeOf(t reflect.Type) *shape {
	if s := d.written(t); s != nil {
		return s
	}
	own := []reflect.Type{reflect.TypeFor[yaml.Unmarshaler](), reflect.TypeFor[encoding.TextUnmarshaler]()}
	if d.tag == "json" {
		own = []reflect.Type{reflect.TypeFor[json.Marshaler](), reflect.TypeFor[encoding.TextMarshaler]()}
	}
	if t.Kind() != reflect.Pointer && slices.ContainsFunc(own, reflect.PointerTo(t).Implements) {
		d.errs = append(d.errs, fmt.Errorf("%s has its own %s form; describe it in schemas/generate/forms.go", t, d.tag))
	}
	return d.plain(t)
}

// plain is the shape that a type has when its own methods are set aside.
func (d *describer) plain(t reflect.Type) *shape {
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Pointer:
		s := *d.shapeOf(t.Elem())
		s.nullable = true
		return &s
	case t.Kind() == reflect.Struct:
		return &shape{form: record, fields: d.fieldsOf(t)}
	case t.Kind() == reflect.Slice:
		return &shape{form: list, item: d.shapeOf(t.Elem()), nullable: true}
	case t.Kind() == reflect.Array:
		return &shape{form: list, item: d.shapeOf(t.Elem()), length: t.Len()}
	case t.Kind() == reflect.Map:
		return &shape{form: mapping, item: d.shapeOf(t.Elem()), nullable: true}
	case t.Kind() == reflect.String:
		return &shape{form: text}
	case t.Kind() == reflect.Bool:
		return &shape{form: boolean}
	case zero.CanFloat():
		return &shape{form: number}
	case zero.CanInt(), zero.CanUint():
		return &shape{form: integer}
	}
	return &shape{form: free}
}

func (d *describer) fieldsOf(t reflect.Type) []field {
	var fields []field
	has := func(key string) bool { return slices.ContainsFunc(fields, func(f field) bool { return f.key == key }) }
	for about := range t.Fields() {
		key, options, _ := strings.Cut(about.Tag.Get(d.tag), ",")
		switch {
		case key == "-":
		case about.Anonymous && key == "" || options == "inline":
			inner := about.Type
			if inner.Kind() == reflect.Pointer {
				inner = inner.Elem()
			}
			fields = append(fields, slices.DeleteFunc(d.fieldsOf(inner), func(f field) bool { return has(f.key) })...)
		case about.IsExported():
			f := field{key: cmp.Or(key, about.Name), doc: d.comment(t, about.Name), shape: d.shapeOf(about.Type)}
			if f.required = !strings.Contains(options, "omit"); d.tag == "yaml" {
				f.key, f.required = cmp.Or(key, strings.ToLower(about.Name)), about.Tag.Get("recipe") == "required"
				f.alternative = about.Tag.Get("recipe") == "alternative"
				if words := choices(t, about.Name); words != nil {
					f.shape = &shape{form: text, words: words, open: about.Name == "Model"}
					if first, _, _ := strings.Cut(strings.ToLower(f.doc), " "); slices.Contains(words, strings.TrimSuffix(first, ",")) {
						f.doc = first + f.doc[len(first):]
					}
				}
			}
			// A struct's own field hides an embedded one.
			fields = append(slices.DeleteFunc(fields, func(other field) bool { return other.key == f.key }), f)
		}
	}
	return fields
}

// settingsOf describes a struct of settings that is at its defaults.
func (d *describer) settingsOf(defaults any) *shape {
	t := reflect.Indirect(reflect.ValueOf(defaults)).Type()
	s := &shape{form: record, doc: d.comment(t, ""), fields: d.fieldsOf(t)}
	var node yaml.Node
	values := map[string]yaml.Node{}
	d.errs = append(d.errs, node.Encode(defaults), node.Decode(values))
	for i, f := range s.fields {
		value, given := values[f.key]
		unset := value.Tag == "!!null" || value.Value == "" && len(value.Content) == 0 ||
			value.Value == "0" && strings.Contains(f.doc, "left out")
		if given && !f.required && !unset {
			s.fields[i].initial = &value
		}
	}
	return s
}
