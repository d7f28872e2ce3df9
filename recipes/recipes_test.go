package recipes

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"fluxtrace/pipeline"
	"fluxtrace/stages"
)

func TestExamplesStandAlone(t *testing.T) {
	for _, name := range Names() {
		example, err := Read(name)
		if err != nil {
			t.Fatal(err)
		}
		if example.About == "" || !strings.HasPrefix(example.Recipe, "# yaml-language-server: $schema=../schemas/recipe.schema.json\n") {
			t.Errorf("%s must start with the schema line, and a comment that says what it is", name)
		}
		folder := t.TempDir()
		for _, file := range example.Files {
			if err := os.WriteFile(filepath.Join(folder, file.Name), file.Data, 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if _, err := pipeline.Parse(filepath.Join(folder, name+".yaml"), []byte(example.Recipe), stages.Kinds(), nil); err != nil {
			t.Error(err)
		}
	}
}
