package peaks

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/spectrum"
)

const (
	// quietest is the least noise, as a share of a slice's extent. A map without noise still has tails of lines that no
	// fit takes away in full. finestValue is the least extent, as a share of the values themselves.
	quietest, finestValue = 2e-4, 1e-8
	// wildest bounds a value over the usual extent, to fit single precision.
	wildest = 1e15
	// axisSamples is how many values set the direction of the most noise, to a few degrees.
	axisSamples = 400
)

// sliceNoise describes a slice's noise beyond the weights of its samples. The noise of a complex signal is often much
// larger in one direction, such as that of the phase, and a line that is lost there may be plain in the other.
type sliceNoise struct {
	extent float64    // of the slice's values
	axis   complex128 // the direction of the most noise
	// colour[k] is the spread of filter k's response, along the axis and across it, over what the weights promise.
	colour [][2]float64
}

// A whitening is the symmetric linear map z -> same·z + mirrored·conj(z).
type whitening struct {
	same     float64
	mirrored complex128
}

func (w whitening) of(z complex128) complex128 { return times(z, w.same) + w.mirrored*cmplx.Conj(z) }

func (w whitening) inverse() whitening {
	area := w.same*w.same - dot(w.mirrored, w.mirrored)
	return whitening{w.same / area, times(w.mirrored, -1/area)}
}

// whitening gives the noise that a line of so many samples meets a spread of 1 in every direction.
func (n *sliceNoise) whitening(samples float64) whitening {
	if len(n.colour) == 0 {
		return whitening{same: 1}
	}
	scale := max(0, min(math.Log2(samples), float64(len(n.colour)-1)))
	below := int(scale)
	above := min(below+1, len(n.colour)-1)
	var shrink [2]float64
	for part, low := range n.colour[below] {
		shrink[part] = 1 / (low + (scale-float64(below))*(n.colour[above][part]-low))
	}
	return whitening{(shrink[0] + shrink[1]) / 2, times(n.axis*n.axis, (shrink[0]-shrink[1])/2)}
}

// measureWhite sets each slice's axis, the weights from the white noise along it, and the SNR that it does not reach.
func (f *finder) measureWhite(ctx context.Context) error {
	if err := f.findAxes(ctx); err != nil {
		return err
	}
	extents := make([]float64, len(f.slices))
	for i, s := range f.slices {
		extents[i] = cmp.Or(s.extent, math.NaN())
	}
	unit := spectrum.Median(extents, extents)
	if math.IsNaN(unit) {
		unit = 1
	}
	columns := len(f.m.Frequency)
	values := slices.Repeat([]float32{float32(math.NaN())}, len(f.slices)*columns)
	err := f.eachSlice(ctx, func(s *scan) {
		row, along := values[s.slice.index*columns:], times(s.slice.axis, 1/unit)
		for _, t := range s.slice.traces {
			for k, j := range t.column {
				row[j] = float32(max(-wildest, min(dot(t.value[k]-s.slice.traces[0].value[0], along), wildest)))
			}
			if next := t.column[len(t.column)-1] + 1; next < columns {
				row[next] = float32(math.Inf(1))
			}
		}
	})
	if err != nil {
		return err
	}
	white, err := noise.Measure(ctx, values, columns)
	if err != nil {
		return err
	}
	unit *= f.overfit()
	// Position and width are both free, which makes about two independent tries a cell, each of either sign.
	f.sure = -distuv.UnitNormal.Quantile(falseAlarm / (4 * float64(f.cells)))
	// A level that came out low would make peaks of noise. This is Student's correction for that.
	f.sure *= math.Exp(min(f.sure*f.sure/2*white.Doubt*white.Doubt, 1.5*white.Doubt))
	return f.eachSlice(ctx, func(s *scan) {
		for _, t := range s.slice.traces {
			for k, j := range t.column {
				t.weight[k] = 1 / max(unit*white.Level[s.slice.index]*white.Band[j], quietest*s.slice.extent)
			}
		}
	})
}

// overfit is how many times larger the noise is than what the peaks' fits have left of it.
func (f *finder) overfit() float64 {
	const unknowns = 2 // a peak's centre and width, beside its height
	bends, fitted := 0, 0
	for _, s := range f.slices {
		for _, t := range s.traces {
			bends, fitted = bends+f.parts()*(len(t.value)-2), fitted+(unknowns+f.parts())*len(t.peaks)
		}
	}
	return math.Sqrt(float64(bends) / float64(max(bends-fitted, bends/4)))
}

// measureWhiteBeneath measures the white noise again if some slices have only windows, so short that their lines have
// raised it. Each round takes out what is likely a line by the last one's measure.
func (f *finder) measureWhiteBeneath(ctx context.Context) error {
	const likely, rounds = 3, 3
	if !slices.ContainsFunc(f.slices, slice.isWindowed) {
		return nil
	}
	for range rounds {
		err := f.eachSlice(ctx, func(s *scan) {
			if s.slice.isWindowed() {
				s.runAll(likely, 1)
			}
		})
		if err := cmp.Or(err, f.measureWhite(ctx)); err != nil {
			return err
		}
		f.putAllBack(every)
	}
	return nil
}

// isWindowed reports whether the slice's traces are, on average, only a few lines wide.
func (s slice) isWindowed() bool {
	const short = 48
	cells := 0
	for _, t := range s.traces {
		cells += len(t.value)
	}
	return cells < short*len(s.traces)
}

// findAxes averages the doubled angles of second differences, over as many neighbouring slices as it takes. It uses two
// distances, since drift has a direction even where white noise has none.
func (f *finder) findAxes(ctx context.Context) error {
	const smallest = 1e-300 // whose inverse is finite
	sums := make([]complex128, len(f.slices))
	err := f.eachSlice(ctx, func(s *scan) {
		for _, t := range s.slice.traces {
			for _, lag := range []int{1, max(2, len(t.value)/16)} {
				for j := lag; f.m.Complex() && j < len(t.value)-lag; j += 1 + len(t.value)/axisSamples {
					z := times(t.value[j], 2) - t.value[j-lag] - t.value[j+lag]
					if size := dot(z, z); size > smallest {
						sums[s.slice.index] += times(z*z, 1/size)
					}
				}
			}
		}
	})
	around := axisSamples * len(f.slices) / (2 * f.cells)
	for i := range f.slices {
		s := &f.slices[i]
		var sum complex128
		for k := max(0, i-around); k <= min(len(sums)-1, i+around); k++ {
			turn := f.slices[k].facing * cmplx.Conj(s.facing)
			sum += sums[k] * turn * turn
		}
		s.axis = cmplx.Rect(1, cmplx.Phase(sum)/2)
	}
	return err
}

// gaussian turns the size of a real response into that of a Gaussian which is as hard to reach, for a line that is so
// many samples wide. The magnitude of a weak signal has a long upper tail, and its logarithm a lower one.
func (f *finder) gaussian(z, samples float64) float64 {
	// This is the Wilson-Hilferty transformation, on the side of the long tail. Far beyond any threshold it has
	// done its work, and goes on as a straight line.
	const done = 20
	size := math.Abs(z)
	if f.skew*z <= 0 {
		return size
	}
	skew, bent := math.Abs(f.skew)/math.Sqrt(max(1, 1.1*samples)), min(size, done)
	return size / bent * 6 / skew * (math.Cbrt(1+skew*bent/2) - 1)
}

// snr is the number of standard deviations of a Gaussian that is as hard to reach as a whitened response.
func (f *finder) snr(z complex128, samples float64) float64 {
	if !f.m.Complex() {
		return f.gaussian(real(z), samples)
	}
	// Two quadratures give noise a second try.
	power := dot(z, z)
	return math.Sqrt(max(0, power-math.Log1p(math.Pi/2*power)))
}

// parts is how many real numbers a cell holds.
func (f *finder) parts() int {
	if f.m.Complex() {
		return 2
	}
	return 1
}
