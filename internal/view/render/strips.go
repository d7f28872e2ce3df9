package render

import (
	"math"
	"slices"
	"sort"

	"fluxtrace/internal/spectrum"
)

// A map of windows cannot be drawn cell by cell. A cell reaches halfway to the next on its axis, which may be that of
// another window, far away or right beside it.

// MapImage shows a real map, as strips if it is one of windows.
func MapImage(m *spectrum.Map) *Image {
	im := &Image{X: m.Bias, Y: m.Frequency, At: func(i, j int) float64 { return m.Signal[i*len(m.Frequency)+j] }}
	if m.Sparse() {
		for i := range m.Bias {
			im.Windows = append(im.Windows, m.Windows(i))
		}
	}
	return im
}

// strips gives the left and right edge of each X. Evenly stepped ones touch, and scattered ones are narrow.
func strips(centres []float64) (edges [][2]float64) {
	const across, evenly = 70, 1.01
	n := len(centres)
	gaps := make([]float64, n-1)
	for i := range gaps {
		gaps[i] = centres[i+1] - centres[i]
	}
	widest := (cellEdge(centres, n) - cellEdge(centres, 0)) / across
	if usual := spectrum.Quantile(gaps, 0.6); n > 3 && usual < evenly*spectrum.Quantile(gaps, 0.1) {
		widest = evenly * usual
	}
	for i, centre := range centres {
		edges = append(edges, [2]float64{
			max(cellEdge(centres, i), centre-widest/2), min(cellEdge(centres, i+1), centre+widest/2),
		})
	}
	return edges
}

// stripEdges cuts a range at the edges of the strips, or evenly where those are more than most.
func stripEdges(centres []float64, within [2]float64, most int) []float64 {
	edges := []float64{within[0], within[1]}
	for _, strip := range strips(centres) {
		edges = append(edges, min(max(strip[0], within[0]), within[1]), min(max(strip[1], within[0]), within[1]))
	}
	slices.Sort(edges)
	if edges = slices.Compact(edges); len(edges) > max(most, 1)+1 || len(edges) < 2 {
		return spectrum.EvenSteps(within[0], within[1], max(most, 1)+1)
	}
	return edges
}

// covered returns the pixels whose middles lie in a range, or else the one that holds the range's middle.
func covered(edges []float64, from, to float64) span {
	n := len(edges) - 1
	beyond := func(value float64) int {
		return sort.Search(n, func(p int) bool { return (edges[p]+edges[p+1])/2 >= value })
	}
	if own := (span{beyond(from), beyond(to)}); own.from < own.to {
		return own
	}
	p := sort.SearchFloat64s(edges, (from+to)/2)
	return span{max(p-1, 0), min(p, n)}
}

// reduceWindows is reduce for an image of windows, on pixels with the given edges.
func reduceWindows(im *Image, xEdges, yEdges []float64) field {
	height := len(yEdges) - 1
	f := field{make([]span, len(xEdges)-1), make([]span, height), make([]float64, (len(xEdges)-1)*height)}
	shown := make([][]int, len(f.columns))
	for i, strip := range strips(im.X) {
		for own := covered(xEdges, strip[0], strip[1]); own.from < own.to; own.from++ {
			shown[own.from] = append(shown[own.from], i)
		}
	}
	standsOut, blocks := 5*noiseOf(im), make([]block, height)
	for c, biases := range shown {
		column := f.values[c*height:][:height]
		if c > 0 && slices.Equal(biases, shown[c-1]) {
			copy(column, f.values[(c-1)*height:])
			continue
		}
		for r := range blocks {
			blocks[r] = emptyBlock()
		}
		for _, i := range biases {
			for _, w := range im.Windows[i] {
				for k, j := range w.Columns {
					from, to := reachOf(w, k)
					for own := covered(yEdges, from, to); own.from < own.to; own.from++ {
						blocks[own.from].add(im.At(i, j))
					}
				}
			}
		}
		for r, b := range blocks {
			column[r] = b.value(standsOut)
		}
	}
	return f
}

// reachOf is the frequencies that a sample stands for: halfway to its neighbours, but not across a hole.
func reachOf(w spectrum.Window, k int) (from, to float64) {
	own := w.Frequency[k]
	step := w.StepAt(own)
	reach := func(neighbour int) float64 {
		if neighbour < 0 || neighbour == len(w.Frequency) {
			return step / 2
		}
		return min(math.Abs(w.Frequency[neighbour]-own)/2, 0.75*step)
	}
	return own - reach(k-1), own + reach(k+1)
}

func pixelEdges(s scale, n int) []float64 {
	edges := make([]float64, n+1)
	for p := range edges {
		edges[p] = s.value(float64(p) / float64(n))
	}
	return edges
}

func eachAlone(n int) []int {
	index := make([]int, n)
	for p := range index {
		index[p] = p
	}
	return index
}

// wholeRange is all that the cells along an axis cover.
func wholeRange(centres []float64) [2]float64 {
	return [2]float64{cellEdge(centres, 0), cellEdge(centres, len(centres))}
}
