package hdf5arrays

import (
	"context"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/container/hdf5"
	"fluxtrace/internal/formats/container/netcdf"
	"fluxtrace/internal/formats/pick"
)

// Contents lists every dataset, with what dimension scales and netCDF's conventions say of it.
func (h *File) Contents(ctx context.Context) (*array.Contents, error) {
	file := &array.Contents{Format: "HDF5"}
	var variables []netcdf.Variable
	for _, o := range h.Objects {
		arrays := Of(o)
		if o.Dataset == nil {
			file.Arrays = append(file.Arrays, arrays...)
			continue
		}
		values, about, err := ReadAttributes(o)
		var dimensions []string
		if err == nil {
			dimensions, err = h.dimensions(o, values, about)
		}
		for _, mark := range []string{"_Netcdf4Dimid", "_Netcdf4Coordinates"} {
			if _, ok := values[mark]; ok {
				file.Format = "netCDF-4"
			}
		}
		if strings.HasPrefix(about.Text("NAME"), "This is a netCDF dimension but not a netCDF variable") {
			continue
		}
		for i, a := range arrays {
			if a.Dimensions = dimensions; dimensions != nil {
				a.Dimensions = slices.Concat(dimensions, make([]string, len(a.Shape)-len(dimensions)))
			}
			if err != nil {
				a.Read, a.Text, a.Problem = nil, nil, err
			}
			variables = append(variables, netcdf.Variable{Array: a, About: about.OfField(a, i)})
			file.Arrays = append(file.Arrays, a)
		}
	}
	// A vector that some axis is named after lies along that axis.
	named := map[string]bool{}
	for _, v := range variables {
		for _, name := range v.Dimensions {
			named[name] = name != ""
		}
	}
	for _, v := range variables {
		if named[v.Name] && len(v.Shape) == 1 {
			v.Dimensions = []string{v.Name}
		}
	}
	followLinks(variables, h.groupAttributes)
	file.Numbers = h.numbersInAttributes
	err := netcdf.ApplyConventions(ctx, file, variables)
	file.Arrays = array.WithColumns(append(file.Arrays, h.axesInAttributes(file.Arrays)...))
	return file, err
}

// dimensions names a dataset's axes after the dimension scales that are attached to them.
func (h *File) dimensions(o *hdf5.Object, values map[string]hdf5.Value, about netcdf.Attributes) ([]string, error) {
	rank := len(o.Dataset.Shape)
	if about.Text("CLASS") == "DIMENSION_SCALE" && rank == 1 {
		return []string{array.CleanText(o.Path)}, nil
	}
	lists, err := values["DIMENSION_LIST"].ReferenceLists()
	if err != nil || rank == 0 {
		return nil, err
	} else if len(lists) != rank {
		return h.labelledDimensions(o, values)
	}
	names := make([]string, rank)
	for d, scales := range lists {
		// Several scales on one axis are rivals, like any other vectors of its length.
		if len(scales) == 1 && h.ByAddress[scales[0]] != nil {
			names[d] = array.CleanText(h.ByAddress[scales[0]].Path)
		}
	}
	return names, nil
}

// labelledDimensions names the axes that h5py's `dims[d].label` ties to a vector beside the dataset.
func (h *File) labelledDimensions(o *hdf5.Object, values map[string]hdf5.Value) ([]string, error) {
	labels, err := values["DIMENSION_LABELS"].Strings()
	if len(labels) != len(o.Dataset.Shape) {
		return nil, err
	}
	for d, label := range labels {
		labels[d] = ""
		if scale := h.Dataset(array.GroupOf(o.Path) + label); scale != nil &&
			slices.Equal(scale.Shape, o.Dataset.Shape[d:d+1]) {
			labels[d] = array.CleanText(array.GroupOf(o.Path) + label)
		}
	}
	return labels, nil
}

// groupAttributes returns those of the group with a path such as "entry/data/". What cannot be read says nothing.
func (h *File) groupAttributes(group string) netcdf.Attributes {
	if o := h.ByPath[strings.TrimSuffix(group, "/")]; o != nil {
		_, about, _ := ReadAttributes(o)
		return about
	}
	return nil
}

// numbersInAttributes lists the attributes that hold one number.
func (h *File) numbersInAttributes() []*array.Array {
	var numbers []*array.Array
	for _, o := range h.Objects {
		_, about, _ := ReadAttributes(o) // what cannot be read offers no number
		numbers = append(numbers, about.SingleNumbers(array.CleanText(o.Path))...)
	}
	return numbers
}

// axesInAttributes lists the attributes that fit an axis of a matrix for which no dataset does.
func (h *File) axesInAttributes(arrays []*array.Array) []*array.Array {
	const shortest = 4
	bare := map[int]bool{}
	for _, a := range pick.Filter(arrays,
		func(a *array.Array) bool { return a.Read != nil && len(a.LongDims()) > 1 && a.Dimensions == nil }) {
		for _, n := range a.Shape {
			bare[n] = true
		}
	}
	for _, a := range arrays {
		if len(a.LongDims()) == 1 {
			delete(bare, a.Len())
		}
	}
	if maps.DeleteFunc(bare, func(n int, _ bool) bool { return n < shortest }); len(bare) == 0 {
		return nil
	}
	var axes []*array.Array
	for _, o := range h.Objects {
		values, _ := o.Attributes() // what cannot be read offers no axis
		for _, name := range slices.Sorted(maps.Keys(values)) {
			if !bare[values[name].Len()] || strings.HasPrefix(name, "_") || len(axes) == array.MaxArrays {
				continue
			}
			if numbers := values[name].Numbers(); numbers != nil {
				axes = append(axes, array.FromValues(array.CleanText(array.JoinName(o.Path, name, "")), numbers,
					len(numbers)))
			}
		}
	}
	return axes
}
