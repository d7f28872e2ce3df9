package hdf5

import (
	"errors"
	"fmt"
	"io"

	"fluxtrace/internal/formats/array"
)

const signature = "\x89HDF\r\n\x1a\n"

// A File is an open HDF5 file.
type File struct {
	source                  *io.SectionReader // from the superblock on, since addresses count from there
	addressSize, lengthSize int
	root                    uint64
	// budget is the bytes of metadata that may still be read. Structures that point at each other could otherwise
	// make a small file take hours.
	budget      int64
	collections map[uint64]map[int][]byte // of the global heap, by address
}

// Find returns where the superblock lies: at the start, or after a user block of 512 bytes times a power of two.
func Find(source *io.SectionReader) (offset int64, found bool) {
	head := make([]byte, len(signature))
	for ; offset < source.Size(); offset = max(512, 2*offset) {
		if n, _ := source.ReadAt(head, offset); string(head[:n]) == signature {
			return offset, true
		}
	}
	return 0, false
}

// Open reads the superblock.
func Open(source *io.SectionReader) (*File, error) {
	offset, found := Find(source)
	if !found {
		return nil, errors.New("not an HDF5 file")
	}
	size := source.Size() - offset
	f := &File{source: io.NewSectionReader(source, offset, size), budget: 1<<22 + 32*size,
		collections: map[uint64]map[int][]byte{}}
	c := f.readUpTo("the superblock", 0, 128)
	c.expect(signature)
	version := c.version(0, 3)
	if version < 2 {
		c.skip(4)
	}
	f.addressSize, f.lengthSize = c.int(1), c.int(1)
	for _, width := range []int{f.addressSize, f.lengthSize} {
		if c.err == nil && width != 2 && width != 4 && width != 8 {
			return nil, unsupported("an HDF5 address of %d bytes", width)
		}
	}
	c.skip([...]int{9, 13, 1, 1}[min(version, 3)])
	base, _, end := c.address(), c.address(), c.address()
	if version < 2 {
		if driver := c.address(); driver != undefined && c.err == nil {
			return nil, unsupported("an HDF5 file that is split over several files")
		}
		c.length()
	}
	if f.root = c.address(); version >= 2 {
		c.checksum()
	}
	switch {
	case c.err != nil && size < 128:
		return nil, array.ErrCutOff
	case c.err != nil:
		return nil, c.err
	case end >= base && end-base > uint64(size):
		return nil, fmt.Errorf("%w: it has %d of its %d bytes", array.ErrCutOff, source.Size(), end-base+uint64(offset))
	}
	return f, nil
}

// holds reports an error unless the bytes lie within the file.
func (f *File) holds(what string, address, size uint64) error {
	if total := uint64(f.source.Size()); address > total || size > total-address {
		return damaged("%s lies past the file's end", what)
	}
	return nil
}

// spend takes the reading of one structure out of the budget.
func (f *File) spend(size uint64) error {
	if f.budget -= int64(size) + 16; f.budget < 0 {
		return damaged("its structures point at each other over and over")
	}
	return nil
}

// read returns a cursor on a structure of known size. The cursor carries any error.
func (f *File) read(what string, address, size uint64) *cursor {
	c := f.cursor(what, nil)
	if c.err = f.holds(what, address, size); c.err != nil {
		return c
	}
	if c.err = f.spend(size); c.err != nil {
		return c
	}
	c.data = make([]byte, size)
	c.err = array.ReadFull(io.NewSectionReader(f.source, int64(address), int64(size)), c.data)
	return c
}

// readUpTo is read for a structure whose size shows only in the reading.
func (f *File) readUpTo(what string, address, most uint64) *cursor {
	if total := uint64(f.source.Size()); address < total {
		most = min(most, total-address)
	}
	return f.read(what, address, most)
}

// visited guards a walk against cycles.
type visited map[uint64]bool

func (v visited) enter(what string, address uint64) error {
	if v[address] {
		return damaged("%s leads back to itself", what)
	}
	v[address] = true
	return nil
}
