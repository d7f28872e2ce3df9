package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/parallel"
	"fluxtrace/physics"
)

// tryAll shifts the finalist's lines as each of many modes would, lets the circuit follow to first order, and returns
// them best first.
func (p modes) tryAll(ctx context.Context, f *finalist) ([]mode, error) {
	frequency, coupling := p.dressed.resonatorAxes()
	solver, err := f.at.space.newSolver(f.truncation)
	if err != nil {
		return nil, err
	}
	pull := puller{finalist: f}
	// A mode pulls the top level by way of the next ones.
	if pull.spectra, err = solver.Spectra(ctx, f.Values, f.View.Places, f.Levels+2); err != nil {
		return nil, err
	}
	if pull.charge, err = p.chargeScale(ctx, f, pull.spectra[0]); err != nil {
		return nil, err
	}
	pull.before = weighBroadly(pull.loose(), f.at)
	frequencies := modeFrequencies(f, frequency)
	tried := slices.Repeat([]mode{{gain: math.Inf(-1)}}, len(frequencies))
	err = parallel.For(ctx, len(tried), func(_, i int) error {
		for k := range survey.Few {
			tried[i] = betterMode(tried[i], pull.try(frequencies[i], coupling.at(float64(k)/survey.Few)))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	byGain := func(a, b mode) int { return cmp.Compare(b.gain, a.gain) }
	slices.SortStableFunc(tried, byGain)
	// A crossing must be placed to within its own gap, which no grid does.
	err = parallel.For(ctx, min(len(tried), 2*survey.Few), func(_, k int) error {
		m := &tried[k]
		for step := 1.0; step > judge.Little; step /= 2 {
			for _, sign := range []float64{-1, 1} {
				*m = betterMode(*m, pull.try(frequency.clamp(m.frequency+sign*step*m.coupling), m.coupling))
				*m = betterMode(*m, pull.try(m.frequency, coupling.clamp(m.coupling*math.Exp(sign*step/2))))
			}
		}
		return nil
	})
	slices.SortStableFunc(tried, byGain)
	return tried, err
}

func betterMode(a, b mode) mode {
	if b.gain > a.gain {
		return b
	}
	return a
}

// A puller says what modes promise for one finalist.
type puller struct {
	*finalist
	spectra        []physics.Spectrum
	charge, before float64
}

func (p puller) loose() *judge.Match { return p.On(p.View).Widen(math.Sqrt2) }

func (p puller) try(frequency, coupling float64) mode {
	pulled := p.at
	pulled.Frequency = slices.Clone(p.Frequency)
	for i, spectrum := range p.spectra {
		shifts := pulls(spectrum, p.Levels, frequency, coupling*p.charge)
		for l, line := range p.Lines {
			pulled.Frequency[i*len(p.Lines)+l] += (shifts[line.To.Index] - shifts[line.From.Index]) / float64(line.Photons)
		}
	}
	// The first step keeps the finalist's own pairs, since a far mode moves all the lines at once.
	m := p.loose()
	moved := pulled.shifted(pulled.closePairs(p.Pairs, leastDamping))
	m.Weigh(moved.Curves, true)
	moved = moved.shifted(moved.closePairs(m.Pairs, leastDamping))
	return mode{frequency, coupling, m.Weigh(moved.Curves, true) - p.before, moved.values}
}

// modeFrequencies lists an even grid, and the frequencies at which the finalist leaves peaks: a weak mode shows only
// there.
func modeFrequencies(f *finalist, a *axis) (frequencies []float64) {
	const count = 32
	if a.Fixed {
		return []float64{a.Value}
	}
	for k := range count {
		frequencies = append(frequencies, a.at((float64(k)+0.5)/count))
	}
	var left []float64
	for _, p := range f.leftWithin(a) {
		if !p.Level {
			left = append(left, p.Frequency)
		}
	}
	cell := func(frequency float64) float64 { return math.Floor(math.Log(frequency) / leastStep) }
	left = slices.CompactFunc(left, func(a, b float64) bool { return cell(a) == cell(b) })
	for k := range min(count, len(left)) {
		frequencies = append(frequencies, left[k*len(left)/min(count, len(left))])
	}
	return frequencies
}

// pulls returns how far a mode moves each of the lowest levels. Each pair of levels is taken as a two-level system, so
// the shifts stay finite at a crossing. The coupling is for a unit of the spectrum's strengths.
func pulls(s physics.Spectrum, levels int, frequency, coupling float64) []float64 {
	shifts, n := make([]float64, levels), len(s.Energies)
	for j := range shifts {
		for i, energy := range s.Energies {
			g, half := coupling*s.Qubit[i*n+j], (s.Energies[j]-energy-frequency)/2
			shifts[j] += math.Copysign(math.Sqrt(half*half+g*g), half) - half
		}
	}
	return shifts
}

// chargeScale turns the model's coupling into that of pulls, whose strengths have an arbitrary scale. It compares the
// shift of the lowest line at the view's first place, by a weak mode a little above it.
func (p modes) chargeScale(ctx context.Context, f *finalist, first physics.Spectrum) (float64, error) {
	const weak, above = leastStep, 1 / math.E // GHz
	frequency, coupling := p.dressed.resonatorAxes()
	setup := p.dressed.Setup.WithWander(f.WanderTerms())
	values := restated(setup, f.Setup)
	values[frequency.index] = first.Energies[1] + above
	truncation, err := p.dressed.roughTruncation(values[:len(p.dressed.all)])
	if err != nil {
		return 0, err
	}
	solver, err := setup.Circuit.NewSolver(truncation)
	if err != nil {
		return 0, err
	}
	var line [2]float64
	for k := range line {
		values[coupling.index] = float64(k) * weak
		spectra, err := solver.Spectra(ctx, values, f.View.Places[:1], 2)
		if err != nil {
			return 0, err
		}
		line[k] = spectra[0].Energies[1]
	}
	shifts := pulls(first, 2, values[frequency.index], weak)
	return math.Sqrt(math.Abs((line[1] - line[0]) / (shifts[1] - shifts[0]))), nil
}
