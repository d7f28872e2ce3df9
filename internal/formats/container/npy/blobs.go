package npy

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"

	"fluxtrace/internal/formats/array"
)

// Blobs decodes many small arrays in the npy format, whose headers are mostly the same.
type Blobs struct {
	known []npyBlobHeader
}

type npyBlobHeader struct {
	raw []byte
	*npyHeader
}

// Decode puts an array's values, in row-major order, into the storage of re and im. im stays empty for real ones.
func (b *Blobs) Decode(blob []byte, re, im []float64) (_, _ []float64, err error) {
	at := slices.IndexFunc(b.known, func(h npyBlobHeader) bool { return bytes.HasPrefix(blob, h.raw) })
	if at < 0 {
		header, start, err := npyStream{size: int64(len(blob)),
			open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(blob)), nil }}.header()
		if err != nil {
			return nil, nil, err
		}
		const remembered = 8
		at, b.known = 0, slices.Insert(b.known[:min(len(b.known), remembered-1)], 0,
			npyBlobHeader{bytes.Clone(blob[:start]), header})
	}
	h := b.known[at]
	raw, count := blob[len(h.raw):], array.Count(h.shape)
	if h.pickled || len(h.fields) != 1 || !h.fields[0].numeric || len(h.fields[0].shape) > 0 {
		return append(re, math.NaN()), im, nil // an array of words or objects is no part of a map
	}
	if count > len(raw)/h.size {
		return nil, nil, errors.New("an array in the database is cut off")
	}
	element := h.fields[0].element.Within(h.fields[0].offset, h.size)
	part := func(number array.Number, into []float64) []float64 {
		into = slices.Grow(into, count)[:count]
		if !h.fortran || len(h.shape) < 2 || count == 0 {
			number.Decode(into, raw, h.size)
			return into
		}
		target, shape := array.Target{Data: into, Axes: array.RowMajor(h.shape)}.Reversed(), slices.Clone(h.shape)
		slices.Reverse(shape)
		target.PutBlock(raw, array.Element{Size: h.size, Re: number}, make([]int, len(shape)), shape)
		return into
	}
	if re = part(element.Re, re); element.Complex {
		im = part(element.Im, im)
	}
	return re, im, nil
}
