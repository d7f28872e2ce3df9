package pipeline

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

const globMarks = "*?["

// glob returns the files that match, sorted, and spelt as the pattern is. Unlike filepath.Glob it takes the
// recipe's own folder literally, knows **, and skips hidden files, such as the ._ twins that macOS leaves. It also
// skips the results of the named recipe, which would otherwise be more data for each run.
func glob(pattern string, locate func(written string) string, recipe string) ([]string, error) {
	pattern = strings.ReplaceAll(pattern, `\`, "/")
	fixed := pattern[:strings.LastIndexByte(pattern[:strings.IndexAny(pattern, globMarks)], '/')+1]
	parts := strings.FieldsFunc(pattern[len(fixed):], func(c rune) bool { return c == '/' })
	if parts[len(parts)-1] == "**" {
		parts = append(parts, "*")
	}
	for _, part := range parts {
		if _, err := path.Match(part, ""); err != nil {
			return nil, fmt.Errorf("%q is not a valid glob", pattern)
		}
	}
	g := &globber{root: locate(fixed), recipe: recipe, spanned: map[spanKey][]fs.FileInfo{}}
	g.postponed = []search{{fixed, g.root, parts}}
	for i := 0; i < len(g.postponed); i++ {
		if err := g.search(g.postponed[i]); err != nil {
			return nil, err
		}
	}
	// A pattern that leads to nothing but results means them: they are another recipe's of the same name.
	if g.matches == nil && g.skipped && fixed != "" {
		return glob(pattern, locate, "")
	}
	slices.Sort(g.matches)
	return slices.Compact(g.matches), nil
}

// A search is a folder, and the parts of the pattern that are left to match within it.
type search struct {
	written, folder string
	parts           []string
}

func (s search) into(name string, parts []string) search {
	return search{s.written + name + "/", filepath.Join(s.folder, name), parts}
}

type globber struct {
	root, recipe string
	matches      []string
	skipped      bool // whether any result matched
	// postponed are the searches through links. They come last, so that a folder keeps its own name where it has one.
	postponed []search
	spanned   map[spanKey][]fs.FileInfo // the folders that ** has entered
}

// A spanKey narrows down the folders to compare, since the identity of a file can be no key.
type spanKey struct {
	partsLeft int
	modified  int64
}

func (g *globber) search(s search) error {
	part, rest := s.parts[0], s.parts[1:]
	if part == "**" {
		if !g.firstVisit(s) {
			return nil
		}
		if err := g.search(search{s.written, s.folder, rest}); err != nil {
			return err
		}
	}
	entries, err := os.ReadDir(s.folder)
	if os.IsPermission(err) {
		return withoutOperation(err)
	}
	var results map[string]bool
	if len(rest) == 0 {
		results = resultsIn(s.folder, g.recipe)
	}
	for _, entry := range entries {
		name, err := entry.Name(), error(nil)
		switch matched, _ := path.Match(part, name); {
		case !matched || name[0] == '.' && !strings.HasPrefix(part, "."):
		case part == "**" && entry.IsDir():
			err = g.search(s.into(name, s.parts))
		case part == "**":
			if !entry.Type().IsRegular() && g.leadsOn(s.folder, name) {
				g.postponed = append(g.postponed, s.into(name, s.parts))
			}
		case len(rest) > 0:
			err = g.search(s.into(name, rest))
		case results[name] || entry.IsDir() && len(resultsIn(filepath.Join(s.folder, name), g.recipe)) > 0:
			g.skipped = true
		case len(g.matches) == maxItems:
			err = fmt.Errorf("more than %d files match", maxItems)
		default:
			g.matches = append(g.matches, s.written+name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// firstVisit lets ** into a folder once, however many links lead there.
func (g *globber) firstVisit(s search) bool {
	info, err := os.Stat(s.folder)
	if err != nil {
		return true // reading it will say why
	}
	key := spanKey{len(s.parts), info.ModTime().UnixNano()}
	if slices.ContainsFunc(g.spanned[key], func(other fs.FileInfo) bool { return os.SameFile(info, other) }) {
		return false
	}
	g.spanned[key] = append(g.spanned[key], info)
	return true
}

// leadsOn reports whether a link is to a folder, other than one above the link or above the whole search.
func (g *globber) leadsOn(folder, name string) bool {
	link := filepath.Join(folder, name)
	info, err := os.Stat(link)
	return err == nil && info.IsDir() && !isWithin(folder, link) && !isWithin(g.root, link)
}

func isWithin(inner, outer string) bool {
	inner, _ = filepath.Abs(inner)
	if real, err := filepath.EvalSymlinks(inner); err == nil {
		inner = real
	}
	for ; !sameFile(inner, outer); inner = filepath.Dir(inner) {
		if inner == filepath.Dir(inner) {
			return false
		}
	}
	return true
}
