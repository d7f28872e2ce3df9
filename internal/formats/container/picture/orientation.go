package picture

import (
	"encoding/binary"
	"image"
	"image/draw"
	"io"
	"slices"
)

// orientationOf returns the Exif orientation of a JPEG or PNG, from 1 to 8. It is 1 where there is none.
func orientationOf(source *io.SectionReader) int {
	tiff := exifOf(source)
	if len(tiff) < 8 {
		return 1
	}
	var order binary.ByteOrder = binary.BigEndian
	if tiff[0] == 'I' {
		order = binary.LittleEndian
	}
	const orientationTag, entrySize = 0x0112, 12
	directory := tiff[min(int64(order.Uint32(tiff[4:])), int64(len(tiff)-2)):]
	entries := directory[2:]
	for count := order.Uint16(directory); count > 0 && len(entries) >= entrySize; count-- {
		if value := int(order.Uint16(entries[8:])); order.Uint16(entries) == orientationTag && value >= 1 &&
			value <= 8 {
			return value
		}
		entries = entries[entrySize:]
	}
	return 1
}

// exifOf finds the Exif data among a JPEG's segments or a PNG's chunks. It stands before the pixels.
func exifOf(source *io.SectionReader) []byte {
	const longest = 1 << 16
	read := func(at, size int64) []byte {
		data := make([]byte, min(max(size, 0), longest))
		n, _ := source.ReadAt(data, at)
		return data[:n]
	}
	if string(read(1, 3)) == "PNG" {
		const signature, frame = 8, 12
		for at := int64(signature); ; {
			head := read(at, 8)
			if len(head) < 8 || string(head[4:]) == "IDAT" {
				return nil
			}
			size := int64(binary.BigEndian.Uint32(head))
			if string(head[4:]) == "eXIf" {
				return read(at+8, size)
			}
			at += size + frame
		}
	}
	const app1, startOfScan = 0xe1, 0xda
	for at := int64(2); ; {
		head := read(at, 10)
		if len(head) < 10 || head[0] != 0xff || head[1] == startOfScan {
			return nil
		}
		size := int64(binary.BigEndian.Uint16(head[2:]))
		if head[1] == app1 && string(head[4:]) == "Exif\x00\x00" {
			return read(at+10, size-8)
		}
		at += size + 2
	}
}

// upright turns a stored picture the way that viewers show it.
func upright(stored image.Image, orientation int) image.Image {
	if orientation == 1 {
		return stored
	}
	size := stored.Bounds().Size()
	swapped := orientation >= 5
	if swapped {
		size.X, size.Y = size.Y, size.X
	}
	var shown draw.Image = image.NewNRGBA(image.Rectangle{Max: size})
	if _, deep := stored.(*image.Gray16); deep {
		shown = image.NewGray16(shown.Bounds())
	}
	fromRight := slices.Contains([]int{2, 3, 6, 7}, orientation)
	fromBottom := slices.Contains([]int{3, 4, 7, 8}, orientation)
	for y := range size.Y {
		for x := range size.X {
			from := image.Pt(x, y)
			if fromRight {
				from.X = size.X - 1 - x
			}
			if fromBottom {
				from.Y = size.Y - 1 - y
			}
			if swapped {
				from.X, from.Y = from.Y, from.X
			}
			shown.Set(x, y, stored.At(from.X, from.Y))
		}
	}
	return shown
}
