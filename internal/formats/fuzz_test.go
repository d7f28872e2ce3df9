package formats

import (
	"archive/zip"
	"bytes"
	"image"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/container"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/formats/traceset"
)

func FuzzPicture(f *testing.F) {
	small := drawMap(spiral, 1, 3).SubImage(image.Rect(0, 0, 16, 16))
	f.Add(asPNG(small))
	f.Add(asJPEG(small))
	f.Add(asPNG(image.NewGray16(small.Bounds())))
	f.Fuzz(func(t *testing.T, data []byte) {
		if config, _, err := image.DecodeConfig(bytes.NewReader(data)); err != nil || config.Width*config.Height > 1<<16 {
			return
		}
		if l, err := loadPicture(data, Request{Propose: true}); err == nil {
			checkWellFormed(t, l)
		}
	})
}

func FuzzQCoDeS(f *testing.F) {
	f.Add(readFixture(f, "labs/qcodes.db"), false)
	f.Add(readFixture(f, "labs/qcodes.db"), true)
	path := filepath.Join(f.TempDir(), "fuzz.db")
	f.Fuzz(func(t *testing.T, data []byte, second bool) {
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
		request := Request{Run: 1}
		if second {
			request = Request{Run: 2, Select: map[string]string{"qubit": "q2"}}
		}
		snapshot, _ := TakeSnapshot(t.Context(), path, request.Run)
		if l, err := snapshot.Load(t.Context(), path, request); err == nil {
			checkWellFormed(t, l)
		}
	})
}

// FuzzTraceFiles covers Touchstone, tables of one trace, and the numbers in names.
func FuzzTraceFiles(f *testing.F) {
	const touchstone = "! I = 1 mA\n# Hz S RI R 50\n4e9 1 2 3 4 5 6 7 8\n5e9 2 1 4 3 6 5 8 7\n4e9 1 2 3 4\n"
	f.Add(touchstone, "[Version] 2.0\n# DB\n[Number of Ports] 2\n[Matrix Format] Lower\n[Network Data]\n4 1 2 3 4 5 6\n5 0 1 2 3 4 5\n", "a_-1V a_m0p5mV a_2e3uV")
	f.Add("# bias: 1\nf,I,Q\n4,1,2\n5,3,1\n6,1,1\n", "# bias: 2\nf,I,Q\n4,0,1\n5,2,2\n", "t1 t2 t10")
	f.Add("s\n1\n3\n2\n", "1,5\n2,5\n", "x-1 x--1 x-3")
	f.Fuzz(func(t *testing.T, first, others, names string) {
		var traces []traceset.Trace
		for i, name := range strings.Fields(names) {
			file, err := container.Parse(t.Context(), textSource([]string{first, others}[i%2]),
				container.Options{Use: array.ForTrace})
			if err != nil || i > 20 {
				return
			}
			vectors := traceset.Vectors(file.ArraysAndNumbers())
			traces = append(traces, traceset.Trace{Name: name, Arrays: vectors})
		}
		if len(traces) == 0 {
			return
		}
		file := &File{}
		file.Arrays = traceset.Join(t.Context(), &file.Contents, "", traces)
		checkOffers(t, file)
	})
}

// FuzzWorkbook changes one part of a workbook, since the archive's checksums would stop changes to the whole.
func FuzzWorkbook(f *testing.F) {
	data := readFixture(f, "labs/points.xlsx")
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		f.Fatal(err)
	}
	for i, member := range archive.File {
		if r, _ := member.Open(); strings.HasPrefix(member.Name, "xl/") && !strings.Contains(member.Name, "theme") {
			part, _ := io.ReadAll(r)
			f.Add(i, part)
		}
	}
	f.Fuzz(func(t *testing.T, changed int, part []byte) {
		var book bytes.Buffer
		w := zip.NewWriter(&book)
		for i, member := range archive.File {
			if i != changed {
				w.Copy(member)
			} else if own, err := w.CreateHeader(&zip.FileHeader{Name: member.Name}); err == nil {
				own.Write(part)
			}
		}
		w.Close()
		checkPoints(t, book.String())
	})
}

func FuzzPointVectors(f *testing.F) {
	for _, extension := range []string{"npz", "mat", "h5"} {
		f.Add(string(readFixture(f, "labs/points."+extension)))
	}
	f.Fuzz(checkPoints)
}

func checkPoints(t *testing.T, data string) {
	loaded, err := readPointsText(data, PointsRequest{})
	if err != nil {
		return
	}
	for _, p := range loaded.List {
		if !series.Finite(p.Bias) || !series.Finite(p.Frequency) || !series.Finite(p.Sigma) {
			t.Errorf("a point is %v", p)
		}
	}
}
