package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func dot() {
	begin("dotAVX2", "func(n int, x, y *float64) float64")
	x, y, sum := integer("x"), integer("y"), zeroPair()
	across("next", byteCount("n"), func(offset reg.Register) {
		for half, v := range load(indexed(x, offset, 1)) {
			build.VFMADD231PD(indexed(y, offset, 1).Offset(32*half), v, sum[half])
		}
	})
	build.VADDPD(sum[1], sum[0], sum[0])
	total := build.XMM()
	build.VEXTRACTF128(operand.U8(1), sum[0], total)
	build.VADDPD(sum[0].AsX(), total, total)
	build.VHADDPD(total, total, total)
	build.VZEROUPPER()
	build.Store(total, build.ReturnIndex(0))
	build.RET()
}

func axpy() {
	begin("axpyAVX2", "func(n int, a float64, x, y *float64)")
	a, x, y := scalar("a"), integer("x"), integer("y")
	across("next", byteCount("n"), func(offset reg.Register) {
		sum := load(indexed(y, offset, 1))
		sum.addFrom(a, indexed(x, offset, 1))
		sum.store(indexed(y, offset, 1))
	})
	end()
}

func rotate() {
	begin("rotateAVX2", "func(n int, c, s float64, x, y *float64)")
	c, s, x, y := scalar("c"), scalar("s"), integer("x"), integer("y")
	across("next", byteCount("n"), func(offset reg.Register) {
		u, v := load(indexed(x, offset, 1)), load(indexed(y, offset, 1))
		turned := pair{build.YMM(), build.YMM()}
		for half := range turned {
			build.VMULPD(c, u[half], turned[half])
		}
		turned.subtractProduct(s, v)
		v.scale(c)
		v.addProduct(s, u)
		turned.store(indexed(x, offset, 1))
		v.store(indexed(y, offset, 1))
	})
	end()
}

// multiply keeps a tile of rows × 8 sums in registers.
func multiply(rows int) {
	begin(fmt.Sprintf("multiply%dAVX2", rows), "func(width, depth int, alpha float64, a *float64, rowStep, sumStep int, "+
		"b *float64, bStride int, beta float64, c *float64, cStride int)")
	rowStep, sumStep, bStride, cStride := byteCount("rowStep"), byteCount("sumStep"), byteCount("bStride"), byteCount("cStride")
	across("tile", byteCount("width"), func(offset reg.Register) {
		sums := make([]pair, rows)
		for i := range sums {
			sums[i] = zeroPair()
		}
		// An address reaches three rows of a.
		a, b := []reg.Register{integer("a")}, integer("b")
		if rows > 3 {
			a = append(a, build.GP64())
			build.LEAQ(indexed(a[0], rowStep, 2), a[1])
			build.ADDQ(rowStep, a[1])
		}
		build.ADDQ(offset, b)
		repeat("term", integer("depth"), func() {
			right := load(at(b))
			for i, sum := range sums {
				left := at(a[i/3])
				if i%3 > 0 {
					left = indexed(a[i/3], rowStep, uint8(i%3))
				}
				sum.addProduct(broadcast(left), right)
			}
			for _, pointer := range a {
				build.ADDQ(sumStep, pointer)
			}
			build.ADDQ(bStride, b)
		})
		alpha, beta := scalar("alpha"), scalar("beta")
		for _, sum := range sums {
			sum.scale(alpha)
		}
		c, bits := integer("c"), build.GP64()
		build.ADDQ(offset, c)
		build.VMOVQ(beta.AsX(), bits)
		build.ADDQ(bits, bits) // zero for either sign of zero
		build.JZ(operand.LabelRef("store"))
		old := copyOf(c)
		for _, sum := range sums {
			sum.addFrom(beta, at(old))
			build.ADDQ(cStride, old)
		}
		build.Label("store")
		for _, sum := range sums {
			sum.store(at(c))
			build.ADDQ(cStride, c)
		}
	})
	end()
}

func reduce() {
	begin("reduceAVX2", "func(rows, width int, a *float64, stride int, v, w, next, p *float64)")
	rows, stride := integer("rows"), byteCount("stride")
	v, w, next, p := integer("v"), integer("w"), integer("next"), integer("p")
	across("panel", byteCount("width"), func(offset reg.Register) {
		vs, ws, even, odd := load(indexed(v, offset, 1)), load(indexed(w, offset, 1)), zeroPair(), zeroPair()
		a, i := integer("a"), counter()
		build.ADDQ(offset, a)
		row := func(sum pair) {
			x := load(at(a))
			x.subtractProduct(broadcast(indexed(v, i, 8)), ws)
			x.subtractProduct(broadcast(indexed(w, i, 8)), vs)
			x.store(at(a))
			sum.addProduct(broadcast(indexed(next, i, 8)), x)
			build.ADDQ(stride, a)
			build.INCQ(i)
			build.CMPQ(i, rows)
		}
		build.Label("rows")
		row(even)
		build.JGE(operand.LabelRef("done"))
		row(odd)
		build.JLT(operand.LabelRef("rows"))
		build.Label("done")
		even.add(odd)
		even.store(indexed(p, offset, 1))
	})
	end()
}

func (p pair) add(q pair) {
	for half := range p {
		build.VADDPD(q[half], p[half], p[half])
	}
}

func reflect() {
	begin("reflectAVX2", "func(rows int, v, z *float64, stride int)")
	rows, v, z, stride := integer("rows"), integer("v"), integer("z"), byteCount("stride")
	// Four sums in turn hide the latency of the additions.
	sums, i := []pair{zeroPair(), zeroPair(), zeroPair(), zeroPair()}, counter()
	build.Label("sum")
	for _, sum := range sums {
		sum.addFrom(broadcast(indexed(v, i, 8)), at(z))
		build.ADDQ(stride, z)
		build.INCQ(i)
		build.CMPQ(i, rows)
		build.JGE(operand.LabelRef("summed"))
	}
	build.JMP(operand.LabelRef("sum"))
	build.Label("summed")
	sums[0].add(sums[1])
	sums[2].add(sums[3])
	sums[0].add(sums[2])
	z = integer("z")
	repeat("update", rows, func() {
		x := load(at(z))
		x.subtractProduct(broadcast(at(v)), sums[0])
		x.store(at(z))
		build.ADDQ(stride, z)
		build.ADDQ(operand.U8(8), v)
	})
	end()
}

// sturm runs three registers of shifts side by side, which keeps the divider busy.
func sturm() {
	begin("sturmAVX2", "func(n int, diagonal, squares *float64, one float64, shifts *float64, below *int64, slopes *float64)")
	diagonal, squares, shifts, one := integer("diagonal"), integer("squares"), integer("shifts"), scalar("one")
	var inverse, term, sum, count [3]reg.VecVirtual
	for k := range inverse {
		inverse[k], term[k], sum[k], count[k] = zero(), zero(), zero(), zero()
	}
	repeat("next", integer("n"), func() {
		d, square := broadcast(at(diagonal)), broadcast(at(squares))
		for k := range inverse {
			pivot := build.YMM()
			build.VSUBPD(at(shifts).Offset(32*k), d, pivot)
			build.VFNMADD231PD(square, inverse[k], pivot)
			build.VMULPD(square, inverse[k], inverse[k])
			build.VFMSUB213PD(one, inverse[k], term[k])
			build.VDIVPD(pivot, one, inverse[k])
			build.VMULPD(inverse[k], term[k], term[k])
			build.VADDPD(term[k], sum[k], sum[k])
			build.VPSRLQ(operand.U8(63), pivot, pivot)
			build.VPADDQ(pivot, count[k], count[k])
		}
		build.ADDQ(operand.U8(8), diagonal)
		build.ADDQ(operand.U8(8), squares)
	})
	below, slopes := integer("below"), integer("slopes")
	for k := range inverse {
		build.VMOVDQU(count[k], at(below).Offset(32*k))
		build.VMOVUPD(sum[k], at(slopes).Offset(32*k))
	}
	end()
}
