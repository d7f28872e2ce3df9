// Package schemas holds the JSON Schemas of recipes and results.
//
// They and docs/reference.md are written from the Go types by `go generate ./schemas`.
package schemas

import (
	"embed"
	"io/fs"
	"path"
	"strings"

	"fluxtrace/internal/suggest"
)

//go:generate go run ./generate ..

//go:embed *.schema.json results/*.schema.json
var files embed.FS

const suffix = ".schema.json"

// Names lists the schemas: "recipe", then each kind of stage for its result.
func Names() []string {
	names := []string{"recipe"}
	results, _ := fs.Glob(files, "results/*")
	for _, name := range results {
		names = append(names, strings.TrimSuffix(path.Base(name), suffix))
	}
	return names
}

// Read returns the schema that has one of Names.
func Read(name string) ([]byte, error) {
	for _, folder := range []string{"", "results/"} {
		if text, err := files.ReadFile(folder + name + suffix); err == nil {
			return text, nil
		}
	}
	return nil, suggest.Unknown("schema", name, Names())
}
