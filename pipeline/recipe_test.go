package pipeline

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf16"

	"gopkg.in/yaml.v3"
)

// bomb gives nine keys, each of which holds the one before it nine times.
func bomb(form func(i int, items string) string, refer string) string {
	text := form(0, "1")
	for i := 1; i < 10; i++ {
		text += form(i, strings.Repeat(fmt.Sprintf(refer, i-1), 9))
	}
	return text
}

func TestBadRecipes(t *testing.T) {
	aliases := bomb(func(i int, items string) string { return fmt.Sprintf("  a%d: &a%d [%s]\n", i, i, items) }, "*a%d,")
	lists := bomb(func(i int, items string) string { return fmt.Sprintf("  a%d: [%s]\n", i, items) }, `"${a%d}",`)
	texts := bomb(func(i int, items string) string { return fmt.Sprintf("  a%d: x%s\n", i, items) }, "${a%d}")
	const end = "height: 2}\n"
	for _, c := range []struct{ old, with, want string }{
		{toyRecipe, "# nothing", "r.yaml: the recipe is empty"},
		{toyRecipe, "- 1", "expected a map with keys from version"},
		{"version: 1", "", `the key "version" is missing`},
		{"version: 1", "version: 2\nnovel: 1", `r.yaml:1:10: this program reads recipes of version 1, not "2"`},
		{"stages", "stage", `r.yaml:3:1: unknown key "stage"; did you mean "stages"?`},
		{"height", "hieght", `r.yaml:6:33: stage "words": unknown key "hieght"; did you mean "height"?`},
		{"height: 2", "height: 2.7", `r.yaml:6:41: stage "words", height: expected a whole number, found "2.7"`},
		{"height: 2", "height: 0", `r.yaml:6:41: stage "words", height: must be at least 1`},
		{"height: 2", "height: ", "height: a value is missing"},
		{"height: 2", "height: 2,5", "write decimals with a point"},
		{"height: 2", "height:2", `put a space after "height:"`},
		{"height: 2", "height: 2, height: 3", `the key "height" is given twice`},
		{"height: 2", "params: {EJ: .nan}", `stage "words", params.EJ: expected a number`},
		{"height: 2", "rules: [{when: a}, {when: bad}]", `r.yaml:6:59: stage "words", rule 2: no such name`},
		{"height: 2", "rules: [{when: id in [4, 5]}]", "r.yaml:6:51: inside {...}, YAML needs quotes around an expression with a list"},
		{"height: 2", "rules: [{when: !done }]", "put quotes around text that starts with !"},
		{"height: 2", "rules: [{when: ! (done) }]", "r.yaml:6:48: YAML drops a ! at the start"},
		{end, end + "expect:\n  - fit.count > 0 # é\n  - ! (fit.count > 0)", "r.yaml:9:5: YAML drops a !"},
		{end, end + "expect: ['é' , ! (fit.count > 0)]", "r.yaml:7:16: YAML drops a !"},
		{end, end + "expect:\n  - !\n    (fit.count > 0)", "r.yaml:8:5: YAML drops a !"},
		{end, end + "expect:\n  - ! \"fit.count > 0\"", "r.yaml:8:5: YAML drops a !"},
		{end, end + "expect:\n  - &none # why\n    ! (fit.count > 0)", "r.yaml:8:5: YAML drops a !"},
		{"a.txt", "! a.txt", "r.yaml:2:14: YAML drops a !"},
		{`"${data}"`, "${data}", `r.yaml:5:27: inside {...} or [...], YAML needs quotes around a value with ${data}`},
		{`"${data}"`, `"C:\Users\x.npz"`, "a backslash starts an escape"},
		{"  text", "\ttext", "r.yaml:5:1: YAML is indented with spaces"},
		{"stages:\n", "stages:\u00a0\n", "r.yaml:3:7: a no-break space"},
		{toyRecipe, "```yaml\n" + toyRecipe + "```\n", "r.yaml:1:1: this line is Markdown's"},
		{end, end + "foreach: {data: *.txt}", "quotes around a glob"},
		{end, "height: 2\n", "6:10: this { is never closed"},
		{end, end + "---\nversion: 1", "second YAML document"},
		{"${data}", "${dta}", `r.yaml:5:27: stage "text": unknown var "dta"; did you mean "data"?`},
		{"${data}", "${data", "not closed"},
		{"a.txt", `"${data}"`, "cycle: data -> data"},
		{"a.txt", "null", "--set data=VALUE"},
		{`, path: "${data}"`, "", `stage "text": the key "path" is missing`},
		{"use: cut", "use: cutt", `unknown kind of stage "cutt"; did you mean "cut"?`},
		{"use: cut", "uses: cut", `did you mean "use"?`},
		{"from: text", "form: text", `did you mean "from"?`},
		{"from: text, ", "", `the key "from" is missing; cut takes text, which "text" gives`},
		{"from: words", "from: wrods", `unknown stage "wrods"; did you mean "words"?`},
		{"from: words", "from: text", `r.yaml:4:25: stage "fit": "text" (read) gives text, but fit takes words`},
		{"from: text", "from: fit", "cycle: fit <- words <- fit"},
		{"use: read", "use: read, from: fit", "read has no input"},
		{"fit: {", "my-fit: {", "must be letters, digits and _"},
		{"fit: {", "../x: {", "must be letters, digits and _"},
		{"fit: {", "Words: {", "differ only by case"},
		{"fit: {", "AUX: {", "file name on Windows"},
		{"fit: {", "in: {", "word of the expression language"},
		{end, end + "expect: [fit.cuont != 0]", `r.yaml:7:10: expect: fit: unknown field "cuont"; did you mean "count"?`},
		{end, end + "expect: [fit.params.EJ.valeu > 0]", `did you mean "value"?`},
		{end, end + "expect: [fti.count > 0]", `unknown name "fti"`},
		{end, end + "expect: [fit.params.EJ != 0]", "mismatched types"},
		{end, end + "expect: [fit.count]", "true or false"},
		{end, end + "expect: [fit.count.value > 0]", "fit.count is a single value"},
		{end, end + "expect: fit.count > 0", "expected a list"},
		{"{data: a.txt}", "&v {data: *v}", "inside its own anchor"},
		{"{data: a.txt}", "\n" + aliases, "once aliases are written out"},
		{"{data: a.txt}", "\n  data: ${a9}\n" + lists, "once vars are written out"},
		{"{data: a.txt}", "\n  data: ${a9}\n" + texts, "vars add more than"},
		{"a.txt", strings.Repeat("[", 99) + strings.Repeat("]", 99), "nested more than"},
		{end, end + strings.Repeat("# padding\n", 110_000), "larger than the limit of 1 MiB"},
		{"version", "PK\x03\x04\x00\x00", "not a text file"},
	} {
		l := newLab(t, toyRecipe)
		l.edit(c.old, c.with)
		_, err := Load(l.path("r.yaml"), l.kinds(), nil)
		l.has(l.short(fmt.Sprint(err)), c.want)
	}
}

func TestNegationsThatYAMLKeeps(t *testing.T) {
	l := newLab(t, toyRecipe+`expect: # mind the ! here
  - "! (fit.count > 0)"
  - not (fit.count > 0)
  - fit.count > 0 && ! (fit.count > 0)
  - fit.count > 0 &&
    ! (fit.count > 0)
  - >
    ! (fit.count < 0)
`)
	var verdicts []Verdict
	for _, e := range l.run("read cut fit").Expect {
		verdicts = append(verdicts, e.Verdict)
	}
	l.same(fmt.Sprint(verdicts), fmt.Sprint([]Verdict{Unmet, Unmet, Unmet, Unmet, Met}))
}

func settingsOf(l *lab, stage string, sets ...string) string {
	l.Helper()
	g, err := l.load(sets...).build(item{})
	l.must(err)
	for _, s := range g.steps {
		if s.name == stage {
			return string(s.shown)
		}
	}
	return ""
}

func TestVarsAndSet(t *testing.T) {
	l := newLab(t, `version: 1
vars: {n: 010, ids: [4, 5], start: {EJ: 1, EC: 2}, stem: a, data: "${stem}.txt"}
stages:
  text: {use: read, path: "${data}"}
  words: &w {use: cut, from: text, height: "${n}", params: "${start}", rules: [{when: "id in ${ids} $${x}"}]}
  twin: {<<: *w, height: 1e1, rules: []}
`)
	l.same(settingsOf(l, "words"), `{"height":10,"params":{"EC":2,"EJ":1},"rules":[{"when":"id in [4,5] ${x}"}]}`)
	l.same(settingsOf(l, "words", "n=3", "words.params.EJ=7", "words.rules.0.when=a # b: c"),
		`{"height":3,"params":{"EC":2,"EJ":7},"rules":[{"when":"a # b: c"}]}`)
	l.same(settingsOf(l, "twin", "words.params.EJ=7"), `{"height":10,"params":{"EC":2,"EJ":1}}`)
	l.same(settingsOf(l, "twin", "twin.height=null", "start={EL: 3}"), `{"height":1,"params":{"EL":3}}`)

	for set, want := range map[string]string{
		"n":                 "--set n: write var=value",
		"stme=b":            `--set stme=b: unknown var "stme"; did you mean "stem"?`,
		"height=1":          "write words.height=VALUE",
		"words=1":           "words is a stage",
		"wrods.height=1":    `unknown stage "wrods"`,
		"words.hieght=1":    `--set words.hieght=1: stage "words": unknown key "hieght"`,
		"words.hieght=null": `unknown key "hieght"`,
		"n=0":               `--set n=0: stage "words", height: must be at least 1`,
		"words.rules.1=x":   "no position in a list of 1",
		"words.height.x=1":  "single value",
	} {
		_, err := Load(l.path("r.yaml"), l.kinds(), []string{set})
		l.has(fmt.Sprint(err), want)
	}
}

func TestPathsFromSetAreRelativeToTheWorkingDirectory(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.write("elsewhere/a.txt", "x")
	t.Chdir(l.path("elsewhere"))
	for _, sets := range [][]string{{"data=a.txt"}, {"text.path=a.txt"}} {
		l.has(string(l.runWith(Options{}, "read cut fit", sets...).Items[0].Stage("text").Result), `"count":1}`)
	}
	l.has(string(l.run("read cut fit").Stage("text").Result), `"count":13}`)
	l.edit(`"${data}"`, `"${folder}/a.txt"`)
	l.has(string(l.run("read cut fit", "folder=.").Stage("text").Result), `"count":1}`)
}

func TestRecipesSavedOnWindows(t *testing.T) {
	l := newLab(t, toyRecipe)
	want := l.load().Hash
	windows := "\ufeff" + strings.ReplaceAll(toyRecipe, "\n", "\r\n")
	var wide []byte
	for _, unit := range utf16.Encode([]rune(windows)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, text := range []string{windows, string(wide), string(wide[2:])} {
		l.write("r.yaml", text)
		l.same(l.load().Hash, want)
	}
	l.write("r.yaml", toyRecipe)
	l.write("sub/b.txt", "b")
	l.edit("a.txt", `sub\b.txt`)
	l.run("read cut fit")
}

type embedded struct {
	Loss string `yaml:"loss"`
}

func TestDecodeKeepsDefaultsAndFillsEmbeddedStructs(t *testing.T) {
	shared := 1.0
	into := struct {
		embedded `yaml:",inline"`
		Kept     int
		Limit    *float64
		Window   [2]float64
		Seed     uint64
	}{Kept: 5, Limit: &shared}
	var node yaml.Node
	if err := yaml.Unmarshal([]byte("{loss: 010, limit: 010, window: [1e-4, −2], seed: 18446744073709551615}"), &node); err != nil {
		t.Fatal(err)
	}
	err := Decode(&node, &into)
	got := fmt.Sprintln(err, into.Loss, into.Kept, *into.Limit, shared, into.Window, into.Seed)
	if want := "<nil> 010 5 10 1 [0.0001 -2] 18446744073709551615\n"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(toyRecipe+"expect: [fit.params.EJ.value > 1]\nforeach: {data: [a, b]}\n", "words.height=3")
	f.Fuzz(func(t *testing.T, recipe, set string) {
		if _, err := Parse("missing/r.yaml", []byte(recipe), new(lab).kinds(), []string{set}); err != nil && strings.Contains(err.Error(), "a fault in the program") {
			t.Error(err)
		}
	})
}
