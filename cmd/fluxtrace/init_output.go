package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/spf13/pflag"
	"gopkg.in/yaml.v3"

	"fluxtrace/internal/atomicfile"
)

// A recipeOutput is where init puts its recipe: a file, or else standard output.
type recipeOutput struct {
	file   string
	force  bool
	asJSON bool
}

func addRecipeOutputFlags(flags *pflag.FlagSet) *recipeOutput {
	o := &recipeOutput{}
	flags.StringVarP(&o.file, "output", "o", "", "write the recipe to this `file`, not to standard output")
	flags.BoolVar(&o.force, "force", false, "replace that file if it holds something else")
	flags.BoolVar(&o.asJSON, "json", false, "write the recipe as JSON, for another program to change; without --model it ends at the peaks")
	return o
}

// pathTo returns the path by which the recipe will find a file. A recipe's paths start from its own folder, which
// for standard output is known only if that goes to a file in the working directory.
func (o *recipeOutput) pathTo(file string) (string, error) {
	if o.file != "" && sameFile(o.file, file) {
		return "", usageError(fmt.Errorf("the recipe would replace its own data, %s", file))
	}
	if o.file != "" && filepath.Dir(o.file) == "." || o.file == "" && outputGoesHere() {
		return filepath.ToSlash(file), nil
	}
	path, err := filepath.Abs(file)
	if err != nil || o.file == "" || filepath.IsAbs(file) {
		return filepath.ToSlash(path), err
	}
	folder, err := filepath.Abs(filepath.Dir(o.file))
	if err != nil {
		return "", err
	}
	// Through a linked folder, ".." leads elsewhere.
	if real, err := filepath.EvalSymlinks(filepath.Dir(o.file)); err != nil || real == filepath.Dir(o.file) {
		if relative, err := filepath.Rel(folder, path); err == nil {
			path = relative
		}
	}
	return filepath.ToSlash(path), nil
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

func outputGoesHere() bool {
	output, err := os.Stdout.Stat()
	if err != nil || !output.Mode().IsRegular() {
		return false
	}
	entries, _ := os.ReadDir(".")
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && os.SameFile(info, output) {
			return true
		}
	}
	return false
}

func (o *recipeOutput) write(stdout io.Writer, recipe string) (err error) {
	if o.asJSON {
		recipe, err = recipeAsJSON(recipe)
	} else if o.file == "" {
		recipe = asciiOnly(recipe)
	}
	if err != nil {
		return err
	}
	if o.file == "" {
		_, err := io.WriteString(stdout, recipe)
		return err
	}
	info, err := os.Stat(o.file)
	switch {
	case err != nil:
	case !info.Mode().IsRegular():
		return usageError(fmt.Errorf("%s is not a plain file; name one for the recipe", o.file))
	case info.Size() > 0 && !o.force && !fileHolds(o.file, info.Size(), recipe):
		return usageError(fmt.Errorf("nothing was written, since the recipe would replace your %s; use another name, or --force", o.file))
	}
	return atomicfile.Write(o.file, []byte(recipe))
}

func fileHolds(path string, size int64, text string) bool {
	if size != int64(len(text)) {
		return false
	}
	present, _ := os.ReadFile(path)
	return string(present) == text
}

// asciiOnly escapes the other characters of a recipe, which Windows PowerShell's `>` would garble. They must stand
// in double quotes, as formats.QuoteYAML puts them, or in comments.
func asciiOnly(recipe string) string {
	var text strings.Builder
	for _, c := range recipe {
		switch {
		case c <= unicode.MaxASCII:
			text.WriteRune(c)
		case c <= 0xffff:
			fmt.Fprintf(&text, `\u%04x`, c)
		default:
			fmt.Fprintf(&text, `\U%08x`, c)
		}
	}
	return text.String()
}

// recipeAsJSON keeps the order of a recipe's keys, and drops its comments.
func recipeAsJSON(recipe string) (string, error) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(recipe), &document); err != nil {
		return "", err
	}
	var text strings.Builder
	err := printJSON(&text, (*jsonNode)(document.Content[0]))
	return text.String(), err
}

type jsonNode yaml.Node

func (n *jsonNode) MarshalJSON() ([]byte, error) {
	switch n.Kind {
	case yaml.MappingNode:
		var entries object[*jsonNode]
		for i := 0; i < len(n.Content); i += 2 {
			entries.add(n.Content[i].Value, (*jsonNode)(n.Content[i+1]))
		}
		return entries.MarshalJSON()
	case yaml.SequenceNode:
		items := []*jsonNode{}
		for _, item := range n.Content {
			items = append(items, (*jsonNode)(item))
		}
		return json.Marshal(items)
	}
	if n.Tag != "!!str" && json.Valid([]byte(n.Value)) {
		return []byte(n.Value), nil
	}
	return json.Marshal(n.Value)
}
