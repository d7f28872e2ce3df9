package formats

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/axes"
	"fluxtrace/internal/formats/container"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/series"
)

func readFixture(t testing.TB, name string) []byte {
	data, err := os.ReadFile(fixture(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func parseBytes(ctx context.Context, data []byte) (*File, error) {
	return parseText(ctx, string(data), Request{})
}

func parseText(ctx context.Context, text string, request Request) (*File, error) {
	contents, err := container.Parse(ctx, textSource(text), optionsOf(request))
	if err != nil {
		return nil, err
	}
	return axes.NewFile(ctx, contents, request, openAxisFile)
}

func loadBytes(ctx context.Context, data []byte) (*Loaded, error) {
	file, err := parseBytes(ctx, data)
	if err != nil {
		return nil, err
	}
	return file.Load(ctx, Request{})
}

func npyHeaderOnly(descr, shape string) []byte {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': %s}", descr, shape)
	return append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), header...)
}

// Each refusal names its cause, and comes before the memory that the file asks for.
func TestRefusals(t *testing.T) {
	refused := func(name string) []byte { return readFixture(t, "refused/"+name) }
	hugeMatrix := readFixture(t, "layouts/matlab-gate.mat")
	binary.LittleEndian.PutUint32(hugeMatrix[164:], 1<<27) // the length of the first variable
	hugeRecords := readFixture(t, "layouts/xarray-scipy.nc")
	binary.BigEndian.PutUint32(hugeRecords[4:], 1<<27)
	for i, c := range []struct {
		data  []byte
		cause string
	}{
		{refused("external-link.h5"), "external link"},
		{refused("external-storage.h5"), "external storage"},
		{refused("virtual.h5"), "virtual dataset"},
		{refused("scale-offset.h5"), "filter scale-offset (number 6) is not supported"},
		{refused("shared-messages.h5"), "shared messages is not supported"},
		{refused("never-written.h5"), "no measured value"},
		{refused("empty-promise.h5"), "next to none were written"},
		{refused("single-trace.npz"), "single trace"},
		{refused("objects.npz"), "pickled Python objects"},
		{refused("pickle.npy"), "Python pickle"},
		{refused("no-axes.npy"), "no bias and frequency axes"},
		{refused("level4.mat"), "MATLAB 4"},
		{nil, "empty"},
		{[]byte("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n"), "git lfs pull"},
		{[]byte("<!DOCTYPE html><title>404</title>"), "web page"},
		{[]byte("\x1f\x8b\x08\x00"), "unpack it"},
		{bytes.ReplaceAll(readFixture(t, "layouts/labber.hdf5"), []byte("\r\n"), []byte("\n")), "text mode"},
		{npyHeaderOnly("'<f8'", "(100000, 100000)"), "cut off"},
		{npyHeaderOnly("'<f8'", "(4294967296, 4294967296)"), "cut off"},
		{npyHeaderOnly("'<f8'", "(-1, 3)"), "header cannot be understood"},
		{npyHeaderOnly("[('a', '<f8', (99999, 99999))]", "(0,)"), "past the limit"},
		{npyHeaderOnly(strings.Repeat("[", 9000), "(1,)"), "header cannot be understood"},
		{hugeMatrix, "do not fit its shape"},
		{hugeRecords, "cut off"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := loadBytes(t.Context(), c.data)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), c.cause) || used > 1<<23 {
			t.Errorf("case %d: got %v with %d bytes allocated, want %q", i, err, used, c.cause)
		}
	}
}

func TestContentsTellTheFormat(t *testing.T) {
	for from, to := range map[string]string{"labber.hdf5": "a.npz", "numpy-records.npz": "b.csv", "matlab-struct.mat": "c.h5", "xarray-scipy.nc": "d"} {
		path := filepath.Join(t.TempDir(), to)
		if err := os.WriteFile(path, readFixture(t, "layouts/"+from), 0o666); err != nil {
			t.Fatal(err)
		}
		l, err := Load(t.Context(), path, Request{})
		if err != nil {
			t.Fatal(err)
		}
		checkKnownMap(t, l, 40, nil)
	}
}

func TestCutOffFilesSaySo(t *testing.T) {
	for _, name := range []string{"labber.hdf5", "xarray-iq.nc", "xarray-scipy.nc", "numpy-records.npz", "numpy-columns.npy",
		"matlab-struct.mat", "matlab73-struct.mat"} {
		data := readFixture(t, "layouts/"+name)
		for n := len(data) - 1; n >= 20; n -= 1 + n/40 {
			if _, err := loadBytes(t.Context(), data[:n]); err == nil || !strings.Contains(err.Error(), "cut off") {
				t.Errorf("%s cut to %d bytes: %v", name, n, err)
			}
		}
	}
}

// Where a format has checksums, no single wrong byte may change a number unnoticed.
func TestDamageUnderChecksumsIsNoticed(t *testing.T) {
	for _, name := range []string{"numpy-records.npz", "matlab-struct.mat"} {
		data := readFixture(t, "layouts/"+name)
		for i := range data {
			data[i] ^= 0x14
			if l, err := loadBytes(t.Context(), data); err == nil {
				checkKnownMap(t, l, 40, nil)
			}
			data[i] ^= 0x14
		}
	}
	data := readFixture(t, "features/superblock3.h5")
	read := func(name string) ([]float64, error) {
		file, err := parseBytes(t.Context(), data)
		if err != nil {
			return nil, err
		}
		found, err := array.LookUp(file.Arrays, name)
		if err != nil {
			return nil, err
		}
		values, _, err := found[0].Values(t.Context())
		return values, err
	}
	for _, name := range []string{"chunks_fletcher32", "chunks_deflate"} {
		want, _ := read(name)
		noticed := 0
		for i := 0; i < len(data); i += 41 {
			data[i] ^= 0x14
			if got, err := read(name); err != nil {
				noticed++
			} else if !slices.Equal(got, want) {
				t.Errorf("%s: damage at byte %d changes its values", name, i)
			}
			data[i] ^= 0x14
		}
		if noticed == 0 || len(want) != 70 {
			t.Errorf("%s: %d values, and damage was noticed %d times", name, len(want), noticed)
		}
	}
}

// fuzzFormat starts from the fixtures that match some patterns. Whatever the bytes, reading must end without a
// panic, and a map that loads must be well formed.
func fuzzFormat(f *testing.F, patterns ...string) {
	for _, pattern := range patterns {
		paths, _ := filepath.Glob(fixture(f, pattern))
		for _, path := range paths {
			data, err := os.ReadFile(path)
			if err != nil {
				f.Fatal(err)
			}
			f.Add(data)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := parseBytes(t.Context(), data)
		if err != nil || slices.ContainsFunc(file.Arrays, func(a *array.Array) bool { return a.Len() > 1<<20 && a.Verify() == nil }) {
			return
		}
		checkOffers(t, file)
	})
}

func checkOffers(t *testing.T, file *File) {
	file.Entries(t.Context(), 100)
	offers, _, _ := file.Offers(t.Context(), Request{}, 2)
	for _, offer := range offers {
		if l, err := file.Load(t.Context(), offer.Reading); err == nil {
			checkWellFormed(t, l)
		}
	}
}

func checkWellFormed(t *testing.T, l *Loaded) {
	m := l.Map
	for _, axis := range [][]float64{m.Bias, m.Frequency} {
		if len(axis) < 2 || !slices.IsSorted(axis) ||
			len(pick.Filter(slices.Compact(slices.Clone(axis)), series.Finite)) != len(axis) {
			t.Errorf("an axis is %v", axis)
		}
	}
	if len(m.Signal) != len(m.Bias)*len(m.Frequency) || m.Complex() && len(m.Imag) != len(m.Signal) {
		t.Errorf("%d values on %d x %d cells", len(m.Signal), len(m.Bias), len(m.Frequency))
	}
}

func FuzzNPY(f *testing.F) { fuzzFormat(f, "*/*.np[yz]") }
func FuzzHDF5(f *testing.F) {
	fuzzFormat(f, "*/*.h5", "*/*.hdf5", "*/qcodes*.nc", "*/xarray-[dqt]*.nc")
}
func FuzzNetCDF(f *testing.F) { fuzzFormat(f, "*/cdf?.nc", "*/xarray-[ns]*.nc") }
func FuzzMATLAB(f *testing.F) { fuzzFormat(f, "*/*.mat") }
