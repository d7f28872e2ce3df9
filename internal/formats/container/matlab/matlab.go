// Package matlab reads the variables of MATLAB 5 and 7.3 files.
package matlab

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/container/hdf5"
	"fluxtrace/internal/formats/container/hdf5arrays"
	"fluxtrace/internal/formats/container/matlab/mat5"
)

// OpenLevel5 lists the variables of a file that was saved with -v6 or -v7.
func OpenLevel5(ctx context.Context, source *io.SectionReader) (*array.Contents, error) {
	arrays, err := mat5.Arrays(ctx, source)
	return matlabFile("MATLAB 5", arrays), err
}

func matlabFile(format string, arrays []*array.Array) *array.Contents {
	arrays = stackElements(arrays)
	for _, a := range arrays {
		if a.Name = array.CleanText(a.Name); strings.Contains(a.Name, "/") {
			a.Aliases = append(a.Aliases, strings.ReplaceAll(a.Name, "/", "."))
		}
	}
	return &array.Contents{Format: format, Arrays: array.WithColumns(arrays), ColumnMajor: true}
}

// IsLevel4 recognises the header that level 4 puts before each matrix, since that format has no signature.
func IsLevel4(head []byte) bool {
	const size = 20
	return len(head) > size && slices.ContainsFunc([]binary.ByteOrder{binary.LittleEndian, binary.BigEndian},
		func(order binary.ByteOrder) bool {
			kind, complex, nameSize := order.Uint32(head), order.Uint32(head[12:]), int(order.Uint32(head[16:]))
			return kind%1000 <= 52 && kind < 2000 && complex <= 1 && nameSize > 1 && size+nameSize <= len(head) &&
				head[size+nameSize-1] == 0
		})
}

// A matlabWalk lists the variables of a MATLAB 7.3 file. That is HDF5 with each array's axes in reverse and a struct
// as a group. A cell, or a field of a struct array, is a dataset of references into the group "#refs#".
type matlabWalk struct {
	*hdf5arrays.File
	children map[string][]*hdf5.Object
	seen     map[*hdf5.Object]bool
	arrays   []*array.Array
}

// FromHDF5 lists the variables of a MATLAB 7.3 file.
func FromHDF5(h *hdf5arrays.File) (*array.Contents, error) {
	w := matlabWalk{File: h, children: map[string][]*hdf5.Object{}, seen: map[*hdf5.Object]bool{}}
	for _, o := range h.Objects[1:] {
		w.children[path.Dir(o.Path)] = append(w.children[path.Dir(o.Path)], o)
	}
	for _, o := range w.children["."] {
		if !strings.HasPrefix(o.Path, "#") {
			if err := w.visit(o, o.Path); err != nil {
				return nil, err
			}
		}
	}
	return matlabFile("MATLAB 7.3", w.arrays), nil
}

func (w *matlabWalk) visit(o *hdf5.Object, name string) error {
	if o == nil || w.seen[o] {
		return nil
	} else if w.seen[o] = true; len(name) > 4096 {
		return errors.New("the file's cells and structs are nested too deep")
	}
	values, about, err := hdf5arrays.ReadAttributes(o)
	if err != nil {
		return err
	}
	class := about.Text("MATLAB_class")
	_, sparse := values["MATLAB_sparse"]
	_, object := values["MATLAB_object_decode"]
	switch {
	case sparse:
		w.arrays = append(w.arrays, &array.Array{Name: name, Type: "sparse"})
	case about.Number("MATLAB_empty", 0) != 0:
	case o.Dataset == nil && o.Problem == nil:
		for _, child := range w.children[o.Path] {
			if err := w.visit(child, name+"/"+array.BaseName(child.Path)); err != nil {
				return err
			}
		}
	case o.Dataset != nil && o.Dataset.Type.Reference():
		return w.visitElements(o.Dataset, name, class == "cell")
	default:
		w.addArray(o, name, class, object)
	}
	return nil
}

func (w *matlabWalk) visitElements(d *hdf5.Dataset, name string, cell bool) error {
	value, err := d.Value()
	if err != nil {
		return err
	}
	for i, address := range value.References() {
		element := fmt.Sprintf("%s{%d}", name, i+1)
		if !cell {
			element = fmt.Sprintf("%s(%d)/%s", path.Dir(name), i+1, array.BaseName(name))
		}
		if err := w.visit(w.ByAddress[address], element); err != nil {
			return err
		}
	}
	return nil
}

var matlabNumeric = regexp.MustCompile(`^(|double|single|logical|u?int\d+)$`)

func (w *matlabWalk) addArray(o *hdf5.Object, name, class string, object bool) {
	for _, a := range hdf5arrays.Of(o) {
		a.Name, a.Aliases, a.Shape = name+strings.TrimPrefix(a.Name, array.CleanText(o.Path)), nil,
			slices.Clone(a.Shape)
		slices.Reverse(a.Shape)
		switch read := a.Read; {
		case class == "char":
			if read != nil {
				a.Letters = lettersOf(*a, o.Dataset.Shape)
			}
			a.Read, a.Type = nil, "text"
		case !matlabNumeric.MatchString(class):
			if a.Read, a.Type = nil, cmp.Or(class, a.Type); object {
				a.Shape, a.Type = nil, "object"
			}
		case read != nil:
			a.Read = func(ctx context.Context, into array.Target) error { return read(ctx, into.Reversed()) }
		}
		w.arrays = append(w.arrays, a)
	}
}

// lettersOf reads a dataset of characters in the shape that it is stored in, which is MATLAB's reversed.
func lettersOf(stored array.Array, shape []int) func(context.Context) ([]float64, error) {
	stored.Shape = shape
	return func(ctx context.Context) ([]float64, error) {
		codes, _, err := stored.Values(ctx)
		return codes, err
	}
}

// Words lists the character matrices and the cells of strings among some arrays as vectors of words.
func Words(ctx context.Context, arrays []*array.Array) []*array.Array {
	const mostLetters = 1 << 25
	var names []string
	members := map[string][]*array.Array{}
	for _, a := range arrays {
		if a.Letters == nil || len(a.Shape) != 2 || a.Len() == 0 || a.Len() > mostLetters {
			continue
		}
		name := a.Name
		if parts := lastIndex.FindStringSubmatch(name); parts != nil {
			name = parts[1] + parts[3]
		}
		if members[name] = append(members[name], a); len(members[name]) == 1 {
			names = append(names, name)
		}
	}
	var vectors []*array.Array
	for _, name := range names {
		rows := 0
		for _, a := range members[name] {
			rows += a.Shape[0]
		}
		vectors = append(vectors, &array.Array{Name: name, Shape: []int{rows}, Type: "text",
			Text: func() ([]string, error) { return readWords(ctx, members[name]) }})
	}
	return vectors
}

func readWords(ctx context.Context, matrices []*array.Array) ([]string, error) {
	var words []string
	for _, a := range matrices {
		codes, err := a.Letters(ctx)
		if err != nil {
			return nil, err
		}
		for row := range a.Shape[0] {
			var word []rune
			for k := row; k < len(codes); k += a.Shape[0] {
				word = append(word, rune(codes[k]))
			}
			words = append(words, strings.TrimSpace(string(word)))
		}
	}
	return words, nil
}
