package formats

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"fluxtrace/internal/formats/points"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/testenv"
	"fluxtrace/physics"
)

func standardLine(text string) (string, error) {
	line, err := physics.ParseLine(text)
	if err != nil {
		return "", err
	}
	return line.String(), nil
}

func readPointsText(text string, request PointsRequest) (*LoadedPoints, error) {
	request.ParseLine = standardLine
	return readPoints(context.Background(), textSource(text), request)
}

func TestWrittenPointsReadBackExactly(t *testing.T) {
	point := rapid.Custom(func(t *rapid.T) spectrum.Point {
		return spectrum.Point{
			Line:      rapid.SampledFrom([]string{"", "0->1", "0->2/2", "q0n0->q0n1"}).Draw(t, "line"),
			Bias:      rapid.Float64Range(-1e6, 1e6).Draw(t, "bias"),
			Frequency: rapid.Float64Range(1e-6, 900).Draw(t, "frequency"),
			Sigma:     max(0, rapid.Float64Range(-1, 1).Draw(t, "sigma")),
		}
	})
	testenv.Property(t, func(t *rapid.T) {
		points := rapid.SliceOfN(point, 1, 20).Draw(t, "points")
		var text strings.Builder
		if err := WritePoints(&text, points); err != nil {
			t.Fatal(err)
		}
		loaded, err := readPointsText(text.String(), PointsRequest{})
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(points, loaded.List); diff != "" {
			t.Fatal(diff)
		}
	})
}

func TestPeoplesPoints(t *testing.T) {
	want := []spectrum.Point{{Line: "0->1", Bias: -0.5, Frequency: 5.17, Sigma: 0.002}, {Line: "0->2", Bias: -0.5, Frequency: 9.25, Sigma: 0.004},
		{Line: "0->1", Bias: 0.25, Frequency: 4.5, Sigma: 0.001}}
	texts := savedForms("Transition,Coil current (mA),Frequency (MHz),Error (kHz)\n0->1,-0.5,5170,2000\n0->2,-0.5,9250,4000\n0->1,0.25,4500,1000\n")
	for name, text := range map[string]string{
		"a fit's table":    "line,bias,frequency,sigma,residual,inlier\n0->1,-0.5,5.17,0.002,0.1,true\n0->2,-0.5,9.25,0.004,0,true\n0->1,0.25,4.5,0.001,0,false\n",
		"Hz by size":       "f,df,flux,line\n5.17e9,2e6,-0.5,0 → 1\n9.25e9,4e6,-0.5,0->2\n4.5e9,1e6,0.25,0->1\n",
		"units in cells":   "line;bias;frequency;sigma\n0->1;-0,5 V;5,17 GHz;2 MHz\n0->2;-0,5 V;9250 MHz;4\n0->1;0,25 V;4,5 GHz;0,001\n",
		"row of units":     "which,bias,freq,freq_err\n,V,GHz,MHz\n0->1,-0.5,5.17,2\n0->2,-0.5,9.25,4\n0->1,0.25,4.5,1\n",
		"aligned":          "# line  bias  f/GHz  sigma/MHz\n0->1  -0.5  5.17  2\n0->2  -0.5  9.25  4\n0->1  0.25  4.5  1\n",
		"column per line":  "flux,f01 (GHz),err (MHz),0->2 (MHz),err\n-0.5,5.17,2,9250,4\n0.25,4.5,1,,\n",
		"digits":           "line,bias,frequency,sigma\n01,-0.5,5.17,0.002\n02,-0.5,9.25,0.004\n01,0.25,4.5,0.001\n",
		"digits, unheaded": "which,bias,frequency,sigma\n01,-0.5,5.17,0.002\n02,-0.5,9.25,0.004\n01,0.25,4.5,0.001\n",
		"letters":          "flux,ge (GHz),err (MHz),g-f (MHz),err\n-0.5,5.17,2,9250,4\n0.25,4.5,1,,\n",
		"notes":            "line,bias,frequency,sigma,note\n0->1,-0.5,5.17,0.002\n0->2,-0.5,9.25,0.004,\"weak,\nbroad\"\n0->1,0.25,4.5,0.001\n",
	} {
		texts[name] = text
	}
	for name, text := range texts {
		loaded, err := readPointsText(text, PointsRequest{})
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if diff := cmp.Diff(want, loaded.List, cmpopts.EquateApprox(1e-15, 0)); diff != "" || loaded.Warnings() != nil {
			t.Errorf("%s: %q %s", name, loaded.Warnings(), diff)
		}
	}
}

func TestPointsThatNeedAWarningOrASetting(t *testing.T) {
	want := []spectrum.Point{{Bias: 0.5, Frequency: 5.17}, {Bias: 1, Frequency: 4.5}}
	for _, c := range []struct {
		text    string
		request PointsRequest
		warning string
	}{
		{text: "0.5 5.17\n1 4.5\n", warning: "column 1 is taken as the bias"},
		{text: "x,y\n0.5,5.17\n1,4.5\n", warning: `column "x" is taken as the bias`},
		{text: "bias,frequency\n0.5,5.17\n0.7,\n1,4.5\n", warning: "the first on line 3"},
		{text: "bias,frequency\n0.5,5.17\n,4.8\n1,4.5\n", warning: "blank cell are left out: 1, the first on line 3"},
		{text: "bias,frequency\n,4.8\n0.5,5.17\n1,4.5\n", warning: "the first on line 2"},
		{text: "bias,frequency\n0.5,5.17\n1,4.5\n,4.8\n", warning: "the first on line 4"},
		{text: ",bias,frequency\n,0.5,5.17\n,1,4.5\nTotal,1.5,9.67\n", warning: `line 4 is taken as a "Total"`},
		{text: "\tbias\tfrequency\tsigma\n\t0.5\t5.17\t\n\t1\t4.5\t\n"},
		{text: "bias frequency\n0.5 5.17\n4.8\n1 4.5\n", warning: "the first on line 3"},
		{text: "bias,f (GHz)\n0.5,5.17e9\n1,4.5e9\n", warning: "so they are taken to be in Hz"},
		{text: "line,bias,frequency,sigma\n,0.5,5.17\n,1,4.5\n"},
		{text: "9 5170 0.5\n8 4500 1\n", request: PointsRequest{Bias: "3", Frequency: "2"}},
		{text: "bias,f_up,f_down\n0.5,1,5.17\n1,1,4.5\n", request: PointsRequest{Frequency: "F_DOWN"}},
		{text: "bias,f (GHz)\n0.5,5170\n1,4500\n", request: PointsRequest{FrequencyUnit: "MHz"}, warning: "the file gives frequencies in GHz"},
	} {
		loaded, err := readPointsText(c.text, c.request)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		warnings := strings.Join(loaded.Warnings(), "\n")
		if !cmp.Equal(want, loaded.List) || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%q: got %v and warnings %q", c.text, loaded.List, warnings)
		}
	}
}

func TestBadPointsNameTheLineAndCause(t *testing.T) {
	const start = "line,bias,frequency,sigma\n0->1,0.5,5.17,0.001\n0->1,0.6,5.2,0.001\n"
	for text, want := range map[string]string{
		start + "top,1,5,\n":                         `line 4: column "line": "top" is no line`,
		start + "0->1,inf,5,\n":                      `line 4: column "bias": expected the point's bias`,
		start + "0->1,1,five,\n":                     `line 4: column "frequency": "five" is not a number`,
		start + "0->1,1,5,-1\n":                      `line 4: column "sigma": expected a finite number that is not negative`,
		start + "0->1,1,5 V,\n":                      `line 4: column "frequency": unknown frequency unit`,
		start + "0->1,0,7,5,3,0,001\n":               "line 4: expected 4 cells, but found 7; if its numbers have decimal commas",
		strings.Replace(start, "0.5", "#REF!", 1):    `line 2: column "bias": "#REF!" is not a number`,
		"bias,f_up,f_down\n1,2,3\n":                  `line 1: column "f_up" and column "f_down" could both be the frequency`,
		"1,2,3\n4,5,6\n":                             "found no column for the bias",
		"bias,frequency,sigma (%)\n1,5,1\n":          `line 2: column "sigma (%)": unknown frequency unit`,
		"bias,frequency (rad/s)\n1,3e10\n2,4e10\n":   "only Hz",
		"bias,frequency\n0,5,5,17\n0,75,4,5\n":       "decimal commas",
		"line,bias,frequency,sigma\n":                "found no rows",
		"PK\x03\x04\x14\x00\x00\x00\x00\x00\x00\x00": "cut off or damaged",
	} {
		if _, err := readPointsText(text, PointsRequest{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestLinesAsPeopleTypeThem(t *testing.T) {
	for want, typed := range map[string][]string{
		"0->1": {"01", "0-1", "f01", "F_01", "f_{01}", "ge", "g-e", "GE", "f_ge", "fge", "g->e", "0 to 1", "|0>-|1>",
			"0–1", "E01",
			"ω01/2π", "omega_ge / 2pi"},
		"1->2":   {"12", "ef", "e-f", "fef", "f12"},
		"0->2/2": {"02/2", "gf/2", "0-2 / 2", "f02/2"},
		"2->11":  {"2-11"},
	} {
		for _, name := range typed {
			loaded, err := readPointsText("line,bias,frequency\n"+name+",0.5,5.17\n"+name+",1,4.5\n", PointsRequest{})
			if err != nil || loaded.List[1].Line != want {
				t.Errorf("a cell %q: got %v, error %v", name, loaded, err)
			}
			loaded, err = readPointsText("bias,frequency\n12,5.17\n13,4.5\n", PointsRequest{Line: name})
			if err != nil || loaded.List[0] != (spectrum.Point{Line: want, Bias: 12, Frequency: 5.17}) {
				t.Errorf("the setting %q: got %v, error %v", name, loaded, err)
			}
		}
	}
	loaded, err := readPointsText("flux,01,12\n0.5,5.17,4.9\n1,4.5,4.2\n", PointsRequest{})
	if err != nil || len(loaded.List) != 4 || loaded.List[3] != (spectrum.Point{Line: "1->2", Bias: 1, Frequency: 4.2}) {
		t.Errorf("headings of digits: got %v, error %v", loaded, err)
	}
}

func TestTablesOfSeveralParts(t *testing.T) {
	want := []spectrum.Point{{Line: "0->1", Bias: 0.25, Frequency: 0.014}, {Line: "0->1", Bias: 0.3, Frequency: 0.018},
		{Line: "0->2", Bias: 0.35, Frequency: 0.092}}
	const first = "# flux f01(MHz)\n0.25 14\n0.3 18\n\n"
	const labelled = "qubit,line,flux,f (MHz)\nQ1,01,0.1,5\nQ2,01,0.25,14\n,01,0.3,18\nQ1,01,0.2,6\nQ2,02,0.35,92\n"
	second := map[string]string{"qubit": "q2"}
	for name, c := range map[string]struct {
		text     string
		selected map[string]string
		doubts   string
	}{
		"a header each": {text: first + "# flux f02(MHz)\n0.35 92\n"},
		"another unit":  {text: first + "# f02(GHz) flux\n0.092 0.35\n"},
		"another width": {text: first + "# line flux f(MHz) snr\n0->2 0.35 92 7\n"},
		"plain headers": {text: "flux,f01 (MHz)\n0.25,14\n0.3,18\n\nflux,f02 (MHz)\n0.35,92\n"},
		"a remark": {text: "line,flux,f (MHz)\n01,0.25,14\n# flux jump here\n01,0.3,18\n# f02 is " +
			"weak\n02,0.35,92\n"},
		"perhaps a header": {text: "# flux f01(MHz)\n0.25 14\n# flux jump\n0.3 18\n# flux f02(MHz)\n0.35 92\n",
			doubts: "guessed-axis"},
		"titles":             {text: "flux,f (MHz)\n# 0->1\n0.25,14\n0.3,18\n# line: f02\n0.35,92\n"},
		"plain titles":       {text: "f01\nflux,f (MHz)\n0.25,14\n0.3,18\n\nf02\nflux,f (MHz)\n0.35,92\n"},
		"words after units":  {text: "flux,f01 (MHz) measured,f02（MHz）*\n0.25,14,\n0.3,18,\n0.35,,92\n"},
		"words before units": {text: "flux,f01 measured (MHz),f02 measured (MHz)\n0.25,14,\n0.3,18,\n0.35,,92\n"},
		"words in a comment": {text: "# flux f01 (MHz) measured\n0.25 14\n0.3 18\n# flux f02 (MHz) measured\n0.35 " +
			"92\n"},
		"a footnote's mark": {text: "line,flux,f\n,,MHz*\n01,0.25,14\n01,0.3,18\n02,0.35,92\n"},
		"a bias each":       {text: "flux,f01 (MHz),flux,f02 (MHz)\n0.25,14,0.35,92\n0.3,18,,\n"},
		"a bias after each": {text: "f01 (MHz),flux,f02 (MHz),flux.1\n14,0.25,92,0.35\n18,0.3,,\n"},
		"tagged biases":     {text: "flux_02,flux_01,f01 (MHz),f02 (MHz)\n0.35,0.25,14,92\n,0.3,18,\n"},
		"unnamed biases":    {text: "x1,f01 (MHz),x2,f02 (MHz)\n0.25,14,0.35,92\n0.3,18,,\n", doubts: "guessed-axis"},
		"lines above":       {text: "0->1,,0->2,\nflux,f (MHz),flux,f (MHz)\n0.25,14,0.35,92\n0.3,18,,\n"},
		"a digitised plot":  {text: "ge,,gf,\nX,Y,X,Y\n0.25,0.014,0.35,0.092\n0.3,0.018,,\n", doubts: "guessed-axis"},
		"other errors":      {text: "line,flux,f (MHz),T1,T1_err\n01,0.25,14,50,3\n01,0.3,18,60,4\n02,0.35,92,40,2\n"},
		"placeholders": {text: "flux,f01 (MHz),f02 (MHz)\n0.25,14,0\n0.3,18,0\n0.35,0,92\n",
			doubts: "skipped-rows"},
		"a selected qubit": {text: labelled, selected: second},
		"a selected title": {text: "# Q1\n# flux f01(MHz)\n0.1 5\n0.2 6\n# Q2\n0.25 14\n0.3 18\n# flux " +
			"f02(MHz)\n0.35 92\n", selected: second},
	} {
		loaded, err := readPointsText(c.text, PointsRequest{Select: c.selected})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		inOrder := cmpopts.SortSlices(func(a, b spectrum.Point) bool { return a.Frequency < b.Frequency })
		if diff := cmp.Diff(want, loaded.List, inOrder); diff != "" || codesOf(loaded.Remarks) != c.doubts {
			t.Errorf("%s: %q %s", name, loaded.Warnings(), diff)
		}
	}
	for text, cause := range map[string]string{
		labelled:                                                      "`select: {qubit: Q1}`",
		"qubit,flux,f (GHz)\n0,0.1,5\n1,0.1,6\n":                      "`select: {qubit: 0}`",
		"device,flux,f (GHz)\n1,0.1,5\n2,0.1,6\n":                     "`select: {device: 1}`",
		"transmon,flux,f01\nAda,0.1,5\nBo,0.2,6\n":                    "`select: {transmon: Ada}`",
		"Qubit #,flux,f01\n1,0.1,5\n2,0.2,6\n":                        `{"Qubit #": 1}`,
		"name,flux,f (GHz)\nqA,0.1,5\nqB,0.1,6\n":                     "`select: {name: qA}`",
		"flux,f (GHz)\n# qubit: left\n0.1,5\n# qubit: right\n0.1,6\n": "`select: {qubit: left}`",
		"flux,f01 (GHz) Q1,f01 (GHz) Q2\n0.1,5,6\n":                   "perhaps of two qubits",
		"flux,f01 (GHz),f02 (GHz),f_tls (GHz)\n0.1,5,9,6\n":           `column "f_tls (GHz)" names no line`,
		"current,f01,flux,f02\n1,5,0.1,9\n":                           "could both be the bias",
		"# bias(V) f01\n1 5\n# bias(mV) f02\n900 9\n":                 "give them all one unit",
		first + "# flux f02\n0.35 92\n":                               "give each header a unit",
	} {
		if _, err := readPointsText(text, PointsRequest{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", text, err, cause)
		}
	}
}

func TestTheResonatorsColumnBesideTheQubits(t *testing.T) {
	loaded, err := readPointsText("flux,f01 (GHz),f02 (GHz),fr (GHz)\n0.25,5.17,9.2,7.1\n", PointsRequest{})
	if err != nil || loaded.List[2] != (spectrum.Point{Line: "q0n0->q0n1", Bias: 0.25, Frequency: 7.1}) {
		t.Errorf("got %v, error %v", loaded, err)
	}
}

func TestVectorsWithBiasesForEachLine(t *testing.T) {
	for _, f02 := range [][]float64{{9, 8}, {9, 8, 7}} {
		file := fileOf(vector("err_01", []float64{0.1, 0.1, 0.1}), vector("f01", []float64{5, 4, 3}),
			vector("f02", f02),
			vector("flux_01", []float64{1, 2, 3}), vector("flux_02", []float64{4, 5, 6}[:len(f02)]))
		loaded, err := points.FromArrays(t.Context(), &file.Contents, PointsRequest{ParseLine: standardLine})
		if err != nil || len(loaded.List) != 3+len(f02) || loaded.BiasName != "flux" ||
			!slices.Contains(loaded.List, spectrum.Point{Line: "0->2", Bias: 5, Frequency: 8}) ||
			!slices.Contains(loaded.List, spectrum.Point{Line: "0->1", Bias: 2, Frequency: 4, Sigma: 0.1}) {
			t.Errorf("got %v, error %v", loaded, err)
		}
	}
}

func TestPointsAmongFurtherColumns(t *testing.T) {
	text := ",phi_ext,current,T1,qubit_freq,snr\n0,0,-1,33,5.3,9\n1,0.1,-0.7,71,5.1,4\n2,0.2,-0.4,52,4.4,7\n"
	path := writeFiles(t, map[string]string{"p.csv": text})("p.csv")
	for _, request := range []Request{{}, {Bias: "phi_ext", Frequency: "qubit_freq"}} {
		if !HoldsPoints(t.Context(), path, request) {
			t.Errorf("with %v the table is taken for a map", request.Settings())
		}
	}
}

func TestPointsThatMayBeMisread(t *testing.T) {
	for text, doubts := range map[string]string{
		"# all frequencies are in MHz\nflux,f01\n0.5,14.2\n0.49,18.5\n":         "guessed-unit!",
		"# all frequencies are in MHz\nflux,f01\n0.5,4200\n0.49,4850\n":         "",
		"# IF frequency: 50 MHz\nflux,f01\n0.5,4.2\n0.49,4.85\n":                "",
		"side,flux,f01\nleft,0.2,5.1\nright,0.2,6.1\nleft,0.3,5\nright,0.3,6\n": "mixed-points",
		"way,flux,f01\nup,0.2,5.1\ndown,0.2,5.11\nup,0.3,5\ndown,0.3,5.01\n":    "",
	} {
		if loaded, err := readPointsText(text, PointsRequest{}); err != nil || codesOf(loaded.Remarks) != doubts {
			t.Errorf("%q: got %v, error %v", text, loaded, err)
		}
	}
}
