package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/schematest"
	"fluxtrace/internal/testenv"
	"fluxtrace/pipeline"
	"fluxtrace/stages"
)

// TestDocs follows README.md and each page of docs/ from top to bottom, in a folder that holds a copy of recipes/.
// The words after a code block's fence say what is done with it:
//
//	sh               its commands are run, and must succeed; `go run ./cmd/fluxtrace` is the program under test
//	sh exits=3       its last command must end with that code
//	sh norun         it is not run, but its fluxtrace commands and flags must exist
//	text output      each of its lines is in what the last commands printed, up to digits, spaces and "..."
//	yaml             a whole recipe is run, and a part of one must fit the schema
//	yaml norun       a whole recipe need only fit the schema
//	yaml other       it is no recipe
//	go source=PATH   TestExtending builds it into the program
//	LANG file=NAME   it is saved under that name, for later commands; append=NAME adds it to the file's end
//	diff edit=NAME   in that file, its + lines take the place of its - lines
func TestDocs(t *testing.T) {
	bash, err := exec.LookPath("bash")
	if err != nil {
		testenv.Missing(t, "bash is not installed")
	}
	repo, cache := testenv.Repo(t, "."), t.TempDir()
	for _, path := range docPages(repo) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			r := &docReader{bash: bash, folder: t.TempDir(), cache: cache, schema: schematest.Named(t, "recipe")}
			if err := os.CopyFS(filepath.Join(r.folder, "recipes"), os.DirFS(filepath.Join(repo, "recipes"))); err != nil {
				t.Fatal(err)
			}
			for _, block := range codeBlocks(string(text)) {
				if err := r.follow(block); err != nil {
					t.Fatalf("%s:%d: %v", filepath.Base(path), block.line, err)
				}
			}
		})
	}
}

func docPages(repo string) []string {
	pages, _ := filepath.Glob(filepath.Join(repo, "docs", "*.md"))
	top, _ := filepath.Glob(filepath.Join(repo, "*.md"))
	return append(pages, top...)
}

func TestDocLinks(t *testing.T) {
	link, notInAnchor := regexp.MustCompile(`\]\(([^):#\s]*)(#[^)]*)?\)`), regexp.MustCompile(`[^\pL\pN _-]`)
	for _, path := range docPages(testenv.Repo(t, ".")) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range link.FindAllStringSubmatch(fence.ReplaceAllString(string(text), ""), -1) {
			target := path
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(path), match[1])
			}
			_, err := os.Stat(target)
			found := err == nil && match[2] == ""
			page, _ := os.ReadFile(target)
			for line := range strings.Lines(string(page)) {
				heading := strings.TrimSpace(notInAnchor.ReplaceAllString(strings.ToLower(line), ""))
				found = found || line[0] == '#' && "#"+strings.ReplaceAll(heading, " ", "-") == match[2]
			}
			if !found {
				t.Errorf("%s links to %s%s, which does not exist", filepath.Base(path), match[1], match[2])
			}
		}
	}
}

type codeBlock struct {
	line     int
	language string
	marks    []string
	text     string
}

// mark returns the value of a word such as file=NAME, and whether the block has it.
func (b codeBlock) mark(name string) (string, bool) {
	for _, mark := range b.marks {
		if key, value, _ := strings.Cut(mark, "="); key == name {
			return value, true
		}
	}
	return "", false
}

var fence = regexp.MustCompile("(?ms)^( *)```(\\w*)([^\n]*)\n(.*?)^ *```")

func codeBlocks(page string) []codeBlock {
	var blocks []codeBlock
	for _, at := range fence.FindAllStringSubmatchIndex(page, -1) {
		part := func(i int) string { return page[at[2*i]:at[2*i+1]] }
		text := strings.ReplaceAll("\n"+part(4), "\n"+part(1), "\n")[1:]
		blocks = append(blocks, codeBlock{1 + strings.Count(page[:at[0]], "\n"), part(2), strings.Fields(part(3)), text})
	}
	return blocks
}

// A docReader does what one page says.
type docReader struct {
	bash, folder, cache string
	schema              schematest.Schema
	printed             string
}

func (r *docReader) follow(b codeBlock) error {
	saved, err := r.save(&b)
	norun := slices.Contains(b.marks, "norun")
	switch {
	case err != nil:
		return err
	case b.language == "diff":
		return r.edit(b)
	case slices.Contains(b.marks, "output"):
		return r.findOutput(b.text)
	case b.language == "yaml" && !slices.Contains(b.marks, "other"):
		return r.followYAML(b.text, !norun && !saved)
	case (b.language == "sh" || b.language == "bash") && !norun && !saved:
		code, _ := b.mark("exits")
		return r.run(strings.ReplaceAll(b.text, "go run ./cmd/fluxtrace", "fluxtrace"), code)
	case b.language == "sh" || b.language == "bash" || b.language == "yaml":
		return r.checkCommands(b.text)
	}
	return nil
}

// save writes a block that names a file, and leaves the file's whole text in the block.
func (r *docReader) save(b *codeBlock) (saved bool, err error) {
	name, saved := b.mark("append")
	if saved {
		before, err := os.ReadFile(filepath.Join(r.folder, name))
		if err != nil {
			return false, err
		}
		b.text = string(before) + b.text
	} else if name, saved = b.mark("file"); !saved {
		return false, nil
	}
	return true, os.WriteFile(filepath.Join(r.folder, name), []byte(b.text), 0o666)
}

// edit stands in for a reader's clicks in the editor. bench/pictures.py holds the real editor to the same lines.
func (r *docReader) edit(b codeBlock) error {
	name, _ := b.mark("edit")
	path := filepath.Join(r.folder, name)
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	lines := map[byte]string{}
	for line := range strings.Lines(b.text) {
		lines[line[0]] += line[1:]
	}
	before, after, found := strings.Cut(string(text), lines['-'])
	if !found {
		return fmt.Errorf("%s does not hold %q", name, lines['-'])
	}
	return os.WriteFile(path, []byte(before+lines['+']+after), 0o666)
}

func (r *docReader) run(script, wantCode string) error {
	cmd := exec.Command(r.bash, "-e", "-o", "pipefail", "-c", script)
	cmd.Dir, cmd.Env = r.folder, append(os.Environ(), cacheVariable+"="+r.cache, "GORACE=atexit_sleep_ms=0")
	out, err := cmd.CombinedOutput()
	r.printed = string(out)
	if wantCode == "" && err == nil || wantCode == fmt.Sprint(cmd.ProcessState.ExitCode()) {
		return nil
	}
	return fmt.Errorf("the commands ended with %v:\n%s%s", cmd.ProcessState, script, out)
}

var (
	commandLine = regexp.MustCompile(`(?m)(?:^|[ /])fluxtrace((?: [a-z][a-z-]*(?: |$))?[^\n|>#;&)]*)`)
	flagName    = regexp.MustCompile(` (--[a-z-]+)`)
)

// checkCommands looks up each fluxtrace command in the program's help, and its flags.
func (r *docReader) checkCommands(text string) error {
	for _, match := range commandLine.FindAllStringSubmatch(strings.ReplaceAll(text, "\\\n", " "), -1) {
		words := strings.Fields(match[1])
		if !strings.HasPrefix(match[1], " ") || len(words) == 0 || strings.Trim(words[0], "abcdefghijklmnopqrstuvwxyz") != "" {
			continue
		}
		command := words[0]
		if command == "cache" && len(words) > 1 {
			command += " " + words[1]
		}
		if err := r.run("fluxtrace "+command+" --help", ""); err != nil {
			return err
		}
		for _, flag := range flagName.FindAllStringSubmatch(match[1], -1) {
			if !strings.Contains(r.printed, flag[1]+" ") {
				return fmt.Errorf("fluxtrace %s has no flag %s", command, flag[1])
			}
		}
	}
	return nil
}

// figures differ a little between processors. The pages' expect lines are what holds them.
var figures = regexp.MustCompile(`-?\d[\d.]*(e[-+]?\d+)?`)

func (r *docReader) findOutput(want string) error {
	plain := func(text string) string {
		return figures.ReplaceAllString(strings.Join(strings.Fields(text), " "), "0")
	}
	printed := plain(r.printed)
	for line := range strings.Lines(want) {
		for piece := range strings.SplitSeq(line, "...") {
			if !strings.Contains(printed, plain(piece)) {
				return fmt.Errorf("the commands did not print %q, but:\n%s", piece, r.printed)
			}
		}
	}
	return nil
}

func (r *docReader) followYAML(text string, run bool) error {
	var top map[string]any
	if err := yaml.Unmarshal([]byte(text), &top); err != nil {
		return fmt.Errorf("show a part of a recipe with the key that it stands under: %w", err)
	}
	if top["version"] == nil || top["stages"] == nil {
		return r.checkPart(top)
	}
	if err := r.schema.CheckValue(top); err != nil || !run {
		return err
	}
	if err := os.WriteFile(filepath.Join(r.folder, "shown.yaml"), []byte(text), 0o666); err != nil {
		return err
	}
	return r.run("fluxtrace run shown.yaml --plots none", "")
}

// checkPart tries a part of a recipe in each place where it could stand: at the top, among the stages, or in one.
func (r *docReader) checkPart(part map[string]any) error {
	recipe := map[string]any{"version": pipeline.RecipeVersion, "stages": map[string]any{"any": "${any}"}}
	named, settings := map[string]any{}, map[string]any{}
	for key, value := range part {
		if stage, _ := value.(map[string]any); stage["use"] != nil {
			named[key], recipe["stages"] = value, named
		} else if slices.Contains([]string{"version", "vars", "circuits", "stages", "expect", "foreach", "check",
			"tables"}, key) {
			recipe[key] = value
		} else {
			settings[key] = value
		}
	}
	if err := r.schema.CheckValue(recipe); err != nil || len(settings) == 0 {
		return err
	}
	for _, kind := range stages.Kinds() {
		if r.schema.CheckSettings(kind.Name, settings) == nil {
			return nil
		}
	}
	return fmt.Errorf("no kind of stage takes the settings %v; mark the block `yaml other` if it is no recipe", settings)
}
