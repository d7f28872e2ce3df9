// Package npy reads NumPy's npy and npz files.
package npy

import (
	"archive/zip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"

	"fluxtrace/internal/formats/array"
)

const (
	NpyMagic     = "\x93NUMPY"
	maxNPYHeader = 1 << 20
	// OwnComment starts the zip comment of a map that WriteNPZ wrote. The version of its layout follows.
	OwnComment = "fluxtrace map"
)

// An npyStream is one .npy file, alone or in an archive.
type npyStream struct {
	open func() (io.ReadCloser, error)
	size int64
}

// Open lists the array, or the fields, of an npy file.
func Open(source *io.SectionReader) (*array.Contents, error) {
	arrays, err := npyArrays("", npyStream{size: source.Size(), open: func() (io.ReadCloser, error) {
		return io.NopCloser(io.NewSectionReader(source, 0, source.Size())), nil
	}})
	return &array.Contents{Format: "NumPy npy", Arrays: array.WithColumns(arrays)}, err
}

// OpenArchive lists the arrays of an npz file.
func OpenArchive(source *io.SectionReader) (*array.Contents, error) {
	archive, err := zip.NewReader(source, source.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, errors.New("the npz file is cut off or damaged: its list of contents cannot be read")
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	file := &array.Contents{Format: "NumPy npz", Ours: strings.HasPrefix(archive.Comment, OwnComment)}
	for _, member := range archive.File {
		if member.Name == "[Content_Types].xml" || member.Name == "mimetype" {
			return nil, ErrOfficeDocument
		}
		name, isArray := strings.CutSuffix(member.Name, ".npy")
		if !isArray || strings.HasPrefix(name, "__MACOSX/") {
			continue
		}
		arrays, err := npzMember(name, member, source.Size())
		if err != nil {
			arrays = []*array.Array{{Name: name, Type: "unreadable", Problem: err}}
		}
		if file.Arrays = append(file.Arrays, arrays...); len(file.Arrays) > array.MaxArrays {
			return nil, fmt.Errorf("the file holds more than the limit of %d arrays", array.MaxArrays)
		}
	}
	if len(file.Arrays) == 0 {
		return nil, errors.New("this zip archive holds no NumPy arrays; unpack it and load the data file inside")
	}
	file.Arrays = array.WithColumns(file.Arrays)
	return file, nil
}

func npzMember(name string, member *zip.File, fileSize int64) ([]*array.Array, error) {
	most := member.CompressedSize64
	switch member.Method {
	case zip.Store:
	case zip.Deflate:
		most *= array.MaxInflation
	default:
		return nil, fmt.Errorf("zip compression method %d is not supported", member.Method)
	}
	if member.CompressedSize64 > uint64(fileSize) || member.UncompressedSize64 > most {
		return nil, errors.New("the file is damaged: it claims more bytes than it can hold")
	}
	return npyArrays(name, npyStream{open: member.Open, size: int64(member.UncompressedSize64)})
}

// npyArrays lists a plain array, or each field of a record array.
func npyArrays(name string, stream npyStream) ([]*array.Array, error) {
	header, start, err := stream.header()
	if err != nil {
		return nil, err
	}
	if header.pickled {
		return []*array.Array{{Name: array.JoinName(name, "", "array"), Shape: header.shape, Type: "object",
				Problem: errors.New(
					"it holds pickled Python objects, which only running code can read; save plain numeric arrays " +
						"instead")}},
			nil
	}
	if have := stream.size - start; header.size > 0 && int64(array.Count(header.shape)) > have/int64(header.size) {
		return nil, fmt.Errorf("%w: it promises %s values of %d bytes, and has %d bytes", array.ErrCutOff,
			array.ShapeText(header.shape), header.size, have)
	}
	var arrays []*array.Array
	for _, field := range header.fields {
		a := &array.Array{Name: array.JoinName(name, field.name, "array"),
			Shape: slices.Concat(header.shape, field.shape),
			Type:  field.typeName, Complex: field.element.Complex}
		switch {
		case field.numeric:
			a.Read = func(ctx context.Context, into array.Target) error {
				return stream.body(start, func(r io.Reader) error { return header.read(ctx, r, field, into) })
			}
		case field.textWidth > 0 && len(field.shape) == 0 && len(a.LongDims()) <= 1:
			a.Text = func() (text []string, err error) {
				err = stream.body(start, func(r io.Reader) error {
					text, err = header.readText(r, field)
					return err
				})
				return text, err
			}
		}
		arrays = append(arrays, a)
	}
	return arrays, nil
}

func (s npyStream) header() (*npyHeader, int64, error) {
	r, err := s.open()
	if err != nil {
		return nil, 0, damagedZip(err)
	}
	defer r.Close()
	lead := make([]byte, len(NpyMagic)+2)
	if err := array.ReadFull(r, lead); err != nil {
		return nil, 0, damagedZip(err)
	}
	version := lead[len(NpyMagic)]
	if !strings.HasPrefix(string(lead), NpyMagic) {
		return nil, 0, errors.New("the file is damaged: this is no NumPy array")
	} else if version < 1 || version > 3 {
		return nil, 0, fmt.Errorf("version %d of the npy format is not supported", version)
	}
	var length [4]byte
	width := 2 * min(int(version), 2)
	if err := array.ReadFull(r, length[:width]); err != nil {
		return nil, 0, damagedZip(err)
	}
	size := int64(binary.LittleEndian.Uint32(length[:]))
	if size > s.size {
		return nil, 0, array.ErrCutOff
	} else if size > maxNPYHeader {
		return nil, 0, fmt.Errorf("an npy header of %d bytes is past the limit of %d", size, maxNPYHeader)
	}
	text := make([]byte, size)
	if err := array.ReadFull(r, text); err != nil {
		return nil, 0, damagedZip(err)
	}
	header, err := parseNPYHeader(text, version < 3)
	return header, int64(len(lead)+width) + size, err
}

// body hands the values to read, and then goes on to the end, which is where zip checks its checksum.
func (s npyStream) body(start int64, read func(io.Reader) error) error {
	r, err := s.open()
	if err != nil {
		return damagedZip(err)
	}
	defer r.Close()
	if _, err = io.CopyN(io.Discard, r, start); err == nil {
		err = read(r)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, r)
	}
	return damagedZip(err)
}

func damagedZip(err error) error {
	var corrupt flate.CorruptInputError
	if errors.Is(err, zip.ErrChecksum) || errors.Is(err, zip.ErrFormat) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.As(err, &corrupt) {
		return fmt.Errorf("the file is damaged (%w)", err)
	}
	return err
}

func (h *npyHeader) read(ctx context.Context, r io.Reader, field npyField, into array.Target) error {
	records := into
	records.Axes = into.Axes[:len(h.shape)]
	if h.fortran {
		records = records.Reversed()
	}
	if len(field.shape) == 0 {
		return records.Stream(ctx, r, field.element.Within(field.offset, h.size))
	}
	// A field that is itself an array is cut out of each record, and streamed as further axes.
	records.Axes = slices.Concat(records.Axes, into.Axes[len(h.shape):])
	end := field.offset + array.Count(field.shape)*field.element.Size
	return records.Stream(ctx, array.FieldReader(r, h.size, field.offset, end), field.element)
}

func (h *npyHeader) readText(r io.Reader, field npyField) ([]string, error) {
	var text []string
	for range array.Count(h.shape) {
		record := make([]byte, h.size)
		if err := array.ReadFull(r, record); err != nil {
			return nil, err
		}
		raw := record[field.offset:][:field.element.Size]
		if field.textWidth > 1 {
			codes, runes := make([]float64, len(raw)/4), make([]rune, len(raw)/4)
			field.element.Re.Decode(codes, raw, 4)
			for i, code := range codes {
				runes[i] = rune(code)
			}
			raw = []byte(string(runes))
		}
		text = append(text, strings.TrimRight(string(raw), "\x00"))
	}
	return text, nil
}

// ErrOfficeDocument says that a zip archive is that of an office program.
var ErrOfficeDocument = errors.New(
	"this is a spreadsheet of another kind than xlsx, or an office document; save the sheet as xlsx or CSV")
