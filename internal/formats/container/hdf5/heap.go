package hdf5

// readLocalHeap returns the bytes in which an old-style group keeps its names.
func (f *File) readLocalHeap(address uint64) ([]byte, error) {
	const what = "a local heap"
	c := f.readUpTo(what, address, 32)
	c.expect("HEAP")
	c.skip(4)
	size, _, data := c.length(), c.length(), c.address()
	if c.err == nil {
		c = f.read(what, data, size)
	}
	return c.data, c.err
}

// readVariable returns the contents of a string or list of variable length, from the global heap.
func (f *File) readVariable(element []byte, itemSize int) ([]byte, error) {
	c := f.cursor("a value of variable length", element)
	count, address, index := c.int(4), c.address(), c.int(4)
	if c.err != nil || count == 0 || address == 0 || address == undefined {
		return nil, c.err
	}
	objects, known := f.collections[address]
	if !known {
		var err error
		if objects, err = f.readCollection(address); err != nil {
			return nil, err
		}
		f.collections[address] = objects
	}
	if count > len(objects[index])/itemSize {
		return nil, damaged("a value is not in the global heap")
	}
	return objects[index][:count*itemSize], f.spend(uint64(count * itemSize))
}

func (f *File) readCollection(address uint64) (map[int][]byte, error) {
	const what = "a global heap"
	c := f.readUpTo(what, address, 16)
	c.expect("GCOL")
	c.skip(4)
	size := c.length()
	if c.err != nil {
		return nil, c.err
	}
	const prefixSize = 16 // of the collection and of each object, once padded
	c = f.read(what, address, size)
	c.skip(prefixSize)
	objects := map[int][]byte{}
	for c.err == nil && c.left() >= prefixSize {
		index := c.int(2)
		if index == 0 {
			break // free space
		}
		c.skip(6)
		length := int(c.length())
		c.skip(8 - f.lengthSize)
		objects[index] = c.bytes(length)
		c.skip(min(-length&7, c.left()))
	}
	return objects, c.err
}
