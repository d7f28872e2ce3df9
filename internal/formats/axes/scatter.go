package axes

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/spectrum"
)

// scattered is measured values that each carry their own bias and frequency.
type scattered struct {
	bias, frequency []float64
	element         []int // where each lies in re and im
	re, im          []float64
	// unset counts the places without a bias or frequency, and lost those of them that hold a value.
	unset, lost int
}

// assembleScattered builds a map from a table, or from a signal whose frequencies change with the bias.
func (r *reading) assembleScattered(ctx context.Context, c cut, l *Loaded) error {
	shape := slices.Clone(r.first.Shape)
	if c.pairDim >= 0 {
		shape[c.pairDim] = 1
	}
	n := array.Count(shape)
	if n > spectrum.MaxCells {
		return fmt.Errorf("%s values are past the limit of %d", array.ShapeText(shape), spectrum.MaxCells)
	}
	var s scattered
	var err error
	if s.re, s.im, err = r.readSignal(ctx, array.RowMajor(shape), n, c, l); err != nil {
		return err
	}
	if err := s.gather(r, c, shape); err != nil {
		return err
	}
	bias, frequency := series.Levels(s.bias), series.Levels(s.frequency)
	if len(bias)*len(frequency) > 4*len(s.element) && s.settleBias(bias, frequency) {
		bias = series.Levels(s.bias)
		l.Warn(remark.AveragedCells, "%q wavers about %d settings, and each takes its mean", r.bias.name(), len(bias))
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	// Scattered windows keep their own frequencies, on an axis that has them all.
	l.windows = len(bias)*len(frequency) <= mostWindowCells && s.inWindows(bias, frequency)
	s.noteUnset(l)
	if !l.windows {
		if rows := s.interleavedRows(bias, frequency); rows != nil {
			return s.resample(bias, rows, l)
		}
		if err := array.CheckSparseness(len(bias), len(frequency), len(s.element)); err != nil {
			return err
		}
	}
	mean, err := newAverager(bias, frequency, s.im != nil)
	if err != nil {
		return err
	}
	further, index := r.furtherSweeps(c), indexer(shape)
	var firstOnCell []int32
	if len(further) > 0 {
		firstOnCell = make([]int32, len(mean.counts))
	}
	for k, element := range s.element {
		cell := series.LevelOf(bias, s.bias[k])*len(frequency) + series.LevelOf(frequency, s.frequency[k])
		for _, other := range further {
			if mean.counts[cell] == 0 {
				firstOnCell[cell] = int32(element)
			} else if other.differs(index(other, element), index(other, int(firstOnCell[cell]))) {
				return askToSelect(other, l.Reading)
			}
		}
		mean.add(cell, s.re, s.im, element)
	}
	mean.finish(l)
	return nil
}

// indexer returns what finds a coordinate's value for an element of a row-major signal.
func indexer(shape []int) func(c *coordinate, element int) int {
	axes := array.RowMajor(shape)
	if len(shape) == 1 {
		return func(_ *coordinate, element int) int { return element }
	}
	return func(c *coordinate, element int) int {
		i := 0
		for _, d := range c.dims {
			i = i*shape[d] + element/axes[d].Stride%shape[d]
		}
		return i
	}
}

// gather lists the selected elements that have a bias and a frequency.
func (s *scattered) gather(r *reading, c cut, shape []int) error {
	index, n, unset := indexer(shape), len(s.re), 0
	at := func(c *coordinate, element int) float64 { return c.Values[index(c, element)] }
	// A table that was made in advance ends in rows of zeros.
	end := n
	for end > 0 && at(r.bias, end-1) == 0 && at(r.frequency, end-1) == 0 && s.re[end-1] == 0 {
		end--
	}
	if end == n-1 && r.frequency.Low < 0 {
		end = n
	}
	if len(c.fixed) == 0 {
		s.bias, s.frequency, s.element = make([]float64, 0, end), make([]float64, 0, end), make([]int, 0, end)
	}
	for element := range end {
		bias, frequency := at(r.bias, element), at(r.frequency, element)
		if math.IsNaN(bias) || math.IsNaN(frequency) {
			unset++
			s.lost += pick.Point(!math.IsNaN(s.re[element]))
		} else if !slices.ContainsFunc(c.fixed,
			func(f fixedCoordinate) bool { return !f.holds(at(f.coordinate, element)) }) {
			s.bias, s.frequency, s.element = append(s.bias, bias), append(s.frequency, frequency),
				append(s.element, element)
		}
	}
	s.unset = unset + n - end
	if len(s.element) == 0 {
		return errNothingSelected
	}
	return nil
}

// noteUnset keeps quiet about the padding of windows to the longest.
func (s *scattered) noteUnset(l *Loaded) {
	if s.lost > 0 || s.unset > 0 && !l.windows {
		l.Note(fmt.Sprintf("%d of %d values have no bias or frequency, as after a sweep that was stopped, and are "+
			"left out", s.unset, len(s.re)))
	}
}

// settleBias replaces biases that were read back from a meter by the mean of each tight cluster. It does so only
// where that gives a nearly full grid on which nothing collides.
func (s *scattered) settleBias(bias, frequency []float64) bool {
	settings := (len(s.element) + len(frequency) - 1) / len(frequency)
	if settings < 2 || settings >= len(bias) {
		return false
	}
	gaps := make([]float64, len(bias)-1)
	for i := range gaps {
		gaps[i] = bias[i+1] - bias[i]
	}
	least := slices.Sorted(slices.Values(gaps))[len(gaps)-settings+1] // of the gaps between settings
	starts := []float64{bias[0]}
	for i, gap := range gaps {
		if gap >= least {
			starts = append(starts, bias[i+1])
		} else if bias[i+1]-starts[len(starts)-1] > least {
			return false
		}
	}
	if len(starts) > settings {
		return false
	}
	taken, sums, counts := make([]bool, len(starts)*len(frequency)), make([]float64, len(starts)),
		make([]float64, len(starts))
	for k, v := range s.bias {
		i := series.LevelOf(starts, v)
		cell := i*len(frequency) + series.LevelOf(frequency, s.frequency[k])
		if taken[cell] {
			return false
		}
		taken[cell], sums[i], counts[i] = true, sums[i]+v, counts[i]+1
	}
	for k, v := range s.bias {
		i := series.LevelOf(starts, v)
		s.bias[k] = sums[i] / counts[i]
	}
	return true
}

// rows lists each bias' values by ascending frequency.
func (s *scattered) rows(bias []float64) [][]int {
	rows := make([][]int, len(bias))
	for k, v := range s.bias {
		i := series.LevelOf(bias, v)
		rows[i] = append(rows[i], k)
	}
	for _, row := range rows {
		slices.SortStableFunc(row, func(a, b int) int { return cmp.Compare(s.frequency[a], s.frequency[b]) })
	}
	return rows
}

// interleavedRows returns each bias' values by ascending frequency, if the frequencies of one bias mostly fall
// between those of the others. On the union of them all, no slice would have two values side by side.
func (s *scattered) interleavedRows(bias, frequency []float64) [][]int {
	if 2*len(bias)*len(frequency) < 3*len(s.element) {
		return nil
	}
	rows := s.rows(bias)
	steps, adjacent := 0, 0
	for _, row := range rows {
		for k := 1; k < len(row); k++ {
			gap := series.LevelOf(frequency, s.frequency[row[k]]) - series.LevelOf(frequency, s.frequency[row[k-1]])
			if gap == 0 {
				return nil // repeats need averaging, or a `select`
			}
			steps, adjacent = steps+1, adjacent+pick.Point(gap == 1)
		}
	}
	if steps < len(bias) || 2*adjacent > steps || s.onOneLattice(rows, frequency) {
		return nil
	}
	return rows
}

// onOneLattice reports whether the gaps are only cells that are missing at random: then each bias still has many
// steps as fine as the union's.
func (s *scattered) onOneLattice(rows [][]int, frequency []float64) bool {
	return s.stepQuantile(rows, 0.2) < 1.5*(frequency[len(frequency)-1]-frequency[0])/float64(len(frequency)-1) &&
		series.New(slices.Clone(frequency)).Steady
}

func (s *scattered) stepQuantile(rows [][]int, share float64) float64 {
	var steps []float64
	for _, row := range rows {
		for k := 1; k < len(row); k++ {
			steps = append(steps, s.frequency[row[k]]-s.frequency[row[k-1]])
		}
	}
	return spectrum.Quantile(steps, share)
}

// resample interpolates each bias' values onto one even grid with their usual step.
func (s *scattered) resample(bias []float64, rows [][]int, l *Loaded) error {
	step, low := s.stepQuantile(rows, 0.5), slices.Min(s.frequency)
	count := math.Floor((slices.Max(s.frequency)-low)/step+1e-6) + 1
	if !(count <= spectrum.MaxCells) {
		count = spectrum.MaxCells
	}
	if err := array.CheckSparseness(len(bias), int(count), len(s.element)); err != nil {
		return err
	}
	frequency := make([]float64, int(count))
	for j := range frequency {
		frequency[j] = low + float64(j)*step
	}
	mean, err := newAverager(bias, frequency, s.im != nil)
	if err != nil {
		return err
	}
	const widestGap = 4.5 // in steps; anything wider was not measured
	for i, row := range rows {
		for k := 1; k < len(row); k++ {
			from, to := s.frequency[row[k-1]], s.frequency[row[k]]
			a, b := s.element[row[k-1]], s.element[row[k]]
			if to-from > widestGap*step || math.IsNaN(s.re[a]+s.re[b]) {
				continue
			}
			for j := int(math.Ceil((from-low)/step - 1e-6)); j < len(frequency) && frequency[j] <= to+1e-6*step; j++ {
				cell, share := i*len(frequency)+j, (frequency[j]-from)/(to-from)
				if mean.counts[cell], mean.Signal[cell] = 1, s.re[a]+share*(s.re[b]-s.re[a]); s.im != nil {
					mean.Imag[cell] = s.im[a] + share*(s.im[b]-s.im[a])
				}
			}
		}
	}
	l.Warn(remark.InterpolatedMap, "each bias has its own frequencies, so the values are interpolated onto one grid "+
		"with the same step")
	mean.finish(l)
	return nil
}
