// Package patch changes one value in YAML text, and leaves every other byte as it was: comments, order, quotes and
// indents. A library's writer would set the whole file anew.
//
// Each change is also made to the decoded document, and is refused unless the new text decodes to just that.
package patch

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// A Path leads to a value by keys, and by list positions from 0.
type Path []string

// To extends the path.
func (p Path) To(steps ...string) Path { return slices.Concat(p, steps) }

func (p Path) String() string { return strings.Join(p, ".") }

func (p Path) split() (parent Path, last string) { return p[:len(p)-1], p[len(p)-1] }

// A Document is YAML text with "\n" line ends. After its first failure it no longer changes.
type Document struct {
	text  string
	root  *yaml.Node
	lines []int // where each line starts
	err   error
}

// Parse reads a document.
func Parse(text string) *Document {
	d := &Document{}
	d.err = d.read(text)
	return d
}

func (d *Document) read(text string) error {
	var document yaml.Node
	d.text, d.root, d.lines = text, &yaml.Node{}, lineStarts(text)
	err := yaml.Unmarshal([]byte(text), &document)
	if len(document.Content) > 0 {
		d.root = document.Content[0]
	}
	return err
}

// Text returns the present text, or the first failure.
func (d *Document) Text() (string, error) { return d.text, d.err }

// Find returns the value that the text spells out at a path, or nil. It does not follow aliases.
func (d *Document) Find(path Path) *yaml.Node {
	node := d.root
	for _, step := range path {
		at := position(node, step)
		if at < 0 {
			return nil
		}
		node = node.Content[at]
	}
	return node
}

// position finds a value in a node's Content, or gives -1.
func position(node *yaml.Node, step string) int {
	if i, err := strconv.Atoi(step); err == nil && node.Kind == yaml.SequenceNode && i >= 0 && i < len(node.Content) {
		return i
	}
	for i := 1; node.Kind == yaml.MappingNode && i < len(node.Content); i += 2 {
		if node.Content[i-1].Value == step {
			return i
		}
	}
	return -1
}

// Lines returns the first and last line of a value with its key, from 1, or zeros.
func (d *Document) Lines(path Path) (first, last int) {
	if d.Find(path) == nil {
		return 0, 0
	}
	parent, step := path.split()
	from, to := d.entry(d.Find(parent), position(d.Find(parent), step))
	return 1 + strings.Count(d.text[:from], "\n"), 1 + strings.Count(d.text[:to], "\n")
}

// Source returns a value as it is written, or "".
func (d *Document) Source(path Path) string {
	node := d.Find(path)
	if node == nil {
		return ""
	}
	return d.text[d.start(node):d.end(node)]
}

// Set puts a value, given in flow style, at a path. It makes the maps that are missing on the way.
func (d *Document) Set(path Path, value string) {
	parentPath, step := path.split()
	parent := d.Find(parentPath)
	switch {
	case d.err != nil:
	case d.hidden(parentPath):
		d.refuse(parentPath)
	case parent == nil || isNull(parent):
		d.Set(parentPath, "{"+Quote(step)+": "+value+"}")
	case position(parent, step) >= 0:
		d.commit(path, d.replaced(parent, position(parent, step), value), setting(step, value))
	case parent.Kind == yaml.MappingNode:
		d.commit(path, d.inserted(parent, len(parent.Content)-1, Quote(step)+": "+value), setting(step, value))
	default:
		d.refuse(parentPath)
	}
}

// Insert adds a key to a map, just below another. The value is in flow style, or is the lines of a block, which start
// with a line end and are indented by tabs.
func (d *Document) Insert(path Path, after, value string) {
	parentPath, step := path.split()
	parent := d.Find(parentPath)
	if parent == nil || position(parent, after) < 0 || position(parent, step) >= 0 {
		d.refuse(parentPath)
		return
	}
	value = strings.ReplaceAll(value, "\t", d.indent())
	if isFlow(parent) {
		value = flowOf(value)
	}
	if !strings.HasPrefix(value, "\n") {
		value = " " + value
	}
	d.commit(path, d.inserted(parent, position(parent, after), step+":"+value), setting(step, value))
}

// Append adds an item to a list. A single value that stands there becomes the list's first.
func (d *Document) Append(path Path, item string) {
	parentPath, step := path.split()
	switch list, parent := d.Find(path), d.Find(parentPath); {
	case d.err != nil:
	case d.hidden(path):
		d.refuse(path)
	case list == nil && parent != nil && parent.Kind == yaml.MappingNode && !isFlow(parent):
		d.Insert(path, parent.Content[len(parent.Content)-2].Value, "\n\t- "+item)
	case list == nil || isNull(list):
		d.Set(path, "["+item+"]")
	case list.Kind == yaml.ScalarNode && !strings.HasPrefix(list.Value, "${"): // a var may hold a list
		d.Set(path, "["+Quote(list.Value)+", "+item+"]")
	case list.Kind == yaml.SequenceNode:
		d.commit(path, d.inserted(list, len(list.Content)-1, item), appending(step, item))
	default:
		d.refuse(path)
	}
}

// Remove takes out a key or a list's item, if it is there.
func (d *Document) Remove(path Path) {
	if d.err != nil || d.Find(path) == nil {
		return
	}
	parentPath, step := path.split()
	switch parent := d.Find(parentPath); {
	case parent.Kind == yaml.MappingNode && len(parent.Content) == 2:
		d.Set(parentPath, "{}")
	case len(parent.Content) == 1:
		d.Set(parentPath, "[]")
	default:
		d.commit(path, d.removed(parent, position(parent, step)), removing(step))
	}
}

// commit takes a new text, if it says what the old one does after a change to the path's parent.
func (d *Document) commit(path Path, text string, intended change) {
	parent, _ := path.split()
	if d.err == nil && !agrees(d.text, text, parent, intended) {
		d.refuse(path)
	}
	if d.err == nil {
		d.err = d.read(text)
	}
}

func (d *Document) refuse(path Path) {
	if d.err == nil {
		d.err = fmt.Errorf("%s comes from a var or an alias, is shared through an anchor, or is written in a rare form; change it in a text editor", path)
	}
}

// Quote writes a line of text so that it stays text, also inside {...} and [...].
func Quote(text string) string {
	var decoded []any
	plain := !strings.ContainsAny(text, "{}[],#\n") && yaml.Unmarshal([]byte("["+text+"]"), &decoded) == nil
	if plain && len(decoded) == 1 && decoded[0] == text {
		return text
	}
	if strings.Contains(text, `"`) && !strings.ContainsAny(text, "'\n") {
		return "'" + text + "'"
	}
	return strconv.Quote(text)
}

// flowOf writes a value on one line.
func flowOf(value string) string {
	var document yaml.Node
	if yaml.Unmarshal([]byte(value), &document) != nil || len(document.Content) == 0 {
		return value
	}
	document.Content[0].Style = yaml.FlowStyle
	text, _ := yaml.Marshal(document.Content[0]) // what was just read can be written
	return strings.TrimSpace(string(text))
}

func isFlow(node *yaml.Node) bool { return node.Style&yaml.FlowStyle != 0 }

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }
