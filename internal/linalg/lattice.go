package linalg

// A Lattice is a real symmetric operator on a grid of sites q in two or three dimensions, centred on zero:
//
//	y(q) = Diagonal(q) x(q) + Σd Hop[d] (x(q + e_d) + x(q − e_d)) + (Dense x)(q) + (Mirrored x')(q)
//	       + Loop (x(q + 1) + x(q − 1)) + Twist (x̃(q + 1) − x̃(q − 1))
//
// Here 1 is a step along every dimension at once, x̃(q) = x(−q), x'(q) = x(q1, −q2, −q3), and x is zero off the
// grid. Sites are numbered with the first dimension fastest, then the third, then the second.
type Lattice struct {
	// Shape holds odd numbers. The first is at least 3, and the third is 1 for two dimensions.
	Shape       [3]int
	Diagonal    []float64
	Hop         [3]float64
	Loop, Twist float64
	// Dense and Mirrored act along the first dimension, and either may be nil.
	Dense    Folded
	Mirrored *Matrix
	// Top is a number that no eigenvalue exceeds. Only the search for eigenpairs needs it.
	Top float64
}

// Folded is a matrix of odd size that is the same with its rows and columns both reversed. It acts on the even and
// the odd part of a vector separately, which halves the work.
type Folded []float64

// Fold stores such a matrix: column by column for half of the rows and columns, a weight for each part.
func Fold(m *Matrix) Folded {
	var folded Folded
	middle := m.Rows / 2
	// The middle site is its own mirror image, and so counts twice.
	share := func(site int) float64 { return 1 / float64(1+site/middle) }
	for s := range middle + 1 {
		for r := range middle + 1 {
			near, far, scale := m.At(r, s), m.At(r, m.Rows-1-s), share(r)*share(s)/2
			folded = append(folded, scale*(near+far), scale*(near-far))
		}
	}
	return folded
}

type (
	stencilWeights [8]float64
	stencilLines   [9][]float64
)

// The kernel's generator relies on the order of these.
const (
	shiftWeight = iota
	alongWeight
	secondWeight
	thirdWeight
	loopWeight
	twistWeight
	scaleWeight
	keepWeight
)

const (
	ownLine = iota
	secondBelow
	secondAbove
	thirdBelow
	thirdAbove
	loopBelow
	loopAbove
	mirrorBelow
	mirrorAbove
)

// MaxLatticeLine is the most sites along a Lattice's first dimension.
const MaxLatticeLine = 1023

// offGrid stands for a line of sites beyond the edge. Nothing writes to it.
var offGrid [MaxLatticeLine * Lanes]float64

// Size counts the sites.
func (l *Lattice) Size() int { return l.Shape[0] * l.Shape[1] * l.Shape[2] }

// Ceiling implements Operator.
func (l *Lattice) Ceiling() float64 { return l.Top }

// Apply implements Operator. It finishes each line of sites while that is in the fastest cache.
func (l *Lattice) Apply(alpha, shift float64, x []float64, beta float64, y []float64) {
	sites, seconds, thirds := l.Shape[0], l.Shape[1], l.Shape[2]
	length, step := sites*Lanes, min(thirds-1, 1)
	line := func(j, k int) []float64 {
		if j < 0 || j >= seconds || k < 0 || k >= thirds {
			return offGrid[:]
		}
		return x[(j*thirds+k)*length:]
	}
	weights := stencilWeights{shift, l.Hop[0], l.Hop[1], l.Hop[2], l.Loop, l.Twist, alpha, beta}
	var lines stencilLines
	for j := range seconds {
		for k := range thirds {
			at, mj, mk := j*thirds+k, seconds-1-j, thirds-1-k
			out := y[at*length:]
			lines[ownLine] = line(j, k)
			lines[secondBelow], lines[secondAbove] = line(j-1, k), line(j+1, k)
			lines[thirdBelow], lines[thirdAbove] = line(j, k-1), line(j, k+1)
			lines[loopBelow], lines[loopAbove] = line(j-1, k-step), line(j+1, k+step)
			lines[mirrorBelow], lines[mirrorAbove] = line(mj+1, mk+step), line(mj-1, mk-step)
			stencil(&weights, l.Diagonal[at*sites:][:sites], &lines, out)
			if l.Dense != nil {
				addFolded(sites, alpha, l.Dense, lines[ownLine], out)
			}
			if m := l.Mirrored; m != nil {
				multiply(sites, Lanes, sites, alpha, factor{m.Data, m.Stride, 1}, line(mj, mk), Lanes, 1, out, Lanes)
			}
		}
	}
}
