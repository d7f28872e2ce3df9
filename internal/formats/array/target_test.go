package array

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"fluxtrace/internal/testenv"
)

// Streamed or put in blocks, each element lands where the sum of its axes' places says.
func TestTargetPlacesEveryElement(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		shape := rapid.SliceOfN(rapid.IntRange(1, 12), 1, 3).Draw(r, "shape")
		axes, size := make([]Axis, len(shape)), 1
		for _, d := range rapid.Permutation([]int{0, 1, 2}[:len(shape)]).Draw(r, "order") {
			n := shape[d]
			switch axes[d] = (Axis{Len: n, Stride: size}); rapid.IntRange(0, 3).Draw(r, "kind") {
			case 2:
				axes[d], n = Only(rapid.IntRange(0, n-1).Draw(r, "index"), n), 1
			case 3:
				for i := range n {
					axes[d].Places = append(axes[d].Places, (n-1-i)*size)
				}
			}
			size *= n
		}
		e, whole := Pair(Number{Class: Float, Size: 4, BigEndian: true}), RowMajor(shape)
		// block gives the elements of a block, each k - ik for its number k in the whole array.
		block := func(origin, extent []int) (raw []byte) {
			for inner := range Count(extent) {
				k := 0
				for d, own := range RowMajor(extent) {
					k += (origin[d] + inner/own.Stride%own.Len) * whole[d].Stride
				}
				raw = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(raw, math.Float32bits(float32(k))), math.Float32bits(float32(-k)))
			}
			return raw
		}
		extent := rapid.SliceOfN(rapid.IntRange(1, 14), len(shape), len(shape)).Draw(r, "block")
		want := make([]float64, 2*size)
		streamed, blocked := Target{Data: make([]float64, 2*size), Axes: axes, Imag: size}, Target{Data: make([]float64, 2*size), Axes: axes, Imag: size}
		for k := range Count(shape) {
			index, place, wanted, corner := make([]int, len(shape)), 0, true, true
			for d, axis := range whole {
				index[d] = k / axis.Stride % axis.Len
				offset := axes[d].Place(index[d])
				place, wanted, corner = place+offset, wanted && offset != Skip, corner && index[d]%extent[d] == 0
			}
			if wanted {
				want[place], want[place+size] = float64(k), float64(-k)
			}
			if corner && blocked.Wants(index, extent) {
				blocked.PutBlock(block(index, extent), e, index, extent)
			}
		}
		err := streamed.Stream(t.Context(), bytes.NewReader(block(make([]int, len(shape)), shape)), e)
		if err != nil || !slices.Equal(streamed.Data, want) || !slices.Equal(blocked.Data, want) {
			r.Fatalf("streamed %v (error %v), in blocks %v, want %v", streamed.Data, err, blocked.Data, want)
		}
	})
}
