// Package recipes holds the worked examples, which are embedded in the program.
package recipes

import (
	"embed"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/suggest"
)

// The dot keeps out a results folder that a run here has left.
//
//go:embed *.*
var files embed.FS

// An Example is a recipe and the files that go with it.
type Example struct {
	Name string
	// About is the first sentence of the recipe's opening comment.
	About  string
	Recipe string
	// Files are the data that it names, the maps that are named after it, and its lock file.
	Files []File
}

// A File is one that lies beside a recipe.
type File struct {
	Name string
	Data []byte
}

// Names lists the examples.
func Names() []string {
	names, _ := fs.Glob(files, "*.yaml")
	for i, name := range names {
		names[i] = strings.TrimSuffix(name, ".yaml")
	}
	slices.Sort(names)
	return names
}

var (
	comment       = regexp.MustCompile(`(?m)(^|\s)#.*$`)
	fileName      = regexp.MustCompile(`[\w*?-]+\.\w+`)
	firstSentence = regexp.MustCompile(`^.*?\.(\s|$)|.*`)
)

// Read returns one of Names.
func Read(name string) (Example, error) {
	if !slices.Contains(Names(), name) {
		return Example{}, suggest.Unknown("example", name, Names())
	}
	text, err := files.ReadFile(name + ".yaml")
	if err != nil {
		return Example{}, err
	}
	e := Example{Name: name, Recipe: string(text), About: about(string(text))}
	wanted := append(fileName.FindAllString(comment.ReplaceAllString(e.Recipe, ""), -1), name+".lock", name+"-*.npz")
	entries, err := files.ReadDir(".")
	for _, entry := range entries {
		if slices.ContainsFunc(wanted, func(glob string) bool { matches, _ := path.Match(glob, entry.Name()); return matches }) {
			data, err := files.ReadFile(entry.Name())
			if err != nil {
				return e, err
			}
			e.Files = append(e.Files, File{entry.Name(), data})
		}
	}
	return e, err
}

func about(recipe string) string {
	var words []string
	for line := range strings.Lines(recipe) {
		text, isComment := strings.CutPrefix(line, "#")
		if !isComment {
			break
		}
		if !strings.Contains(text, "$schema=") {
			words = append(words, strings.Fields(text)...)
		}
	}
	return strings.TrimSpace(firstSentence.FindString(strings.Join(words, " ")))
}
