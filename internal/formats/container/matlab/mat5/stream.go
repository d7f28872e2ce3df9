package mat5

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zlib"

	"fluxtrace/internal/formats/array"
)

// The types of data element that are not numbers.
const (
	typeMatrix     = 14
	typeCompressed = 15
)

var numberTypes = map[int]array.Number{
	1: {Class: array.Int, Size: 1}, 2: {Class: array.Uint, Size: 1},
	3: {Class: array.Int, Size: 2}, 4: {Class: array.Uint, Size: 2},
	5: {Class: array.Int, Size: 4}, 6: {Class: array.Uint, Size: 4},
	7: {Class: array.Float, Size: 4}, 9: {Class: array.Float, Size: 8},
	12: {Class: array.Int, Size: 8}, 13: {Class: array.Uint, Size: 8},
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("the MATLAB file is damaged: "+format, args...)
}

// A source is the bytes of one variable, which can be read from the start any number of times.
type source struct {
	*io.SectionReader
	order      binary.ByteOrder
	compressed bool
}

// A stream reads a variable's data elements in order. After a fault it gives zeros and keeps the error.
type stream struct {
	source
	r   io.Reader
	at  int64
	err error
}

// open returns a stream that stands at an offset in the variable's uncompressed bytes.
func (v source) open(at int64) *stream {
	s := &stream{source: v}
	if !v.compressed {
		s.r, s.at = bufio.NewReader(io.NewSectionReader(v, at, v.Size()-at)), at
		return s
	}
	var err error
	if s.r, err = zlib.NewReader(bufio.NewReader(io.NewSectionReader(v, 0, v.Size()))); err != nil {
		s.fail(damaged("a variable is not compressed as it says"))
	}
	s.skipTo(at)
	return s
}

// most is how many bytes the variable can hold, whatever its tags claim.
func (v source) most() int64 {
	if v.compressed {
		return v.Size() * array.MaxInflation
	}
	return v.Size()
}

func (s *stream) fail(err error) {
	var corrupt flate.CorruptInputError
	switch {
	case s.err != nil:
	case errors.Is(err, zlib.ErrChecksum), errors.As(err, &corrupt):
		s.err = damaged("%w", err)
	case errors.Is(err, array.ErrCutOff), errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		s.err = damaged("a variable ends too soon")
	default:
		s.err = err
	}
}

func (s *stream) Read(into []byte) (int, error) {
	if s.err != nil {
		return 0, s.err
	}
	n, err := s.r.Read(into)
	s.at += int64(n)
	return n, err
}

func (s *stream) skipTo(at int64) {
	if at < s.at {
		s.fail(damaged("an element reaches past the one that holds it"))
	} else if _, err := io.CopyN(io.Discard, s, at-s.at); err != nil {
		s.fail(err)
	}
}

// finish reads to the end, which is where zlib checks its checksum.
func (s *stream) finish() error {
	if s.compressed {
		_, err := io.Copy(io.Discard, s)
		s.fail(err)
	}
	return s.err
}

func (s *stream) word() uint32 {
	var raw [4]byte
	if s.fail(array.ReadFull(s, raw[:])); s.err != nil {
		return 0
	}
	return s.order.Uint32(raw[:])
}

// A tag stands before each element's data.
type tag struct {
	kind int
	size int64
	next int64 // where the following element starts
}

// tag reads up to an element's data, which must end by a limit. Data of up to four bytes may lie within the tag.
func (s *stream) tag(limit int64) tag {
	first := s.word()
	t := tag{kind: int(first & 0xffff), size: int64(first >> 16), next: s.at + 4}
	if t.size == 0 {
		t.size = int64(s.word())
		t.next = s.at + (t.size+7)&^7
	}
	if t.next = min(t.next, limit); s.at+t.size > t.next {
		s.fail(damaged("an element reaches past the one that holds it"))
		return tag{next: s.at}
	}
	return t
}

// small reads a whole element that describes an array: its flags, shape or names.
func (s *stream) small(limit int64) []byte {
	const most = 1 << 20
	t := s.tag(limit)
	if t.size > most {
		s.fail(damaged("an array's description has %d bytes", t.size))
		return nil
	}
	data := make([]byte, t.size)
	s.fail(array.ReadFull(s, data))
	s.skipTo(t.next)
	return data
}

// numbers reads up to an array's real or imaginary part. MATLAB stores it in the smallest type that holds it
// exactly, whatever the array's class.
func (s *stream) numbers(count int, limit int64) (array.Element, tag) {
	t := s.tag(limit)
	number, known := numberTypes[t.kind]
	if number.BigEndian = s.order == binary.BigEndian; !known || t.size != int64(count)*int64(number.Size) {
		s.fail(damaged("an array's values do not fit its shape"))
	}
	return array.Real(number), t
}
