package physics

import (
	"context"
	"fmt"
	"math"

	"fluxtrace/internal/linalg"
)

// Levels returns, for each bias, the energies of the lowest count levels above the ground state, from level 0.
func (s *Solver) Levels(ctx context.Context, values, biases []float64, count int) ([][]float64, error) {
	return s.levels(ctx, values, biases, count, nil)
}

// Strengths are the sizes of the matrix elements that drive the transitions at one bias, at [from·count + to].
type Strengths struct {
	// Qubit is for a drive on the qubit: its charge, or its current in a flux qubit. The scale is arbitrary,
	// but the same at every bias.
	Qubit []float64
	// Resonator is for a drive on the resonator, and is nil without one. A bare photon has 1.
	Resonator []float64
}

// LevelsAndStrengths is Levels with the strengths of the transitions among those levels.
func (s *Solver) LevelsAndStrengths(ctx context.Context, values, biases []float64, count int) ([][]float64, []Strengths, error) {
	strengths := make([]Strengths, len(biases))
	energies, err := s.levels(ctx, values, biases, count, strengths)
	if err != nil {
		return nil, nil, err
	}
	return energies, strengths, nil
}

func (s *Solver) levels(ctx context.Context, values, biases []float64, count int, strengths []Strengths) ([][]float64, error) {
	dress := s.def.resonator != nil
	if top := (Level{Index: count - 1}); !top.inRange() || !s.truncation.holds(top, dress) {
		return nil, fmt.Errorf("cannot give %d levels: the truncation is %s, and the limit is %d", count, s.truncation, maxLevel+1)
	}
	if err := s.plan(values, biases, nil); err != nil {
		return nil, err
	}
	energies, all := make([][]float64, len(biases)), make([]float64, len(biases)*count)
	s.job.levels, s.job.coupled = count, dress || strengths != nil
	err := s.run(ctx, values, biases, dress, func(w *worker, _ float64, group []int) error {
		if dress {
			if err := w.solve(ctx, count, strengths != nil); err != nil {
				return err
			}
		}
		for _, i := range group {
			energies[i] = all[i*count:][:count:count]
			for k := range count {
				energies[i][k] = w.energies[k] - w.energies[0]
			}
			if strengths != nil && dress {
				strengths[i] = w.strengths(count)
			} else if strengths != nil {
				strengths[i].Qubit = sizes(&w.qubit.operator, count)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return energies, nil
}

// strengths finds the elements of C, and of the resonator's quadrature that couples to it, between dressed levels.
func (d *dressed) strengths(count int) Strengths {
	levels, c := len(d.qubit.energies), &d.qubit.operator
	// The quadrature is a + a† beside a symmetric C and a − a† beside an antisymmetric one.
	parity := d.parity()
	driven, lowered := d.amplitudes.Reset(d.size(), d.vectors.Cols), d.lowered.Reset(d.size(), d.vectors.Cols)
	for n := range d.fock {
		block, into := d.vectors.RowRange(n*levels, (n+1)*levels), driven.RowRange(n*levels, (n+1)*levels)
		into.MulAdd(1, c, &block, 0)
		if n > 0 {
			into = lowered.RowRange((n-1)*levels, n*levels)
			into.AddScaled(math.Sqrt(float64(n)), &block)
		}
	}
	d.exchange.MulT(d.vectors, lowered)
	d.exchange.AddScaled(parity, d.density.Transpose(&d.exchange))
	return Strengths{Qubit: sizes(d.density.MulT(d.vectors, driven), count), Resonator: sizes(&d.exchange, count)}
}

func sizes(elements *linalg.Matrix, count int) []float64 {
	out := make([]float64, 0, count*count)
	for i := range count {
		for _, element := range elements.Row(i)[:count] {
			out = append(out, math.Abs(element))
		}
	}
	return out
}
