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
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
)

// Options say what to read of a file that leaves a choice.
type Options struct {
	use         array.Purpose
	sheet       string    // of a workbook
	run         int       // of a QCoDeS database
	runState    *runState // how far that run is read; nil for as far as it has got
	pixels      *[4]int   // the map's place in a picture
	propose     bool      // look for that place if it is not given
	outsideAxes int       // how many of the map's axes come from elsewhere
}

// openOne lists the arrays of a file in any format.
func openOne(ctx context.Context, path string, o Options) (*array.Contents, error) {
	handle, size, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	source := io.NewSectionReader(handle, 0, size)
	var file *array.Contents
	if isDatabase(source) {
		file, err = openRun(ctx, path, o.run, o.runState)
	} else if o.run != 0 {
		err = &remark.SettingError{Setting: "run", Err: errors.New("only a QCoDeS database has runs")}
	} else {
		file, err = parse(ctx, source, o)
	}
	if err != nil {
		handle.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	file.Closer = handle
	return file, nil
}

// openRegular opens a file that can be read at any place, and gives its size.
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
func parse(ctx context.Context, source *io.SectionReader, o Options) (*array.Contents, error) {
	if file, err := parseArrays(ctx, source, o); file != nil || err != nil {
		return file, err
	}
	file := &array.Contents{}
	text, err := tableText(ctx, source, o.sheet, &file.Remarks)
	if err != nil {
		return nil, err
	}
	if trace, err := readTouchstone(text, o.use); trace != nil || err != nil {
		return trace, err
	}
	return file, readTextTable(ctx, file, text, o.use, o.outsideAxes)
}

func readHead(source *io.SectionReader) ([]byte, error) {
	head := make([]byte, min(source.Size(), 512))
	if _, err := source.ReadAt(head, 0); err != nil && len(head) > 0 {
		return nil, err
	}
	return head, nil
}

// parseArrays reads the binary formats. It gives no file and no error for what may be a table.
func parseArrays(ctx context.Context, source *io.SectionReader, o Options) (*array.Contents, error) {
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
		return openPicture(ctx, source, o.pixels, o.propose)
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
func tableText(ctx context.Context, source *io.SectionReader, sheet string, remarks *remark.Remarks) (string, error) {
	if isWorkbook(source) {
		return workbookText(ctx, source, sheet, remarks)
	}
	if sheet != "" {
		return "", &remark.SettingError{Setting: "sheet", Err: errors.New("only an xlsx workbook has sheets")}
	}
	return table.ReadText(source)
}

// isDatabase reports whether a file is one of SQLite.
func isDatabase(source *io.SectionReader) bool {
	head, _ := readHead(source)
	return bytes.HasPrefix(head, []byte(qcodes.Magic))
}

// openHDF5 reads an HDF5 file by the layout of the program that wrote it.
func openHDF5(ctx context.Context, source *io.SectionReader, byMATLAB bool) (*array.Contents, error) {
	h, err := openHDF5File(ctx, source)
	switch {
	case err != nil:
		return nil, err
	case byMATLAB:
		return asMATLAB(h)
	case isLabber(h):
		return asLabber(ctx, h)
	}
	return h.asPlain(ctx)
}
