package lineshape

import (
	"math"
	"math/cmplx"
	"slices"
	"sort"

	"fluxtrace/internal/spectrum"
)

const (
	// windowWidths is how far either side of a line its slice is read. A sloping background over that stretch costs
	// 1% of the information on the position.
	windowWidths = 6
	windowPixels = 10 // the same for a line too narrow for the frequency step
	// dependent is the share of a column's square that must be new for it to join the basis.
	dependent = 1e-7
)

// A window is a stretch of one slice, with the features that lie in it.
type window struct {
	from, to int   // pixels, to excluded
	members  []int // positions in the list of features
}

// windowsOf gives each feature a stretch of pixels, and joins those that overlap.
func windowsOf(frequency []float64, features []Feature) []window {
	var all, joined []window
	for k, f := range features {
		centre := sort.SearchFloat64s(frequency, f.Centre)
		from := min(sort.SearchFloat64s(frequency, f.Centre-windowWidths*f.Width), centre-windowPixels)
		to := max(sort.SearchFloat64s(frequency, f.Centre+windowWidths*f.Width), centre+windowPixels)
		all = append(all, window{max(from, 0), min(to, len(frequency)), []int{k}})
	}
	slices.SortStableFunc(all, func(a, b window) int { return a.from - b.from })
	for _, w := range all {
		if last := len(joined) - 1; last >= 0 && w.from < joined[last].to {
			joined[last].to, joined[last].members = max(joined[last].to, w.to), append(joined[last].members, w.members...)
		} else {
			joined = append(joined, w)
		}
	}
	return joined
}

// stepAt returns the frequency step nearest to a frequency.
func stepAt(frequency []float64, at float64) float64 {
	j := min(max(sort.SearchFloat64s(frequency, at), 1), len(frequency)-1)
	return frequency[j] - frequency[j-1]
}

// A projector solves one window by linear least squares, and is reused for the next. Its columns are the basis,
// whose coefficients are free, and then probes, of which it gives the part that the basis cannot imitate.
type projector struct {
	isComplex bool
	frequency []float64 // of the measured pixels
	pixels    []int     // their places in the slice
	signal    []complex128
	residual  []complex128
	columns   [][]complex128
	// gram holds the inner products of the columns and, last, the signal. Solving sweeps it on the basis.
	gram  []complex128
	swept []bool
	rank  int
	store []complex128
	work  []float64
}

// load reads a window's measured pixels, but for those in skip, and drops all columns.
func (p *projector) load(m *spectrum.Map, bias int, w window, skip []int) {
	p.isComplex, p.frequency, p.pixels, p.signal = m.Complex(), p.frequency[:0], p.pixels[:0], p.signal[:0]
	row, mean := m.Slice(bias), complex(0, 0)
	for j := w.from; j < w.to; j++ {
		value := complex(row[j], 0)
		if p.isComplex {
			value = complex(row[j], m.ImagSlice(bias)[j])
		}
		if !math.IsNaN(squared(value)) && !cmplx.IsInf(value) && !slices.Contains(skip, j) {
			p.frequency, p.pixels, p.signal = append(p.frequency, m.Frequency[j]), append(p.pixels, j), append(p.signal, value)
			mean += value
		}
	}
	// A large offset would drown the inner products in rounding.
	for j := range p.signal {
		p.signal[j] -= scaled(mean, 1/float64(len(p.signal)))
	}
	p.columns, p.store = p.columns[:0], p.store[:0]
}

// parts is how many real numbers a pixel holds.
func (p *projector) parts() float64 {
	if p.isComplex {
		return 2
	}
	return 1
}

// column adds one, for the caller to fill.
func (p *projector) column() []complex128 {
	n := len(p.signal)
	if cap(p.store)-len(p.store) < n {
		p.store = make([]complex128, 0, 2*cap(p.store)+8*n)
	}
	p.store = p.store[:len(p.store)+n]
	p.columns = append(p.columns, p.store[len(p.store)-n:])
	return p.columns[len(p.columns)-1]
}

// addPolynomials adds Chebyshev's, from one degree up to another that is excluded.
func (p *projector) addPolynomials(from, to int) {
	low, high := p.frequency[0], p.frequency[len(p.frequency)-1]
	for degree := from; degree < to; degree++ {
		column := p.column()
		for j, f := range p.frequency {
			x := (2*f - low - high) / (high - low)
			before, value := x, 1.0
			for range degree {
				before, value = value, 2*x*value-before
			}
			column[j] = complex(value, 0)
		}
	}
}

func (p *projector) addShape(f Feature) {
	column, shape := p.column(), f.profile(p.isComplex)
	for j, frequency := range p.frequency {
		column[j] = shape.at(frequency)
	}
}

// backgroundTerms is a straight line for a lone feature, and one term more for each further window's length.
func (p *projector) backgroundTerms(features []Feature, w window) int {
	widest := 0.0
	for _, k := range w.members {
		widest = max(widest, features[k].Width, windowPixels*stepAt(p.frequency, features[k].Centre)/windowWidths)
	}
	return 1 + max(1, int(math.Round((p.frequency[len(p.frequency)-1]-p.frequency[0])/(2*windowWidths*widest))))
}

// solve projects out the first basis columns. One that the earlier ones can imitate is left out.
func (p *projector) solve(basis int) {
	all := append(p.columns[:len(p.columns):len(p.columns)], p.signal)
	n := len(all)
	p.gram, p.swept, p.rank = slices.Grow(p.gram[:0], n*n)[:n*n], slices.Grow(p.swept[:0], basis)[:basis], 0
	p.work = p.work[:0]
	for a := range all {
		for b := a; b < n; b++ {
			product := p.dot(all[a], all[b])
			p.gram[a*n+b], p.gram[b*n+a] = product, cmplx.Conj(product)
		}
		p.work = append(p.work, real(p.gram[a*n+a]))
	}
	for k := range basis {
		if p.swept[k] = real(p.gram[k*n+k]) > dependent*p.work[k]; p.swept[k] {
			sweep(p.gram, n, k)
			p.rank++
		}
	}
	p.residual = append(p.residual[:0], p.signal...)
	for k := range basis {
		coefficient := p.coefficient(k)
		for j, value := range p.columns[k] {
			p.residual[j] -= coefficient * value
		}
	}
}

// sweep is one step of Gauss-Jordan elimination in place. Afterwards the swept block is its own inverse, the swept
// rows hold the other columns' coefficients, and the rest holds the inner products of what is left of those.
func sweep(matrix []complex128, n, k int) {
	pivot := matrix[k*n:][:n]
	inverse := 1 / real(pivot[k])
	pivot[k] = 1
	for b := range pivot {
		pivot[b] = scaled(pivot[b], inverse)
	}
	for a := range n {
		if row := matrix[a*n:][:n]; a != k {
			factor := row[k]
			row[k] = 0
			for b, value := range pivot {
				row[b] -= factor * value
			}
		}
	}
}

func (p *projector) dot(a, b []complex128) complex128 {
	b = b[:len(a)]
	var re, im float64
	if !p.isComplex {
		for j, value := range a {
			re += real(value) * real(b[j])
		}
		return complex(re, 0)
	}
	for j, value := range a {
		re += along(value, b[j])
		im += real(value)*imag(b[j]) - imag(value)*real(b[j])
	}
	return complex(re, im)
}

// product is the inner product of what the basis leaves of two probes.
func (p *projector) product(a, b int) complex128 { return p.gram[a*(len(p.columns)+1)+b] }

// pull is a probe's inner product with the residual.
func (p *projector) pull(probe int) complex128 { return p.product(probe, len(p.columns)) }

// coefficient is that of a basis column, and zero if it was left out.
func (p *projector) coefficient(k int) complex128 {
	if !p.swept[k] {
		return 0
	}
	return p.pull(k)
}

// spread is the variance of each part of a coefficient, for noise of variance 1.
func (p *projector) spread(k int) float64 {
	if !p.swept[k] {
		return math.Inf(1)
	}
	return real(p.product(k, k))
}

// freedom is how many real numbers are left to measure the noise.
func (p *projector) freedom() float64 { return p.parts() * float64(len(p.signal)-p.rank) }

// variance is that of each part of a pixel. It has a floor, since a simulated map may have no noise at all.
func (p *projector) variance() float64 {
	const quietest = 1e-10
	return max(real(p.dot(p.residual, p.residual))/p.freedom(), quietest*real(p.dot(p.signal, p.signal))/float64(len(p.signal)))
}

// robustVariance is the same from the median, which a stray feature hardly moves.
func (p *projector) robustVariance() float64 {
	p.work = p.work[:0]
	for _, r := range p.residual {
		p.work = append(p.work, squared(r))
	}
	median := spectrum.Median(p.work, p.work) * p.parts() * float64(len(p.signal)) / p.freedom()
	if p.isComplex {
		median /= 2 * math.Ln2
	} else {
		median *= spectrum.MADToSigma * spectrum.MADToSigma
	}
	// Coarsely digitised noise can have a median of zero.
	return max(median, p.variance()/100)
}

// neighbourCorrelation is that of the residuals of adjacent pixels, less what the projection alone brings about.
func (p *projector) neighbourCorrelation() float64 {
	n := len(p.residual)
	return real(p.dot(p.residual[1:], p.residual))/(p.variance()*p.freedom()) + float64(p.rank)/float64(n)
}

// covers reports whether pixels were measured on both flanks of a feature, so that its position can be.
func (p *projector) covers(f Feature) bool {
	j := sort.SearchFloat64s(p.frequency, f.Centre)
	if j < 2 || j > len(p.frequency)-2 {
		return false
	}
	gap := p.frequency[j] - p.frequency[j-1]
	usual := min(p.frequency[j-1]-p.frequency[j-2], p.frequency[j+1]-p.frequency[j])
	return gap <= max(f.Width, 1.5*usual) && min(f.Centre-p.frequency[0], p.frequency[len(p.frequency)-1]-f.Centre) > f.Width/2
}
