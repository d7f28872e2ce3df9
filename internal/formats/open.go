package formats

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/hdf5"
	"fluxtrace/internal/formats/mat5"
	"fluxtrace/internal/formats/qcodes"
)

// A File is an open data file.
type File struct {
	Format string // for people: "NumPy npz"
	Arrays []*array.Array

	ours    bool // written by WriteNPZ, so its orientation and unit are known
	picture bool
	pixels  *[4]int // the part of a picture that was read, if not all
	remarks Remarks
	// numbers lists the single numbers that the format keeps apart from its arrays, if it does.
	numbers func() []*array.Array
	// columnMajor says that the program that wrote the file flattens arrays with their first index running fastest.
	columnMajor bool
	// counters are axes that only count their places, and stand in for the true ones.
	counters []*array.Array
	// The axes that the request brings from elsewhere, or nil.
	bias, frequency *outsideAxis
	closer          io.Closer
}

// Open reads a file's list of arrays. It tells the format from the contents, never from the name. Of the
// request it heeds what lies outside the file, such as the axes.
func Open(ctx context.Context, path string, request Request) (*File, error) {
	open := openOne
	if IsPattern(path) {
		open = openTraceFiles
	}
	file, err := open(ctx, path, request)
	if err != nil {
		return nil, err
	}
	if request.Pixels != nil && !file.picture {
		file.Close()
		return nil, &SettingError{"pixels", fmt.Errorf("%s: only a picture has pixels", path)}
	}
	if err := file.addOutsideAxes(ctx, request); err != nil {
		file.Close()
		return nil, err
	}
	return file.withTracesJoined(ctx, request), nil
}

func openOne(ctx context.Context, path string, request Request) (*File, error) {
	handle, size, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	source := io.NewSectionReader(handle, 0, size)
	var file *File
	if head, _ := readHead(source); bytes.HasPrefix(head, []byte(qcodes.Magic)) {
		file, err = openRun(ctx, path, request)
	} else if request.Run != 0 {
		err = &SettingError{"run", errors.New("only a QCoDeS database has runs")}
	} else {
		file, err = parse(ctx, source, request)
	}
	if err != nil {
		handle.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	file.closer = handle
	return file, nil
}

// Close lets go of the file. Its arrays cannot be read afterwards.
func (f *File) Close() error {
	if f.closer == nil {
		return nil
	}
	return f.closer.Close()
}

func openRegular(path string) (*os.File, int64, error) {
	// Opening a named pipe would wait for ever, so the kind of file comes first.
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, 0, fmt.Errorf("%s: no such file", path)
	case err != nil:
		return nil, 0, err
	case info.IsDir():
		return nil, 0, fmt.Errorf("%s: this is a folder, not a file", path)
	case !info.Mode().IsRegular():
		return nil, 0, fmt.Errorf("%s: not a regular file", path)
	}
	handle, err := os.Open(path)
	return handle, info.Size(), err
}

// parse lists the arrays of any format.
func parse(ctx context.Context, source *io.SectionReader, request Request) (*File, error) {
	if file, err := parseArrays(ctx, source, request); file != nil || err != nil {
		return file, err
	}
	file := &File{}
	text, err := tableText(ctx, source, request.Sheet, &file.remarks)
	if err != nil {
		return nil, err
	}
	return file, file.readTable(ctx, text, request)
}

func readHead(source *io.SectionReader) ([]byte, error) {
	head := make([]byte, min(source.Size(), 512))
	if _, err := source.ReadAt(head, 0); err != nil && len(head) > 0 {
		return nil, err
	}
	return head, nil
}

// parseArrays reads the binary formats. It gives no file and no error for what may be a table.
func parseArrays(ctx context.Context, source *io.SectionReader, request Request) (*File, error) {
	head, err := readHead(source)
	if err != nil {
		return nil, err
	}
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts(npyMagic):
		return openNPY(source)
	case starts("PK\x03\x04") && isWorkbook(source):
		return nil, nil
	case starts("PK\x03\x04"), starts("PK\x05\x06"):
		return openNPZ(source)
	case starts("CDF\x01"), starts("CDF\x02"), starts("CDF\x05"):
		return openNetCDFClassic(ctx, source)
	case starts("\x89PNG"), starts("\xff\xd8\xff"):
		return openPicture(ctx, source, request)
	case mat5.Is(head):
		return openMATLAB5(ctx, source)
	}
	if _, found := hdf5.Find(source); found {
		return openHDF5(ctx, source, starts("MATLAB"))
	}
	if starts("MATLAB 5.0 MAT-file") || starts("MATLAB 7.3 MAT-file") {
		return nil, errors.New("the MATLAB file is cut off or damaged: it holds no more than the start of its header")
	}
	return nil, refuseKnown(head)
}

// tableText gives a text file, or a sheet of a workbook as one.
func tableText(ctx context.Context, source *io.SectionReader, sheet string, remarks *Remarks) (string, error) {
	if isWorkbook(source) {
		return workbookText(ctx, source, sheet, remarks)
	}
	if sheet != "" {
		return "", &SettingError{"sheet", errors.New("only an xlsx workbook has sheets")}
	}
	return readText(source)
}

// refuseKnown names what people hand over by mistake.
func refuseKnown(head []byte) error {
	if len(head) == 0 {
		return errors.New("the file is empty")
	}
	if isMATLAB4(head) {
		return errors.New("this is a MATLAB 4 file, which is not supported; save it again with -v7")
	}
	for _, known := range []struct{ magic, reason string }{
		{"version https://git-lfs", "this is a Git LFS pointer, not the data; fetch the file with `git lfs pull`"},
		{"/annex/objects/", "this is a git-annex pointer, not the data; fetch the file with `git annex get`"},
		{"\x80\x02", pickled}, {"\x80\x03", pickled}, {"\x80\x04", pickled}, {"\x80\x05", pickled},
		{qcodes.Magic, "this is an SQLite database, from which only `load` reads a run"},
		{"\xd0\xcf\x11\xe0", spreadsheet},
		{"GIF8", otherPicture}, {"II*\x00", otherPicture}, {"MM\x00*", otherPicture}, {"%PDF-", otherPicture},
		{"\x0e\x03\x13\x01", "this is HDF4, which is not supported; convert it with h4toh5"},
		{"\x89HDF", "the HDF5 file is damaged at its very start, as by a copy in text mode"},
		{"# Created by Octave", "this is Octave's text format; save the file with `save -v7`"},
		{"\x1f\x8b", packed}, {"BZh9", packed}, {"\xfd7zXZ", packed}, {"\x28\xb5\x2f\xfd", packed}, {"7z\xbc\xaf", packed},
		{"<!DOCTYPE html", webPage}, {"<!doctype html", webPage}, {"<html", webPage},
	} {
		if bytes.HasPrefix(bytes.TrimLeft(head, "\r\n"), []byte(known.magic)) {
			return errors.New(known.reason)
		}
	}
	return nil
}

const (
	pickled      = "this is a Python pickle, which only running code can read; save the arrays with numpy.savez"
	spreadsheet  = "this is a spreadsheet of another kind than xlsx, or an office document; save the sheet as xlsx or CSV"
	otherPicture = "this is a picture or a document of a kind that cannot be read; save the map as PNG"
	packed       = "this file is compressed as a whole; unpack it and load the data file inside"
	webPage      = "this is a web page, not the data; download the raw file"
)
