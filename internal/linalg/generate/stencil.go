package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// stencil works along one line of sites. Its first and last sites lack the neighbours beyond them, so the loop
// has a copy of its body for each.
func stencil() {
	begin("stencilAVX2", "func(sites int, weights *[8]float64, diagonal *float64, lines *[9]*float64, out *float64)")
	const shift, along, second, third, loop, twist, scale, keep = 0, 1, 2, 3, 4, 5, 6, 7
	const own, secondBelow, secondAbove, thirdBelow, thirdAbove, loopBelow, loopAbove, mirrorBelow, mirrorAbove = 0, 1, 2, 3, 4, 5, 6, 7, 8
	var weight [8]reg.VecVirtual
	table := integer("weights")
	for i := range weight {
		weight[i] = broadcast(at(table).Offset(8 * i))
	}
	var line [9]reg.Register
	table = integer("lines")
	for i := range line {
		line[i] = build.GP64()
		build.MOVQ(at(table).Offset(8*i), line[i])
	}
	// The mirrored lines are read from their last site backwards, and the others at a common offset.
	last := integer("sites")
	build.DECQ(last)
	build.SHLQ(operand.U8(6), last)
	build.ADDQ(last, line[mirrorBelow])
	build.ADDQ(last, line[mirrorAbove])
	diagonal, out, offset := integer("diagonal"), integer("out"), counter()
	site := func(before, after bool) {
		of := func(which, step int) operand.Mem { return indexed(line[which], offset, 1).Offset(step * pairBytes) }
		d := broadcast(at(diagonal))
		build.VSUBPD(weight[shift], d, d)
		sum, other := load(of(own, 0)), load(of(secondBelow, 0))
		sum.scale(d)
		other.scale(weight[second])
		sum.addFrom(weight[second], of(secondAbove, 0))
		other.addFrom(weight[third], of(thirdBelow, 0))
		sum.addFrom(weight[third], of(thirdAbove, 0))
		if before {
			other.addFrom(weight[along], of(own, -1))
			sum.addFrom(weight[loop], of(loopBelow, -1))
			other.subtractProduct(weight[twist], load(at(line[mirrorBelow]).Offset(pairBytes)))
		}
		if after {
			sum.addFrom(weight[along], of(own, 1))
			other.addFrom(weight[loop], of(loopAbove, 1))
			sum.addFrom(weight[twist], at(line[mirrorAbove]).Offset(-pairBytes))
		}
		sum.add(other)
		sum.scale(weight[scale])
		sum.addFrom(weight[keep], indexed(out, offset, 1))
		sum.store(indexed(out, offset, 1))
		build.ADDQ(operand.U8(8), diagonal)
		build.SUBQ(operand.U8(pairBytes), line[mirrorBelow])
		build.SUBQ(operand.U8(pairBytes), line[mirrorAbove])
		build.ADDQ(operand.U8(pairBytes), offset)
	}
	site(false, true)
	build.Label("inner")
	site(true, true)
	build.CMPQ(offset, last)
	build.JLT(operand.LabelRef("inner"))
	site(true, false)
	end()
}

func addDiagonal() {
	begin("addDiagonalAVX2", "func(sites int, alpha, shift float64, diagonal, x, y *float64)")
	alpha, shift, diagonal, x, y := scalar("alpha"), scalar("shift"), integer("diagonal"), integer("x"), integer("y")
	repeat("site", integer("sites"), func() {
		d, sum := broadcast(at(diagonal)), load(at(y))
		build.VSUBPD(shift, d, d)
		build.VMULPD(alpha, d, d)
		sum.addFrom(d, at(x))
		sum.store(at(y))
		build.ADDQ(operand.U8(8), diagonal)
		build.ADDQ(operand.U8(pairBytes), x)
		build.ADDQ(operand.U8(pairBytes), y)
	})
	end()
}

// addFolded works inwards from both ends of the line, in tiles of three sites from each end, or of two where three
// would leave one over.
func addFolded() {
	begin("addFoldedAVX2", "func(sites int, alpha float64, folded, x, y *float64)")
	half, last := integer("sites"), integer("sites")
	build.INCQ(half)
	build.SHRQ(operand.U8(1), half)
	build.DECQ(last)
	build.SHLQ(operand.U8(6), last)
	left, columnBytes, weights, nearOut := copyOf(half), copyOf(half), integer("folded"), integer("y")
	build.SHLQ(operand.U8(4), columnBytes)
	farOut := copyOf(nearOut)
	build.ADDQ(last, farOut)
	tile := func(rows int) {
		var sums [2][]pair // even and odd
		for range rows {
			sums[0], sums[1] = append(sums[0], zeroPair()), append(sums[1], zeroPair())
		}
		column, near, far := copyOf(weights), integer("x"), integer("x")
		build.ADDQ(last, far)
		repeat(fmt.Sprint("column", rows), copyOf(half), func() {
			for part, combine := range []func(...operand.Op){build.VADDPD, build.VSUBPD} {
				x := load(at(near))
				for h := range x {
					combine(at(far).Offset(32*h), x[h], x[h])
				}
				for r, sum := range sums[part] {
					sum.addProduct(broadcast(at(column).Offset(16*r+8*part)), x)
				}
			}
			build.ADDQ(columnBytes, column)
			build.ADDQ(operand.U8(pairBytes), near)
			build.SUBQ(operand.U8(pairBytes), far)
		})
		alpha := scalar("alpha")
		for r, even := range sums[0] {
			for side, combine := range []func(...operand.Op){build.VADDPD, build.VSUBPD} {
				out := []operand.Mem{at(nearOut).Offset(r * pairBytes), at(farOut).Offset(-r * pairBytes)}[side]
				for h := range even {
					v := build.YMM()
					combine(sums[1][r][h], even[h], v)
					build.VFMADD213PD(out.Offset(32*h), alpha, v)
					build.VMOVUPD(v, out.Offset(32*h))
				}
			}
		}
		build.ADDQ(operand.U32(16*rows), weights)
		build.ADDQ(operand.U32(rows*pairBytes), nearOut)
		build.SUBQ(operand.U32(rows*pairBytes), farOut)
		build.SUBQ(operand.U8(rows), left)
	}
	build.Label("next")
	for _, rest := range []uint8{2, 4} {
		build.CMPQ(left, operand.U8(rest))
		build.JEQ(operand.LabelRef("two"))
	}
	tile(3)
	build.JNZ(operand.LabelRef("next"))
	end()
	build.Label("two")
	tile(2)
	build.JNZ(operand.LabelRef("two"))
	end()
}
