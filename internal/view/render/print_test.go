package render

import (
	"bytes"
	"fmt"
	"image/png"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// noisyImage has a level line of each given height in unit noise.
func noisyImage(heights ...float64) *Image {
	const size = 100
	random, values, axis := rand.New(rand.NewPCG(1, 2)), make([]float64, size*size), make([]float64, size)
	for i := range axis {
		axis[i] = float64(i)
		for j := range size {
			values[i*size+j] = random.NormFloat64()
		}
		for k, height := range heights {
			values[i*size+20+30*k] += height
		}
	}
	return &Image{X: axis, Y: axis, At: func(i, j int) float64 { return values[i*size+j] }}
}

func TestAPrintHasItsSizeAndKeepsItsInkOnThePage(t *testing.T) {
	for _, size := range []Print{{86, 65, 8}, {178, 50, 10}, {45, 80, 6}} {
		image := noisyImage(10)
		image.Label = "signal"
		figure := &Figure{Print: &size, Panels: []*Panel{{Image: image, X: Axis{Label: "bias"}, Y: Axis{Label: "frequency", Min: 0, Max: 100}}}}
		var file bytes.Buffer
		if err := figure.Write(&file, "png"); err != nil {
			t.Fatal(err)
		}
		picture, err := png.Decode(&file)
		if err != nil {
			t.Fatal(err)
		}
		const dotsPerMillimetre = 648 / 25.4
		last := picture.Bounds().Max
		if math.Abs(float64(last.X)-size.Width*dotsPerMillimetre) > 1 || math.Abs(float64(last.Y)-size.Height*dotsPerMillimetre) > 1 {
			t.Errorf("%v has %v pixels", size, last)
		}
		for k := range max(last.X, last.Y) {
			x, y := min(k, last.X-1), min(k, last.Y-1)
			for _, at := range [][2]int{{x, 0}, {x, last.Y - 1}, {0, y}, {last.X - 1, y}} {
				if red, _, _, _ := picture.At(at[0], at[1]).RGBA(); red != 0xffff {
					t.Fatalf("%v has ink on its edge at %v", size, at)
				}
			}
		}
	}
}

func TestTypeset(t *testing.T) {
	for label, want := range map[string][]run{
		`$\Phi_\mathrm{ext}/\Phi_0$`: {{"Φ", 0, false}, {"ext", -1, false}, {"/Φ", 0, false}, {"0", -1, false}},
		`$f_{01}^a$ (GHz)`:           {{"f", 0, true}, {"01", -1, false}, {"a", 1, true}, {" (GHz)", 0, false}},
		`$I_{\rm b}x$`:               {{"I", 0, true}, {"b", -1, false}, {"x", 0, true}},
		`$I_\rm{dc}x$`:               {{"I", 0, true}, {"dc", -1, false}, {"x", 0, true}},
		`$\rm Re\,\it S$`:            {{"Re ", 0, false}, {"S", 0, true}},
		`$I_\mathrm b$`:              {{"I", 0, true}, {"b", -1, false}},
		`a_b $$5`:                    {{"a_b $5", 0, false}},
	} {
		if text, err := Typeset(label); err != nil || !slices.Equal(runs(text), want) {
			t.Errorf("%s gives %v, %v", label, runs(text), err)
		}
	}
	for _, label := range []string{`$x`, `$x_$`, `$x_{1$`, `$x}$`, `$\nosuch$`, `$\$`} {
		if _, err := Typeset(label); err == nil {
			t.Errorf("%s is taken", label)
		}
	}
}

func TestALineKeepsItsColourAndSharesItWithNone(t *testing.T) {
	names := slices.Clone(commonLines)
	for i := range 20 {
		names = append(names, fmt.Sprint("2->", 3+i))
	}
	all, owners := LineColours(names), map[string]string{Alert.Hex(): "outliers", Neutral.Hex(): "no line"}
	for _, name := range names {
		if other, taken := owners[all[name].Hex()]; taken {
			t.Errorf("%s has the colour of %s", name, other)
		}
		owners[all[name].Hex()] = name
	}
	for _, name := range commonLines {
		if alone := LineColours([]string{name})[name]; alone != all[name] {
			t.Errorf("%s changes its colour among others", name)
		}
	}
}

func TestABackdropIsLightButForItsLines(t *testing.T) {
	for _, heights := range [][]float64{{12}, {-12}, {12, -12}} {
		image := noisyImage(heights...)
		if image.Grey = true; image.TwoSided() != (len(heights) == 2) {
			t.Errorf("lines of %v: two-sided is %v", heights, image.TwoSided())
		}
		whole := scale{extent: extent{-0.5, 99.5}}
		b := newBackdrop(&Panel{Image: image}, whole, whole, 100, 100)
		for _, height := range heights {
			if background, line := b.ramp[b.level(0)].R, b.ramp[b.level(height)].R; background < 200 || line > 110 {
				t.Errorf("lines of %v: the background is at %d, and a line at %d", heights, background, line)
			}
		}
	}
}
