package trace

import (
	"context"
	"errors"
	"fmt"
	"math"

	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

// The smallest map that can hold a line.
const (
	minBiases      = 2
	minFrequencies = 5
)

// bandRows is how many rows make one piece of parallel work.
const bandRows = 16

// A cell's state says how it came by its value.
const (
	measured uint8 = iota
	bridged        // missing, but so near to measured cells that a line may pass through it
	blank          // missing
)

// A field is a map made ready for the filter: real, centred, scaled to about 1, and without NaN.
type field struct {
	bias, frequency []float64
	values          []float32
	state           []uint8 // nil where every cell was measured
	rows, columns   []span  // the axes' stretches
	deviation       bool    // the map was complex
	level           []float64
	band            []float64 // white noise at a cell is level[row] * band[column]
	tails           float64   // 0 for Gaussian noise, and about 0.2 for exponential
	lineResponse    float64   // about what the lines will answer the filter with; 0 if no slice shows one
}

func (f *field) row(i int) []float32 { return f.values[i*len(f.frequency):][:len(f.frequency)] }

func (f *field) stateAt(i, j int) uint8 {
	if f.state == nil {
		return measured
	}
	return f.state[i*len(f.frequency)+j]
}

// eachBand calls do for all rows, a few at a time and in parallel.
func eachBand(ctx context.Context, rows int, do func(band span)) error {
	return parallel.For(ctx, (rows+bandRows-1)/bandRows, func(_, piece int) error {
		do(span{piece * bandRows, min(rows, (piece+1)*bandRows)})
		return nil
	})
}

// realSlice returns the real signal at one bias. A whole map's deviation would take 8 more bytes a pixel.
func realSlice(m *spectrum.Map, i int) []float64 {
	if !m.Complex() {
		return m.Slice(i)
	}
	one := spectrum.Map{Bias: m.Bias[i : i+1], Frequency: m.Frequency, Signal: m.Slice(i), Imag: m.ImagSlice(i)}
	return one.Real().Signal
}

// newField prepares a map. With levelled set, each bias loses its own median.
func newField(ctx context.Context, m *spectrum.Map, levelled bool) (*field, error) {
	nb, nf := len(m.Bias), len(m.Frequency)
	if nb < minBiases || nf < minFrequencies {
		return nil, fmt.Errorf("a map of %d x %d cells is too small to trace: it takes %d biases and %d frequencies",
			nb, nf, minBiases, minFrequencies)
	}
	f := &field{bias: m.Bias, frequency: m.Frequency, values: make([]float32, nb*nf), deviation: m.Complex(),
		rows: stretches(m.Bias), columns: stretches(m.Frequency)}
	centre, size := centreAndSize(m)
	holes := make([]int, nb)
	err := eachBand(ctx, nb, func(band span) {
		var scratch []float64
		if levelled {
			scratch = make([]float64, nf)
		}
		for i := band.From; i < band.To; i++ {
			slice, offset := realSlice(m, i), centre
			if levelled {
				offset = spectrum.Median(slice, scratch)
			}
			holes[i] = narrow(f.row(i), slice, offset, 1/size)
		}
	})
	if err != nil {
		return nil, err
	}
	missing := 0
	for _, count := range holes {
		missing += count
	}
	if missing == nb*nf {
		return nil, errors.New("the map holds no measured value")
	}
	// The noise is measured while holes are still NaN.
	white, err := noise.Measure(ctx, f.values, nf)
	if err != nil {
		return nil, err
	}
	f.level, f.band, f.tails = white.Level, white.Band, white.Tails
	if missing == 0 {
		return f, nil
	}
	if err := f.fillHoles(ctx); err != nil || !levelled {
		return f, err
	}
	// On a sloping background a hole moves its row's median, so the filled rows are levelled again.
	return f, eachBand(ctx, nb, func(band span) {
		scratch := make([]float64, nf)
		for i := band.From; i < band.To; i++ {
			for j, v := range f.row(i) {
				scratch[j] = float64(v)
			}
			row, middle := f.row(i), float32(median(scratch))
			for j := range row {
				row[j] -= middle
			}
		}
	})
}

// narrow writes (from - offset) * factor in single precision, and counts the cells that it leaves as NaN.
func narrow(to []float32, from []float64, offset, factor float64) (holes int) {
	// Larger values are an instrument's mark for overflow, and their squares would overflow here too.
	const largest = 1e15
	for j, v := range from[:len(to)] {
		v = (v - offset) * factor
		if !(math.Abs(v) < largest) {
			v = math.NaN()
			holes++
		}
		to[j] = float32(v)
	}
	return holes
}

// centreAndSize estimates the middle of the real signal and how far it strays from there.
func centreAndSize(m *spectrum.Map) (centre, size float64) {
	const wanted = 4096
	var sample []float64
	for _, rows := range []int{16, len(m.Bias)} {
		for _, i := range noise.Spaced(len(m.Bias), rows) {
			slice := realSlice(m, i)
			for j, step := 0, 1+len(slice)*min(rows, 16)/wanted; j < len(slice); j++ {
				if v := slice[j]; !math.IsNaN(v) && !math.IsInf(v, 0) {
					sample, j = append(sample, v), j+step-1
				}
			}
		}
		if len(sample) > 0 {
			break
		}
	}
	centre = spectrum.Median(sample, sample)
	for k, v := range sample {
		sample[k] = math.Abs(v - centre)
	}
	for _, size := range []float64{spectrum.Quantile(sample, 0.995), spectrum.Quantile(sample, 1), math.Abs(centre)} {
		if size > 1e-290 && size < math.Inf(1) {
			return centre, size
		}
	}
	return centre, 1
}

// subset returns the field's rows in the given bands, each band a stretch of its own.
func (f *field) subset(bands []span) *field {
	out := &field{frequency: f.frequency, columns: f.columns, deviation: f.deviation, band: f.band, tails: f.tails,
		lineResponse: f.lineResponse}
	nf := len(f.frequency)
	for _, b := range bands {
		out.rows = append(out.rows, span{len(out.bias), len(out.bias) + b.size()})
		out.bias = append(out.bias, f.bias[b.From:b.To]...)
		out.level = append(out.level, f.level[b.From:b.To]...)
		out.values = append(out.values, f.values[b.From*nf:b.To*nf]...)
		if f.state != nil {
			out.state = append(out.state, f.state[b.From*nf:b.To*nf]...)
		}
	}
	return out
}
