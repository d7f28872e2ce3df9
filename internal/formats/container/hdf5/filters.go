package hdf5

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"
	"sync"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"

	"fluxtrace/internal/formats/array"
)

// The filters that can be undone.
const (
	filterDeflate    = 1
	filterShuffle    = 2
	filterFletcher32 = 3
	filterLZF        = 32000
	filterZstandard  = 32015
)

type filter struct {
	id         int
	name       string
	parameters []int
}

func readFilters(c *cursor) []filter {
	version, count := c.version(1, 2), c.int(1)
	if version == 1 {
		c.skip(6)
	}
	var filters []filter
	for len(filters) < count && c.err == nil {
		f, nameSize := filter{id: c.int(2)}, 0
		if version == 1 || f.id >= 256 {
			nameSize = c.int(2)
		}
		c.skip(2)
		parameters := c.int(2)
		f.name = untilZero(c.bytes(nameSize))
		for len(f.parameters) < parameters && c.err == nil {
			f.parameters = append(f.parameters, c.int(4))
		}
		if version == 1 {
			c.skip(4 * (parameters % 2))
		}
		filters = append(filters, f)
	}
	return filters
}

func (f filter) check() error {
	switch f.id {
	case filterDeflate, filterShuffle, filterFletcher32, filterLZF, filterZstandard:
		return nil
	}
	name, known := map[int]string{4: "szip", 5: "n-bit", 6: "scale-offset", 307: "bzip2", 32001: "Blosc", 32004: "LZ4",
		32008: "bitshuffle", 32013: "ZFP", 32026: "Blosc2"}[f.id]
	if !known {
		name = fmt.Sprintf("%.40q", f.name)
	}
	remedy := "rewrite the file with `h5repack -f GZIP=4`"
	if f.id >= firstPlugin {
		remedy = "read the arrays in Python, with h5py after `import hdf5plugin`, and save them with numpy.savez or " +
			"with gzip compression. Without that plugin, h5repack leaves them out of its copy"
	}
	return fmt.Errorf("%w; %s", unsupported("the HDF5 filter %s (number %d)", name, f.id), remedy)
}

// firstPlugin is the lowest number of a filter that is no part of the HDF5 library.
const firstPlugin = 256

// maxInflation is the most that the dataset's filters can shrink a chunk.
func (d *Dataset) maxInflation() int {
	if slices.ContainsFunc(d.filters, func(f filter) bool { return f.id == filterZstandard }) {
		return 1 << 15 // a block of 128 KiB that repeats one byte takes four
	}
	return array.MaxInflation
}

// zstandard serves all goroutines. It decodes no more than the buffer that it is given has room for.
var zstandard = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderConcurrency(0))
})

func expandZstandard(out, in []byte) ([]byte, error) {
	decoder, err := zstandard()
	if err != nil {
		return nil, err
	}
	return decoder.DecodeAll(in, out[:0:len(out)])
}

// A chunkDecoder keeps one worker's buffers from chunk to chunk.
type chunkDecoder struct {
	data, spare []byte
	source      bytes.Reader
	inflater    io.ReadCloser
}

// decode returns a chunk's elements, which are valid until the next call.
func (k *chunkDecoder) decode(d *Dataset, c chunk) ([]byte, error) {
	k.data = resized(k.data, int(c.size))
	if err := array.ReadFull(io.NewSectionReader(d.file.source, int64(c.address), int64(c.size)), k.data); err != nil {
		return nil, err
	}
	filters := d.filters
	for axis, n := range d.layout.chunkShape {
		if d.layout.rawEdges && c.origin[axis]+n > d.Shape[axis] {
			filters = nil
		}
	}
	// A checksum may have been added before compressing, and one spare byte shows a stream that is too long.
	room := d.layout.chunkBytes + 4*len(filters) + 1
	for i, f := range slices.Backward(filters) {
		if c.skipped>>i&1 != 0 {
			continue
		}
		if err := k.undo(f, room); err != nil {
			return nil, damaged("the chunk at %v: %v", c.origin, err)
		}
	}
	if len(k.data) != d.layout.chunkBytes {
		return nil, damaged("the chunk at %v has %d bytes, not %d", c.origin, len(k.data), d.layout.chunkBytes)
	}
	return k.data, nil
}

func resized(buffer []byte, n int) []byte { return slices.Grow(buffer[:0], n)[:n] }

func (k *chunkDecoder) undo(f filter, room int) (err error) {
	switch f.id {
	case filterFletcher32:
		k.data, err = checkFletcher32(k.data)
		return err
	case filterDeflate:
		k.spare, err = k.inflate(resized(k.spare, room))
	case filterLZF:
		k.spare, err = expandLZF(resized(k.spare, room), k.data)
	case filterZstandard:
		k.spare, err = expandZstandard(resized(k.spare, room), k.data)
	case filterShuffle:
		if len(f.parameters) == 0 || f.parameters[0] == 0 {
			return errors.New("its shuffle has no width")
		}
		k.spare = resized(k.spare, len(k.data))
		unshuffle(k.spare, k.data, f.parameters[0])
	}
	k.data, k.spare = k.spare, k.data
	return err
}

func (k *chunkDecoder) inflate(out []byte) (_ []byte, err error) {
	if k.source.Reset(k.data); k.inflater == nil {
		k.inflater, err = zlib.NewReader(&k.source)
	} else {
		err = k.inflater.(zlib.Resetter).Reset(&k.source, nil)
	}
	filled := 0
	for err == nil && filled < len(out) {
		var n int
		n, err = k.inflater.Read(out[filled:])
		filled += n
	}
	if err == io.EOF {
		return out[:filled], nil
	}
	if k.inflater = nil; err == nil {
		err = errors.New("it inflates to more than its size")
	}
	return nil, err
}

// unshuffle undoes the filter that stores all elements' first bytes, then all their second bytes, and so on.
func unshuffle(out, in []byte, width int) {
	n := len(in) / width
	copy(out[n*width:], in[n*width:])
	plane := 0
	for ; plane+4 <= width && n > 0; plane += 4 {
		a, b, c, d := in[plane*n:][:n], in[(plane+1)*n:][:n], in[(plane+2)*n:][:n], in[(plane+3)*n:][:n]
		for i := range a {
			binary.LittleEndian.PutUint32(out[i*width+plane:],
				uint32(a[i])|uint32(b[i])<<8|uint32(c[i])<<16|uint32(d[i])<<24)
		}
	}
	for ; plane < width && n > 0; plane++ {
		for i, b := range in[plane*n:][:n] {
			out[i*width+plane] = b
		}
	}
}

// checkFletcher32 returns data without the checksum at its end.
func checkFletcher32(data []byte) ([]byte, error) {
	if len(data) < 4 {
		return nil, errors.New("it has no checksum")
	}
	data, stored := data[:len(data)-4], binary.LittleEndian.Uint32(data[len(data)-4:])
	// The sums are modulo 65535, but a multiple of that is written as 65535 unless it is zero.
	fold := func(sum uint64) uint64 { return min(sum, (sum-1)%0xffff+1) }
	var low, high uint64
	for block := range slices.Chunk(data, 1<<16) {
		for ; len(block) >= 2; block = block[2:] {
			low += uint64(binary.BigEndian.Uint16(block))
			high += low
		}
		if len(block) == 1 {
			low += uint64(block[0]) << 8
			high += low
		}
		low, high = fold(low), fold(high)
	}
	// HDF5 before 1.6.3 swapped the bytes of each half.
	swapped := uint32(bits.ReverseBytes16(uint16(high)))<<16 | uint32(bits.ReverseBytes16(uint16(low)))
	if stored != uint32(high<<16|low) && stored != swapped {
		return nil, errors.New("it fails its fletcher32 checksum")
	}
	return data, nil
}

// expandLZF undoes h5py's LZF filter. A control byte starts either a run of literal bytes or a copy of earlier ones.
func expandLZF(out, in []byte) ([]byte, error) {
	broken := errors.New("its LZF stream is broken")
	filled := 0
	for len(in) > 0 {
		control := int(in[0])
		if in = in[1:]; control < 32 {
			if control >= len(in) || control >= len(out)-filled {
				return nil, broken
			}
			filled, in = filled+copy(out[filled:], in[:control+1]), in[control+1:]
			continue
		}
		length := control>>5 + 2
		if length == 9 && len(in) > 0 {
			length, in = length+int(in[0]), in[1:]
		}
		if len(in) == 0 {
			return nil, broken
		}
		back := control&0x1f<<8 + int(in[0]) + 1
		if in = in[1:]; back > filled || length > len(out)-filled {
			return nil, broken
		}
		for range length { // byte by byte, since the copy may overlap itself
			out[filled] = out[filled-back]
			filled++
		}
	}
	return out[:filled], nil
}
