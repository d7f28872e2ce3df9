package axes

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/suggest"
)

// A cut is the part of a signal's array that becomes the map.
type cut struct {
	fixed []fixedCoordinate
	// pairDim is the axis that holds real and imaginary parts, or -1.
	pairDim int
}

// A fixedCoordinate is a further sweep, held at one value or averaged over.
type fixedCoordinate struct {
	*coordinate
	value float64
	mean  bool
}

// meanWord is the value of `select` that averages over an axis.
const meanWord = "mean"

var pairNames = naming.Vocabulary{Stems: "reim complex quadrature real_imag re_im", Words: "iq ri"}

// positionName is how `select` names an axis by index.
func positionName(a *array.Array, d int) string { return "axis_" + strconv.Itoa(d) }

// position is the coordinate that counts along an axis from 0.
func position(signal *array.Array, d int, name string) *coordinate {
	values := make([]float64, signal.Shape[d])
	for i := range values {
		values[i] = float64(i)
	}
	return &coordinate{array: &array.Array{Name: name}, dims: []int{d}, Series: series.New(values),
		quantity: array.OtherQuantity}
}

// cut applies `select`, and asks for it where an axis is left over.
func (r *reading) cut(l *Loaded) (cut, error) {
	if err := r.first.Verify(); err != nil {
		return cut{}, err
	}
	if r.first.Len() > 64*array.MaxValues || slices.Max(r.first.Shape) > array.MaxValues {
		return cut{}, r.first.Blame(fmt.Errorf("%s values are past the limit", array.ShapeText(r.first.Shape)))
	}
	c := cut{pairDim: -1}
	for _, name := range slices.Sorted(maps.Keys(l.Reading.Select)) {
		fixed, err := r.fix(name, l.Reading.Select[name])
		if err != nil {
			return c, &remark.SettingError{Setting: "select", Err: err}
		}
		c.fixed = append(c.fixed, fixed)
	}
	if qubits := r.qubits(c); qubits != nil {
		return c, askToSelect(qubits, l.Reading)
	}
	for _, d := range r.first.LongDims() {
		if slices.ContainsFunc(c.fixed, func(f fixedCoordinate) bool { return slices.Contains(f.dims, d) }) {
			continue
		}
		// A coordinate of several axes, such as frequency[qubit, step], does not use up all of them.
		if d == r.bias.mainDim(r.first, r.frequency) || d == r.frequency.mainDim(r.first, r.bias) ||
			r.frequency.banded && slices.Contains(r.frequency.dims, d) ||
			len(r.first.LongDims()) <= 2 && slices.Contains(slices.Concat(r.bias.dims, r.frequency.dims), d) {
			continue
		}
		along := r.along(d)
		if c.pairDim < 0 && r.second == nil && !r.first.Complex && holdsPair(r.first, d, along) {
			c.pairDim = d
			l.Note(fmt.Sprintf("axis %d of %q is taken as real and imaginary parts", d, r.first.Name))
			continue
		}
		if !r.readoutAxis(d) {
			return c, askToSelect(along, l.Reading)
		}
		l.Warn(remark.AveragedCells, "the %d points along %q at each step are averaged; `select` can keep one instead",
			r.first.Shape[d], along.name())
		c.fixed = append(c.fixed, fixedCoordinate{coordinate: along, mean: true})
		l.Reading.Select = maps.Collect(maps.All(l.Reading.Select))
		l.Reading.Select[along.name()] = meanWord
	}
	return c, nil
}

// qubits returns the column of a table that tells several qubits apart, unless one of them is selected. Their cells
// need not collide to be no one map.
func (r *reading) qubits(c cut) *coordinate {
	for _, column := range r.coordinates {
		if len(r.first.LongDims()) > 1 || column.Distinct < 2 || !column.Tabular || len(c.fixed) > 0 ||
			column == r.bias || column == r.frequency {
			continue
		}
		_, texts := column.steps()
		other := func(text string) bool { return !naming.TellsQubit(array.BaseName(column.name()), text) }
		if !slices.ContainsFunc(texts, other) {
			return column
		}
	}
	return nil
}

// readoutAxis reports whether an axis runs over the few points that an analyser took at each step of a sweep of both
// the bias and the drive, as in a Labber log of two tones.
func (r *reading) readoutAxis(d int) bool {
	const fewPoints = 32
	if !strings.HasSuffix(r.first.Dimension(d), array.PointDimension) || !slices.Equal(r.bias.dims, r.frequency.dims) {
		return false
	}
	return r.first.Shape[d] <= fewPoints || r.along(d).quantity != array.FrequencyQuantity
}

// mainDim is the axis that a coordinate was swept along: its longest that the other coordinate does not have alone.
func (c *coordinate) mainDim(signal *array.Array, other *coordinate) int {
	return pick.Best(c.dims, func(d int) int {
		return signal.Shape[d] * pick.Point(!slices.Equal(other.dims,
			[]int{d}))
	})[0]
}

// along returns the coordinate that best names the steps along one axis.
func (r *reading) along(d int) *coordinate {
	vectors := pick.Filter(r.coordinates, func(c *coordinate) bool {
		return slices.Equal(c.dims, []int{d}) && c.Distinct == r.first.Shape[d] && c.array != r.bias.array &&
			c.array != r.frequency.array
	})
	if len(vectors) > 0 {
		return pick.Best(vectors, func(c *coordinate) int { return pick.Point(c.scaleOf(r.first)) })[0]
	}
	if name := r.first.Dimension(d); name != "" {
		return position(r.first, d, array.BaseName(name))
	}
	return position(r.first, d, positionName(r.first, d))
}

// holdsPair reports whether an axis runs over the real and the imaginary part.
func holdsPair(signal *array.Array, d int, along *coordinate) bool {
	switch {
	case signal.Shape[d] != 2:
		return false
	case along.Text != nil:
		return array.KindOfPart(&array.Array{Name: along.Text[0]}) == array.RealPart &&
			array.KindOfPart(&array.Array{Name: along.Text[1]}) == array.ImaginaryPart
	}
	return pairNames.Matches(along.name()) || d == len(signal.Shape)-1 && along.array.Read == nil &&
		(signal.Dimension(d) == "" || strings.Contains(along.name(), "dim"))
}

func (r *reading) fix(name, value string) (fixedCoordinate, error) {
	others := pick.Filter(r.coordinates, func(c *coordinate) bool {
		onAxis := len(c.dims) == 1 && (slices.Equal(c.dims, r.bias.dims) || slices.Equal(c.dims, r.frequency.dims))
		return c.array != r.bias.array && c.array != r.frequency.array && !(onAxis && c.Distinct == len(c.Values))
	})
	for d := range r.first.Shape {
		if !slices.Equal(r.bias.dims, []int{d}) && !slices.Equal(r.frequency.dims, []int{d}) {
			others = append(others, r.along(d), position(r.first, d, positionName(r.first, d)))
		}
	}
	var arrays []*array.Array
	var known []string
	for _, c := range others {
		arrays, known = append(arrays, c.array), append(known, c.name())
	}
	found, err := array.LookUp(arrays, name)
	if err != nil {
		return fixedCoordinate{}, suggest.Unknown("further axis", name,
			slices.Compact(slices.Sorted(slices.Values(known))))
	}
	c := others[slices.Index(arrays, found[0])]
	steps, texts := c.steps()
	if i := slices.Index(texts, value); i >= 0 {
		return fixedCoordinate{coordinate: c, value: steps[i]}, nil
	} else if value == meanWord {
		return fixedCoordinate{coordinate: c, mean: true}, nil
	}
	if number, err := strconv.ParseFloat(value, 64); err == nil && c.Text == nil && len(steps) > 0 {
		nearest := slices.MinFunc(steps, func(a, b float64) int {
			return cmp.Compare(math.Abs(a-number), math.Abs(b-number))
		})
		if math.Abs(nearest-number) <= max(2e-7*math.Abs(number), 1e-4*(c.High-c.Low)/float64(len(steps))) {
			return fixedCoordinate{coordinate: c, value: nearest}, nil
		}
	}
	if len(texts) > 50 {
		texts = slices.Concat(texts[:25], []string{"..."}, texts[len(texts)-25:])
	}
	return fixedCoordinate{}, fmt.Errorf("%q has no value %s; choose from %s", c.name(), value,
		strings.Join(texts, ", "))
}

// steps returns a coordinate's distinct values, and each as a user would write it.
func (c *coordinate) steps() (values []float64, texts []string) {
	values = series.Levels(c.Values)
	for _, v := range values {
		switch {
		case c.Text != nil:
			texts = append(texts, c.Text[int(v)])
		case float64(float32(v)) == v && v != math.Trunc(v):
			texts = append(texts, strconv.FormatFloat(v, 'g', -1, 32))
		default:
			texts = append(texts, strconv.FormatFloat(v, 'g', 12, 64))
		}
	}
	return values, texts
}

// holds reports whether a value of the coordinate is the selected one.
func (f fixedCoordinate) holds(v float64) bool {
	return f.mean || v == f.value || v > f.value && v-f.value <= 1e-5*(f.High-f.Low)/float64(f.Distinct)
}

func askToSelect(c *coordinate, given Request) error {
	_, texts := c.steps()
	ask := &ChoiceError{Reason: fmt.Sprintf("the sweep has a further axis, %q, with %d values, so it needs a `select` "+
		"(of one, or of their `%s`)", c.name(), len(texts), meanWord)}
	for _, text := range texts[:min(len(texts), 10_000)] {
		choice := given
		choice.Select = map[string]string{c.name(): text}
		maps.Copy(choice.Select, given.Select)
		ask.Choices = append(ask.Choices, choice)
	}
	return ask
}

// furtherSweeps returns the coordinates that could tell repeated measurements of one cell apart.
func (r *reading) furtherSweeps(cut cut) []*coordinate {
	return pick.Filter(r.coordinates, func(c *coordinate) bool {
		averaged := slices.ContainsFunc(cut.fixed, func(f fixedCoordinate) bool {
			return f.mean && slices.Equal(f.dims, c.dims) && (f.array == c.array || f.Distinct == len(f.Values))
		})
		return c.array != r.bias.array && c.array != r.frequency.array && c.array != r.second && c.Distinct > 1 &&
			!averaged && !c.banded &&
			(c.Tabular || c.array.Role == array.Swept && c.Distinct < c.Count) && !array.Called(c.array, naming.Repeat)
	})
}
