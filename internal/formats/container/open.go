// Package container tells a file's format from its bytes, and has the package beneath for that format list its
// arrays. None of them knows which array is a signal or an axis, beyond what the file itself declares.
package container

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/container/hdf5"
	"fluxtrace/internal/formats/container/hdf5arrays"
	"fluxtrace/internal/formats/container/labber"
	"fluxtrace/internal/formats/container/matlab"
	"fluxtrace/internal/formats/container/matlab/mat5"
	"fluxtrace/internal/formats/container/netcdf"
	"fluxtrace/internal/formats/container/npy"
	"fluxtrace/internal/formats/container/picture"
	"fluxtrace/internal/formats/container/qcodes"
	"fluxtrace/internal/formats/container/textmap"
	"fluxtrace/internal/formats/container/touchstone"
	"fluxtrace/internal/formats/container/xlsx"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
)

// Options say what to read of a file that leaves a choice.
type Options struct {
	Use         array.Purpose
	Sheet       string        // of a workbook
	Run         int           // of a QCoDeS database
	RunState    *qcodes.State // how far that run is read; nil for as far as it has got
	Pixels      *[4]int       // the map's place in a picture
	Propose     bool          // look for that place if it is not given
	OutsideAxes int           // how many of the map's axes come from elsewhere
}

// Open lists the arrays of a file in any format.
func Open(ctx context.Context, path string, o Options) (*array.Contents, error) {
	handle, size, err := OpenRegular(path)
	if err != nil {
		return nil, err
	}
	source := io.NewSectionReader(handle, 0, size)
	var file *array.Contents
	if IsDatabase(source) {
		file, err = qcodes.Open(ctx, path, o.Run, o.RunState)
	} else if o.Run != 0 {
		err = &remark.SettingError{Setting: "run", Err: errors.New("only a QCoDeS database has runs")}
	} else {
		file, err = Parse(ctx, source, o)
	}
	if err != nil {
		handle.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	file.Closer = handle
	return file, nil
}

// OpenRegular opens a file that can be read at any place, and gives its size.
func OpenRegular(path string) (*os.File, int64, error) {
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

// Parse lists the arrays of any format.
func Parse(ctx context.Context, source *io.SectionReader, o Options) (*array.Contents, error) {
	if file, err := ParseArrays(ctx, source, o); file != nil || err != nil {
		return file, err
	}
	file := &array.Contents{}
	text, err := TableText(ctx, source, o.Sheet, &file.Remarks)
	if err != nil {
		return nil, err
	}
	if trace, err := touchstone.Read(text, o.Use); trace != nil || err != nil {
		return trace, err
	}
	err = textmap.Read(ctx, file, text, o.Use, o.OutsideAxes)
	return file, file.Remarks.Explain(err)
}

func readHead(source *io.SectionReader) ([]byte, error) {
	head := make([]byte, min(source.Size(), 512))
	if _, err := source.ReadAt(head, 0); err != nil && len(head) > 0 {
		return nil, err
	}
	return head, nil
}

// ParseArrays reads the binary formats. It gives no file and no error for what may be a table.
func ParseArrays(ctx context.Context, source *io.SectionReader, o Options) (*array.Contents, error) {
	head, err := readHead(source)
	if err != nil {
		return nil, err
	}
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts(npy.NpyMagic):
		return npy.Open(source)
	case starts("PK\x03\x04") && xlsx.Is(source):
		return nil, nil
	case starts("PK\x03\x04"), starts("PK\x05\x06"):
		return npy.OpenArchive(source)
	case starts("CDF\x01"), starts("CDF\x02"), starts("CDF\x05"):
		return netcdf.OpenClassic(ctx, source)
	case starts("\x89PNG"), starts("\xff\xd8\xff"):
		return picture.Open(ctx, source, o.Pixels, o.Propose)
	case mat5.Is(head):
		return matlab.OpenLevel5(ctx, source)
	}
	if _, found := hdf5.Find(source); found {
		return openHDF5(ctx, source, starts("MATLAB"))
	}
	if starts("MATLAB 5.0 MAT-file") || starts("MATLAB 7.3 MAT-file") {
		return nil, errors.New("the MATLAB file is cut off or damaged: it holds no more than the start of its header")
	}
	return nil, refuseKnown(head)
}

// TableText gives a text file, or a sheet of a workbook as one.
func TableText(ctx context.Context, source *io.SectionReader, sheet string, remarks *remark.Remarks) (string, error) {
	if xlsx.Is(source) {
		return xlsx.Text(ctx, source, sheet, remarks)
	}
	if sheet != "" {
		return "", &remark.SettingError{Setting: "sheet", Err: errors.New("only an xlsx workbook has sheets")}
	}
	return table.ReadText(source)
}

// IsDatabase reports whether a file is one of SQLite.
func IsDatabase(source *io.SectionReader) bool {
	head, _ := readHead(source)
	return bytes.HasPrefix(head, []byte(qcodes.Magic))
}

// openHDF5 reads an HDF5 file by the layout of the program that wrote it.
func openHDF5(ctx context.Context, source *io.SectionReader, byMATLAB bool) (*array.Contents, error) {
	h, err := hdf5arrays.Open(ctx, source)
	switch {
	case err != nil:
		return nil, err
	case byMATLAB:
		return matlab.FromHDF5(h)
	case labber.Is(h):
		return labber.Read(ctx, h)
	}
	return h.Contents(ctx)
}
