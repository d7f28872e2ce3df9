package pipeline

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/suggest"
)

// reference matches ${name}, and $${ for a literal ${.
// A backslash starts no name, so the TeX of ${\rm GHz}$ stays as it is.
var reference = regexp.MustCompile(`\$\$\{|\$\{([^{}\\][^{}]*|)\}`)

// A scope puts vars' values in the place of references to them.
type scope struct {
	source *source
	vars   map[string]*yaml.Node
	open   []string // the vars being substituted, to find cycles
	nodes  int      // made so far: vars that hold vars can multiply as aliases do
	bytes  int
	// refused says why a var cannot be used here.
	refused map[string]error
}

func (s *scope) refuse(name string, why error) {
	if s.refused == nil {
		s.refused = map[string]error{}
	}
	s.vars[name], s.refused[name] = nil, why
}

// A noValueError is the use of a var that has no value.
type noValueError struct{ error }

// optionalMark ends a key that is left out where a var in its value has none.
const optionalMark = "?"

func (s *source) scope(bindings []binding) *scope {
	vars := map[string]*yaml.Node{}
	maps.Copy(vars, s.Vars)
	for _, b := range bindings {
		vars[b.Name] = b.Value
	}
	return &scope{source: s, vars: vars}
}

// substitute returns a copy of node without references.
func (s *scope) substitute(node *yaml.Node) (*yaml.Node, error) {
	if s.nodes++; s.nodes > maxNodes {
		return nil, atf(node, "there are more than %d values once vars are written out", maxNodes)
	}
	out := *node
	if node.Kind == yaml.ScalarNode {
		if strings.Contains(node.Value, "${") && !s.source.originOf(node).Literal {
			return s.interpolate(node)
		}
		return &out, nil
	}
	out.Content = make([]*yaml.Node, 0, len(node.Content))
	if node.Kind == yaml.MappingNode {
		return &out, s.substitutePairs(node, &out)
	}
	for _, inner := range node.Content {
		value, err := s.substitute(inner)
		if err != nil {
			return nil, err
		}
		out.Content = append(out.Content, value)
	}
	return &out, nil
}

func (s *scope) substitutePairs(node, out *yaml.Node) error {
	for key, inner := range pairs(node) {
		value, err := s.substitute(inner)
		if name, optional := strings.CutSuffix(key.Value, optionalMark); optional && referencedVars(inner) != nil {
			if _, absent := errors.AsType[*noValueError](err); absent {
				continue
			}
			key = textNode(name, key)
		}
		if err != nil {
			return err
		}
		out.Content = append(out.Content, key, value)
	}
	return nil
}

func (s *scope) interpolate(node *yaml.Node) (*yaml.Node, error) {
	out := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Line: node.Line, Column: node.Column}
	var text strings.Builder
	done := 0
	for _, match := range reference.FindAllStringSubmatchIndex(node.Value, -1) {
		text.WriteString(node.Value[done:match[0]])
		if done = match[1]; match[2] < 0 {
			text.WriteString("${")
			continue
		}
		value, err := s.lookup(strings.TrimSpace(node.Value[match[2]:match[3]]))
		if err != nil {
			return nil, At(node, err)
		}
		if match[0] == 0 && done == len(node.Value) {
			return value, nil
		}
		// A path is relative to wherever its first part was given.
		if match[0] == 0 && value.Line < 0 {
			out.Line, out.Column = value.Line, value.Column
		}
		piece := textOf(value)
		if s.bytes += len(piece); s.bytes > maxRecipeBytes {
			return nil, atf(node, "vars add more than %d bytes of text", maxRecipeBytes)
		}
		text.WriteString(piece)
	}
	if strings.Count(node.Value[done:], "${") > strings.Count(node.Value[done:], `${\`) {
		return nil, atf(node, "a ${ is not closed with }; write $${ to keep it as text")
	}
	out.Value = text.String() + node.Value[done:]
	return out, nil
}

func (s *scope) lookup(name string) (*yaml.Node, error) {
	value := s.vars[name]
	switch {
	case s.refused[name] != nil:
		// Each use gets an error of its own, since the callers add their path to it.
		placed, _ := errors.AsType[*nodeError](s.refused[name])
		return nil, new(*placed)
	case value == nil:
		return nil, suggest.Unknown("var", name, slices.Collect(maps.Keys(s.vars)))
	case isNull(value):
		return nil, &noValueError{fmt.Errorf("the var %s has no value; give one under vars, or with --set %[1]s=VALUE",
			name)}
	case slices.Contains(s.open, name):
		return nil, errors.New("vars refer to each other in a cycle: " + strings.Join(append(s.open, name), " -> "))
	case len(s.open) > maxDepth:
		return nil, errors.New("vars refer to other vars too deeply")
	}
	s.open = append(s.open, name)
	defer func() { s.open = s.open[:len(s.open)-1] }()
	return s.substitute(value)
}

// values returns the vars that have a value.
func (s *scope) values() map[string]any {
	values := map[string]any{}
	for _, name := range slices.Sorted(maps.Keys(s.vars)) {
		if value, err := s.lookup(name); err == nil {
			values[name] = plainValue(value)
		}
	}
	return values
}

// textOf writes a value as it reads inside a longer text.
func textOf(node *yaml.Node) string {
	if node.Kind == yaml.ScalarNode {
		return node.Value
	}
	return string(compactJSON(plainValue(node)))
}

// compactJSON marshals a value that cannot fail to, and leaves the > of 0->1 as it is.
func compactJSON[V any](value V) json.RawMessage {
	text, _ := marshalJSON(value)
	return text
}

func marshalJSON[V any](value V) (json.RawMessage, error) {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return json.RawMessage(strings.TrimSuffix(text.String(), "\n")), err
}

// referencedVars lists the names that appear as ${name} under node.
func referencedVars(node *yaml.Node) []string {
	var names []string
	for _, match := range reference.FindAllStringSubmatch(node.Value, -1) {
		if match[1] != "" {
			names = append(names, strings.TrimSpace(match[1]))
		}
	}
	for _, inner := range node.Content {
		names = append(names, referencedVars(inner)...)
	}
	return names
}
