// Generate writes schemas/ and docs/reference.md from the Go types and their comments. Its argument is the
// repository's root.
//
// A type becomes a shape (shape.go, forms.go), and shapes become schemas (schema.go) and the manual (reference.go).
package main

import (
	"fmt"
	"os"
	"path/filepath"

	"fluxtrace/internal/atomicfile"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: generate REPOSITORY")
		os.Exit(2)
	}
	if err := write(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func write(root string) error {
	files, err := generate(root)
	if err != nil {
		return err
	}
	for _, name := range leftOver(root, files) {
		if err := os.Remove(filepath.Join(root, name)); err != nil {
			return err
		}
	}
	for name, text := range files {
		if err := atomicfile.Write(filepath.Join(root, name), text); err != nil {
			return err
		}
	}
	return nil
}

// generate returns each file's text by its path from the root.
func generate(root string) (map[string][]byte, error) {
	p, err := describeProgram(root)
	if err != nil {
		return nil, err
	}
	files := map[string][]byte{"docs/reference.md": reference(p)}
	if files["schemas/recipe.schema.json"], err = indented(recipeSchema(p)); err != nil {
		return nil, err
	}
	for _, s := range p.stages {
		if files["schemas/results/"+s.Name+".schema.json"], err = indented(resultSchema(s, p.carried)); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// leftOver lists the schemas of kinds of stage that are gone.
func leftOver(root string, files map[string][]byte) []string {
	var names []string
	present, _ := filepath.Glob(filepath.Join(root, "schemas", "results", "*.schema.json"))
	for _, path := range present {
		if name := "schemas/results/" + filepath.Base(path); files[name] == nil {
			names = append(names, name)
		}
	}
	return names
}
