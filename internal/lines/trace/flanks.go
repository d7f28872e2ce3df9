package trace

// clearFlanks takes the flanks of lines out of a row that holds both polarities. A peak curves upwards on each
// side, which looks like two weaker dips, so each run of one polarity goes if a stronger one beside it stays.
func clearFlanks(row []float32) {
	type lobe struct {
		span
		top   float32
		flank bool // of the lobe before it
	}
	var lobes []lobe
	for from, to := 0, 0; from < len(row); from = to {
		top := float32(0)
		for ; to < len(row) && isDip(row[to]) == isDip(row[from]); to++ {
			if row[to] > top {
				top = row[to]
			}
		}
		n := len(lobes)
		lobes = append(lobes, lobe{span{from, to}, top, n > 0 && lobes[n-1].top >= top && !lobes[n-1].flank})
	}
	// A stronger neighbour's fate hangs only on its far side, so one pass each way settles all.
	flankOfNext := false
	for k := len(lobes) - 1; k >= 0; k-- {
		flankOfNext = k+1 < len(lobes) && lobes[k+1].top > lobes[k].top && !flankOfNext
		if flankOfNext || lobes[k].flank {
			clear(row[lobes[k].From:lobes[k].To])
		}
	}
}
