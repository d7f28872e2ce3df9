package formats

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"fluxtrace/internal/formats/container/npy"
	"fluxtrace/internal/spectrum"
)

// A Field is a map as WriteFieldNPZ needs it, for signals that are not held as a spectrum.Map.
type Field struct {
	Bias, Frequency []float64
	// Slice returns the real part and, for a complex signal, the imaginary part at Bias[i].
	Slice   func(i int) (re, im []float64)
	Complex bool
}

// WriteNPZ writes a map as the arrays bias, frequency (GHz) and signal[bias, frequency].
func WriteNPZ(w io.Writer, m *spectrum.Map) error {
	return WriteFieldNPZ(w, Field{Bias: m.Bias, Frequency: m.Frequency, Complex: m.Complex(),
		Slice: func(i int) (re, im []float64) {
			if m.Complex() {
				im = m.ImagSlice(i)
			}
			return m.Slice(i), im
		}})
}

// WriteFieldNPZ is WriteNPZ for a Field. It does not compress: noise would barely shrink, and slowly.
func WriteFieldNPZ(w io.Writer, f Field) error {
	buffered := bufio.NewWriterSize(w, 1<<16)
	archive := zip.NewWriter(buffered)
	vector := func(name string, values []float64) error {
		shape := fmt.Sprintf("(%d,)", len(values))
		return writeNPY(archive, name, "<f8", shape, 1, func(int) (re, im []float64) { return values, nil })
	}
	if err := vector("bias", f.Bias); err != nil {
		return err
	}
	if err := vector("frequency", f.Frequency); err != nil {
		return err
	}
	element := "<f8"
	if f.Complex {
		element = "<c16"
	}
	shape := fmt.Sprintf("(%d, %d)", len(f.Bias), len(f.Frequency))
	if err := writeNPY(archive, "signal", element, shape, len(f.Bias), f.Slice); err != nil {
		return err
	}
	if err := errors.Join(archive.SetComment(npy.OwnComment+" 1"), archive.Close()); err != nil {
		return err
	}
	return buffered.Flush()
}

func writeNPY(archive *zip.Writer, name, element, shape string, rows int, row func(int) (re, im []float64)) error {
	// The earliest date that zip can hold stands in for the time, which would make reruns differ.
	w, err := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy",
		Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
	if err != nil {
		return err
	}
	return writeArray(w, element, shape, rows, row)
}

// WriteMatrixNPY writes rows of one length as a .npy file.
func WriteMatrixNPY(w io.Writer, rows [][]float64) error {
	shape := fmt.Sprintf("(%d, %d)", len(rows), len(rows[0]))
	return writeArray(w, "<f8", shape, len(rows), func(i int) (re, im []float64) { return rows[i], nil })
}

func writeArray(w io.Writer, element, shape string, rows int, row func(int) (re, im []float64)) error {
	const magic, alignment = "\x93NUMPY\x01\x00", 64
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s, }", element, shape)
	header += strings.Repeat(" ", alignment-1-(len(magic)+2+len(header))%alignment) + "\n"
	buffer := append(binary.LittleEndian.AppendUint16([]byte(magic), uint16(len(header))), header...)
	for i := range rows {
		re, im := row(i)
		for j, v := range re {
			buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(v))
			if im != nil {
				buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(im[j]))
			}
		}
		if _, err := w.Write(buffer); err != nil {
			return err
		}
		buffer = buffer[:0]
	}
	return nil
}

// WritePoints writes the table line,bias,frequency,sigma in GHz. An exact point's sigma is empty.
func WritePoints(w io.Writer, points []spectrum.Point) error {
	rows := [][]string{{"line", "bias", "frequency", "sigma"}}
	for _, p := range points {
		rows = append(rows, PointCells(p))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// PointCells returns one row of a points table.
func PointCells(p spectrum.Point) []string {
	sigma := ""
	if p.Sigma > 0 {
		sigma = NumberCell(p.Sigma)
	}
	return []string{GuardCell(p.Line), NumberCell(p.Bias), NumberCell(p.Frequency), sigma}
}

// NumberCell is the shortest text that reads back as the same number.
func NumberCell(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }

// GuardCell keeps a spreadsheet from running a user's text as a formula, by the customary leading apostrophe.
// Text that is just a number is harmless and stays as it is.
func GuardCell(text string) string {
	start := strings.TrimLeft(text, " ")
	if start == "" || !strings.ContainsRune("=+-@\t\r\n", rune(start[0])) {
		return text
	}
	if value, err := strconv.ParseFloat(text, 64); err == nil && !math.IsInf(value, 0) {
		return text
	}
	return "'" + text
}
