package render

import (
	"fmt"
	"image/color"
	"slices"
	"sync"
)

var (
	black = rgb(0x000000)
	white = rgb(0xffffff)
)

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 255}
}

func faded(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(255 * opacity)
	return c
}

func hex(c color.NRGBA) string { return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B) }

// palette starts with Okabe and Ito's colours and goes on with Paul Tol's. Red is kept for Alert.
var palette = [...]uint32{
	0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0x882255, 0x999933, 0x332288, 0x8c510a, 0x44aa99, 0xaa4499, 0x117733,
	0xee8866, 0x8f7ee6, 0x66c61c, 0x225555, 0xd81b8c, 0x00b8c4, 0xb8860b, 0x6a3d9a, 0x4363d8, 0x666633, 0xb5654d, 0x6699cc,
}

// Hex writes the colour as a web page does.
func (c Colour) Hex() string { return hex(c.value()) }

func (c Colour) value() color.NRGBA {
	switch {
	case c == Alert:
		return rgb(0xe0201b)
	case c == White:
		return white
	case c == Black:
		return black
	case c < 0:
		return rgb(0x666666)
	}
	// Past its end the palette comes again, darker each time, for as many rounds as can be told apart.
	const rounds, darkening = 4, 0.2
	base, shade := rgb(palette[int(c)%len(palette)]), 1-darkening*float64(int(c)/len(palette)%rounds)
	return color.NRGBA{uint8(shade * float64(base.R)), uint8(shade * float64(base.G)), uint8(shade * float64(base.B)), 255}
}

// A ramp maps values, from low to high, to colours.
type ramp [256]color.NRGBA

// colourRamp passes through colours of viridis (van der Walt and Smith), in even steps of lightness.
var colourRamp = sync.OnceValue(func() *ramp {
	return evenRamp(0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725)
})

// greyRamp stops short of white, which means no data, and of black, on which coloured lines are hard to see.
var greyRamp = sync.OnceValue(func() *ramp { return evenRamp(0x505050, 0xf6f6f6) })

// A colourMap is a ramp that an image may ask for by name.
type colourMap struct {
	name string
	ramp func() *ramp
	// pale gives the map's background the light end, and otherwise the dark one, whether its lines are peaks or dips.
	pale bool
	// diverging has the background in its light middle.
	diverging bool
}

// colourMaps has magma from the makers of viridis, and blues and blue-red from Cynthia Brewer's ColorBrewer.
var colourMaps = []colourMap{
	{name: "blues", pale: true, ramp: func() *ramp { return evenRamp(0x08306b, 0x2171b5, 0x6baed6, 0xc6dbef, 0xf7fbff) }},
	{name: "grey", pale: true, ramp: func() *ramp { return evenRamp(0x101010, 0xfcfcfc) }},
	{name: "blue-red", pale: true, diverging: true, ramp: func() *ramp {
		return joined(evenRamp(0x053061, 0x2166ac, 0x92c5de, 0xf7f7f7), evenRamp(0x67001f, 0xb2182b, 0xf4a582, 0xf7f7f7))
	}},
	{name: "viridis", ramp: colourRamp},
	{name: "magma", ramp: func() *ramp {
		return evenRamp(0x000004, 0x1c1044, 0x4f127b, 0x812581, 0xb5367a, 0xe55064, 0xfb8761, 0xfec287, 0xfcfdbf)
	}},
}

func colourMapNamed(name string) *colourMap {
	if i := slices.IndexFunc(colourMaps, func(m colourMap) bool { return m.name == name }); i >= 0 {
		return &colourMaps[i]
	}
	return nil
}

// ColourMaps lists the names that Image.Colours takes.
func ColourMaps() (names []string) {
	for _, m := range colourMaps {
		names = append(names, m.name)
	}
	return names
}

// Against returns the colour of a curve that stands out from one of the ColourMaps.
func Against(colours string) Colour {
	switch m := colourMapNamed(colours); {
	case m == nil || !m.pale:
		return White
	case m.diverging:
		return Black
	}
	return Alert
}

// blend lays c over an opaque pixel, with a coverage from 0 to 255.
func blend(pixel []uint8, c color.NRGBA, coverage uint8) {
	a := uint32(coverage) * uint32(c.A) / 255
	pixel[0] = uint8((uint32(pixel[0])*(255-a) + uint32(c.R)*a) / 255)
	pixel[1] = uint8((uint32(pixel[1])*(255-a) + uint32(c.G)*a) / 255)
	pixel[2] = uint8((uint32(pixel[2])*(255-a) + uint32(c.B)*a) / 255)
}
