package array

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"unsafe"
)

// A Class is a way to store a number.
type Class int

// The classes.
const (
	Float Class = iota
	Int
	Uint
	// Extended is the x87's 80-bit float, padded to Size bytes: NumPy's longdouble on Intel processors.
	Extended
)

// A Number is how one number lies within an element.
type Number struct {
	Class     Class
	Size      int // in bytes
	Offset    int // from the element's start
	BigEndian bool
}

// An Element is how a real or complex value lies in a run of bytes. A field of a record has the record's Size.
type Element struct {
	Size    int
	Re, Im  Number
	Complex bool
}

// Real is the element that is one number.
func Real(n Number) Element { return Element{Size: n.Size, Re: n} }

// Pair is the element that is a real part and then an imaginary part.
func Pair(n Number) Element {
	im := n
	im.Offset += n.Size
	return Element{Size: 2 * n.Size, Re: n, Im: im, Complex: true}
}

// Within returns e as the field at an offset in records of a size.
func (e Element) Within(offset, size int) Element {
	e.Size = size
	e.Re.Offset += offset
	e.Im.Offset += offset
	return e
}

// String names the type as NumPy does.
func (e Element) String() string {
	if e.Complex && e.Re.Class == Float {
		return fmt.Sprintf("complex%d", 16*e.Re.Size)
	}
	name := fmt.Sprintf("%s%d", [...]string{"float", "int", "uint", "float"}[e.Re.Class], 8*e.Re.Size)
	if e.Complex {
		return "complex " + name
	}
	return name
}

// Supported reports whether Decode can read such a number.
func (n Number) Supported() bool {
	switch n.Class {
	case Float:
		return n.Size == 2 || n.Size == 4 || n.Size == 8
	case Extended:
		return (n.Size == 12 || n.Size == 16) && !n.BigEndian
	}
	return n.Size >= 1 && n.Size <= 8
}

// Decode fills out from elements that lie stride bytes apart in raw.
func (n Number) Decode(out []float64, raw []byte, stride int) {
	if len(out) == 0 {
		return
	}
	raw = raw[n.Offset:]
	switch {
	case n.Class == Float && n.Size == 8 && stride == 8 && n.BigEndian == native().BigEndian:
		copy(bytesOf(out), raw[:8*len(out)])
	case n.Class == Float && n.Size == 8:
		for i := range out {
			word := binary.LittleEndian.Uint64(raw[i*stride:])
			if n.BigEndian {
				word = bits.ReverseBytes64(word)
			}
			out[i] = math.Float64frombits(word)
		}
	case n.Class == Float && n.Size == 4:
		for i := range out {
			word := binary.LittleEndian.Uint32(raw[i*stride:])
			if n.BigEndian {
				word = bits.ReverseBytes32(word)
			}
			out[i] = float64(math.Float32frombits(word))
		}
	default:
		for i := range out {
			out[i] = n.decodeOne(raw[i*stride:][:n.Size])
		}
	}
}

func (n Number) decodeOne(raw []byte) float64 {
	if n.Class == Extended {
		return extendedFloat(binary.LittleEndian.Uint64(raw), binary.LittleEndian.Uint16(raw[8:]))
	}
	var word uint64
	for i, b := range raw {
		if n.BigEndian {
			word = word<<8 | uint64(b)
		} else {
			word |= uint64(b) << (8 * i)
		}
	}
	switch unused := 64 - 8*n.Size; n.Class {
	case Int:
		return float64(int64(word<<unused) >> unused)
	case Float:
		return halfFloat(uint16(word))
	}
	return float64(word)
}

func halfFloat(word uint16) float64 {
	sign, exponent, fraction := 1-2*float64(word>>15), int(word>>10&0x1f), float64(word&0x3ff)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 0x1f:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return sign * math.Inf(1)
	}
	return math.NaN()
}

func extendedFloat(mantissa uint64, top uint16) float64 {
	if top&0x7fff == 0x7fff && mantissa<<1 != 0 {
		return math.NaN()
	}
	return (1 - 2*float64(top>>15)) * math.Ldexp(float64(mantissa), int(top&0x7fff)-16383-63)
}

// native is a float64 as this machine holds it.
func native() Number {
	return Number{Class: Float, Size: 8, BigEndian: binary.NativeEndian.Uint16([]byte{0, 1}) == 1}
}

func bytesOf(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}
