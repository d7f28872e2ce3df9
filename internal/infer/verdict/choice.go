package verdict

import (
	"cmp"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// An Entry is a model with its best reading, which is nil if the model was dropped before it had one.
type Entry struct {
	Model physics.Model
	*judge.Reading
}

func (e Entry) evidence() float64 {
	if e.Reading == nil {
		return math.Inf(-1)
	}
	return e.Score()
}

// Stands reports whether the reading beats chance, and says something of a circuit. A model without a mirror is any
// smooth curve, unless both sides of its crossing show.
func (e Entry) Stands() bool {
	if !(e.evidence() >= infer.Decisive) || len(e.Labels) < freedom(e.Reading)+survey.Few {
		return false
	}
	return e.Model.Traits().Mirrored || len(seenLines(e.Reading, 0)) > 1
}

// A Choice is the model to take, of several that were judged on one view.
type Choice struct {
	Taken Entry
	// Ranking has all of them, best first. Ties are those that the evidence cannot tell from the one taken.
	Ranking, Ties []Entry
	// Disputed names the values of the model taken that a tie does not bear out.
	Disputed []string
}

// Choose takes the first of the entries that no other beats decisively. It returns nil if none beats chance.
func Choose(entries []Entry) *Choice {
	byEvidence := func(a, b Entry) int { return cmp.Compare(b.evidence(), a.evidence()) }
	c := &Choice{Ranking: slices.SortedStableFunc(slices.Values(entries), byEvidence)}
	entries = slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return !e.Stands() })
	if len(entries) == 0 {
		return nil
	}
	best := slices.MinFunc(entries, byEvidence)
	c.Taken = entries[slices.IndexFunc(entries, func(e Entry) bool { return best.Score()-e.Score() < infer.Decisive })]
	for _, e := range entries {
		if e != c.Taken && c.Taken.Score()-e.Score() < infer.Decisive && !c.Taken.isPlainOf(e) {
			c.Ties = append(c.Ties, e)
		}
	}
	for _, own := range c.Taken.quantities() {
		if slices.ContainsFunc(c.Ties, func(tie Entry) bool { return c.Taken.disputedBy(tie, own) }) {
			c.Disputed = append(c.Disputed, own.Name)
		}
	}
	return c
}

// isPlainOf reports whether another entry only adds a resonator that does not show, and names the lines alike.
func (e Entry) isPlainOf(other Entry) bool {
	plain := other.Model.Traits().Plain
	return plain != nil && plain.Name() == e.Model.Name() && other.View == e.View
}

// quantities returns the free values, and those that follow from them.
func (e Entry) quantities() (all []physics.Quantity) {
	specs := e.Circuit.Params()
	for _, a := range e.Axes {
		if spec := specs[a.Index]; spec.Role != physics.RoleWander && spec.CopyOf == "" {
			all = append(all, physics.Quantity{Name: spec.Name, Value: e.Values[a.Index]})
		}
	}
	return append(all, e.Circuit.Derived(e.Values, e.View.Samples[0].Slices[0].Bias)...)
}

// agreedShare is how far two models' values may lie apart, and still count as one.
const agreedShare = 0.02

// disputedBy reports whether a tie gives a quantity another value, or is a circuit without that element.
func (e Entry) disputedBy(tie Entry, own physics.Quantity) bool {
	its := tie.quantities()
	k := slices.IndexFunc(its, func(q physics.Quantity) bool { return q.Name == own.Name })
	if k < 0 {
		return e.Circuit.Index(own.Name) >= 0 && e.Circuit.RoleOf(own.Name) == physics.RoleElement
	}
	way, size := its[k].Value-own.Value, math.Abs(own.Value)
	if e.Circuit.RoleOf(own.Name) == physics.RoleAnchor {
		// Another kind of qubit bears out a sweet spot, whichever of its own two that is.
		repeat := tie.Circuit.Repeat(tie.Values, own.Name)
		if tie.Model.Traits().Plain != e.Model {
			repeat /= 2
		}
		way, size = math.Remainder(way, cmp.Or(repeat, math.Inf(1))), e.View.Samples[0].Span
	}
	return math.Abs(way) > agreedShare*size
}
