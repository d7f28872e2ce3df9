package patch

import (
	"fmt"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"
	"pgregory.net/rapid"

	"fluxtrace/internal/testenv"
)

func path(dotted string) Path { return strings.Split(dotted, ".") }

func TestChangesKeepTheRestOfTheText(t *testing.T) {
	set := func(p, value string) func(*Document) { return func(d *Document) { d.Set(path(p), value) } }
	add := func(p, item string) func(*Document) { return func(d *Document) { d.Append(path(p), item) } }
	remove := func(p string) func(*Document) { return func(d *Document) { d.Remove(path(p)) } }
	insert := func(d *Document) { d.Insert(path("s.new"), "a", "\n\tuse: x\n\tedits:\n\t\t- {k: 1}") }
	for _, c := range []struct {
		before string
		change func(*Document)
		after  string
	}{
		{"a: {µ: 'é''s', b: 2}  # µs\n", set("a.b", "3"), "a: {µ: 'é''s', b: 3}  # µs\n"},
		{"a: auto    # x\nb: auto    # y\n", set("b", "3.4131"), "a: auto    # x\nb: 3.4131  # y\n"},
		{"a: {b: 2}", set("a.c.d", "3"), "a: {b: 2, c: {d: 3}}"},
		{"a: {}\n", set("a.c", "3"), "a: {c: 3}\n"},
		{"a:   # why\nb: 1\n", set("a.c", "3"), "a: {c: 3}   # why\nb: 1\n"},
		{"a:\n    b: 2 # two\n\n# next\nc: 1\n", set("a.d", "3"), "a:\n    b: 2 # two\n    d: 3\n\n# next\nc: 1\n"},
		{"a: # range\n  min: 1\n  max: 2\nb: 1\n", set("a", "3"), "a: 3 # range\nb: 1\n"},
		{"a:\n  w: >\n    x >\n    1\nb: 1\n", set("a.v", "3"), "a:\n  w: >\n    x >\n    1\n  v: 3\nb: 1\n"},
		{"a: {\n  b: 1, # one\n  c: 2 # two\n  }\n", set("a.d", "3"), "a: {\n  b: 1, # one\n  c: 2, # two\n  d: 3\n  }\n"},
		{"a: [x, \"y\\\"]\"]\n", set("a.1", "z"), "a: [x, z]\n"},
		{"a: &p {b: 1}\nc: {<<: *p}\n", set("c.b", "2"), "a: &p {b: 1}\nc: {<<: *p, b: 2}\n"},
		{"a:\n- x\n- k: 1\n  l: 2\nb: 1", add("a", "y"), "a:\n- x\n- k: 1\n  l: 2\n- y\nb: 1"},
		{"a: max(f, 2) > 1 # m\n", add("a", "y"), "a: [\"max(f, 2) > 1\", y] # m\n"},
		{"a:\n  b: 1\n", add("a.m", "y"), "a:\n  b: 1\n  m:\n    - y\n"},
		{"a: {b: 1}\n", add("a.m", "y"), "a: {b: 1, m: [y]}\n"},
		{"a: {b: 1, c: 2, d: 3}", remove("a.c"), "a: {b: 1, d: 3}"},
		{"a: {b: 1, c: [2]}", remove("a.c"), "a: {b: 1}"},
		{"a:\n  - x # gone\n  # stays\n  - y\n", remove("a.0"), "a:\n  # stays\n  - y\n"},
		{"a:\n  - x\nb: 1\n", remove("a.0"), "a: []\nb: 1\n"},
		{"s:\n    a: {b: 1}\n    # c\n    c: 1\n", insert, "s:\n    a: {b: 1}\n    new:\n        use: x\n        edits:\n            - {k: 1}\n    # c\n    c: 1\n"},
		{`{"s": {"a": 1, "c": 1}}`, insert, `{"s": {"a": 1, new: {use: x, edits: [{k: 1}]}, "c": 1}}`},
	} {
		d := Parse(c.before)
		c.change(d)
		if got, err := d.Text(); err != nil || got != c.after {
			t.Errorf("%q became %q (%v), want %q", c.before, got, err, c.after)
		}
	}
}

func TestAChangeThatWouldReachFurtherIsRefused(t *testing.T) {
	for _, text := range []string{"a: &p {b: 1}\nc: *p\n", "c: &p {b: 1}\na: *p\n", "a: ${params}\n", "c: &p {a: {x: 1}}\n<<: *p\n"} {
		d := Parse(text)
		d.Set(path("a.b"), "2")
		if got, err := d.Text(); err == nil || got != text {
			t.Errorf("%q became %q (%v)", text, got, err)
		}
	}
}

// A writer's own styles, at any depth, are never refused, and no comment above a key is lost.
func TestAnyPlainDocumentCanBeChanged(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var maps, lists []Path
		var build func(at Path, flow bool) *yaml.Node
		build = func(at Path, flow bool) *yaml.Node {
			node := &yaml.Node{Kind: yaml.MappingNode}
			if len(at) > 0 {
				kinds := []yaml.Kind{yaml.ScalarNode, yaml.MappingNode, yaml.SequenceNode}
				node.Kind = rapid.SampledFrom(kinds[:max(1, 3*min(1, 3-len(at)))]).Draw(t, "kind")
			}
			if node.Kind == yaml.ScalarNode {
				node.Value = rapid.SampledFrom([]string{"1", "0->1", "a # b", "it's", `"µ", [x]`, "two\nlines"}).Draw(t, "text")
				return node
			}
			if flow = flow || rapid.Bool().Draw(t, "flow"); flow {
				node.Style = yaml.FlowStyle
			}
			for i := range rapid.IntRange(1, 3).Draw(t, "size") {
				step := fmt.Sprint(i)
				if node.Kind == yaml.MappingNode {
					step = "k" + step
					node.Content = append(node.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: step})
				}
				node.Content = append(node.Content, build(at.To(step), flow))
			}
			if node.Kind == yaml.MappingNode {
				maps = append(maps, at)
			} else if len(at) > 0 && at[len(at)-1][0] == 'k' {
				lists = append(lists, at)
			}
			return node
		}
		text, _ := yaml.Marshal(build(nil, false))
		d := Parse("# top\n" + string(text) + "# end\n")
		for _, list := range lists {
			d.Append(list, "{new: 1}")
		}
		for _, at := range maps {
			d.Set(at.To("added"), "[1]")
		}
		at := rapid.SampledFrom(maps).Draw(t, "map")
		if rapid.Bool().Draw(t, "remove") {
			d.Remove(at.To("k0"))
		} else {
			d.Set(at.To("k0"), "2")
		}
		if got, err := d.Text(); err != nil || !strings.HasPrefix(got, "# top\n") || !strings.HasSuffix(got, "# end\n") {
			t.Fatalf("%v in\n%s", err, got)
		}
	})
}
