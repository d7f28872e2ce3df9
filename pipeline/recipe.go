package pipeline

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/parallel"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/textfile"
	"fluxtrace/pipeline/cache"
)

// RecipeVersion is the newest version of the recipe format, and the only one so far.
const RecipeVersion = 1

const (
	maxRecipeBytes = 1 << 20
	maxStages      = 1000
	maxExpects     = 1000
)

// A Recipe has been read and checked in full, for each of its items.
type Recipe struct {
	Name string // the file's name without its extension
	Path string // as it was given
	Text string // as UTF-8 with "\n" line ends
	Hash string // SHA-256 of Text
	// Sets are the --set flags in force.
	Sets []string
	// Foreach names the vars that change from item to item. It is empty unless the recipe is a batch.
	Foreach []string
	// Check is the value of the key `check`, or nil. Read it with Decode, and word its errors with Explain.
	Check *yaml.Node
	// Tables are those that the recipe wants for a paper, by name.
	Tables map[string][]TableRow

	source *source
	kinds  []*Kind
	table  string // the path of foreach's table, if it has one
	items  []item
	shared map[cache.Key]bool // signatures of the stages that several items have in common
}

// Batch reports whether the recipe has a foreach.
func (r *Recipe) Batch() bool { return len(r.Foreach) > 0 }

// StageNames lists the stages in the order that the recipe has them.
func (r *Recipe) StageNames() []string { return keysOf(r.source.Stages) }

// CheckStages refuses a name that is none of the recipe's stages.
func (r *Recipe) CheckStages(names []string) error {
	for _, name := range names {
		if child(r.source.Stages, name) == nil {
			return fmt.Errorf("%s: %w", r.Path, suggest.Unknown("stage", name, r.StageNames()))
		}
	}
	return nil
}

// Explain adds the recipe's name, line and column to an error from decoding Check.
func (r *Recipe) Explain(err error) error {
	if err == nil || r.Check == nil {
		return err
	}
	return r.source.explain(r.Check, "check", err)
}

// Load reads the recipe at path. Each of sets is var=value or stage.setting=value.
func Load(path string, kinds []*Kind, sets []string) (*Recipe, error) {
	raw, err := readSmallFile(path, maxRecipeBytes)
	if err != nil {
		return nil, fmt.Errorf("cannot read the recipe: %w", err)
	}
	return Parse(path, raw, kinds, sets)
}

func readSmallFile(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, withoutOperation(err)
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(raw)) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", path, limit>>20)
	}
	return raw, withoutOperation(err)
}

// withoutOperation drops the name of the system call from an error.
func withoutOperation(err error) error {
	if failed, ok := err.(*fs.PathError); ok {
		return fmt.Errorf("%s: %w", failed.Path, failed.Err)
	}
	return err
}

// Parse is Load for a recipe that is already in memory. Its paths are relative to the folder of path.
func Parse(path string, raw []byte, kinds []*Kind, sets []string) (*Recipe, error) {
	text, err := textfile.Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; a recipe is YAML text", path, err)
	}
	r, err := parseRecipe(path, text, kinds, sets)
	if err == nil {
		return r, nil
	}
	sound := func(mended string) bool {
		_, err := parseRecipe(path, mended, kinds, sets)
		return err == nil
	}
	if slip := indentationBehind(text, blamedLine(err, path), sound); slip != nil {
		return nil, (&source{Path: path}).explain(&yaml.Node{}, "", slip)
	}
	return r, err
}

func parseRecipe(path, text string, kinds []*Kind, sets []string) (*Recipe, error) {
	base := filepath.Base(path)
	r := &Recipe{
		Name: strings.TrimSuffix(base, filepath.Ext(base)), Path: path, Text: text, Sets: sets,
		Hash: cache.Hash(sha256.Sum256([]byte(text))).String(), source: &source{Path: path}, kinds: kinds,
	}
	if strings.Trim(r.Name, ".") == "" {
		r.Name = "recipe"
	}
	root, foreach, err := r.readTopLevel()
	if err != nil {
		return nil, r.source.explain(&yaml.Node{}, "", err)
	}
	referenced := referencedVars(root)
	for _, assignment := range sets {
		if err := r.source.set(assignment, foreach, referenced); err != nil {
			return nil, err
		}
	}
	if r.items = []item{{}}; !isNull(foreach) {
		if err := r.expandForeach(foreach, referenced); err != nil {
			return nil, r.source.explain(foreach, "foreach", err)
		}
	}
	r.source.Repeated = r.repeatedStages()
	if err := r.findGathering(); err != nil {
		return nil, err
	}
	if tables := child(root, "tables"); tables != nil {
		if err := r.readTables(tables); err != nil {
			return nil, r.source.explain(tables, "tables", err)
		}
	}
	if err := r.checkItems(); err != nil || r.source.Gathering == nil {
		return r, err
	}
	_, err = r.buildGathering()
	return r, err
}

func (r *Recipe) readTopLevel() (root, foreach *yaml.Node, err error) {
	if root, err = parseYAML(r.Text); err != nil {
		return nil, nil, err
	}
	if isNull(root) {
		return nil, nil, errors.New("the recipe is empty; it needs version and stages")
	}
	// A later version may have other keys, so the version comes first.
	version := child(root, "version")
	if version != nil && wholeDigits(version.Value) != fmt.Sprint(RecipeVersion) {
		return nil, nil, atf(version, "this program reads recipes of version %d, not %s", RecipeVersion, describe(version))
	}
	var top struct {
		Version int
		Vars    yaml.Node
		Stages  yaml.Node `recipe:"required"`
		Expect  []yaml.Node
		Foreach yaml.Node
		Rows    yaml.Node
		Tables  yaml.Node
		Check   yaml.Node
	}
	if err := r.decodeTop(root, &top); err != nil {
		return nil, nil, err
	}
	switch {
	case version == nil:
		return nil, nil, atf(root, `the key "version" is missing; start the recipe with "version: %d"`, RecipeVersion)
	case top.Vars.Kind != yaml.MappingNode && !isNull(&top.Vars):
		return nil, nil, atf(&top.Vars, "vars must map names to values")
	case top.Stages.Kind != yaml.MappingNode || len(top.Stages.Content) == 0:
		return nil, nil, atf(&top.Stages, "stages must map at least one name to its settings")
	case len(top.Stages.Content) > 2*maxStages:
		return nil, nil, atf(&top.Stages, "there are %d stages; the limit is %d", len(top.Stages.Content)/2, maxStages)
	case len(top.Expect) > maxExpects:
		return nil, nil, atf(&top.Expect[0], "there are %d expect lines; the limit is %d", len(top.Expect), maxExpects)
	}
	if err := checkStageNames(&top.Stages); err != nil {
		return nil, nil, err
	}
	r.source.Stages, r.source.Vars = &top.Stages, map[string]*yaml.Node{}
	for key, value := range pairs(&top.Vars) {
		if err := checkVarName(key); err != nil {
			return nil, nil, err
		}
		r.source.Vars[key.Value] = value
	}
	for i := range top.Expect {
		r.source.Expect = append(r.source.Expect, &top.Expect[i])
	}
	if !isNull(&top.Check) {
		r.Check = &top.Check
	}
	return root, &top.Foreach, r.readRowsKey(&top.Rows, &top.Foreach)
}

func checkVarName(key *yaml.Node) error {
	if !identifier.MatchString(key.Value) {
		return atf(key, "the var name %q must be letters, digits and _, and not start with a digit", key.Value)
	}
	return nil
}

// checkItems builds each item's graph and drops it again, so that memory does not grow with the batch.
func (r *Recipe) checkItems() error {
	seen := map[cache.Key]bool{}
	r.shared = map[cache.Key]bool{}
	var mu sync.Mutex
	return parallel.For(context.Background(), len(r.items), func(_, i int) error {
		g, err := r.build(r.items[i])
		// What is wrong with the first item is most likely wrong with the recipe.
		if err != nil && i > 0 {
			return fmt.Errorf("%w (for %s)", err, r.items[i].label())
		} else if err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		for _, s := range g.steps {
			if seen[s.signature] {
				r.shared[s.signature] = true
			}
			seen[s.signature] = true
		}
		return nil
	})
}
