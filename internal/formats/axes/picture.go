package axes

import (
	"fmt"
	"math"

	"fluxtrace/internal/formats/enlarged"
)

// undoEnlarging leaves one cell for each measurement. Without a rounding, that of single precision is taken.
func (l *Loaded) undoEnlarging(rounding float64) {
	if l.Map.Sparse() {
		return // its neighbouring cells are of different windows
	}
	const singlePrecision, sampled = 1e-6, 10_000
	for k := 0; k < len(l.Map.Signal); k += 1 + len(l.Map.Signal)/sampled {
		if size := singlePrecision * math.Abs(l.Map.Signal[k]); size > rounding && !math.IsInf(size, 0) {
			rounding = size
		}
	}
	if m := enlarged.Undo(l.Map, rounding); m != l.Map {
		l.Note(fmt.Sprintf("the %d x %d values repeat or interpolate %d x %d measured cells, and only those are kept",
			len(l.Map.Bias), len(l.Map.Frequency), len(m.Bias), len(m.Frequency)))
		l.Map = m
	}
}

func (f *File) errPictureNeedsAxes() error {
	part := "the picture"
	if p := f.Pixels; p != nil {
		part = fmt.Sprintf("`pixels: %d,%d,%d,%d`", p[0], p[1], p[2], p[3])
	}
	return fmt.Errorf("a picture has no axes: give `bias_range` and `frequency_range`, from centre to centre of the "+
		"outer pixels of %s", part)
}
