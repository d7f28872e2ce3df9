package traceset

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
)

var (
	// nameNumber is a number in a name, without its sign. Names often have a "p" or a comma for the point.
	nameNumber = regexp.MustCompile(`\d+(?:[.,p]\d+)?(?:[eE][-+]?\d+)?`)
	// signMark is how a name gives the sign. A letter counts only where the names differ in it.
	signMark     = regexp.MustCompile(`(?i)(minus|plus|neg|pos|[-−+mnp])$`)
	lastWord     = regexp.MustCompile(`(\pL+)[^\pL/]*$`)
	unitAfter    = regexp.MustCompile(`^[ _]?(?:([munµμ]?)([AVT]))(?:\PL|$)`)
	decimalMarks = strings.NewReplacer("p", ".", ",", ".")
	unitPowers   = map[string]int{"": 0, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9}
)

// A numberedName is a name cut at its numbers: texts[k] stands before numbers[k], and one more text after the last.
type numberedName struct {
	texts   []string
	numbers []float64
}

func cutAtNumbers(name string) numberedName {
	var n numberedName
	end := 0
	for _, at := range nameNumber.FindAllStringIndex(name, -1) {
		value, _ := strconv.ParseFloat(decimalMarks.Replace(name[at[0]:at[1]]), 64)
		n.texts, n.numbers, end = append(n.texts, name[end:at[0]]), append(n.numbers, value), at[1]
	}
	n.texts = append(n.texts, name[end:])
	return n
}

// traceNames has each number that differs between the names of some traces.
type traceNames []nameSeries

type nameSeries struct {
	name, unit string // the name ends in the word before the number, if that says what it is
	Values     []float64
	dashed     bool // all names have a dash before the number, which is taken as no minus sign
}

// ReadTraceNames finds the numbers that differ between the traces' names.
func ReadTraceNames(names []string) (t traceNames) {
	cut := make([]numberedName, len(names))
	for i, name := range names {
		if cut[i] = cutAtNumbers(name); len(cut[i].numbers) != len(cut[0].numbers) {
			return t
		}
	}
	for k := range cut[0].numbers {
		values, before, dashed := signedNumbers(cut, k)
		unit := toOneUnit(cut, k, values)
		if !slices.ContainsFunc(values, func(v float64) bool { return v != values[0] }) {
			continue
		}
		name := fmt.Sprint("number ", len(t)+1)
		if word := lastWord.FindStringSubmatch(before); word != nil &&
			array.QuantityOf(&array.Array{Name: word[1]}) != array.UnknownQuantity &&
			!naming.Frequency.Matches(word[1]) {
			name += " " + word[1]
		}
		t = append(t, nameSeries{name, unit, values, dashed})
	}
	return t
}

// signedNumbers returns the k-th number of each name, and the plainest text that stands before it.
func signedNumbers(names []numberedName, k int) (values []float64, before string, dashed bool) {
	befores := make([]string, len(names))
	for i, n := range names {
		// What is left of the last number's unit may differ too, and is no sign.
		befores[i] = strings.ToLower(unitAfter.ReplaceAllStringFunc(n.texts[k], func(unit string) string {
			return strings.TrimLeft(unit, " _munµμAVT")
		}))
	}
	before = slices.MinFunc(befores, func(a, b string) int { return cmp.Compare(len(a), len(b)) })
	differ := slices.ContainsFunc(befores, func(text string) bool { return text != before })
	longer := slices.ContainsFunc(befores, func(text string) bool {
		return len(text) > len(before) && strings.HasPrefix(text, before)
	})
	// In "scan-1" a dash parts the words, and in "scan_-1" or "scan--1" it is a sign.
	stem, dash := strings.CutSuffix(before, "-")
	dashed = dash && !differ && (stem == "" && k > 0 || strings.TrimRight(stem, "-_=(/ ") == stem && stem != "")
	for i, n := range names {
		mark := signMark.FindString(befores[i])
		negative := slices.Contains([]string{"minus", "neg", "-", "−"}, mark) || differ && (mark == "m" || mark == "n")
		if negative && !dashed && !(longer && befores[i] == before) && n.numbers[k] != 0 {
			values = append(values, -n.numbers[k])
		} else {
			values = append(values, n.numbers[k])
		}
	}
	return values, before, dashed
}

// toOneUnit returns the unit that follows the k-th number. Where its prefix differs between the names, as in "500uA"
// and "1mA", it converts the values to the smallest.
func toOneUnit(names []numberedName, k int, values []float64) string {
	prefixes, base := make([]string, len(names)), ""
	for i, n := range names {
		unit := unitAfter.FindStringSubmatch(n.texts[k+1])
		if unit == nil || i > 0 && unit[2] != base {
			return ""
		}
		prefixes[i], base = unit[1], unit[2]
	}
	smallest := slices.MinFunc(prefixes, func(a, b string) int { return unitPowers[a] - unitPowers[b] })
	for i, prefix := range prefixes {
		values[i] *= math.Pow10(unitPowers[prefix] - unitPowers[smallest])
	}
	return smallest + base
}

// order lists the traces by their numbers, so that trace_10 follows trace_9.
func (t traceNames) order(count int) []int {
	order := make([]int, count)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		for _, s := range t {
			if c := cmp.Compare(s.Values[a], s.Values[b]); c != 0 {
				return c
			}
		}
		return 0
	})
	return order
}
