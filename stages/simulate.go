package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/machine"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

var simulateKind = &pipeline.Kind{
	Name: "simulate", Takes: []*pipeline.Type{fitType}, Standalone: true, Gives: mapType,
	New:       func() pipeline.Stage { return &Simulate{Shape: peakShape} },
	NewResult: func() pipeline.Result { return &SimulateResult{} },
}

const (
	peakShape = "peaks"
	dipShape  = "dips"
)

// Simulate makes a map of the lines of a model or a fit: Lorentzians of unit height, plus Gaussian noise.
type Simulate struct {
	Levels    `yaml:",inline"`
	Frequency Grid[Frequency] `yaml:"frequency" recipe:"required"` // the probe frequencies
	FWHM      Frequency       `yaml:"fwhm" recipe:"required"`      // each line's full width at half maximum
	Noise     float64         `yaml:"noise"`                       // the noise's standard deviation, where a line's height is 1
	Seed      int64           `yaml:"seed"`                        // the same seed gives the same noise
	Shape     string          `yaml:"shape"`                       // peaks rise from 0, and dips fall from 1
}

// SimulateResult describes a simulated map.
type SimulateResult struct {
	Model       string           `json:"model"`       // the circuit
	Truncation  Truncation       `json:"truncation"`  // the one used, with what the recipe left out filled in
	Biases      int              `json:"biases"`      // how many biases the map has
	Frequencies int              `json:"frequencies"` // how many frequencies the map has
	Visible     map[string]int   `json:"visible"`     // at how many biases each line lies within the map's frequencies
	Warnings    []string         `json:"warnings"`    // the texts of the doubts
	Doubts      []pipeline.Doubt `json:"doubts"`      // what to know of the lines
}

// Summary gives the map's size.
func (r SimulateResult) Summary() string {
	return fmt.Sprintf("simulated map of %d x %d", r.Biases, r.Frequencies)
}

// declared hides that of Levels: a map carries no model.
func (*Simulate) declared() *declaration { return nil }

// Check implements pipeline.Stage.
func (s *Simulate) Check(upstream pipeline.Chain) error {
	if err := s.Levels.Check(upstream); err != nil {
		return err
	}
	if err := spectrum.CheckSize(cmp.Or(s.Bias.Len(), fittedBiases), s.Frequency.Len()); err != nil {
		return pipeline.Invalid("frequency", err)
	}
	switch shapes := []string{peakShape, dipShape}; {
	case !s.Bias.IsZero() && len(mapAxis(s.Bias)) < max(s.Bias.Len(), 2):
		return pipeline.Invalid("bias", errors.New("a map needs at least two biases, all different"))
	case len(mapAxis(s.Frequency)) < max(s.Frequency.Len(), 2):
		return pipeline.Invalid("frequency", errors.New("a map needs at least two frequencies, all different"))
	case !(s.FWHM > 0):
		return pipeline.Invalid("fwhm", errors.New("fwhm must be above zero"))
	case !(s.Noise >= 0 && s.Noise <= 1e6):
		return pipeline.Invalid("noise", errors.New("noise must be from 0 to 1e6, where a line's height is 1"))
	case !slices.Contains(shapes, s.Shape):
		return pipeline.Invalid("shape", suggest.Unknown("shape", s.Shape, shapes))
	}
	return nil
}

// mapAxis returns a grid's distinct values, ascending.
func mapAxis[N ~float64](grid Grid[N]) []float64 {
	values := grid.Values()
	slices.Sort(values)
	return slices.Compact(values)
}

// Run implements pipeline.Stage.
func (s *Simulate) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	exact, err := s.solve(ctx, in, mapAxis(s.Bias))
	if err != nil {
		return pipeline.Output{}, err
	}
	m := &spectrum.Map{Bias: exact.biases, Frequency: mapAxis(s.Frequency),
		Labels: spectrum.Labels{BiasName: exact.scan.BiasName, BiasUnit: exact.scan.BiasUnit, SignalName: "simulated signal"}}
	m.Signal = machine.Make[float64](len(m.Bias) * len(m.Frequency))
	centres, background, height := exact.frequencies, 0.0, 1.0
	if s.Shape == dipShape {
		background, height = 1, -1
	}
	err = parallel.For(ctx, len(m.Bias), func(_, i int) error {
		// Each bias has its own stream, so the noise does not depend on how the work is shared.
		noise, slice := rand.New(rand.NewPCG(uint64(s.Seed), uint64(i))), m.Slice(i)
		for j, frequency := range m.Frequency {
			slice[j] = background + s.Noise*noise.NormFloat64()
			for at := i; at < len(centres); at += len(m.Bias) {
				detuning := 2 * (frequency - centres[at]) / float64(s.FWHM)
				slice[j] += height / (1 + detuning*detuning)
			}
		}
		return nil
	})
	if err != nil {
		return pipeline.Output{}, err
	}
	result := &SimulateResult{Model: exact.Circuit.Model.Name(), Truncation: truncationOf(exact.Truncation), Biases: len(m.Bias), Frequencies: len(m.Frequency), Visible: map[string]int{}}
	for i, line := range exact.lines {
		own, visible := centres[i*len(m.Bias):][:len(m.Bias)], 0
		for _, centre := range own {
			if m.Frequency[0] <= centre && centre <= m.Frequency[len(m.Frequency)-1] {
				visible++
			}
		}
		if result.Visible[line.String()] = visible; visible == 0 {
			exact.doubts = append(exact.doubts, doubt.Minor("line-outside-map", "line %s runs from %s to %s, outside the map's frequencies",
				line, wording.Frequency(slices.Min(own)), wording.Frequency(slices.Max(own))))
		}
	}
	result.Warnings, result.Doubts = doubt.Listed(exact.doubts)
	return pipeline.Output{Data: mapData{m}, Result: result}, nil
}
