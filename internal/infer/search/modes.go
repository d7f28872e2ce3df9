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
	if p.dressed == p.asked {
		starts = append(starts, p.onStripes(f)...)
	}
	return starts, nil
}

// onStripes puts the resonator on each of the few frequencies at which most peaks are left. Its own line may be all
// that shows of it.
func (p modes) onStripes(f *finalist) (starts []start) {
	frequency, coupling := p.dressed.resonatorAxes()
	left := f.leftWithin(frequency)
	for len(starts) < survey.Few && len(left) > 0 && !frequency.Fixed {
		var stripe []*survey.Peak
		for _, at := range left {
			own := slices.DeleteFunc(slices.Clone(left), func(other *survey.Peak) bool { return !level(at, other) })
			if len(own) > len(stripe) {
				stripe = own
			}
		}
		if len(stripe) < survey.Many {
			break
		}
		m := mode{frequency: stripe[len(stripe)/2].Frequency, coupling: coupling.at(1.0 / survey.Few), values: f.Values}
		starts = append(starts, p.startWith(f, m))
		left = slices.DeleteFunc(left, func(other *survey.Peak) bool { return slices.Contains(stripe, other) })
	}
	return starts
}

func level(a, b *survey.Peak) bool { return math.Abs(a.Frequency-b.Frequency) <= a.Tolerance() }

// leftWithin returns the peaks that are on no line and where a mode may lie, by frequency.
func (f *finalist) leftWithin(frequency *axis) (left []*survey.Peak) {
	for _, sample := range f.View.Samples {
		for _, slice := range sample.Slices {
			for _, p := range slice.Peaks {
				if _, known := f.Labels[p]; !known && frequency.drawn(p.Frequency, 0) {
					left = append(left, p)
				}
			}
		}
	}
	slices.SortStableFunc(left, func(a, b *survey.Peak) int { return cmp.Compare(a.Frequency, b.Frequency) })
	return left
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
		if f.Lines[0].To.Bare {
			// Lines that are named by their bare states stay the same lines.
			placed.held = f.firmPairs()
		}
		placed.match.Bar(part, func(line int) bool { return f.Tier[line] > 0 })
		own := rand.New(rand.NewPCG(random.Uint64(), 0))
		placed.then = func(near *finalist) *start { return near.bestCapture(part, own) }
		starts = append(starts, placed)
	}
	return starts
}

// relocations does the same for a reading that has its resonator elsewhere.
type relocations struct{ *searcher }

func (p relocations) propose(_ context.Context, f *finalist, random *rand.Rand) ([]start, error) {
	if p.explored != p.asked || p.asked.Circuit.Model.Traits().Plain == nil {
		return nil, nil
	}
	return modes{searcher: p.searcher, dressed: p.asked}.inOwnScans(f, random), nil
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
