// Package schematest lets tests hold recipes and results against the embedded schemas.
package schematest

import (
	"bytes"
	"encoding/json"
	"maps"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"gopkg.in/yaml.v3"

	"fluxtrace/schemas"
)

// A Schema is one that has been compiled, and so checked against JSON Schema's own.
type Schema struct {
	compiled *jsonschema.Schema
	compiler *jsonschema.Compiler
}

// Named returns one of schemas.Names.
func Named(t testing.TB, name string) Schema {
	t.Helper()
	text, err := schemas.Read(name)
	if err != nil {
		t.Fatal(err)
	}
	return Compile(t, text)
}

// Compile reads a schema's text.
func Compile(t testing.TB, text []byte) Schema {
	t.Helper()
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("urn:schema", document); err != nil {
		t.Fatal(err)
	}
	compiled, err := compiler.Compile("urn:schema")
	if err != nil {
		t.Fatal(err)
	}
	return Schema{compiled, compiler}
}

// Check validates a YAML or JSON text.
func (s Schema) Check(text []byte) error {
	var value any
	if err := yaml.Unmarshal(text, &value); err != nil {
		return err
	}
	return s.CheckValue(value)
}

// CheckSettings validates some of the settings of a kind of stage, against the schema of recipes.
func (s Schema) CheckSettings(kind string, settings map[string]any) error {
	stage := map[string]any{"use": kind}
	maps.Copy(stage, settings)
	definition, err := s.compiler.Compile("urn:schema#/$defs/stage-" + kind)
	if err != nil {
		return err
	}
	for _, key := range definition.Required {
		if stage[key] == nil {
			stage[key] = "${any}"
		}
	}
	return s.CheckValue(map[string]any{"version": 1, "stages": map[string]any{"any": stage}})
}

// CheckValue validates maps, lists and single values.
func (s Schema) CheckValue(value any) error {
	text, err := json.Marshal(value)
	if err == nil {
		value, err = jsonschema.UnmarshalJSON(bytes.NewReader(text))
	}
	if err != nil {
		return err
	}
	return s.compiled.Validate(value)
}
