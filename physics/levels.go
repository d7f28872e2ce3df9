package physics

import (
	"context"
	"fmt"
)

// Spectra returns the lowest count levels at each place, with their labels and the strengths of their transitions.
func (s *Solver) Spectra(ctx context.Context, values []float64, places []Place, count int) ([]Spectrum, error) {
	return s.spectra(ctx, values, places, count, true)
}

// Levels returns, for each bias of the first scan, the energies of the lowest count levels above the ground state,
// from level 0.
func (s *Solver) Levels(ctx context.Context, values, biases []float64, count int) ([][]float64, error) {
	energies, _, err := s.levels(ctx, values, biases, count, false)
	return energies, err
}

// LevelsAndStrengths is Levels with the strengths of the transitions among those levels.
func (s *Solver) LevelsAndStrengths(ctx context.Context, values, biases []float64, count int) ([][]float64, []Strengths, error) {
	return s.levels(ctx, values, biases, count, true)
}

func (s *Solver) levels(ctx context.Context, values, biases []float64, count int, detailed bool) ([][]float64, []Strengths, error) {
	places := make([]Place, len(biases))
	for i, bias := range biases {
		places[i].Bias = bias
	}
	spectra, err := s.spectra(ctx, values, places, count, detailed)
	if err != nil {
		return nil, nil, err
	}
	energies, strengths := make([][]float64, len(spectra)), make([]Strengths, len(spectra))
	for i, spectrum := range spectra {
		energies[i], strengths[i] = spectrum.Energies, spectrum.Strengths
	}
	return energies, strengths, nil
}

func (s *Solver) spectra(ctx context.Context, values []float64, places []Place, count int, detailed bool) ([]Spectrum, error) {
	if top := (Level{Index: count - 1}); !top.inRange() || !s.def.holds(s.truncation, top, false) {
		return nil, fmt.Errorf("cannot give %d levels: the truncation is %s, and the limit is %d", count, s.truncation, maxLevel+1)
	}
	at, err := s.sites(values, len(places), func(i int) Place { return places[i] })
	if err != nil || len(places) == 0 {
		return nil, err
	}
	spectra, err := s.engine.spectra(ctx, at, count, detailed)
	return spectra, s.explain(ctx, err)
}
