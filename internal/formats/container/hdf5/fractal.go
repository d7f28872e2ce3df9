package hdf5

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// A fractalHeap holds the links of a large group, or the attributes of an object that has many.
//
// Its space is a table of blocks, `width` to a row, whose size doubles with each row after the second. A block
// past maxDirect bytes is itself such a table.
type fractalHeap struct {
	file                   *File
	offsetSize, lengthSize int // in the ID of an object
	checksummed            bool
	width                  uint64
	startSize, maxDirect   uint64
	root                   uint64
	rootRows               int
	hugeTree               uint64

	direct   map[uint64][]byte
	indirect map[uint64][]uint64
	huge     map[uint64][2]uint64 // address and length by ID
}

func (f *File) readFractalHeap(address uint64) (*fractalHeap, error) {
	c := f.readUpTo("a fractal heap", address, 160)
	c.expect("FRHP")
	c.version(0, 0)
	c.skip(2)
	if filterSize := c.int(2); filterSize != 0 {
		return nil, unsupported("a compressed HDF5 group")
	}
	h := &fractalHeap{file: f, checksummed: c.int(1)&2 != 0, direct: map[uint64][]byte{},
		indirect: map[uint64][]uint64{}}
	maxManaged := c.uint(4)
	c.length()
	h.hugeTree = c.address()
	c.skip(9*f.lengthSize + f.addressSize) // statistics
	h.width, h.startSize, h.maxDirect = c.uint(2), c.length(), c.length()
	h.offsetSize = (c.int(2) + 7) / 8
	h.lengthSize = min((log2(h.maxDirect)+7)/8, bytesFor(maxManaged))
	c.skip(2)
	h.root, h.rootRows = c.address(), c.int(2)
	c.checksum()
	if bits.OnesCount64(h.width) != 1 || bits.OnesCount64(h.startSize) != 1 || h.startSize > h.maxDirect ||
		h.offsetSize > 8 || log2(h.width)+log2(h.startSize)+h.rootRows > 62 {
		c.fail(damaged("a fractal heap has impossible sizes"))
	}
	return h, c.err
}

// object returns the bytes that an ID stands for.
func (h *fractalHeap) object(id []byte) ([]byte, error) {
	const managed, huge, tiny = 0, 1, 2
	c := h.file.cursor("a heap ID", id)
	switch first := c.int(1); first >> 4 {
	case managed:
		offset, length := c.uint(h.offsetSize), c.uint(h.lengthSize)
		if c.err != nil {
			return nil, c.err
		}
		return h.managed(offset, length)
	case huge:
		return h.hugeObject(c)
	case tiny:
		data := c.bytes(first&0x0f + 1)
		return data, c.err
	}
	return nil, damaged("a heap ID is of no known kind")
}

func (h *fractalHeap) managed(offset, length uint64) ([]byte, error) {
	address, size := h.root, h.startSize
	for rows := h.rootRows; rows > 0; {
		children, err := h.indirectBlock(address, rows)
		if err != nil {
			return nil, err
		}
		row := bits.Len64(offset / (h.width * h.startSize))
		if row >= rows {
			return nil, damaged("an object lies outside its heap")
		}
		if size = h.startSize << max(row-1, 0); row > 0 {
			offset -= size * h.width
		}
		address, offset = children[uint64(row)*h.width+offset/size], offset%size
		if rows = 0; size > h.maxDirect {
			rows = row - log2(h.width)
		}
	}
	block, err := h.directBlock(address, size)
	if err != nil {
		return nil, err
	}
	if size = uint64(len(block)); offset > size || length > size-offset {
		return nil, damaged("an object lies outside its heap")
	}
	if err := h.file.spend(length); err != nil {
		return nil, err
	}
	return block[offset : offset+length], nil
}

func (h *fractalHeap) blockPrefix() int { return 5 + h.file.addressSize + h.offsetSize }

func (h *fractalHeap) indirectBlock(address uint64, rows int) ([]uint64, error) {
	count := rows * int(h.width)
	if children := h.indirect[address]; len(children) == count {
		return children, nil
	}
	c := h.file.read("a fractal heap's block", address, uint64(h.blockPrefix()+count*h.file.addressSize+4))
	c.expect("FHIB")
	c.skip(h.blockPrefix() - 4)
	var children []uint64
	for c.err == nil && len(children) < count {
		children = append(children, c.address())
	}
	if c.checksum(); c.err == nil {
		h.indirect[address] = children
	}
	return children, c.err
}

func (h *fractalHeap) directBlock(address, size uint64) ([]byte, error) {
	if block, known := h.direct[address]; known {
		return block, nil
	}
	c := h.file.read("a fractal heap's block", address, size)
	c.expect("FHDB")
	c.skip(h.blockPrefix() - 4)
	if h.checksummed {
		// This checksum covers the whole block, with zeros in its own place.
		field := c.bytes(4)
		stored := slices.Clone(field)
		if clear(field); c.err == nil && binary.LittleEndian.Uint32(stored) != lookup3(c.data) {
			c.fail(damaged("%s fails its checksum", c.what))
		}
	}
	if c.err == nil {
		h.direct[address] = c.data
	}
	return c.data, c.err
}

// hugeObject reads an object that lies outside the table. Its ID holds its place, or a key to it if too short.
func (h *fractalHeap) hugeObject(id *cursor) ([]byte, error) {
	var place [2]uint64
	if id.left() >= h.file.addressSize+h.file.lengthSize {
		place = [2]uint64{id.address(), id.length()}
	} else {
		if h.huge == nil {
			h.huge = map[uint64][2]uint64{}
			if err := h.file.walkTree2(h.hugeTree, func(record *cursor) error {
				address, length, key := record.address(), record.length(), record.length()
				h.huge[key] = [2]uint64{address, length}
				return nil
			}); err != nil {
				return nil, err
			}
		}
		place = h.huge[id.uint(min(id.left(), 8))]
	}
	c := h.file.read("a large attribute", place[0], place[1])
	return c.data, c.err
}

// denseMessages reads what a link info or an attribute info message points to.
func (f *File) denseMessages(info message) ([]message, error) {
	c := f.cursor("an index of links or attributes", info.data)
	c.version(0, 0)
	if tracksOrder := c.int(1)&1 != 0; tracksOrder && info.kind == msgLinkInfo {
		c.skip(8)
	} else if tracksOrder {
		c.skip(2)
	}
	heapAddress, tree := c.address(), c.address()
	if c.err != nil || heapAddress == undefined {
		return nil, c.err
	}
	heap, err := f.readFractalHeap(heapAddress)
	if err != nil {
		return nil, err
	}
	var messages []message
	err = f.walkTree2(tree, func(record *cursor) (err error) {
		m, id := message{kind: msgAttribute}, []byte(nil)
		if info.kind == msgLinkInfo {
			record.skip(4) // the name's hash
			m.kind, id = msgLink, record.bytes(record.left())
		} else if id = record.bytes(8); record.int(1)&2 != 0 {
			return unsupported("HDF5's table of shared messages")
		}
		m.data, err = heap.object(id)
		messages = append(messages, m)
		return err
	})
	return messages, err
}
