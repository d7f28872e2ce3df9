package stages

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/suggest"
	"fluxtrace/pipeline"
)

const auto = "auto"

func isAuto(node *yaml.Node) bool {
	return node.Kind == yaml.ScalarNode && strings.EqualFold(node.Value, auto)
}

// checkChoice refuses a setting that is none of the known words.
func checkChoice[Word ~string](key string, given Word, known ...Word) error {
	if slices.Contains(known, given) {
		return nil
	}
	var names []string
	for _, word := range known {
		names = append(names, string(word))
	}
	return pipeline.Invalid(key, suggest.Unknown("value of "+key, string(given), names))
}

// A Length is a number of outline points, or `auto`.
type Length struct{ orAuto[int] }

// An SNR is a ratio of signal to noise, or `auto`.
type SNR struct{ orAuto[float64] }

// orAuto is a number from zero up. Its zero value is `auto`.
type orAuto[N int | float64] struct {
	given bool
	value N
}

// UnmarshalYAML reads the number or `auto`.
func (o *orAuto[N]) UnmarshalYAML(node *yaml.Node) error {
	if *o = (orAuto[N]{given: !isAuto(node)}); !o.given {
		return nil
	}
	if err := pipeline.Decode(node, &o.value); err != nil {
		return fmt.Errorf("%w; auto is also allowed", err)
	}
	if o.value < 0 {
		return pipeline.At(node, fmt.Errorf("expected a number from 0 up or auto, found %v", o.value))
	}
	return nil
}

// MarshalYAML writes what UnmarshalYAML reads.
func (o orAuto[N]) MarshalYAML() (any, error) {
	if !o.given {
		return auto, nil
	}
	return o.value, nil
}

// orNegative returns the number, or -1 for `auto`.
func (o orAuto[N]) orNegative() N {
	if !o.given {
		return -1
	}
	return o.value
}

// A Scale is the width of a Gaussian in pixels: one number for both axes, or `[bias, frequency]`.
type Scale [2]float64

// UnmarshalYAML reads either form.
func (s *Scale) UnmarshalYAML(node *yaml.Node) (err error) {
	if node.Kind == yaml.SequenceNode {
		err = pipeline.Decode(node, (*[2]float64)(s))
	} else {
		err = pipeline.Decode(node, &s[0])
		s[1] = s[0]
	}
	if err == nil && (min(s[0], s[1]) < trace.MinScale || max(s[0], s[1]) > trace.MaxScale) {
		return pipeline.At(node, fmt.Errorf("a scale is in pixels, from %g to %d", trace.MinScale, trace.MaxScale))
	}
	return err
}

// Scales is `auto`, or a list of widths in pixels, each a number or `[bias, frequency]`.
type Scales []Scale

// UnmarshalYAML also takes one number alone.
func (s *Scales) UnmarshalYAML(node *yaml.Node) error {
	switch {
	case isAuto(node):
		*s = nil
		return nil
	case node.Kind == yaml.ScalarNode && node.ShortTag() != "!!str":
		*s = make(Scales, 1)
		return (*s)[0].UnmarshalYAML(node)
	case node.Kind != yaml.SequenceNode || len(node.Content) == 0:
		return pipeline.At(node, errors.New("expected auto, or a list of scales in pixels such as [2, 4] or [[1, 3]]"))
	case len(node.Content) > trace.MaxScales:
		return pipeline.At(node, fmt.Errorf("%d scales are past the limit of %d", len(node.Content), trace.MaxScales))
	}
	return pipeline.Decode(node, (*[]Scale)(s))
}

// MarshalYAML writes what UnmarshalYAML reads.
func (s Scales) MarshalYAML() (any, error) {
	if len(s) == 0 {
		return auto, nil
	}
	return []Scale(s), nil
}
