package trace

import (
	"cmp"
	"slices"
)

// clearFlanks takes the flanks of lines out of a row that holds both polarities. A peak curves upwards on each
// side, which looks like two weaker dips, so each run of one polarity clears its neighbours, strongest first.
func clearFlanks(row []float32) {
	type lobe struct {
		span
		top     float32
		cleared bool
	}
	var lobes []lobe
	for j, v := range row {
		if j == 0 || isDip(v) != isDip(row[j-1]) {
			lobes = append(lobes, lobe{span: span{From: j}})
		}
		last := &lobes[len(lobes)-1]
		last.To, last.top = j+1, max(last.top, v)
	}
	order := make([]int, len(lobes))
	for k := range order {
		order[k] = k
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(lobes[b].top, lobes[a].top), a-b) })
	for _, k := range order {
		if lobes[k].cleared {
			continue
		}
		for _, beside := range [2]int{k - 1, k + 1} {
			if beside >= 0 && beside < len(lobes) {
				lobes[beside].cleared = true
				clear(row[lobes[beside].From:lobes[beside].To])
			}
		}
	}
}
