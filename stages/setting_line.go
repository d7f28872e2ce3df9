package stages

import (
	"errors"

	"gopkg.in/yaml.v3"

	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// A Line is a transition: `0->1`, the two-photon `0->2/2`, or `q0n0->q0n1` between dressed states.
type Line struct{ physics.Line }

// UnmarshalYAML reads a line.
func (l *Line) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind != yaml.ScalarNode {
		return pipeline.At(node, errors.New("expected a line such as 0->1"))
	}
	line, err := physics.ParseLine(node.Value)
	if err != nil {
		return pipeline.At(node, err)
	}
	l.Line = line
	return nil
}

// MarshalYAML writes the line in its one standard spelling.
func (l Line) MarshalYAML() (any, error) { return l.String(), nil }
