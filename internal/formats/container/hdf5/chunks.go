package hdf5

import (
	"slices"

	"fluxtrace/internal/formats/array"
)

// A chunk is one stored block of a dataset.
type chunk struct {
	origin        []int
	address, size uint64
	skipped       int // a bit for each filter that was not applied
}

// listChunks reads the dataset's index into d.chunks, in order, and checks them against the file.
func (d *Dataset) listChunks() error {
	for _, f := range d.filters {
		if err := f.check(); err != nil {
			return err
		}
	}
	var err error
	switch l := d.layout; l.index {
	case indexTree1:
		err = d.listTree1()
	case indexSingle:
		l.single.address = l.address
		d.add(l.single, make([]uint64, len(d.Shape)))
	case indexImplicit:
		err = d.listImplicit()
	case indexFixedArray:
		err = d.file.walkFixedArray(l.address, d.addNumbered(d.numbering()))
	case indexExtensibleArray:
		err = d.file.walkExtensibleArray(l.address, d.addNumbered(d.numbering()))
	case indexTree2:
		err = d.listTree2()
	}
	if err != nil {
		return err
	}
	slices.SortFunc(d.chunks, func(a, b chunk) int { return slices.Compare(a.origin, b.origin) })
	var total uint64
	for i, c := range d.chunks {
		if err := d.file.holds("a chunk", c.address, c.size); err != nil {
			return err
		}
		if total += c.size; total > uint64(d.file.source.Size()) ||
			i > 0 && slices.Equal(c.origin, d.chunks[i-1].origin) {
			return damaged("a dataset's chunks overlap")
		}
		if uint64(d.layout.chunkBytes) > c.size*uint64(d.maxInflation()) {
			return damaged("a chunk claims more values than its bytes can hold")
		}
	}
	return nil
}

// add keeps a chunk whose place is counted in chunks, unless it is unwritten or the dataset has shrunk away from it.
func (d *Dataset) add(c chunk, place []uint64) {
	if c.address == undefined {
		return
	}
	for axis, n := range d.layout.chunkShape {
		if place[axis] > uint64((d.Shape[axis]-1)/n) {
			return
		}
		c.origin = append(c.origin, int(place[axis])*n)
	}
	if len(d.filters) == 0 {
		c.size = uint64(d.layout.chunkBytes)
	}
	d.chunks = append(d.chunks, c)
}

func (d *Dataset) listTree1() error {
	place := make([]uint64, len(d.Shape))
	return d.file.walkTree1(d.layout.address, 8+8*(len(place)+1), func(key *cursor, address uint64) error {
		c := chunk{address: address, size: key.uint(4), skipped: key.int(4)}
		for axis, n := range d.layout.chunkShape {
			origin := key.uint(8)
			if place[axis] = origin / uint64(n); origin%uint64(n) != 0 {
				return damaged("a chunk lies between the places of chunks")
			}
		}
		d.add(c, place)
		return nil
	})
}

func (d *Dataset) listTree2() error {
	place := make([]uint64, len(d.Shape))
	return d.file.walkTree2(d.layout.address, func(record *cursor) error {
		c := readEntry(record, record.left()-8*len(place))
		for axis := range place {
			place[axis] = record.uint(8)
		}
		d.add(c, place)
		return nil
	})
}

// readEntry reads an index entry of a size. That of a filtered chunk is longer, by the chunk's size and mask.
func readEntry(entry *cursor, size int) chunk {
	c := chunk{address: entry.address()}
	if size -= entry.file.addressSize; size > 0 {
		c.size, c.skipped = entry.uint(size-4), entry.int(4)
	}
	return c
}

func (d *Dataset) listImplicit() error {
	counts := make([]int, len(d.Shape))
	for axis := range counts {
		counts[axis] = int(min(d.mostChunks(axis), 1<<48))
	}
	size := uint64(d.layout.chunkBytes)
	if err := d.file.holds("a dataset", d.layout.address, uint64(array.Count(append(counts, int(size))))); err != nil {
		return err
	}
	place := d.numbering()
	for number := range uint64(array.Count(counts)) {
		d.add(chunk{address: d.layout.address + number*size, size: size}, place(number))
	}
	return nil
}

func (d *Dataset) mostChunks(axis int) uint64 {
	return (d.most[axis]-1)/uint64(d.layout.chunkShape[axis]) + 1
}

// numbering returns what turns a chunk's number into its place. Chunks are numbered in row-major order over the
// dataset's largest shape, with the axis that has no limit moved to the front.
func (d *Dataset) numbering() func(number uint64) []uint64 {
	front, place := max(0, slices.Index(d.most, undefined)), make([]uint64, len(d.Shape))
	return func(number uint64) []uint64 {
		for axis := range slices.Backward(place) {
			if axis != front {
				place[axis], number = number%d.mostChunks(axis), number/d.mostChunks(axis)
			}
		}
		place[front] = number
		return place
	}
}

func (d *Dataset) addNumbered(place func(uint64) []uint64) func(uint64, chunk) {
	return func(number uint64, c chunk) { d.add(c, place(number)) }
}
