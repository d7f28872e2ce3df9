package search

import (
	"cmp"
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/parallel"
	"fluxtrace/physics"
)

// modes proposes a reading of a qubit alone with each of the few resonators that promise most, and more than leastGain.
// Perturbation theory says where a mode would help.
type modes struct {
	*searcher
	dressed   *space
	leastGain float64
}

// A mode is a resonator to try, and what it promises.
type mode struct {
	frequency, coupling, gain float64
	values                    []float64 // of the plain circuit beside it
}

func (p modes) propose(ctx context.Context, f *finalist, random *rand.Rand) (starts []start, _ error) {
	starts = p.inOwnScans(f, random)
	tried, err := p.tryAll(ctx, f)
	if err != nil {
		return nil, err
	}
	var chosen []mode
	for _, m := range tried {
		near := func(other mode) bool { return math.Abs(other.frequency-m.frequency) < max(m.coupling, other.coupling) }
		if len(chosen) < survey.Few && m.gain > p.leastGain && !slices.ContainsFunc(chosen, near) {
			chosen, starts = append(chosen, m), append(starts, p.startWith(f, m))
		}
	}
	return starts, nil
}

// inOwnScans puts the resonator in each narrow scan of which the qubit explains little. Such a mode may hardly pull the
// qubit's lines, so nothing else would find it.
func (p modes) inOwnScans(f *finalist, random *rand.Rand) (starts []start) {
	frequency, coupling := p.dressed.resonatorAxes()
	for part, sample := range f.View.Samples {
		left := f.leftovers(sample)
		if !Narrow(sample.Band.Low, sample.Band.High) || len(left) < max(survey.Few, len(sample.Slices)/2) || part == 0 {
			continue
		}
		at := frequency.clamp(left[len(left)/2].Frequency)
		placed := p.startWith(f, mode{frequency: at, coupling: coupling.at(0.5), values: f.Values})
		placed.match.Parts[part].Width = judge.Widest * sample.Spread
		placed.match.Bar(part, func(line int) bool { return f.Tier[line] > 0 })
		own := rand.New(rand.NewPCG(random.Uint64(), 0))
		placed.then = func(near *finalist) *start { return near.bestCapture(part, own) }
		starts = append(starts, placed)
	}
	return starts
}

func (p modes) startWith(f *finalist, m mode) start {
	frequency, coupling := p.dressed.resonatorAxes()
	plain := f.Setup
	plain.Values = m.values
	setup := p.dressed.Setup.WithWander(plain.WanderTerms())
	setup.Values = restated(setup, plain)
	for i, spec := range setup.Circuit.Params() {
		switch cmp.Or(spec.CopyOf, spec.Name) {
		case frequency.Name:
			setup.Values[i] = m.frequency
		case coupling.Name:
			setup.Values[i] = m.coupling
		}
	}
	// The mode renumbers the levels above it, so nothing is known of how often each line shows.
	match := p.dressed.NewMatch(p.ranked, captureWidth/2)
	for k := range match.Parts {
		if len(f.leftovers(f.View.Samples[k])) < len(f.View.Samples[k].Slices) {
			match.Parts[k].Width = min(match.Parts[k].Width, survey.Sigmas*f.Parts[k].Width)
		}
	}
	return start{space: p.spaceLike(p.dressed, setup), values: setup.Values, match: match}
}

// remodelled returns a setup for the same qubit with its resonator or without. What is new is left to the search.
func remodelled(setup infer.Setup, model physics.Model) infer.Setup {
	circuit, given := setup.Circuit, maps.Clone(setup.Given)
	circuit.Model = model
	for _, spec := range circuit.Params() {
		if setup.Circuit.Index(cmp.Or(spec.CopyOf, spec.Name)) < 0 {
			given[spec.Name] = infer.Given{Auto: true}
		}
	}
	other := infer.NewSetup(circuit, given)
	other.Values = restated(other, setup)
	other.Truncation = physics.Truncation{Charge: setup.Truncation.Charge, Basis: setup.Truncation.Basis}
	return other
}

// restated returns one setup's values, with those that another has of the same name in their place.
func restated(setup, from infer.Setup) []float64 {
	values, named := slices.Clone(setup.Values), from.Named(from.Values)
	for i, spec := range setup.Circuit.Params() {
		if value, known := named[spec.Name]; known {
			values[i] = value
		}
	}
	return values
}

// resonatorAxes returns the mode's frequency and its coupling.
func (sp *space) resonatorAxes() (frequency, coupling *axis) {
	f, g := infer.ResonatorOf(sp.Circuit)
	return &sp.all[f], &sp.all[g]
}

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

// modeFrequencies lists an even grid, and the frequencies at which the finalist leaves peaks: a weak mode shows only there.
func modeFrequencies(f *finalist, a *axis) (frequencies []float64) {
	const count = 32
	if a.Fixed {
		return []float64{a.Value}
	}
	for k := range count {
		frequencies = append(frequencies, a.at((float64(k)+0.5)/count))
	}
	var left []float64
	for _, sample := range f.View.Samples {
		for _, slice := range sample.Slices {
			for _, p := range slice.Peaks {
				if _, known := f.Labels[p]; !known && a.drawn(p.Frequency, 0) && !p.Level {
					left = append(left, p.Frequency)
				}
			}
		}
	}
	slices.Sort(left)
	left = slices.CompactFunc(left, func(a, b float64) bool { return math.Floor(math.Log(a)/leastStep) == math.Floor(math.Log(b)/leastStep) })
	for k := range min(count, len(left)) {
		frequencies = append(frequencies, left[k*len(left)/min(count, len(left))])
	}
	return frequencies
}

// pulls returns how far a mode moves each of the lowest levels. Each pair of levels is taken as a two-level system, so the
// shifts stay finite at a crossing. The coupling is for a unit of the spectrum's strengths.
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
