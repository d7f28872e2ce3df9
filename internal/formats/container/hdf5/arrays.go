package hdf5

import "math/bits"

// An entryArray is what the fixed and the extensible array share: numbered entries, in blocks that may be paged.
type entryArray struct {
	file      *File
	entrySize int
	pageLen   uint64
	visit     func(number uint64, c chunk)
}

const arrayBlock = "an index of chunks"

// entries visits count entries, numbered from first.
func (a entryArray) entries(c *cursor, first, count uint64) {
	for i := uint64(0); i < count && c.err == nil; i++ {
		if entry := readEntry(c, a.entrySize); c.err == nil {
			a.visit(first+i, entry)
		}
	}
}

// pages visits the pages that follow a block. A page exists where its bit is set, counting from firstBit.
func (a entryArray) pages(address, first, count uint64, bitmap []byte, firstBit uint64) error {
	for page := uint64(0); page*a.pageLen < count; page++ {
		n := min(a.pageLen, count-page*a.pageLen)
		size := n*uint64(a.entrySize) + 4
		if bit := firstBit + page; bitmap[bit/8]&(0x80>>(bit%8)) != 0 {
			c := a.file.read(arrayBlock, address, size)
			a.entries(c, first+page*a.pageLen, n)
			if c.checksum(); c.err != nil {
				return c.err
			}
		}
		address += size
	}
	return nil
}

// block opens a block, and skips its version, its client and its header's address.
func (a entryArray) block(mark string, address, bodySize uint64) *cursor {
	c := a.file.read(arrayBlock, address, uint64(6+a.file.addressSize)+bodySize+4)
	c.expect(mark)
	c.skip(2 + a.file.addressSize)
	return c
}

func (f *File) walkFixedArray(address uint64, visit func(uint64, chunk)) error {
	c := f.readUpTo(arrayBlock, address, 32)
	c.expect("FAHD")
	c.skip(2)
	a := entryArray{file: f, entrySize: c.int(1), pageLen: 1 << min(c.int(1), 40), visit: visit}
	count, block := c.length(), c.address()
	if c.checksum(); c.err != nil || block == undefined {
		return c.err
	}
	if a.entrySize < f.addressSize || count > 1<<40 {
		return damaged("%s has impossible sizes", arrayBlock)
	}
	if count <= a.pageLen {
		c = a.block("FADB", block, count*uint64(a.entrySize))
		a.entries(c, 0, count)
		c.checksum()
		return c.err
	}
	bitmapSize := ((count+a.pageLen-1)/a.pageLen + 7) / 8
	c = a.block("FADB", block, bitmapSize)
	bitmap := c.bytes(int(bitmapSize))
	if c.checksum(); c.err != nil {
		return c.err
	}
	return a.pages(block+uint64(len(c.data)), 0, count, bitmap, 0)
}

// walkExtensibleArray reads the index of a dataset with one axis that has no limit. The first entries are in its
// index block. The rest are in tiers of data blocks, whose count and length double by turns. The index block points
// to the first tiers' blocks itself, and to a secondary block for each later tier.
func (f *File) walkExtensibleArray(address uint64, visit func(uint64, chunk)) error {
	c := f.readUpTo(arrayBlock, address, 80)
	c.expect("EAHD")
	c.skip(2)
	entrySize, numberBits, ownEntries, shortestBlock, fewestPointers := c.int(1), c.int(1), c.uint(1), c.uint(1),
		c.uint(1)
	a := entryArray{file: f, entrySize: entrySize, pageLen: 1 << min(c.int(1), 40), visit: visit}
	c.skip(6 * f.lengthSize) // statistics
	index := c.address()
	if c.checksum(); c.err != nil || index == undefined {
		return c.err
	}
	tiers, ownTiers := 1+numberBits-log2(shortestBlock), 2*log2(fewestPointers)
	if entrySize < f.addressSize || numberBits > 48 || tiers < ownTiers || bits.OnesCount64(shortestBlock) != 1 ||
		bits.OnesCount64(fewestPointers) != 1 {
		return damaged("%s has impossible sizes", arrayBlock)
	}
	pointers := 2*(fewestPointers-1) + uint64(tiers-ownTiers)
	c = a.block("EAIB", index, ownEntries*uint64(entrySize)+pointers*uint64(f.addressSize))
	a.entries(c, 0, ownEntries)
	first, offsetSize := ownEntries, uint64(numberBits+7)/8
	for tier := 0; tier < tiers && c.err == nil; tier++ {
		t := arrayTier{entryArray: a, first: first, blocks: 1 << (tier / 2),
			blockLen: shortestBlock << ((tier + 1) / 2), offsetSize: offsetSize}
		if tier < ownTiers {
			t.dataBlocks(c, nil)
		} else if secondary := c.address(); secondary != undefined {
			c.fail(t.secondaryBlock(secondary))
		}
		first += t.blocks * t.blockLen
	}
	c.checksum()
	return c.err
}

type arrayTier struct {
	entryArray
	first, blocks, blockLen, offsetSize uint64
}

func (t arrayTier) secondaryBlock(address uint64) error {
	var bitmapSize uint64
	if t.blockLen > t.pageLen {
		bitmapSize = t.blocks * ((t.blockLen/t.pageLen + 7) / 8)
	}
	c := t.block("EASB", address, t.offsetSize+bitmapSize+t.blocks*uint64(t.file.addressSize))
	c.skip(int(t.offsetSize))
	t.dataBlocks(c, c.bytes(int(bitmapSize)))
	c.checksum()
	return c.err
}

// dataBlocks visits the blocks whose addresses come next in pointers.
func (t arrayTier) dataBlocks(pointers *cursor, bitmap []byte) {
	for i := uint64(0); i < t.blocks && pointers.err == nil; i++ {
		address, first, own := pointers.address(), t.first+i*t.blockLen, t.blockLen
		if address == undefined {
			continue
		}
		if len(bitmap) > 0 {
			own = 0
		}
		c := t.block("EADB", address, t.offsetSize+own*uint64(t.entrySize))
		c.skip(int(t.offsetSize))
		t.entries(c, first, own)
		if c.checksum(); c.err == nil && own == 0 {
			c.fail(t.pages(address+uint64(len(c.data)), first, t.blockLen, bitmap, i*(t.blockLen/t.pageLen)))
		}
		pointers.fail(c.err)
	}
}
