package pipeline

import (
	"fmt"
	"strings"
	"testing"
)

const longRecipe = `version: 1
vars:
  data: a.txt
stages:
  text:
    use: read
    path: ${data}   # it's [not] a bracket

  words:
    use: cut
    from: text
    rules:
      - when: a
      - when: "b [c"
    params: {x: 1,
      y: 2}
    height: 2
  more: {use: cut, from: text, rules: [{when: d}]}
  fit:
    use: fit
    from: words
expect:
  - fit.count > 0
  - words.count > 0
`

func blamed(t *testing.T, text string) string {
	_, err := Parse("r.yaml", []byte(text), newLab(t, "").kinds(), nil)
	return fmt.Sprint(err)
}

func TestEverySlipInIndentationIsBlamedOnItsLine(t *testing.T) {
	lines := strings.Split(longRecipe, "\n")
	for i, line := range lines {
		for _, by := range []int{-2, -1, 1, 2} {
			indent := indentOf(line) + by
			if line == "" || indent < 0 {
				continue
			}
			got := blamed(t, newDraft(longRecipe).with(i, strings.Repeat(" ", indent)+strings.TrimSpace(line)))
			// Some lines may stand at any depth.
			if got != "<nil>" && !strings.HasPrefix(got, fmt.Sprintf("r.yaml:%d:", i+1)) {
				t.Errorf("line %d moved by %d: %s", i+1, by, got)
			}
		}
	}
}

func TestSlipsAreNamedWithTheirCause(t *testing.T) {
	for _, c := range []struct{ edits, want string }{
		{"    height|   height", "17:4: this line is indented by 3 spaces, and seems to need 4"},
		{"  words:|words:", "9:1: this line is indented by 0 spaces, and seems to need 2"},
		{"  fit:|    fit:", "19:5: this line is indented by 4 spaces, and seems to need 2"},
		{"    use: read|     use: read|    use: fit|   use: fit", "6:6: this line is indented by 5 spaces"},
		{"    height|   height|use: fit|use: fits", "17:4: this line is indented by 3 spaces"},
		{"d}]}|d}]", "18:9: this { is never closed; add its }"},
		{"d}]}|d}}", "18:39: this [ is never closed; add its ]"},
		{"y: 2}|y: 2", "15:13: this { is never closed"},
		{"d}]}|d}]}}", "18:51: this } closes nothing"},
		{`[c"|[c`, `14:15: this " is never closed`},
		{"from: words|from words", `21:9: "from" needs a colon and a space after it`},
		{"use: cut\n|use:cut\n", `10:8: "use" needs a colon and a space after it`},
		{"cut, from|cut from", "18: not valid YAML"},
		{"use: fit|use: fits", `20:10: stage "fit"`},
	} {
		text := strings.NewReplacer(strings.Split(c.edits, "|")...).Replace(longRecipe)
		if got := blamed(t, text); !strings.HasPrefix(got, "r.yaml:"+c.want) {
			t.Errorf("%q: got %s, want %s", c.edits, got, c.want)
		}
	}
}
