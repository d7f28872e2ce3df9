package expression

import (
	"cmp"
	"encoding"
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"github.com/expr-lang/expr/types"
)

// A shape is what a Go type looks like as JSON.
type shape struct {
	// kind is Struct, Map, Slice, Int, Float64, String, Bool, or Interface where the type does not tell.
	kind     reflect.Kind
	nullable bool
	fields   map[string]*shape
	element  *shape
	keys     []string // all that a map can have, or nil where that is not known
}

// shapeOf stops at a type that is among those around it.
func shapeOf(t reflect.Type, around []reflect.Type) *shape {
	s := &shape{kind: reflect.Interface}
	for t.Kind() == reflect.Pointer {
		t, s.nullable = t.Elem(), true
	}
	methods, zero := reflect.PointerTo(t), reflect.Zero(t)
	switch {
	case methods.Implements(reflect.TypeFor[json.Marshaler]()) || slices.Contains(around, t):
	case methods.Implements(reflect.TypeFor[encoding.TextMarshaler]()) || t.Kind() == reflect.String:
		s.kind = reflect.String
	case zero.CanInt() || zero.CanUint():
		s.kind = reflect.Int
	case zero.CanFloat():
		s.kind = reflect.Float64
	case t.Kind() == reflect.Bool:
		s.kind = reflect.Bool
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		s.kind, s.element = reflect.Slice, shapeOf(t.Elem(), append(around, t))
	case t.Kind() == reflect.Map:
		s.kind, s.element = reflect.Map, shapeOf(t.Elem(), append(around, t))
	case t.Kind() == reflect.Struct:
		s.kind, s.fields = reflect.Struct, map[string]*shape{}
		s.addFields(t, append(around, t))
	}
	return s
}

func (s *shape) addFields(t reflect.Type, around []reflect.Type) {
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		inner := shapeOf(field.Type, around)
		switch {
		case name == "-":
		case field.Anonymous && name == "" && inner.kind == reflect.Struct:
			for name, promoted := range inner.fields {
				promoted.nullable = promoted.nullable || inner.nullable
				s.fields[name] = cmp.Or(s.fields[name], promoted)
			}
		case field.IsExported():
			s.fields[cmp.Or(name, field.Name)] = inner
		}
	}
}

func (s *shape) exprType() types.Type {
	switch s.kind {
	case reflect.Struct:
		fields := types.Map{}
		for name, field := range s.fields {
			fields[name] = field.exprType()
		}
		return fields
	case reflect.Map:
		return types.Map{types.Extra: s.element.exprType()}
	case reflect.Slice:
		return types.Array(s.element.exprType())
	case reflect.Interface:
		return types.Any
	}
	return types.TypeOf(s.zero())
}

func (s *shape) zero() any {
	switch s.kind {
	case reflect.Int:
		return 0
	case reflect.Float64:
		return 0.0
	case reflect.String:
		return ""
	case reflect.Bool:
		return false
	case reflect.Slice:
		return []any{}
	case reflect.Map:
		return map[string]any{}
	}
	return nil
}

// complete restores what JSON drops: that a number is whole, and the false, empty text or empty list of an
// omitted field. An omitted number stays null, since it may mean that there is none.
func (s *shape) complete(value any) any {
	switch value := value.(type) {
	case nil:
		if !s.nullable && s.kind != reflect.Int && s.kind != reflect.Float64 {
			return s.zero()
		}
	case float64:
		if s.kind == reflect.Int {
			return int(value)
		}
	case []any:
		for i := 0; s.element != nil && i < len(value); i++ {
			value[i] = s.element.complete(value[i])
		}
	case map[string]any:
		for name, field := range s.fields {
			value[name] = field.complete(value[name])
		}
		for key := range value {
			if s.element != nil {
				value[key] = s.element.complete(value[key])
			}
		}
	}
	return value
}
