package picture

import (
	"image"
	"image/color"
	"math"
)

// Frame finds the map in a whole figure: the largest block that is not the page, without the line round it. It
// reports false for a picture that has no margin of one colour, and so is all map.
func (p *Picture) Frame() (image.Rectangle, bool) {
	whole := p.Bounds()
	page := p.pixel(whole.Min.X, whole.Min.Y)
	isPage := func(x, y int) bool { return p.alike(p.pixel(x, y), page) }
	blank := page.A == 0 || p.alike(page, color.NRGBA{255, 255, 255, 255})
	if !blank || shareOnBorder(whole, isPage) < 0.9 { // a label may touch the border
		return whole, false
	}
	columns, rows := make([]int, whole.Dx()), make([]int, whole.Dy())
	for y := range rows {
		for x := range columns {
			if !isPage(whole.Min.X+x, whole.Min.Y+y) {
				columns[x]++
				rows[y]++
			}
		}
	}
	left, right := longestFilled(columns)
	top, bottom := longestFilled(rows)
	frame := image.Rect(left, top, right, bottom).Add(whole.Min)
	frame = p.withinLine(frame)
	const smallestMap = 8
	// Thin lines on white are a map too, and they fill no block.
	filled := share(frame, func(x, y int) bool { return !isPage(x, y) }) > 0.5
	return frame, filled && frame.Dx() >= smallestMap && frame.Dy() >= smallestMap &&
		10*frame.Dx()*frame.Dy() > whole.Dx()*whole.Dy()
}

// withinLine takes the axes' line off a block. It is black, and grey where it is blurred, as a map may be too.
func (p *Picture) withinLine(r image.Rectangle) image.Rectangle {
	const thickestLine = 0.005 // of the block's shorter side
	for range max(1, int(math.Round(thickestLine*float64(min(r.Dx(), r.Dy()))))) {
		var inset [4]int
		for side, edge := range edges(r) {
			if share(edge, func(x, y int) bool { return p.grey(p.pixel(x, y)) }) > 0.9 {
				inset[side] = 1
			}
		}
		r = image.Rectangle{r.Min.Add(image.Pt(inset[0], inset[1])), r.Max.Sub(image.Pt(inset[2], inset[3]))}
	}
	return r
}

func (p *Picture) pixel(x, y int) color.NRGBA {
	return color.NRGBAModel.Convert(p.At(x, y)).(color.NRGBA)
}

func (p *Picture) alike(a, b color.NRGBA) bool {
	if !opaque(a) || !opaque(b) {
		return opaque(a) == opaque(b)
	}
	tolerance := 2.0
	if p.Lossy {
		tolerance = offScale
	}
	return distance(exact.place(a), exact.place(b)) <= tolerance
}

func (p *Picture) grey(c color.NRGBA) bool {
	luma := uint8(exact.place(c).X)
	return p.alike(c, color.NRGBA{luma, luma, luma, 255})
}

// longestFilled returns the longest stretch [from, to) in which the counts are over half the highest.
func longestFilled(counts []int) (from, to int) {
	highest, start := 0, 0
	for _, count := range counts {
		highest = max(highest, count)
	}
	for k, count := range counts {
		if 2*count <= highest {
			start = k + 1
		} else if k+1-start > to-from {
			from, to = start, k+1
		}
	}
	return from, to
}

// edges returns a rectangle's left, top, right and bottom lines of pixels.
func edges(r image.Rectangle) [4]image.Rectangle {
	return [4]image.Rectangle{image.Rect(r.Min.X, r.Min.Y, r.Min.X+1, r.Max.Y),
		image.Rect(r.Min.X, r.Min.Y, r.Max.X, r.Min.Y+1),
		image.Rect(r.Max.X-1, r.Min.Y, r.Max.X, r.Max.Y), image.Rect(r.Min.X, r.Max.Y-1, r.Max.X, r.Max.Y)}
}

func shareOnBorder(r image.Rectangle, holds func(x, y int) bool) (mean float64) {
	for _, edge := range edges(r) {
		mean += share(edge, holds) / 4
	}
	return mean
}

func share(r image.Rectangle, holds func(x, y int) bool) float64 {
	count := 0
	for y := r.Min.Y; y < r.Max.Y; y++ {
		for x := r.Min.X; x < r.Max.X; x++ {
			if holds(x, y) {
				count++
			}
		}
	}
	return float64(count) / float64(max(r.Dx()*r.Dy(), 1))
}
