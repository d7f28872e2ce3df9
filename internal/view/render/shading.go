package render

import (
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
)

const (
	// lineSigmas is how far from the background, in its noise, an image must reach to have lines on that side. The
	// noise alone reaches about 3.5 in a column of a few thousand cells.
	lineSigmas = 5
	// noiseSigmas of the noise stay in view on the side without lines, so that the background is near the ramp's end.
	noiseSigmas = 1.5
)

// A shading turns an image's values into colours.
type shading struct {
	extent
	ramp *ramp
}

// A spread says where an image's values lie. Its extent ignores stray values, but reaches up to a line that crosses a
// fair share of the columns, however thin.
type spread struct {
	extent
	background, noise float64
}

func spreadOf(f field) spread {
	var sample, lows, highs []float64
	all := noExtent()
	stride := len(f.values)/8000 | 1
	for c := range f.columns {
		column := noExtent()
		for _, v := range f.values[c*len(f.rows) : (c+1)*len(f.rows)] {
			if v < column.low {
				column.low = v
			}
			if v > column.high {
				column.high = v
			}
		}
		if !column.empty() {
			lows, highs = append(lows, column.low), append(highs, column.high)
			all.add(column.low)
			all.add(column.high)
		}
	}
	for k := 0; k < len(f.values); k += stride {
		if finite(f.values[k]) {
			sample = append(sample, f.values[k])
		}
	}
	quantile := func(share float64) float64 { return spectrum.Quantile(sample, share) }
	const quartileSigmas = 1.349 // between the quartiles of Gaussian noise
	s := spread{extent{min(quantile(0.003), spectrum.Quantile(lows, 0.2)), max(quantile(0.997), spectrum.Quantile(highs, 0.8))},
		quantile(0.5), (quantile(0.75) - quantile(0.25)) / quartileSigmas}
	if s.low >= s.high || len(sample) == 0 {
		s.extent = all
	}
	return s
}

func (s spread) ridges() bool { return s.background-s.low < s.high-s.background }

// twoSided reports whether there are both peaks and dips, of like strength.
func (s spread) twoSided() bool {
	const likeShare = 0.4
	up, down := s.high-s.background, s.background-s.low
	return min(up, down) > max(lineSigmas*s.noise, likeShare*max(up, down))
}

// centred has the background in its middle.
func (s spread) centred() extent {
	reach := min(s.high-s.background, s.background-s.low)
	return extent{s.background - reach, s.background + reach}
}

// trimmed has the background near one end.
func (s spread) trimmed() extent {
	if s.ridges() {
		return extent{max(s.low, s.background-noiseSigmas*s.noise), s.high}
	}
	return extent{s.low, min(s.high, s.background+noiseSigmas*s.noise)}
}

// TwoSided reports whether the image has both peaks and dips, which only a diverging colour map shows alike.
func (im *Image) TwoSided() bool {
	const blocks = 1000
	whole := [2]float64{math.Inf(-1), math.Inf(1)}
	columns, _ := spansWithin(im.X, whole, blocks)
	rows, _ := spansWithin(im.Y, whole, blocks)
	return spreadOf(reduce(im, columns, rows)).twoSided()
}

func shadingOf(im *Image, f field) shading {
	values := spreadOf(f)
	s, colours := shading{values.extent, colourRamp()}, colourMapNamed(im.Colours)
	switch {
	case im.Grey && values.twoSided():
		s = shading{values.centred(), foldedRamp(greyRamp())}
	case im.Grey:
		s = shading{values.trimmed(), turned(greyRamp(), values.ridges())}
	case colours == nil:
	case colours.diverging:
		s = shading{values.centred(), colours.ramp()}
	case values.twoSided():
		s.ramp = turned(colours.ramp(), colours.pale)
	default:
		s = shading{values.trimmed(), turned(colours.ramp(), values.ridges() == colours.pale)}
	}
	if im.Min < im.Max {
		s.extent = extent{im.Min, im.Max}
	} else if !(s.low < s.high) {
		s.extent = values.extent
	}
	s.extent = s.opened()
	return s
}

func turned(r *ramp, turn bool) *ramp {
	if r = new(*r); turn {
		slices.Reverse(r[:])
	}
	return r
}

// joined runs up one ramp and down another.
func joined(up, down *ramp) *ramp {
	out := new(ramp)
	for i := range len(out) / 2 {
		out[i], out[len(out)-1-i] = up[2*i+1], down[2*i+1]
	}
	return out
}

// foldedRamp is dark at both ends.
func foldedRamp(r *ramp) *ramp { return joined(r, r) }

func (s shading) level(v float64) int {
	return int(min(max((v-s.low)/(s.high-s.low)*float64(len(s.ramp)), 0), float64(len(s.ramp)-1)))
}
