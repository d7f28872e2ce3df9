// Package netcdf reads classic netCDF, and the conventions of attributes that netCDF-4 shares with it.
package netcdf

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
)

var errNetCDF = errors.New("the netCDF file is damaged: its header cannot be understood")

const netCDFChar = 2

var netCDFTypes = map[int64]array.Number{
	1: {Class: array.Int, Size: 1}, netCDFChar: {Class: array.Uint, Size: 1}, 3: {Class: array.Int, Size: 2},
	4: {Class: array.Int, Size: 4}, 5: {Class: array.Float, Size: 4}, 6: {Class: array.Float, Size: 8},
	7: {Class: array.Uint, Size: 1}, 8: {Class: array.Uint, Size: 2}, 9: {Class: array.Uint, Size: 4},
	10: {Class: array.Int, Size: 8}, 11: {Class: array.Uint, Size: 8},
}

// A classicFile is netCDF from before HDF5 (CDF-1, CDF-2 or CDF-5), which xarray still writes through SciPy. A
// header of big-endian fields is followed by the variables. Those along the one dimension without a limit come
// last, interleaved in records.
type classicFile struct {
	source *io.SectionReader
	header *bufio.Reader
	// The widths of a count and of a place in the file, which depend on the version.
	countSize, offsetSize int64
	recordSize            int64
	err                   error
}

type classicVariable struct {
	Variable
	number array.Number
	text   bool
	begin  int64
}

// OpenClassic lists the variables of a netCDF file from before HDF5.
func OpenClassic(ctx context.Context, source *io.SectionReader) (*array.Contents, error) {
	f := &classicFile{source: source, header: bufio.NewReader(io.NewSectionReader(source, 0, source.Size()))}
	version := f.uint(4) & 0xff
	f.countSize, f.offsetSize = 4+4*int64(pick.Point(version == 5)), 4+4*int64(pick.Point(version > 1))
	records := f.uint(f.countSize)
	var names []string
	var lengths []int
	f.list(func() { names, lengths = append(names, f.name()), append(lengths, int(f.uint(f.countSize))) })
	global := f.attributes()
	var stored, growing []*classicVariable
	f.list(func() { stored = append(stored, f.variable(names, lengths)) })
	if f.err != nil {
		return nil, f.err
	}
	for _, v := range stored {
		if v.Growing {
			growing, f.recordSize = append(growing, v), min(f.recordSize+(v.pieceSize()+3)&^3, 1<<50)
		}
	}
	if len(growing) == 1 {
		f.recordSize = growing[0].pieceSize() // a lone variable's records are not padded
	}
	// A writer that streams leaves the count of records open.
	if streaming := records == math.MaxUint32 || records == 1<<48; streaming && f.recordSize > 0 {
		records = max(0, source.Size()-growing[0].begin) / f.recordSize
	}
	file := &array.Contents{Format: "netCDF classic",
		Numbers: func() []*array.Array { return global.SingleNumbers("") }}
	var variables []Variable
	for _, v := range stored {
		if v.Growing {
			v.Shape[0] = int(records)
		}
		if err := f.connect(v); err != nil {
			return nil, err
		}
		file.Arrays, variables = append(file.Arrays, v.Array), append(variables, v.Variable)
	}
	return file, ApplyConventions(ctx, file, variables)
}

// bytes reads n bytes and their padding to a multiple of four.
func (f *classicFile) bytes(n int64) []byte {
	if f.err == nil && n > f.source.Size() {
		f.err = errNetCDF
	}
	if f.err != nil {
		return nil
	}
	raw := make([]byte, (n+3)&^3)
	f.err = array.ReadFull(f.header, raw)
	return raw[:n]
}

// uint reads a number, held down so far that sums and small multiples of it cannot overflow.
func (f *classicFile) uint(size int64) int64 {
	var value uint64
	for _, b := range f.bytes(size) {
		value = value<<8 | uint64(b)
	}
	return int64(min(value, 1<<48))
}

func (f *classicFile) name() string { return array.CleanText(string(f.bytes(f.uint(f.countSize)))) }

func (f *classicFile) list(item func()) {
	f.uint(4) // what the list holds, which its place already tells
	count := f.uint(f.countSize)
	if count > array.MaxArrays && f.err == nil {
		f.err = errNetCDF
	}
	for ; count > 0 && f.err == nil; count-- {
		item()
	}
}

func (f *classicFile) number() (number array.Number, text bool) {
	kind := f.uint(4)
	number, known := netCDFTypes[kind]
	if !known && f.err == nil {
		f.err = errNetCDF
	}
	number.BigEndian = true
	return number, kind == netCDFChar
}

func (f *classicFile) attributes() Attributes {
	about := Attributes{}
	f.list(func() {
		name := f.name()
		number, text := f.number()
		if raw := f.bytes(f.uint(f.countSize) * int64(number.Size)); text {
			about[name] = Attribute{Text: array.CleanText(strings.TrimRight(string(raw), "\x00"))}
		} else if f.err == nil {
			about[name] = Attribute{Numbers: make([]float64, len(raw)/number.Size), Float: number.Class == array.Float}
			number.Decode(about[name].Numbers, raw, number.Size)
		}
	})
	return about
}

func (f *classicFile) variable(names []string, lengths []int) *classicVariable {
	a := &array.Array{Name: f.name()}
	for rank := f.uint(f.countSize); rank > 0 && f.err == nil; rank-- {
		if d := f.uint(f.countSize); d < int64(len(names)) && rank <= array.MaxRank {
			a.Dimensions, a.Shape = append(a.Dimensions, names[d]), append(a.Shape, lengths[d])
		} else if f.err == nil {
			f.err = errNetCDF
		}
	}
	a.Growing = len(a.Shape) > 0 && a.Shape[0] == 0
	v := &classicVariable{Variable: Variable{a, f.attributes()}}
	v.number, v.text = f.number()
	f.uint(f.countSize) // its size, which large variables overflow
	v.begin = f.uint(f.offsetSize)
	return v
}

// pieceSize is the bytes that lie side by side: those of one record, or all.
func (v *classicVariable) pieceSize() int64 {
	return int64(array.Count(append([]int{v.number.Size}, v.Shape[pick.Point(v.Growing):]...)))
}

// connect lets a variable read its values.
func (f *classicFile) connect(v *classicVariable) error {
	pieces, size := int64(1), v.pieceSize()
	if v.Growing {
		pieces = int64(v.Shape[0])
	}
	if end := float64(v.begin) + float64(pieces-1)*float64(f.recordSize) + float64(size); v.Len() > 0 &&
		end > float64(f.source.Size()) {
		return fmt.Errorf("%w: it has %d of at least %.0f bytes", array.ErrCutOff, f.source.Size(), end)
	}
	open := func() io.Reader {
		return &stridedReader{source: f.source, at: v.begin, size: size, stride: max(size, f.recordSize)}
	}
	if !v.text {
		v.Type = array.Real(v.number).String()
		v.Read = func(ctx context.Context, into array.Target) error {
			return into.Stream(ctx, open(), array.Real(v.number))
		}
		return nil
	}
	// A list of words is a matrix of letters.
	if v.Type = "text"; len(v.Shape) == 2 && v.Len() > 0 {
		total, width := v.Len(), v.Shape[1]
		v.Shape, v.Dimensions = v.Shape[:1], v.Dimensions[:1]
		v.Text = func() (words []string, err error) {
			raw := make([]byte, total)
			err = array.ReadFull(open(), raw)
			for word := range slices.Chunk(raw, width) {
				words = append(words, array.CleanText(strings.TrimRight(string(word), "\x00")))
			}
			return words, err
		}
	}
	return nil
}

// A stridedReader reads pieces of one size that start stride bytes apart.
type stridedReader struct {
	source                 io.ReaderAt
	at, size, stride, done int64
}

func (r *stridedReader) Read(into []byte) (int, error) {
	if r.done == r.size {
		r.at, r.done = r.at+r.stride, 0
	}
	n, err := r.source.ReadAt(into[:min(int64(len(into)), r.size-r.done)], r.at+r.done)
	r.done += int64(n)
	return n, err
}
