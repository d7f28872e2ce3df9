package hdf5

import (
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
)

// The classes of datatype.
const (
	classInteger = iota
	classFloat
	classTime
	classString
	classBits
	classOpaque
	classCompound
	classReference
	classEnum
	classVariable
	classArray
	classComplex
)

// A Type is how one element is stored.
type Type struct {
	Size    int
	Members []Member // of a compound

	class       int
	number      array.Number
	numeric     bool
	base        *Type
	shape       []int // of an array within an element
	text        bool
	spacePadded bool
}

// A Member is a field of a compound.
type Member struct {
	Name   string
	Offset int
	Type   *Type
}

// Text reports whether the elements are strings, of fixed or variable length.
func (t *Type) Text() bool { return t.text }

// Reference reports whether the elements refer to other objects.
func (t *Type) Reference() bool { return t.class == classReference }

// Element returns how to decode the type, if it is a real or complex number.
func (t *Type) Element() (array.Element, bool) {
	switch {
	case t.numeric:
		return array.Real(t.number), true
	case t.class == classComplex && t.base.numeric && t.Size == 2*t.base.Size:
		return array.Pair(t.base.number), true
	case len(t.Members) != 2 || !t.Members[0].Type.numeric || !t.Members[1].Type.numeric:
		return array.Element{}, false
	}
	for _, order := range [][2]int{{0, 1}, {1, 0}} {
		re, im := t.Members[order[0]], t.Members[order[1]]
		if slices.Contains([]string{"r i", "re im", "real imag", "real imaginary"},
			strings.ToLower(re.Name+" "+im.Name)) {
			e := array.Element{Size: t.Size, Re: re.Type.number, Im: im.Type.number, Complex: true}
			e.Re.Offset, e.Im.Offset = re.Offset, im.Offset
			return e, true
		}
	}
	return array.Element{}, false
}

// String names the type for people.
func (t *Type) String() string {
	if e, ok := t.Element(); ok {
		return e.String()
	} else if t.text {
		return "text"
	}
	return [...]string{"integers of an odd width", "floats of an unusual layout", "times", "text", "bit fields",
		"opaque bytes",
		"records", "references", "enumerations", "lists of varying length", "arrays within elements",
		"complex numbers"}[t.class]
}

func readType(c *cursor, depth int) *Type {
	const maxDepth = 16
	first, flags := c.int(1), c.int(3)
	t := &Type{class: first & 0x0f, Size: c.int(4)}
	version := first >> 4
	if t.Size == 0 || depth > maxDepth || t.class > classComplex || version < 1 {
		c.fail(damaged("a datatype makes no sense"))
	}
	if c.err != nil {
		return &Type{class: classOpaque, Size: 1}
	}
	nameAlign := 8
	if version >= 3 {
		nameAlign = 1
	}
	t.number = array.Number{Class: array.Uint, Size: t.Size, BigEndian: flags&1 != 0}
	switch t.class {
	case classInteger, classBits:
		if t.class == classInteger && flags&8 != 0 {
			t.number.Class = array.Int
		}
		offset, precision := c.int(2), c.int(2)
		t.numeric = offset == 0 && precision == 8*t.Size && t.number.Supported()
	case classFloat:
		t.readFloat(c, flags)
	case classTime:
		c.skip(2)
	case classString:
		t.text, t.spacePadded = true, flags&0x0f == 2
	case classOpaque:
		c.skip(flags & 0xff)
	case classCompound:
		for i := 0; i < flags&0xffff && c.err == nil; i++ {
			t.readMember(c, c.name(nameAlign), version, depth)
		}
	case classEnum:
		t.base = readType(c, depth+1)
		for i := 0; i < flags&0xffff && c.err == nil; i++ {
			c.name(nameAlign)
		}
		c.skip(flags & 0xffff * t.base.Size)
		t.number, t.numeric = t.base.number, t.base.numeric && t.base.Size == t.Size
	case classVariable:
		t.base, t.text = readType(c, depth+1), flags&0x0f == 1
	case classArray:
		rank := c.int(1)
		if version < 3 {
			c.skip(3)
		}
		for range rank {
			t.shape = append(t.shape, c.int(4))
		}
		if version < 3 {
			c.skip(4 * rank) // an order of the axes, which was never used
		}
		t.base = readType(c, depth+1)
	case classComplex:
		if t.base = readType(c, depth+1); flags&6 != 0 {
			c.fail(unsupported("HDF5's polar form of complex numbers"))
		}
	}
	return t
}

func (t *Type) readFloat(c *cursor, flags int) {
	// The offset and precision, the exponent's place and size, the mantissa's, and the exponent's bias.
	layout := [7]int{c.int(2), c.int(2), c.int(1), c.int(1), c.int(1), c.int(1), c.int(4)}
	t.number.Class = array.Float
	switch layout {
	case [7]int{0, 16, 10, 5, 0, 10, 15}, [7]int{0, 32, 23, 8, 0, 23, 127}, [7]int{0, 64, 52, 11, 0, 52, 1023}:
		t.numeric = layout[1] == 8*t.Size
	case [7]int{0, 80, 64, 15, 0, 64, 16383}:
		t.number.Class = array.Extended
		t.numeric = t.number.Supported()
	}
	const vaxOrder = 0x40
	t.numeric = t.numeric && flags&vaxOrder == 0
}

func (t *Type) readMember(c *cursor, name string, version, depth int) {
	m := Member{Name: name}
	var shape []int
	if version >= 3 {
		m.Offset = c.int(bytesFor(uint64(t.Size)))
	} else if m.Offset = c.int(4); version == 1 {
		rank := c.int(1)
		c.skip(11)
		shape = []int{c.int(4), c.int(4), c.int(4), c.int(4)}[:min(rank, 4)]
	}
	if m.Type = readType(c, depth+1); len(shape) > 0 {
		m.Type = &Type{class: classArray, Size: array.Count(append(slices.Clone(shape), m.Type.Size)), base: m.Type,
			shape: shape}
	}
	if m.Offset+m.Type.Size > t.Size {
		c.fail(damaged("a field lies outside its record"))
	}
	t.Members = append(t.Members, m)
}

// A space is the shape of a dataset or an attribute.
type space struct {
	shape []int
	most  []uint64 // what each axis may grow to
}

func readSpace(c *cursor) space {
	const null = 2
	version, rank, flags := c.version(1, 2), c.int(1), c.int(1)
	if kind := c.int(1); version == 1 {
		c.skip(4)
	} else if kind == null {
		return space{shape: []int{0}, most: []uint64{0}}
	}
	if rank > array.MaxRank {
		c.fail(damaged("an array has %d axes", rank))
		return space{}
	}
	s := space{shape: make([]int, rank), most: make([]uint64, rank)}
	for d := range rank {
		if s.most[d] = c.length(); s.most[d] > 1<<48 {
			c.fail(damaged("an array has an impossible length"))
		}
		s.shape[d] = int(s.most[d])
	}
	for d := range rank * (flags & 1) {
		if s.most[d] = c.orUndefined(c.file.lengthSize); s.most[d] < uint64(s.shape[d]) {
			c.fail(damaged("an array is longer than its own limit"))
		}
	}
	return s
}
