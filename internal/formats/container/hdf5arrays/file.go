// Package hdf5arrays lists the datasets of an HDF5 file as arrays, tied to the axes that the file declares.
package hdf5arrays

import (
	"context"
	"io"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/container/hdf5"
	"fluxtrace/internal/formats/container/netcdf"
)

// An File is what the layouts on top of HDF5 work from.
type File struct {
	Objects   []*hdf5.Object
	ByPath    map[string]*hdf5.Object
	ByAddress map[uint64]*hdf5.Object
}

// Open lists the objects of a file.
func Open(ctx context.Context, source *io.SectionReader) (*File, error) {
	opened, err := hdf5.Open(source)
	if err != nil {
		return nil, err
	}
	h := &File{ByPath: map[string]*hdf5.Object{}, ByAddress: map[uint64]*hdf5.Object{}}
	if h.Objects, err = opened.Objects(ctx); err != nil {
		return nil, err
	}
	for _, o := range h.Objects {
		h.ByPath[o.Path], h.ByAddress[o.Address] = o, o
	}
	return h, nil
}

// Dataset returns the one at a path, or nil.
func (h *File) Dataset(path string) *hdf5.Dataset {
	if o := h.ByPath[path]; o != nil {
		return o.Dataset
	}
	return nil
}

// Of lists a dataset, or each field of one that holds records.
func Of(o *hdf5.Object) []*array.Array {
	d := o.Dataset
	if o.Problem != nil {
		return []*array.Array{{Name: array.CleanText(o.Path), Type: "unreadable", Problem: o.Problem}}
	} else if d == nil {
		return nil
	}
	var arrays []*array.Array
	var add func(fields []string, kind *hdf5.Type, offset int)
	add = func(fields []string, kind *hdf5.Type, offset int) {
		field := strings.Join(fields, "/")
		a := &array.Array{Name: array.CleanText(array.JoinName(o.Path, field, "")), Shape: d.Shape, Type: kind.String(),
			Growing: d.Growing, Check: d.Check}
		for _, alias := range o.Aliases {
			if a.Aliases = append(a.Aliases, array.JoinName(alias, field, "")); field != "" {
				break // or many links to many fields would multiply
			}
		}
		switch element, numeric := kind.Element(); {
		case numeric:
			a.Complex = element.Complex
			a.Read = func(ctx context.Context, into array.Target) error {
				return d.Read(ctx, element.Within(offset, d.Type.Size), into)
			}
		case len(d.Shape) > 0 && kind.Block() != nil:
			block := kind.Block()
			a.Shape, a.Type, a.Complex = slices.Concat(d.Shape, block.Shape), block.Element.String(),
				block.Element.Complex
			a.Read = func(ctx context.Context, into array.Target) error {
				return d.ReadBlocks(ctx, *block, offset, into)
			}
		case len(d.Shape) == 1 && kind.Ragged():
			readRagged(a, d, fields)
		case kind.Text():
			a.Text = func() ([]string, error) { return DatasetText(d, fields...) }
		case len(kind.Members) > 0:
			for _, m := range kind.Members {
				add(append(fields[:len(fields):len(fields)], m.Name), m.Type, offset+m.Offset)
			}
			return
		}
		arrays = append(arrays, a)
	}
	add(nil, d.Type, 0)
	return arrays
}

// readRagged makes a matrix of a dataset whose elements are lists of numbers, each of its own length.
func readRagged(a *array.Array, d *hdf5.Dataset, fields []string) {
	value, err := d.Value()
	for _, field := range fields {
		value = value.Field(field)
	}
	var rows []*array.Array
	if err == nil {
		rows, err = value.Lists()
	}
	if a.Problem = err; err == nil && len(rows) > 0 {
		matrix := array.Stack(a.Name, rows)
		a.Shape, a.Type, a.Complex, a.Check, a.Read = matrix.Shape, matrix.Type, matrix.Complex, matrix.Check,
			matrix.Read
	}
}

// DatasetText reads a dataset of text, or a text field of its records. It is nil for anything else.
func DatasetText(d *hdf5.Dataset, fields ...string) ([]string, error) {
	if d == nil {
		return nil, nil
	}
	value, err := d.Value()
	if err != nil {
		return nil, err
	}
	for _, field := range fields {
		value = value.Field(field)
	}
	texts, err := value.Strings()
	for i, text := range texts {
		texts[i] = array.CleanText(text)
	}
	return texts, err
}

// ReadAttributes gives an object's attributes as they are stored, and as text and numbers.
func ReadAttributes(o *hdf5.Object) (map[string]hdf5.Value, netcdf.Attributes, error) {
	values, err := o.Attributes()
	if err != nil {
		return nil, nil, err
	}
	about := netcdf.Attributes{}
	for name, value := range values {
		texts, textErr := value.Strings()
		if textErr != nil {
			err = hdf5.ErrDamaged
		}
		about[name] = netcdf.Attribute{Text: array.CleanText(strings.Join(texts, " ")), List: texts,
			Numbers: value.Numbers(), Float: value.Float()}
	}
	return values, about, err
}
