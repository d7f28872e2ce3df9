package peaks

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/lines/lorentzian"
	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/spectrum"
)

const (
	// colourGrowth is the most that noise may rise from one filter to the next, twice as wide, where a line could fill the
	// trace. Drift of the 1/f kind rises by √2, and what rises much faster is signal.
	colourGrowth = 1.6
	// roomy is the number of responses in a trace of which the lines are a minority.
	roomy = 48
	// medianVariance over the number of responses is the variance of the logarithm of a spread from their median.
	// About two neighbours count as one.
	medianVariance = 2.7
	// colourSamples bounds the responses that set one slice's spread.
	colourSamples = 100
	// flattest is the least noise across the axis, as a share of that along it.
	flattest = 0.1
)

// A spread is what one slice says of one filter's noise.
type spread struct {
	size      [2]float64 // along the axis, and across it
	count     int        // of the responses behind that
	responses int        // that the slice has
}

// measureColour finds how much more each filter responds than to white noise: drift, ripple and smoothing all make it
// so. A slice keeps to the map's common colour unless its own clearly differs.
func (f *finder) measureColour(ctx context.Context) error {
	own, moments := make([][]spread, len(f.slices)), make([][3]float64, len(f.slices))
	err := f.eachSlice(ctx, func(s *scan) { own[s.slice.index], moments[s.slice.index] = s.spreads() })
	if err != nil {
		return err
	}
	common := commonSpreads(own)
	for i := range f.slices {
		colour := make([][2]float64, len(own[i]))
		for part := range f.parts() {
			floor := 1.0
			if part == 1 {
				// Where the weights are set by their own floor, that holds across the axis too.
				floor = max(flattest, min(common[0].size[1]+max(0, 1-common[0].size[0]), 1))
			}
			for scale, size := range colourOf(own[i], common, part, floor) {
				colour[scale][part], colour[scale][1] = size, size
			}
		}
		f.slices[i].colour = colour
	}
	f.measureSkew(moments)
	return nil
}

// spreads also returns the count, squares and cubes of the finest filter's responses, without their outliers.
func (s *scan) spreads() (own []spread, moments [3]float64) {
	const outlier = 4.5
	var strong []lorentzian.Shape
	for _, t := range s.slice.traces {
		for scale, z := range s.filter.respond(&t) {
			if scale == len(s.sizes) {
				s.sizes = append(s.sizes, [2][]float64{})
			}
			sizes := &s.sizes[scale]
			if scale == len(own) {
				own, sizes[0], sizes[1] = append(own, spread{}), sizes[0][:0], sizes[1][:0]
			}
			own[scale].responses += len(z)
			strong = t.strongPeaks(strong[:0], scale)
			for j := 1; j < len(z)-1; j += 1 + len(z)/colourSamples {
				frequency := t.frequency[j*binAt(scale)+binAt(scale)/2]
				if slices.ContainsFunc(strong, func(p lorentzian.Shape) bool { return math.Abs(frequency-p.Centre) < p.Width }) {
					continue
				}
				sizes[0] = append(sizes[0], math.Abs(dot(z[j], s.slice.axis)))
				if s.m.Complex() {
					sizes[1] = append(sizes[1], math.Abs(dot(z[j], 1i*s.slice.axis)))
				}
			}
			for j := 0; scale == 0 && j < len(z); j++ {
				if v := real(z[j]); math.Abs(v) < outlier {
					moments = [3]float64{moments[0] + 1, moments[1] + v*v, moments[2] + v*v*v}
				}
			}
		}
	}
	for scale := range own {
		sizes := s.sizes[scale]
		own[scale].size, own[scale].count = [2]float64{noise.Spread(sizes[0]), noise.Spread(sizes[1])}, len(sizes[0])
	}
	return own, moments
}

// strongPeaks lists the peaks whose misfit a filter would take for noise, with the distance within which it would.
func (t *trace) strongPeaks(list []lorentzian.Shape, scale int) []lorentzian.Shape {
	const ownWidths, filterWidths = 3, 2
	for _, p := range t.peaks {
		// A filter that is much wider than a peak sees less of it.
		filter := samplesAt(scale) * p.step
		if p.misshape > described && misshapen*p.snr*min(1, p.Width/filter) > 2 {
			list = append(list, lorentzian.Shape{Centre: p.Centre, Width: ownWidths*p.Width + filterWidths*filter})
		}
	}
	return list
}

// commonSpreads takes the median over slices, and raises it by its own error.
func commonSpreads(own [][]spread) (common []spread) {
	for scale := 0; ; scale++ {
		var all spread
		var sizes [2][]float64
		slicesWith := 0
		for _, slice := range own {
			if scale >= len(slice) {
				continue
			}
			slicesWith++
			if all.responses += slice[scale].responses; slice[scale].count > 0 {
				all.count += slice[scale].count
				sizes[0], sizes[1] = append(sizes[0], slice[scale].size[0]), append(sizes[1], slice[scale].size[1])
			}
		}
		if all.responses == 0 {
			return common
		}
		for part, list := range sizes {
			// Where the lines leave too little room to measure, the colour goes on as it was.
			switch {
			case 8*all.count >= min(all.responses, len(own)*colourSamples) && 2*len(list) >= slicesWith:
				all.size[part] = spectrum.Median(list, list) * (1 + math.Sqrt(medianVariance/float64(all.count)))
			case scale > 0:
				all.size[part] = common[scale-1].size[part]
			}
		}
		common = append(common, all)
	}
}

// colourOf goes from the finest filter to the widest. What a slice has clearly shown at one, it keeps at the next.
func colourOf(own, common []spread, part int, floor float64) []float64 {
	const clearly = 2.5 // standard deviations
	colour, departure, largest := make([]float64, len(own)), 1.0, floor
	for scale, s := range own {
		usual := max(floor, common[scale].size[part])
		if math.Log(s.size[part]/(usual*departure)) > clearly*math.Sqrt(medianVariance/float64(s.count)) {
			departure = s.size[part] / usual
		}
		colour[scale] = usual * departure
		if scale > 0 && s.responses < roomy {
			colour[scale] = min(colour[scale], colourGrowth*largest)
		}
		largest = max(largest, colour[scale])
	}
	return colour
}

// measureSkew sets the skew of one cell, where a real map clearly has one.
func (f *finder) measureSkew(moments [][3]float64) {
	const most = 2 // that of the square of a complex noise
	var count, squares, cubes, kept float64
	for _, m := range moments {
		count, squares, cubes = count+m[0], squares+m[1], cubes+m[2]
	}
	for _, w := range kernels()[0][reach][reach] {
		kept += w * w * w
	}
	f.skew = 0
	if skew := cubes / count / math.Pow(squares/count, 1.5); !f.m.Complex() && math.Abs(skew) > 2*math.Sqrt(6/count) {
		f.skew = max(-most, min(skew/kept, most))
	}
}
