package pipeline

import (
	"os"
	"strings"
	"testing"
)

func (l *lab) matches(sets ...string) string {
	l.Helper()
	var names []string
	for _, it := range l.load(sets...).items {
		names = append(names, it.Bindings[0].Value.Value)
	}
	return strings.Join(names, " ")
}

func TestGlobFollowsLinksOnce(t *testing.T) {
	l := newBatch(t, `{data: "in/**/*.txt"}`)
	t.Chdir(l.dir)
	for _, name := range []string{"in/run7/x.txt", "nas/cool/y.txt", "nas/cool/deep/z.txt", "nas/private.txt", "far/w.txt"} {
		l.write(name, "text")
	}
	for link, target := range map[string]string{
		"in/latest": "in/run7", "in/linked": "nas/cool", "in/twin": "nas/cool", "in/broken": "absent", "in/self": "in/self",
		"in/run7/back": "in", "in/up": ".", "nas/cool/up": "nas", "nas/cool/on": "far", "far/round": "nas/cool",
	} {
		if err := os.Symlink(l.path(target), l.path(link)); err != nil {
			t.Skip("this system makes no links: ", err)
		}
	}
	l.same(l.matches(), "in/linked/deep/z.txt in/linked/on/w.txt in/linked/y.txt in/q1.txt in/q2.txt in/run7/x.txt")
	l.same(l.matches("data=in/**/deep/**"), "in/linked/deep/z.txt")
	l.same(l.matches("data=in/latest/**/x.txt"), "in/latest/x.txt")
}

func TestGlobLeavesOutTheRecipesOwnResults(t *testing.T) {
	for _, out := range []string{"out", "in", "."} {
		l := newBatch(t, `{data: "**/*.txt"}`)
		t.Chdir(l.dir)
		options := Options{Cache: l.cache, Out: l.path(out)}
		l.runWith(options, "read read read cut cut cut fit fit fit")
		l.same(l.matches(), "a.txt in/q1.txt in/q2.txt")
		// An item that leaves the batch leaves its folder behind, with a note.
		l.must(os.Remove(l.path("a.txt")))
		l.runWith(options, "")
		l.same(l.matches(), "in/q1.txt in/q2.txt")
		l.same(l.matches("data=in/*"), "in/q1.txt in/q2.txt")

		// Results are data where a pattern means nothing else, and for another recipe.
		l.has(l.matches("data=./**/words.txt"), "/words.txt")
		other, err := Parse(l.path("other.yaml"), []byte(l.read("r.yaml")), l.kinds(), []string{"data=**/[qw]*.txt"})
		if l.must(err); len(other.items) != 2+3 {
			t.Errorf("another recipe has %d items", len(other.items))
		}
	}
}
