package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The predicates of VCMPPD.
const equal, atMost = operand.U8(0), operand.U8(2)

// A twister holds what the passes of twist share. Each pass ends at the row where the next begins.
type twister struct {
	diagonal, hops, values, down, z, stride, i reg.Register
	one                                        reg.VecVirtual
	join                                       pair // rows, as integers
}

func twist() {
	begin("twistAVX2", "func(n int, diagonal, hops, values, lengths, down, z *float64, stride int, one, leastPivot, infinity float64)")
	t := twister{integer("diagonal"), integer("hops"), integer("values"), integer("down"), integer("z"), byteCount("stride"), counter(), scalar("one"), zeroPair()}
	t.factoriseDown()
	t.factoriseUp()
	length := zeroPair()
	t.fillBelow(length)
	t.fillAbove(length)
	for half, wanted := range load(at(integer("lengths"))) {
		build.VSQRTPD(length[half], length[half])
		build.VDIVPD(length[half], wanted, length[half])
	}
	repeat("scale", integer("n"), func() {
		x := load(at(t.z))
		for half := range x {
			build.VMULPD(length[half], x[half], x[half])
		}
		x.store(at(t.z))
		build.ADDQ(t.stride, t.z)
	})
	end()
}

// hop returns the element that joins the present row to the one before it, or with 1 to the one after.
func (t twister) hop(after int) reg.VecVirtual {
	return broadcast(indexed(t.hops, t.i, 8).Offset(8 * after))
}

// pivots returns the present row's, from the inverses of its neighbour's.
func (t twister) pivots(after int, inverses pair) pair {
	d, square, pivot := broadcast(indexed(t.diagonal, t.i, 8)), t.hop(after), pair{build.YMM(), build.YMM()}
	for half := range pivot {
		build.VSUBPD(at(t.values).Offset(32*half), d, pivot[half])
	}
	build.VMULPD(square, square, square)
	pivot.subtractProduct(square, inverses)
	return pivot
}

func (t twister) invert(pivot, into pair) {
	for half := range pivot {
		fill := zero()
		build.VCMPPD(equal, pivot[half], fill, fill)
		build.VANDPD(scalar("leastPivot"), fill, fill)
		build.VORPD(pivot[half], fill, fill)
		build.VDIVPD(fill, t.one, into[half])
	}
}

// row returns the present row's number in every lane.
func (t twister) row() reg.VecVirtual {
	v := build.YMM()
	build.VMOVQ(t.i, v.AsX())
	build.VPBROADCASTQ(v.AsX(), v)
	return v
}

// startAtJoin sets an element to 1 in the lanes that join at the present row.
func (t twister) startAtJoin(element pair) {
	row := t.row()
	for half := range element {
		here := build.YMM()
		build.VPCMPEQQ(row, t.join[half], here)
		build.VBLENDVPD(here, t.one, element[half], element[half])
	}
}

// carry multiplies elements by minus a hop times the inverse pivots in memory.
func (t twister) carry(element pair, after int, inverses operand.Mem) {
	hop := t.hop(after)
	build.VSUBPD(hop, zero(), hop)
	factor := load(inverses)
	factor.scale(hop)
	for half := range element {
		build.VMULPD(factor[half], element[half], element[half])
	}
}

func (p pair) addSquares(x pair) {
	for half := range p {
		build.VFMADD231PD(x[half], x[half], p[half])
	}
}

func (t twister) factoriseDown() {
	inverse := zeroPair()
	inverse.store(at(t.down))
	repeat("down", integer("n"), func() {
		t.invert(t.pivots(0, inverse), inverse)
		build.ADDQ(operand.U8(pairBytes), t.down)
		inverse.store(at(t.down))
		build.ADDQ(t.stride, t.z)
		build.INCQ(t.i)
	})
}

func (t twister) factoriseUp() {
	inverse, least := zeroPair(), pair{scalar("infinity"), scalar("infinity")}
	repeat("up", integer("n"), func() {
		build.DECQ(t.i)
		build.SUBQ(operand.U8(pairBytes), t.down)
		build.SUBQ(t.stride, t.z)
		pivot := t.pivots(1, inverse)
		t.invert(pivot, inverse)
		inverse.store(at(t.z))
		square, row := t.hop(0), t.row()
		build.VMULPD(square, square, square)
		for half, both := range pivot {
			build.VFNMADD231PD(at(t.down).Offset(32*half), square, both)
			build.VPSLLQ(operand.U8(1), both, both) // clears the sign
			build.VPSRLQ(operand.U8(1), both, both)
			better := build.YMM()
			build.VCMPPD(atMost, least[half], both, better)
			build.VBLENDVPD(better, both, least[half], least[half])
			build.VBLENDVPD(better, row, t.join[half], t.join[half])
		}
	})
}

func (t twister) fillBelow(length pair) {
	element := zeroPair()
	repeat("below", integer("n"), func() {
		t.carry(element, 0, at(t.z))
		element.store(at(t.z))
		length.addSquares(element)
		t.startAtJoin(element)
		build.ADDQ(operand.U8(pairBytes), t.down)
		build.ADDQ(t.stride, t.z)
		build.INCQ(t.i)
	})
}

func (t twister) fillAbove(length pair) {
	element := zeroPair()
	repeat("above", integer("n"), func() {
		build.DECQ(t.i)
		build.SUBQ(t.stride, t.z)
		t.carry(element, 1, at(t.down))
		build.SUBQ(operand.U8(pairBytes), t.down)
		t.startAtJoin(element)
		length.addSquares(element)
		x := load(at(t.z))
		x.add(element)
		x.store(at(t.z))
	})
}
