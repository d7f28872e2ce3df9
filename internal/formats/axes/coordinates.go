package axes

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/series"
)

// maxRivals bounds the arrays that are tried for one axis, in a file of many like measurements.
const maxRivals = 24

// A coordinate is an array laid along some axes of a signal.
type coordinate struct {
	array *array.Array
	dims  []int // the signal's axes that it varies along; its values are in row-major order over them
	*series.Series
	quantity array.Quantity
	// banded says that the coordinate sweeps one range of frequencies in pieces, over all of its axes.
	banded bool
}

func (c *coordinate) name() string { return c.array.Name }

// A search looks for maps in a file. It reads each array that may be a coordinate once.
type search struct {
	ctx  context.Context
	file *File
	// bias, frequency, signal, selected and offset are the arrays that the request names, or nil.
	bias, frequency, signal, selected, offset []*array.Array

	vectors     map[int][]*array.Array    // by length
	sameShape   map[string][]*array.Array // arrays of two or more axes, by shape
	shortlists  map[vectorKey][]*array.Array
	onDimension map[string][]*array.Array
	read        map[*array.Array]*coordinate // along the array's own axes; nil where it cannot be read
	unreadable  []error
	// oneBias admits a bias that never changes.
	oneBias bool
}

func newSearch(ctx context.Context, file *File) *search {
	s := &search{ctx: ctx, file: file, vectors: map[int][]*array.Array{}, sameShape: map[string][]*array.Array{},
		shortlists: map[vectorKey][]*array.Array{}, onDimension: map[string][]*array.Array{},
		read: map[*array.Array]*coordinate{}}
	for _, a := range file.Arrays {
		if a.Read == nil && a.Text == nil || a.Complex || a.Role == array.Measured || a.Len() == 0 {
			continue
		}
		if long := a.LongDims(); len(long) == 1 {
			s.vectors[a.Len()] = append(s.vectors[a.Len()], a)
		} else if len(long) > 1 {
			s.sameShape[array.ShapeText(a.Shape)] = append(s.sameShape[array.ShapeText(a.Shape)], a)
		}
		for _, dimension := range a.Dimensions {
			s.onDimension[dimension] = append(s.onDimension[dimension], a)
		}
	}
	return s
}

// named reports whether the request names an array as a coordinate.
func (s *search) named(a *array.Array) bool {
	return slices.Contains(s.bias, a) || slices.Contains(s.frequency, a) || slices.Contains(s.selected, a) ||
		slices.Contains(s.offset, a)
}

// own reads an array as a coordinate along its own axes, without those that it is constant along.
func (s *search) own(a *array.Array) *coordinate {
	c, known := s.read[a]
	if known {
		return c
	}
	c = &coordinate{array: a, dims: a.LongDims(), quantity: array.QuantityOf(a)}
	var err error
	if a.Text != nil {
		var text []string
		if text, err = a.Text(); err == nil && len(text) != a.Len() {
			err = fmt.Errorf("it holds %d words, not %d", len(text), a.Len())
		}
		err, c.Series, c.quantity = a.Blame(err), series.OfText(text), array.OtherQuantity
	} else {
		var values []float64
		if values, _, err = a.Values(s.ctx); err == nil {
			values, c.dims = dropConstantAxes(values, a.Shape, c.dims)
			if c.Series = series.New(values); c.quantity == array.UnknownQuantity && a.Unit == "" && c.Index() {
				c.quantity = array.OtherQuantity
			}
		}
	}
	if err != nil {
		c, s.unreadable = nil, append(s.unreadable, err)
	}
	s.read[a] = c
	return c
}

// dropConstantAxes reduces what numpy.meshgrid gives to the vector behind it.
func dropConstantAxes(values []float64, shape, dims []int) ([]float64, []int) {
	for k := len(dims) - 1; k >= 0 && len(dims) > 1; k-- {
		n, inner := shape[dims[k]], 1
		for _, d := range dims[k+1:] {
			inner *= shape[d]
		}
		if reduced := constantAlong(values, n, inner); reduced != nil {
			values, dims = reduced, slices.Delete(slices.Clone(dims), k, k+1)
		}
	}
	return values, dims
}

// constantAlong returns values[outer, inner] if values[outer, n, inner] does not depend on its middle index.
func constantAlong(values []float64, n, inner int) []float64 {
	reduced := slices.Repeat([]float64{math.NaN()}, len(values)/n)
	for row := range len(values) / inner {
		into := reduced[row/n*inner:]
		for i, v := range values[row*inner:][:inner] {
			if math.IsNaN(into[i]) {
				into[i] = v
			} else if v != into[i] && !math.IsNaN(v) {
				return nil
			}
		}
	}
	return reduced
}

// coordinatesOf returns every array that may be a coordinate of a signal.
func (s *search) coordinatesOf(signal *array.Array) []*coordinate {
	var found []*coordinate
	long, bare := signal.LongDims(), false
	for d := range signal.Shape {
		along := s.vectorsAlong(signal, d)
		if len(long) == 1 {
			along = s.tableColumns(along)
		}
		found = slices.Concat(found, along, s.file.bias.rangeAlong(signal, d), s.file.frequency.rangeAlong(signal, d))
		bare = bare || len(along) == 0 && signal.Shape[d] > 1
	}
	if len(long) > 1 {
		found = slices.Concat(found, s.meshesOf(signal, bare), s.bandsOf(signal))
	}
	return found
}

// vectorsAlong returns the vectors that fit one axis of a signal.
func (s *search) vectorsAlong(signal *array.Array, d int) []*coordinate {
	n, dimension := signal.Shape[d], signal.Dimension(d)
	var fitting []*array.Array
	if dimension != "" {
		fitting = pick.Filter(s.onDimension[dimension], func(a *array.Array) bool {
			return len(a.Shape) == 1 && (a.Len() == n || a.Len() > n && a.Name == dimension)
		})
	}
	declared := len(fitting) > 0
	for _, a := range s.vectorsNear(signal, n) {
		free := dimension == "" || a.Dimension(a.LongDims()[0]) == ""
		if !slices.Contains(fitting[:min(len(fitting), maxRivals)], a) && free && (!declared || s.named(a)) {
			fitting = append(fitting, a)
		}
	}
	if !declared && n > 1 {
		fitting = append(fitting, s.longerVectors(signal, n, fitting)...)
	}
	fitting = pick.Filter(fitting, func(a *array.Array) bool { return a.Role != array.Inferred || s.named(a) })
	var along []*coordinate
	for _, a := range s.nearest(signal, s.withoutSettings(fitting, maxRivals)) {
		if own := s.own(a); own != nil {
			c := &coordinate{array: a, dims: []int{d}, Series: own.Series, quantity: own.quantity}
			if len(signal.LongDims()) > 1 && own.Text == nil {
				c.Series = asFarAsMeasured(own.Series, n)
			} else if len(own.Values) > n {
				c.Series = series.New(own.Values[:n])
				c.Text = own.Text
			}
			along = append(along, c)
		}
	}
	return along
}

// longerVectors returns the vectors of which a sweep that was stopped may have got through the first n values.
// exact is the vectors that have just n, which may have been logged along the way.
func (s *search) longerVectors(signal *array.Array, n int, exact []*array.Array) []*array.Array {
	if len(exact) > 0 && (len(signal.LongDims()) < 2 || len(exact) > maxRivals) ||
		slices.ContainsFunc(exact, func(a *array.Array) bool {
			return array.QuantityOf(a) == array.FrequencyQuantity && a.Len() == slices.Max(signal.Shape)
		}) {
		return nil
	}
	timed := slices.ContainsFunc(exact, func(a *array.Array) bool { return s.own(a) != nil && s.own(a).clock() })
	if !signal.Growing && !timed {
		return nil
	}
	return pick.Filter(s.file.Arrays, func(a *array.Array) bool {
		if a.Read == nil || a.Complex || len(a.LongDims()) != 1 || a.Len() <= n ||
			slices.Contains(signal.Shape, a.Len()) {
			return false
		}
		return s.named(a) || array.QuantityOf(a) == array.BiasQuantity ||
			timed && array.QuantityOf(a) == array.UnknownQuantity && s.own(a) != nil && s.own(a).Steady
	})
}

// vectorsNear returns the vectors of a length. Where a file has a crowd of them, as with an array for each trace,
// it keeps those in or above the signal's group, with the likeliest axes first, so that the search stays quick.
func (s *search) vectorsNear(signal *array.Array, n int) []*array.Array {
	const crowd = 4 * maxRivals
	if len(s.vectors[n]) <= crowd {
		return s.vectors[n]
	}
	key := vectorKey{array.GroupOf(signal.Name), n}
	if _, known := s.shortlists[key]; !known {
		near := pick.Filter(s.vectors[n], func(a *array.Array) bool {
			return strings.HasPrefix(key.group, array.GroupOf(a.Name)) || len(s.bias) == 1 && a == s.bias[0] ||
				len(s.frequency) == 1 && a == s.frequency[0]
		})
		near = s.withoutSettings(near, crowd)
		likely := pick.Filter(near, func(a *array.Array) bool {
			return s.named(a) || array.QuantityOf(a) != array.UnknownQuantity
		})
		near = append(likely, pick.Filter(near[:min(len(near), crowd)], func(a *array.Array) bool {
			return !slices.Contains(likely, a)
		})...)
		s.shortlists[key] = near[:min(len(near), crowd)]
	}
	return s.shortlists[key]
}

// withoutSettings thins a crowd of vectors by those that never change, as most settings in a trace's header do.
func (s *search) withoutSettings(vectors []*array.Array, crowd int) []*array.Array {
	// A file with an array for each trace is not read whole for this.
	const mostRead = 1 << 22
	if len(vectors) <= crowd || len(vectors)*vectors[0].Len() > mostRead {
		return vectors
	}
	return pick.Filter(vectors, func(a *array.Array) bool {
		return s.named(a) || s.own(a) == nil ||
			s.own(a).Distinct > 1
	})
}

type vectorKey struct {
	group  string
	length int
}

// nearest leaves out the signal itself and, where there are many arrays, those of other measurements.
func (s *search) nearest(signal *array.Array, arrays []*array.Array) []*array.Array {
	arrays = pick.Filter(arrays, func(a *array.Array) bool { return a != signal })
	if len(arrays) <= maxRivals {
		return arrays
	}
	scores := map[*array.Array]int{}
	for _, a := range arrays {
		scores[a] = array.Kinship(signal.Name, a.Name) + 10*pick.Point(a.Role == array.Swept) +
			20*pick.Point(s.named(a)) + 5*pick.Point(array.QuantityOf(a) == array.BiasQuantity)
		if s.named(a) && len(s.bias) <= 1 && len(s.frequency) <= 1 {
			scores[a] = math.MaxInt32
		}
	}
	slices.SortStableFunc(arrays, func(a, b *array.Array) int { return scores[b] - scores[a] })
	return arrays[:maxRivals]
}

// asFarAsMeasured cuts an axis to n values, and blanks the zeros that a stopped sweep left at its end.
func asFarAsMeasured(axis *series.Series, n int) *series.Series {
	end := n
	for end > 0 && axis.Values[end-1] == 0 {
		end--
	}
	if n-end < 2 || end < 2 || axis.Distinct < end {
		end = n
	} else if step := axis.Values[end-1] - axis.Values[end-2]; math.Abs(axis.Values[end-1]+step) < 0.01*math.Abs(step) {
		end++ // the sweep did reach zero
	}
	if end == len(axis.Values) {
		return axis
	}
	return series.New(append(slices.Clone(axis.Values[:end]), slices.Repeat([]float64{math.NaN()}, n-end)...))
}

// tableColumns keeps the columns of a table that were swept, as against measured.
func (s *search) tableColumns(columns []*coordinate) []*coordinate {
	sure := func(c *coordinate) bool {
		return c.array.Role == array.Swept || s.named(c.array) || c.Tabular || c.Distinct == 1 ||
			c.quantity == array.FrequencyQuantity && c.Ordered
	}
	swept := pick.Filter(columns, sure)
	if len(pick.Filter(swept, func(c *coordinate) bool {
		return c.Distinct > 1 && c.quantity != array.OtherQuantity
	})) >= 2 {
		return swept
	}
	// A window that moves, a bias that was read back, or a sparse table leaves a coordinate without even repeats.
	return pick.Filter(columns, func(c *coordinate) bool {
		return sure(c) || !c.Counter() && (c.Steady || c.quantity == array.BiasQuantity ||
			c.quantity == array.FrequencyQuantity)
	})
}
