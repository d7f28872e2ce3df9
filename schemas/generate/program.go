package main

import (
	"errors"
	"reflect"
	"slices"

	"gopkg.in/yaml.v3"

	"fluxtrace/physics"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
	"fluxtrace/stages"
)

// A recipe names a graph of stages that take a measured map to fitted parameters.
type recipe struct {
	Version int `recipe:"required"` // the version of the recipe format: 1
	// Values to use as `${name}`. A reference that is a whole value keeps its type.
	Vars map[string]yaml.Node
	// Netlists by name. `model` may name one wherever it may name a built-in model.
	Circuits map[string]stages.Circuit
	Stages   map[string]yaml.Node `recipe:"required"` // each stage's settings by its name, in any order
	Expect   []string             // expressions over the stages' results, each of which must be true
	// A map of vars to a glob or a list, to run once for each combination. Or the path of a table whose header
	// names vars, to run once for each row.
	Foreach yaml.Node
	Rows    *pipeline.Rows                 // lets several rows of that table make one item
	Tables  map[string][]pipeline.TableRow // LaTeX tables by name, each a list of its rows
	Check   yaml.Node                      // how far `fluxtrace check` lets a result lie from the lock file
}

// A program is all that schemas and the manual say.
type program struct {
	recipe    *shape
	stages    []stage
	parameter *shape
	// carried are the fields that the runner adds to any result that comes after a doubt.
	carried []field
}

type stage struct {
	*pipeline.Kind
	settings, result *shape
}

func describeProgram(root string) (program, error) {
	source := &comments{root: root, byPackage: map[string]map[string]string{}}
	settings, results := &describer{comments: source, tag: "yaml"}, &describer{comments: source, tag: "json"}
	p := program{recipe: settings.settingsOf(recipe{}), parameter: shapeFor[stages.Param](settings)}
	p.recipe.field("check").shape = settings.settingsOf(lock.DefaultTolerance())
	p.recipe.field("foreach").shape = oneOf(&shape{form: text},
		&shape{form: mapping, nullable: true, item: oneOf(&shape{form: text}, listOf(&shape{form: free}))})
	p.carried = []field{
		{key: "warnings", shape: listOf(&shape{form: text}), doc: "the texts of the doubts"},
		{key: "doubts", shape: listOf(shapeFor[pipeline.Doubt](results)), doc: "those of the earlier stages"},
	}
	for _, kind := range stages.Kinds() {
		result := reflect.TypeOf(kind.NewResult()).Elem()
		s := stage{kind, settings.settingsOf(kind.New()), results.shapeOf(result)}
		s.result.name = result.Name()
		p.stages = append(p.stages, s)
	}
	return p, errors.Join(settings.err(), results.err())
}

// field returns the field that has a key, or nil.
func (s *shape) field(key string) *field {
	if i := slices.IndexFunc(s.fields, func(f field) bool { return f.key == key }); i >= 0 {
		return &s.fields[i]
	}
	return nil
}

// parametersOf lists what a model's `params` may name, with its extras, both anchors, and those of a gate.
func parametersOf(model physics.Model) []physics.Param {
	model = physics.Extended(model)
	params := physics.Circuit{Model: model, Anchor: physics.AnchorZero}.Params()
	anchor := physics.Circuit{Model: model}.IndexIn(0, physics.RoleAnchor)
	if half := (physics.Circuit{Model: model, Anchor: physics.AnchorHalf}).Params()[anchor]; half.Name != params[anchor].Name {
		params = slices.Insert(params, anchor+1, half)
	}
	for _, name := range []string{"gate_zero", "gate_half", "gate_period"} {
		if gated, err := physics.NewCircuit(model, physics.Tie{}, []string{name}); err == nil {
			params = append(params, gated.Params()[gated.Index(name)])
		}
	}
	return params
}
