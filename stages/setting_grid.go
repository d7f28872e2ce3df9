package stages

import (
	"errors"
	"fmt"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

// maxGridCount is far above the points along either axis of a measurement.
const maxGridCount = 1_000_000

// A Grid is a list of values, or {from, to, count} for even steps. N is Frequency where units are allowed.
type Grid[N ~float64] struct {
	list []N
	even *evenGrid[N]
}

type evenGrid[N ~float64] struct {
	From  N   `yaml:"from" recipe:"required"`
	To    N   `yaml:"to" recipe:"required"`
	Count int `yaml:"count" recipe:"required"`
}

func gridOf[N ~float64](from, to N, count int) Grid[N] {
	return Grid[N]{even: &evenGrid[N]{From: from, To: to, Count: count}}
}

// UnmarshalYAML reads either form, or a single value.
func (g *Grid[N]) UnmarshalYAML(node *yaml.Node) error {
	*g = Grid[N]{}
	var err error
	switch node.Kind {
	case yaml.MappingNode:
		g.even = &evenGrid[N]{}
		err = pipeline.Decode(node, g.even)
	case yaml.SequenceNode:
		err = pipeline.Decode(node, &g.list)
	default:
		g.list = make([]N, 1)
		err = pipeline.Decode(node, &g.list[0])
	}
	switch {
	case err != nil:
		return err
	case g.Len() < 1:
		return pipeline.At(node, errors.New("a grid needs at least one value"))
	case g.Len() > maxGridCount:
		return pipeline.At(node, fmt.Errorf("a grid of %d values is past the limit of %d", g.Len(), maxGridCount))
	case g.even != nil && (g.even.Count == 1) != (g.even.From == g.even.To):
		return pipeline.At(node, errors.New("from and to must differ if count is above 1, and be equal if it is 1"))
	}
	return nil
}

// MarshalYAML writes the form that was read.
func (g Grid[N]) MarshalYAML() (any, error) {
	if g.even != nil {
		return g.even, nil
	}
	return g.list, nil
}

// IsZero reports whether the grid was left out.
func (g Grid[N]) IsZero() bool { return g.even == nil && g.list == nil }

// Len counts the values without making them.
func (g Grid[N]) Len() int {
	if g.even != nil {
		return g.even.Count
	}
	return len(g.list)
}

// Values returns the values in the recipe's order.
func (g Grid[N]) Values() []float64 {
	if g.even != nil {
		return spectrum.EvenSteps(float64(g.even.From), float64(g.even.To), g.even.Count)
	}
	values := make([]float64, len(g.list))
	for i, value := range g.list {
		values[i] = float64(value)
	}
	return values
}
