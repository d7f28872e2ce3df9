package hdf5arrays

import (
	"context"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/container/netcdf"
)

// followLinks ties each dataset to the axes that its attributes name: qkit's x_ds_url, y_ds_url and z_ds_url, and
// the `axes` of plottr and NeXus. groupAttributes gives a group's attributes by its path.
func followLinks(variables []netcdf.Variable, groupAttributes func(group string) netcdf.Attributes) {
	byName, groups := map[string]*array.Array{}, map[string]netcdf.Attributes{}
	for _, v := range variables {
		byName[v.Name] = v.Array
	}
	for _, v := range variables {
		if v.Read == nil || len(v.Shape) == 0 ||
			slices.ContainsFunc(v.Dimensions, func(name string) bool { return name != "" }) {
			continue
		}
		group := array.GroupOf(v.Name)
		if _, known := groups[group]; !known {
			groups[group] = groupAttributes(group)
		}
		var axes []*array.Array
		for _, name := range linkedNames(v, groups[group]) {
			if absolute, ok := strings.CutPrefix(name, "/"); ok {
				axes = append(axes, byName[absolute])
			} else {
				axes = append(axes, byName[group+name])
			}
		}
		// What has one axis was only logged along the way, and is no map.
		if len(axes) < 2 || slices.ContainsFunc(axes,
			func(a *array.Array) bool { return a == nil || a == v.Array || a.Read == nil || len(a.Shape) == 0 }) {
			continue
		}
		if !linkScales(v.Array, axes) {
			linkRecords(v.Array, axes)
		}
	}
}

func linkedNames(v netcdf.Variable, ofGroup netcdf.Attributes) []string {
	var names []string
	for _, link := range []string{"x_ds_url", "y_ds_url", "z_ds_url"}[:min(len(v.Shape), 3)] {
		if url := v.About.Text(link); url != "" {
			names = append(names, url)
		}
	}
	if names != nil {
		return names
	}
	names = v.About["axes"].List
	if names == nil && ofGroup.Text("signal") == array.BaseName(v.Name) {
		names = ofGroup["axes"].List
	}
	if len(names) == 1 {
		return strings.FieldsFunc(names[0], func(r rune) bool { return r == ':' || r == ',' })
	}
	return names
}

// linkScales names the signal's axes after a vector for each, if that is what the links are. A vector may be longer
// than its axis, where the sweep was stopped.
func linkScales(signal *array.Array, axes []*array.Array) bool {
	if len(axes) != len(signal.Shape) {
		return false
	}
	names := make([]string, len(axes))
	for d, axis := range axes {
		if len(axis.Shape) != 1 || axis.Len() < signal.Shape[d] {
			return false
		}
		names[d] = axis.Name
	}
	signal.Dimensions = names
	for _, axis := range axes {
		axis.Role, axis.Dimensions = array.Swept, []string{axis.Name}
	}
	return true
}

// linkRecords handles plottr's layout, where the signal and its axes all grow by a row for each record. A file that
// is read between two appends has some of them a record ahead, so all are cut to the shortest.
func linkRecords(signal *array.Array, axes []*array.Array) {
	all := append(slices.Clone(axes), signal)
	records := signal.Shape[0]
	for _, a := range all {
		if !a.Growing && a.Shape[0] != signal.Shape[0] ||
			len(a.Shape) > 1 && !slices.Equal(a.Shape[1:], signal.Shape[1:]) {
			return
		}
		records = min(records, a.Shape[0])
	}
	for _, a := range all {
		keepFirst(a, records)
	}
	for _, axis := range axes {
		axis.Role = array.Swept
		if len(axis.Shape) == 1 && len(signal.Shape) > 1 && signal.Dimension(0) == "" {
			signal.Dimensions = make([]string, len(signal.Shape))
			signal.Dimensions[0], axis.Dimensions = axis.Name, []string{axis.Name}
		}
	}
}

// keepFirst cuts an array to its first rows.
func keepFirst(a *array.Array, rows int) {
	stored, read := a.Shape[0], a.Read
	if stored == rows {
		return
	}
	a.Shape = slices.Concat([]int{rows}, a.Shape[1:])
	a.Read = func(ctx context.Context, into array.Target) error {
		places := make([]int, rows)
		for i := range places {
			places[i] = into.Axes[0].Place(i)
		}
		into.Axes = slices.Concat([]array.Axis{{Len: stored, Places: places}}, into.Axes[1:])
		return read(ctx, into)
	}
}
