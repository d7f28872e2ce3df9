package pipeline

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// A source is a recipe's parsed text with --set applied. Its fields are exported so that it can be sent to workers.
type source struct {
	Path   string
	Vars   map[string]*yaml.Node
	Stages *yaml.Node
	// Sections maps the keys that SectionReaders read to their values.
	Sections *yaml.Node
	Expect   []*yaml.Node
	// Rows is nil unless several rows make an item. Columns are then the vars that each row gives, Headings those of
	// the other columns, and Repeated the stages that are there for each row.
	Rows              *Rows
	Columns, Repeated []string
	Headings          *yaml.Node
	// Gathering names the stages that come after all items.
	Gathering []string
	// Origins are where values come from that the recipe does not spell out. A node from Origins[i] has Line -1-i.
	Origins []origin
}

// An origin is a --set flag, a foreach table or the matches of a glob.
type origin struct {
	Label   string   // for messages; a node's Column, if it has one, is a line there
	Folders []string // what its paths may be relative to
	Literal bool     // whether ${...} in it is plain text
}

// addOrigin returns the Line that marks a node as coming from o.
func (s *source) addOrigin(o origin) int {
	s.Origins = append(s.Origins, o)
	return -len(s.Origins)
}

func (s *source) originOf(node *yaml.Node) origin {
	if node.Line < 0 {
		return s.Origins[-1-node.Line]
	}
	return origin{Label: s.Path, Folders: []string{filepath.Dir(s.Path)}}
}

func (s *source) position(line, column int) string {
	switch {
	case line > 0 && column > 0:
		return fmt.Sprintf("%s:%d:%d", s.Path, line, column)
	case line > 0:
		return fmt.Sprintf("%s:%d", s.Path, line)
	case line < 0 && column > 0:
		return fmt.Sprintf("%s:%d", s.Origins[-1-line].Label, column)
	case line < 0:
		return s.Origins[-1-line].Label
	}
	return s.Path
}

// explain words an error in full: where it is, what it is about, and its cause. within is the node that the
// error's path starts from, and takes the blame for an error that has no place.
func (s *source) explain(within *yaml.Node, subject string, err error) error {
	line, column, path := within.Line, within.Column, ""
	if placed, ok := errors.AsType[*nodeError](err); ok {
		line, column, path = placed.line, placed.column, placed.path
	} else if setting, ok := errors.AsType[*SettingError](err); ok {
		node := nearest(within, setting.Path)
		line, column, path = node.Line, node.Column, setting.Path
	}
	text := err.Error()
	setting := describePath(path)
	if hasNumberAsKey(within, path) {
		setting = path
	}
	switch {
	case setting != "" && strings.HasPrefix(text, setting+":") && subject != "":
		subject += ", "
	case setting != "" && !mentions(text, path):
		subject = strings.TrimPrefix(subject+", "+setting+": ", ", ")
	case subject != "":
		subject += ": "
	}
	return errors.New(s.position(line, column) + ": " + subject + text)
}

// hasNumberAsKey reports whether a path passes a map's key that is a number, such as a qubit's name.
func hasNumberAsKey(node *yaml.Node, path string) bool {
	for step := range strings.SplitSeq(path, ".") {
		next := child(node, step)
		if next == nil {
			return false
		}
		if _, err := strconv.Atoi(step); err == nil {
			return node.Kind == yaml.MappingNode
		}
		node = next
	}
	return false
}

// describePath gives "rule 2" for rules.1.when, and a path without such a list as it is.
func describePath(path string) string {
	steps := strings.Split(path, ".")
	for i, step := range steps {
		if n, err := strconv.Atoi(step); err == nil && i > 0 {
			list := strings.Join(steps[:i], ".")
			if noun, plural := strings.CutSuffix(list, "s"); plural && !strings.HasSuffix(list, "bias") {
				return fmt.Sprintf("%s %d", noun, n+1)
			}
			return fmt.Sprintf("%s, entry %d", list, n+1)
		}
	}
	return path
}

// mentions reports whether a message starts by naming the setting that path leads to.
func mentions(message, path string) bool {
	for _, name := range []string{describePath(path), path[strings.LastIndexByte(path, '.')+1:]} {
		if rest, ok := strings.CutPrefix(message, name); ok && strings.IndexAny(rest, " :,") == 0 {
			return !strings.ContainsAny(path, "0123456789") || name == describePath(path)
		}
	}
	return false
}

// locate returns the path of the file that node names, as seen from the working directory.
func (s *source) locate(node *yaml.Node, written string) string {
	if rest, ok := strings.CutPrefix(written, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if filepath.IsAbs(written) {
		return written
	}
	var candidates []string
	for _, folder := range s.originOf(node).Folders {
		// Join drops "folder/..", which leads elsewhere if folder is a link.
		if real, err := filepath.EvalSymlinks(folder); err == nil && strings.HasPrefix(written, "..") {
			if !sameFile(filepath.Join(real, written), filepath.Join(folder, written)) && exists(filepath.Join(real, written)) {
				folder = real
			}
		}
		// A recipe written on Windows parts its folders with backslashes.
		candidates = append(candidates, filepath.Join(folder, written), filepath.Join(folder, strings.ReplaceAll(written, `\`, "/")))
	}
	return candidates[max(0, slices.IndexFunc(candidates, matchesAny))]
}

// matchesAny reports whether a path names a file, or has a wildcard that matches one.
func matchesAny(path string) bool {
	if exists(path) || !strings.ContainsAny(path, "*?") {
		return exists(path)
	}
	matches, _ := filepath.Glob(strings.ReplaceAll(path, "[", "[[]"))
	return len(matches) > 0
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	if err != nil {
		return false
	}
	second, err := os.Stat(b)
	return err == nil && os.SameFile(first, second)
}

var identifier = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
