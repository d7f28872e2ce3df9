package linalg

import "math"

// trialCount is how many shifts one pass over a tridiagonal matrix tries.
const trialCount = 12

type trials struct {
	used   int
	shifts [trialCount]float64
	below  [trialCount]int64   // how many eigenvalues lie below each shift
	slopes [trialCount]float64 // Σ 1/(shift − eigenvalue)
}

// A bracket encloses one eigenvalue of a matrix that is scaled to a norm of about 1.
type bracket struct {
	low, high           float64
	belowLow, belowHigh int     // how many eigenvalues lie below each end
	step                float64 // the Newton step that led to next, or 0 if next is not set
	next                float64
	done                bool // next is the eigenvalue
}

const (
	// Below fewStates the QL method is as quick.
	fewStates = 9
	// closestPair is the least gap, relative to the norm, at which vectors found one by one are orthogonal to 1e-10.
	closestPair = 2e-6
	// tiny stands in for a zero that would be multiplied by infinity.
	tiny       = rootOfTiny * rootOfTiny
	rootOfTiny = 1e-50
)

// lowest finds only the wanted eigenpairs of the tridiagonal form. It reports false where the QL method must be
// used instead.
func (e *Eigen) lowest(count int, vectors bool, norm float64) bool {
	n := len(e.diagonal)
	if n < fewStates || norm < tiny {
		return false
	}
	d, squares := e.work.Row(0), e.work.Row(1)
	low, high, before, scale := math.Inf(1), math.Inf(-1), 0.0, 1/norm
	for i := range d {
		after := math.Abs(e.beside[i] * scale)
		d[i], squares[i] = e.diagonal[i]*scale, max(before*before, tiny)
		low, high, before = min(low, d[i]-before-after), max(high, d[i]+before+after), after
	}
	e.brackets = resized(e.brackets, count)
	for k := range e.brackets {
		e.brackets[k] = bracket{low: low - 1e-12, high: high + 1e-12, belowHigh: n}
	}
	if !narrow(e.brackets, d, squares) {
		return false
	}
	e.Values = resized(e.Values, count)
	for k := range e.brackets {
		if e.Values[k] = e.brackets[k].next * norm; k > 0 {
			if vectors && e.Values[k]-e.Values[k-1] < closestPair*norm {
				return false
			}
			e.Values[k] = max(e.Values[k], e.Values[k-1])
		}
	}
	if vectors {
		e.findVectors(d, scale)
	}
	return true
}

// narrow shrinks the brackets by counting eigenvalues below trial shifts, until each holds just one. Newton's
// method, kept inside the bracket, then finishes it.
func narrow(brackets []bracket, d, squares []float64) bool {
	var t trials
	var owners [trialCount]int
	first := 0
	for range 200 * (1 + len(brackets)/trialCount) {
		for first < len(brackets) && brackets[first].done {
			first++
		}
		if first == len(brackets) {
			return true
		}
		propose(brackets, first, &t, &owners)
		sturm(d, squares, &t)
		for i := range t.used {
			shift, below := t.shifts[i], int(t.below[i])
			// Only the brackets that equal the owner's can hold this shift.
			for k := owners[i]; k < len(brackets) && brackets[k].low < shift; k++ {
				if b := &brackets[k]; shift < b.high && below > k {
					b.high, b.belowHigh = shift, below
				} else if shift < b.high {
					b.low, b.belowLow = shift, below
				}
			}
			for k := max(below-1, first); k <= below && k < len(brackets); k++ {
				brackets[k].advance(shift, -1/t.slopes[i], k == owners[i])
			}
		}
	}
	return false
}

// propose fills t with shifts for the unfinished brackets from first on, and owners with the first bracket that
// holds each.
func propose(brackets []bracket, first int, t *trials, owners *[trialCount]int) {
	open := 0
	for k := first; k < len(brackets) && open < trialCount; k++ {
		b := &brackets[k]
		if !b.done && b.high-b.low <= 2*epsilon*max(1, math.Abs(b.low)) {
			b.next, b.done = (b.low+b.high)/2, true
		}
		if !b.done {
			open++
		}
	}
	t.used = 0
	share := trialCount / max(open, 1)
	for k := first; k < len(brackets) && t.used < trialCount; k++ {
		b := &brackets[k]
		if b.done {
			continue
		}
		if b.step != 0 && b.low < b.next && b.next < b.high {
			t.shifts[t.used], owners[t.used] = b.next, k
			t.used++
			continue
		}
		b.step = 0
		sharing := max(min(b.belowHigh, len(brackets))-k, 1)
		cuts := min(sharing*share, trialCount-t.used)
		width := (b.high - b.low) / float64(cuts+1)
		for i := range cuts {
			t.shifts[t.used], owners[t.used] = b.low+float64(i+1)*width, k
			t.used++
		}
		k += sharing - 1
	}
}

// advance considers a Newton step from a shift, which counts only if the shift is an end of the bracket.
func (b *bracket) advance(shift, step float64, own bool) {
	if b.done || b.belowHigh-b.belowLow != 1 {
		return
	}
	last, size := math.Abs(b.step), math.Abs(step)
	followed := own && last != 0 && shift == b.next
	inward := shift == b.low && !math.Signbit(step) || shift == b.high && math.Signbit(step)
	next := shift + step
	switch {
	case !inward || !(b.low <= next && next <= b.high) || followed && size > 0.6*last:
		if followed {
			b.step = 0 // cut the bracket instead
		}
	case size <= epsilon/4 || followed && size < 1e-8 && size*size*size < last*last*epsilon/16:
		b.next, b.done = next, true
	case followed || last == 0 || size < last:
		b.next, b.step = next, step
	}
}

// A twisting is the eigenvalues whose vectors are found at once.
type twisting struct {
	values  [Lanes]float64
	lengths [Lanes]float64 // 1, or 0 for a lane that is not used
}

// findVectors finds the tridiagonal form's vector for each bracket. d is its scaled diagonal.
func (e *Eigen) findVectors(d []float64, scale float64) {
	n, count := len(d), len(e.brackets)
	// The vectors must be those of the matrix whose values were found, in which no element beside the diagonal is zero.
	e.hops = resized(e.hops, n+1)
	e.hops[0] = 0
	for i, beside := range e.beside {
		if e.hops[i+1] = beside * scale; math.Abs(beside*scale) < rootOfTiny {
			e.hops[i+1] = math.Copysign(rootOfTiny, beside)
		}
	}
	e.pivots = resized(e.pivots, (n+1)*Lanes)
	e.Vectors.shape(n, count)
	for first := 0; first < count; first += Lanes {
		var t twisting
		for l := range Lanes {
			if t.values[l] = e.brackets[min(first+l, count-1)].next; first+l < count {
				t.lengths[l] = 1
			}
		}
		twist(d, e.hops, &t, e.pivots, e.Vectors.Data[first:], e.Vectors.Stride)
	}
}
