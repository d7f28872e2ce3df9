package pipeline

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/pipeline/cache"
)

const maxItems = 100_000

// An item is one turn of foreach. A recipe without foreach has one item, with no name.
type item struct {
	Name     string
	Bindings []binding
	Rows     []itemRow // where several rows of a table make one item
}

// A binding gives a var its value for one item.
type binding struct {
	Name  string
	Value *yaml.Node
}

func (it item) label() string {
	parts := make([]string, len(it.Bindings))
	for i, b := range it.Bindings {
		parts[i] = b.Name + "=" + textOf(b.Value)
	}
	return strings.Join(parts, ", ")
}

func (r *Recipe) expandForeach(foreach *yaml.Node, referenced []string) error {
	node, err := r.source.scope(nil).substitute(foreach)
	switch {
	case err != nil:
		return err
	case node.Kind == yaml.ScalarNode:
		err = r.readTable(node, referenced)
	case node.Kind == yaml.MappingNode && len(node.Content) > 0:
		err = r.combine(node, referenced)
	default:
		err = errors.New("give a map of var to a glob or a list, or the path of a table")
	}
	if err != nil {
		return err
	}
	names := map[string]bool{}
	for _, it := range r.items {
		if names[it.Name] {
			return fmt.Errorf("the item %s is there twice", it.label())
		}
		names[it.Name] = true
	}
	return nil
}

// combine makes an item of each combination. The last var changes fastest.
func (r *Recipe) combine(foreach *yaml.Node, referenced []string) error {
	for key, given := range pairs(foreach) {
		if err := checkVarName(key); err != nil {
			return err
		}
		if !slices.Contains(referenced, key.Value) {
			return atf(key, "nothing uses ${%s}, so its items would all be the same", key.Value)
		}
		values, err := r.valuesOf(given)
		if err != nil {
			return under(key.Value, At(given, err))
		}
		if count := len(r.items) * len(values); count > maxItems {
			return atf(key, "there are at least %d items; the limit is %d", count, maxItems)
		}
		var longer []item
		for _, it := range r.items {
			for _, value := range values {
				longer = append(longer, item{Bindings: append(slices.Clip(it.Bindings), binding{key.Value, value})})
			}
		}
		r.items, r.Foreach = longer, append(r.Foreach, key.Value)
	}
	for i, it := range r.items {
		r.items[i].Name = itemName(it.Bindings)
	}
	return nil
}

func (r *Recipe) valuesOf(given *yaml.Node) ([]*yaml.Node, error) {
	s := r.source
	switch {
	case given.Kind == yaml.SequenceNode && len(given.Content) == 0:
		return nil, errors.New("the list is empty")
	case given.Kind == yaml.SequenceNode:
		return given.Content, nil
	case given.Kind != yaml.ScalarNode || isNull(given):
		return nil, mismatch(given, "a glob or a list")
	case !strings.ContainsAny(given.Value, globMarks) || exists(s.locate(given, given.Value)):
		return []*yaml.Node{given}, nil
	}
	from := s.originOf(given)
	matches, err := glob(given.Value, func(written string) string { return s.locate(given, written) }, r.Name)
	if err != nil {
		return nil, err
	}
	if len(matches) == 0 {
		return nil, fmt.Errorf("no file matches %s", s.locate(given, given.Value))
	}
	line := s.addOrigin(origin{Label: s.position(given.Line, given.Column), Folders: from.Folders, Literal: true})
	values := make([]*yaml.Node, len(matches))
	for i, match := range matches {
		values[i] = &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: match, Line: line}
	}
	return values, nil
}

var (
	unsafeRun  = regexp.MustCompile(`[^A-Za-z0-9_.-]+`)
	extension  = regexp.MustCompile(`\.[A-Za-z][A-Za-z0-9]{0,4}$`)
	itemFolder = regexp.MustCompile(`-[0-9a-f]{8}$`)
)

const maxLabelLength = 48

// itemName is safe as a folder's name everywhere, and depends on no other item. Its hash tells apart the values
// that the readable part runs together.
func itemName(identity []binding) string {
	var words, exact []string
	for _, b := range identity {
		text := textOf(b.Value)
		exact = append(exact, text)
		word := extension.ReplaceAllString(path.Base(strings.ReplaceAll(text, `\`, "/")), "")
		words = append(words, unsafeRun.ReplaceAllString(word, "_"))
	}
	label := strings.Trim(strings.Join(words, "_"), "._-")
	if stem, _, dotted := strings.Cut(label, "."); label == "" || dotted && windowsDevice.MatchString(stem) {
		label = "item" + label
	}
	return label[:min(len(label), maxLabelLength)] + "-" + cache.NewKey(exact...).String()[:8]
}
