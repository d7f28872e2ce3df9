package hdf5

// The types of header message that are read.
const (
	msgDataspace     = 0x01
	msgLinkInfo      = 0x02
	msgDatatype      = 0x03
	msgOldFill       = 0x04
	msgFill          = 0x05
	msgLink          = 0x06
	msgExternalFiles = 0x07
	msgLayout        = 0x08
	msgFilters       = 0x0b
	msgAttribute     = 0x0c
	msgContinuation  = 0x10
	msgSymbolTable   = 0x11
	msgAttributeInfo = 0x15
)

type message struct {
	kind   int
	shared bool // data only says where the message is
	data   []byte
}

// A header is an object's messages.
type header []message

func (h header) find(kind int) (message, bool) {
	for _, m := range h {
		if m.kind == kind {
			return m, true
		}
	}
	return message{}, false
}

// readHeader reads an object header of either version, with its continuation blocks.
func (f *File) readHeader(address uint64) (header, error) {
	const what = "an object header"
	prefix := f.readUpTo(what, address, 40)
	modern := len(prefix.data) > 0 && prefix.data[0] == 'O'
	var size uint64
	var flags int
	if modern {
		prefix.expect("OHDR")
		prefix.version(2, 2)
		flags = prefix.int(1)
		prefix.skip(16*(flags>>5&1) + 4*(flags>>4&1)) // times, and limits on compact attributes
		size = min(prefix.uint(1<<(flags&3)), 1<<40) + 4
	} else {
		prefix.expect("\x01")
		prefix.skip(7)
		size = prefix.uint(4)
		prefix.skip(4)
	}
	if prefix.err != nil {
		return nil, prefix.err
	}
	first := f.read(what, address, uint64(prefix.at)+size)
	first.skip(prefix.at)

	var messages header
	seen := visited{}
	for blocks := []*cursor{first}; len(blocks) > 0; blocks = blocks[1:] {
		block, err := readMessages(blocks[0], modern, flags&4 != 0)
		if err != nil {
			return nil, err
		}
		for _, m := range block {
			if m.kind != msgContinuation {
				messages = append(messages, m)
				continue
			}
			c := f.cursor(what, m.data)
			next, length := c.address(), c.length()
			if c.fail(seen.enter(what, next)); c.err != nil {
				return nil, c.err
			}
			if c = f.read(what, next, length); modern {
				c.expect("OCHK")
			}
			blocks = append(blocks, c)
		}
	}
	return messages, nil
}

func readMessages(c *cursor, modern, ordered bool) ([]message, error) {
	kindSize, padding, tail := 2, 3, 0
	if modern {
		if kindSize, padding, tail = 1, 0, 4; ordered {
			padding = 2
		}
	}
	var messages []message
	for c.err == nil && c.left()-tail >= kindSize+3+padding {
		kind, size, flags := c.int(kindSize), c.int(2), c.int(1)
		c.skip(padding)
		if data := c.bytes(size); kind != 0 {
			messages = append(messages, message{kind: kind, shared: flags&2 != 0, data: data})
		}
	}
	if modern {
		c.skip(c.left() - tail)
		c.checksum()
	}
	return messages, c.err
}

// open returns a cursor on a message, which may be kept in another object, as a named datatype is.
func (f *File) open(what string, m message) *cursor {
	c := f.cursor(what, m.data)
	if !m.shared {
		return c
	}
	const inHeap = 1
	if version, place := c.version(1, 3), c.int(1); version == 1 {
		c.skip(6 + f.lengthSize)
	} else if version == 3 && place == inHeap {
		c.fail(unsupported("HDF5's table of shared messages"))
	}
	address := c.address()
	if c.err != nil {
		return c
	}
	owner, err := f.readHeader(address)
	c.fail(err)
	if kept, ok := owner.find(m.kind); ok && !kept.shared {
		return f.cursor(what, kept.data)
	}
	c.fail(damaged("%s is not where it is shared from", what))
	return c
}
