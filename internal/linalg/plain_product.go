package linalg

import (
	"runtime"
	"unsafe"
)

// A tile of a product keeps its sums in registers. Go has 15 for numbers on amd64, and also keeps each step's products
// there, so more than six sums spill to memory. Elsewhere it has 32, and fuses each product with its sum.
const manyRegisters = runtime.GOARCH != "amd64"

const wordSize = 8

// A product holds the factors by their addresses, and their steps in bytes. A check of the bounds at each step would
// take a third of the time.
type product struct {
	a, b, c                        unsafe.Pointer
	rowStep, sumStep, bStep, cStep int
	depth                          int
	alpha, beta                    float64
}

// multiplyPlain sets c (rows × width) to alpha·a·b + beta·c, where b has depth rows. width is a multiple of Lanes.
func multiplyPlain(rows, width, depth int, alpha float64, a factor, b []float64, bStride int, beta float64,
	c []float64, cStride int) {
	multiplyInTiles(manyRegisters, rows, width, depth, alpha, a, b, bStride, beta, c, cStride)
}

// multiplyInTiles adds each element's terms in the same order, whatever the tiles are.
func multiplyInTiles(large bool, rows, width, depth int, alpha float64, a factor, b []float64, bStride int,
	beta float64, c []float64, cStride int) {
	_, _, _ = a.data[(rows-1)*a.rowStep+(depth-1)*a.sumStep], b[(depth-1)*bStride+width-1], c[(rows-1)*cStride+width-1]
	p := product{a: unsafe.Pointer(&a.data[0]), b: unsafe.Pointer(&b[0]), c: unsafe.Pointer(&c[0]),
		rowStep: a.rowStep * wordSize, sumStep: a.sumStep * wordSize, bStep: bStride * wordSize,
		cStep: cStride * wordSize,
		depth: depth, alpha: alpha, beta: beta}
	i := 0
	for ; large && i+4 <= rows; i += 4 {
		for j := 0; j < width; j += 4 {
			p.tile4x4(i, j)
		}
	}
	for ; i+3 <= rows; i += 3 {
		for j := 0; j < width; j += 2 {
			p.tile3x2(i, j)
		}
	}
	for ; i < rows; i++ {
		for j := 0; j < width; j += 4 {
			p.tile1x4(i, j)
		}
	}
}

func (p *product) tile4x4(i, j int) {
	var s00, s01, s02, s03 float64
	var s10, s11, s12, s13 float64
	var s20, s21, s22, s23 float64
	var s30, s31, s32, s33 float64
	left, right := unsafe.Add(p.a, i*p.rowStep), unsafe.Add(p.b, j*wordSize)
	left1, left2, left3 := unsafe.Add(left, p.rowStep), unsafe.Add(left, 2*p.rowStep), unsafe.Add(left, 3*p.rowStep)
	sumStep, bStep := p.sumStep, p.bStep
	for along, down, todo := 0, 0, p.depth; todo > 0; along, down, todo = along+sumStep, down+bStep, todo-1 {
		r := (*[4]float64)(unsafe.Add(right, down))
		v := *(*float64)(unsafe.Add(left, along))
		s00, s01, s02, s03 = s00+v*r[0], s01+v*r[1], s02+v*r[2], s03+v*r[3]
		v = *(*float64)(unsafe.Add(left1, along))
		s10, s11, s12, s13 = s10+v*r[0], s11+v*r[1], s12+v*r[2], s13+v*r[3]
		v = *(*float64)(unsafe.Add(left2, along))
		s20, s21, s22, s23 = s20+v*r[0], s21+v*r[1], s22+v*r[2], s23+v*r[3]
		v = *(*float64)(unsafe.Add(left3, along))
		s30, s31, s32, s33 = s30+v*r[0], s31+v*r[1], s32+v*r[2], s33+v*r[3]
	}
	p.store4(i, j, s00, s01, s02, s03)
	p.store4(i+1, j, s10, s11, s12, s13)
	p.store4(i+2, j, s20, s21, s22, s23)
	p.store4(i+3, j, s30, s31, s32, s33)
}

func (p *product) tile3x2(i, j int) {
	var s00, s01 float64
	var s10, s11 float64
	var s20, s21 float64
	left, right := unsafe.Add(p.a, i*p.rowStep), unsafe.Add(p.b, j*wordSize)
	left1, left2 := unsafe.Add(left, p.rowStep), unsafe.Add(left, 2*p.rowStep)
	sumStep, bStep := p.sumStep, p.bStep
	for along, down, todo := 0, 0, p.depth; todo > 0; along, down, todo = along+sumStep, down+bStep, todo-1 {
		r := (*[2]float64)(unsafe.Add(right, down))
		v := *(*float64)(unsafe.Add(left, along))
		s00, s01 = s00+v*r[0], s01+v*r[1]
		v = *(*float64)(unsafe.Add(left1, along))
		s10, s11 = s10+v*r[0], s11+v*r[1]
		v = *(*float64)(unsafe.Add(left2, along))
		s20, s21 = s20+v*r[0], s21+v*r[1]
	}
	p.store2(i, j, s00, s01)
	p.store2(i+1, j, s10, s11)
	p.store2(i+2, j, s20, s21)
}

func (p *product) tile1x4(i, j int) {
	var s00, s01, s02, s03 float64
	left, right := unsafe.Add(p.a, i*p.rowStep), unsafe.Add(p.b, j*wordSize)
	sumStep, bStep := p.sumStep, p.bStep
	for along, down, todo := 0, 0, p.depth; todo > 0; along, down, todo = along+sumStep, down+bStep, todo-1 {
		r := (*[4]float64)(unsafe.Add(right, down))
		v := *(*float64)(unsafe.Add(left, along))
		s00, s01, s02, s03 = s00+v*r[0], s01+v*r[1], s02+v*r[2], s03+v*r[3]
	}
	p.store4(i, j, s00, s01, s02, s03)
}

func (p *product) store2(i, j int, first, second float64) {
	out := (*[2]float64)(unsafe.Add(p.c, i*p.cStep+j*wordSize))
	first, second = p.alpha*first, p.alpha*second
	if p.beta != 0 {
		first, second = first+p.beta*out[0], second+p.beta*out[1]
	}
	out[0], out[1] = first, second
}

func (p *product) store4(i, j int, s0, s1, s2, s3 float64) {
	p.store2(i, j, s0, s1)
	p.store2(i, j+2, s2, s3)
}
