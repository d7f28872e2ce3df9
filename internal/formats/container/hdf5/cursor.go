package hdf5

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
)

// undefined is the address of what was never written, and the size of an axis without a limit.
const undefined = math.MaxUint64

// ErrDamaged is wrapped by every error that the file's bytes contradict the format.
var ErrDamaged = errors.New("the HDF5 file is damaged")

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

func unsupported(format string, args ...any) error {
	return fmt.Errorf("%s is not supported", fmt.Sprintf(format, args...))
}

// A cursor takes little-endian fields from one structure. Past the end it gives zeros and keeps an error.
type cursor struct {
	file *File
	what string // the structure, for errors
	data []byte
	at   int
	err  error
}

func (f *File) cursor(what string, data []byte) *cursor {
	return &cursor{file: f, what: what, data: data}
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *cursor) left() int { return len(c.data) - c.at }

func (c *cursor) bytes(n int) []byte {
	if c.err != nil || n < 0 || n > c.left() {
		c.fail(damaged("%s ends too soon", c.what))
		return nil
	}
	c.at += n
	return c.data[c.at-n : c.at : c.at]
}

func (c *cursor) skip(n int) { c.bytes(n) }

func (c *cursor) uint(size int) uint64 {
	var value uint64
	for i, b := range c.bytes(size) {
		value |= uint64(b) << (8 * i)
	}
	return value
}

// int reads a field of at most four bytes.
func (c *cursor) int(size int) int { return int(c.uint(size)) }

// orUndefined reads a field in which all ones have a meaning of their own.
func (c *cursor) orUndefined(size int) uint64 {
	value := c.uint(size)
	if c.err == nil && value == undefined>>(64-8*size) {
		return undefined
	}
	return value
}

func (c *cursor) address() uint64 { return c.orUndefined(c.file.addressSize) }
func (c *cursor) length() uint64  { return c.uint(c.file.lengthSize) }

// name reads text up to a zero byte, padded to a multiple of align.
func (c *cursor) name(align int) string {
	n := bytes.IndexByte(c.data[c.at:], 0)
	if n < 0 {
		n = c.left()
	}
	return untilZero(c.bytes(roundUp(n+1, align)))
}

// expect reads a signature.
func (c *cursor) expect(signature string) {
	if string(c.bytes(len(signature))) != signature {
		c.fail(damaged("%s is not where it should be", c.what))
	}
}

// version reads a version number, which must lie in a range.
func (c *cursor) version(low, high int) int {
	version := c.int(1)
	if version < low || version > high {
		c.fail(fmt.Errorf("%s has version %d, which is not supported, or the file is damaged", c.what, version))
	}
	return version
}

// checksum reads the checksum of all that came before it.
func (c *cursor) checksum() {
	if sum := lookup3(c.data[:c.at]); uint32(c.uint(4)) != sum {
		c.fail(damaged("%s fails its checksum", c.what))
	}
}

func untilZero(raw []byte) string {
	text, _, _ := bytes.Cut(raw, []byte{0})
	return string(text)
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

func log2(n uint64) int { return max(bits.Len64(n)-1, 0) }

// bytesFor is the width that the format gives a field whose largest value is n.
func bytesFor(n uint64) int { return log2(n)/8 + 1 }

// lookup3 is Bob Jenkins' hash of that name, with which the format checks its metadata.
func lookup3(data []byte) uint32 {
	start := 0xdeadbeef + uint32(len(data))
	v := [3]uint32{start, start, start}
	if len(data) == 0 {
		return start
	}
	for {
		var block [12]byte
		data = data[copy(block[:], data):]
		for i := range v {
			v[i] += binary.LittleEndian.Uint32(block[4*i:])
		}
		if len(data) == 0 {
			break
		}
		for i, turn := range [...]int{4, 6, 8, 16, 19, 4} {
			a, b, c := &v[i%3], &v[(i+1)%3], &v[(i+2)%3]
			*a = (*a - *c) ^ bits.RotateLeft32(*c, turn)
			*c += *b
		}
	}
	for i, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
		a, b := &v[(i+2)%3], v[(i+1)%3]
		*a = (*a ^ b) - bits.RotateLeft32(b, turn)
	}
	return v[2]
}
