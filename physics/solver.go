package physics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/linalg"
	"fluxtrace/internal/parallel"
)

// A Solver diagonalises one circuit at one truncation. It serves one goroutine at a time. It solves once for each
// distinct bias, and may start from the states of its last call, so the last digits of a result can depend on
// the calls before it, though never on the number of cores.
type Solver struct {
	// OneCore keeps the work on the calling goroutine, for callers that run many solvers side by side.
	OneCore bool
	// Progress, if set, hears from any goroutine how many of a call's distinct fluxes are done.
	Progress func(done, total int)

	circuit    Circuit
	def        *definition
	truncation Truncation
	qubit      qubit
	workers    []worker

	order   []int // of the biases asked for, by their folded coordinates
	folded  []float64
	starts  []int // where in order each of the sweep's coordinates begins
	job     sweep
	biases  []float64
	columns []int // for each of a call's wrt, its place in job.wrt
}

// A worker holds what one goroutine needs for one bias.
type worker struct {
	dressed
	steps   []complex128
	slopes  [][]float64 // by level, then as sweep.wrt; empty until needed
	dfr, dg []float64
}

// NewSolver returns a solver for a truncation that has every field the model uses.
func (c Circuit) NewSolver(t Truncation) (*Solver, error) {
	if err := c.CheckTruncation(t); err != nil {
		return nil, err
	}
	def := c.Model.define()
	for _, axis := range c.Axes() {
		if axis.Size(t) == 0 {
			return nil, fmt.Errorf("the truncation of the %s model lacks %s", def.name, axis.Key)
		}
	}
	t = c.Fill(t, Truncation{})
	return &Solver{circuit: c, def: def, truncation: t, qubit: def.newQubit(t)}, nil
}

// Frequencies returns the frequency of each probe.
func (s *Solver) Frequencies(ctx context.Context, values []float64, probes []Probe) ([]float64, error) {
	frequencies, _, err := s.lines(ctx, values, probes, nil, s.def.resonator != nil)
	return frequencies, err
}

// QubitFrequencies is Frequencies for the qubit alone, with any resonator taken away.
func (s *Solver) QubitFrequencies(ctx context.Context, values []float64, probes []Probe) ([]float64, error) {
	frequencies, _, err := s.lines(ctx, values, probes, nil, false)
	return frequencies, err
}

// Derivatives also returns the derivative of each probe's frequency (rows) by the values at the indices in wrt
// (columns). The matrix is nil if it would be empty.
func (s *Solver) Derivatives(ctx context.Context, values []float64, probes []Probe, wrt []int) ([]float64, *mat.Dense, error) {
	return s.lines(ctx, values, probes, wrt, s.def.resonator != nil)
}

func (s *Solver) lines(ctx context.Context, values []float64, probes []Probe, wrt []int, coupled bool) ([]float64, *mat.Dense, error) {
	levels := 1
	s.biases = s.biases[:0]
	for i, probe := range probes {
		if i == 0 || probe.Line != probes[i-1].Line {
			if err := s.checkLine(probe.Line, coupled); err != nil {
				return nil, nil, err
			}
		}
		levels = max(levels, probe.Line.To.roughIndex()+1, probe.Line.From.roughIndex()+1)
		s.biases = append(s.biases, probe.Bias)
	}
	if err := s.plan(values, s.biases, wrt); err != nil {
		return nil, nil, err
	}
	frequencies := make([]float64, len(probes))
	var jacobian *mat.Dense
	if len(probes) > 0 && len(wrt) > 0 {
		jacobian = mat.NewDense(len(probes), len(wrt), nil)
	}
	s.job.levels, s.job.coupled = levels, coupled
	err := s.run(ctx, values, s.biases, coupled, func(w *worker, x float64, group []int) error {
		if coupled {
			if err := w.solveFor(ctx, probes, group, len(wrt) > 0); err != nil {
				return err
			}
		}
		s.prepareSlopes(w, x, coupled)
		for _, i := range group {
			line := probes[i].Line
			from, to := w.find(line.From), w.find(line.To)
			gap := w.energies[to] - w.energies[from]
			frequencies[i] = math.Abs(gap) / float64(line.Photons)
			if jacobian != nil {
				s.fillRow(jacobian.RawRowView(i), values, probes[i].Bias, wrt, math.Copysign(1/float64(line.Photons), gap),
					s.slopesOf(w, from, x, coupled), s.slopesOf(w, to, x, coupled))
			}
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	return frequencies, jacobian, nil
}

// checkLine reports whether the truncation holds both levels of a line.
func (s *Solver) checkLine(line Line, coupled bool) error {
	if err := s.circuit.CheckLine(line); err != nil {
		return err
	}
	for _, level := range []Level{line.From, line.To} {
		if level.Bare && !coupled {
			return fmt.Errorf("line %s names bare states, which the qubit alone does not have", line)
		}
		if !s.truncation.holds(level, coupled) {
			return fmt.Errorf("line %s: the truncation (%s) is too small to hold level %s", line, s.truncation, level)
		}
	}
	return nil
}

// sameFlux is how close two folded fluxes must be to share a solution. It allows for the rounding of a fold.
const sameFlux = 1e-15

// plan sorts the biases into the coordinates of a sweep.
func (s *Solver) plan(values, biases []float64, wrt []int) error {
	if err := s.circuit.CheckValues(values); err != nil {
		return err
	}
	job := &s.job
	job.p, _, _ = split(values)
	job.oneCore, job.wrt, s.columns = s.OneCore, job.wrt[:0], s.columns[:0]
	for _, index := range wrt {
		if index < 0 || index >= len(values) {
			return fmt.Errorf("the %s model has no parameter number %d", s.def.name, index)
		}
		index = min(index, len(job.p)) // the anchor and the period both act through the coordinate
		if !slices.Contains(job.wrt, index) {
			job.wrt = append(job.wrt, index)
		}
		s.columns = append(s.columns, slices.Index(job.wrt, index))
	}
	s.order, s.folded = s.order[:0], s.folded[:0]
	for i, bias := range biases {
		x, _, _ := s.circuit.coordinate(values, bias)
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return fmt.Errorf("bias %v gives no finite flux", bias)
		}
		folded, _ := s.def.fold(x)
		s.order, s.folded = append(s.order, i), append(s.folded, folded)
	}
	slices.SortFunc(s.order, func(i, j int) int {
		if s.folded[i] != s.folded[j] {
			return cmp.Compare(s.folded[i], s.folded[j])
		}
		return cmp.Compare(biases[i], biases[j])
	})
	slack := sameFlux
	if s.def.local {
		slack = 0 // its coordinate is in the unit of the bias, which may be tiny
	}
	job.coordinates, s.starts = job.coordinates[:0], s.starts[:0]
	for at, i := range s.order {
		if at == 0 || s.folded[i]-job.coordinates[len(job.coordinates)-1] > slack {
			job.coordinates, s.starts = append(job.coordinates, s.folded[i]), append(s.starts, at)
		}
	}
	s.starts = append(s.starts, len(biases))
	return nil
}

// run solves the planned sweep, and calls use for each group of equal biases with the qubit's states in place.
func (s *Solver) run(ctx context.Context, values, biases []float64, dress bool, use func(w *worker, x float64, group []int) error) error {
	if len(biases) == 0 {
		return nil
	}
	s.job.sensitivities = nil
	if dress {
		count := min(max(s.job.levels, 4), maxLevel+1)
		s.job.levels = s.truncation.keptLevels()
		s.job.sensitivities = func(states *qubitStates, leaks []float64) ([]float64, error) {
			w := &s.workers[0]
			fr, g := s.resonator(w, 0.5, -1)
			w.qubit, w.fock, w.fr, w.g = states, s.truncation.Fock, real(fr), real(g)
			return w.sensitivities(ctx, count, leaks)
		}
	}
	s.workers = atLeast(s.workers, parallel.Workers(len(s.job.coordinates)))
	var done atomic.Int64
	s.job.visit = func(number, index int, states *qubitStates) error {
		w := &s.workers[number]
		w.qubit, w.fock = states, s.truncation.Fock
		for rest := s.order[s.starts[index]:s.starts[index+1]]; len(rest) > 0; {
			n := 1
			for n < len(rest) && biases[rest[n]] == biases[rest[0]] {
				n++
			}
			x, _, _ := s.circuit.coordinate(values, biases[rest[0]])
			if w.energies = states.energies; dress {
				fr, g := s.resonator(w, x, -1)
				if w.fr, w.g = real(fr), real(g); !(w.fr > 0) {
					return fmt.Errorf("at bias %g the resonator's frequency is pulled to %.4g GHz", biases[rest[0]], w.fr)
				}
			}
			if err := use(w, x, rest[:n]); err != nil {
				return err
			}
			rest = rest[n:]
		}
		if s.Progress != nil {
			s.Progress(int(done.Add(1)), len(s.job.coordinates))
		}
		return nil
	}
	if err := s.qubit.solve(ctx, &s.job); err != nil {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if errors.Is(err, linalg.ErrNoConvergence) || errors.Is(err, linalg.ErrNotFinite) {
			err = fmt.Errorf("%w; check the sizes and units of the parameters", err)
		}
		return fmt.Errorf("solving the %s model: %w", s.def.name, err)
	}
	return nil
}

// resonator evaluates the model's resonator with a complex step in one variable, or in none for −1.
func (s *Solver) resonator(w *worker, x float64, which int) (fr, g complex128) {
	steps, p, coordinate := stepped(w.steps, s.job.p, x, which)
	w.steps = steps
	return s.def.resonator(p, coordinate)
}

// solveFor finds enough dressed levels for the probes in group.
func (w *worker) solveFor(ctx context.Context, probes []Probe, group []int, vectors bool) error {
	count := 1
	for _, i := range group {
		for _, level := range []Level{probes[i].Line.From, probes[i].Line.To} {
			if count = max(count, level.Index+1); level.Bare {
				count, vectors = max(count, w.rank(level)+2), true
			}
		}
	}
	unsure := func(level Level) bool {
		if !level.Bare {
			return false
		}
		_, sure := w.nearest(level)
		return !sure
	}
	for most := min(2*count+60, 2*maxLevel); ; count *= 2 {
		// In a large space, looking ever further would take minutes, to name a level that is like no bare state.
		if count > most && w.size() > 500 {
			return errors.New("no low level is clearly the nearest to a bare state of the lines; count levels by energy, as in 0->1")
		}
		if err := w.solve(ctx, min(count, w.size()), vectors); err != nil {
			return err
		}
		if count >= w.size() || !slices.ContainsFunc(group, func(i int) bool {
			return unsure(probes[i].Line.From) || unsure(probes[i].Line.To)
		}) {
			return nil
		}
	}
}

// find returns a level's place among the energies.
func (w *worker) find(level Level) int {
	if !level.Bare {
		return level.Index
	}
	index, _ := w.nearest(level)
	return index
}
