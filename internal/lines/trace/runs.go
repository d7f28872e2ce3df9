package trace

import (
	"cmp"
	"iter"
	"slices"
	"sort"
)

// A run is the cells of one row from column From up to, but without, To.
type run struct{ Row, From, To int32 }

// An Area is a set of cells, as runs sorted by row and then by column.
type Area []run

func newRun(i, from, to int) run { return run{int32(i), int32(from), int32(to)} }

// Has reports whether the area holds the cell at bias i and frequency j.
func (a Area) Has(i, j int) bool { return a.find(i, j) >= 0 }

// find returns the index of the run that holds a cell, or -1.
func (a Area) find(i, j int) int {
	k := sort.Search(len(a), func(k int) bool { return int(a[k].Row) > i || int(a[k].Row) == i && int(a[k].To) > j })
	if k < len(a) && int(a[k].Row) == i && int(a[k].From) <= j {
		return k
	}
	return -1
}

// Cells counts the area's cells.
func (a Area) Cells() int {
	cells := 0
	for _, r := range a {
		cells += int(r.To - r.From)
	}
	return cells
}

// rows yields each row that has cells, with its runs.
func (a Area) rows() iter.Seq2[int, Area] {
	return func(yield func(int, Area) bool) {
		for from, to := 0, 0; from < len(a); from = to {
			for to < len(a) && a[to].Row == a[from].Row {
				to++
			}
			if !yield(int(a[from].Row), a[from:to]) {
				return
			}
		}
	}
}

// between returns the runs in the rows of s.
func (a Area) between(s span) Area {
	first := func(i int) int { return sort.Search(len(a), func(k int) bool { return int(a[k].Row) >= i }) }
	return a[first(s.From):first(s.To)]
}

// merged makes an Area of runs that may overlap, in any order. It reuses their memory.
func merged(runs []run) Area {
	slices.SortFunc(runs, func(a, b run) int { return cmp.Or(cmp.Compare(a.Row, b.Row), cmp.Compare(a.From, b.From)) })
	area := runs[:0]
	for _, r := range runs {
		if n := len(area) - 1; n >= 0 && area[n].Row == r.Row && r.From <= area[n].To {
			area[n].To = max(area[n].To, r.To)
		} else {
			area = append(area, r)
		}
	}
	return area
}

// appendWhere appends the parts of r whose cells pass a test.
func (a Area) appendWhere(r run, keep func(j int) bool) Area {
	for j := int(r.From); j < int(r.To); j++ {
		if from := j; keep(j) {
			for j++; j < int(r.To) && keep(j); {
				j++
			}
			a = append(a, newRun(int(r.Row), from, j))
		}
	}
	return a
}

// eachContact calls do for each run of one row and run of the next that share a column, with how many they share.
func eachContact(upper, lower Area, do func(u, l, shared int)) {
	for u, l := 0, 0; u < len(upper) && l < len(lower); {
		if shared := min(upper[u].To, lower[l].To) - max(upper[u].From, lower[l].From); shared > 0 {
			do(u, l, int(shared))
		}
		if upper[u].To < lower[l].To {
			u++
		} else {
			l++
		}
	}
}

// pieces splits an area into those whose cells are joined by their sides, within the given stretches of rows.
func (a Area) pieces(stretches []span) iter.Seq[Area] {
	parent := make([]int32, len(a))
	root := func(k int32) int32 {
		for parent[k] != k {
			parent[k] = parent[parent[k]]
			k = parent[k]
		}
		return k
	}
	var upper Area
	at := 0
	for i, lower := range a.rows() {
		for k := range lower {
			parent[at+k] = int32(at + k)
		}
		if len(upper) > 0 && int(upper[0].Row) == i-1 && holding(stretches, i).From < i {
			eachContact(upper, lower, func(u, l, _ int) {
				x, y := root(int32(at-len(upper)+u)), root(int32(at+l))
				parent[max(x, y)] = min(x, y)
			})
		}
		upper, at = lower, at+len(lower)
	}
	// Thread each piece's runs into a list that starts at its root, which is its first run.
	next := make([]int32, len(a))
	for k := int32(len(a)) - 1; k >= 0; k-- {
		if r := root(k); r != k {
			next[k], next[r] = next[r], k
		}
	}
	return func(yield func(Area) bool) {
		var piece Area // reused, since most pieces are noise and are dropped at once
		for k := range a {
			if int(parent[k]) != k {
				continue
			}
			piece = append(piece[:0], a[k])
			for n := next[k]; n != 0; n = next[n] {
				piece = append(piece, a[n])
			}
			if !yield(piece) {
				return
			}
		}
	}
}

// outlineLength is how many points marching squares gives a connected area: one for each side of a cell that
// faces out, and one more to close the outline and each hole.
func (a Area) outlineLength() int {
	sides, contacts := 2*len(a)+2*a.Cells(), 0
	var upper Area
	for _, lower := range a.rows() {
		eachContact(upper, lower, func(_, _, shared int) { sides, contacts = sides-2*shared, contacts+1 })
		upper = lower
	}
	holes := contacts - len(a) + 1
	return sides + 1 + holes
}
