package lock

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/textfile"
)

// ErrForeign says that a file is no lock file of ours, not even a damaged one.
var ErrForeign = errors.New("it is no lock file of fluxtrace")

// ErrNewer says that a later program wrote the file in a format that this one does not know.
var ErrNewer = errors.New("a later fluxtrace wrote it")

var (
	versionLine  = regexp.MustCompile(`(?m)^` + versionKey + `: *(\d+)`)
	conflictMark = regexp.MustCompile(`(?m)^<{7} `)
)

// Parse reads a lock file, in any encoding and with any line ends.
func Parse(raw []byte) (*Lock, error) {
	text, err := textfile.Decode(raw)
	if err != nil || !strings.Contains(text, versionKey) {
		return nil, ErrForeign
	}
	switch version := versionLine.FindStringSubmatch(text); {
	case version == nil:
		return nil, fmt.Errorf("%s gives no version", versionKey)
	case version[1] != strconv.Itoa(Version):
		return nil, fmt.Errorf("%w: its format has version %s, and this program reads version %d", ErrNewer, version[1], Version)
	}
	if at := conflictMark.FindStringIndex(text); at != nil {
		return nil, fmt.Errorf("line %d: a merge conflict starts here", 1+strings.Count(text[:at[0]], "\n"))
	}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		return nil, fmt.Errorf("not valid YAML: %s", strings.TrimPrefix(err.Error(), "yaml: "))
	}
	return parseRoot(document.Content[0])
}

func parseRoot(root *yaml.Node) (*Lock, error) {
	l, common := &Lock{}, &item{}
	err := eachPair(root, func(key, value *yaml.Node) error {
		switch key.Value {
		case "program":
			l.Program = value.Value
		case "items":
			return eachPair(value, func(name, sections *yaml.Node) error {
				it := &item{name: name.Value}
				l.items = append(l.items, it)
				return eachPair(sections, it.parseSection)
			})
		}
		return common.parseSection(key, value)
	})
	if err != nil {
		return nil, err
	}
	for _, it := range l.items {
		if it.name == gatheredName {
			continue
		}
		it.settings, it.defaults = slices.Concat(common.settings, it.settings), slices.Concat(common.defaults, it.defaults)
	}
	if l.items == nil {
		l.items = []*item{common}
	}
	switch {
	case l.Program == "":
		return nil, errors.New("its last line, with the program's version, is missing; the file is cut short")
	case slices.ContainsFunc(l.items, func(it *item) bool { return len(it.results) == 0 }):
		return nil, errors.New("its results are missing")
	}
	return l, nil
}

// parseSection passes over an unknown key, which a later program may have added.
func (it *item) parseSection(key, value *yaml.Node) error {
	sections := it.sections()
	i := slices.IndexFunc(sections, func(s section) bool { return s.key == key.Value })
	if i < 0 {
		return nil
	}
	var add func(prefix string, node *yaml.Node) error
	add = func(prefix string, node *yaml.Node) error {
		return eachPair(node, func(key, value *yaml.Node) error {
			if value.Kind == yaml.MappingNode {
				return add(prefix+key.Value+".", value)
			}
			text, err := nodeText(value)
			*sections[i].entries = append(*sections[i].entries, entry{name: prefix + key.Value, text: text})
			return err
		})
	}
	return add("", value)
}

func eachPair(node *yaml.Node, visit func(key, value *yaml.Node) error) error {
	if node.Kind != yaml.MappingNode {
		return fmt.Errorf("line %d: expected a map of names to values", node.Line)
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(node.Content, 2) {
		key := pair[0]
		if seen[key.Value] {
			return fmt.Errorf("line %d: %q is given twice", key.Line, key.Value)
		}
		seen[key.Value] = true
		if err := visit(key, pair[1]); err != nil {
			return err
		}
	}
	return nil
}

// nodeText is textOf for a value in the file, however a formatter has spelt it.
func nodeText(node *yaml.Node) (string, error) {
	switch node.Kind {
	case yaml.SequenceNode:
		texts := make([]string, len(node.Content))
		for i, element := range node.Content {
			var err error
			if texts[i], err = nodeText(element); err != nil {
				return "", err
			}
		}
		return "[" + strings.Join(texts, ", ") + "]", nil
	case yaml.ScalarNode:
		switch node.ShortTag() {
		case "!!int", "!!float":
			return canonicalNumber(node.Value), nil
		case "!!bool":
			return strings.ToLower(node.Value), nil
		case "!!null":
			return "null", nil
		}
		return quoted(node.Value), nil
	}
	return "", fmt.Errorf("line %d: expected a number, text or a list of them", node.Line)
}
