package trace

import (
	"math"
	"slices"
)

// discountLoneLine lowers a noise estimate that was really the tails of one bright line, or a gently curved
// background under it. In a narrow window no cell is far enough from the line to show the noise alone. The line
// itself does: noise changes its height from one bias to the next, and tails and backgrounds do not.
func (f *Filtered) discountLoneLine() {
	const (
		suspect = 2 // times white noise
		fewest  = 8 // biases that must show the line
	)
	if !slices.ContainsFunc(f.noise, func(n scaleNoise) bool { return n.Along > suspect }) {
		return
	}
	rows := spaced(len(f.bias)-1, 64)
	var changes, widths, shares []float64
	lowest, highest := len(f.frequency), 0
	for _, i := range rows {
		here, alone := f.loneTop(i)
		next, _ := f.loneTop(i + 1)
		if !alone || holding(f.rows, i).To == i+1 {
			continue
		}
		width := float64(f.hill(i, here).size())
		changes = append(changes, math.Abs(f.whiteScore(i, here)-f.whiteScore(i+1, next))/math.Sqrt2)
		widths, shares = append(widths, width), append(shares, width/float64(f.cellsInView(i)))
		lowest, highest = min(lowest, here), max(highest, here)
	}
	// One broad hump that stays where it is may as well be the background.
	if len(changes) < max(fewest, len(rows)/4) || median(shares) > 0.2 && float64(highest-lowest) < median(widths) {
		return
	}
	colour := max(1, spreadOf(changes))
	for k := range f.noise {
		if n := &f.noise[k]; n.Along > suspect*colour {
			n.Along, n.Worst = colour, n.Worst*colour/n.Along
		}
	}
}

// loneTop returns the column of a row's largest response, and whether it is far above every other hill there.
func (f *Filtered) loneTop(i int) (top int, alone bool) {
	top = f.topOf(Area{newRun(i, 0, len(f.frequency))})
	low := f.strengthAt(i, top) / 3
	above := Area(nil).appendWhere(newRun(i, 0, len(f.frequency)), func(j int) bool { return f.strengthAt(i, j) > low })
	return top, len(above) == 1 && f.clearance(i, int(above[0].From), 2) == 2 && f.clearance(i, int(above[0].To)-1, 2) == 2
}

// whiteScore is sliceScore, were the noise white.
func (f *Filtered) whiteScore(i, j int) float64 {
	score, _ := f.sliceScore(i, j)
	return score * f.sliceNoise(i, j) / (f.level[i] * f.band[j])
}

func (f *field) cellsInView(i int) int {
	count := 0
	for j := range f.frequency {
		if f.stateAt(i, j) != blank {
			count++
		}
	}
	return count
}
