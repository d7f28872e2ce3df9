package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/linalg"
)

// A linearModel explains residuals by columns whose coefficients have Gaussian priors, and by white noise of unknown size.
// Its evidence has a closed form, so many priors can be compared at no solve of the circuit.
//
// Most columns touch one block of the residuals, which is a scan's. Each block is eliminated on its own, and leaves its
// Schur complement to the few columns that all share. So other priors for one block cost that block alone.
type linearModel struct {
	residual []float64 // in units of each point's own error, as the columns are
	// border holds the shared columns, each times its prior, and then the residual. corner has the product
	// of each with those up to itself.
	border, corner [][]float64
	blocks         []linearBlock
	// flat counts the combinations of the circuit's own parameters that the data fix. Each uses up one residual.
	flat float64
}

// A linearBlock has the columns that touch only the residuals from one place up to another.
type linearBlock struct {
	from, to int
	columns  [][]float64
	// The products of each column with those up to itself, and with the border.
	gram, cross [][]float64
	// firstOverlap is for each column the first with which its product is not zero.
	firstOverlap []int
}

// setShared must come before any block has a column.
func (m *linearModel) setShared(columns [][]float64) {
	m.border = append(slices.Clip(columns), m.residual)
	for k, column := range m.border {
		m.corner = append(m.corner, products(column, m.border[:k+1], 0))
	}
}

// products are those of a column with others, of which it covers the part that starts at from.
func products(column []float64, others [][]float64, from int) []float64 {
	all := make([]float64, len(others))
	for k, other := range others {
		all[k] = floats.Dot(column, other[from:from+len(column)])
	}
	return all
}

// add appends a column to a block.
func (m *linearModel) add(block int, column []float64) {
	b := &m.blocks[block]
	b.columns = append(b.columns, column)
	gram := products(column, b.columns, 0)
	first := slices.IndexFunc(gram, func(product float64) bool { return product != 0 })
	if first < 0 {
		first = len(gram) - 1
	}
	b.gram, b.firstOverlap = append(b.gram, gram), append(b.firstOverlap, first)
	b.cross = append(b.cross, products(column, m.border, b.from))
}

// A blockFit is one block under one set of priors. Its columns count as multiplied by those.
type blockFit struct {
	priors []float64
	used   []int           // the columns whose prior is not zero
	factor linalg.Envelope // L, of the equations for their coefficients
	// whitened has, for each column of the border, L⁻¹ times its products with those used. The products of these are
	// what the block takes from the corner.
	whitened, taken [][]float64
	logDet          float64
}

// fitBlock takes each column's prior in units of the noise. A prior of zero leaves its column out.
func (m *linearModel) fitBlock(block int, priors []float64) *blockFit {
	b, f := &m.blocks[block], &blockFit{priors: priors}
	var row []float64
	for k, prior := range priors {
		if prior <= 0 {
			continue
		}
		f.used, row = append(f.used, k), row[:0]
		first, _ := slices.BinarySearch(f.used, b.firstOverlap[k])
		for _, l := range f.used[first:] {
			row = append(row, prior*b.gram[k][l]*priors[l])
		}
		row[len(row)-1] = withUnitPrior(row[len(row)-1])
		if !f.factor.Extend(row) {
			return &blockFit{priors: priors, logDet: math.Inf(1)}
		}
	}
	for c := range m.border {
		cross := make([]float64, len(f.used))
		for a, k := range f.used {
			cross[a] = priors[k] * b.cross[k][c]
		}
		f.whitened = append(f.whitened, f.factor.Forward(cross))
		f.taken = append(f.taken, products(cross, f.whitened, 0))
	}
	f.logDet = f.factor.LogDet()
	return f
}

// withUnitPrior adds that to an entry on the diagonal, and a trace more for its rounding.
func withUnitPrior(square float64) float64 { return square*(1+1e-12) + 1 }

// A linearFit is a linearModel under one set of priors.
type linearFit struct {
	// evidence is the logarithm of the restricted likelihood, up to a constant.
	evidence float64
	// noise is the white noise's size, in units of the points' own errors.
	noise float64

	blocks []*blockFit
	// factor is that of the shared columns once the blocks are eliminated, and whitened their right side after the
	// first of the two substitutions.
	factor   linalg.Envelope
	whitened []float64
}

// join fits the shared columns beside a fit of each block.
func (m *linearModel) join(blocks []*blockFit) *linearFit {
	failed, logDet := &linearFit{evidence: math.Inf(-1), blocks: blocks}, 0.0
	for _, b := range blocks {
		logDet += b.logDet
	}
	if math.IsInf(logDet, 1) {
		return failed
	}
	complement := func(k int) []float64 {
		row := slices.Clone(m.corner[k])
		for _, b := range blocks {
			floats.Sub(row, b.taken[k])
		}
		return row
	}
	f, shared := &linearFit{blocks: blocks}, len(m.border)-1
	for k := range shared {
		row := complement(k)
		row[k] = withUnitPrior(row[k])
		if !f.factor.Extend(row) {
			return failed
		}
	}
	last := complement(shared)
	f.whitened = f.factor.Forward(last[:shared])
	left := max(last[shared]-floats.Dot(f.whitened, f.whitened), 1e-12*m.corner[shared][shared])
	freedom := max(float64(len(m.residual))-m.flat, 1)
	f.evidence, f.noise = -(freedom*math.Log(left)+logDet+f.factor.LogDet())/2, math.Sqrt(left/freedom)
	return f
}

// refit is a fit with other priors for one block.
func (m *linearModel) refit(f *linearFit, block int, priors []float64) *linearFit {
	blocks := slices.Clone(f.blocks)
	blocks[block] = m.fitBlock(block, priors)
	return m.join(blocks)
}

// coefficients returns those of the columns that a block uses.
func (f *linearFit) coefficients(block int) []float64 {
	b := f.blocks[block]
	if math.IsInf(f.evidence, -1) {
		return make([]float64, len(b.used))
	}
	right := slices.Clone(b.whitened[len(f.whitened)])
	for c, shared := range f.factor.Backward(slices.Clone(f.whitened)) {
		floats.AddScaled(right, -shared, b.whitened[c])
	}
	coefficients := b.factor.Backward(right)
	for a, k := range b.used {
		coefficients[a] *= b.priors[k]
	}
	return coefficients
}

// gain is how much the evidence would rise with one more column in a block. Its prior is in units of the points' own
// errors.
func (m *linearModel) gain(f *linearFit, block int, column []float64, prior float64) float64 {
	if math.IsInf(f.evidence, -1) {
		return 0
	}
	b, own := &m.blocks[block], f.blocks[block]
	cross := make([]float64, len(own.used))
	for a, k := range own.used {
		cross[a] = own.priors[k] * floats.Dot(column, b.columns[k])
	}
	own.factor.Forward(cross)
	// Its products with the border, less what the block has taken.
	left := products(column, m.border, b.from)
	floats.Sub(left, products(cross, own.whitened, 0))
	shared := f.factor.Forward(left[:len(f.whitened)])
	unexplained := floats.Dot(column, column) - floats.Dot(cross, cross) - floats.Dot(shared, shared)
	information := max(unexplained, 0) / (f.noise * f.noise)
	pull := (left[len(shared)] - floats.Dot(shared, f.whitened)) / (f.noise * f.noise)
	return (pull*pull/(information+1/(prior*prior)) - math.Log1p(prior*prior*information)) / 2
}
