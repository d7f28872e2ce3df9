package axes

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
)

// An outsideAxis is an axis that the signal's own file does not hold.
type outsideAxis struct {
	*array.Array
	ends  *[2]float64 // of a range, whose array has no values until the signal gives their number
	named bool        // the request picks it from its file by name
}

// addOutsideAxes reads the axes that the request takes from other files, or gives as ranges.
func (f *File) addOutsideAxes(ctx context.Context, request Request, open Opener) (err error) {
	if f.bias, err = newOutsideAxis(ctx, open, "bias", request.BiasFile, request.Bias, request.BiasRange); err != nil {
		return err
	}
	if f.frequency, err = newOutsideAxis(ctx, open, "frequency", request.FrequencyFile, request.Frequency,
		request.FrequencyRange); err != nil {
		return err
	}
	if request.FrequencyRange != nil {
		f.frequency.Unit = "GHz"
	}
	for _, axis := range []*outsideAxis{f.bias, f.frequency} {
		if axis != nil && axis.ends == nil {
			f.Arrays = append(f.Arrays, axis.Array)
		}
	}
	return nil
}

func newOutsideAxis(ctx context.Context, open Opener, setting, path, name string, ends *[2]float64) (*outsideAxis,
	error) {
	switch {
	case ends != nil:
		return &outsideAxis{Array: &array.Array{Name: setting, Role: array.Swept}, ends: ends}, nil
	case path == "":
		return nil, nil
	}
	a, err := readAxisFile(ctx, open, setting, path, name)
	if err != nil {
		return nil, &remark.SettingError{Setting: setting + "_file", Err: err}
	}
	return &outsideAxis{Array: a, named: name != ""}, nil
}

// readAxisFile reads the array of a name, or else the only one in the file that can be the axis.
func readAxisFile(ctx context.Context, open Opener, setting, path, name string) (*array.Array, error) {
	file, err := open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	source, err := pickAxis(ctx, file, setting, name)
	var values []float64
	if err == nil {
		values, _, err = source.Values(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	a := array.FromValues(source.Name, values, source.Shape...)
	a.Label, a.Unit, a.Role = source.Label, array.UnitOf(source), array.Swept
	if array.QuantityOf(a) == array.UnknownQuantity && name == "" {
		a.Name = setting
	}
	return a, nil
}

func pickAxis(ctx context.Context, f *array.Contents, setting, name string) (*array.Array, error) {
	found := f.Arrays
	if name != "" {
		var err error
		if found, err = array.LookUp(f.Arrays, name); err != nil {
			return nil, err
		}
	}
	if len(found) == 1 {
		return found[0], nil
	}
	wanted := []array.Quantity{array.BiasQuantity}
	if setting == "frequency" {
		wanted = []array.Quantity{array.FrequencyQuantity, array.DetuningQuantity}
	}
	found = pick.Filter(found, func(a *array.Array) bool { return a.Read != nil && a.Len() > 1 && !a.Complex })
	found = pick.Best(found, func(a *array.Array) int {
		return pick.Point(slices.Contains(wanted, array.QuantityOf(a)))
	})
	found = pick.Best(found, func(a *array.Array) int { return pick.Point(len(a.LongDims()) == 1) })
	if len(found) == 2 { // as pandas writes a vector, beside its index
		found = pick.Best(found, func(a *array.Array) int {
			values, _, _ := a.Values(ctx)
			return pick.Point(!series.CountsPlaces(values))
		})
	}
	switch len(found) {
	case 0:
		return nil, errors.New("the file holds no vector of real numbers")
	case 1:
		return found[0], nil
	}
	return nil, fmt.Errorf("name the axis with `%s`; the file holds %s", setting, array.Describe(found))
}

// unnamed returns the array of an axis that the request needs no name for, or nil.
func (o *outsideAxis) unnamed() *array.Array {
	if o == nil || o.named {
		return nil
	}
	return o.Array
}

// rangeAlong lays a range along one axis of a signal, if it can lie there.
func (o *outsideAxis) rangeAlong(signal *array.Array, d int) []*coordinate {
	n, rank := signal.Shape[d], len(signal.LongDims())
	// Beside two other axes, one of two elements holds the real and imaginary parts.
	if o == nil || o.ends == nil || rank < 2 || n < 2 || n == 2 && rank > 2 || n > maxRangeSteps ||
		signal.Verify() != nil {
		return nil
	}
	values := make([]float64, n)
	for i := range values {
		share := float64(i) / float64(n-1)
		values[i] = float64(o.ends[0]*(1-share)) + float64(o.ends[1]*share) // exact at both ends
	}
	return []*coordinate{{array: o.Array, dims: []int{d}, Series: series.New(values),
		quantity: array.QuantityOf(o.Array)}}
}

// maxRangeSteps is far more than any instrument takes along one axis.
const maxRangeSteps = 1 << 24
