package hdf5

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/parallel"
)

const (
	// A dataset may be mostly unwritten, but past freeBytes the file must hold a quarter of it, if compressed, so
	// that no header alone can ask for memory.
	freeBytes      = 1 << 22
	maxElementSize = 1 << 22
	maxValueBytes  = 1 << 26
)

// A Dataset is an array whose values are read on demand.
type Dataset struct {
	Shape []int
	Type  *Type
	// Growing says that an axis has room to grow.
	Growing bool

	file    *File
	most    []uint64
	layout  layout
	filters []filter
	fill    []byte

	checked bool
	fault   error
	chunks  []chunk
}

func (f *File) readDataset(h header) (*Dataset, error) {
	if _, ok := h.find(msgExternalFiles); ok {
		return nil, errors.New("its values are in external storage, in another file, which is refused")
	}
	open := func(what string, kind int) *cursor {
		m, _ := h.find(kind) // a missing one is empty, and so ends too soon
		return f.open(what, m)
	}
	spaceCursor, typeCursor, c := open("a dataspace", msgDataspace), open("a datatype", msgDatatype),
		open("a data layout", msgLayout)
	extent := readSpace(spaceCursor)
	d := &Dataset{file: f, Shape: extent.shape, most: extent.most, Type: readType(typeCursor, 0)}
	c.fail(spaceCursor.err)
	c.fail(typeCursor.err)
	d.layout = readLayout(c, len(d.Shape), d.Type.Size)
	if _, ok := h.find(msgFilters); ok {
		filterCursor := open("a list of filters", msgFilters)
		d.filters = readFilters(filterCursor)
		c.fail(filterCursor.err)
	}
	var err error
	d.fill, err = f.readFill(h)
	if c.fail(err); d.Type.Size > maxElementSize {
		c.fail(fmt.Errorf("an element of %d bytes is past the limit of %d", d.Type.Size, maxElementSize))
	} else if len(d.fill) > 0 && len(d.fill) != d.Type.Size {
		c.fail(damaged("a fill value does not fit its dataset"))
	}
	if c.err != nil {
		return nil, c.err
	}
	for axis, n := range d.Shape {
		d.Growing = d.Growing || d.most[axis] > uint64(n)
	}
	return d, nil
}

func (d *Dataset) bytes() int { return array.Count(append(slices.Clone(d.Shape), d.Type.Size)) }

// Check confirms that the file holds the dataset, in a form that can be decoded.
func (d *Dataset) Check() error {
	if !d.checked {
		d.checked, d.fault = true, d.check()
	}
	return d.fault
}

func (d *Dataset) check() error {
	size := d.bytes()
	switch l := d.layout; {
	case size == 0:
		return nil
	case l.class == compact && len(l.data) < size:
		return damaged("a compact dataset ends too soon")
	case l.class == compact:
		return nil
	case l.address == undefined:
	case l.class == contiguous:
		return d.file.holds("a dataset", l.address, uint64(size))
	default:
		if err := d.listChunks(); err != nil {
			return err
		}
	}
	stored := 0
	for _, c := range d.chunks {
		stored += int(c.size)
	}
	if size > freeBytes && stored < size/(4*d.maxInflation()) {
		return fmt.Errorf("it claims %s values, but next to none were written", array.ShapeText(d.Shape))
	}
	return nil
}

// Read decodes one number, real or complex, from each element. It reads only the chunks that the target wants.
func (d *Dataset) Read(ctx context.Context, e array.Element, into array.Target) error {
	if err := d.Check(); err != nil || d.bytes() == 0 {
		return err
	}
	if stream := d.stream(); stream != nil {
		return into.Stream(ctx, stream, e)
	}
	if !d.complete() {
		into.Fill(d.fillElement(), e, make([]int, len(d.Shape)), d.Shape)
	}
	return d.eachChunk(ctx, into, func(raw []byte, origin []int) { into.PutBlock(raw, e, origin, d.layout.chunkShape) })
}

func (d *Dataset) fillElement() []byte {
	fill := make([]byte, d.Type.Size)
	copy(fill, d.fill)
	return fill
}

// eachChunk decodes the chunks of which a target wants anything, on several goroutines.
func (d *Dataset) eachChunk(ctx context.Context, into array.Target, put func(raw []byte, origin []int)) error {
	wanted := slices.DeleteFunc(slices.Clone(d.chunks), func(c chunk) bool {
		return !into.Wants(c.origin, d.layout.chunkShape)
	})
	// Neighbours go to one worker, or two would keep writing to the same lines of the processor's cache.
	const batchBytes = 1 << 22
	batch := max(1, batchBytes/max(d.layout.chunkBytes, 1024))
	batches := (len(wanted) + batch - 1) / batch
	decoders := make([]chunkDecoder, parallel.Workers(batches))
	return parallel.For(ctx, batches, func(worker, piece int) error {
		for _, c := range wanted[piece*batch : min((piece+1)*batch, len(wanted))] {
			raw, err := decoders[worker].decode(d, c)
			if err != nil {
				return err
			}
			put(raw, c.origin)
		}
		return nil
	})
}

// stream returns the bytes of a dataset that is stored in one piece, or nil.
func (d *Dataset) stream() io.Reader {
	switch l := d.layout; {
	case l.class == compact:
		return bytes.NewReader(l.data)
	case l.class == contiguous && l.address != undefined:
		return io.NewSectionReader(d.file.source, int64(l.address), int64(d.bytes()))
	}
	return nil
}

// complete reports whether every chunk was written.
func (d *Dataset) complete() bool {
	if len(d.chunks) == 0 {
		return false
	}
	counts := make([]int, len(d.Shape))
	for axis, n := range d.Shape {
		counts[axis] = (n + d.layout.chunkShape[axis] - 1) / d.layout.chunkShape[axis]
	}
	return len(d.chunks) == array.Count(counts)
}

// Value reads a whole dataset of text or records, which must be small.
func (d *Dataset) Value() (Value, error) {
	if err := d.Check(); err != nil {
		return Value{}, err
	} else if d.bytes() > maxValueBytes {
		return Value{}, fmt.Errorf("%d bytes of text or records are past the limit of %d", d.bytes(), maxValueBytes)
	}
	v := Value{file: d.file, kind: d.Type, raw: make([]byte, d.bytes())}
	if stream := d.stream(); stream != nil {
		return v, array.ReadFull(stream, v.raw)
	}
	for i := range v.Len() {
		copy(v.element(i), d.fill)
	}
	var decoder chunkDecoder
	whole := array.RowMajor(d.Shape)
	for _, c := range d.chunks {
		raw, err := decoder.decode(d, c)
		if err != nil {
			return Value{}, err
		}
		own := array.RowMajor(d.layout.chunkShape)
		for k := range len(raw) / d.Type.Size {
			place, inside := 0, true
			for axis, a := range own {
				i := c.origin[axis] + k/a.Stride%a.Len
				place, inside = place+i*whole[axis].Stride, inside && i < d.Shape[axis]
			}
			if inside {
				copy(v.element(place), raw[k*d.Type.Size:])
			}
		}
	}
	return v, nil
}
