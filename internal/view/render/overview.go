package render

import (
	"bytes"
	"image"
	"image/color"
	"image/png"

	"fluxtrace/internal/spectrum"
)

// An Overview is an image without axes, for a page that draws its own. It has one pixel for each block of cells,
// so its pixels are as uneven as the grid.
type Overview struct {
	// PNG has the highest y on top. A pixel's grey is twice its position in Colours, and a blank is transparent.
	PNG []byte
	// XEdges and YEdges bound the pixels, ascending.
	XEdges, YEdges []float64
	// Colours run from Low to High, as "#rrggbb".
	Colours   []string
	Low, High float64
}

// Overview reduces the image, as a figure would, to at most the given number of pixels. It is nil for an empty image.
func (im *Image) Overview(mostPixels int) (*Overview, error) {
	if !(&Panel{Image: im}).hasImage() {
		return nil, nil
	}
	// The longer side gives way first. Browsers refuse much longer sides than this.
	const longestSide = 8192
	width, height := min(len(im.X), longestSide), min(len(im.Y), longestSide)
	if im.Windows != nil {
		width, height = min(2*len(im.X)+1, longestSide), longestSide/2 // the blanks between them need pixels too
	}
	for width*height > max(1, mostPixels) {
		if width > height {
			width -= width/16 + 1
		} else {
			height -= height/16 + 1
		}
	}
	out := &Overview{}
	var reduced field
	if im.Windows != nil {
		y := wholeRange(im.Y)
		out.XEdges, out.YEdges = stripEdges(im.X, wholeRange(im.X), width), spectrum.EvenSteps(y[0], y[1], height+1)
		reduced, width = reduceWindows(im, out.XEdges, out.YEdges), len(out.XEdges)-1
	} else {
		var columns, rows []span
		columns, out.XEdges = evenSpans(im.X, width)
		rows, out.YEdges = evenSpans(im.Y, height)
		reduced = reduce(im, columns, rows)
	}
	shades := shadingOf(im, reduced)
	out.Low, out.High = shades.low, shades.high

	// Half the ramp's steps still look smooth, and leave room in the palette for a blank.
	var palette color.Palette
	for level := 0; level < len(shades.ramp); level += 2 {
		palette = append(palette, color.Gray{Y: uint8(level)})
		out.Colours = append(out.Colours, hex(shades.ramp[level]))
	}
	picture := image.NewPaletted(image.Rect(0, 0, width, height), append(palette, color.Transparent))
	for c := range width {
		for r, v := range reduced.values[c*height : (c+1)*height] {
			index := len(palette)
			if finite(v) {
				index = shades.level(v) / 2
			}
			picture.Pix[(height-1-r)*picture.Stride+c] = uint8(index)
		}
	}
	var encoded bytes.Buffer
	err := (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&encoded, picture)
	out.PNG = encoded.Bytes()
	return out, err
}

// evenSpans shares the cells out among n blocks.
func evenSpans(centres []float64, n int) (blocks []span, edges []float64) {
	edges = []float64{cellEdge(centres, 0)}
	for p := range n {
		block := span{p * len(centres) / n, (p + 1) * len(centres) / n}
		blocks, edges = append(blocks, block), append(edges, cellEdge(centres, block.to))
	}
	return blocks, edges
}
