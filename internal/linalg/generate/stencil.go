package main

import (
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
