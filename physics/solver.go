package physics

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/linalg"
)

// A Solver diagonalises one circuit at one truncation. It serves one goroutine at a time. It solves once for each
// distinct bias, and may start from the states of its last call, so the last digits of a result can depend on
// the calls before it, though never on the number of cores.
type Solver struct {
	// OneCore keeps the work on the calling goroutine, for callers that run many solvers side by side.
	OneCore bool
	// RoughSlopes lets derivatives leave out how the qubit's kept states mix with the dropped ones. They are then quicker,
	// and only as good as the truncation.
	RoughSlopes bool
	// Tolerance, if set, lets a costly model's lines err by up to so many GHz beyond what the truncation does.
	Tolerance float64
	// Progress, if set, hears from any goroutine how many of a call's distinct fluxes are done.
	Progress func(done, total int)

	circuit    Circuit
	def        definition
	layout     *layout
	truncation Truncation
	engine     engine

	inputs, slopes []float64 // kept from call to call
}

// NewSolver returns a solver for a truncation that has every field the model uses.
func (c Circuit) NewSolver(t Truncation) (*Solver, error) {
	if err := c.CheckTruncation(t); err != nil {
		return nil, err
	}
	def := c.Model.define()
	for _, axis := range c.Axes() {
		if axis.Size(t) == 0 {
			return nil, fmt.Errorf("the truncation of the %s model lacks %s", def.Name(), axis.Key)
		}
	}
	t = c.Fill(t, Truncation{})
	return &Solver{circuit: c, def: def, layout: c.layout(), truncation: t, engine: def.engine(t)}, nil
}

// Frequencies returns the frequency of each probe.
func (s *Solver) Frequencies(ctx context.Context, values []float64, probes []Probe) ([]float64, error) {
	job := &lineJob{probes: probes}
	err := s.solve(ctx, values, job)
	return job.frequencies, err
}

// QubitFrequencies is Frequencies for the qubit alone, with any resonator taken away.
func (s *Solver) QubitFrequencies(ctx context.Context, values []float64, probes []Probe) ([]float64, error) {
	job := &lineJob{probes: probes, qubitOnly: true}
	err := s.solve(ctx, values, job)
	return job.frequencies, err
}

// Overlaps says for each probe how well its levels match the bare states that name them: the smaller of the two
// probabilities. A level that is counted by energy has 1.
func (s *Solver) Overlaps(ctx context.Context, values []float64, probes []Probe) ([]float64, error) {
	job := &lineJob{probes: probes, overlaps: make([]float64, len(probes))}
	err := s.solve(ctx, values, job)
	return job.overlaps, err
}

// Derivatives also returns the derivative of each probe's frequency (rows) by the values at the indices in wrt
// (columns). The matrix is nil if it would be empty.
func (s *Solver) Derivatives(ctx context.Context, values []float64, probes []Probe, wrt []int) ([]float64, *mat.Dense, error) {
	return s.derivatives(ctx, values, probes, wrt, false)
}

// DerivativesAndSlopes is Derivatives with one more column, the derivative by the bias.
func (s *Solver) DerivativesAndSlopes(ctx context.Context, values []float64, probes []Probe, wrt []int) ([]float64, *mat.Dense, error) {
	return s.derivatives(ctx, values, probes, wrt, true)
}

func (s *Solver) derivatives(ctx context.Context, values []float64, probes []Probe, wrt []int, byBias bool) ([]float64, *mat.Dense, error) {
	l := s.layout
	if err := l.check(values); err != nil {
		return nil, nil, err
	}
	for _, index := range wrt {
		if index < 0 || index >= len(values) {
			return nil, nil, fmt.Errorf("the %s model has no parameter number %d", s.def.Name(), index)
		}
	}
	job := &lineJob{probes: probes, wrt: l.needed(values, wrt, byBias)}
	s.slopes = atLeast(s.slopes, len(probes)*len(job.wrt))
	job.slopes = s.slopes
	columns := len(wrt)
	if byBias {
		columns++
	}
	if err := s.solve(ctx, values, job); err != nil || len(probes)*columns == 0 {
		return job.frequencies, nil, err
	}
	jacobian, byInput := mat.NewDense(len(probes), columns, nil), make([]float64, len(l.inputs))
	for i, probe := range probes {
		for k, input := range job.wrt {
			byInput[input] = job.slopes[i*len(job.wrt)+k]
		}
		row := jacobian.RawRowView(i)
		l.chain(row, byInput, values, wrt, probe.Place())
		if byBias {
			row[len(wrt)] = l.byBias(byInput, values, probe.Scan)
		}
	}
	return job.frequencies, jacobian, nil
}

// solve leaves the job without frequencies if it fails.
func (s *Solver) solve(ctx context.Context, values []float64, job *lineJob) (err error) {
	for i, probe := range job.probes {
		if i == 0 || probe.Line != job.probes[i-1].Line {
			if err := s.checkLine(probe.Line, job.qubitOnly); err != nil {
				return err
			}
		}
	}
	site := func(i int) Place { return job.probes[i].site() }
	if job.sites, err = s.sites(values, len(job.probes), site); err != nil {
		return err
	}
	job.frequencies = make([]float64, len(job.probes))
	if len(job.probes) > 0 {
		err = s.explain(ctx, s.engine.lines(ctx, job))
	}
	if err != nil {
		job.frequencies = nil
	}
	return err
}

// checkLine reports whether the truncation holds both levels of a line.
func (s *Solver) checkLine(line Line, qubitOnly bool) error {
	if err := s.circuit.CheckLine(line); err != nil {
		return err
	}
	for _, level := range []Level{line.From, line.To} {
		if level.Bare && qubitOnly && s.def.HasResonator() {
			return fmt.Errorf("line %s names bare states, which the qubit alone does not have", line)
		}
		if !s.def.holds(s.truncation, level, qubitOnly) {
			return fmt.Errorf("line %s: the truncation (%s) is too small to hold level %s", line, s.truncation, level)
		}
	}
	return nil
}

// sites finds the model's inputs at n places. They hold until the next call.
func (s *Solver) sites(values []float64, n int, place func(i int) Place) (sites, error) {
	l := s.layout
	if err := l.check(values); err != nil {
		return sites{}, err
	}
	s.inputs = atLeast(s.inputs, n*len(l.inputs))
	all := sites{rows: n, width: len(l.inputs), inputs: s.inputs[:n*len(l.inputs)], oneCore: s.OneCore, rough: s.RoughSlopes, tolerance: s.Tolerance, progress: s.Progress}
	for i := range n {
		at := place(i)
		if i > 0 && at == place(i-1) {
			copy(all.row(i), all.row(i-1))
			continue
		}
		if at.Scan < 0 || at.Scan >= len(l.sources) {
			return sites{}, fmt.Errorf("the circuit is tied to no scan number %d", at.Scan)
		}
		if at.Odd && l.gate < 0 {
			return sites{}, fmt.Errorf("the %s model has no offset charge, and so no other parity", s.def.Name())
		}
		l.solvedAt(all.row(i), values, at)
		if slices.ContainsFunc(all.row(i), func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
			return sites{}, fmt.Errorf("bias %v gives no finite flux", at.Bias)
		}
	}
	return all, nil
}

// explain words an engine's failure.
func (s *Solver) explain(ctx context.Context, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return fmt.Errorf("solving the %s model: %w", s.def.Name(), explainSolver(err))
}

func explainSolver(err error) error {
	if errors.Is(err, linalg.ErrNoConvergence) || errors.Is(err, linalg.ErrNotFinite) {
		return fmt.Errorf("%w; check the sizes and units of the parameters", err)
	}
	return err
}
