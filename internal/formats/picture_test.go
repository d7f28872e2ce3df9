package formats

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"fluxtrace/internal/doubt"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/formats/remark"
)

const pictureBiases, pictureFrequencies = 60, 80

// pictureValues is an arc in noise, from 0 to 1, as [bias, frequency].
func pictureValues() []float64 {
	random, values := rand.New(rand.NewPCG(1, 2)), make([]float64, pictureBiases*pictureFrequencies)
	for cell := range values {
		i, j := float64(cell/pictureFrequencies), float64(cell%pictureFrequencies)
		detuning := (j - 70 + (i-20)*(i-20)/30) / 4
		values[cell] = min(max(0.15+0.75/(1+detuning*detuning)+0.04*random.NormFloat64(), 0), 1)
	}
	return values
}

// drawMap draws each cell as a square of pixels, within a margin.
func drawMap(colour func(float64) color.Color, square, margin int) *image.NRGBA {
	p := image.NewNRGBA(image.Rect(0, 0, square*pictureBiases+2*margin, square*pictureFrequencies+2*margin))
	draw.Draw(p, p.Rect, image.White, image.Point{}, draw.Src)
	draw.Draw(p, p.Rect.Inset(margin-1), image.Black, image.Point{}, draw.Src)
	for cell, value := range pictureValues() {
		at := image.Pt(margin+square*(cell/pictureFrequencies), margin+square*(pictureFrequencies-1-cell%pictureFrequencies))
		draw.Draw(p, image.Rect(0, 0, square, square).Add(at), image.NewUniform(colour(value)), image.Point{}, draw.Src)
	}
	return p
}

func asPNG(p image.Image) []byte {
	var data bytes.Buffer
	png.Encode(&data, p)
	return data.Bytes()
}

func asJPEG(p image.Image) []byte {
	var data bytes.Buffer
	jpeg.Encode(&data, p, &jpeg.Options{Quality: 90})
	return data.Bytes()
}

func loadPicture(data []byte, request Request) (*Loaded, error) {
	request.BiasRange, request.FrequencyRange = &[2]float64{-1, 1}, &[2]float64{4, 5}
	file, err := parseText(context.Background(), string(data), request)
	if err != nil {
		return nil, err
	}
	return file.Load(context.Background(), request)
}

// coolWarm runs through every other one of the colours by which the reader knows Moreland's map.
func coolWarm(value float64) color.Color {
	stops := []uint32{0x3b4cc0, 0x6282ea, 0x8db0fe, 0xb9d0f9, 0xdddcdc, 0xf5c4ac, 0xf4987a, 0xdd5f4b, 0xb40426}
	at := min(int(8*value), 7)
	primary := func(shift int) uint8 {
		low, high := float64(uint8(stops[at]>>shift)), float64(uint8(stops[at+1]>>shift))
		return uint8(math.Round(low + (high-low)*(8*value-float64(at))))
	}
	return color.NRGBA{primary(16), primary(8), primary(0), 255}
}

// spiral is a colour map that the reader has never met, and whose brightness rises and falls.
func spiral(value float64) color.Color {
	primary := func(turns, start float64) uint8 { return uint8(128 + 110*math.Sin(2*math.Pi*(turns*value+start))) }
	return color.NRGBA{primary(0.9, 0), primary(0.9, 0.3), primary(0.4, 0.8), 255}
}

func TestColoursGiveBackTheValues(t *testing.T) {
	struck := drawMap(coolWarm, 1, 0)
	draw.Draw(struck, image.Rect(0, 50, pictureBiases, 51), image.Black, image.Point{}, draw.Src)
	for name, c := range map[string]struct {
		data        []byte
		request     Request
		correlation float64
		missing     int
	}{
		"a usual scale":    {data: asPNG(drawMap(coolWarm, 1, 0)), correlation: 0.9995},
		"an unknown scale": {data: asPNG(drawMap(spiral, 1, 0)), correlation: 0.995},
		"a usual JPEG":     {data: asJPEG(drawMap(func(v float64) color.Color { return color.Gray{uint8(255 * v)} }, 1, 0)), correlation: 0.99},
		"an unknown JPEG":  {data: asJPEG(drawMap(func(v float64) color.Color { return color.NRGBA{uint8(90 * v), uint8(255 * v), 140, 255} }, 1, 0)), correlation: 0.98},
		"a drawn line":     {data: asPNG(struck), correlation: 0.9995, missing: pictureBiases},
		"a named part":     {data: asPNG(drawMap(spiral, 1, 9)), request: Request{Pixels: &[4]int{9, 9, 69, 89}}, correlation: 0.995},
		"a whole figure":   {data: asPNG(drawMap(coolWarm, 3, 20)), request: Request{Propose: true}, correlation: 0.9995},
	} {
		l, err := loadPicture(c.data, c.request)
		if err != nil || len(l.Map.Bias) != pictureBiases || len(l.Map.Frequency) != pictureFrequencies {
			t.Errorf("%s: got %v, error %v", name, l, err)
			continue
		}
		var got, want []float64
		for cell, value := range pictureValues() {
			if !math.IsNaN(l.Map.Signal[cell]) {
				got, want = append(got, l.Map.Signal[cell]), append(want, value)
			}
		}
		correlation := math.Abs(stat.Correlation(got, want, nil))
		if !(correlation > c.correlation) || l.Missing != c.missing || !strings.HasPrefix(codesOf(l.Remarks),
			remark.FromPicture) || doubt.Trusted(l.Doubts) == (name == "an unknown JPEG") {
			t.Errorf("%s: the correlation is %v, and %d cells are missing, with %v", name, correlation, l.Missing, l.Remarks)
		}
	}
}

func TestPicturesThatNeedAWord(t *testing.T) {
	figure := asPNG(drawMap(coolWarm, 1, 20))
	if l, err := loadPicture(figure, Request{}); err != nil || !l.Doubts[0].Grave || !strings.Contains(l.Doubts[0].Text, "pixels: [20, 20, 80, 100]") {
		t.Errorf("a whole figure: got %v, error %v", l, err)
	}
	claiming := func(side uint32) []byte {
		data := bytes.Clone(figure[:100])
		binary.BigEndian.PutUint64(data[16:], uint64(side)<<32|uint64(side))
		binary.BigEndian.PutUint32(data[29:], crc32.ChecksumIEEE(data[12:29]))
		return data
	}
	for want, data := range map[string][]byte{"past the limit": claiming(50_000), "cannot hold": claiming(8000), "cut off": figure[:500],
		"only one colour": asPNG(image.NewGray(image.Rect(0, 0, 9, 9)))} {
		if _, err := loadPicture(data, Request{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := loadPicture(figure, Request{Pixels: &[4]int{0, 0, 101, 50}}); err == nil || !strings.Contains(err.Error(), "[0, 0, 100, 120]") {
		t.Error(err)
	}
	if _, err := loadBytes(t.Context(), figure); err == nil || !strings.Contains(err.Error(), "`bias_range`") {
		t.Error(err)
	}
}

// Pillow wrote these, each stored so that its Exif orientation shows the same picture.
func TestPicturesAreReadAsViewersShowThem(t *testing.T) {
	values := func(name string) []float64 {
		l, err := loadPicture(readFixture(t, "reported/"+name), Request{})
		if err != nil {
			t.Fatal(err)
		}
		return l.Map.Signal
	}
	for orientation := 2; orientation <= 8; orientation++ {
		if !slices.Equal(values(fmt.Sprintf("orientation-%d.png", orientation)), values("orientation-1.png")) {
			t.Errorf("orientation %d gives another map", orientation)
		}
	}
	// The two were compressed apart, and a few pixels of each are off the colour scale.
	alike := func(a, b float64) bool { return !(math.Abs(a-b) > 0.1) }
	if !slices.EqualFunc(values("turned.jpg"), values("upright.jpg"), alike) {
		t.Error("the turned JPEG gives another map")
	}
}
