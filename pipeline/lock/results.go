package lock

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
)

// A Result is a stage's result that chooses what a lock keeps of it: its findings, and not how they were reached.
// Of any other result a lock keeps all but `warnings`, `doubts` and `notes`.
type Result interface {
	Lock(Results)
}

// A Display is the result of a stage that only shows what others found, as a figure does. Its settings and results may
// change without failing a check, so long as it shows the same stage.
type Display interface {
	DisplaysOnly()
}

// Results takes one stage's values. Their names are those of the stage's JSON, joined by dots.
type Results struct {
	prefix  string
	entries *[]entry
}

// A Margin says how far a number may move. With the zero Margin it may move by the recipe's `relative`.
type Margin struct {
	// Stderr is the number's standard error. It may move by the recipe's share of that.
	Stderr float64
	// Noise is how far rounding or a sampler's chance can move it. That is allowed on top.
	Noise float64
}

type measured struct {
	value float64
	Margin
}

// Under returns the Results for the values within a map.
func (r Results) Under(keys ...string) Results {
	return Results{r.prefix + strings.Join(keys, ".") + ".", r.entries}
}

// Number adds a number that may move within its margin.
func (r Results) Number(name string, value float64, margin Margin) {
	m := &measured{value, margin}
	*r.entries = append(*r.entries, entry{name: r.prefix + name, text: m.rounded(), measured: m})
}

// Exact adds text, a truth value, a whole number or a list of them, which must stay as it is.
func (r Results) Exact(name string, value any) {
	raw, _ := json.Marshal(value)
	for path, leaf := range leaves(parseJSON(raw)) {
		*r.entries = append(*r.entries, entry{name: r.prefix + strings.Join(append([]string{name}, path...), "."), text: textOf(leaf)})
	}
}

func (r Results) everything(result json.RawMessage) {
	for path, leaf := range leaves(parseJSON(result)) {
		if !slices.Contains([]string{"format_version", "warnings", "doubts", "notes"}, path[0]) {
			r.leaf(strings.Join(path, "."), leaf)
		}
	}
}

func (r Results) leaf(name string, value any) {
	switch value := value.(type) {
	case json.Number:
		x, _ := value.Float64()
		r.Number(name, x, Margin{Noise: 1e-9}) // what should be zero is all rounding
	case []any:
		for i, element := range value {
			r.leaf(name+"."+textOf(i), element)
		}
	default:
		r.Exact(name, value)
	}
}

// rounded drops the digits that lie far inside the margin. They differ between processors, and would make a line
// of diff each time that the lock is written.
func (m *measured) rounded() string {
	const mostDigits = 12
	size := math.Abs(m.value)
	step := max(m.Stderr/300, m.Noise/30)
	if m.Stderr == 0 {
		step = max(step, size*1e-8)
	}
	if size == 0 || size < step/2 {
		return "0"
	}
	digits := math.Floor(math.Log10(size)) - math.Floor(math.Log10(step)) + 1
	return withDigits(m.value, int(min(max(digits, 1), mostDigits)))
}
