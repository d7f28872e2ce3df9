package lock

import (
	"slices"

	"fluxtrace/pipeline"
)

// verdictName is the result under which a lock keeps whether a stage is trusted.
const verdictName = "trusted"

// A Distrust is a result that is not trusted, with the texts of the grave doubts that say why.
type Distrust struct {
	Item    string   `json:"item,omitempty"` // the name of its results folder, in a batch
	Stage   string   `json:"stage"`
	Reasons []string `json:"reasons"`
}

// Untrusted lists the last results of a lock from Take that are not trusted.
func (l *Lock) Untrusted() []Distrust {
	all := []Distrust{}
	for _, it := range l.items {
		all = append(all, it.untrusted...)
	}
	return all
}

// addVerdict records a result's `trusted`, unless the result has done so itself.
func (it *item) addVerdict(stage string, trusted bool) {
	name := stage + "." + verdictName
	if !slices.ContainsFunc(it.results, func(e entry) bool { return e.name == name }) {
		it.results = append(it.results, entry{name: name, text: textOf(trusted), verdict: true})
	}
}

func (l *Lock) hasVerdict() bool {
	return slices.ContainsFunc(l.items, func(it *item) bool {
		return slices.ContainsFunc(it.results, func(e entry) bool { return e.name == e.stage()+"."+verdictName })
	})
}

func untrustedIn(from *pipeline.Item) (all []Distrust) {
	for _, stage := range from.Verdicts() {
		if trusted, _ := stage.Trusted(); trusted {
			continue
		}
		d := Distrust{Item: from.Name, Stage: stage.Name, Reasons: []string{}}
		for _, doubt := range stage.Doubts() {
			if doubt.Grave {
				d.Reasons = append(d.Reasons, doubt.Text)
			}
		}
		all = append(all, d)
	}
	return all
}

// Strict reports whether the comparison also meets a strict check: each result was compared, and all are trusted.
func (c *Comparison) Strict() bool { return len(c.Changes)+len(c.Uncompared)+len(c.Untrusted) == 0 }
