package formats

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/testenv"
)

func fixture(t testing.TB, name string) string { return testenv.Repo(t, "testdata/formats/"+name) }

func mustOpen(t *testing.T, path string) *File {
	t.Helper()
	file, err := Open(t.Context(), path, Request{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { file.Close() })
	return file
}

// A surveyed is one line of oracle.py's output.
type surveyed struct {
	File, Name, Hash string
	Shape            []int
	Text             []string
}

func survey(t *testing.T, a *array.Array) (hash string, text []string, err error) {
	if a.Text != nil {
		text, err = a.Text()
		return "", text, err
	}
	re, im, err := a.Values(t.Context())
	var raw []byte
	for _, v := range slices.Concat(re, im) {
		if math.IsNaN(v) {
			v = math.Inf(1)
		}
		raw = binary.LittleEndian.AppendUint64(raw, math.Float64bits(v))
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(raw)), nil, err
}

// compareWithOracle checks every array that Python read, bit for bit. Relative paths start from a folder.
func compareWithOracle(t *testing.T, folder string, lines []byte) (arrays int) {
	files := map[string]*File{}
	for line := range bytes.Lines(lines) {
		var want surveyed
		if err := json.Unmarshal(line, &want); err != nil {
			t.Fatal(err)
		}
		if files[want.File] == nil {
			files[want.File] = mustOpen(t, filepath.Join(folder, want.File))
		}
		found := pick.Filter(files[want.File].Arrays, func(a *array.Array) bool {
			return a.Name == want.Name || slices.Contains(a.Aliases, want.Name)
		})
		if arrays++; len(found) != 1 {
			t.Errorf("%s: %d arrays are named %q", want.File, len(found), want.Name)
			continue
		}
		hash, text, err := survey(t, found[0])
		if err != nil || hash != want.Hash || !slices.Equal(text, want.Text) || !slices.Equal(found[0].Shape, want.Shape) {
			t.Errorf("got %v, hash %s, text %q, error %v; want %+v", found[0].Shape, hash, text, err, want)
		}
	}
	return arrays
}

func runOracle(t *testing.T, paths []string) []byte {
	python := testenv.Python(t, "h5py, scipy.io")
	command := exec.Command(python, append([]string{fixture(t, "oracle.py")}, paths...)...)
	command.Stderr = os.Stderr
	lines, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return lines
}

func TestEveryFeatureReadsValueForValue(t *testing.T) {
	lines, err := os.ReadFile(fixture(t, "features.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	if n := compareWithOracle(t, fixture(t, ""), lines); n < 250 {
		t.Errorf("only %d arrays were compared", n)
	}
}

func TestAttributesAndLinks(t *testing.T) {
	for _, c := range []struct {
		file, name, unit string
	}{
		{"links-earliest.h5", "many/link with a long name 299", "µA"}, {"links-latest.h5", "many/link with a long name 299", "µA"},
		{"links-earliest.h5", "soft", "µA"}, {"links-latest.h5", "soft", "µA"}, {"superblock2.h5", "many/link with a long name 11", "µA"},
		{"short-addresses.h5", "values", "V"}, {"user-block.h5", "values", "V"},
	} {
		found, err := array.LookUp(mustOpen(t, fixture(t, "features/"+c.file)).Arrays, c.name)
		if err != nil || len(found) != 1 || found[0].Unit != c.unit {
			t.Errorf("%+v: found %v, error %v", c, found, err)
		}
	}
}

func TestPublicFilesReadAsInPython(t *testing.T) {
	all, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "public"), "*", "*.*"))
	paths := pick.Filter(all, func(path string) bool { return !strings.HasSuffix(path, ".csv") })
	n := compareWithOracle(t, "", runOracle(t, paths))
	if t.Logf("%d arrays in %d files", n, len(paths)); len(paths) < 15 {
		t.Error("files are missing")
	}
}

// SciPy's own tests hold files that MATLAB itself wrote, from version 5.3 on and in both byte orders.
func TestFilesWrittenByMATLAB(t *testing.T) {
	where, err := exec.Command(testenv.Python(t, "scipy.io"), "-c", "import scipy.io; print(scipy.io.__path__[0], end='')").Output()
	if err != nil {
		t.Fatal(err)
	}
	folder := filepath.Join(string(where), "matlab", "tests", "data")
	all, _ := filepath.Glob(filepath.Join(folder, "test*_[5-8].*.mat"))
	if len(all) == 0 {
		testenv.Missing(t, "needs SciPy's test data")
	}
	// Those left out of the comparison hold no plain numbers, or hold cells that are stacked here.
	paths := pick.Filter(all, func(path string) bool {
		mustOpen(t, path)
		return !naming.Vocabulary{Stems: "func hdf5"}.Matches(filepath.Base(path))
	})
	t.Logf("%d arrays in %d files", compareWithOracle(t, "", runOracle(t, paths)), len(paths))

	file := mustOpen(t, filepath.Join(folder, "testhdf5_7.4_GLNX86.mat"))
	angles, _, err := file.Arrays[0].Values(t.Context())
	if err != nil || file.Format != "MATLAB 7.3" || !slices.Equal(file.Arrays[0].Shape, []int{1, 9}) || angles[8] != 2*math.Pi {
		t.Errorf("%s: %v of shape %v, error %v", file.Format, angles, file.Arrays[0].Shape, err)
	}
}
