package hdf5

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/testenv"
)

// The HDF5 library wrote these files, through testdata/formats/make_features.py.
func fixture(t *testing.T, name string) []byte {
	data, err := os.ReadFile(testenv.Repo(t, "testdata/formats/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func list(t *testing.T, data []byte) ([]*Object, error) {
	file, err := Open(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
	if err != nil {
		return nil, err
	}
	return file.Objects(t.Context())
}

func find(t *testing.T, name, path string) *Object {
	t.Helper()
	objects, err := list(t, fixture(t, name))
	at := slices.IndexFunc(objects, func(o *Object) bool { return o.Path == path })
	if at < 0 {
		t.Fatalf("%s has no %s: %v", name, path, err)
	}
	return objects[at]
}

func read(t *testing.T, d *Dataset, axes []array.Axis, count int) []float64 {
	t.Helper()
	element, _ := d.Type.Element()
	into := array.Target{Data: make([]float64, count), Axes: axes}
	if err := errors.Join(d.Check(), d.Read(t.Context(), element, into)); err != nil {
		t.Fatal(err)
	}
	return into.Data
}

// The script's values at the k-th element, by type.
func asFloat(k int) float64    { return float64(k*37%101)/7 - 5 }
func asSigned(k int) float64   { return float64(k*37%101 - 50) }
func asUnsigned(k int) float64 { return float64(2 * (k * 37 % 101)) }

func TestEveryStorageAndIndexGivesItsValues(t *testing.T) {
	const storage = "storage/compact storage/chunks_plain storage/chunks_deflate storage/chunks_shuffle " +
		"storage/chunks_fletcher32 storage/chunks_all types/big_f8"
	for _, c := range []struct {
		file, paths string
		want        func(int) float64
	}{
		{"superblock0.h5", storage, asFloat},
		{"superblock1.h5", "deep_tree", asFloat},
		{"superblock3.h5", storage, asFloat},
		{"superblock2.h5", "storage/lzf", asSigned},
		{"short-addresses.h5", "group/values", asFloat},
		{"user-block.h5", "values", asFloat},
		{"indexes.h5", "single fixed extensible tree implicit unfiltered_edges", asSigned},
		{"indexes.h5", "single_deflate fixed_deflate extensible_deflate tree_deflate", asSigned},
		{"indexes.h5", "tree_deep", asUnsigned},
	} {
		for path := range strings.FieldsSeq(c.paths) {
			d := find(t, "features/"+c.file, path).Dataset
			values := read(t, d, array.RowMajor(d.Shape), array.Count(d.Shape))
			if len(values) < 6 {
				t.Errorf("%s, %s: the shape is %v", c.file, path, d.Shape)
			}
			for k, got := range values {
				if got != c.want(k) {
					t.Fatalf("%s, %s: element %d is %v, want %v", c.file, path, k, got, c.want(k))
				}
			}
		}
	}
}

func TestOneColumnIsReadAlone(t *testing.T) {
	d := find(t, "features/superblock3.h5", "storage/chunks_all").Dataset
	for row, got := range read(t, d, []array.Axis{{Len: 7, Stride: 1}, array.Only(8, 10)}, 7) {
		if want := asFloat(10*row + 8); got != want {
			t.Errorf("row %d is %v, want %v", row, got, want)
		}
	}
}

func TestUnwrittenChunksHoldTheFillValue(t *testing.T) {
	d := find(t, "features/superblock0.h5", "storage/unwritten_chunks").Dataset
	for k, got := range read(t, d, array.RowMajor(d.Shape), 70) {
		want := -1.5
		if k/10 < 2 && k%10 >= 5 {
			want = 1
		}
		if got != want {
			t.Errorf("element %d is %v, want %v", k, got, want)
		}
	}
}

func TestManyLinksAndAttributes(t *testing.T) {
	for _, name := range []string{"features/links-earliest.h5", "features/links-latest.h5"} {
		o := find(t, name, "bias")
		if len(o.Aliases) != 301 || !slices.Contains(o.Aliases, "soft") {
			t.Errorf("%s: %d aliases, want 300 hard links and a soft one", name, len(o.Aliases))
		}
		values, err := o.Attributes()
		if err != nil {
			t.Fatal(err)
		}
		units, _ := values["units"].Strings()
		if !slices.Equal(units, []string{"µA"}) || values["history"].Len() != 700 ||
			!slices.Equal(values["setting 29"].Numbers(), []float64{29}) {
			t.Errorf("%s: the attributes are %v", name, values)
		}
	}
}

func TestValuesInOtherFilesAreRefused(t *testing.T) {
	for name, cause := range map[string]string{
		"external-link.h5": "link", "external-storage.h5": "other file", "virtual.h5": "virtual",
	} {
		o := find(t, "refused/"+name, "signal")
		err := o.Problem
		if err == nil {
			err = o.Dataset.Check()
		}
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", name, err, cause)
		}
	}
}

func TestAWrongByteInTheSuperblockIsNoticed(t *testing.T) {
	data := fixture(t, "features/superblock3.h5")
	const signature, superblock = 8, 48
	for i := signature; i < superblock; i++ {
		data[i] ^= 0x10
		if _, err := list(t, data); err == nil {
			t.Errorf("byte %d is changed unnoticed", i)
		}
		data[i] ^= 0x10
	}
}

func TestFiltersOnCasesWorkedByHand(t *testing.T) {
	// Two literal bytes, then a copy of five from two back, which runs into itself.
	got, err := expandLZF(make([]byte, 7), []byte{1, 'a', 'b', 3 << 5, 1})
	if string(got) != "abababa" || err != nil {
		t.Errorf("LZF gives %q, %v", got, err)
	}
	if _, err := expandLZF(make([]byte, 7), []byte{0, 'a', 3 << 5, 1}); err == nil {
		t.Error("LZF copies from before the start")
	}
	// A byte that fills no element stays at the end.
	plain := make([]byte, 7)
	if unshuffle(plain, []byte("abcABC!"), 2); string(plain) != "aAbBcC!" {
		t.Errorf("unshuffling gives %q", plain)
	}
}
