package render

import (
	"fmt"
	"image/color"
	"sync"

	"gonum.org/v1/plot/palette/moreland"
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

// value starts with Okabe and Ito's palette and goes on with Paul Tol's. Red is kept for Alert.
func (c Colour) value() color.NRGBA {
	palette := [...]uint32{0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0x882255, 0x999933, 0x332288, 0x44aa99, 0x8c510a}
	switch {
	case c == Alert:
		return rgb(0xe0201b)
	case c < 0:
		return rgb(0x666666)
	}
	return rgb(palette[int(c)%len(palette)])
}

// A ramp maps values, from low to high, to colours.
type ramp [256]color.NRGBA

// colourRamp passes through colours of viridis (van der Walt and Smith), in even steps of lightness.
var colourRamp = sync.OnceValue(func() *ramp {
	return evenRamp(0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725)
})

// greyRamp stops short of white, which means no data, and of black, on which coloured lines are hard to see.
var greyRamp = sync.OnceValue(func() *ramp { return evenRamp(0x282828, 0xf2f2f2) })

func evenRamp(stops ...uint32) *ramp {
	controls := make([]color.Color, len(stops))
	for i, stop := range stops {
		controls[i] = rgb(stop)
	}
	scale, err := moreland.NewLuminance(controls)
	if err != nil {
		panic("render: a ramp's lightness must rise: " + err.Error())
	}
	out := new(ramp)
	scale.SetMax(float64(len(out) - 1))
	for i := range out {
		c, err := scale.At(float64(i))
		if err != nil {
			panic("render: a ramp does not cover its range: " + err.Error())
		}
		out[i] = color.NRGBAModel.Convert(c).(color.NRGBA)
	}
	return out
}

// blend lays c over an opaque pixel, with a coverage from 0 to 255.
func blend(pixel []uint8, c color.NRGBA, coverage uint8) {
	a := uint32(coverage) * uint32(c.A) / 255
	pixel[0] = uint8((uint32(pixel[0])*(255-a) + uint32(c.R)*a) / 255)
	pixel[1] = uint8((uint32(pixel[1])*(255-a) + uint32(c.G)*a) / 255)
	pixel[2] = uint8((uint32(pixel[2])*(255-a) + uint32(c.B)*a) / 255)
}
