package formats

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/spectrum"
)

func textSource(text string) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader([]byte(text)), 0, int64(len(text)))
}

func loadText(text string, request Request) (*Loaded, error) {
	file, err := parseText(context.Background(), text, request)
	if err != nil {
		return nil, err
	}
	return file.Load(context.Background(), request)
}

// A textMap is a small map of noise, to be written in many ways.
type textMap struct{ *spectrum.Map }

func newTextMap(biases, frequencies int) textMap {
	random, m := rand.New(rand.NewPCG(1, 2)), &spectrum.Map{}
	for i := range biases {
		m.Bias = append(m.Bias, float64(i-2)/4)
	}
	for j := range frequencies {
		m.Frequency = append(m.Frequency, 5+float64(j)/8)
	}
	for range biases * frequencies {
		m.Signal = append(m.Signal, math.Round(1e5*random.NormFloat64())/1e6)
	}
	return textMap{m}
}

// rows writes a line for each cell from its bias, frequency in GHz, signal, frequency in Hz and number.
func (m textMap) rows(format, afterEachBias string) string {
	var out strings.Builder
	for i, bias := range m.Bias {
		for j, f := range m.Frequency {
			row, _, _ := strings.Cut(fmt.Sprintf(format, bias, f, m.Slice(i)[j], f*1e9, 1+i*len(m.Frequency)+j), "%!(EXTRA")
			out.WriteString(row + "\n")
		}
		out.WriteString(afterEachBias)
	}
	return out.String()
}

// matrix writes a row for each bias, or with turned for each frequency. corner includes its separator.
func (m textMap) matrix(corner, separator string, turned bool) string {
	side, top, at := m.Bias, m.Frequency, func(i, j int) float64 { return m.Slice(i)[j] }
	if turned {
		side, top, at = top, side, func(i, j int) float64 { return m.Slice(j)[i] }
	}
	text := corner + strings.ReplaceAll(strings.Trim(fmt.Sprint(top), "[]"), " ", separator) + "\n"
	for i, value := range side {
		text += fmt.Sprint(value)
		for j := range top {
			text += separator + fmt.Sprint(at(i, j))
		}
		text += "\n"
	}
	return text
}

func decimalCommas(text string) string { return strings.NewReplacer(",", ";", ".", ",").Replace(text) }

func editLine(text string, number int, edit func(string) string) string {
	lines := strings.Split(text, "\n")
	lines[number-1] = edit(lines[number-1])
	return strings.Join(lines, "\n")
}

// savedForms returns a comma-separated text as editors and spreadsheets save it.
func savedForms(text string) map[string]string {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, ",", "\t"))
	legacy, _ := charmap.Windows1252.NewEncoder().String("Température 20 mK, 3 µs\n" + text)
	padding := strings.Repeat(",", strings.Count(strings.Split(text, "\n")[1], ","))
	return map[string]string{
		"clean":          text,
		"mark and CRLF":  "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"),
		"UTF-16":         utf16,
		"code page":      legacy,
		"decimal commas": "sep=;\n" + decimalCommas(text),
		"tabs, commas":   strings.ReplaceAll(decimalCommas(text), ";", "\t"),
		"quoted":         `"` + strings.TrimSuffix(strings.NewReplacer(",", `","`, "\n", "\"\n\"").Replace(text), `"`),
		"upper case":     strings.ToUpper(text),
		"title":          "Sample \"7, 2\" wafer" + padding + "\nPower,-20\nSpan,4,6\n" + padding + "\n" + text + "\nEND\n",
		"comments":       "# frequency versus bias\n" + editLine(text, 3, func(l string) string { return "% paused\n\n" + l + " # odd" }),
		"padded":         strings.NewReplacer(",", " , ", "\n", ",\n").Replace(text),
		"margin":         "," + strings.TrimSuffix(strings.ReplaceAll(text, "\n", "\n,"), ","),
		"typographic":    regexp.MustCompile(`-(\d)`).ReplaceAllString(text, "\u2212$1"),
		"no last end":    strings.TrimSuffix(text, "\n"),
	}
}

func (m textMap) check(t *testing.T, name, text string, warnings int) {
	t.Helper()
	loaded, err := loadText(text, Request{})
	if err != nil {
		t.Errorf("%s: %v", name, err)
		return
	}
	if diff := cmp.Diff(m.Map, loaded.Map, cmpopts.IgnoreTypes(spectrum.Labels{}), cmpopts.EquateNaNs()); diff != "" {
		t.Errorf("%s: %.600s", name, diff)
	}
	if len(loaded.Warnings()) != warnings {
		t.Errorf("%s: warnings %q, want %d", name, loaded.Warnings(), warnings)
	}
}

func TestTablesReadTheSameHoweverSaved(t *testing.T) {
	for _, m := range []textMap{newTextMap(5, 4), newTextMap(12, 12)} {
		for layout, text := range map[string]string{
			"columns":       "Bias (mA),Frequency (GHz),S21\n" + m.rows("%v,%v,%v", ""),
			"matrix":        m.matrix(`bias (mA) \ frequency (GHz),`, ",", false),
			"turned matrix": m.matrix("freq_GHz,", ",", true),
		} {
			for form, saved := range savedForms(text) {
				m.check(t, fmt.Sprint(len(m.Bias), " ", layout, ", ", form), saved, 0)
			}
		}
	}
}

func TestTableLayouts(t *testing.T) {
	m := newTextMap(9, 11)
	plain := m.rows("%v,%v,%v", "")
	for name, text := range map[string]string{
		"gnuplot blocks":     "# flux freq amp\n" + m.rows("%v %v %v", "\n"),
		"numpy header":       "# bias, frequency, signal\n" + m.rows("%.18e %.18e %.18e", ""),
		"aligned":            "  Coil current (mA)   Probe frequency (Hz)   Signal\n" + m.rows("%12v %16.0[4]f %12[3]v", ""),
		"units in spaces":    "bias [V] f / Hz S21 (dB)\n" + m.rows("%v %[4]v %[3]v", ""),
		"row of units":       "x,y,z\nV,Hz,a.u.\n" + m.rows("%v,%[4]v,%[3]v", ""),
		"units in cells":     "x,y,z\n" + m.rows("%v V,%v GHz,%v", ""),
		"QCoDeS":             "# yoko\tvna_f\tmag\n# \"Bias\"\t\"Frequency\"\t\"Magnitude\"\n# 9\t11\n" + m.rows("%v\t%[4]v\t%[3]v", "\n"),
		"QTLab":              "# Column 1:\n#\tname: f (Hz)\n# Column 2:\n#\tname: coil (mA)\n# Column 3:\n#\tname: S21\n" + m.rows("%[4]v\t%[1]v\t%[3]v", "\n"),
		"pandas":             ",bias,frequency,signal\n" + m.rows("%[5]d,%[1]v,%v,%v", ""),
		"R":                  `"bias" "frequency" "signal"` + "\n" + m.rows(`"%[5]d" %[1]v %v %v`, ""),
		"column of text":     "when,bias,frequency,signal,note\n" + m.rows("2024-03-01 10:00:00,%v,%v,%v,\"fine, 2\"", ""),
		"joined files":       "bias,frequency,signal\n" + m.rows("%v,%v,%v", "bias,frequency,signal\n"),
		"heading, 2 lines":   "\"bias\n(V)\",\"frequency\n(GHz)\",signal\n" + plain,
		"Markdown":           "| bias | frequency | signal |\n|---|---|---|\n" + m.rows("| %v | %v | %v |", ""),
		"Fortran":            "bias frequency signal\n" + strings.ReplaceAll(m.rows("%E %E %E", ""), "E", "D"),
		"spaces and commas":  "bias frequency signal\n" + strings.ReplaceAll(m.rows("%v %v %v", ""), ".", ","),
		"thousands":          "bias,frequency (MHz),signal\n" + regexp.MustCompile(`"(\d)\.(\d{3})`).ReplaceAllString(m.rows(`%v,"%.3f.0",%v`, ""), `"$1,$2`),
		"both decimal marks": regexp.MustCompile(`(?m)^(-?\d),`).ReplaceAllString(decimalCommas(m.matrix("bias,", ",", false)), "$1."),
		"corner of words":    m.matrix(`bias (V) \ frequency (GHz) `, " ", false),
		"corner with slash":  m.matrix(`f / GHz / bias / V,`, ",", true),
		"values in names":    editLine(m.matrix("frequency,", ",", true), 1, func(l string) string { return strings.ReplaceAll(l, ",", ",bias_") }),
		"values in brackets": editLine(m.matrix("frequency,", ",", true), 1, func(l string) string {
			return regexp.MustCompile(`,([^,]+)`).ReplaceAllString(l, ",S21 (coil = $1 mA)")
		}),
		"named values": editLine(m.matrix("bias,", ",", false), 1, func(l string) string { return strings.ReplaceAll(l, ",", ",f=") }),
	} {
		m.check(t, name, text, 0)
	}
	// These leave it to the numbers to tell the axes apart, and say so.
	for name, text := range map[string]string{
		"no header":         plain,
		"frequency first":   m.rows("%[4]v %[1]v %[3]v", ""),
		"title as wide":     "# frequency versus bias\n" + plain,
		"empty corner":      m.matrix(",", ",", false),
		"turned":            m.matrix("\t", "\t", true),
		"no corner":         m.matrix("", " ", false),
		"no corner, commas": m.matrix("", ",", false),
		"gnuplot matrix":    m.matrix("11 ", " ", false),
		"nan corner":        m.matrix("nan ", " ", true),
		"axis in a comment": m.matrix("# ", " ", false),
		"corner misplaced":  m.matrix("frequency,", ",", false),
	} {
		m.check(t, name, text, 1)
	}
	small := newTextMap(5, 3)
	small.check(t, "small matrix", small.matrix("0,", ",", false), 1)
}

func TestTablesWithGaps(t *testing.T) {
	m := newTextMap(6, 9)
	m.Signal[10] = math.NaN()
	for _, word := range []string{"", "nan", "NA", "#N/A", "-", "-nan", "1.#QNAN", "-inf"} {
		m.check(t, "columns "+word, "bias,frequency,signal\n"+strings.Replace(m.rows("%v,%v,%v", ""), "NaN", word, 1), 0)
		m.check(t, "matrix "+word, strings.Replace(m.matrix("bias,", ",", false), "NaN", word, 1), 0)
	}
	m.check(t, "stopped matrix", m.matrix("bias,", ",", false)+"2,0.1,0.2", 1)
	m.check(t, "stopped columns", "bias,frequency,signal\n"+m.rows("%v,%v,%v", "")+"2,5", 1)
}

func TestComplexTables(t *testing.T) {
	m := newTextMap(4, 9)
	m.Imag = m.Signal
	m.check(t, "I and Q", "bias,frequency,I,Q\n"+m.rows("%v,%v,%v,%[3]v", ""), 0)
	m.check(t, "NumPy", "# bias frequency s21\n"+m.rows("%v %v (%e%+[3]ej)", ""), 0)
	m.check(t, "MATLAB", "bias,frequency,s21\n"+m.rows("%v,%v,%v%+[3]fi", ""), 0)
	m.check(t, "all complex", "# bias frequency s21\n"+m.rows("(%e+0e+00j) (%e+0e+00j) (%e%+[3]ej)", ""), 0)
}

func TestBadTablesNameTheLineAndCause(t *testing.T) {
	m := newTextMap(9, 11)
	columns, matrix := "bias,frequency,signal\n"+m.rows("%v,%v,%v", ""), m.matrix("bias,", ",", false)
	set := func(text string, line int, to string) string {
		return editLine(text, line, func(string) string { return to })
	}
	var sloping, noise string
	for i := range m.Bias {
		noise += strings.Trim(fmt.Sprint(m.Slice(i)), "[]") + "\n"
		for j := range m.Frequency {
			sloping += fmt.Sprint(3+0.1*float64(i)+0.2*float64(j), " ")
		}
		sloping += "\n"
	}
	for _, c := range []struct{ text, want string }{
		{set(columns, 7, "0,5.O,1"), `line 7: column "frequency": "5.O" is not a number`},
		{set(columns, 2, "0,5,abc"), `line 2: column "signal": "abc" is not a number`},
		{set(columns, 2, "x,y,3"), `line 2: `},
		{set(columns, 2, "0,5"), "line 2: expected 3 cells"},
		{set(columns, 100, "0,5,#REF!"), `line 100: column "signal": "#REF!"`},
		{set(columns, 7, "#REF!,5,1"), `line 7: column "bias"`},
		{set(columns, 7, "0,5"), "line 7: expected 3 cells as in the other rows, but found 2"},
		{set(columns, 7, "0,5,1,5"), "line 7: expected 3 cells, but found 4"},
		{set(columns, 7, "0,5,1e999"), "line 7: column \"signal\": \"1e999\" is too large"},
		{set(columns, 7, "0,5 MHz,1"), "line 7: column \"frequency\": its unit is"},
		{set(columns, 7, "fridge warmed up"), "line 7: \"fridge warmed up\" is not a row of numbers"},
		{set(columns, 7, "frequency,bias,signal"), "line 7: "},
		{set(columns, 7, `0,"5,125",1`), "line 7: column \"frequency\": \"5,125\" could have a decimal mark or a thousands mark"},
		{set(decimalCommas(columns), 7, "0;5.125;1"), "line 7: column \"frequency\": \"5.125\" could have"},
		{strings.ReplaceAll(columns, ".", ","), "decimal commas"},
		{set(columns, 1, "bias,frequency"), "the header on line 1 does not fit"},
		{set(matrix, 4, "0,1,2"), "line 4: expected 12 cells"},
		{editLine(matrix, 4, func(l string) string { return l[1:] }), "line 4: column 1: expected the row's bias or frequency"},
		{strings.Replace(matrix, "5.25", "5.2S", 1), "line 1: "},
		{strings.Replace(matrix, "5.25", "nan", 1), "line 1: column 4: expected the column's bias or frequency"},
		{regexp.MustCompile(`\n[^,]+`).ReplaceAllString(matrix, "\n"), "line "},
		{noise, "found no axes"},
		{strings.Trim(fmt.Sprint(m.Frequency), "[]") + "\n" + noise, "line 1: the first row is an axis, but the first column"},
		{strings.Trim(fmt.Sprint(m.Frequency), "[]") + "\n" + sloping, "line 1: the first row is an axis, but the first column"},
		{sloping, "found no axes"},
		{"frequency,signal\n1,2\n2,3\n3,5\n4,1\n", "a map needs three columns"},
		{"bias,frequency,signal\n", "found no rows"},
		{"{\n \"bias\": [1, 2, 3]\n}", "this is JSON"},
		{"\x07\x00\x00\x01\x02\x00\x00\x00", "not a format that can be read"},
	} {
		if _, err := loadText(c.text, Request{}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func BenchmarkTable(b *testing.B) {
	text := "bias,frequency,signal\n" + newTextMap(500, 1000).rows("%v,%v,%v", "")
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		if _, err := loadText(text, Request{}); err != nil {
			b.Fatal(err)
		}
	}
}

func FuzzTable(f *testing.F) {
	m := newTextMap(3, 3)
	for _, text := range []string{"bias (V),f / GHz,I,Q\n" + m.rows("%v,%v,%v,%[3]v", "\n"), newTextMap(3, 9).matrix(`b\f,`, ",", false),
		"line,bias,frequency,sigma\n0->1,0.5,5.1,\n0->2,1,6 GHz,2 MHz\n", "flux,f01,err,f02 (MHz),err\n0,5,1,(1+2j),1\n1,,,7,1\n"} {
		for _, saved := range savedForms(text) {
			f.Add(saved)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		if loaded, err := loadText(text, Request{}); err == nil {
			m := loaded.Map
			if len(m.Signal) != len(m.Bias)*len(m.Frequency) || !slices.IsSorted(m.Bias) || !slices.IsSorted(m.Frequency) {
				t.Errorf("a broken map: %v", m)
			}
		}
		if loaded, err := readPointsText(text, PointsRequest{}); err == nil {
			for _, p := range loaded.List {
				if !series.Finite(p.Bias) || !series.Finite(p.Frequency) || !series.Finite(p.Sigma) || p.Sigma < 0 {
					t.Errorf("a broken point: %v", p)
				}
			}
		}
	})
}

func TestTablesThatAreNoOneMap(t *testing.T) {
	m := newTextMap(4, 12)
	higher := newTextMap(4, 12)
	for j := range higher.Frequency {
		higher.Frequency[j] += 3
	}
	const row = "%g,%g,%g"
	for text, cause := range map[string]string{
		"qubit,bias,freq,s\n" + m.rows("Q1,"+row, "") + higher.rows("Q2,"+row, ""): "select: {qubit: Q2}",
		"# bias (V),freq,s\n" + m.rows(row, "") + "# bias (mV),freq,s\n" +
			higher.rows(row, ""): "line 50: this header differs",
	} {
		if _, err := loadText(text, Request{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
