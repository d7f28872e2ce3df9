package formats

import (
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"strings"
	"testing"

	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/traceset"
)

// knownTrace writes the known map at one bias, with a line for each frequency.
func knownTrace(header string, bias float64, line func(gigahertz float64, z complex128) string) string {
	text := header
	for _, frequency := range knownFrequencies {
		text += line(frequency, knownMap(bias, frequency)) + "\n"
	}
	return text
}

func cartesian(f float64, z complex128) string { return fmt.Sprint(f, ",", real(z), ",", imag(z)) }

func TestAFileForEachTrace(t *testing.T) {
	const header = "freq,I,Q\n"
	polar := func(z complex128) string { return fmt.Sprint(cmplx.Abs(z), " ", degreesOf(z)) }
	for pattern, c := range map[string]struct {
		file    func(i int, bias float64) (name, text string)
		request Request
	}{
		"vna_*mA.csv": {file: func(i int, b float64) (string, string) {
			return fmt.Sprintf("vna_%03d_%gmA.csv", 9-i, b), knownTrace(header, b, cartesian)
		}},
		"*/trace.csv": {file: func(_ int, b float64) (string, string) {
			return strings.NewReplacer("-", "m", ".", "p").Replace(fmt.Sprint("flux_", b)) + "/trace.csv", knownTrace(header, b, cartesian)
		}},
		"scan-*.txt": {file: func(_ int, b float64) (string, string) {
			return fmt.Sprintf("scan-%g.txt", b), knownTrace(header, b, cartesian)
		}},
		"comment*": {file: func(i int, b float64) (string, string) {
			return fmt.Sprint("comment", i+8), knownTrace(fmt.Sprintf("# power = -20 dBm, coil current = %g mA\n", b)+header, b, cartesian)
		}},
		"column?": {file: func(i int, b float64) (string, string) {
			return "column" + string(rune('e'-i)), knownTrace("bias,"+header, b, func(f float64, z complex128) string { return fmt.Sprint(b, ",", cartesian(f, z)) })
		}},
		"counted*": {request: Request{BiasRange: &[2]float64{-0.3, 0.5}}, file: func(i int, b float64) (string, string) {
			return fmt.Sprint("counted", i+8), knownTrace(header, b, cartesian)
		}},
		"*.s1p": {file: func(i int, b float64) (string, string) {
			return fmt.Sprint(i, ".s1p"), knownTrace(fmt.Sprintf("! Bias (V): %g\n# MHz S DB R 50\n", b), b, func(f float64, z complex128) string {
				return fmt.Sprint(f*1e3, " ", decibelsOf(z), " ", degreesOf(z), " ! a remark")
			})
		}},
		"*.s2p": {request: Request{Signal: "S21"}, file: func(_ int, b float64) (string, string) {
			return fmt.Sprint(b, "V.s2p"), knownTrace("#\n", b, func(f float64, z complex128) string {
				return fmt.Sprint(f, " ", polar(2*z), " ", polar(z), " ", polar(3*z), " ", polar(4*z))
			}) + "4 0.7 0.64 69 0.38\n"
		}},
		"*.s3p": {request: Request{Signal: "S21"}, file: func(_ int, b float64) (string, string) {
			return fmt.Sprint(b, "V.s3p"), knownTrace("# S MA GHz\n", b, func(f float64, z complex128) string {
				return fmt.Sprint(f, " 0 0 ", polar(2*z), " 0 0\n", polar(z), " 0 0 0 0\n0 0 0 0 0 0")
			})
		}},
		"*.ts": {request: Request{Signal: "S21"}, file: func(_ int, b float64) (string, string) {
			const start = "[Version] 2.0\n# GHz S MA R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Reference]\n50 50\n[Network Data]\n"
			return fmt.Sprint(b, "V.ts"), knownTrace(start, b, func(f float64, z complex128) string {
				return fmt.Sprint(f, " 0 0 ", polar(2*z), "\n", polar(z), " 0 0")
			}) + "[End]\n"
		}},
	} {
		t.Run(pattern, func(t *testing.T) {
			texts := map[string]string{}
			for i, bias := range knownBiases {
				name, text := c.file(i, bias)
				texts[name] = text
			}
			path := writeFiles(t, texts)(pattern)
			for range 2 {
				l, err := Load(t.Context(), path, c.request)
				if err != nil || l.Doubts != nil {
					t.Fatalf("got %v, error %v", l, err)
				}
				checkKnownMap(t, l, 40, nil)
				c.request = l.Reading
			}
		})
	}
}

func TestBiasesInNames(t *testing.T) {
	for names, want := range map[string][]float64{
		"a_-1.5V a_-0.5V":             {-1.5, -0.5},
		"a-1.5V a-0.5V":               {1.5, 0.5},
		"a-1V a0V a1V":                {-1, 0, 1},
		"I=+1e-3A I=-2.5e-04A":        {1e-3, -2.5e-4},
		"c_500uA c_1mA c_-1.5mA":      {500, 1000, -1500},
		"q2_neg0,5.dat q2_pos1,5.dat": {-0.5, 1.5},
		"run1.s2p run2.s2p":           {1, 2},
	} {
		if got := traceset.ReadTraceNames(strings.Fields(names)); len(got) != 1 || !slices.Equal(got[0].Values, want) {
			t.Errorf("%s: got %v, want %v", names, got, want)
		}
	}
}

func TestTraceFilesThatNeedAWord(t *testing.T) {
	texts := map[string]string{"cut_1V.s1p": "# Hz S RI R 50\n4e9 1 2\n5e9 1\n"}
	for i, bias := range knownBiases {
		texts[fmt.Sprint("counted_", i)] = knownTrace("freq,I,Q\n", bias, cartesian)
		texts[fmt.Sprintf("dashed-%d.5V", i)] = texts[fmt.Sprint("counted_", i)]
		texts[fmt.Sprintf("units_%dV", i)] = strings.ReplaceAll("f,s\n4 GHz,1\n5 GHz,3\n6 GHz,2\n", "G", "GM"[i%2:][:1])
		texts[fmt.Sprintf("one_%dV.s1p", i)] = "# Hz S RI R 50\n4e9 1 2\n5e9 3 4\n6e9 1 1\n"
	}
	in := writeFiles(t, texts)
	for pattern, want := range map[string]string{"counted_*": remark.GuessedAxis + "!", "dashed*": remark.GuessedAxis} {
		if l, err := Load(t.Context(), in(pattern), Request{}); err != nil || codesOf(l.Remarks) != want {
			t.Errorf("%s: got %v, error %v", pattern, l, err)
		}
	}
	for path, want := range map[string]string{
		in("none*"): "no file matches", in("cut*"): "cut_1V.s1p: the file is cut off", in("units*"): `some traces give it in "GHz"`,
		in("one_1V.s1p"): "put a wildcard in the path", fixture(t, "layouts/quantify*"): "no single trace",
	} {
		if _, err := Load(t.Context(), path, Request{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func TestASnapshotOfTracesHoldsStill(t *testing.T) {
	texts, windows := map[string]string{}, map[string]string{}
	for _, bias := range knownBiases {
		name := fmt.Sprint(bias, "V.csv")
		texts[name] = knownTrace("freq,I,Q\n", bias, cartesian)
		windows[name] = strings.ReplaceAll(texts[name], "\n", "\r\n")
	}
	take := func(in func(string) string) *Snapshot {
		s, err := TakeSnapshot(t.Context(), in("*.csv"), 0)
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	in := writeFiles(t, texts)
	before := take(in)
	if take(writeFiles(t, windows)).Sum != before.Sum {
		t.Error("the hash depends on the folder or the line ends")
	}
	if err := os.WriteFile(in("0.7V.csv"), []byte(knownTrace("freq,I,Q\n", math.Pi, cartesian)), 0o666); err != nil {
		t.Fatal(err)
	}
	l, err := before.Load(t.Context(), in("*.csv"), Request{})
	if err != nil {
		t.Fatal(err)
	}
	checkKnownMap(t, l, 40, nil)
	more := take(in)
	if err := os.Rename(in("0.7V.csv"), in("0.8V.csv")); err != nil || take(in).Sum == more.Sum || more.Sum == before.Sum {
		t.Error("the hash misses a new file or a new name", err)
	}
	if err := os.WriteFile(in("0.5V.csv"), []byte(texts["0.5V.csv"]+"4.8,1,1\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	if _, err := before.Load(t.Context(), in("*.csv"), Request{}); err == nil ||
		!strings.Contains(err.Error(), "changed during the run") {
		t.Error(err)
	}
}

func TestTouchstoneOptionLines(t *testing.T) {
	polar := func(z complex128) string { return fmt.Sprint(cmplx.Abs(z), " ", degreesOf(z)) }
	decibels := func(z complex128) string { return fmt.Sprint(decibelsOf(z), " ", degreesOf(z)) }
	parts := func(z complex128) string { return fmt.Sprint(real(z), " ", imag(z)) }
	for options, pair := range map[string]func(complex128) string{
		"# MHz": polar, "#MHZ": polar, "# MHz DB": decibels, "# db mhz": decibels, "# MHz S RI R": parts,
		"# MHz S RI R (50+50j)": parts, "# R 50+0j RI MHz": parts, "# MHz S DB R 5.0E+01 Ohm": decibels,
		"# MHz S RI R 50,00": parts, "#\tMHz\tS\tMA\tR50 ! a remark": polar,
	} {
		texts := map[string]string{}
		for _, bias := range knownBiases {
			texts[fmt.Sprint(bias, "V.s1p")] = knownTrace(options+"\n", bias, func(f float64, z complex128) string {
				return fmt.Sprint(f*1e3, " ", pair(z))
			})
		}
		l, err := Load(t.Context(), writeFiles(t, texts)("*.s1p"), Request{})
		if err != nil || l.Doubts != nil || !strings.HasPrefix(l.Format, "Touchstone") {
			t.Fatalf("%q: got %v, error %v", options, l, err)
		}
		checkKnownMap(t, l, 40, nil)
	}
}

func TestTheBiasIsFoundAmongManySettings(t *testing.T) {
	for _, count := range []int{24, 100, 400} {
		var settings strings.Builder
		for k := range count {
			fmt.Fprintf(&settings, "# %s %d = %d\n", []string{"marker", "dac", "span"}[k%3], k, k)
		}
		texts := map[string]string{}
		for i, bias := range knownBiases {
			texts[fmt.Sprint("named_", bias)] = knownTrace(settings.String()+"freq,I,Q\n", bias, cartesian)
			texts[fmt.Sprint("last_", i)] = knownTrace(fmt.Sprintf("%s# coil = %g mA\nfreq,I,Q\n", &settings, bias),
				bias, cartesian)
		}
		in := writeFiles(t, texts)
		for _, pattern := range []string{"named_*", "last_*"} {
			l, err := Load(t.Context(), in(pattern), Request{})
			if err != nil || l.Doubts != nil {
				t.Fatalf("%s with %d settings: got %v, error %v", pattern, count, l, err)
			}
			checkKnownMap(t, l, 40, nil)
		}
	}
}
