package traceset

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/series"
)

// signedNumber is what differs between the names of a file's traces.
var signedNumber = regexp.MustCompile(`[-+]?` + nameNumber.String())

// JoinGroups joins a group or a dataset for each trace, such as "trace_0/s21", "trace_1/s21" and so on, into
// "trace_*/s21". It reports whether there were any.
func JoinGroups(ctx context.Context, f *array.Contents) bool {
	families := traceFamilies(f.Arrays)
	if len(families) == 0 || HoldsTable(ctx, f, families[0].length) {
		return false
	}
	numbers := map[string][]*array.Array{}
	if f.Numbers != nil {
		for _, a := range f.Numbers() {
			numbers[array.GroupOf(a.Name)] = append(numbers[array.GroupOf(a.Name)], a)
		}
	}
	taken := map[*array.Array]bool{}
	var joined []*array.Array
	for _, family := range families {
		var traces []Trace
		for _, owner := range family.owners {
			t := Trace{Name: array.BaseName(owner)}
			members := slices.Concat(family.members[owner], numbers[owner+"/"])
			for _, a := range family.members[owner] {
				if taken[a] = true; a.Name != owner {
					members = append(members, numbers[a.Name+"/"]...)
				}
			}
			for _, a := range Vectors(members) {
				field := *a
				field.Name = strings.TrimPrefix(strings.TrimPrefix(a.Name, owner), "/")
				t.Arrays = append(t.Arrays, &field)
			}
			traces = append(traces, t)
		}
		joined = append(joined, Join(ctx, f, family.pattern, traces)...)
	}
	f.Format += ", a trace at a time"
	f.Arrays = append(joined, pick.Filter(f.Arrays, func(a *array.Array) bool { return !taken[a] })...)
	return true
}

// A traceFamily is the groups or datasets beside each other whose names differ only in numbers.
type traceFamily struct {
	pattern string
	owners  []string
	members map[string][]*array.Array // by owner
	length  int                       // of the longest vector
}

// traceFamilies finds the families that hold vectors. An array counts for only one.
func traceFamilies(arrays []*array.Array) []*traceFamily {
	byPattern := map[string]*traceFamily{}
	var all []*traceFamily
	for _, a := range arrays {
		name, _, _ := strings.Cut(a.Name, array.ColumnMark)
		for owner := name; owner != ""; owner = strings.TrimSuffix(array.GroupOf(owner), "/") {
			pattern := array.GroupOf(owner) + signedNumber.ReplaceAllString(array.BaseName(owner), "*")
			if pattern == owner {
				continue
			}
			family := byPattern[pattern]
			if family == nil {
				family = &traceFamily{pattern: pattern, members: map[string][]*array.Array{}}
				byPattern[pattern], all = family, append(all, family)
			}
			if family.members[owner] == nil {
				family.owners = append(family.owners, owner)
			}
			family.members[owner] = append(family.members[owner], a)
			if a.Read != nil && len(a.LongDims()) > 0 {
				family.length = max(family.length, slices.Max(a.Shape))
			}
		}
	}
	all = pick.Filter(all, func(family *traceFamily) bool {
		return len(family.owners) >= fewestTraces && family.length > 1
	})
	// Of families that lie within each other, as S11 to S22 do in each trace's group, the larger is the sweep.
	slices.SortStableFunc(all, func(a, b *traceFamily) int { return len(b.owners) - len(a.owners) })
	claimed := map[*array.Array]bool{}
	return pick.Filter(all, func(family *traceFamily) bool {
		var own []*array.Array
		for _, owner := range family.owners {
			own = append(own, family.members[owner]...)
		}
		// A matrix is a map of its own, unless it is so narrow that it is cut into columns.
		cutUp := slices.ContainsFunc(own, func(a *array.Array) bool {
			return strings.Contains(a.Name, array.ColumnMark)
		})
		if slices.ContainsFunc(own, func(a *array.Array) bool {
			return claimed[a] || len(a.LongDims()) > 1 && (!cutUp && slices.Min(a.Shape) != 2 || IsMap(a))
		}) {
			return false
		}
		for _, a := range own {
			claimed[a] = true
		}
		return true
	})
}

// HoldsTable reports whether vectors of a length are the columns of a table, such as x0, x1, y0, y1 and y2.
func HoldsTable(ctx context.Context, f *array.Contents, length int) bool {
	const mostTried = 24
	vectors := pick.Filter(f.Arrays, func(a *array.Array) bool {
		return a.Read != nil && !a.Complex && a.Len() == length
	})
	vectors = pick.Best(vectors, func(a *array.Array) int {
		return pick.Point(a.Role == array.Swept || array.QuantityOf(a) != array.UnknownQuantity)
	})
	return slices.ContainsFunc(vectors[:min(len(vectors), mostTried)], func(a *array.Array) bool {
		values, _, _ := a.Values(ctx)
		return series.RepeatsAsAxis(values)
	})
}
