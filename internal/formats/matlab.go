package formats

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
)

// asMATLAB lists the variables of a MATLAB 7.3 file. It stores each array with its axes in reverse, and a struct
// as a group. Cells and objects only refer to groups whose names start with "#".
func (h *hdf5File) asMATLAB() (*File, error) {
	file := &File{Format: "MATLAB 7.3"}
	var sparse []string
	for _, o := range h.objects {
		if strings.HasPrefix(o.Path, "#") || slices.ContainsFunc(sparse, func(group string) bool { return strings.HasPrefix(o.Path, group) }) {
			continue
		}
		values, about, err := readAttributes(o)
		if err != nil {
			return nil, err
		}
		if _, ok := values["MATLAB_sparse"]; ok {
			sparse = append(sparse, o.Path+"/")
			file.Arrays = append(file.Arrays, &array.Array{Name: cleanText(o.Path), Type: "sparse"})
			continue
		}
		class := about.text("MATLAB_class")
		numeric := slices.Contains([]string{"", "double", "single", "logical"}, class) || strings.HasPrefix(strings.TrimPrefix(class, "u"), "int")
		for _, a := range hdf5Arrays(o) {
			a.Shape = slices.Clone(a.Shape)
			slices.Reverse(a.Shape)
			switch read := a.Read; {
			case about.number("MATLAB_empty", 0) != 0:
				a.Shape, a.Read, a.Type = []int{0, 0}, nil, cmp.Or(class, a.Type)
			case !numeric:
				a.Read, a.Type = nil, class
			case read != nil:
				a.Read = func(ctx context.Context, into array.Target) error { return read(ctx, into.Reversed()) }
			}
			file.Arrays = append(file.Arrays, a)
		}
	}
	return file, nil
}
