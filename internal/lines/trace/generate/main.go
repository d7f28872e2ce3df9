// Command generate writes the AVX2/FMA twins of the functions in ../kernels.go.
package main

import (
	"github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	vectors     = 2 // in one pass of a loop: with three sums each, enough to hide the latency of FMA
	tapBytes    = 12
	tagBits     = 31
	signToRidge = 27 // from a number's sign bit to the tag's ridge bit
)

func main() {
	build.ConstraintExpr("amd64")
	convolve("derivativesAVX2", "func(out0, out1, out2, in *float32, stride int, taps *[3]float32, radius, n int)", "in")
	convolve("hessianAVX2", "func(out0, out1, out2, in0, in1, in2 *float32, stride int, taps *[3]float32, radius, n int)",
		"in0", "in1", "in2")
	keepLarger()
	build.Generate()
}

func load(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func broadcast(from op.Op) reg.VecVirtual {
	v := build.YMM()
	build.VBROADCASTSS(from, v)
	return v
}

// convolve applies the three kernels to one input, sharing its loads, or each to an input of its own.
func convolve(name, signature string, inputs ...string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
	outs := []reg.Register{load("out0"), load("out1"), load("out2")}
	var ins []reg.Register
	for _, input := range inputs {
		ins = append(ins, load(input))
	}
	stride, at := load("stride"), build.GP64()
	build.SHLQ(op.U8(2), stride)
	build.XORQ(at, at)

	build.Label("block")
	taps, left := load("taps"), load("radius")
	var sums [3][vectors]reg.VecVirtual
	for order := range sums {
		weight := broadcast(op.Mem{Base: taps, Disp: 4 * order})
		for v := range vectors {
			sums[order][v] = build.YMM()
			build.VMULPS(op.Mem{Base: ins[order%len(ins)], Index: at, Scale: 1, Disp: 32 * v}, weight, sums[order][v])
		}
	}
	ahead, behind := build.GP64(), build.GP64()
	build.MOVQ(at, ahead)
	build.MOVQ(at, behind)

	build.Label("tap")
	build.ADDQ(op.U8(tapBytes), taps)
	build.ADDQ(stride, ahead)
	build.SUBQ(stride, behind)
	var weights [3]reg.VecVirtual
	for order := range weights {
		weights[order] = broadcast(op.Mem{Base: taps, Disp: 4 * order})
	}
	for v := range vectors {
		var front, even reg.VecVirtual
		for order := range sums {
			in := ins[order%len(ins)]
			if order < len(ins) {
				front = build.YMM()
				build.VMOVUPS(op.Mem{Base: in, Index: ahead, Scale: 1, Disp: 32 * v}, front)
			}
			back, pair := op.Mem{Base: in, Index: behind, Scale: 1, Disp: 32 * v}, build.YMM()
			switch {
			case order == 1:
				build.VSUBPS(back, front, pair)
			case order < len(ins):
				build.VADDPS(back, front, pair)
				even = pair
			default:
				pair = even
			}
			build.VFMADD231PS(pair, weights[order], sums[order][v])
		}
	}
	build.DECQ(left)
	build.JNZ(op.LabelRef("tap"))

	for order, out := range outs {
		for v := range vectors {
			build.VMOVUPS(sums[order][v], op.Mem{Base: out, Index: at, Scale: 1, Disp: 32 * v})
		}
	}
	build.ADDQ(op.U8(32*vectors), at)
	end := load("n")
	build.SHLQ(op.U8(2), end)
	build.CMPQ(at, end)
	build.JLT(op.LabelRef("block"))
	build.VZEROUPPER()
	build.RET()
}

func broadcastBits(bits reg.Register) reg.VecVirtual {
	x := build.XMM()
	build.VMOVD(bits, x)
	return broadcast(x)
}

func constant(bits uint32) reg.VecVirtual {
	r := build.GP32()
	build.MOVL(op.U32(bits), r)
	return broadcastBits(r)
}

func keepLarger() {
	build.TEXT("keepLargerAVX2", build.NOSPLIT, "func(best, xx, xy, yy *float32, follow, flip, tag uint32, n int)")
	build.Pragma("noescape")
	best, xx, xy, yy, n := load("best"), load("xx"), load("xy"), load("yy"), load("n")
	bits := func(name string) reg.VecVirtual { return broadcastBits(build.Load(build.Param(name), build.GP32())) }
	follow, flip, tag := bits("follow"), bits("flip"), bits("tag")
	half, keep := constant(0x3f000000), constant(^uint32(tagBits))
	at := build.GP64()
	build.XORQ(at, at)
	cell := func(base reg.Register) op.Mem { return op.Mem{Base: base, Index: at, Scale: 4} }

	build.Label("block")
	sum, root, mixed := build.YMM(), build.YMM(), build.YMM()
	build.VMOVUPS(cell(xx), sum)
	build.VSUBPS(cell(yy), sum, root)
	build.VADDPS(cell(yy), sum, sum)
	build.VMULPS(half, root, root)
	build.VMULPS(root, root, root)
	build.VMOVUPS(cell(xy), mixed)
	build.VFMADD231PS(mixed, mixed, root)
	build.VSQRTPS(root, root)
	sign := build.YMM()
	build.VANDPS(cell(yy), follow, sign)
	build.VXORPS(flip, sign, sign)
	build.VXORPS(sign, sum, sum)
	build.VFMADD231PS(sum, half, root)
	build.VANDPS(keep, root, root)
	build.VORPS(tag, root, root)
	build.VPSRLD(op.U8(signToRidge), sign, sign)
	build.VORPS(sign, root, root)
	build.VMAXPS(cell(best), root, root)
	build.VMOVUPS(root, cell(best))
	build.ADDQ(op.U8(8), at)
	build.CMPQ(at, n)
	build.JLT(op.LabelRef("block"))
	build.VZEROUPPER()
	build.RET()
}
