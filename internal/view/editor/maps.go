package editor

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"sort"
	"sync"

	"fluxtrace/internal/lines/peaks"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
)

// longestSide bounds a window. No screen has more pixels along one side of a plot.
const longestSide = 4096

// complexParts are the ways to see a complex signal, beside its deviation.
var complexParts = map[string]func(re, im float64) float64{
	"magnitude": math.Hypot,
	"phase":     func(re, im float64) float64 { return math.Atan2(im, re) },
	"real":      func(re, _ float64) float64 { return re },
	"imag":      func(_, im float64) float64 { return im },
}

func partsOf(m *spectrum.Map) []string {
	if !m.Complex() {
		return nil
	}
	return []string{"deviation", "magnitude", "phase", "real", "imag"}
}

// A shading is a way to see a map. It changes no result.
type shading struct {
	Map, Part string
	// Background is what to subtract, in the words of the clean stage.
	Background string
}

// A shadingCache keeps the last shaded map, from which each move and zoom takes a window.
type shadingCache struct {
	mu     sync.Mutex
	key    shading
	shaded *spectrum.Map
}

func (c *shadingCache) get(ctx context.Context, m *spectrum.Map, key shading) (*spectrum.Map, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.shaded != nil && c.key == key {
		return c.shaded, nil
	}
	c.shaded = nil
	shaded := trace.Crop(m, 0, len(m.Bias), 0, len(m.Frequency))
	if part := complexParts[key.Part]; part != nil && m.Complex() {
		for k, re := range shaded.Signal {
			shaded.Signal[k] = part(re, shaded.Imag[k])
		}
		shaded.Imag = nil
	}
	shaded = shaded.Real()
	both := key.Background == "both"
	if err := trace.RemoveBackground(ctx, shaded, both || key.Background == "per-bias", both || key.Background == "per-frequency"); err != nil {
		return nil, err
	}
	c.key, c.shaded = key, shaded
	return shaded, nil
}

// A windowRequest asks for a part of a map, with at most a block of cells for each pixel.
type windowRequest struct {
	shading
	X, Y          [2]float64
	Width, Height int
}

func (s *scene) mapNamed(hash string) (*spectrum.Map, error) {
	if s == nil || s.outputs[hash].Map == nil {
		return nil, errors.New("that map is no longer part of the recipe")
	}
	return s.outputs[hash].Map, nil
}

// window gives, as little-endian float64, the counts of columns and rows, the range to shade and the two axes' edges;
// and then the values as float32, column by column.
func (e *Editor) window(ctx context.Context, s *scene, request windowRequest) ([]byte, error) {
	m, err := s.mapNamed(request.Map)
	if err == nil {
		m, err = e.shading.get(ctx, m, request.shading)
	}
	if err != nil {
		return nil, err
	}
	image := render.MapImage(m)
	w := image.Window(request.X, request.Y, min(request.Width, longestSide), min(request.Height, longestSide))
	var out []byte
	for _, numbers := range [][]float64{{float64(len(w.XEdges) - 1), float64(len(w.YEdges) - 1), w.Low, w.High}, w.XEdges, w.YEdges} {
		for _, number := range numbers {
			out = binary.LittleEndian.AppendUint64(out, math.Float64bits(number))
		}
	}
	for _, value := range w.Values {
		out = binary.LittleEndian.AppendUint32(out, math.Float32bits(float32(value)))
	}
	return out, nil
}

const (
	// snapSNR is far below what find-peaks asks, since the user has seen a line there.
	snapSNR = 2.5
	// snapSlices on each side are enough to measure the noise.
	snapSlices = 4
	// snapAim is how well a click is aimed, as a share of its reach.
	snapAim = 0.3
)

// snap finds a peak within reach of a place, in the nearest slice: the strongest, unless a weaker one is much nearer.
// Its SNR is zero if there is none.
func snap(ctx context.Context, m *spectrum.Map, bias, frequency, reach float64) (best spectrum.Point, err error) {
	i := min(sort.SearchFloat64s(m.Bias, bias), len(m.Bias)-1)
	if i > 0 && bias-m.Bias[i-1] < m.Bias[i]-bias {
		i--
	}
	near := trace.Crop(m, max(0, i-snapSlices), min(len(m.Bias), i+snapSlices+1), 0, len(m.Frequency))
	found, err := peaks.Find(ctx, near, snapSNR)
	if err != nil {
		return best, err
	}
	appeal := func(p spectrum.Point) float64 {
		away := (p.Frequency - frequency) / (snapAim * reach)
		return math.Abs(p.SNR) / (1 + away*away)
	}
	for _, p := range found.Points {
		if p.Bias == m.Bias[i] && math.Abs(p.Frequency-frequency) <= max(reach, p.Width/2) && appeal(p) > appeal(best) {
			best = p
		}
	}
	return best, nil
}
