package formats

import (
	"errors"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/spectrum"
)

func codesOf(r Remarks) string {
	var codes []string
	for _, d := range r.Doubts {
		codes = append(codes, d.Code+strings.Repeat("!", pick.Point(d.Grave)))
	}
	return strings.Join(codes, " ")
}

// writeFiles puts texts into a new folder, and returns what gives a path in it.
func writeFiles(t *testing.T, texts map[string]string) func(name string) string {
	folder := filepath.Join(t.TempDir(), "run [3]")
	for name, text := range texts {
		path := filepath.Join(folder, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(text), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	return func(name string) string { return filepath.Join(folder, name) }
}

func TestLabsFiles(t *testing.T) {
	const whole, fourBiases, stopped = 40, 32, 29
	for _, c := range []struct {
		file     string
		request  Request
		measured int
		doubts   string
		part     func(complex128) complex128
	}{
		{file: "qkit.h5", measured: fourBiases, doubts: remark.StoppedSweep},
		{file: "unlinked-clock.h5", measured: fourBiases, doubts: remark.StoppedSweep},
		{file: "unlinked-voltage.h5", request: Request{Bias: "current"}, measured: fourBiases,
			doubts: remark.StoppedSweep},
		{file: "nexus.h5", measured: whole, doubts: remark.GuessedAxis},
		{file: "plottr.ddh5", measured: stopped},
		{file: "groups.h5", measured: stopped},
		{file: "datasets.h5", measured: whole},
		{file: "numbered.npz", measured: whole},
		{file: "pairs.npz", measured: whole},
		{file: "tables.npz", measured: whole, doubts: remark.GuessedAxis, part: realOnly},
		{file: "rows.h5", measured: whole},
		{file: "rows-chunked.h5", measured: whole},
		{file: "ragged.h5", measured: stopped, part: realOnly},
		{file: "stepped-oscillator.npz", request: Request{FrequencyOffset: "LO"}, measured: whole},
		{file: "stepped-oscillator.npz", request: Request{Propose: true}, measured: whole,
			doubts: remark.GuessedOffset},
		{file: "band-matrix.npz", measured: whole},
		{file: "bands.mat", measured: whole},
		{file: "oscillator-attribute.h5", request: Request{FrequencyOffset: "3900 MHz"}, measured: whole},
		{file: "oscillator-attribute.h5", request: Request{Propose: true, NeverLow: true}, measured: whole,
			doubts: remark.GuessedOffset},
		{file: "labber-two-tones.hdf5", measured: whole, doubts: remark.AveragedCells},
		{file: "labber-zero-span.hdf5", measured: whole, doubts: remark.AveragedCells},
		{file: "zstandard.h5", measured: whole},
		{file: "qcodes.db", request: Request{Run: 1}, measured: stopped, doubts: remark.StoppedSweep},
		{file: "qcodes.db", request: Request{Run: 2, Select: map[string]string{"qubit": "q2"}}, measured: whole},
	} {
		t.Run(c.file, func(t *testing.T) {
			l, err := Load(t.Context(), fixture(t, "labs/"+c.file), c.request)
			if err != nil {
				t.Fatal(err)
			}
			if checkKnownMap(t, l, c.measured, c.part); codesOf(l.Remarks) != c.doubts {
				t.Errorf("the doubts are %v, want %q", l.Doubts, c.doubts)
			}
			// The reading that it reports must give the same map again.
			l.Reading.Propose = false
			if l, err = Load(t.Context(), fixture(t, "labs/"+c.file), l.Reading); err != nil {
				t.Fatal(err)
			}
			checkKnownMap(t, l, c.measured, c.part)
		})
	}
}

func TestLabsFilesThatNeedAWord(t *testing.T) {
	for _, c := range []struct {
		file    string
		request Request
		want    string
	}{
		{"unlinked-voltage.h5", Request{}, "bias: coil_voltage, frequency: frequency\n  signal: s21, bias: current"},
		{"oscillator-attribute.h5", Request{Propose: true}, `or 0 if there is none; the file holds "qubit_LO" and "readout_LO"`},
		{"oscillator-attribute.h5", Request{FrequencyOffset: "qbit_LO"}, `did you mean "qubit_LO"`},
		{"oscillator-attribute.h5", Request{FrequencyOffset: "3.9e9"}, "write its unit"},
		{"oscillator-attribute.h5", Request{Run: 3}, "only a QCoDeS database has runs"},
		{"blosc.h5", Request{}, "Without that plugin, h5repack leaves them out"},
		{"qcodes.db", Request{}, `run: 1    2027-01-15 08:00  "cooldown", "two tones": "dac,f,mag,phase" (not completed)`},
		{"qcodes.db", Request{Run: 7}, "has no run 7"},
		{"qcodes.db", Request{Run: 2}, "select: {qubit: q2}"},
	} {
		if _, err := Load(t.Context(), fixture(t, "labs/"+c.file), c.request); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.file, err, c.want)
		}
	}
}

func TestAClockIsNeverTheBiasInSilence(t *testing.T) {
	file := fileOf(vector("x", []float64{1.8e9, 1.8e9 + 60, 1.8e9 + 120, 1.8e9 + 180, 1.8e9 + 240}), vector("freq", knownFrequencies), knownPart("s", realOf))
	if l, err := file.Load(t.Context(), Request{}); err != nil || codesOf(l.Remarks) != remark.GuessedAxis+"!" {
		t.Errorf("got %v, error %v", l, err)
	}
	if _, err := file.Load(t.Context(), Request{Propose: true}); err == nil || !strings.Contains(err.Error(), "seems to be a clock") {
		t.Error(err)
	}
}

// The values are those that the netCDF4 package reads.
func TestNetCDFMarksAndRanges(t *testing.T) {
	nan := math.NaN()
	for _, name := range []string{"packed.nc", "packed-classic.nc"} {
		got := map[string][]float64{}
		for _, a := range mustOpen(t, fixture(t, "labs/"+name)).Arrays {
			got[a.Name], _, _ = a.Values(t.Context())
		}
		want := map[string][]float64{"unsigned": {1, 65534, 32769, nan}, "ranged": {nan, 0, 5, nan}, "unsigned_ranged": {1, 200, nan, nan}, "unwritten": {7, 8, nan, nan}}
		if diff := cmp.Diff(want, got, cmpopts.EquateNaNs()); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestNumbersThatContradictTheirUnit(t *testing.T) {
	for name, perGHz := range map[string]float64{"f (GHz)": 1e9, "f_GHz": 1e3, "f (MHz)": 1e9, "f (Hz)": 1} {
		l, err := fileOf(vector("bias", knownBiases), vector(name, scaled(knownFrequencies, perGHz)), knownPart("s", realOf)).Load(t.Context(), Request{Propose: true})
		if err != nil || codesOf(l.Remarks) != remark.UnitConflict+"!" || l.Reading.FrequencyUnit != "" {
			t.Fatalf("%s: got %v, error %v", name, l, err)
		}
		checkKnownMap(t, l, 40, realOnly)
	}
}

func TestOffsetSettlesTheUnitOfADetuning(t *testing.T) {
	for _, perGHz := range []float64{1, 1e3, 1e9} {
		detuning := make([]float64, len(knownFrequencies))
		for j, f := range knownFrequencies {
			detuning[j] = (f - 4.4) * perGHz
		}
		file := fileOf(vector("bias", knownBiases), vector("df", detuning), knownPart("s", realOf), array.FromValues("LO", []float64{4.2e9}),
			array.FromValues("IF", []float64{2e8}))
		l, err := file.Load(t.Context(), Request{FrequencyOffset: "4.4"})
		if err != nil || l.Doubts != nil {
			t.Fatal(l, err)
		}
		checkKnownMap(t, l, 40, realOnly)
		// The oscillator alone would leave out the intermediate frequency.
		if _, err := file.Load(t.Context(), Request{Propose: true}); !errors.As(err, new(*OffsetError)) {
			t.Error(err)
		}
		if l, err := file.Load(t.Context(), Request{}); err != nil ||
			!strings.Contains(codesOf(l.Remarks), remark.MissingOffset+"!") {
			t.Error(l, err)
		}
	}
}

func TestANewRecipeKeepsThePhase(t *testing.T) {
	bias, frequency := vector("bias", knownBiases), vector("freq", knownFrequencies)
	l, err := fileOf(bias, frequency, knownPart("mag_dB", decibelsOf), knownPart("phase_deg", degreesOf)).Load(t.Context(), Request{Propose: true})
	if err != nil || l.Reading.Part != "complex" {
		t.Fatal(l, err)
	}
	checkKnownMap(t, l, 40, nil)

	nearPi := func(v complex128) float64 { return cmplx.Phase(-v) }
	l, err = fileOf(bias, frequency, knownPart("phase", nearPi)).Load(t.Context(), Request{Propose: true})
	if err != nil || l.Reading.Part != "phase" {
		t.Fatal(l, err)
	}
	level := l.Map.Signal[0] - cmplx.Phase(knownMap(knownBiases[0], knownFrequencies[0]))
	checkKnownMap(t, l, 40, func(v complex128) complex128 { return complex(cmplx.Phase(v)+level, 0) })

	if l, err = fileOf(bias, frequency, knownPart("phase", cmplx.Phase)).Load(t.Context(), Request{Propose: true}); err != nil || l.Reading.Part != "" {
		t.Errorf("a phase that does not wrap: got %v, error %v", l, err)
	}
}

func TestPointsFromOtherFormats(t *testing.T) {
	want := []spectrum.Point{{Line: "0->1", Bias: -0.5, Frequency: 5.17, Sigma: 0.002}, {Line: "0->2", Bias: -0.5, Frequency: 9.25, Sigma: 0.004},
		{Line: "0->1", Bias: 0.25, Frequency: 4.5, Sigma: 0.001}}
	for name, doubts := range map[string]string{"points.xlsx": remark.SkippedRows, "points.npz": "", "points.mat": "",
		"points-matrix.mat": "", "points-cell.mat": "", "points.h5": ""} {
		loaded, err := readPointsText(string(readFixture(t, "labs/"+name)), PointsRequest{})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		inOrder := cmpopts.SortSlices(func(a, b spectrum.Point) bool { return a.Frequency < b.Frequency })
		if diff := cmp.Diff(want, loaded.List, cmpopts.EquateApprox(1e-15, 0), inOrder); diff != "" || codesOf(loaded.Remarks) != doubts {
			t.Errorf("%s: %v %s", name, loaded.Doubts, diff)
		}
	}
	if _, err := readPointsText(string(readFixture(t, "layouts/labber.hdf5")), PointsRequest{}); err == nil || !strings.Contains(err.Error(), "a map is read by `load`") {
		t.Error(err)
	}
}

func TestPointsAreToldFromMaps(t *testing.T) {
	paths, _ := filepath.Glob(fixture(t, "l*/*"))
	texts := map[string]string{"points.csv": "current (mA),frequency (GHz)\n0,5.1\n0,7.2\n1,4.9\n1,7\n", "points.txt": "0.1 5.1\n0.2 4.9\n",
		"map.csv": "bias,freq,s\n0,5,1\n0,6,2\n0,7,5\n1,5,3\n1,6,4\n1,7,3\n", "matrix.csv": "bias \\ freq,5,6,7\n0,1,2,4\n1,3,5,2\n2,1,1,3\n"}
	in := writeFiles(t, texts)
	for name := range texts {
		paths = append(paths, in(name))
	}
	for _, path := range slices.Concat(paths, []string{fixture(t, "refused/single-trace.npz")}) {
		if got := HoldsPoints(t.Context(), path, Request{}); got != strings.HasPrefix(filepath.Base(path), "points") {
			t.Errorf("%s: got %v", path, got)
		}
	}
}
