package predict

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

// ErrNotReached marks a frequency that a line does not take.
var ErrNotReached = errors.New("never reaches")

// A Target is a frequency for a line to have.
type Target struct {
	Line      physics.Line
	Frequency float64
}

// detuning is the line's frequency less the wanted one.
func (t Target) detuning(ctx context.Context, solver *physics.Solver, values []float64) functions {
	return func(_ []int, biases []float64) ([]float64, error) {
		found, err := solver.Frequencies(ctx, values, physics.Probes([]physics.Line{t.Line}, biases))
		for i := range found {
			found[i] -= t.Frequency
		}
		return found, err
	}
}

// searchBiases covers the scan and a period around near. A line is monotonic between neighbours but for its turns.
func (s *scan) searchBiases(values []float64, near float64) []float64 {
	reach := s.stride(values) / 2
	if !finite(reach) {
		reach = s.high - s.low
		if s.Solution == nil {
			reach *= localWidths
		}
	}
	biases := slices.Concat(evenBiases(near-reach, near+reach, s.SweepCount()), evenBiases(s.low, s.high, s.SweepCount()))
	slices.Sort(biases)
	return slices.Compact(biases)
}

// seek finds the bias nearest to near at which the target is met.
func (s *scan) seek(ctx context.Context, solver *physics.Solver, values []float64, t Target, near float64) (root, error) {
	biases, err := withTurns(ctx, solver, values, t.Line, s.searchBiases(values, near))
	if err != nil {
		return root{}, err
	}
	f := t.detuning(ctx, solver, values)
	detunings, err := f(nil, biases)
	if err != nil {
		return root{}, err
	}
	var brackets []bracket
	for i := 1; i < len(biases); i++ {
		if a, b := detunings[i-1], detunings[i]; a*b <= 0 && a != b {
			brackets = append(brackets, bracket{biases[i-1], a, biases[i], b})
		}
	}
	roots, err := narrow(f, brackets)
	if err != nil {
		return root{}, err
	}
	slices.SortStableFunc(roots, func(a, b root) int { return cmp.Compare(math.Abs(a.bias-near), math.Abs(b.bias-near)) })
	for _, r := range roots {
		// A line between bare states jumps at an avoided crossing.
		if miss, err := f(nil, []float64{r.bias}); err != nil || math.Abs(miss[0]) <= infer.Resolution {
			return r, err
		}
	}
	gap := ""
	if len(roots) > 0 {
		gap = fmt.Sprintf(", and jumps over that frequency at bias %.6g", roots[0].bias)
	}
	return root{}, fmt.Errorf("line %s %w %s: it runs from %.6g to %.6g GHz between the biases %.6g and %.6g%s", t.Line, ErrNotReached,
		wording.Frequency(t.Frequency), t.Frequency+slices.Min(detunings), t.Frequency+slices.Max(detunings), biases[0], biases[len(biases)-1], gap)
}

// withTurns adds the biases of a line's extremes, so that no frequency near one slips between two of the others.
func withTurns(ctx context.Context, solver *physics.Solver, values []float64, line physics.Line, biases []float64) ([]float64, error) {
	slope := func(_ []int, biases []float64) (slopes []float64, err error) {
		found, err := solver.Sensitivities(ctx, values, physics.Probes([]physics.Line{line}, biases), false)
		for _, at := range found {
			slopes = append(slopes, at.ByBias)
		}
		return slopes, err
	}
	slopes, err := slope(nil, biases)
	if err != nil {
		return nil, err
	}
	var brackets []bracket
	for i := 1; i < len(biases); i++ {
		if slopes[i-1]*slopes[i] < 0 {
			brackets = append(brackets, bracket{biases[i-1], slopes[i-1], biases[i], slopes[i]})
		}
	}
	turns, err := narrow(slope, brackets)
	for _, turn := range turns {
		biases = append(biases, turn.bias)
	}
	slices.Sort(biases)
	return slices.Compact(biases), err
}
