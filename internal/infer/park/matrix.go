package park

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

// A Matrix is the crosstalk between some qubits and as many sources, one for each, with its inverse. The qubits' fits
// share no data, so their errors add in quadrature.
type Matrix struct {
	Qubits []*Qubit
	// Sources are those that steer the qubits, in their order. Any other stays where it is held.
	Sources []string
	// Inverse has a row for each of Sources, and a column for each qubit.
	Inverse [][]infer.Estimate

	inverse mat.Dense
}

// Invert says in its error why the sources cannot set each qubit's flux on its own.
func Invert(qubits []*Qubit) (*Matrix, error) {
	m := &Matrix{Qubits: qubits}
	if err := m.chooseSources(); err != nil {
		return nil, err
	}
	n := len(qubits)
	gains := mat.NewDense(n, n, nil)
	for i, q := range qubits {
		gains.SetRow(i, q.row(q.solution.Values, m.Sources))
	}
	if m.inverse.Inverse(gains) != nil {
		return nil, m.singular(gains)
	}
	// With N the inverse of M, δN = −N (δM N), and each row of δM N comes from one qubit's fit.
	products := make([][]infer.Estimate, n)
	for i, q := range qubits {
		products[i] = q.spread(func(values []float64) []float64 {
			var product mat.VecDense
			product.MulVec(m.inverse.T(), mat.NewVecDense(n, q.row(values, m.Sources)))
			return product.RawVector().Data
		})
	}
	// The trace of δM N is the determinant's relative error. Each row counts against its own gain, since an unknown
	// period scales a row and hinders no parking.
	determinant := infer.Estimate{}
	for i, q := range qubits {
		own, column := q.gains[q.Own], mat.Col(nil, i, &m.inverse)
		share := q.spread(func(values []float64) []float64 {
			return []float64{floats.Dot(q.row(values, m.Sources),
				column) * math.Abs(q.solution.Values[own]/values[own])}
		})[0]
		determinant.Stderr = math.Hypot(determinant.Stderr, share.Stderr)
	}
	if determinant.Resize(1); determinant.Undetermined {
		return nil, m.singular(gains)
	}
	for k := range n {
		row, size := make([]infer.Estimate, n), mat.Norm(m.inverse.RowView(k), math.Inf(1))
		for j := range row {
			row[j] = m.carry(k, m.inverse.At(k, j), size, func(i int) infer.Estimate { return products[i][j] })
		}
		m.Inverse = append(m.Inverse, row)
	}
	return m, nil
}

// row lists the qubit's gains at some of its fit's values, with 0 for one that is not known.
func (q *Qubit) row(values []float64, sources []string) []float64 {
	row := make([]float64, len(sources))
	for k, source := range sources {
		if i, measured := q.gains[source]; measured {
			row[k] = q.signAt(values) * values[i]
		}
	}
	return row
}

// chooseSources gives each qubit its own source. Where two have the same, the later takes its strongest free one.
func (m *Matrix) chooseSources() error {
	m.Sources = make([]string, len(m.Qubits))
	for i, q := range m.Qubits {
		if !slices.Contains(m.Sources, q.Own) {
			m.Sources[i] = q.Own
		}
	}
	for i, q := range m.Qubits {
		if m.Sources[i] != "" {
			continue
		}
		strongest := 0.0
		for _, source := range q.Sources() {
			gain, _ := q.Gain(source)
			if size := math.Abs(gain.Value); size > strongest && !slices.Contains(m.Sources, source) {
				m.Sources[i], strongest = source, size
			}
		}
		if strongest == 0 {
			other := m.Qubits[slices.Index(m.Sources, q.Own)]
			return fmt.Errorf("%s and %s both follow %s, and no free source was measured for %[2]s", other.Name, q.Name,
				q.Own)
		}
	}
	return nil
}

// singular names the qubits whose rows are, within their errors, a combination of each other.
func (m *Matrix) singular(gains *mat.Dense) error {
	const leastWeight = 0.2
	var svd mat.SVD
	var left mat.Dense
	var names []string
	if svd.Factorize(gains, mat.SVDThin) {
		svd.UTo(&left)
		for i, q := range m.Qubits {
			if math.Abs(left.At(i, len(m.Qubits)-1)) > leastWeight {
				names = append(names, q.Name)
			}
		}
	}
	return fmt.Errorf("it is singular within its errors: the sources cannot set the fluxes of %s independently",
		wording.List(names))
}

// carry gives a value that belongs to source k the errors that follow from an error in each qubit's flux.
func (m *Matrix) carry(k int, value, size float64, ofQubit func(i int) infer.Estimate) infer.Estimate {
	e := infer.Estimate{Quantity: physics.Quantity{Value: value}}
	for i := range m.Qubits {
		if weight := math.Abs(m.inverse.At(k, i)); weight != 0 {
			e.Stderr = math.Hypot(e.Stderr, weight*ofQubit(i).Stderr)
		}
	}
	e.Resize(size)
	return e
}

// Park returns the setting of each of Sources that puts each qubit at its spot, while the other sources are as in held.
func (m *Matrix) Park(ctx context.Context, spots []Spot, held map[string]float64) ([]infer.Estimate, error) {
	n, settings := len(m.Qubits), map[string]float64{}
	for source, value := range held {
		if !slices.Contains(m.Sources, source) {
			settings[source] = value
		}
	}
	lacking := mat.NewVecDense(n, nil)
	for i, q := range m.Qubits {
		lacking.SetVec(i, spots[i].Flux-q.fluxAt(q.solution.Values, settings))
	}
	var solved mat.VecDense
	solved.MulVec(&m.inverse, lacking)
	for k, source := range m.Sources {
		settings[source] = solved.AtVec(k)
	}
	misses := make([]infer.Estimate, n)
	for i, q := range m.Qubits {
		miss, err := q.miss(ctx, spots[i], settings)
		if err != nil {
			return nil, err
		}
		misses[i] = q.spread(func(values []float64) []float64 { return []float64{miss(values)} })[0]
	}
	parked := make([]infer.Estimate, n)
	for k := range parked {
		// As for the bias of a working point, the error counts against half a period.
		halfPeriod := mat.Norm(m.inverse.RowView(k), math.Inf(1)) / 2
		parked[k] = m.carry(k, solved.AtVec(k), halfPeriod, func(i int) infer.Estimate { return misses[i] })
	}
	return parked, ctx.Err()
}

// Held returns the value at which the qubits' scans most often held a source. One that a scan does not name was at 0.
func Held(qubits []*Qubit, source string) float64 {
	counts, commonest := map[float64]int{}, 0.0
	for _, q := range qubits {
		tie := q.solution.Circuit.Ties()
		k := slices.Index(tie.Controls, source)
		for _, ramps := range tie.Scans {
			var ramp physics.Ramp
			if k >= 0 {
				ramp = ramps[k]
			}
			if ramp.Slope != 0 {
				continue
			}
			if counts[ramp.Offset]++; counts[ramp.Offset] > counts[commonest] {
				commonest = ramp.Offset
			}
		}
	}
	return commonest
}
