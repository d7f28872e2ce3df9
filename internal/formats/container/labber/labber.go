// Package labber reads the logs of Labber, which are HDF5 files.
package labber

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/container/hdf5"
	"fluxtrace/internal/formats/container/hdf5arrays"
	"fluxtrace/internal/formats/pick"
)

var errLabber = errors.New("the Labber log is damaged: its channels do not fit its data")

// A labberLog is one run of a Labber file. Runs that were appended later lie in groups Log_2, Log_3 and so on.
//
// Data/Data[step, channel, entry] holds the innermost sweep along its first axis and all outer ones along its
// last. The channels that were stepped come first. Traces/<channel>[point, part, n] holds what an instrument gave
// as a whole vector, with n counting through the steps of each entry.
type labberLog struct {
	*hdf5arrays.File
	group string
	units map[string]string
	data  *hdf5.Dataset
}

// Is reports whether a file is a Labber log.
func Is(h *hdf5arrays.File) bool {
	return h.Dataset("Data/Data") != nil && h.Dataset("Data/Channel names") != nil
}

// Read lists the channels and traces of each run in a log.
func Read(ctx context.Context, h *hdf5arrays.File) (*array.Contents, error) {
	names, errNames := hdf5arrays.DatasetText(h.Dataset("Channels"), "name")
	units, errUnits := hdf5arrays.DatasetText(h.Dataset("Channels"), "unitPhys")
	if err := errors.Join(errNames, errUnits); err != nil {
		return nil, err
	}
	unitOf := map[string]string{}
	for i := range min(len(names), len(units)) {
		unitOf[names[i]] = units[i]
	}
	file := &array.Contents{Format: "HDF5, Labber log"}
	for _, o := range h.Objects {
		group, isLog := strings.CutSuffix(o.Path, "Data/Data")
		if !isLog || o.Dataset == nil || group != "" && !strings.HasPrefix(group, "Log_") {
			continue
		}
		log := labberLog{File: h, group: group, units: unitOf, data: o.Dataset}
		channels, err := log.channels()
		if err != nil {
			return nil, err
		}
		if err := log.blankUnmeasured(ctx, channels); err != nil {
			return nil, err
		}
		traces, err := log.traces(ctx, channels)
		if err != nil {
			return nil, err
		}
		file.Arrays = slices.Concat(file.Arrays, channels, traces)
	}
	return file, nil
}

// channels lists the stepped and the logged channels, each as an array [step, entry].
func (l labberLog) channels() ([]*array.Array, error) {
	names, errNames := hdf5arrays.DatasetText(l.Dataset(l.group+"Data/Channel names"), "name")
	parts, errParts := hdf5arrays.DatasetText(l.Dataset(l.group+"Data/Channel names"), "info")
	stepped, errSteps := hdf5arrays.DatasetText(l.Dataset(l.group+"Step list"), "channel_name")
	logged, errLogs := hdf5arrays.DatasetText(l.Dataset(l.group+"Log list"), "channel_name")
	if err := errors.Join(errNames, errParts, errSteps, errLogs); err != nil {
		return nil, err
	}
	shape := l.data.Shape
	if len(shape) != 3 || shape[1] != len(names) {
		return nil, errLabber
	}
	parts = append(parts, make([]string, len(names))...)
	var arrays []*array.Array
	for i := 0; i < len(names); i++ {
		a := l.channel(l.data, names[i], i, parts[i] == "Real" && i+1 < len(names) && parts[i+1] == "Imaginary" &&
			names[i+1] == names[i])
		a.Dimensions = []string{l.group + "step", l.group + "entry"}
		switch {
		case slices.Contains(logged, names[i]), a.Complex:
			a.Role = array.Measured
		case slices.Contains(stepped, names[i]):
			a.Role = array.Swept
		}
		arrays, i = append(arrays, a), i+pick.Point(a.Complex)
	}
	return arrays, nil
}

// channel is the array d[:, index, :], with d[:, index+1, :] as its imaginary part if it is complex.
func (l labberLog) channel(d *hdf5.Dataset, name string, index int, complex bool) *array.Array {
	a := &array.Array{Name: l.group + name, Shape: []int{d.Shape[0], d.Shape[2]}, Type: d.Type.String(),
		Unit:    l.units[name],
		Complex: complex, Check: d.Check}
	element, numeric := d.Type.Element()
	if !numeric || element.Complex {
		a.Problem = errLabber
		return a
	}
	if complex {
		a.Type = array.Pair(element.Re).String()
	}
	a.Read = func(ctx context.Context, into array.Target) error {
		middle := array.Only(index, d.Shape[1])
		if complex {
			middle.Places = append(middle.Places, into.Imag)
		}
		into.Axes = []array.Axis{into.Axes[0], middle, into.Axes[1]}
		return d.Read(ctx, element, into)
	}
	return a
}

// blankUnmeasured makes the channels of a log that was stopped give NaN after the last step at which any has a value.
func (l labberLog) blankUnmeasured(ctx context.Context, channels []*array.Array) error {
	group := l.ByPath[l.group+"Data"]
	if group == nil {
		return errLabber
	}
	_, about, err := hdf5arrays.ReadAttributes(group)
	if err != nil || about.Number("Completed", 0) != 0 {
		return err
	}
	steps, entries, done := l.data.Shape[0], l.data.Shape[2], 0
	for _, c := range channels {
		values, _, err := c.Values(ctx)
		if err != nil {
			return err
		}
		for k, v := range values {
			if v != 0 && !math.IsNaN(v) {
				done = max(done, k%entries*steps+k/entries+1)
			}
		}
	}
	// One last step at which all is zero may well have been taken.
	if done >= steps*entries-1 {
		return nil
	}
	for _, c := range channels {
		read := c.Read
		c.Read = func(ctx context.Context, into array.Target) error {
			err := read(ctx, into)
			into.Blank([]int{done % steps, done / steps}, []int{steps, 1}, c.Complex)
			into.Blank([]int{0, done/steps + 1}, c.Shape, c.Complex)
			return err
		}
	}
	return nil
}

// traces lists each vector channel as [point, trace], with its x values and with the stepped values of each trace.
func (l labberLog) traces(ctx context.Context, channels []*array.Array) ([]*array.Array, error) {
	var arrays []*array.Array
	count := 0
	for _, o := range l.Objects {
		name, isTrace := strings.CutPrefix(o.Path, l.group+"Traces/")
		if !isTrace || o.Dataset == nil || len(o.Dataset.Shape) != 3 || o.Dataset.Shape[1] == 0 {
			continue
		}
		_, about, err := hdf5arrays.ReadAttributes(o)
		if err != nil {
			return nil, err
		}
		parts := o.Dataset.Shape[1]
		complex := parts >= 2 && about.Number("complex", 1) != 0
		a := l.channel(o.Dataset, array.CleanText(name), 0, complex)
		a.Role, a.Dimensions = array.Measured, []string{a.Name + array.PointDimension, l.group + "trace"}
		x := l.channel(o.Dataset, "", parts-1, false) // uneven x values are stored as one more part
		if parts == 1+pick.Point(complex) {
			if x, err = l.evenPoints(ctx, o, a.Shape); err != nil {
				x = &array.Array{Type: "unreadable", Problem: err}
			}
		}
		if err := l.blankPadding(ctx, o, a, x); err != nil {
			return nil, a.Blame(err)
		}
		x.Label, x.Unit, x.Role = about.Text("x, name"), about.Text("x, unit"), array.Swept
		x.Name, x.Dimensions = a.Name+" - "+array.JoinName(x.Label, "", "x"), a.Dimensions[:len(x.Shape)]
		arrays, count = append(arrays, a, x), max(count, a.Shape[1])
	}
	for _, c := range channels {
		if c.Role != array.Swept || count == 0 || c.Read == nil {
			continue
		}
		steps, _, err := c.Values(ctx)
		if err != nil {
			return nil, err
		}
		values := make([]float64, min(count, len(steps)))
		for n := range values {
			values[n] = steps[n%c.Shape[0]*c.Shape[1]+n/c.Shape[0]]
		}
		a := array.FromValues(l.group+"Traces/"+strings.TrimPrefix(c.Name, l.group), values, len(values))
		a.Unit, a.Role, a.Dimensions, a.Aliases = c.Unit, array.Swept, []string{l.group + "trace"}, []string{c.Name}
		arrays = append(arrays, a)
	}
	return arrays, nil
}

// blankPadding makes the traces that are shorter than the longest give NaN past their own lengths.
func (l labberLog) blankPadding(ctx context.Context, trace *hdf5.Object, arrays ...*array.Array) error {
	o := l.ByPath[trace.Path+"_N"]
	if o == nil || o.Dataset == nil {
		return nil
	}
	lengths, _, err := hdf5arrays.Of(o)[0].Values(ctx)
	for _, a := range arrays {
		if read := a.Read; read != nil && len(a.Shape) == 2 && len(lengths) == a.Shape[1] {
			a.Read = func(ctx context.Context, into array.Target) error {
				err := read(ctx, into)
				for n, length := range lengths {
					if length >= 0 && length < float64(a.Shape[0]) {
						into.Blank([]int{int(length), n}, []int{a.Shape[0], 1}, a.Complex)
					}
				}
				return err
			}
		}
	}
	return err
}

// evenPoints makes a trace's x values from the start and step that all traces share, or that each has.
func (l labberLog) evenPoints(ctx context.Context, trace *hdf5.Object, shape []int) (*array.Array, error) {
	if err := trace.Dataset.Check(); err != nil {
		return nil, err
	}
	o := l.ByPath[trace.Path+"_t0dt"]
	if o == nil || o.Dataset == nil || array.Count(shape) == 0 {
		return nil, fmt.Errorf("%w: a trace has no x values", errLabber)
	}
	pairs, _, err := hdf5arrays.Of(o)[0].Values(ctx)
	if err != nil {
		return nil, err
	}
	traces := shape[1]
	if len(pairs) == 2 {
		shape, traces = shape[:1], 1
	} else if len(pairs) < 2*traces {
		return nil, errLabber
	}
	return &array.Array{Shape: shape, Type: "float64", Read: func(_ context.Context, into array.Target) error {
		values := make([]float64, shape[0]*traces)
		for k := range values {
			values[k] = pairs[2*(k%traces)] + float64(float64(k/traces)*pairs[2*(k%traces)+1])
		}
		into.PutValues(values)
		return nil
	}}, nil
}
