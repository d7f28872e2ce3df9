package axes

import (
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/series"
)

// meshesOf returns the coordinates that have two or more axes. bare says that an axis has no vector, so that it is
// worth reading arrays whose names promise nothing.
func (s *search) meshesOf(signal *array.Array, bare bool) []*coordinate {
	arrays := slices.Clone(s.sameShape[array.ShapeText(signal.Shape)])
	for _, dimension := range signal.Dimensions {
		for _, a := range s.onDimension[dimension] {
			if dimension != "" && len(a.Shape) > 1 && len(a.Shape) < len(signal.Shape) && !slices.Contains(arrays, a) {
				arrays = append(arrays, a)
			}
		}
	}
	var meshes []*coordinate
	for _, a := range s.nearest(signal, arrays) {
		trusted := a.Role == array.Swept || s.named(a)
		if !trusted && !bare && array.QuantityOf(a) != array.FrequencyQuantity || a.Read == nil {
			continue
		}
		own := s.own(a)
		if own == nil {
			continue
		}
		reduced := len(own.dims) < len(a.LongDims())
		snakes := own.Tabular && own.Distinct <= slices.Max(a.Shape) // as a sweep that turns round for each trace
		if !trusted && !reduced && !snakes &&
			(own.quantity != array.FrequencyQuantity || !monotonicAlongSomeAxis(own.Values, a.Shape)) {
			continue
		}
		if dims, ok := matchAxes(a, own.dims, signal); ok {
			meshes = append(meshes, &coordinate{array: a, dims: dims, Series: own.Series, quantity: own.quantity})
		}
	}
	return meshes
}

// matchAxes returns the signal's axes that are the given axes of a.
func matchAxes(a *array.Array, own []int, signal *array.Array) ([]int, bool) {
	dims := make([]int, len(own))
	for k, d := range own {
		if name := a.Dimension(d); name != "" && signal.Dimensions != nil {
			dims[k] = slices.Index(signal.Dimensions, name)
		} else if dims[k] = d; len(a.Shape) != len(signal.Shape) {
			return nil, false
		}
		if dims[k] < 0 || signal.Shape[dims[k]] != a.Shape[d] || slices.Contains(dims[:k], dims[k]) {
			return nil, false
		}
	}
	return dims, true
}

func monotonicAlongSomeAxis(values []float64, shape []int) bool {
	for _, axis := range array.RowMajor(shape) {
		monotonic := axis.Len > 1
		for i := 0; monotonic && i+2*axis.Stride < len(values); i++ {
			if i/axis.Stride%axis.Len+2 < axis.Len {
				a, b, c := values[i], values[i+axis.Stride], values[i+2*axis.Stride]
				monotonic = !((b-a)*(c-b) <= 0)
			}
		}
		if monotonic && (axis.Len > 2 || len(values) <= 4) {
			return true
		}
	}
	return false
}

// bandsOf returns the frequencies that run over two neighbouring axes of a signal, as in [bias, band, intermediate
// frequency]: one flat vector, or a matrix of those two axes.
func (s *search) bandsOf(signal *array.Array) []*coordinate {
	long := signal.LongDims()
	var bands []*coordinate
	for k := 1; k < len(long) && len(long) > 2; k++ {
		outer, inner := signal.Shape[long[k-1]], signal.Shape[long[k]]
		matrices := pick.Filter(s.sameShape[array.ShapeText([]int{outer, inner})], func(a *array.Array) bool {
			return a.Dimensions == nil
		})
		for _, a := range s.nearest(signal, slices.Concat(s.vectorsNear(signal, outer*inner), matrices)) {
			if a.Read == nil || array.QuantityOf(a) != array.FrequencyQuantity && !slices.Contains(s.frequency, a) ||
				slices.Contains(signal.Shape, a.Len()) {
				continue
			}
			own := s.own(a)
			if own == nil || len(own.Values) != outer*inner {
				continue
			}
			band := &coordinate{array: a, dims: []int{long[k-1], long[k]}, Series: own.Series, quantity: own.quantity,
				banded: true}
			if s.file.ColumnMajor && len(own.dims) == 1 {
				values := make([]float64, len(own.Values))
				for i, v := range own.Values {
					values[i%outer*inner+i/outer] = v
				}
				band.Series = series.New(values)
			}
			bands = append(bands, band)
		}
	}
	return bands
}
