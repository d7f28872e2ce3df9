package hdf5

import (
	"context"
	"slices"

	"fluxtrace/internal/formats/array"
)

// This file reads the datasets that have a whole trace in each element.

// A Block is an array of numbers within an element.
type Block struct {
	Shape   []int
	Element array.Element
}

// Block returns how to decode the type, if it is an array of numbers, or nil.
func (t *Type) Block() *Block {
	if t.class != classArray || len(t.shape) == 0 || len(t.shape) > array.MaxRank {
		return nil
	}
	element, numeric := t.base.Element()
	if !numeric || array.Count(append(slices.Clone(t.shape), element.Size)) != t.Size {
		return nil
	}
	return &Block{t.shape, element}
}

// ReadBlocks decodes the block at an offset in each element. The target has the dataset's axes, then the block's.
func (d *Dataset) ReadBlocks(ctx context.Context, block Block, offset int, into array.Target) error {
	if err := d.Check(); err != nil || d.bytes() == 0 {
		return err
	}
	size, start := array.Count(block.Shape)*block.Element.Size, make([]int, len(block.Shape))
	if stream := d.stream(); stream != nil {
		return into.Stream(ctx, array.FieldReader(stream, d.Type.Size, offset, offset+size), block.Element)
	}
	if !d.complete() {
		into.Fill(d.fillElement()[offset:], block.Element, make([]int, len(into.Axes)),
			slices.Concat(d.Shape, block.Shape))
	}
	records := into
	records.Axes = into.Axes[:len(d.Shape)]
	return d.eachChunk(ctx, records, func(raw []byte, origin []int) {
		// The blocks are moved together, over the rest of the records.
		for k := range len(raw) / d.Type.Size {
			copy(raw[k*size:], raw[k*d.Type.Size+offset:][:size])
		}
		into.PutBlock(raw, block.Element, slices.Concat(origin, start), slices.Concat(d.layout.chunkShape, block.Shape))
	})
}

// Ragged reports whether the elements are lists of numbers, each of its own length.
func (t *Type) Ragged() bool {
	if t.class != classVariable || t.text {
		return false
	}
	_, numeric := t.base.Element()
	return numeric
}

// Lists returns a vector for each element of a Ragged type.
func (v Value) Lists() ([]*array.Array, error) {
	if v.Len() == 0 || !v.kind.Ragged() {
		return nil, nil
	}
	element, _ := v.kind.base.Element()
	lists := make([]*array.Array, v.Len())
	for i := range lists {
		raw, err := v.file.readVariable(v.element(i), element.Size)
		if err != nil {
			return nil, err
		}
		shape := []int{len(raw) / element.Size}
		lists[i] = &array.Array{Shape: shape, Type: element.String(), Complex: element.Complex,
			Read: func(_ context.Context, into array.Target) error {
				into.PutBlock(raw, element, []int{0}, shape)
				return nil
			}}
	}
	return lists, nil
}
