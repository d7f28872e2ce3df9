package render

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"

	"github.com/klauspost/compress/zlib"
)

// encodePNG stores an opaque image. image/png spends most of its time trying filters on each row, and they only
// make a plot larger, since its few colours repeat exactly.
func encodePNG(im *image.RGBA, dotsPerPoint int) []byte {
	const filterNone, filterUp = 0, 2
	width, height := im.Rect.Dx(), im.Rect.Dy()
	var packed bytes.Buffer
	// The level is valid, and writing to memory does not fail.
	packer, _ := zlib.NewWriterLevel(&packed, 2)
	row, repeat := make([]byte, 1+3*width), make([]byte, 1+3*width)
	row[0], repeat[0] = filterNone, filterUp
	var previous []byte
	for y := range height {
		source := im.Pix[y*im.Stride:][:4*width]
		if bytes.Equal(source, previous) {
			packer.Write(repeat)
			continue
		}
		for x := range width {
			*(*[3]byte)(row[1+3*x:]) = [3]byte(source[4*x:])
		}
		packer.Write(row)
		previous = source
	}
	packer.Close()

	big := binary.BigEndian
	out := append(make([]byte, 0, packed.Len()+128), "\x89PNG\r\n\x1a\n"...)
	chunk := func(name string, body []byte) {
		out = big.AppendUint32(out, uint32(len(body)))
		start := len(out)
		out = append(append(out, name...), body...)
		out = big.AppendUint32(out, crc32.ChecksumIEEE(out[start:]))
	}
	pair := func(a, b int) []byte { return big.AppendUint32(big.AppendUint32(nil, uint32(a)), uint32(b)) }
	const bitDepth, truecolour, perMetre = 8, 2, 1
	dotsPerMetre := dotsPerPoint * 72 * 10000 / 254
	chunk("IHDR", append(pair(width, height), bitDepth, truecolour, 0, 0, 0))
	chunk("pHYs", append(pair(dotsPerMetre, dotsPerMetre), perMetre))
	chunk("IDAT", packed.Bytes())
	chunk("IEND", nil)
	return out
}
