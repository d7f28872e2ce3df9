package lock

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// A Cause is the part of a run that differs from the lock.
type Cause string

// The causes. The first two can explain the last.
const (
	Data    Cause = "data"
	Recipe  Cause = "recipe"
	Outcome Cause = "result"
)

// A Change is one value that differs.
type Change struct {
	Cause Cause  `json:"cause"`
	Item  string `json:"item,omitempty"` // the name of its results folder, in a batch
	Name  string `json:"name"`
	// Old and New are YAML, and empty where there is no such value.
	Old string `json:"old"`
	New string `json:"new"`
	// Difference is new minus old, where both are numbers. Allowed is set with it for a result.
	Difference *float64 `json:"difference,omitempty"`
	Allowed    *float64 `json:"allowed,omitempty"`
	Note       string   `json:"note,omitempty"`
}

// A Comparison says how a fresh run differs from a lock.
type Comparison struct {
	Changes []Change `json:"changes"` // these fail the check
	// Tolerated are results that moved within tolerance, defaults that another version chose, and renamed items.
	Tolerated []Change `json:"tolerated"`
	Compared  int      `json:"compared"` // how many results were compared
	// Unlocked names the results and defaults that the lock lacks, as a later program adds them.
	Unlocked []string `json:"unlocked"`
	// Uncompared are the results among those, and Untrusted the fresh ones that are not trusted. Both fail a strict
	// check.
	Uncompared []string   `json:"uncompared"`
	Untrusted  []Distrust `json:"untrusted"`
	// Older says that the lock has no verdict, though the run has one: an older program wrote it.
	Older bool `json:"older"`
}

// Causes lists those of the changes, in the order of the constants.
func (c *Comparison) Causes() []Cause {
	return slices.DeleteFunc([]Cause{Data, Recipe, Outcome}, func(cause Cause) bool {
		return !slices.ContainsFunc(c.Changes, func(change Change) bool { return change.Cause == cause })
	})
}

// Compare holds a lock that Take has just returned against an earlier one.
func Compare(locked, fresh *Lock, tolerance Tolerance) *Comparison {
	c := &Comparison{Changes: []Change{}, Tolerated: []Change{}, Unlocked: []string{}, Uncompared: []string{}}
	c.Untrusted, c.Older = fresh.Untrusted(), fresh.hasVerdict() && !locked.hasVerdict()
	lockedData, freshData := locked.dataSets(), fresh.dataSets()
	for _, p := range pairItems(locked.items, fresh.items) {
		switch {
		case p.old == nil:
			c.Changes = append(c.Changes, Change{Cause: p.new.loneCause(lockedData), Item: p.new.name, Name: "item", New: "added"})
		case p.new == nil:
			c.Changes = append(c.Changes, Change{Cause: p.old.loneCause(freshData), Item: p.old.name, Name: "item", New: "removed"})
		default:
			if p.old.name != p.new.name {
				c.Tolerated = append(c.Tolerated, Change{Cause: Data, Item: p.new.name, Name: "item", Old: p.old.name, New: p.new.name, Note: "renamed"})
			}
			items := itemComparison{Comparison: c, pair: p, tolerance: tolerance, otherProgram: locked.Program != fresh.Program}
			items.compareStages()
			items.compareData()
			items.compareSettings()
			items.compareResults()
		}
	}
	slices.Sort(c.Unlocked)
	slices.Sort(c.Uncompared)
	c.Unlocked, c.Uncompared = slices.Compact(c.Unlocked), slices.Compact(c.Uncompared)
	return c
}

type itemComparison struct {
	*Comparison
	pair[item]
	tolerance    Tolerance
	otherProgram bool
	// replaced holds the stages that were added, removed or given another kind. One line says all about each.
	replaced map[string]bool
}

// entries pairs up the entries of the stages that both runs have.
func (c *itemComparison) entries(old, fresh []entry) []pair[entry] {
	return slices.DeleteFunc(pairEntries(old, fresh), func(p pair[entry]) bool { return c.replaced[p.either().stage()] })
}

func (c *itemComparison) change(cause Cause, p pair[entry]) Change {
	change := Change{Cause: cause, Item: c.new.name, Name: p.either().name}
	if p.old != nil {
		change.Old = p.old.text
	}
	if p.new != nil {
		change.New = p.new.text
	}
	old, oldErr := strconv.ParseFloat(change.Old, 64)
	fresh, freshErr := strconv.ParseFloat(change.New, 64)
	if oldErr == nil && freshErr == nil && p.new.measured != nil {
		fresh = p.new.measured.value
	}
	if difference := fresh - old; oldErr == nil && freshErr == nil && !math.IsNaN(difference) && !math.IsInf(difference, 0) {
		change.Difference = &difference
	}
	return change
}

func differ(p pair[entry]) bool { return p.old == nil || p.new == nil || p.old.text != p.new.text }

func (c *itemComparison) compareStages() {
	c.replaced = map[string]bool{}
	for _, p := range pairEntries(c.old.settings, c.new.settings) {
		if e := p.either(); e.name == e.stage()+".use" && differ(p) {
			c.replaced[e.stage()] = true
			c.Changes = append(c.Changes, c.change(Recipe, p))
		}
	}
}

func (c *itemComparison) compareData() {
	for _, p := range c.entries(c.old.data, c.new.data) {
		// A file that cannot be read has already failed its stage.
		if !differ(p) || p.new == nil && slices.Contains(c.new.unfinished, p.old.stage()) {
			continue
		}
		change := c.change(Data, p)
		change.Note = p.either().comment
		c.Changes = append(c.Changes, change)
	}
}

func (c *itemComparison) compareSettings() {
	has := func(entries []entry, name string) bool {
		return slices.ContainsFunc(entries, func(e entry) bool { return e.name == name })
	}
	for _, p := range c.entries(slices.Concat(c.old.settings, c.old.defaults), slices.Concat(c.new.settings, c.new.defaults)) {
		if !differ(p) {
			continue
		}
		change := c.change(Recipe, p)
		neverGiven := !has(c.old.settings, change.Name) && !has(c.new.settings, change.Name)
		if has(c.new.defaults, change.Name) {
			change.Note = "the default"
		}
		switch {
		case neverGiven && p.old == nil:
			c.Unlocked = append(c.Unlocked, change.Name)
		case c.onlyLooks(*p.either()):
			change.Note = "only its looks"
			c.Tolerated = append(c.Tolerated, change)
		case neverGiven && c.otherProgram: // the results decide
			c.Tolerated = append(c.Tolerated, change)
		default:
			c.Changes = append(c.Changes, change)
		}
	}
}

func (c *itemComparison) onlyLooks(e entry) bool {
	return slices.Contains(c.new.displays, e.stage()) && e.name != e.stage()+".from"
}

func (c *itemComparison) compareResults() {
	for _, p := range c.entries(c.old.results, c.new.results) {
		switch e := p.either(); {
		case c.tolerance.ignores(e.name) || slices.Contains(c.new.unfinished, e.stage()) || c.onlyLooks(*e):
			continue
		case p.old == nil:
			c.Unlocked, c.Uncompared = append(c.Unlocked, e.name), append(c.Uncompared, e.name)
			continue
		}
		if c.Compared++; !differ(p) {
			continue
		}
		change, list := c.change(Outcome, p), &c.Changes
		if p.either().verdict {
			list = &c.Tolerated
		}
		if change.Difference != nil {
			allowed := c.tolerance.allowed(*p.new)
			if change.Allowed = &allowed; math.Abs(*change.Difference) <= allowed {
				list = &c.Tolerated
			}
		}
		*list = append(*list, change)
	}
}

// loneCause blames an item that the other lock lacks on its data, if that lock lacks the data too.
func (it *item) loneCause(othersData map[string]bool) Cause {
	if len(it.data) == 0 || othersData[fingerprint(it.data)] {
		return Recipe
	}
	return Data
}

// dataSets holds the fingerprint of each item's data.
func (l *Lock) dataSets() map[string]bool {
	sets := map[string]bool{}
	for _, it := range l.items {
		sets[fingerprint(it.data)] = true
	}
	return sets
}

func fingerprint(lists ...[]entry) string {
	var lines []string
	for _, e := range slices.Concat(lists...) {
		lines = append(lines, e.name+": "+e.text)
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}
