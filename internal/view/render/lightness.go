package render

import (
	"image/color"
	"math"

	"gonum.org/v1/gonum/floats"
)

// A lab is a colour in CIELAB, where equal steps of the first number look like equal steps of lightness.
type lab [3]float64

// These turn linear sRGB into XYZ over the white point's, and back (IEC 61966-2-1).
var (
	rgbToXYZ = [3][3]float64{{0.43395, 0.37622, 0.18983}, {0.21267, 0.71515, 0.07218}, {0.01776, 0.10947, 0.87277}}
	xyzToRGB = [3][3]float64{{3.07993, -1.53714, -0.54279}, {-0.92124, 1.87599, 0.04525}, {0.05289, -0.20404, 1.15115}}
)

// labKnee is where CIELAB's cube root gives way to a straight line.
const labKnee = 6.0 / 29

func labOf(c color.NRGBA) lab {
	var linear, root [3]float64
	for k, level := range [3]uint8{c.R, c.G, c.B} {
		v := float64(level) / 255
		linear[k] = v / 12.92
		if v > 0.04045 {
			linear[k] = math.Pow((v+0.055)/1.055, 2.4)
		}
	}
	for k, row := range rgbToXYZ {
		v := floats.Dot(row[:], linear[:])
		root[k] = math.Cbrt(v)
		if root[k] < labKnee {
			root[k] = v/(3*labKnee*labKnee) + 4.0/29
		}
	}
	return lab{116*root[1] - 16, 500 * (root[0] - root[1]), 200 * (root[1] - root[2])}
}

func (c lab) sRGB() color.NRGBA {
	middle := (c[0] + 16) / 116
	var xyz [3]float64
	for k, root := range [3]float64{middle + c[1]/500, middle, middle - c[2]/200} {
		xyz[k] = root * root * root
		if root < labKnee {
			xyz[k] = 3 * labKnee * labKnee * (root - 4.0/29)
		}
	}
	var levels [3]uint8
	for k, row := range xyzToRGB {
		linear := floats.Dot(row[:], xyz[:])
		v := 12.92 * linear
		if linear > 0.0031308 {
			v = 1.055*math.Pow(linear, 1/2.4) - 0.055
		}
		levels[k] = uint8(math.Round(255 * min(max(v, 0), 1)))
	}
	return color.NRGBA{levels[0], levels[1], levels[2], 255}
}

// evenRamp passes through colours of rising lightness, in even steps of it.
func evenRamp(stops ...uint32) *ramp {
	out := new(ramp)
	darkest, lightest := labOf(rgb(stops[0]))[0], labOf(rgb(stops[len(stops)-1]))[0]
	for i := range out {
		lightness := darkest + (lightest-darkest)*float64(i)/float64(len(out)-1)
		for len(stops) > 2 && labOf(rgb(stops[1]))[0] < lightness {
			stops = stops[1:]
		}
		mixed, next := labOf(rgb(stops[0])), labOf(rgb(stops[1]))
		share := (lightness - mixed[0]) / (next[0] - mixed[0])
		for k := range mixed {
			mixed[k] += share * (next[k] - mixed[k])
		}
		out[i] = mixed.sRGB()
	}
	return out
}
