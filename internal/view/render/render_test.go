package render

import (
	"bytes"
	"flag"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"
)

var keep = flag.String("keep", "", "a folder to leave the sample pictures in, to look at")

var formats = []string{"png", "svg", "pdf"}

func written(t testing.TB, f *Figure, format string) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := f.Write(&out, format); err != nil {
		t.Error(err)
	}
	return out.Bytes()
}

func TestSameBytesFromSeveralGoroutines(t *testing.T) {
	for name, figure := range samples() {
		for _, format := range formats {
			var copies [3][]byte
			var group sync.WaitGroup
			for i := range copies {
				group.Go(func() { copies[i] = written(t, figure, format) })
			}
			group.Wait()
			if !bytes.Equal(copies[0], copies[1]) || !bytes.Equal(copies[0], copies[2]) {
				t.Errorf("%s.%s differs from one drawing to the next", name, format)
			}
			if *keep != "" {
				if err := os.WriteFile(filepath.Join(*keep, name+"."+format), copies[0], 0o644); err != nil {
					t.Fatal(err)
				}
			}
		}
	}
}

func BenchmarkFitFigure(b *testing.B) {
	figure := fitFigure(false)
	for _, format := range formats {
		b.Run(format, func(b *testing.B) {
			for b.Loop() {
				if err := figure.Write(io.Discard, format); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkMapOf80MillionCells(b *testing.B) {
	xs, ys := grid(0, 1, 4000), grid(4, 8, 20000)
	values := make([]float32, len(xs)*len(ys))
	random := rand.New(rand.NewPCG(7, 8))
	for i := range values {
		values[i] = random.Float32()
	}
	at := func(i, j int) float64 { return float64(values[i*len(ys)+j]) }
	figure := &Figure{Panels: []*Panel{{Image: &Image{X: xs, Y: ys, At: at, Label: "signal"}}}}
	for b.Loop() {
		written(b, figure, "png")
	}
}

func BenchmarkCornerOfTenParameters(b *testing.B) {
	figure := cornerFigure(10)
	for b.Loop() {
		written(b, figure, "png")
	}
}
