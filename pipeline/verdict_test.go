package pipeline

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestOnlyTheWinnerOfAComparisonHasASay(t *testing.T) {
	// Each stage is name:inputs, and c compares its inputs.
	for _, test := range []struct{ graph, best, want string }{
		{"search: a:search b:search c:a,b", "b", "b"},
		{"search: a:search b:a c:a,b", "a", "a"},
		{"search: a:search b:a c:a,b", "b", "b"},
		{"one: two: a:one b:two c:a,b", "a", "a"},
		{"a: b: predict:a c:a,b", "a", "predict"},
		{"a: b: predict:a c:a,b", "b", "b predict"},
		{"a: b: c:a,b", "no input", "a b"},
	} {
		item := &Item{}
		for _, stage := range strings.Fields(test.graph) {
			name, inputs, _ := strings.Cut(stage, ":")
			result := `{"trusted": true}`
			if name == "c" {
				result = `{"best": "` + test.best + `"}`
			}
			item.Stages = append(item.Stages, &StageOutcome{Name: name, Result: json.RawMessage(result),
				Inputs: strings.FieldsFunc(inputs, func(r rune) bool { return r == ',' })})
		}
		item.abridge()
		var names []string
		for _, s := range item.Verdicts() {
			names = append(names, s.Name)
		}
		if got := strings.Join(names, " "); got != test.want {
			t.Errorf("%s, where %s is best: got %q, want %q", test.graph, test.best, got, test.want)
		}
	}
}
