package linalg

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// A Subspace finds the lowest eigenpairs of an Operator by filtering a block of vectors with Chebyshev polynomials.
// Since it works on a whole block, it finds every member of a degenerate level. The block is wider than the
// number of pairs wanted: the gap to its last, guarding vectors sets the speed. The zero Subspace is ready for use.
type Subspace struct {
	// Vectors holds the start as columns, which need not be orthonormal, and then the result.
	Vectors Matrix
	// Values holds an estimate for each of the vectors, ascending. Only the wanted ones have converged.
	Values []float64

	residuals          []float64
	degrees            []int
	image, spare       Matrix
	gram, small, mixed Matrix
	whitener           whitener
	eigen              Eigen
	random             rand.PCG
}

const (
	// maxProducts bounds the products of the operator with one vector. Real problems take about a hundred.
	maxProducts = 20_000
	// maxGrowth is the logarithm of the most that one filter may favour the lowest state, before the vectors
	// become too alike to be told apart.
	maxGrowth = 16
	// A block whose guards cover less than this share of its range of values ends inside a cluster, and is widened.
	leastGap = 0.02
)

// BlockWidth is the number of vectors with which a Subspace best starts, to find count eigenpairs.
func BlockWidth(count int) int { return Padded(count + 3 + count/6) }

// Seed makes the start a block of zeros, which Shake or the caller then fills, and restarts the random numbers.
func (s *Subspace) Seed(size, width int) {
	s.Vectors.Reset(size, width)
	s.random.Seed(1, 2)
}

// Shake adds random vectors of about the given length to the columns from first on. A start must be shaken unless
// it is known to lack none of the wanted states: a filter keeps to the symmetries of what it is given.
func (s *Subspace) Shake(first int, length float64) {
	scale := length * math.Sqrt(3/float64(s.Vectors.Rows)) / (1 << 63)
	for i := range s.Vectors.Rows {
		row := s.Vectors.Row(i)[first:]
		for j := range row {
			row[j] += scale * float64(int64(s.random.Uint64()))
		}
	}
}

// Measure turns the vectors into the best estimates within their span. It returns the longest residual of the
// lowest count, over the range of the block's values. That is about the error of those vectors.
func (s *Subspace) Measure(t *Team, op Operator, count int) (float64, error) {
	if err := s.rotate(t, op); err != nil {
		return 0, cmp.Or(t.Err(), err)
	}
	return s.worstMiss(t, op, count)
}

// Adopt is Measure for vectors that are the best within their span already, with these values.
func (s *Subspace) Adopt(t *Team, op Operator, values []float64, count int) (float64, error) {
	s.Values = slices.Clone(values)
	t.Apply(&s.image, op, &s.Vectors)
	return s.worstMiss(t, op, count)
}

func (s *Subspace) worstMiss(t *Team, op Operator, count int) (float64, error) {
	s.findResiduals(t)
	return slices.Max(s.residuals[:count]) / s.span(op), t.Err()
}

// Miss is what Measure found for one vector.
func (s *Subspace) Miss(op Operator, column int) float64 { return s.residuals[column] / s.span(op) }

// span is the range of the block's values, or as much of the whole spectrum as rounding lets residuals be held to.
func (s *Subspace) span(op Operator) float64 {
	return max(s.Values[len(s.Values)-1]-s.Values[0], 1e-4*max(math.Abs(op.Ceiling()), math.Abs(s.Values[0])))
}

// Converge goes on from Measure until that gives tolerance or less.
func (s *Subspace) Converge(t *Team, op Operator, count int, tolerance float64) error {
	for products := 0; products < maxProducts; {
		width := len(s.Values)
		low, wanted, top := s.Values[0], s.Values[count-1], s.Values[width-1]
		damped := bandOf(top, max(op.Ceiling(), top+1e-3*(top-low)))
		needed := s.chooseDegrees(damped, count, tolerance*s.span(op))
		if needed == 0 {
			return t.Err()
		}
		products += max(needed, 20)
		t.filter(&s.Vectors, op, damped, s.degrees)
		if top-wanted <= leastGap*(top-low) && width+Lanes <= min(op.Size()/2, 2*BlockWidth(count)+4*Lanes) {
			s.widen()
		}
		if _, err := s.Measure(t, op, count); err != nil {
			return err
		}
	}
	return ErrNoConvergence
}

// chooseDegrees gives each panel the degree that should bring its residuals below target, as far as one filter
// may go. It returns the highest, which is zero if all is done.
func (s *Subspace) chooseDegrees(damped band, count int, target float64) int {
	s.degrees = resized(s.degrees, Padded(len(s.Values))/Lanes)
	clear(s.degrees)
	limit, highest := min(math.Ceil(maxGrowth/damped.growth(s.Values[0])), 500), 0
	for j, residual := range s.residuals[:count] {
		if !(residual <= target) {
			degree := math.Ceil(math.Acosh(2*residual/target) / damped.growth(s.Values[j]))
			if !(degree < limit) {
				degree = limit
			}
			s.degrees[j/Lanes] = max(s.degrees[j/Lanes], int(degree), 1)
			highest = max(highest, s.degrees[j/Lanes])
		}
	}
	for panel := count / Lanes; panel < len(s.degrees); panel++ {
		s.degrees[panel] = highest
	}
	return highest
}

func (s *Subspace) widen() {
	width := s.Vectors.Cols
	s.Vectors, s.spare = s.spare, s.Vectors
	s.Vectors.Reset(s.spare.Rows, width+Lanes)
	for i := range s.spare.Rows {
		copy(s.Vectors.Row(i), s.spare.Row(i))
	}
	s.Shake(width, 1)
}

// rotate is the Rayleigh-Ritz step.
func (s *Subspace) rotate(t *Team, op Operator) error {
	weights, err := s.separate(t)
	if err != nil {
		return err
	}
	t.Apply(&s.image, op, &s.Vectors)
	t.symmetricOverlap(&s.gram, &s.Vectors, &s.image)
	s.small.MulT(weights, s.mixed.Mul(&s.gram, weights))
	if err := s.eigen.solveOrthogonal(s.small.symmetrise()); err != nil {
		return err
	}
	s.Values = s.eigen.Values
	s.mixed.Mul(weights, &s.eigen.Vectors)
	s.transform(t, &s.Vectors, &s.mixed)
	s.transform(t, &s.image, &s.mixed)
	return nil
}

// findResiduals takes their lengths from the vectors and their images.
func (s *Subspace) findResiduals(t *Team) {
	squares := s.gram.Reset(slabCount(s.image.Rows), len(s.Values))
	t.each(squares.Rows, func(_, slab int) {
		vectors, images, sums := s.Vectors.slab(slab), s.image.slab(slab), squares.Row(slab)
		for i := range vectors.Rows {
			vector, image, values := vectors.Row(i)[:len(sums)], images.Row(i)[:len(sums)], s.Values[:len(sums)]
			for j := range sums {
				miss := image[j] - values[j]*vector[j]
				sums[j] += miss * miss
			}
		}
	})
	s.residuals = resized(s.residuals, len(s.Values))
	for j := range s.residuals {
		sum := 0.0
		for slab := range squares.Rows {
			sum += squares.At(slab, j)
		}
		s.residuals[j] = math.Sqrt(sum)
	}
}

// separate makes the vectors clearly independent, and returns the combinations of them that are orthonormal.
func (s *Subspace) separate(t *Team) (*Matrix, error) {
	for range 5 {
		t.symmetricOverlap(&s.gram, &s.Vectors, &s.Vectors)
		weights, exact, err := s.whitener.keeping(&s.gram)
		if exact || err != nil {
			return weights, err
		}
		s.transform(t, &s.Vectors, weights)
	}
	return nil, ErrNoConvergence
}

func (s *Subspace) transform(t *Team, x, weights *Matrix) {
	t.combine(&s.spare, 1, []Matrix{*x}, weights, 0)
	*x, s.spare = s.spare, *x
}
