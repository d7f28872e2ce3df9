package pipeline

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/textfile"
)

// DecodeFile is Decode for a file of settings. Its errors name the file, line and column.
func DecodeFile(path string, into any) error {
	raw, err := readSmallFile(path, maxRecipeBytes)
	if err != nil {
		return fmt.Errorf("cannot read %w", err)
	}
	var root *yaml.Node
	text, err := textfile.Decode(raw)
	if err == nil {
		root, err = parseYAML(text)
	}
	if err == nil && !isNull(root) {
		err = decodeInto(root, into)
	}
	if err != nil {
		return (&source{Path: path}).explain(&yaml.Node{}, "", err)
	}
	return nil
}

// parseYAML returns the one document in text, expanded.
func parseYAML(text string) (*yaml.Node, error) {
	root, err := parseDocument(text)
	if err != nil {
		return nil, explainSyntax(text, err)
	}
	if node := firstAt(root, bareTags(text)); node != nil {
		return nil, atf(node, `YAML drops a ! at the start of a value, which would turn a condition round; `+
			`write "not" in its place, or put quotes around the whole value`)
	}
	return expand(root)
}

// A place is a line and a column, counted from 1 as YAML does.
type place struct{ line, column int }

// bareTag matches YAML's tag without a name, which leaves no trace in a node, and any anchor before it.
var bareTag = regexp.MustCompile(`(?:&[\w-]+(?:\s|#.*)+)?(!)(?:[\s\x{85}\x{2028}\x{2029},]|<!>|$)`)

// bareTags finds where a node would start if it had a bare tag. Within text or a comment none does.
func bareTags(text string) map[place]bool {
	starts := map[int]bool{}
	for _, match := range bareTag.FindAllStringSubmatchIndex(text, -1) {
		starts[match[0]], starts[match[2]] = true, true
	}
	places, at := map[place]bool{}, place{1, 1}
	for i, c := range text {
		if starts[i] {
			places[at] = true
		}
		at.column++
		if strings.ContainsRune("\n\r\u0085\u2028\u2029", c) && !strings.HasPrefix(text[i:], "\r\n") {
			at = place{at.line + 1, 1}
		}
	}
	return places
}

// firstAt returns the first node that starts at one of the places, or nil.
func firstAt(node *yaml.Node, places map[place]bool) *yaml.Node {
	if places[place{node.Line, node.Column}] {
		return node
	}
	for _, inner := range node.Content {
		if found := firstAt(inner, places); found != nil {
			return found
		}
	}
	return nil
}

func parseDocument(text string) (*yaml.Node, error) {
	var root yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	if err := decoder.Decode(&root); err != nil && err != io.EOF {
		return nil, err
	}
	for {
		var next yaml.Node
		if err := decoder.Decode(&next); err == io.EOF {
			return &root, nil
		} else if err != nil {
			return nil, err
		}
		if len(next.Content) > 0 && !isNull(next.Content[0]) {
			return nil, atf(&next, "a second YAML document starts here; a recipe is one document")
		}
	}
}

// slips are the usual causes of a syntax error, which YAML's own messages do not name.
var slips = []struct {
	pattern *regexp.Regexp
	mend    func(found string) string // gives harmless text of the same length
	advice  func(found string) string
}{
	{regexp.MustCompile(`\$\{\w*\}`), letters, func(found string) string {
		return fmt.Sprintf(`inside {...} or [...], YAML needs quotes around a value with %s: write "%s"`, found, found)
	}},
	{regexp.MustCompile(`\bin *\[[^\]\n]*\]`), letters, func(found string) string {
		return fmt.Sprintf(`inside {...}, YAML needs quotes around an expression with a list: write "... %s"`, found)
	}},
	{regexp.MustCompile(`(?m)^ *[\t\x{a0}][ \t\x{a0}]*`), func(found string) string { return strings.Repeat(" ", len(found)) },
		func(string) string {
			return "YAML is indented with spaces, and this line has a tab or a no-break space"
		}},
	{regexp.MustCompile(`[:-]\x{a0}`), func(found string) string { return found[:1] + "  " }, func(string) string {
		return "a no-break space stands here, as text copied from a page may have; YAML needs a plain space"
	}},
	{regexp.MustCompile("(?m)^```.*"), func(found string) string { return strings.Repeat("#", len(found)) }, func(string) string {
		return "this line is Markdown's, around the recipe and no part of it; remove it"
	}},
	{regexp.MustCompile(`"[^"\n]*\\[^"\n]*"`), letters, func(string) string {
		return `inside double quotes a backslash starts an escape; write paths with / or in 'single quotes'`
	}},
	{regexp.MustCompile(`\B\*[\w.*/-]*\.\w+`), letters, func(found string) string {
		return fmt.Sprintf(`YAML needs quotes around a glob that starts with *: write "%s"`, found)
	}},
}

func letters(found string) string { return strings.Repeat("x", len(found)) }

var syntaxLine = regexp.MustCompile(`^yaml: (?:line \d+: )?`)

// maxSuspects bounds how many times a broken recipe is parsed again.
const maxSuspects = 40

// explainSyntax looks for the first slip whose mending changes the error.
func explainSyntax(text string, err error) error {
	prefix := syntaxLine.FindStringSubmatch(err.Error())
	if prefix == nil {
		return err
	}
	var fault *nodeError
	first := len(text)
	for _, slip := range slips {
		places := slip.pattern.FindAllStringIndex(text, maxSuspects)
		// An error may stay the same until all the slips on its line are mended, so later ones always are.
		outcome := func(from int) string {
			_, err := parseDocument(text[:from] + slip.pattern.ReplaceAllStringFunc(text[from:], slip.mend))
			return fmt.Sprint(err)
		}
		for i := len(places) - 1; i >= 0; i-- {
			start, end := places[i][0], places[i][1]
			if outcome(start) == err.Error() {
				continue
			}
			if start < first {
				first = start
				fault = &nodeError{
					line: 1 + strings.Count(text[:start], "\n"), column: start - strings.LastIndexByte(text[:start], '\n'),
					err: errors.New(slip.advice(text[start:end])),
				}
			}
			break
		}
	}
	if fault == nil {
		fault = lineSlip(text, errors.New("not valid YAML: "+err.Error()[len(prefix[0]):]))
	}
	return fault
}
