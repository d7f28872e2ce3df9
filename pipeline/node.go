package pipeline

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

const (
	maxNodes = 200_000 // values in a recipe once its aliases are written out
	maxDepth = 50
)

// A nodeError is a fault at a place in YAML text.
type nodeError struct {
	line, column int
	path         string // as in SettingError, from the node that Decode was given
	err          error
}

func (e *nodeError) Error() string { return e.err.Error() }
func (e *nodeError) Unwrap() error { return e.err }

// At blames err on node, unless it already blames a place. The runner words the position. At(node, nil) is nil.
func At(node *yaml.Node, err error) error {
	if err == nil {
		return nil
	}
	if _, placed := errors.AsType[*nodeError](err); placed {
		return err
	}
	return &nodeError{line: node.Line, column: node.Column, err: err}
}

func atf(node *yaml.Node, format string, args ...any) error {
	return At(node, fmt.Errorf(format, args...))
}

// under notes that err, which At has placed, lies under a key or list position.
func under(step string, err error) error {
	if placed, ok := errors.AsType[*nodeError](err); ok {
		placed.path = joinPath(step, placed.path)
	}
	return err
}

func joinPath(head, tail string) string {
	if head == "" || tail == "" {
		return head + tail
	}
	return head + "." + tail
}

// expand returns a copy of node with aliases and merge keys written out. It refuses what yaml.v3 lets through:
// cycles, alias bombs, duplicate keys and unknown tags.
func expand(node *yaml.Node) (*yaml.Node, error) {
	if node.Kind == yaml.DocumentNode && len(node.Content) == 1 {
		node = node.Content[0]
	}
	e := expander{open: map[*yaml.Node]bool{}}
	return e.expand(node)
}

type expander struct {
	open  map[*yaml.Node]bool // the lists and maps around the present node
	count int
}

func (e *expander) expand(node *yaml.Node) (*yaml.Node, error) {
	if node.Kind == yaml.AliasNode {
		if e.open[node.Alias] {
			return nil, atf(node, "the alias *%s is inside its own anchor", node.Value)
		}
		return e.expand(node.Alias)
	}
	if e.count++; e.count > maxNodes {
		return nil, atf(node, "there are more than %d values once aliases are written out", maxNodes)
	}
	if len(e.open) > maxDepth {
		return nil, atf(node, "values are nested more than %d deep", maxDepth)
	}
	switch node.ShortTag() {
	case "!!str", "!!int", "!!float", "!!bool", "!!null", "!!map", "!!seq", "!!merge", "!!timestamp":
	default:
		return nil, atf(node, "YAML reads %s as a tag; put quotes around text that starts with !", node.Tag)
	}
	out := &yaml.Node{
		Kind: node.Kind, Style: node.Style, Tag: node.Tag, Value: node.Value, Line: node.Line, Column: node.Column,
	}
	if len(node.Content) == 0 {
		return out, nil
	}
	e.open[node] = true
	defer delete(e.open, node)
	out.Content = make([]*yaml.Node, len(node.Content))
	for i, child := range node.Content {
		var err error
		if out.Content[i], err = e.expand(child); err != nil {
			return nil, err
		}
	}
	if out.Kind == yaml.MappingNode {
		return out, mergeKeys(out)
	}
	return out, nil
}

// mergeKeys checks a map's keys, and replaces `<<` by the keys that the map does not set itself.
func mergeKeys(node *yaml.Node) error {
	var own, merged []*yaml.Node
	seen := map[string]*yaml.Node{}
	for key, value := range pairs(node) {
		if key.Kind != yaml.ScalarNode {
			return atf(key, "a key must be a name, not %s", describe(key))
		}
		if first := seen[key.Value]; first != nil {
			return atf(key, "the key %q is given twice, first on line %d", key.Value, first.Line)
		}
		seen[key.Value] = key
		switch {
		case key.ShortTag() != "!!merge":
			own = append(own, key, value)
		case value.Kind == yaml.SequenceNode:
			merged = value.Content
		default:
			merged = []*yaml.Node{value}
		}
	}
	for _, source := range merged {
		if source.Kind != yaml.MappingNode {
			return atf(source, "<< needs a map, not %s", describe(source))
		}
		for key, value := range pairs(source) {
			if seen[key.Value] == nil {
				seen[key.Value] = key
				own = append(own, key, value)
			}
		}
	}
	node.Content = own
	return nil
}

// pairs yields a map's keys and values, and nothing for any other node.
func pairs(node *yaml.Node) func(yield func(key, value *yaml.Node) bool) {
	return func(yield func(key, value *yaml.Node) bool) {
		for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
			if !yield(node.Content[i], node.Content[i+1]) {
				return
			}
		}
	}
}

// child returns the value under a key or list position, or nil.
func child(node *yaml.Node, step string) *yaml.Node {
	if i, err := strconv.Atoi(step); err == nil && node.Kind == yaml.SequenceNode && i >= 0 && i < len(node.Content) {
		return node.Content[i]
	}
	for key, value := range pairs(node) {
		if key.Value == step {
			return value
		}
	}
	return nil
}

// nearest follows a dotted path as far as node spells it out.
func nearest(node *yaml.Node, path string) *yaml.Node {
	for step := range strings.SplitSeq(path, ".") {
		next := child(node, step)
		if next == nil {
			break
		}
		node = next
	}
	return node
}

func isNull(node *yaml.Node) bool {
	return node.Kind == 0 || node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null"
}

// describe names a value for a message.
func describe(node *yaml.Node) string {
	switch {
	case node.Kind == yaml.MappingNode:
		return "a map"
	case node.Kind == yaml.SequenceNode:
		return "a list"
	case isNull(node):
		return "nothing"
	}
	return fmt.Sprintf("%.60q", node.Value)
}
