package predict

import (
	"context"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// A Sweep is the quantities against the bias of one scan.
type Sweep struct {
	Biases []float64
	// Rows has one for each bias, and all list the same quantities: the drives that move, then what At gives.
	Rows      [][]infer.Estimate
	Crossings []Crossing
}

// SweepCount is how many biases a sweep has unless it is told: enough for smooth curves where that is cheap.
func (p *Predictor) SweepCount() int {
	return []int{physics.CostLow: 101, physics.CostMedium: 61, physics.CostHigh: 21}[p.Circuit.Model.Traits().Cost]
}

// Sweep returns the quantities and the lines at some biases of a scan, and the avoided crossings of those lines among
// them. Without biases it covers the scan, and is empty if the bias moves nothing.
func (p *Predictor) Sweep(ctx context.Context, number int, biases []float64, lines []physics.Line) (*Sweep, error) {
	_, work := p.efforts()
	s := p.scan(number)
	if biases == nil && !(s.low < s.high) {
		return &Sweep{}, nil
	}
	if biases == nil {
		biases = evenBiases(s.low, s.high, p.SweepCount())
	}
	best := s.own(p.Values)
	m, err := s.newMeter(ctx, best, biases, lines, work.tolerance)
	if err != nil {
		return nil, err
	}
	flat, err := p.estimate(ctx, func(values []float64) ([]infer.Estimate, error) {
		rows, err := m.read(ctx, s.own(values), biases)
		for i, drives := range s.movingDrives(s.own(values), best, biases[:len(rows)]) {
			rows[i] = append(drives, rows[i]...)
		}
		sizeByColumn(rows)
		return slices.Concat(rows...), err
	}, work)
	if err != nil {
		return nil, err
	}
	sweep := &Sweep{Biases: biases, Rows: slices.Collect(slices.Chunk(flat, len(flat)/len(biases)))}
	if err := m.markMixed(ctx, best, biases, sweep.Rows); err != nil {
		return nil, err
	}
	for i, row := range sweep.Rows {
		m.allowForTruncation(row)
		s.markDisputed(row, biases[i])
		s.markFar(row, best, biases[i])
	}
	sweep.Crossings, err = s.crossings(ctx, slices.Compact(slices.Sorted(slices.Values(biases))), lines, work)
	return sweep, err
}

// sizeByColumn lets a quantity that changes its sign count against its usual size, since zero is a fair value for it.
func sizeByColumn(rows [][]infer.Estimate) {
	for q := 0; len(rows) > 0 && q < len(rows[0]); q++ {
		var values, sizes []float64
		for _, row := range rows {
			values, sizes = append(values, row[q].Value), append(sizes, row[q].Size)
		}
		if usual := spectrum.Quantile(sizes, 0.5); slices.Min(values) < 0 && slices.Max(values) > 0 {
			for _, row := range rows {
				row[q].Size = max(row[q].Size, usual)
			}
		}
	}
}

// movingDrives returns, for each bias, the drives that the bias moves at the best values.
func (s *scan) movingDrives(values, best, biases []float64) [][]infer.Estimate {
	rows, rates := make([][]infer.Estimate, len(biases)), s.rates(best)
	for i, bias := range biases {
		for k, drive := range s.driveEstimates(s.drives(values, bias), s.drives(best, bias)) {
			if rates[k].Value != 0 {
				rows[i] = append(rows[i], drive)
			}
		}
	}
	return rows
}
