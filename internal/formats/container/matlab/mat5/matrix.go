package mat5

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"fluxtrace/internal/formats/array"
)

// The classes of array that are treated in their own way. Those from classDouble to classUint64 are numeric.
const (
	classCell   = 1
	classStruct = 2
	classObject = 3
	classChar   = 4
	classDouble = 6
	classUint64 = 15
	classOpaque = 17
)

var classNames = [...]string{"unknown", "cell", "struct", "object", "text", "sparse", "float64", "float32", "int8",
	"uint8",
	"int16", "uint16", "int32", "uint32", "int64", "uint64", "function", "object"}

const (
	maxDepth = 32
	maxName  = 4096
	// Arrays within a compressed variable are kept as they pass, up to keepEach bytes and keepAll in all. Reading
	// each one afresh would inflate all that lies before it.
	keepEach, keepAll = 1 << 20, 1 << 27
)

var errCrowded = fmt.Errorf("it is past the limits of %d arrays in a file and %d levels of nesting", array.MaxArrays,
	maxDepth)

// A lister collects the arrays of a file.
type lister struct {
	ctx    context.Context
	arrays []*array.Array
	seen   int // elements of the present variable
	kept   int64
}

// A heading is what starts every array.
type heading struct {
	class   int
	complex bool
	shape   []int
	name    string
	end     int64
}

func (s *stream) heading(limit int64) heading {
	t := s.tag(limit)
	h := heading{end: s.at + t.size, shape: []int{0, 0}}
	if t.kind != typeMatrix {
		s.fail(damaged("an array is not where it should be"))
	}
	if t.size == 0 {
		return h // an empty cell or field
	}
	flags := s.small(h.end)
	if len(flags) < 4 {
		s.fail(damaged("an array has no flags"))
		return h
	}
	h.class, h.complex, h.shape = int(s.order.Uint32(flags)&0xff), s.order.Uint32(flags)&0x800 != 0, nil
	if h.class != classOpaque {
		for sizes := s.small(h.end); len(sizes) >= 4; sizes = sizes[4:] {
			h.shape = append(h.shape, int(s.order.Uint32(sizes)))
		}
	}
	if h.name = untilZero(s.small(h.end)); h.class >= len(classNames) {
		h.class = 0
	}
	if len(h.shape) > array.MaxRank {
		s.fail(damaged("an array has %d axes", len(h.shape)))
	}
	return h
}

func untilZero(raw []byte) string {
	text, _, _ := bytes.Cut(raw, []byte{0})
	return string(text)
}

// variable lists one of the file's variables. It reads no further than the heading of a plain array.
func (l *lister) variable(v source) error {
	s := v.open(0)
	h := s.heading(v.most())
	if h.name == "" {
		return s.err // the innards of the file's objects
	}
	before := len(l.arrays)
	l.seen = 0
	switch l.list(s, h, h.name, 0); {
	case s.err == errCrowded && before < array.MaxArrays:
		l.arrays = append(l.arrays[:before],
			&array.Array{Name: h.name, Shape: h.shape, Type: classNames[h.class], Problem: errCrowded})
		return nil
	case h.class >= classCell && h.class <= classObject:
		return s.finish()
	}
	return s.err
}

func (l *lister) list(s *stream, h heading, name string, depth int) {
	if l.seen++; l.seen > 20*array.MaxArrays || len(l.arrays) >= array.MaxArrays || depth > maxDepth ||
		len(name) > maxName {
		s.fail(errCrowded)
	}
	if s.fail(l.ctx.Err()); s.err != nil {
		return
	}
	member := func(name string) {
		inner := s.heading(h.end)
		l.list(s, inner, name, depth+1)
		s.skipTo(min((inner.end+7)&^7, h.end))
	}
	count := array.Count(h.shape)
	switch {
	case count == 0 && depth > 0:
	case h.class == classCell:
		for i := 0; i < count && s.err == nil; i++ {
			member(fmt.Sprintf("%s{%d}", name, i+1))
		}
	case h.class == classStruct, h.class == classObject:
		fields := s.fieldNames(h)
		for i := 0; i < count && len(fields) > 0 && s.err == nil; i++ {
			for _, field := range fields {
				if count == 1 {
					member(name + "/" + field)
				} else {
					member(fmt.Sprintf("%s(%d)/%s", name, i+1, field))
				}
			}
		}
	case h.class >= classDouble && h.class <= classUint64:
		l.numeric(s, h, name, depth > 0)
	case h.class == classChar && count > 0 && h.end-s.at <= keepEach && l.kept+h.end-s.at <= keepAll:
		l.letters(s, h, name)
	default:
		l.arrays = append(l.arrays, &array.Array{Name: name, Shape: h.shape, Type: classNames[h.class]})
	}
}

// letters keeps a short text. One in UTF-8 that is not all ASCII is only listed.
func (l *lister) letters(s *stream, h heading, name string) {
	a := &array.Array{Name: name, Shape: h.shape, Type: classNames[h.class]}
	l.arrays = append(l.arrays, a)
	if h.end <= s.at {
		return
	}
	raw, count := s.small(h.end), a.Len()
	l.kept += int64(len(raw))
	if len(raw) != count && len(raw) != 2*count {
		return
	}
	code := array.Number{Class: array.Uint, Size: len(raw) / count, BigEndian: s.order == binary.BigEndian}
	a.Letters = func(context.Context) ([]float64, error) {
		codes := make([]float64, count)
		code.Decode(codes, raw, code.Size)
		return codes, nil
	}
}

func (s *stream) fieldNames(h heading) []string {
	if h.class == classObject {
		s.small(h.end) // the class' name
	}
	width, packed := s.small(h.end), s.small(h.end)
	if len(width) != 4 || s.order.Uint32(width) == 0 && len(packed) > 0 {
		s.fail(damaged("a struct's fields have no names"))
		return nil
	}
	var names []string
	for name := range slices.Chunk(packed, max(1, int(s.order.Uint32(width)))) {
		names = append(names, untilZero(name))
	}
	return names
}

func (l *lister) numeric(s *stream, h heading, name string, nested bool) {
	from, start, end, count := s.source, s.at, h.end, array.Count(h.shape)
	values := s
	if size := end - start; nested && from.compressed && size <= keepEach && l.kept+size <= keepAll {
		var raw bytes.Buffer
		_, err := io.CopyN(&raw, s, size)
		s.fail(err)
		from = source{SectionReader: io.NewSectionReader(bytes.NewReader(raw.Bytes()), 0, size), order: s.order}
		start, end, l.kept = 0, size, l.kept+size
		values = from.open(0)
	}
	values.numbers(count, end)
	s.fail(values.err)
	a := &array.Array{Name: name, Shape: h.shape, Type: classNames[h.class], Complex: h.complex}
	if h.complex {
		a.Type = map[string]string{"float64": "complex128", "float32": "complex64"}[a.Type]
		if a.Type == "" {
			a.Type = "complex " + classNames[h.class]
		}
	}
	a.Read = func(ctx context.Context, into array.Target) error {
		s := from.open(start)
		part := func(into array.Target) {
			if element, t := s.numbers(count, end); s.err == nil {
				s.fail(into.Reversed().Stream(ctx, s, element))
				s.skipTo(t.next)
			}
		}
		if part(into); h.complex {
			into.Data = into.Data[into.Imag:]
			part(into)
		}
		if nested {
			return s.err // the listing has checked the checksum
		}
		return s.finish()
	}
	l.arrays = append(l.arrays, a)
}
