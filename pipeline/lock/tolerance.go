package lock

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/suggest"
	"fluxtrace/pipeline"
)

// Tolerance is a recipe's `check`: how far a result may lie from its lock file.
type Tolerance struct {
	Stderr   float64 `yaml:"stderr"`   // the share of its standard error by which a number may move
	Relative float64 `yaml:"relative"` // the share of its value by which a number without a standard error may move
	// The difference to allow instead, in the result's own unit, by the result's name or the start of it.
	// A * stands for one part of a name, as in `fit.params.*.value`.
	Absolute map[string]float64 `yaml:"absolute"`
	Ignore   []string           `yaml:"ignore"` // results that are not compared, named in the same way
}

// DefaultTolerance holds for a recipe without `check`.
func DefaultTolerance() Tolerance { return Tolerance{Stderr: 0.05, Relative: 1e-6} }

// ToleranceOf reads the recipe's `check`.
func ToleranceOf(recipe *pipeline.Recipe) (Tolerance, error) {
	t := DefaultTolerance()
	if recipe.Check == nil {
		return t, nil
	}
	if err := pipeline.Decode(recipe.Check, &t); err != nil {
		return t, recipe.Explain(err)
	}
	amounts := map[string]float64{"stderr": t.Stderr, "relative": t.Relative}
	for pattern, amount := range t.Absolute {
		amounts["absolute."+pattern] = amount
	}
	for _, key := range slices.Sorted(maps.Keys(amounts)) {
		if amounts[key] < 0 {
			return t, recipe.Explain(pipeline.Invalid(key, fmt.Errorf("%g must not be below 0", amounts[key])))
		}
	}
	for _, p := range t.patterns() {
		if stage, _, _ := strings.Cut(p.text, "."); stage != "*" && !slices.Contains(recipe.StageNames(), stage) {
			return t, recipe.Explain(pipeline.Invalid(p.setting, suggest.Unknown("stage", stage, recipe.StageNames())))
		}
	}
	return t, nil
}

type pattern struct{ setting, text string }

func (t Tolerance) patterns() []pattern {
	var all []pattern
	for _, text := range slices.Sorted(maps.Keys(t.Absolute)) {
		all = append(all, pattern{"absolute", text})
	}
	for _, text := range t.Ignore {
		all = append(all, pattern{"ignore", text})
	}
	return all
}

// CheckNames refuses a name that matches no result of any of the locks, since it would silently do nothing.
// The recipe's Explain words its error.
func (t Tolerance) CheckNames(locks ...*Lock) error {
	patterns := t.patterns()
	if patterns == nil {
		return nil
	}
	known := map[string]bool{}
	for _, l := range locks {
		for _, it := range l.items {
			for _, e := range it.results {
				known[e.name] = true
			}
		}
	}
	names := slices.Sorted(maps.Keys(known))
	for _, p := range patterns {
		if slices.ContainsFunc(names, func(name string) bool { return matches(p.text, name) }) {
			continue
		}
		err := fmt.Errorf("%q names no result that a lock file keeps", p.text)
		if near, ok := suggest.Nearest(p.text, append(starts(names, strings.Count(p.text, ".")+1), names...)); ok {
			err = fmt.Errorf("%w; did you mean %q?", err, near)
		}
		return pipeline.Invalid(p.setting, err)
	}
	return nil
}

// starts cuts names down to their first parts.
func starts(names []string, parts int) (cut []string) {
	for _, name := range names {
		if steps := strings.Split(name, "."); len(steps) > parts {
			cut = append(cut, strings.Join(steps[:parts], "."))
		}
	}
	return slices.Compact(cut)
}

func matches(pattern, name string) bool {
	wanted, steps := strings.Split(pattern, "."), strings.Split(name, ".")
	return len(wanted) <= len(steps) &&
		slices.EqualFunc(wanted, steps[:len(wanted)], func(w, step string) bool { return w == "*" || w == step })
}

func (t Tolerance) ignores(name string) bool {
	return slices.ContainsFunc(t.Ignore, func(pattern string) bool { return matches(pattern, name) })
}

// absolute returns the entry of Absolute that spells out most of the name, and of two such the smaller.
func (t Tolerance) absolute(name string) (allowed float64, found bool) {
	most := -1
	for pattern, amount := range t.Absolute {
		spelt := strings.Count(pattern, ".") + 1 - strings.Count(pattern, "*")
		if matches(pattern, name) && (spelt > most || spelt == most && amount < allowed) {
			most, allowed = spelt, amount
		}
	}
	return allowed, most >= 0
}

// allowed returns how far a fresh number may lie from the locked one.
func (t Tolerance) allowed(fresh entry) float64 {
	if amount, found := t.absolute(fresh.name); found {
		return amount
	}
	switch m := fresh.measured; {
	case m == nil:
		return 0
	case m.Stderr > 0:
		return t.Stderr*m.Stderr + m.Noise
	default:
		return t.Relative*math.Abs(m.value) + m.Noise
	}
}
