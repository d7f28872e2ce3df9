package hdf5

import (
	"errors"

	"fluxtrace/internal/formats/array"
)

// The ways to store a dataset.
const (
	compact = iota
	contiguous
	chunked
	virtual
)

// The indexes of chunks.
const (
	indexTree1 = iota
	indexSingle
	indexImplicit
	indexFixedArray
	indexExtensibleArray
	indexTree2
)

// A layout says where a dataset's values are.
type layout struct {
	class   int
	address uint64
	data    []byte // of a compact dataset

	chunkShape []int
	chunkBytes int
	index      int
	rawEdges   bool  // chunks that reach past the array's end skip the filters
	single     chunk // the size and mask of the only chunk, where it is filtered
}

func readLayout(c *cursor, rank, elementSize int) layout {
	var l layout
	var sizes []int
	readSizes := func(count, width int) {
		for range count {
			sizes = append(sizes, int(min(c.uint(width), 1<<40)))
		}
	}
	if version := c.version(1, 5); version < 3 {
		count := c.int(1)
		l.class = c.int(1)
		if c.skip(5); l.class != compact {
			l.address = c.address()
		}
		if readSizes(count, 4); l.class == compact {
			l.data = c.bytes(c.int(4))
		}
	} else {
		switch l.class = c.int(1); {
		case l.class == compact:
			l.data = c.bytes(c.int(2))
		case l.class == contiguous:
			l.address = c.address()
		case l.class == chunked && version == 3:
			count := c.int(1)
			l.address = c.address()
			readSizes(count, 4)
		case l.class == chunked:
			flags := c.int(1)
			readSizes(c.int(1), c.int(1))
			l.readIndex(c, flags)
		}
	}
	switch {
	case l.class == virtual:
		c.fail(errors.New("it is a virtual dataset, whose values lie in other files or datasets, which is refused"))
	case l.class > virtual:
		c.fail(damaged("a dataset is stored in no known way"))
	case l.class != chunked:
	case len(sizes) != rank+1 || rank == 0 || sizes[rank] != elementSize || array.Count(sizes) == 0 ||
		array.Count(sizes) > 1<<32:
		c.fail(damaged("a dataset's chunks do not fit it"))
	default:
		l.chunkShape, l.chunkBytes = sizes[:rank], array.Count(sizes)
	}
	return l
}

func (l *layout) readIndex(c *cursor, flags int) {
	l.rawEdges = flags&1 != 0
	// The parameters of the arrays and the tree are repeated in their own headers.
	switch l.index = c.int(1); l.index {
	case indexSingle:
		if filtered := flags&2 != 0; filtered {
			l.single.size, l.single.skipped = c.length(), c.int(4)
		}
	case indexImplicit:
	case indexFixedArray:
		c.skip(1)
	case indexExtensibleArray:
		c.skip(5)
	case indexTree2:
		c.skip(6)
	default:
		c.fail(unsupported("HDF5's chunk index %d", l.index))
	}
	l.address = c.address()
}

// readFill returns the bytes of the value that stands for what was never written, or nil for zeros.
func (f *File) readFill(h header) ([]byte, error) {
	m, modern := h.find(msgFill)
	if !modern {
		var ok bool
		if m, ok = h.find(msgOldFill); !ok {
			return nil, nil
		}
	}
	c := f.open("a fill value", m)
	if modern {
		var defined bool
		if c.version(1, 3) < 3 {
			c.skip(2)
			defined = c.int(1) != 0
		} else {
			defined = c.int(1)&0x20 != 0
		}
		if !defined {
			return nil, c.err
		}
	}
	fill := c.bytes(max(0, int(int32(c.uint(4)))))
	return fill, c.err
}
