package hdf5

// walkTree1 calls visit for each child of the leaves of a version 1 B-tree, with the key before it.
func (f *File) walkTree1(root uint64, keySize int, visit func(key *cursor, child uint64) error) error {
	const what = "a B-tree node"
	seen := visited{}
	var walk func(address uint64, above int) error
	walk = func(address uint64, above int) error {
		prefixSize := uint64(8 + 2*f.addressSize)
		c := f.read(what, address, prefixSize)
		c.fail(seen.enter(what, address))
		c.expect("TREE")
		c.skip(1)
		level, entries := c.int(1), c.int(2)
		if c.err != nil {
			return c.err
		} else if level >= above {
			return damaged("%s is out of order", what)
		}
		c = f.read(what, address+prefixSize, uint64(entries*(keySize+f.addressSize)))
		for i := 0; i < entries && c.err == nil; i++ {
			if key, child := c.bytes(keySize), c.address(); level > 0 {
				c.fail(walk(child, level))
			} else {
				c.fail(visit(f.cursor(what, key), child))
			}
		}
		return c.err
	}
	return walk(root, 256)
}

// walkTree2 calls visit for each record of a version 2 B-tree. A fault in reading the record ends the walk.
func (f *File) walkTree2(address uint64, visit func(record *cursor) error) error {
	const what, overhead, maxDepth = "a B-tree node", 10, 16
	c := f.readUpTo("a B-tree", address, 48)
	c.expect("BTHD")
	c.skip(2)
	nodeSize, recordSize, depth := c.int(4), c.int(2), c.int(2)
	c.skip(2)
	root, rootRecords := c.address(), c.int(2)
	c.length()
	if c.checksum(); c.err != nil || root == undefined {
		return c.err
	}
	if recordSize == 0 || nodeSize < overhead+recordSize || depth > maxDepth {
		return damaged("a B-tree has impossible sizes")
	}

	// A pointer to a child counts the child's records and all those beneath it, in fields just wide enough.
	beneath := uint64((nodeSize - overhead) / recordSize)
	countSize, totalSizes := bytesFor(beneath), []int{0}
	for level := range depth {
		pointer := f.addressSize + countSize + totalSizes[level]
		most := uint64(max(0, nodeSize-overhead-pointer) / (recordSize + pointer))
		beneath = (most+1)*beneath + most
		totalSizes = append(totalSizes, bytesFor(beneath))
	}

	seen := visited{}
	var walk func(address uint64, records, level int) error
	walk = func(address uint64, records, level int) error {
		mark, pointer := "BTLF", 0
		if level > 0 {
			mark, pointer = "BTIN", f.addressSize+countSize+totalSizes[level-1]
		}
		c := f.read(what, address, uint64(overhead+records*recordSize+(records+1)*pointer))
		c.fail(seen.enter(what, address))
		c.expect(mark)
		c.skip(2)
		own, children := f.cursor(what, c.bytes(records*recordSize)), f.cursor(what, c.bytes((records+1)*pointer))
		c.checksum()
		for i := 0; i <= records && c.err == nil; i++ {
			if level > 0 {
				child, count := children.address(), children.int(countSize)
				children.skip(totalSizes[level-1])
				c.fail(walk(child, count, level-1))
			}
			if i < records && c.err == nil {
				record := f.cursor("a B-tree record", own.bytes(recordSize))
				c.fail(visit(record))
				c.fail(record.err)
			}
		}
		return c.err
	}
	return walk(root, rootRecords, depth)
}
