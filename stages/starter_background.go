package stages

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
)

// starterPeaks returns a map's peaks, and the background that a clean stage must first take away for them, if any.
// Standing waves and stripes hide lines. But taking them away also bends a line that hardly moves, so it is done only
// where it brings many peaks to light.
func starterPeaks(ctx context.Context, m *spectrum.Map) (peaks []spectrum.Point, background string, err error) {
	// A map without peaks still gets its recipe, whose run says that there are none.
	plain, _, _ := (&FindPeaks{}).find(ctx, m)
	// The background at a frequency is the median over its biases, and takes many.
	measured := 0
	for _, value := range m.Signal {
		if !math.IsNaN(value) {
			measured++
		}
	}
	if measured < max(12*len(m.Frequency), len(m.Signal)/2) {
		return plain.List, "", ctx.Err()
	}
	// A complex signal's offset at each bias turns with the cables' delay, and is no constant to subtract.
	if background = "both"; m.Complex() {
		background = "per-frequency"
	}
	cleaned := trace.Crop(m, 0, len(m.Bias), 0, len(m.Frequency))
	if err := trace.RemoveBackground(ctx, cleaned, !m.Complex(), true); err != nil {
		return nil, "", err
	}
	bare, _, _ := (&FindPeaks{}).find(ctx, cleaned)
	moving := movingPeaks(bare.List, len(m.Bias))
	gained, lost := countUnseen(moving, plain.List), countUnseen(movingPeaks(plain.List, len(m.Bias)), bare.List)
	if gained >= max(8, len(m.Bias)/4, len(moving)/3, lost) {
		return bare.List, background, ctx.Err()
	}
	return plain.List, "", ctx.Err()
}

// movingPeaks leaves out the peaks whose frequency has one at a good share of all biases.
func movingPeaks(peaks []spectrum.Point, biases int) []spectrum.Point {
	frequencies := make([]float64, len(peaks))
	for k, p := range peaks {
		frequencies[k] = p.Frequency
	}
	slices.Sort(frequencies)
	return slices.DeleteFunc(slices.Clone(peaks), func(p spectrum.Point) bool {
		return 4*(sort.SearchFloat64s(frequencies, p.Frequency+p.Width/2)-sort.SearchFloat64s(frequencies, p.Frequency-p.Width/2)) > biases
	})
}

// countUnseen counts the peaks that have nothing like them among others, which are sorted by bias.
func countUnseen(peaks, others []spectrum.Point) (unseen int) {
	for _, p := range peaks {
		k, _ := slices.BinarySearchFunc(others, p.Bias, func(q spectrum.Point, bias float64) int { return cmp.Compare(q.Bias, bias) })
		seen := false
		for ; k < len(others) && others[k].Bias == p.Bias; k++ {
			wider, narrower := max(p.Width, others[k].Width), min(p.Width, others[k].Width)
			seen = seen || math.Abs(p.Frequency-others[k].Frequency) < wider && wider < 3*narrower
		}
		if !seen {
			unseen++
		}
	}
	return unseen
}
