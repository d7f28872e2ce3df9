// Package blob writes stage data for the cache: JSON for what is small and raw memory for arrays.
//
// The same value always gives the same bytes, which encoding/gob does not promise. Arrays are in the machine's
// byte order: a cache entry is only ever read by the build that wrote it, after its hash has been checked.
package blob

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"unsafe"
)

// maxBytes is above any array that a map within the size limit gives.
const maxBytes = 1 << 33

// A Number is an array element.
type Number interface {
	~uint8 | ~uint16 | ~int32 | ~uint32 | ~int64 | ~uint64 | ~float32 | ~float64
}

// A Writer writes pieces in turn and keeps the first error.
type Writer struct {
	w   io.Writer
	err error
}

// NewWriter returns a Writer on w. It does not buffer.
func NewWriter(w io.Writer) *Writer { return &Writer{w: w} }

// Err returns the first error.
func (w *Writer) Err() error { return w.err }

// PutSlice writes an array without copying it.
func PutSlice[N Number](w *Writer, values []N) {
	if w.err == nil {
		w.err = binary.Write(w.w, binary.LittleEndian, uint64(len(values)))
	}
	if w.err == nil && len(values) > 0 {
		_, w.err = w.w.Write(memoryOf(values))
	}
}

// PutJSON writes a value that holds no NaN or infinity.
func PutJSON[V any](w *Writer, value V) {
	if w.err != nil {
		return
	}
	var text []byte
	if text, w.err = json.Marshal(value); w.err == nil {
		PutSlice(w, text)
	}
}

// A Reader reads pieces in the order that they were written, never further, and keeps the first error.
type Reader struct {
	r   io.Reader
	err error
}

// NewReader returns a Reader on r.
func NewReader(r io.Reader) *Reader { return &Reader{r: r} }

// Err returns the first error.
func (r *Reader) Err() error { return r.err }

// GetSlice reads an array. An empty one is nil.
func GetSlice[N Number](r *Reader) []N {
	var count uint64
	if r.err == nil {
		r.err = binary.Read(r.r, binary.LittleEndian, &count)
	}
	if r.err != nil || count == 0 {
		return nil
	}
	if count > maxBytes/uint64(unsafe.Sizeof(N(0))) {
		r.err = fmt.Errorf("an array of %d values is past the limit", count)
		return nil
	}
	values := make([]N, count)
	_, r.err = io.ReadFull(r.r, memoryOf(values))
	return values
}

// GetJSON reads a value that PutJSON wrote.
func GetJSON[V any](r *Reader) V {
	var value V
	if text := GetSlice[byte](r); r.err == nil {
		r.err = json.Unmarshal(text, &value)
	}
	return value
}

func memoryOf[N Number](values []N) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(N(0))))
}
