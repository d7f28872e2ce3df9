package pipeline

import (
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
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
		values, err := r.source.valuesOf(given)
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

func (s *source) valuesOf(given *yaml.Node) ([]*yaml.Node, error) {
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
	matches, err := glob(strings.ReplaceAll(given.Value, `\`, "/"), func(written string) string { return s.locate(given, written) })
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

const globMarks = "*?["

// glob returns the files that match, sorted, and spelt as the pattern is. Unlike filepath.Glob it takes the
// recipe's own folder literally, knows **, and skips hidden files, such as the ._ twins that macOS leaves.
func glob(pattern string, locate func(written string) string) ([]string, error) {
	fixed := strings.LastIndexByte(pattern[:strings.IndexAny(pattern, globMarks)], '/') + 1
	var matches []string
	var search func(written, folder string, parts []string) error
	search = func(written, folder string, parts []string) error {
		if _, err := path.Match(parts[0], ""); err != nil {
			return fmt.Errorf("%q is not a valid glob", pattern)
		}
		if parts[0] == "**" {
			if len(parts) == 1 {
				parts = []string{"**", "*"}
			}
			if err := search(written, folder, parts[1:]); err != nil {
				return err
			}
		}
		entries, err := os.ReadDir(folder)
		if os.IsPermission(err) {
			return withoutOperation(err)
		}
		for _, entry := range entries {
			name, err := entry.Name(), error(nil)
			switch matched, _ := path.Match(parts[0], name); {
			case !matched || name[0] == '.' && !strings.HasPrefix(parts[0], "."):
			case parts[0] == "**":
				if entry.IsDir() {
					err = search(written+name+"/", filepath.Join(folder, name), parts)
				}
			case len(parts) > 1:
				err = search(written+name+"/", filepath.Join(folder, name), parts[1:])
			case len(matches) == maxItems:
				err = fmt.Errorf("more than %d files match", maxItems)
			default:
				matches = append(matches, written+name)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	parts := strings.FieldsFunc(pattern[fixed:], func(c rune) bool { return c == '/' })
	err := search(pattern[:fixed], locate(pattern[:fixed]), parts)
	slices.Sort(matches)
	return slices.Compact(matches), err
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
