package pipeline

import (
	"maps"
	"reflect"
	"slices"

	"gopkg.in/yaml.v3"
)

// A SectionReader is a Stage that can draw on a top-level key of the recipe, which it shares with other stages.
type SectionReader interface {
	// Section returns the key, and a value that is given what the recipe has there before Check is called. What the
	// value marshals to after Check, unless that is nil, counts as one of the stage's settings in cache keys and lock
	// files. It should be just the part that the stage uses.
	Section() (key string, value SectionValue)
}

// A SectionValue holds what a stage has of a section.
type SectionValue interface {
	yaml.Unmarshaler
	yaml.Marshaler
}

// sectionsOf returns a new value for each key that some kind reads.
func sectionsOf(kinds []*Kind) map[string]SectionValue {
	sections := map[string]SectionValue{}
	for _, kind := range kinds {
		if reader, reads := kind.New().(SectionReader); reads {
			key, value := reader.Section()
			sections[key] = value
		}
	}
	return sections
}

// decodeTop reads a recipe's top-level keys into the struct that top points to, and notes the sections among them.
func (r *Recipe) decodeTop(root *yaml.Node, top any) error {
	if root.Kind != yaml.MappingNode {
		return decodeInto(root, top)
	}
	sections, rest := sectionsOf(r.kinds), *root
	known := slices.Collect(maps.Keys(sections))
	fields, _ := fieldsOf(reflect.ValueOf(top).Elem())
	for _, f := range fields {
		known = append(known, f.key)
	}
	rest.Content, r.source.Sections = nil, &yaml.Node{Kind: yaml.MappingNode}
	for key, value := range pairs(root) {
		switch {
		case !slices.Contains(known, key.Value):
			return unknownKey(key, value, known)
		case sections[key.Value] == nil:
			rest.Content = append(rest.Content, key, value)
		case child(r.source.Sections, key.Value) != nil:
			return atf(key, "the key %q is given twice", key.Value)
		case !isNull(value):
			r.source.Sections.Content = append(r.source.Sections.Content, key, value)
		}
	}
	return decodeInto(&rest, top)
}

// readSections writes out the vars in each section and checks it, whether or not any stage uses it.
func (r *Recipe) readSections(vars *scope) (map[string]*yaml.Node, error) {
	sections := map[string]*yaml.Node{}
	for _, key := range keysOf(r.source.Sections) {
		written := child(r.source.Sections, key)
		node, err := vars.substitute(written)
		if err == nil {
			err = guarded(func() error { return decodeInto(node, sectionsOf(r.kinds)[key]) })
		}
		if err != nil {
			return nil, r.source.explain(written, key, err)
		}
		sections[key] = node
	}
	return sections, nil
}

// giveSection hands the step its section, if it reads one.
func (s *step) giveSection(sections map[string]*yaml.Node) error {
	reader, reads := s.stage.(SectionReader)
	if !reads {
		return nil
	}
	if key, value := reader.Section(); sections[key] != nil {
		return decodeInto(sections[key], value)
	}
	return nil
}

// addSection adds to the step's canonical settings what it uses of its section.
func (s *step) addSection(settings *yaml.Node) error {
	reader, reads := s.stage.(SectionReader)
	if !reads {
		return nil
	}
	key, value := reader.Section()
	var used yaml.Node
	if err := used.Encode(value); err != nil || isNull(&used) {
		return err
	}
	return put(settings, key, &used)
}

// isSection reports whether a key of the step's canonical settings is its section's.
func (s *step) isSection(key string) bool {
	reader, reads := s.stage.(SectionReader)
	if !reads {
		return false
	}
	own, _ := reader.Section()
	return own == key
}
