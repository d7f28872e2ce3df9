// Command generate writes the AVX2/FMA kernels of package linalg. Each has a plain Go twin there, which says
// what it does.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("amd64")
	dot()
	axpy()
	rotate()
	for rows := 1; rows <= 6; rows++ {
		multiply(rows)
	}
	reduce()
	reflect()
	sturm()
	twist()
	stencil()
	addDiagonal()
	addFolded()
	build.Generate()
}

// A pair of registers holds eight numbers, which take up 64 bytes.
type pair [2]reg.VecVirtual

const pairBytes = 64

func begin(name, signature string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

func end() {
	build.VZEROUPPER()
	build.RET()
}

// integer loads an argument that is an int or a pointer.
func integer(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// byteCount loads an argument that counts float64 values, and converts it to bytes.
func byteCount(name string) reg.Register {
	r := integer(name)
	build.SHLQ(operand.U8(3), r)
	return r
}

// scalar loads a float64 argument into every lane.
func scalar(name string) reg.VecVirtual {
	argument, err := build.Param(name).Resolve()
	if err != nil {
		panic(fmt.Sprintf("argument %s: %v", name, err))
	}
	return broadcast(argument.Addr)
}

func broadcast(from operand.Mem) reg.VecVirtual {
	v := build.YMM()
	build.VBROADCASTSD(from, v)
	return v
}

func copyOf(r reg.Register) reg.Register {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

func at(base reg.Register) operand.Mem { return operand.Mem{Base: base} }

func indexed(base, index reg.Register, scale uint8) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: scale}
}

func zero() reg.VecVirtual {
	v := build.YMM()
	build.VXORPD(v, v, v)
	return v
}

func zeroPair() pair { return pair{zero(), zero()} }

func counter() reg.Register {
	r := build.GP64()
	build.XORQ(r, r)
	return r
}

func load(from operand.Mem) pair {
	p := pair{build.YMM(), build.YMM()}
	for half := range p {
		build.VMOVUPD(from.Offset(32*half), p[half])
	}
	return p
}

func (p pair) store(to operand.Mem) {
	for half := range p {
		build.VMOVUPD(p[half], to.Offset(32*half))
	}
}

// addProduct adds factor·x to p.
func (p pair) addProduct(factor reg.VecVirtual, x pair) {
	for half := range p {
		build.VFMADD231PD(factor, x[half], p[half])
	}
}

// addFrom adds factor times the numbers in memory to p.
func (p pair) addFrom(factor reg.VecVirtual, from operand.Mem) {
	for half := range p {
		build.VFMADD231PD(from.Offset(32*half), factor, p[half])
	}
}

func (p pair) subtractProduct(factor reg.VecVirtual, x pair) {
	for half := range p {
		build.VFNMADD231PD(factor, x[half], p[half])
	}
}

func (p pair) scale(factor reg.VecVirtual) {
	for half := range p {
		build.VMULPD(factor, p[half], p[half])
	}
}

// repeat runs body count times, at least once, and uses count up.
func repeat(label string, count reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(count)
	build.JNZ(operand.LabelRef(label))
}

// across runs body for each byte offset of a pair below size, at least once.
func across(label string, size reg.Register, body func(offset reg.Register)) {
	offset := counter()
	build.Label(label)
	body(offset)
	build.ADDQ(operand.U8(pairBytes), offset)
	build.CMPQ(offset, size)
	build.JLT(operand.LabelRef(label))
}
