// Package peaks finds the dips and peaks in each bias slice of a map.
//
// Filters of doubling width propose places, and a fit of a Lorentzian on a smooth background settles each one's
// position, width and error. Noise is measured on the map itself. Peaks too weak to stand alone are kept where
// they line up with those of neighbouring slices.
package peaks

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"fluxtrace/internal/lines/delay"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

const (
	// falseAlarm is the chance that pure noise yields a peak, for each of the two ways in: alone and in a row.
	falseAlarm = 0.003
	// weakSNR is the least that a peak in a row must reach.
	weakSNR = 2.8
)

// Found is what a map holds.
type Found struct {
	Points []spectrum.Point // by bias, then frequency
	MinSNR float64          // what a peak had to reach to stand alone
	Best   float64          // the highest SNR met, whether or not it sufficed
	Weak   int              // how many of the points are below MinSNR, and kept because they form rows
}

// Find returns the peaks that reach minSNR. With a minSNR of zero it chooses one that pure noise does not reach,
// and adds the rows of weaker peaks that noise does not form.
func Find(ctx context.Context, m *spectrum.Map, minSNR float64) (*Found, error) {
	m = delay.Unwind(m)
	level, err := measureNoise(ctx, m)
	if err != nil {
		return nil, err
	}
	if level.cells == 0 {
		return nil, errors.New("no bias has enough measured frequencies in a row to show a peak")
	}
	found, floor := &Found{MinSNR: minSNR}, minSNR
	if minSNR == 0 {
		// Position and width are both free, which makes about two independent tries a cell, each of either sign.
		found.MinSNR, floor = -distuv.UnitNormal.Quantile(falseAlarm/(4*float64(level.cells))), weakSNR
	}
	filters := newFilterBank()
	if err := level.measureColour(ctx, m, filters, found.MinSNR); err != nil {
		return nil, err
	}
	bySlice := make([][]peak, len(m.Bias))
	best := make([]float64, len(m.Bias))
	err = parallel.For(ctx, len(m.Bias), func(_, i int) error {
		for _, t := range tracesOf(m, i) {
			level.apply(&t, i)
			s := scan{trace: t, noise: level, floor: floor, sure: found.MinSNR}
			s.run(filters)
			bySlice[i], best[i] = append(bySlice[i], s.peaks...), max(best[i], s.best)
		}
		slices.SortFunc(bySlice[i], func(a, b peak) int { return cmp.Compare(a.centre, b.centre) })
		return nil
	})
	if err != nil {
		return nil, err
	}
	found.Best = slices.Max(best)
	moveToSummits(bySlice)
	if minSNR == 0 {
		if err := markRows(ctx, m, bySlice, found.MinSNR, level.cells); err != nil {
			return nil, err
		}
	}
	for i, list := range bySlice {
		for _, p := range list {
			if p.snr < found.MinSNR {
				if !p.inRow {
					continue
				}
				found.Weak++
			}
			found.Points = append(found.Points, spectrum.Point{
				Bias: m.Bias[i], Frequency: p.position, Sigma: p.sigma, Width: p.width, SNR: math.Copysign(p.snr, p.sign),
			})
		}
	}
	return found, nil
}
