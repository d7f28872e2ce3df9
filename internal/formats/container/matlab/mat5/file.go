package mat5

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"fluxtrace/internal/formats/array"
)

// HeaderSize is how many of a file's first bytes Is needs.
const HeaderSize = 128

// Is reports whether a file starts with the header of level 5.
func Is(head []byte) bool { return byteOrder(head) != nil }

// byteOrder reads the header's last four bytes: the version, 0x0100, and the letters "MI" as one number.
func byteOrder(head []byte) binary.ByteOrder {
	if len(head) < HeaderSize {
		return nil
	}
	return map[string]binary.ByteOrder{"\x00\x01IM": binary.LittleEndian,
		"\x01\x00MI": binary.BigEndian}[string(head[HeaderSize-4:HeaderSize])]
}

// Arrays lists what a file holds.
func Arrays(ctx context.Context, file *io.SectionReader) ([]*array.Array, error) {
	head := make([]byte, HeaderSize)
	if err := array.ReadFull(io.NewSectionReader(file, 0, HeaderSize), head); err != nil {
		return nil, err
	}
	order := byteOrder(head)
	if order == nil {
		return nil, errors.New("not a MATLAB 5 file")
	}
	l := lister{ctx: ctx}
	for at := int64(HeaderSize); at < file.Size(); {
		var raw [8]byte
		if err := array.ReadFull(io.NewSectionReader(file, at, 8), raw[:]); err != nil {
			return nil, err
		}
		kind, end := order.Uint32(raw[:]), at+8+int64(order.Uint32(raw[4:]))
		switch {
		case kind != typeMatrix && kind != typeCompressed:
			return nil, damaged("no variable starts at byte %d", at)
		case end > file.Size():
			return nil, fmt.Errorf("%w: it has %d of at least %d bytes", array.ErrCutOff, file.Size(), end)
		case kind == typeCompressed:
			at += 8
		}
		variable := source{io.NewSectionReader(file, at, end-at), order, kind == typeCompressed}
		if err := l.variable(variable); err != nil {
			return nil, err
		}
		at = end
	}
	return l.arrays, nil
}
