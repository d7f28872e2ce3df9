package render

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"fluxtrace/internal/testenv"
)

// pixelAt draws a figure, and looks up the colour at a place in the first panel's data.
func pixelAt(t *testing.T, f *Figure) func(x, y float64) color.NRGBA {
	t.Helper()
	picture, err := png.Decode(bytes.NewReader(written(t, f, "png")))
	if err != nil {
		t.Fatal(err)
	}
	first := arrange(f).cells[0]
	return func(x, y float64) color.NRGBA {
		p := first.place(x, y)
		return color.NRGBAModel.Convert(picture.At(int(p.x*pngDots), int(p.y*pngDots))).(color.NRGBA)
	}
}

func TestUnevenCellsLieAtTheirCoordinatesAndNaNIsBlank(t *testing.T) {
	values := [3][2]float64{{0, 1}, {1, math.NaN()}, {0, 0}}
	at := pixelAt(t, &Figure{Panels: []*Panel{{Image: &Image{
		X: []float64{0, 1, 9}, Y: []float64{4, 6}, At: func(i, j int) float64 { return values[i][j] }, Min: 0, Max: 1,
	}}}})
	low, high := colourRamp()[0], colourRamp()[255]
	for _, want := range []struct {
		x, y   float64
		colour color.NRGBA
	}{{0.4, 4, low}, {0.4, 6, high}, {0.6, 4.9, high}, {4.9, 4, high}, {5.1, 4, low}, {3, 5.1, white}} {
		if got := at(want.x, want.y); got != want.colour {
			t.Errorf("at (%g, %g): got %v, want %v", want.x, want.y, got, want.colour)
		}
	}
}

func TestLinesOneCellThickSurviveInALargeNoisyMap(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	noise := make([]float64, 10007)
	for i := range noise {
		noise[i] = 0.05 * random.NormFloat64()
	}
	const ridge, valley, rows = 7013, 15007, 20000
	im := &Image{X: grid(0, 1, 100), Y: grid(0, rows-1, rows), At: func(i, j int) float64 {
		switch j {
		case ridge:
			return 1
		case valley:
			return -1
		}
		return noise[(i*rows+j)%len(noise)]
	}}
	at := pixelAt(t, &Figure{Panels: []*Panel{{Image: im}}})
	for _, x := range grid(0.1, 0.9, 9) {
		if at(x, ridge) != colourRamp()[255] || at(x, valley) != colourRamp()[0] {
			t.Errorf("a line is lost at x = %g", x)
		}
		if level := slices.Index(colourRamp()[:], at(x, 3000)); level < 120 || level > 136 {
			t.Errorf("noise at x = %g has level %d, far from the middle", x, level)
		}
	}
}

func TestRampRisesEvenlyInLightness(t *testing.T) {
	lightness := func(c color.NRGBA) float64 { // CIE L* of an sRGB colour
		linear := func(v uint8) float64 {
			if v <= 10 {
				return float64(v) / 255 / 12.92
			}
			return math.Pow((float64(v)/255+0.055)/1.055, 2.4)
		}
		return 116*math.Cbrt(0.2126*linear(c.R)+0.7152*linear(c.G)+0.0722*linear(c.B)) - 16
	}
	first, last := lightness(colourRamp()[0]), lightness(colourRamp()[255])
	for i, c := range colourRamp() {
		if want := first + (last-first)*float64(i)/255; math.Abs(lightness(c)-want) > 0.6 {
			t.Errorf("step %d has lightness %.1f, want %.1f", i, lightness(c), want)
		}
	}
}

func TestColoursSurviveCIELAB(t *testing.T) {
	if got := labOf(rgb(0xff0000)); math.Abs(got[0]-53.24)+math.Abs(got[1]-80.09)+math.Abs(got[2]-67.20) > 0.05 {
		t.Errorf("red is %v", got)
	}
	testenv.Property(t, func(t *rapid.T) {
		if c := rgb(rapid.Uint32Max(0xffffff).Draw(t, "colour")); labOf(c).sRGB() != c {
			t.Fatalf("%v comes back as %v", c, labOf(c).sRGB())
		}
	})
}

func TestTickNumbersTellTheTruth(t *testing.T) {
	number := func(t *rapid.T, text string) float64 {
		v, err := strconv.ParseFloat(strings.NewReplacer("−", "-", " ", "").Replace(text), 64)
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	testenv.Property(t, func(t *rapid.T) {
		width := math.Pow(10, rapid.Float64Range(-12, 12).Draw(t, "decades"))
		low := width * rapid.Float64Range(-10, 10).Draw(t, "start") * math.Pow10(rapid.IntRange(0, 9).Draw(t, "distance"))
		s := scale{extent: extent{low, low + width}}
		most := rapid.IntRange(2, 9).Draw(t, "most")
		chosen := linearTicks(s, false, func(ticks []tick) bool { return len(ticks) <= most })
		if numbers(chosen.ticks) < 2 {
			t.Fatalf("too few ticks: %v", chosen)
		}
		for _, tick := range chosen.ticks {
			if tick.number == "" {
				continue
			}
			read := number(t, tick.number) * math.Pow10(chosen.power)
			if chosen.offset != "" {
				read -= number(t, chosen.offset)
			}
			if math.Abs(read-s.value(tick.share)) > 1e-3*width || tick.share < -1e-3 || tick.share > 1.001 {
				t.Fatalf("%v reads as %g, but stands at %g", chosen, read, s.value(tick.share))
			}
		}
	})
}

func TestResidualsLineUpUnderAMapWithAColourBar(t *testing.T) {
	cells := arrange(fitFigure(false)).cells
	if top, bottom := cells[0].place(0.69, 5.2), cells[1].place(0.69, 0); top.x != bottom.x {
		t.Errorf("one bias lies at %g above and at %g below", top.x, bottom.x)
	}
}

func svgText(t interface{ Fatal(...any) }, file []byte) string {
	var text strings.Builder
	for decoder := xml.NewDecoder(bytes.NewReader(file)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text.String()
		} else if err != nil {
			t.Fatal(err)
		}
		if data, ok := token.(xml.CharData); ok {
			text.Write(data)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const title = `</text><b>& $x$ \) 温 😀`
	f := &Figure{Title: title + "\x00\xff", Panels: []*Panel{{}}}
	if text := svgText(t, written(t, f, "svg")); !strings.Contains(text, title) {
		t.Errorf("the SVG's text is %q", text)
	}
	if got := spelt("µΦ→温"); got != "µΦ→[U+6E29]" {
		t.Errorf("spelt as %q", got)
	}
	if bytes.Contains(written(t, f, "pdf"), []byte("Date")) {
		t.Error("the PDF holds a date")
	}
}

func TestAnyNumbersAndTextCanBeDrawn(t *testing.T) {
	odd := rapid.SampledFrom([]float64{math.NaN(), math.Inf(-1), 0, 1, 1 + 1e-12, 5e-324, math.MaxFloat64})
	value := rapid.OneOf(rapid.Float64(), odd)
	testenv.Property(t, func(t *rapid.T) {
		values := rapid.SliceOfN(value, 4, 4)
		axis := Axis{
			Label: rapid.String().Draw(t, "label"), Log: rapid.Bool().Draw(t, "log"), Integer: rapid.Bool().Draw(t, "integer"),
			Min: value.Draw(t, "min"), Max: value.Draw(t, "max"),
		}
		xs, ys := values.Draw(t, "x"), values.Draw(t, "y")
		panel := &Panel{X: axis, Y: axis, Notes: []Note{{X: xs[0], Y: ys[0], Text: axis.Label}}, Series: []Series{{
			Name: axis.Label, Style: Style(rapid.IntRange(0, 5).Draw(t, "style")), X: xs, Y: ys, YErr: values.Draw(t, "errors"),
		}}}
		if rapid.Bool().Draw(t, "image") {
			panel.Image = &Image{X: []float64{1, 2}, Y: []float64{1, 2}, Label: "z", At: func(i, j int) float64 { return ys[2*i+j] }}
		}
		f := &Figure{Panels: []*Panel{panel}, PanelWidth: 60, PanelHeight: 50}
		format := rapid.SampledFrom(formats).Draw(t, "format")
		var out bytes.Buffer
		if err := f.Write(&out, format); err != nil {
			t.Fatal(err)
		}
		if format == "svg" {
			svgText(t, out.Bytes())
		}
	})
}

func TestFaultsAreErrors(t *testing.T) {
	if err := (&Figure{}).Write(io.Discard, "gif"); err == nil {
		t.Error("an unknown format is accepted")
	}
	ragged := &Figure{Panels: []*Panel{{Series: []Series{{X: []float64{1}}}}}}
	if err := ragged.Write(io.Discard, "png"); err == nil {
		t.Error("a series with more x than y is accepted")
	}
}

func TestOverviewKeepsToItsBudgetAndCoversTheMap(t *testing.T) {
	im := &Image{X: grid(0, 99, 100), Y: grid(0, 4999, 5000), At: func(_, j int) float64 { return float64(j) }}
	overview, err := im.Overview(50000)
	if err != nil {
		t.Fatal(err)
	}
	decoded, err := png.Decode(bytes.NewReader(overview.PNG))
	if err != nil {
		t.Fatal(err)
	}
	size := decoded.Bounds().Size()
	if size.X != 100 || size.Y > 500 || size.Y < 400 || len(overview.YEdges) != size.Y+1 {
		t.Fatalf("size %v with %d edges", size, len(overview.YEdges))
	}
	if overview.YEdges[0] != -0.5 || overview.YEdges[size.Y] != 4999.5 {
		t.Errorf("it reaches from %g to %g", overview.YEdges[0], overview.YEdges[size.Y])
	}
	if pixels := decoded.(*image.Paletted); pixels.ColorIndexAt(0, 0) != 127 || pixels.ColorIndexAt(0, size.Y-1) != 0 {
		t.Error("the highest y is not on top")
	}
}

func TestUprightLabelsStayOnThePage(t *testing.T) {
	f := &Figure{PanelHeight: 60, Panels: []*Panel{
		{Y: Axis{Label: "a label that takes several lines"}, Series: []Series{{X: []float64{0, 1}, Y: []float64{0, 1}}}},
		{Y: Axis{Label: "short"}, Series: []Series{{X: []float64{0, 1}, Y: []float64{0.684948, 0.684956}}}},
	}}
	picture, err := png.Decode(bytes.NewReader(written(t, f, "png")))
	if err != nil {
		t.Fatal(err)
	}
	for y := range picture.Bounds().Dy() {
		for x := range int(pageMargin * pngDots / 2) {
			if color.NRGBAModel.Convert(picture.At(x, y)) != white {
				t.Fatalf("there is ink in the margin, at (%d, %d)", x, y)
			}
		}
	}
}

func TestALogAxisTooWideForItsNumbersIsDrawn(t *testing.T) {
	axis := Axis{Log: true, Min: 5.8e-216, Max: 1.8e196}
	image := &Image{X: []float64{1, 2}, Y: []float64{1, 2}, At: func(i, j int) float64 { return float64(i + j) }}
	f := &Figure{Panels: []*Panel{{X: axis, Y: axis, Image: image}}, PanelWidth: 60, PanelHeight: 50}
	for _, format := range formats {
		if err := f.Write(&bytes.Buffer{}, format); err != nil {
			t.Error(err)
		}
	}
}
