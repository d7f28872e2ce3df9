package stages

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/infer/converge"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// maxVaried bounds the sizes, or the values of a parameter, that one study tries.
const maxVaried = 200

// Vary names the truncations to vary: one name, a list of names, or a map of each to its sizes. In a map, a
// parameter's name with a grid repeats the study at each of those values.
type Vary map[string]Varied

// Varied is `auto`, a grid, or for `charge` a list of lists with a size for each dimension.
type Varied struct {
	grid    Grid[float64]
	charges []Charge
}

// UnmarshalYAML reads each form.
func (v *Vary) UnmarshalYAML(node *yaml.Node) error {
	*v = Vary{}
	if node.Kind == yaml.MappingNode {
		return pipeline.Decode(node, (*map[string]Varied)(v))
	}
	var names []string
	err := decodeOneOrMore(node, &names)
	for _, name := range names {
		(*v)[name] = Varied{}
	}
	return err
}

// UnmarshalYAML reads each form.
func (v *Varied) UnmarshalYAML(node *yaml.Node) error {
	*v = Varied{}
	switch {
	case node.Kind == yaml.ScalarNode && node.Value == "auto":
		return nil
	case node.Kind == yaml.SequenceNode && slices.ContainsFunc(node.Content, func(n *yaml.Node) bool { return n.Kind == yaml.SequenceNode }):
		return pipeline.Decode(node, &v.charges)
	}
	return v.grid.UnmarshalYAML(node)
}

// MarshalYAML writes the form that was read.
func (v Varied) MarshalYAML() (any, error) {
	switch {
	case v.charges != nil:
		return v.charges, nil
	case v.grid.IsZero():
		return "auto", nil
	}
	return v.grid, nil
}

// split returns the variations, and the name of the parameter to repeat them across, if any. Where no truncation
// is named, each of axes is varied.
func (v Vary) split(circuit physics.Circuit, axes []physics.Axis) (variations []converge.Variation, across string, err error) {
	byKey := map[string][]physics.Axis{}
	for _, axis := range axes {
		byKey[axis.Key] = append(byKey[axis.Key], axis)
	}
	known := slices.Collect(maps.Keys(byKey))
	for _, spec := range circuit.Params() {
		known = append(known, spec.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(v)) {
		var more []converge.Variation
		switch varied := v[name]; {
		case !slices.Contains(known, name):
			err = suggest.Unknown("truncation or parameter", name, known)
		case max(varied.grid.Len(), len(varied.charges)) > maxVaried:
			err = fmt.Errorf("a study tries at most %d values", maxVaried)
		case byKey[name] != nil:
			more, err = varied.along(circuit, byKey[name])
		case across != "":
			err = fmt.Errorf("a study varies one parameter, but this has both %s and %s", across, name)
		case varied.grid.IsZero():
			err = fmt.Errorf("give the parameter %s a grid of values", name)
		default:
			across = name
		}
		if err != nil {
			return nil, "", pipeline.Invalid("vary."+name, err)
		}
		variations = append(variations, more...)
	}
	if variations == nil {
		variations = eachAlone(axes)
	}
	return variations, across, nil
}

func eachAlone(axes []physics.Axis) []converge.Variation {
	var variations []converge.Variation
	for _, axis := range axes {
		variations = append(variations, converge.Variation{Axes: []physics.Axis{axis}})
	}
	return variations
}

// along returns the variations of the axes that share one key.
func (v Varied) along(circuit physics.Circuit, axes []physics.Axis) ([]converge.Variation, error) {
	rows := slices.Clone(v.charges)
	for _, size := range v.grid.Values() {
		if math.Abs(size-math.Round(size)) > 1e-9 || math.Abs(size) > math.MaxInt32 {
			return nil, fmt.Errorf("a size is a whole number, not %g", size)
		}
		rows = append(rows, Charge{int(math.Round(size))})
	}
	if rows == nil {
		return eachAlone(axes), nil
	}
	variation := converge.Variation{Axes: axes}
	for _, row := range rows {
		if len(row) == 1 {
			row = slices.Repeat(row, len(axes))
		}
		if len(row) != len(axes) {
			return nil, fmt.Errorf("%v has %s, but %s takes %d in this model", []int(row), wording.Count(len(row), "number"), axes[0].Key, len(axes))
		}
		if slices.Min(row) < 1 {
			return nil, errors.New("a size must be at least 1")
		}
		t := circuit.Fill(physics.Truncation{}, physics.Truncation{})
		for i, axis := range axes {
			t = axis.With(t, row[i])
		}
		if err := circuit.CheckTruncation(t); err != nil {
			return nil, err
		}
		variation.Sizes = append(variation.Sizes, row)
	}
	return []converge.Variation{variation}, nil
}
