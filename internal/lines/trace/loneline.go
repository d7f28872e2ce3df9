package trace

import (
	"math"
	"slices"

	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/spectrum"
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
	rows := noise.Spaced(len(f.bias)-1, 64)
	var changes, widths, shares, tops []float64
	for _, i := range rows {
		here, width := f.loneTop(i)
		next, _ := f.loneTop(i + 1)
		if width > 0 && holding(f.rows, i).To > i+1 {
			changes = append(changes, math.Abs(f.whiteScore(i, here)-f.whiteScore(i+1, next))/math.Sqrt2)
			widths, shares = append(widths, float64(width)), append(shares, float64(width)/float64(f.cellsInView(i)))
			tops = append(tops, float64(here))
		}
	}
	// One broad hump that stays where it is may as well be the background.
	moves := spectrum.Quantile(tops, 0.95)-spectrum.Quantile(tops, 0.05) > median(widths)
	if len(changes) < max(fewest, len(rows)/4) || median(shares) > 0.25 && !moves {
		return
	}
	colour := max(1, noise.Spread(changes))
	for k := range f.noise {
		if n := &f.noise[k]; n.Along > suspect*colour {
			n.Along, n.Worst = colour, n.Worst*colour/n.Along
		}
	}
}

// loneTop returns the column of a row's largest response. If that is far above every other hill there, and whole,
// it also returns the width of its own.
func (f *Filtered) loneTop(i int) (top, width int) {
	top = f.topOf(Area{newRun(i, 0, len(f.frequency))})
	low := f.strengthAt(i, top) / 3
	above := Area(nil).appendWhere(newRun(i, 0, len(f.frequency)), func(j int) bool { return f.strengthAt(i, j) > low })
	if width = above.Cells(); len(above) != 1 || f.clearance(i, top, width) < width {
		return top, 0
	}
	return top, width
}

// whiteScore is sliceScore, were the noise white.
func (f *Filtered) whiteScore(i, j int) float64 {
	score, _ := f.sliceScore(i, j)
	return score * f.sliceNoise(i, j) / (f.level[i] * f.band[j])
}

func (f *field) cellsInView(i int) int {
	if f.state == nil {
		return len(f.frequency)
	}
	count := 0
	for j := range f.frequency {
		if f.stateAt(i, j) != blank {
			count++
		}
	}
	return count
}
