package main

import (
	"encoding"
	"reflect"
	"testing"

	"gopkg.in/yaml.v3"

	"fluxtrace/pipeline"
	"fluxtrace/stages"
)

// A setting reaches the cache key through yaml.Marshal alone. A type that reads itself into hidden fields and does
// not write itself would let different settings share one result.
func TestEverySettingReachesTheCacheKey(t *testing.T) {
	var check func(kind string, settings reflect.Type)
	check = func(kind string, settings reflect.Type) {
		switch settings.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
			check(kind, settings.Elem())
		case reflect.Struct:
			if settings.Implements(reflect.TypeFor[yaml.Marshaler]()) || settings.Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
				return
			}
			methods := reflect.PointerTo(settings)
			reads := methods.Implements(reflect.TypeFor[yaml.Unmarshaler]()) || methods.Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
			for field := range settings.Fields() {
				if field.IsExported() || field.Anonymous {
					check(kind, field.Type)
				} else if reads {
					t.Errorf("%s: %s has the hidden field %s, and no MarshalYAML on its value", kind, settings, field.Name)
				}
			}
		}
	}
	for _, kind := range stages.Kinds() {
		check(kind.Name, reflect.TypeOf(kind.New()))
	}
}

// The runner calls Decode for any output that it takes from the cache.
func TestEveryInputCanBeReadBack(t *testing.T) {
	for _, kind := range stages.Kinds() {
		for _, data := range append([]*pipeline.Type{kind.Gives}, kind.Takes...) {
			if data != nil && data.Decode == nil {
				t.Errorf("%s: the type %s has no Decode", kind.Name, data.Name)
			}
		}
	}
}
