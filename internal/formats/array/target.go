package array

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
)

// Skip is the place of an element that is not wanted.
const Skip = -1

// ErrCutOff says that a file ends before its contents do.
var ErrCutOff = errors.New("the file is cut off")

// A Target says where each element of an array goes. With it a reader transposes, sorts and selects while it
// decodes, so that a large map is in memory only once.
//
// An element's place in Data is the sum of its places along the axes. Blocks that do not overlap may be put from
// several goroutines.
type Target struct {
	Data []float64
	Axes []Axis
	Imag int // how far a complex value's imaginary part lies after its real part
	// Convert, if set, is applied to each number.
	Convert func(float64) float64
}

// An Axis places index i at Places[i], or at i*Stride where Places is nil.
type Axis struct {
	Len    int
	Stride int
	Places []int
}

// Only is the axis of length n of which one index is wanted.
func Only(index, n int) Axis {
	return Axis{Len: n, Places: append(slices.Repeat([]int{Skip}, index), 0)}
}

// Place returns where index i goes, or Skip.
func (a Axis) Place(i int) int {
	switch {
	case i >= a.Len:
		return Skip
	case a.Places == nil:
		return i * a.Stride
	case i >= len(a.Places):
		return Skip
	}
	return a.Places[i]
}

// RowMajor returns the axes that keep every element of a shape, with the last index running fastest.
func RowMajor(shape []int) []Axis {
	axes, stride := make([]Axis, len(shape)), 1
	for d, n := range slices.Backward(shape) {
		axes[d] = Axis{Len: n, Stride: stride}
		stride *= n
	}
	return axes
}

// Reversed is the target for an array that is stored with its first index running fastest.
func (t Target) Reversed() Target {
	t.Axes = slices.Clone(t.Axes)
	slices.Reverse(t.Axes)
	return t
}

// Wants reports whether any element of a block has a place.
func (t Target) Wants(origin, shape []int) bool {
	for d, axis := range t.Axes {
		i, end := origin[d], min(origin[d]+shape[d], axis.Len)
		for i < end && axis.Place(i) == Skip {
			i++
		}
		if i >= end {
			return false
		}
	}
	return true
}

// PutValues places a whole array of real numbers.
func (t Target) PutValues(values []float64) {
	t.PutBlock(bytesOf(values), Real(native()), make([]int, len(t.Axes)), t.shape())
}

// Fill gives every wanted element of a block the one value in raw.
func (t Target) Fill(raw []byte, e Element, origin, shape []int) {
	e.Size = 0
	t.PutBlock(raw, e, origin, shape)
}

// Blank marks a block of real or complex elements as missing.
func (t Target) Blank(origin, shape []int, complex bool) {
	e := Real(native())
	e.Im, e.Complex = e.Re, complex
	t.Fill(bytesOf([]float64{math.NaN()}), e, origin, shape)
}

// PutBlock places a row-major block of elements, which may reach past the array's end.
func (t Target) PutBlock(raw []byte, e Element, origin, shape []int) {
	if len(shape) == 0 {
		t.Axes, origin, shape = []Axis{{Len: 1}}, []int{0}, []int{1}
	}
	// Writing is quickest along the axis whose places lie side by side, however the block is stored.
	const shortRun, longRun = 8, 1 << 16
	steps := RowMajor(shape)
	along := slices.IndexFunc(t.Axes, func(a Axis) bool { return a.Places == nil && a.Stride == 1 && a.Len > 1 })
	var put func(raw []byte, place int)
	outer := len(shape)
	if along >= 0 && shape[along] >= shortRun {
		put = t.straightPutter(e, steps[along].Stride*e.Size, origin[along],
			min(shape[along], t.Axes[along].Len-origin[along]))
	} else {
		// Short last axes, such as a pair of real and imaginary parts, are joined into runs worth a loop.
		along, outer = -1, outer-1
		for run := shape[outer]; outer > 0 && run < 4*shortRun && run*shape[outer-1] <= longRun; run *= shape[outer] {
			outer--
		}
		put = t.scatteringPutter(e, outer, origin, shape)
	}
	var walk func(d, element, place int)
	walk = func(d, element, place int) {
		switch d {
		case outer:
			put(raw[element*e.Size:], place)
		case along:
			walk(d+1, element, place)
		default:
			for i := range min(shape[d], t.Axes[d].Len-origin[d]) {
				if offset := t.Axes[d].Place(origin[d] + i); offset != Skip {
					walk(d+1, element+i*steps[d].Stride, place+offset)
				}
			}
		}
	}
	walk(0, 0, 0)
}

func (t Target) decode(n Number, out []float64, raw []byte, stride int) {
	if n.Decode(out, raw, stride); t.Convert != nil {
		for i, v := range out {
			out[i] = t.Convert(v)
		}
	}
}

// straightPutter returns what places n elements, which lie stride bytes apart, side by side from an offset on.
func (t Target) straightPutter(e Element, stride, offset, n int) func(raw []byte, place int) {
	return func(raw []byte, place int) {
		if n <= 0 {
			return
		}
		if t.decode(e.Re, t.Data[place+offset:][:n], raw, stride); e.Complex {
			t.decode(e.Im, t.Data[place+offset+t.Imag:][:n], raw, stride)
		}
	}
}

// scatteringPutter returns what places the elements of a block along the axes from first on, one by one.
func (t Target) scatteringPutter(e Element, first int, origin, shape []int) func(raw []byte, place int) {
	places := []int{0}
	for d := first; d < len(shape); d++ {
		n := shape[d]
		if d == first {
			n = max(0, min(n, t.Axes[d].Len-origin[d]))
		}
		longer := make([]int, 0, len(places)*n)
		for _, outer := range places {
			for i := range n {
				if inner := t.Axes[d].Place(origin[d] + i); inner == Skip || outer == Skip {
					longer = append(longer, Skip)
				} else {
					longer = append(longer, outer+inner)
				}
			}
		}
		places = longer
	}
	values := make([]float64, len(places))
	scatter := func(n Number, raw []byte, out []float64) {
		t.decode(n, values, raw, e.Size)
		for i, place := range places {
			if place != Skip {
				out[place] = values[i]
			}
		}
	}
	return func(raw []byte, place int) {
		scatter(e.Re, raw, t.Data[place:])
		if e.Complex {
			scatter(e.Im, raw, t.Data[place+t.Imag:])
		}
	}
}

// Stream places a whole row-major array as it comes from r, a piece at a time.
func (t Target) Stream(ctx context.Context, r io.Reader, e Element) error {
	const pieceBytes = 1 << 21
	if len(t.Axes) == 0 {
		t.Axes = []Axis{{Len: 1}}
	}
	whole := t.shape()
	if Count(whole) == 0 {
		return nil
	}
	// A piece is some steps along one axis, with all of the axes after it.
	split, stepBytes := len(whole)-1, e.Size
	for split > 0 && whole[split] <= pieceBytes/stepBytes {
		stepBytes *= whole[split]
		split--
	}
	steps := min(whole[split], max(1, pieceBytes/stepBytes))
	origin, shape := make([]int, len(whole)), slices.Clone(whole)
	for d := range split {
		shape[d] = 1
	}
	buffer := make([]byte, steps*stepBytes)
	for origin[0] < whole[0] {
		if err := ctx.Err(); err != nil {
			return err
		}
		shape[split] = min(steps, whole[split]-origin[split])
		piece := buffer[:shape[split]*stepBytes]
		if err := ReadFull(r, piece); err != nil {
			return err
		}
		t.PutBlock(piece, e, origin, shape)
		origin[split] += shape[split]
		for d := split; d > 0 && origin[d] == whole[d]; d-- {
			origin[d] = 0
			origin[d-1]++
		}
	}
	return nil
}

// ReadFull is io.ReadFull with an early end named as what it means.
func ReadFull(r io.Reader, into []byte) error {
	_, err := io.ReadFull(r, into)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrCutOff
	}
	return err
}

func (t Target) shape() []int {
	shape := make([]int, len(t.Axes))
	for d, axis := range t.Axes {
		shape[d] = axis.Len
	}
	return shape
}
