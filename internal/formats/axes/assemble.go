package axes

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/spectrum"
)

// assemble builds the map, in the file's units.
func (r *reading) assemble(ctx context.Context, c cut, l *Loaded) error {
	if r.second != nil {
		if err := r.second.Verify(); err != nil {
			return err
		}
	}
	separable := len(r.bias.dims) == 1 && len(r.frequency.dims) == 1 && r.bias.dims[0] != r.frequency.dims[0] &&
		!slices.ContainsFunc(c.fixed, func(f fixedCoordinate) bool { return len(f.dims) > 1 || f.mean })
	if separable {
		return r.assembleGrid(ctx, c, l)
	}
	return r.assembleScattered(ctx, c, l)
}

// readSignal reads the signal's elements to the places that axes give them, among n. im is nil for a real signal.
func (r *reading) readSignal(ctx context.Context, axes []array.Axis, n int, c cut, l *Loaded) (re, im []float64,
	err error) {
	into := array.Target{Axes: axes, Imag: n}
	if c.pairDim >= 0 {
		axes[c.pairDim] = array.Axis{Len: 2, Stride: n}
	}
	into.Data = array.Allocate(n * (1 + pick.Point(r.first.Complex || c.pairDim >= 0)))
	if err := r.first.Read(ctx, into); err != nil {
		return nil, nil, r.first.Blame(err)
	}
	if re = into.Data[:n:n]; len(into.Data) > n {
		im = into.Data[n:]
	}
	if r.second != nil {
		im = array.Allocate(n)
		if err := r.second.Read(ctx, array.Target{Data: im, Axes: axes}); err != nil {
			return nil, nil, r.second.Blame(err)
		}
	}
	if r.polar {
		re, im = r.fromPolar(re, im, l)
	}
	// An infinity, such as the decibels of zero, is no measurement either.
	for i, v := range re {
		if !series.Finite(v) || im != nil && !series.Finite(im[i]) {
			if re[i] = math.NaN(); im != nil {
				im[i] = math.NaN()
			}
		}
	}
	return re, im, nil
}

// tidy drops the end of a sweep that was never measured, and refuses what is then no map. In a whole
// one, every value stands as it is.
func (l *Loaded) tidy(r *reading, whole bool) error {
	if !whole {
		l.trimStopped(r)
		if !l.Reading.KeepFill {
			l.blankFill()
		}
	}
	l.undoEnlarging(r.file.Rounding)
	m := l.Map
	for _, v := range m.Signal {
		l.Missing += pick.Point(math.IsNaN(v))
	}
	switch {
	case l.Missing == len(m.Signal):
		return fmt.Errorf("%q holds no measured value: all of it is NaN or was never written", r.name())
	case len(m.Bias) < min(2, r.bias.Distinct) || len(m.Frequency) < 2:
		return fmt.Errorf("this is a single trace, not a map: it has %d x %d values of bias and frequency", len(m.Bias),
			len(m.Frequency))
	}
	return nil
}

var errNothingSelected = errors.New("no measured value is left once `select` is applied and cells without a bias or " +
	"frequency are dropped")

// An averager builds a map from values that may fall on one cell more than once.
type averager struct {
	*spectrum.Map
	counts []uint32
}

func newAverager(bias, frequency []float64, complex bool) (*averager, error) {
	if err := spectrum.CheckSize(len(bias), len(frequency)); err != nil {
		return nil, err
	}
	n := len(bias) * len(frequency)
	a := &averager{&spectrum.Map{Bias: bias, Frequency: frequency, Signal: array.Allocate(n)}, make([]uint32, n)}
	if complex {
		a.Imag = array.Allocate(n)
	}
	return a, nil
}

// add puts element k of a signal on a cell.
func (a *averager) add(cell int, re, im []float64, k int) {
	if math.IsNaN(re[k]) {
		return
	}
	a.counts[cell]++
	if a.Signal[cell] += re[k]; im != nil {
		a.Imag[cell] += im[k]
	}
}

func (a *averager) finish(l *Loaded) {
	repeated := 0
	for cell, count := range a.counts {
		repeated += pick.Point(count > 1)
		divisor := float64(count)
		if count == 0 {
			divisor = math.NaN()
		}
		if a.Signal[cell] /= divisor; a.Imag != nil {
			a.Imag[cell] /= divisor
		}
	}
	text := fmt.Sprintf("%d of %d cells were measured more than once, and hold the mean", repeated, len(a.counts))
	if slices.Contains(slices.Collect(maps.Values(l.Reading.Select)), meanWord) {
		l.Note(text)
	} else if repeated > 0 && (l.banded || l.windows) {
		l.Note(text) // bands and windows overlap on purpose
	} else if repeated > 0 {
		l.Warn(remark.AveragedCells, "%s", text)
	}
	l.Map = a.Map
}
