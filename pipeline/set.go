package pipeline

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/suggest"
)

// set applies one --set flag: var=value, stage.setting=value, or stage={use: ...} for a new stage.
func (s *source) set(assignment string, foreach *yaml.Node, referenced []string) error {
	label := "--set " + assignment
	target, text, ok := strings.Cut(assignment, "=")
	if target = strings.TrimSpace(target); !ok || target == "" {
		return fmt.Errorf("%s: write var=value or stage.setting=value", label)
	}
	value := parseValue(text, s.addOrigin(origin{Label: label, Folders: []string{"."}}))
	var err error
	if steps := strings.Split(target, "."); len(steps) > 1 {
		err = s.setSetting(steps, value)
	} else {
		err = s.setVar(target, value, foreach, referenced)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", label, err)
	}
	return nil
}

// parseValue reads YAML only where the text starts as a list, a map or a quoted text does. A path may then hold
// # or : without quotes.
func parseValue(text string, line int) *yaml.Node {
	value := &yaml.Node{Kind: yaml.ScalarNode, Value: text}
	if strings.IndexAny(text, `[{"'`) == 0 {
		if parsed, err := parseYAML(text); err == nil {
			value = parsed
		}
	}
	var mark func(*yaml.Node)
	mark = func(node *yaml.Node) {
		node.Line, node.Column = line, 0
		for _, inner := range node.Content {
			mark(inner)
		}
	}
	mark(value)
	return value
}

func (s *source) setVar(name string, value, foreach *yaml.Node, referenced []string) error {
	if child(foreach, name) != nil {
		return put(foreach, name, value)
	}
	known := slices.Concat(slices.Collect(maps.Keys(s.Vars)), referenced, keysOf(foreach))
	if slices.Contains(known, name) {
		s.Vars[name] = value
		return nil
	}
	if child(s.Stages, name) != nil {
		return fmt.Errorf("%s is a stage; name one of its settings, as in %s.SETTING=VALUE", name, name)
	}
	if child(value, "use") != nil {
		return errors.Join(put(s.Stages, name, value), checkStageNames(s.Stages))
	}
	for stage, settings := range pairs(s.Stages) {
		if child(settings, name) != nil {
			return fmt.Errorf("unknown var %q; for the setting of that name, write %s.%s=VALUE", name, stage.Value, name)
		}
	}
	slices.Sort(known)
	return suggest.Unknown("var", name, slices.Compact(known))
}

func (s *source) setSetting(steps []string, value *yaml.Node) error {
	node := child(s.Stages, steps[0])
	if node == nil {
		return suggest.Unknown("stage", steps[0], keysOf(s.Stages))
	}
	if slices.Contains(steps, "") || len(steps) > maxDepth {
		return errors.New("write stage.setting=value")
	}
	for _, step := range steps[1 : len(steps)-1] {
		next := child(node, step)
		if next != nil && reference.FindString(next.Value) == next.Value && next.Value != "" {
			// The stage gets its own copy of the var's value, so that the rest of that value stays.
			var err error
			if next, err = s.scope(nil).substitute(next); err != nil {
				return err
			}
		}
		if next == nil || isNull(next) {
			next = &yaml.Node{Kind: yaml.MappingNode, Line: value.Line}
		}
		if next.Kind == yaml.ScalarNode {
			return fmt.Errorf("%s is the single value %s; set all of it, as in %s={...}", step, describe(next), step)
		}
		if err := put(node, step, next); err != nil {
			return err
		}
		node = next
	}
	return put(node, steps[len(steps)-1], value)
}

// put sets a key of a map or a position of a list. A null removes a key that is there, which restores its default.
func put(node *yaml.Node, step string, value *yaml.Node) error {
	switch node.Kind {
	case yaml.SequenceNode:
		i, err := strconv.Atoi(step)
		if err != nil || i < 0 || i >= len(node.Content) {
			return fmt.Errorf("%q is no position in a list of %d; count from 0", step, len(node.Content))
		}
		node.Content[i] = value
	case yaml.MappingNode:
		switch i := slices.Index(keysOf(node), step); {
		case i < 0:
			node.Content = append(node.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: step, Line: value.Line}, value)
		case isNull(value) && value.Value != "":
			node.Content = slices.Delete(node.Content, 2*i, 2*i+2)
		default:
			node.Content[2*i+1] = value
		}
	default:
		return fmt.Errorf("cannot set %s in %s", step, describe(node))
	}
	return nil
}

func keysOf(node *yaml.Node) []string {
	var keys []string
	for key := range pairs(node) {
		keys = append(keys, key.Value)
	}
	return keys
}
