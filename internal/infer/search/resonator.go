package search

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

// A resonator seldom moves a qubit's lines far. So the qubit is sought alone first, which is quicker and has two dimensions
// fewer, and perturbation theory then says where a mode would help. The same step tests a model that has no resonator.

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

// startWithoutResonator gives a search for a model with a resonator its first finalists. It goes on without the resonator for
// as long as they do not satisfy, since those rounds are the quicker ones. It returns the rounds that it took.
func (s *searcher) startWithoutResonator(ctx context.Context) (round int, err error) {
	model := s.Circuit.Model.Traits().Plain
	if model == nil || s.space.levels == 0 || s.KeepLines || Narrow(s.scans[0].band.low, s.scans[0].band.high) {
		return 0, nil
	}
	plain := *s
	plain.space = s.newSpace(remodelled(s.Setup, model), s.space.catalogue)
	for _, end := range []int{2, 4, 6, 8} {
		if round, err = plain.rounds(ctx, round, end); err != nil || plain.finalists == nil {
			return 0, err
		}
		if s.starts, s.promoted = plain.starts, plain.promoted; s.plain == nil || !s.plain.agrees(plain.finalists[0]) {
			if err := s.lift(ctx, &plain, round); err != nil {
				return 0, err
			}
		}
		if round < end || s.satisfied(round) {
			break
		}
	}
	return round, nil
}

// lift tries the leaders of a search without the resonator with one.
func (s *searcher) lift(ctx context.Context, plain *searcher, round int) error {
	const lifted = 2
	s.plain = plain.finalists[0]
	var proposals []proposal
	for k, f := range plain.finalists[:min(len(plain.finalists), lifted)] {
		if k > 0 && (f.agrees(s.plain) || f.score-s.blank < (s.plain.score-s.blank)/2) {
			continue
		}
		more, err := s.withResonator(ctx, f, s.space, math.Inf(-1))
		if err != nil {
			return err
		}
		f.starts = plain.startsOf(f)
		proposals = append(proposals, madeFrom(f, more)...)
	}
	if err := s.admit(ctx, proposals); err != nil {
		return err
	}
	defer s.logBest("added the resonator", round-1)
	return s.improve(ctx, round)
}

// omittedMode returns the best of the finalist with a resonator, if that is decisively better, or else nil.
func (s *searcher) omittedMode(ctx context.Context, f *finalist) (*finalist, error) {
	model := s.Circuit.Model.Traits().Dressed
	if model == nil || f.levels == 0 || s.KeepLines {
		return nil, nil
	}
	dressed := searcher{Problem: s.Problem, scans: s.scans, wide: s.wide, blank: s.blank}
	dressed.space = s.newSpace(remodelled(s.Setup, model), s.space.catalogue)
	proposals, err := dressed.withResonator(ctx, f, dressed.space, decisive)
	if err == nil {
		err = dressed.admit(ctx, proposals)
	}
	if err != nil || dressed.finalists == nil || f.lead(dressed.finalists[0]) > -decisive {
		return nil, err
	}
	return dressed.finalists[0], nil
}

// resonatorAxes returns the mode's frequency and its coupling: the parameters that the plain model lacks.
func (sp *space) resonatorAxes() (frequency, coupling *axis) {
	plain := physics.Circuit{Model: sp.Circuit.Model.Traits().Plain}
	for i := range sp.all {
		switch a := &sp.all[i]; {
		case a.spec.Role != physics.RoleElement || a.spec.CopyOf != "" || plain.Index(a.Name) >= 0:
		case a.spec.Shows:
			frequency = a
		default:
			coupling = a
		}
	}
	return frequency, coupling
}

// A mode is a resonator to try, and what it promises.
type mode struct {
	frequency, coupling, gain float64
	values                    []float64 // of the plain circuit beside it
}

// withResonator proposes a plain finalist with each of the few modes that promise most, and more than leastGain.
func (s *searcher) withResonator(ctx context.Context, f *finalist, dressed *space, leastGain float64) (proposals []proposal, err error) {
	const most = 3
	modes, err := s.tryModes(ctx, f, dressed)
	if err != nil {
		return nil, err
	}
	frequency, coupling := dressed.resonatorAxes()
	var chosen []mode
	for _, m := range modes {
		near := func(other mode) bool { return math.Abs(other.frequency-m.frequency) < max(m.coupling, other.coupling) }
		if len(chosen) == most || !(m.gain > leastGain) || slices.ContainsFunc(chosen, near) {
			continue
		}
		chosen = append(chosen, m)
		plain := f.setup()
		plain.Values = m.values
		setup := dressed.Setup.WithWander(plain.WanderTerms())
		setup.Values = restated(setup, plain)
		for i, spec := range setup.Circuit.Params() {
			switch cmp.Or(spec.CopyOf, spec.Name) {
			case frequency.Name:
				setup.Values[i] = m.frequency
			case coupling.Name:
				setup.Values[i] = m.coupling
			}
		}
		proposals = append(proposals, func(ctx context.Context) (*finalist, error) {
			// The mode renumbers the levels above it, so nothing is known of how often each line shows.
			start := dressed.newMatch(s.wide, captureWidth/2, 0.3)
			for k := range start.parts {
				start.parts[k].width = min(start.parts[k].width, 4*f.settled.parts[k].width)
			}
			return s.polish(ctx, s.spaceLike(dressed, setup), start, setup.Values, true)
		})
	}
	return proposals, nil
}

// tryModes shifts the finalist's lines as each of many modes would, lets the circuit follow to first order, and returns them
// best first.
func (s *searcher) tryModes(ctx context.Context, f *finalist, dressed *space) ([]mode, error) {
	const gridded, couplings, sharpened, extraLevels = 40, 3, 8, 2
	frequency, coupling := dressed.resonatorAxes()
	solver, err := f.space.Circuit.NewSolver(f.truncation)
	if err != nil {
		return nil, err
	}
	spectra, err := solver.Spectra(ctx, f.values, f.view.places, f.levels+extraLevels)
	if err != nil {
		return nil, ctx.Err() // the recipe's truncation holds no more levels
	}
	charge, err := s.chargeScale(ctx, f, dressed, spectra[0])
	if err != nil {
		return nil, ctx.Err()
	}
	judge := modeJudge{finalist: f, spectra: spectra, charge: charge}
	judge.before = judge.loose().weighTwice(f.curves)
	var modes []mode
	for _, at := range s.modeFrequencies(f, frequency, gridded) {
		best := mode{gain: math.Inf(-1)}
		for k := range couplings {
			best = betterMode(best, judge.try(at, coupling.at(float64(k)/couplings)))
		}
		if modes = append(modes, best); ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	byGain := func(a, b mode) int { return cmp.Compare(b.gain, a.gain) }
	slices.SortStableFunc(modes, byGain)
	// A crossing must be placed to within its own gap, which no grid does.
	for k := range modes[:min(len(modes), sharpened)] {
		m := &modes[k]
		for step := 1.0; step > 0.1; step /= 2 {
			for _, sign := range []float64{-1, 1} {
				*m = betterMode(*m, judge.try(frequency.clamp(m.frequency+sign*step*m.coupling), m.coupling))
				*m = betterMode(*m, judge.try(m.frequency, coupling.clamp(m.coupling*math.Exp(sign*step/2))))
			}
		}
	}
	slices.SortStableFunc(modes, byGain)
	return modes, nil
}

func betterMode(a, b mode) mode {
	if b.gain > a.gain {
		return b
	}
	return a
}

// A modeJudge says what modes promise for one finalist.
type modeJudge struct {
	*finalist
	spectra        []physics.Spectrum
	charge, before float64
}

func (j modeJudge) loose() *match { return j.settled.on(j.view).widen(1.5) }

func (j modeJudge) try(frequency, coupling float64) mode {
	pulled := j.state
	pulled.frequency = slices.Clone(j.frequency)
	for i, spectrum := range j.spectra {
		shifts := pulls(spectrum, j.levels, frequency, coupling*j.charge)
		for l, line := range j.lines {
			pulled.frequency[i*len(j.lines)+l] += (shifts[line.To.Index] - shifts[line.From.Index]) / float64(line.Photons)
		}
	}
	// The first step keeps the finalist's own pairs, since a far mode moves all the lines at once.
	m := j.loose()
	moved := j.shifted(&pulled, j.closePairs(&pulled, j.settled.pairs, leastDamping))
	m.weigh(moved.curves, true)
	moved = j.shifted(&moved, j.closePairs(&moved, m.pairs, leastDamping))
	return mode{frequency, coupling, m.weigh(moved.curves, true) - j.before, moved.values}
}

// modeFrequencies lists an even grid, and the frequencies at which the finalist leaves peaks: a weak mode shows only there.
func (s *searcher) modeFrequencies(f *finalist, a *axis, count int) (frequencies []float64) {
	if a.Fixed {
		return []float64{a.Value}
	}
	for k := range count {
		frequencies = append(frequencies, a.at((float64(k)+0.5)/float64(count)))
	}
	var left []float64
	for _, sample := range f.view.samples {
		for _, slice := range sample.slices {
			for _, p := range slice.peaks {
				if _, known := f.assigned[p]; !known && a.drawn(p.frequency, 0) && !p.level {
					left = append(left, p.frequency)
				}
			}
		}
	}
	slices.Sort(left)
	left = slices.CompactFunc(left, func(a, b float64) bool { return math.Round(a*200) == math.Round(b*200) })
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

// chargeScale turns the model's coupling into that of pulls, whose strengths have an arbitrary scale. It compares the shift of
// the lowest line at the view's first place.
func (s *searcher) chargeScale(ctx context.Context, f *finalist, dressed *space, first physics.Spectrum) (float64, error) {
	const weak, above = 1e-3, 0.37 // GHz
	frequency, coupling := dressed.resonatorAxes()
	setup := dressed.Setup.WithWander(f.wanderTerms())
	values := restated(setup, f.setup())
	values[frequency.index] = first.Energies[1] + above
	truncation, err := s.roughTruncation(dressed, values)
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
		spectra, err := solver.Spectra(ctx, values, f.view.places[:1], 2)
		if err != nil {
			return 0, err
		}
		line[k] = spectra[0].Energies[1]
	}
	shifts := pulls(first, 2, values[frequency.index], weak)
	return math.Sqrt(math.Abs((line[1] - line[0]) / (shifts[1] - shifts[0]))), nil
}
