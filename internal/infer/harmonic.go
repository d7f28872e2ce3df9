package infer

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

const harmonicName = "harmonic2"

// DoubtHarmonic raises a doubt where the recipe says nothing of a Josephson harmonic, and one explains the residuals.
// The other values take up nearly all of its effect, so they can be far off while the residuals are small.
func (s *Solution) DoubtHarmonic(ctx context.Context, options FitOptions) error {
	_, named := s.Given[harmonicName]
	isHarmonic := func(p physics.Param) bool { return p.Name == harmonicName }
	offered := slices.ContainsFunc(physics.Extras(s.Circuit.Model), isHarmonic)
	// Along a single line, any bend of the flux would pass for a harmonic.
	if named || !offered || len(spectrum.LineNames(s.Points)) < 2 {
		return nil
	}
	if s.Tally(nil).RMS < LineTolerance {
		return nil // what is left is the truncation's
	}
	fuller, gain, err := s.tryHarmonic(ctx, options)
	if err != nil || gain < Decisive/2 {
		return ctx.Err() // a model that cannot be fitted explains nothing
	}
	moved, moves := s.movedBy(fuller)
	if moved == nil && gain < Decisive {
		return nil
	}
	effect := "no value beyond its error"
	if moved != nil {
		effect = wording.List(moves)
	}
	d := doubt.Minor(codeHarmonic, "A Josephson harmonic of %+.2g%%, which this model lacks, explains the "+
		"residuals better (by %.0f in log evidence), and moves %s. Add `harmonic2: auto` to params.",
		100*fuller.Values[fuller.Circuit.Index(harmonicName)], gain, effect).About(moved...)
	d.Grave = gain >= Decisive && moved != nil
	if d.Grave && !slices.ContainsFunc(fuller.Doubts, func(d doubt.Doubt) bool { return d.Code == codeStructure }) {
		// It leaves nothing for a mode to explain.
		s.Doubts = slices.DeleteFunc(s.Doubts, func(d doubt.Doubt) bool { return d.Code == codeMode })
	}
	s.raise(d)
	return nil
}

// movedBy names the values that a fuller model moves beyond their errors, and words each move.
func (s *Solution) movedBy(fuller *Solution) (names, moves []string) {
	for _, e := range s.Estimates() {
		k, role := fuller.Circuit.Index(e.Name), s.Circuit.RoleOf(e.Name)
		if k < 0 || role != physics.RoleElement && role != physics.RolePeriod || e.Stderr == 0 || e.Undetermined {
			continue
		}
		if other := fuller.Values[k]; math.Abs(other-e.Value) > 2*e.Stderr {
			names = append(names, e.Name)
			moves = append(moves, fmt.Sprintf("%s from %.4g to %.4g", e.Name, e.Value, other))
		}
	}
	return names, moves
}

// tryHarmonic returns the fit with a harmonic, and the evidence that it gains. It spares that fit, and returns no gain,
// where a harmonic does not help to first order.
func (s *Solution) tryHarmonic(ctx context.Context, options FitOptions) (fuller *Solution, gain float64, err error) {
	setup := Setup{Circuit: s.Circuit, Given: maps.Clone(s.Given), Truncation: s.Truncation}
	setup.Circuit.Model, setup.Given[harmonicName] = physics.Extended(s.Circuit.Model), Given{Auto: true}
	setup.Values = setup.carried(s.Setup, s.Values, nil)
	linear := *s
	linear.Setup = setup
	plain, err := s.LogEvidence(ctx)
	if err != nil {
		return nil, 0, err
	}
	if promised, err := linear.LogEvidence(ctx); err != nil || promised < plain && len(s.WanderTerms()) == 0 {
		return nil, 0, err
	}
	start := Experiment{Setup: setup, Scans: s.Scans, Points: s.AllPoints()}
	options.Vouched, options.Truncations, options.Progress = true, nil, nil
	if fuller, err = Fit(ctx, start, options); err != nil {
		return nil, 0, err
	}
	evidence, err := fuller.LogEvidence(ctx)
	return fuller, evidence - plain, err
}
