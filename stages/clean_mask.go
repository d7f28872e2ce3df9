package stages

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/expression"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

// Conditions are one condition on a cell, or a list of them.
type Conditions []string

// UnmarshalYAML reads either form.
func (c *Conditions) UnmarshalYAML(node *yaml.Node) error {
	entries := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		entries = node.Content
	}
	for _, entry := range entries {
		if entry.Kind != yaml.ScalarNode {
			return pipeline.At(entry, errors.New("expected a condition, such as `freq > 5.1 && freq < 5.2`"))
		}
		*c = append(*c, entry.Value)
	}
	return nil
}

func (c *Conditions) compile() ([]*expression.Test[trace.Cell], error) {
	if c == nil {
		return nil, nil
	}
	if len(*c) > maxRules {
		return nil, pipeline.Invalid("mask", fmt.Errorf("there may be %d conditions, not %d", maxRules, len(*c)))
	}
	tests := make([]*expression.Test[trace.Cell], len(*c))
	for k, source := range *c {
		var err error
		if tests[k], err = expression.Compile[trace.Cell](source); err != nil {
			return nil, pipeline.Invalid(fmt.Sprint("mask.", k), err)
		}
	}
	return tests, nil
}

// blank marks as missing the cells where a condition holds, and counts those that had a value.
func (c *Conditions) blank(ctx context.Context, m *spectrum.Map, in *pipeline.Inputs) (masked int, err error) {
	tests, err := c.compile()
	if len(tests) == 0 {
		return 0, err
	}
	for k, test := range tests {
		counts := make([]int, len(m.Bias))
		err := parallel.For(ctx, len(m.Bias), func(_, i int) (err error) {
			counts[i], err = blankSlice(m, i, test)
			return err
		})
		if err != nil {
			return 0, pipeline.Invalid(fmt.Sprint("mask.", k), err)
		}
		before := masked
		for _, count := range counts {
			masked += count
		}
		if masked == before {
			in.Log.Warn().Msgf("the mask %q leaves out no cell; `freq` is in GHz", (*c)[k])
		}
	}
	if !anyMeasured(m) {
		return 0, pipeline.Invalid("mask", errors.New("the mask leaves nothing; it names the cells to leave out, not those to keep"))
	}
	return masked, nil
}

func blankSlice(m *spectrum.Map, i int, test *expression.Test[trace.Cell]) (masked int, err error) {
	slice := m.Slice(i)
	for j, frequency := range m.Frequency {
		holds, err := test.Holds(trace.Cell{Bias: m.Bias[i], Frequency: frequency})
		if err != nil {
			return 0, err
		}
		if !holds || math.IsNaN(slice[j]) {
			continue
		}
		slice[j] = math.NaN()
		if m.Complex() {
			m.ImagSlice(i)[j] = math.NaN()
		}
		masked++
	}
	return masked, nil
}

func anyMeasured(m *spectrum.Map) bool {
	return slices.ContainsFunc(m.Signal, func(v float64) bool { return !math.IsNaN(v) })
}
