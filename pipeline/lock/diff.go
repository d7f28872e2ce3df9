package lock

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A Difference says how one set of results differs from another, in standard errors.
type Difference struct {
	// Values are those that both have, the farthest moved first.
	Values []Move `json:"values"`
	// OnlyOld and OnlyNew are those that one side lacks, or has as undetermined.
	OnlyOld []Move `json:"only_old"`
	OnlyNew []Move `json:"only_new"`
	// Untrusted are the results that are not trusted on one side or both.
	Untrusted []Change `json:"untrusted"`
	// Data and Settings are what changed of the inputs, and Other of the results that are no values, such as counts.
	Data     []Change `json:"data"`
	Settings []Change `json:"settings"`
	Other    []Change `json:"other"`
	// InputsKnown is false where a side does not record its data and settings.
	InputsKnown bool `json:"inputs_known"`
}

// A Move is one value on both sides.
type Move struct {
	Item      string   `json:"item,omitempty"` // the name of its results folder, in a batch
	Name      string   `json:"name"`
	Old       *float64 `json:"old"`
	New       *float64 `json:"new"`
	OldStderr *float64 `json:"old_stderr"`
	NewStderr *float64 `json:"new_stderr"`
	Unit      string   `json:"unit"`
	// Sigmas is new minus old, over both errors in quadrature. It is nil where there is no error, or no common unit.
	Sigmas *float64 `json:"sigmas"`
	Note   string   `json:"note,omitempty"`
}

// Beyond reports whether the value moved by more than so many errors. One without Sigmas does if it moved at all.
func (m Move) Beyond(sigmas float64) bool {
	if m.Sigmas != nil {
		return math.Abs(*m.Sigmas) > sigmas
	}
	return m.Note != "" || math.Abs(*m.New-*m.Old) > DefaultTolerance().Relative*math.Abs(*m.Old)
}

// Diff compares any two locks. It pairs a batch's items as Compare does, and then by their files' names.
func Diff(old, fresh *Lock) *Difference {
	d := &Difference{Values: []Move{}, OnlyOld: []Move{}, OnlyNew: []Move{}, Untrusted: []Change{}, Data: []Change{},
		Settings: []Change{}, Other: []Change{}, InputsKnown: old.hasInputs() && fresh.hasInputs()}
	stem := func(it *item) (string, bool) { return itemHash.ReplaceAllString(it.name, ""), true }
	byName := func(it *item) (string, bool) { return it.name, true }
	byData := func(it *item) (string, bool) { return fingerprint(it.data), len(it.data) > 0 }
	for _, p := range pairUp(old.items, fresh.items, byName, byData, stem) {
		if p.old != nil && p.new != nil && d.InputsKnown {
			d.addInputs(p)
		}
		name := p.either().name
		d.addResults(name, cmp.Or(p.old, &item{}).results, cmp.Or(p.new, &item{}).results)
	}
	for _, moves := range []*[]Move{&d.Values, &d.OnlyOld, &d.OnlyNew} {
		*moves = withoutRepeats(*moves)
	}
	distance := func(m Move) float64 {
		switch {
		case m.Sigmas != nil:
			return math.Abs(*m.Sigmas)
		case m.Beyond(0):
			return math.Inf(1)
		}
		return 0
	}
	slices.SortStableFunc(d.Values, func(a, b Move) int { return cmp.Compare(distance(b), distance(a)) })
	return d
}

func (l *Lock) hasInputs() bool {
	return !slices.ContainsFunc(l.items, func(it *item) bool { return it.settings == nil })
}

func (d *Difference) addInputs(p pair[item]) {
	c := itemComparison{Comparison: &Comparison{}, pair: p}
	c.compareStages()
	c.compareData()
	c.compareSettings()
	for _, change := range c.Changes {
		change.Item = shownItem(change.Item)
		if change.Cause == Data {
			d.Data = append(d.Data, change)
		} else {
			d.Settings = append(d.Settings, change)
		}
	}
}

// shownItem leaves the stages after all items without one.
func shownItem(name string) string {
	if name == gatheredName {
		return ""
	}
	return name
}

// A side is one item's results by name.
type side map[string]entry

func sideOf(results []entry) side {
	s := side{}
	for _, e := range results {
		s[e.name] = e
	}
	return s
}

func (s side) number(name string) *float64 {
	if m := s[name].measured; m != nil {
		return &m.value
	}
	if number, err := strconv.ParseFloat(s[name].text, 64); err == nil && !math.IsNaN(number) &&
		!math.IsInf(number, 0) {
		return &number
	}
	return nil
}

func (s side) unit(value string) string {
	text := s[value+".unit"].text
	if plain, err := strconv.Unquote(text); err == nil {
		return plain
	}
	return text
}

func (s side) hasValue(name string) bool {
	return s[name+".value"].text != "" || s[name+".undetermined"].text != ""
}

func (d *Difference) addResults(itemName string, oldResults, freshResults []entry) {
	old, fresh, done := sideOf(oldResults), sideOf(freshResults), map[string]bool{}
	c := itemComparison{pair: pair[item]{new: &item{name: shownItem(itemName)}}}
	for _, p := range pairEntries(oldResults, freshResults) {
		name := p.either().name
		last := strings.LastIndexByte(name, '.')
		value := name[:max(last, 0)]
		switch {
		case name[last+1:] == verdictName:
			if old[name].text == "false" || fresh[name].text == "false" {
				d.Untrusted = append(d.Untrusted, c.change(Outcome, p))
			}
		case !old.hasValue(value) && !fresh.hasValue(value):
			if differ(p) {
				d.Other = append(d.Other, c.change(Outcome, p))
			}
		case !done[value]:
			done[value] = true
			d.addMove(Move{Item: itemName, Name: value}, old, fresh)
		}
	}
}

func (d *Difference) addMove(m Move, old, fresh side) {
	m.Old, m.OldStderr = old.number(m.Name+".value"), old.number(m.Name+".stderr")
	m.New, m.NewStderr = fresh.number(m.Name+".value"), fresh.number(m.Name+".stderr")
	m.Unit = cmp.Or(fresh.unit(m.Name), old.unit(m.Name))
	if old.hasValue(m.Name) && fresh.hasValue(m.Name) && (m.Old == nil || m.New == nil) {
		m.Note = "undetermined on the other side"
	}
	switch {
	case m.Old == nil && m.New == nil:
		return
	case m.New == nil:
		d.OnlyOld = append(d.OnlyOld, m)
		return
	case m.Old == nil:
		d.OnlyNew = append(d.OnlyNew, m)
		return
	}
	both := math.Hypot(*cmp.Or(m.OldStderr, new(0.0)), *cmp.Or(m.NewStderr, new(0.0)))
	if before, now := old.unit(m.Name), fresh.unit(m.Name); before != "" && now != "" && before != now {
		m.Note = "the old value is in " + before
	} else if both > 0 {
		m.Sigmas = new((*m.New - *m.Old) / both)
	}
	d.Values = append(d.Values, m)
}

// withoutRepeats drops an item's value where a stage that gathers the items has the same one, perhaps with the other
// sign. So a chip's values stand once, under their qubits' names.
func withoutRepeats(moves []Move) []Move {
	type twin struct {
		quantity string
		old, new string
	}
	twinOf := func(m Move) twin {
		// The two may have been solved apart, so their last digits differ.
		size := func(value *float64) string { return withDigits(math.Abs(*cmp.Or(value, new(0.0))), 6) }
		return twin{m.Name[strings.LastIndexByte(m.Name, '.')+1:], size(m.Old), size(m.New)}
	}
	gathered := map[twin]bool{}
	for _, m := range moves {
		if m.Item == gatheredName {
			gathered[twinOf(m)] = true
		}
	}
	moves = slices.DeleteFunc(moves, func(m Move) bool { return m.Item != gatheredName && gathered[twinOf(m)] })
	for i := range moves {
		moves[i].Item = shownItem(moves[i].Item)
	}
	return moves
}
