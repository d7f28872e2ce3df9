package hdf5

import (
	"strings"

	"fluxtrace/internal/formats/array"
)

// A Value is a small array in memory: an attribute, or a dataset of text or records. The zero Value is empty.
type Value struct {
	file *File
	kind *Type
	raw  []byte
}

// Attributes reads the object's attributes.
func (o *Object) Attributes() (map[string]Value, error) {
	messages, err := o.messages(msgAttribute, msgAttributeInfo)
	if err != nil {
		return nil, err
	}
	attributes := map[string]Value{}
	for _, m := range messages {
		c := o.file.open("an attribute", m)
		version, flags, nameSize, typeSize, spaceSize := c.version(1, 3), c.int(1), c.int(2), c.int(2), c.int(2)
		align := 1
		if version == 1 {
			align, flags = 8, 0
		} else if version == 3 {
			c.skip(1) // the name's character set
		}
		name := untilZero(c.bytes(roundUp(nameSize, align)))
		typeCursor := o.file.open("a datatype", message{msgDatatype, flags&1 != 0, c.bytes(roundUp(typeSize, align))})
		spaceCursor := o.file.open("a dataspace",
			message{msgDataspace, flags&2 != 0, c.bytes(roundUp(spaceSize, align))})
		kind, extent := readType(typeCursor, 0), readSpace(spaceCursor)
		c.fail(typeCursor.err)
		c.fail(spaceCursor.err)
		raw := c.bytes(array.Count(append(extent.shape, kind.Size)))
		if c.err != nil {
			return nil, c.err
		}
		attributes[name] = Value{o.file, kind, raw}
	}
	return attributes, nil
}

// Len is the number of elements.
func (v Value) Len() int {
	if v.kind == nil {
		return 0
	}
	return len(v.raw) / v.kind.Size
}

func (v Value) element(i int) []byte { return v.raw[i*v.kind.Size:][:v.kind.Size] }

// Numbers returns real elements, and nil for any other kind.
func (v Value) Numbers() []float64 {
	if v.Len() == 0 || !v.kind.numeric {
		return nil
	}
	numbers := make([]float64, v.Len())
	v.kind.number.Decode(numbers, v.raw, v.kind.Size)
	return numbers
}

// Float reports whether the elements are floating-point numbers.
func (v Value) Float() bool { return v.kind != nil && v.kind.class == classFloat }

// Strings returns text elements, and nil for any other kind.
func (v Value) Strings() ([]string, error) {
	if v.Len() == 0 || !v.kind.text {
		return nil, nil
	}
	texts := make([]string, v.Len())
	for i := range texts {
		raw := v.element(i)
		if v.kind.class == classVariable {
			var err error
			if raw, err = v.file.readVariable(raw, 1); err != nil {
				return nil, err
			}
		}
		if texts[i] = untilZero(raw); v.kind.spacePadded {
			texts[i] = strings.TrimRight(texts[i], " ")
		}
	}
	return texts, nil
}

// Field returns one member of each record. It is empty if there is no such member.
func (v Value) Field(name string) Value {
	if v.kind == nil {
		return Value{}
	}
	for _, m := range v.kind.Members {
		if m.Name == name {
			field := Value{file: v.file, kind: m.Type}
			for i := range v.Len() {
				field.raw = append(field.raw, v.element(i)[m.Offset:][:m.Type.Size]...)
			}
			return field
		}
	}
	return Value{}
}

// References returns the objects' addresses in elements that are references, and nil for any other kind.
func (v Value) References() []uint64 {
	var addresses []uint64
	for i := 0; i < v.Len() && v.kind.Reference(); i++ {
		addresses = append(addresses, v.file.cursor("a reference", v.element(i)).address())
	}
	return addresses
}

// ReferenceLists returns the objects' addresses in each element that is a list of references, as DIMENSION_LIST
// is, and nil for any other kind.
func (v Value) ReferenceLists() ([][]uint64, error) {
	if v.Len() == 0 || v.kind.class != classVariable || v.kind.base.class != classReference {
		return nil, nil
	}
	lists, size := make([][]uint64, v.Len()), v.kind.base.Size
	for i := range lists {
		raw, err := v.file.readVariable(v.element(i), size)
		if err != nil {
			return nil, err
		}
		for ; len(raw) > 0; raw = raw[size:] {
			lists[i] = append(lists[i], v.file.cursor("a reference", raw[:size]).address())
		}
	}
	return lists, nil
}
