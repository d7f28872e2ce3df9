package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/invopop/jsonschema"

	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

type schema = jsonschema.Schema

// usesVar matches a text that refers to a var, and so may stand for any value.
const usesVar = `\$\{[^{}]+\}`

// optionalKey matches a key that is left out where a var in its value has none.
const optionalKey = `\?$`

func indented(s *schema) ([]byte, error) {
	compact, err := json.Marshal(s)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = json.Indent(&out, compact, "", "  ")
	readable := strings.NewReplacer(`\u003e`, ">", `\u003c`, "<", `\u0026`, "&")
	return []byte(readable.Replace(out.String()) + "\n"), err
}

// A schemaWriter makes schemas from shapes, and collects those that are defined once.
type schemaWriter struct {
	definitions jsonschema.Definitions
	// lenient allows what the recipe reader does: a var for any value, a number in quotes, a number as text.
	lenient bool
}

func (w *schemaWriter) define(name string, s *schema) *schema {
	name = strings.ReplaceAll(name, " ", "-")
	w.definitions[name] = s
	return &schema{Ref: "#/$defs/" + name}
}

// typed allows any of the types. JSON Schema applies each other keyword to its own type alone.
func typed(types ...string) *schema {
	if len(types) == 1 {
		return &schema{Type: types[0]}
	}
	return &schema{Extras: map[string]any{"type": types}}
}

func (w *schemaWriter) of(s *shape) *schema {
	if s.name == "" {
		return w.spelledOut(s)
	}
	required := *s
	required.nullable = false
	definition := w.spelledOut(&required)
	definition.Description = s.doc
	if s.nullable {
		return &schema{AnyOf: []*schema{w.define(s.name, definition), typed("null")}}
	}
	return w.define(s.name, definition)
}

func (w *schemaWriter) spelledOut(s *shape) *schema {
	switch {
	case s.form == free:
		return &schema{}
	case s.form == either:
		out := &schema{}
		for _, option := range s.options {
			out.AnyOf = append(out.AnyOf, w.of(option))
		}
		if s.nullable {
			out.AnyOf = append(out.AnyOf, typed("null"))
		}
		return out
	case s.words != nil:
		words := &schema{}
		for _, word := range s.words {
			words.Enum = append(words.Enum, word)
		}
		if s.open {
			return &schema{AnyOf: []*schema{words, {Type: "string", Description: "One of the recipe's circuits."}}}
		}
		return &schema{AnyOf: []*schema{words, w.variable()}}
	}
	out := w.typeOf(s)
	switch s.form {
	case list:
		if out.Items = w.of(s.item); s.length > 0 {
			out.MinItems, out.MaxItems = new(uint64(s.length)), new(uint64(s.length))
		}
	case mapping:
		out.AdditionalProperties = w.of(s.item)
	case record:
		out.Properties, out.AdditionalProperties = jsonschema.NewProperties(), jsonschema.FalseSchema
		for _, f := range s.fields {
			property := w.of(f.shape)
			if property.Description = f.doc; f.initial != nil && f.initial.Decode(&property.Default) != nil {
				property.Default = nil
			}
			if out.Properties.Set(f.key, property); f.required {
				out.Required = append(out.Required, f.key)
			}
			if f.alternative {
				out.OneOf = append(out.OneOf, &schema{Required: []string{f.key}})
			}
		}
	}
	return out
}

func (w *schemaWriter) variable() *schema {
	return w.define("var", &schema{Type: "string", Pattern: usesVar, Description: "A text that uses a var, as in ${name}."})
}

// typeOf gives the JSON types that a shape may have, and the pattern for text among them.
func (w *schemaWriter) typeOf(s *shape) *schema {
	types, pattern := []string{string(s.form)}, s.pattern
	switch s.form {
	case list:
		types = []string{"array"}
	case mapping, record:
		types = []string{"object"}
	}
	if w.lenient && s.form == text && pattern == "" {
		types = append(types, "number", "boolean")
	} else if w.lenient {
		if s.form != text {
			types = append(types, "string")
			pattern = map[form]string{number: "^" + decimal + "$", integer: `^[-+]?\d+(\.0*|[eE]\+?\d+)?$`, boolean: "^(true|false|yes|no|on|off)$"}[s.form]
		}
		pattern = strings.TrimPrefix(pattern+"|"+usesVar, "|")
	}
	if s.nullable {
		types = append(types, "null")
	}
	out := typed(types...)
	if out.Pattern = pattern; w.lenient && !s.nullable && (s.form == number || s.form == integer) {
		return w.define(string(s.form), out)
	}
	return out
}

// when applies a schema to the maps in which a key has a value.
func when(key, value string, then *schema) *schema {
	condition := &schema{Type: "object", Properties: jsonschema.NewProperties(), Required: []string{key}}
	condition.Properties.Set(key, &schema{Const: value})
	return &schema{If: condition, Then: then}
}

func recipeSchema(p program) *schema {
	w := &schemaWriter{definitions: jsonschema.Definitions{}, lenient: true}
	kinds := &schema{Description: "The kind of stage."}
	anyStage := w.typeOf(&shape{form: record})
	anyStage.Properties, anyStage.Required = jsonschema.NewProperties(), []string{"use"}
	anyStage.Properties.Set("use", kinds)
	for _, s := range p.stages {
		kinds.AnyOf = append(kinds.AnyOf, &schema{Const: s.Name, Description: s.settings.doc})
		anyStage.AllOf = append(anyStage.AllOf, when("use", s.Name, w.define("stage "+s.Name, w.stage(s, p.parameter))))
	}
	kinds.AnyOf = append(kinds.AnyOf, w.variable())

	root := w.of(p.recipe)
	root.Type, root.Extras, root.Pattern = "object", nil, ""
	root.Version, root.Title, root.Definitions = jsonschema.Version, "fluxtrace recipe", w.definitions
	names := &schema{Pattern: `^[A-Za-z_][A-Za-z0-9_]*$`}
	branch := root.Properties.Value("circuits").AdditionalProperties.Properties.Value("branches").Items
	branch.PrefixItems, branch.MinItems = []*schema{{AnyOf: []*schema{{Enum: []any{"C", "L", "JJ", "JJ2", "JJ3", "ML"}}, {Type: "string"}}}}, new(uint64(4))
	root.Properties.Value("vars").PropertyNames = names
	root.Properties.Set("version", &schema{Const: pipeline.RecipeVersion, Description: p.recipe.field("version").doc})
	root.Properties.Set("stages", &schema{Type: "object", Description: p.recipe.field("stages").doc,
		MinProperties: new(uint64(1)), PropertyNames: names, AdditionalProperties: w.define("stage", anyStage)})
	root.If, root.Else = &schema{Required: []string{"circuits"}}, w.builtInModelsOnly()
	return root
}

// builtInModelsOnly is for a recipe without circuits.
func (w *schemaWriter) builtInModelsOnly() *schema {
	stage, recipe := &schema{Properties: jsonschema.NewProperties()}, &schema{Properties: jsonschema.NewProperties()}
	stage.Properties.Set("model", w.of(&shape{form: text, words: modelNames()}))
	recipe.Properties.Set("stages", &schema{AdditionalProperties: stage})
	return recipe
}

func (w *schemaWriter) stage(s stage, parameter *shape) *schema {
	settings := *s.settings
	settings.fields = []field{{key: "use", doc: s.settings.doc, shape: &shape{form: text}, required: true}}
	if len(s.Takes) > 0 {
		from := field{key: "from", shape: &shape{form: text}, required: !s.Standalone,
			doc: "The stage whose output this one reads: " + typeNames(s.Takes) + "."}
		if s.Joins {
			from.shape, from.doc = oneOrMore(from.shape), from.doc+" A list names one for each scan."
		}
		settings.fields = append(settings.fields, from)
	}
	settings.fields = append(settings.fields, s.settings.fields...)
	out := w.of(&settings)
	out.PatternProperties = map[string]*schema{optionalKey: {}}
	for _, model := range physics.Models() {
		switch {
		case settings.field("params") == nil:
		case settings.field("model") != nil:
			out.AllOf = append(out.AllOf, when("model", model.Name(), w.parameters(model, parameter)))
		case s.Name == "fit-"+model.Name():
			out.AllOf = append(out.AllOf, w.parameters(model, parameter))
		}
	}
	return out
}

// parameters limits a stage's `params` to those of a model, which editors then offer.
func (w *schemaWriter) parameters(model physics.Model, parameter *shape) *schema {
	params := &shape{form: record, nullable: true}
	for _, p := range parametersOf(model) {
		doc := p.Doc
		if p.Unit != "" {
			doc += " (" + p.Unit + ")"
		}
		params.fields = append(params.fields, field{key: p.Name, doc: doc, shape: parameter})
	}
	holder := &schema{Properties: jsonschema.NewProperties()}
	known := w.of(params)
	known.PatternProperties = map[string]*schema{`^\*$|` + optionalKey: w.of(parameter)}
	// A flux or an offset charge may follow any control.
	linear := physics.Circuit{Model: model}.Ties()
	linear.Linear = true
	for _, p := range (physics.Circuit{Model: physics.Extended(model), Tie: &linear}).Params() {
		if p.Role == physics.RoleFlux {
			flux := w.of(parameter)
			flux.Description = p.Doc
			known.Properties.Set(p.Name, flux)
		}
		if p.Role == physics.RoleGain {
			known.PatternProperties["^"+p.Drives+"_per_"] = w.of(parameter)
		}
	}
	holder.Properties.Set("params", known)
	return w.define("model "+model.Name(), holder)
}

func typeNames(types []*pipeline.Type) string {
	var names []string
	for _, t := range types {
		names = append(names, t.Name)
	}
	return alternatives(names)
}

func resultSchema(s stage, carried []field) *schema {
	w := &schemaWriter{definitions: jsonschema.Definitions{}}
	result := *s.result
	result.fields = append([]field{{key: "format_version", shape: &shape{form: integer}, required: true}}, result.fields...)
	for _, f := range carried {
		if result.field(f.key) == nil && len(s.Takes) > 0 {
			result.fields = append(result.fields, f)
		}
	}
	root := w.spelledOut(&result)
	root.Properties.Set("format_version", &schema{Const: pipeline.ResultVersion, Description: "The version of this format."})
	root.Version, root.Title = jsonschema.Version, fmt.Sprintf("fluxtrace result of %s", s.Name)
	root.Description, root.Definitions = "What <stage>.json holds, and what expect sees under the stage's name.", w.definitions
	return root
}
