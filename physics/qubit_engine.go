package physics

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"fluxtrace/internal/parallel"
)

// A qubitEngine solves a qubit with or without a resonator. Its inputs are the model's parameters p and then one
// coordinate x. Sites that share p make one sweep over x.
type qubitEngine struct {
	def        *builtIn
	truncation Truncation
	qubit      qubit
	workers    []worker
	phased     *qubitEngine // see junctionOperators

	order  []int // of the sites: by p, and then by their folded coordinates
	folded []float64
	starts []int // where in a sweep's part of order each of its coordinates begins
	job    sweep
}

// A worker holds what one goroutine needs for one bias.
type worker struct {
	dressed
	steps   []complex128
	slopes  [][]float64 // by level, then as sweep.wrt; empty until needed
	dfr, dg []float64
}

// A visitor is given the sites that have one p and x, with the qubit's states in place in w.
type visitor func(w *worker, x float64, group []int) error

func (e *qubitEngine) lines(ctx context.Context, job *lineJob) error {
	coupled, levels := e.def.resonator != nil && !job.qubitOnly, 1
	for _, probe := range job.probes {
		levels = max(levels, probe.Line.To.roughIndex()+1, probe.Line.From.roughIndex()+1)
	}
	e.job.levels, e.job.coupled, e.job.wrt = levels, coupled, job.wrt
	return e.run(ctx, job.sites, coupled, func(w *worker, x float64, group []int) error {
		if coupled {
			if err := w.solveFor(ctx, job.probes, group, len(job.wrt) > 0); err != nil {
				return err
			}
		}
		e.prepareSlopes(w, x, coupled)
		for _, i := range group {
			line := job.probes[i].Line
			from, to := w.find(line.From), w.find(line.To)
			scale := job.record(i, from, to, w.energies)
			if len(job.wrt) == 0 {
				continue
			}
			lower, upper := e.slopesOf(w, from.level, x, coupled), e.slopesOf(w, to.level, x, coupled)
			for k := range job.wrt {
				job.slopes[i*len(job.wrt)+k] = scale * (upper[k] - lower[k])
			}
		}
		return nil
	})
}

func (e *qubitEngine) spectra(ctx context.Context, at sites, count int, detailed bool) ([]Spectrum, error) {
	dress, spectra := e.def.resonator != nil, make([]Spectrum, at.count())
	e.job.levels, e.job.coupled, e.job.wrt = count, dress || detailed, nil
	err := e.run(ctx, at, dress, func(w *worker, _ float64, group []int) error {
		if dress {
			if err := w.solve(ctx, count, detailed); err != nil {
				return err
			}
		}
		for _, i := range group {
			s := &spectra[i]
			s.Energies = aboveGround(w.energies[:count])
			if detailed && dress {
				s.Strengths = w.strengths(count)
				s.Labels, s.Overlaps = labelStates(len(w.qubit.energies), w.fock, count, w.overlap)
			} else if detailed {
				s.Qubit = sizes(&w.qubit.operator, count)
			}
		}
		return nil
	})
	return spectra, err
}

// sameFlux is how close two folded fluxes must be to share a solution. It allows for the rounding of a fold.
const sameFlux = 1e-15

// run solves the sweeps that the sites make, as e.job asks.
func (e *qubitEngine) run(ctx context.Context, at sites, dress bool, use visitor) error {
	x := at.width - 1
	e.order, e.folded = e.order[:0], e.folded[:0]
	oneSweep := true
	for i := range at.count() {
		folded, _ := fold(e.def, at.row(i)[x])
		e.order, e.folded = append(e.order, i), append(e.folded, folded)
		oneSweep = oneSweep && slices.Equal(at.row(i)[:x], at.row(0)[:x])
	}
	slices.SortFunc(e.order, func(i, j int) int {
		if !oneSweep {
			if byParams := slices.Compare(at.row(i)[:x], at.row(j)[:x]); byParams != 0 {
				return byParams
			}
		}
		if e.folded[i] != e.folded[j] {
			return cmp.Compare(e.folded[i], e.folded[j])
		}
		return cmp.Compare(at.row(i)[x], at.row(j)[x])
	})
	e.job.oneCore, e.job.rough, e.job.tolerance, e.job.sensitivities = at.oneCore, at.rough, at.tolerance, nil
	if dress {
		e.prepareResonator(ctx)
	}
	for rest := e.order; len(rest) > 0; {
		n := 1
		for n < len(rest) && (oneSweep || slices.Equal(at.row(rest[n])[:x], at.row(rest[0])[:x])) {
			n++
		}
		if !oneSweep {
			at.progress = nil
		}
		if err := e.sweep(ctx, at, rest[:n], dress, use); err != nil {
			return err
		}
		rest = rest[n:]
	}
	return nil
}

func (e *qubitEngine) prepareResonator(ctx context.Context) {
	count := min(max(e.job.levels, 4), maxLevel+1)
	e.job.levels = e.truncation.keptLevels()
	e.job.sensitivities = func(states *qubitStates, leaks []float64) ([]float64, error) {
		w := &e.workers[0]
		fr, g := e.resonator(w, 0.5, -1)
		w.qubit, w.fock, w.fr, w.g = states, e.truncation.Fock, real(fr), real(g)
		return w.sensitivities(ctx, count, leaks)
	}
}

// sweep solves sites that share their p, and are in order.
func (e *qubitEngine) sweep(ctx context.Context, at sites, order []int, dress bool, use visitor) error {
	job, slack := &e.job, sameFlux
	if e.def.local() {
		slack = 0 // its coordinate is in the unit of the bias, which may be tiny
	}
	coordinate := func(site int) float64 { return at.row(site)[at.width-1] }
	job.p, job.coordinates, e.starts = at.row(order[0])[:at.width-1], job.coordinates[:0], e.starts[:0]
	for k, i := range order {
		if k == 0 || e.folded[i]-job.coordinates[len(job.coordinates)-1] > slack {
			job.coordinates, e.starts = append(job.coordinates, e.folded[i]), append(e.starts, k)
		}
	}
	e.starts = append(e.starts, len(order))
	e.workers = atLeast(e.workers, parallel.Workers(len(job.coordinates)))
	var done atomic.Int64
	job.visit = func(number, index int, states *qubitStates) error {
		w := &e.workers[number]
		w.qubit, w.fock = states, e.truncation.Fock
		for rest := order[e.starts[index]:e.starts[index+1]]; len(rest) > 0; {
			x, n := coordinate(rest[0]), 1
			for n < len(rest) && coordinate(rest[n]) == x {
				n++
			}
			if w.energies = states.energies; dress {
				fr, g := e.resonator(w, x, -1)
				if w.fr, w.g = real(fr), real(g); !(w.fr > 0) {
					return fmt.Errorf("within the sweep the resonator's frequency is pulled to %.4g GHz", w.fr)
				}
			}
			if err := use(w, x, rest[:n]); err != nil {
				return err
			}
			rest = rest[n:]
		}
		if at.progress != nil {
			at.progress(int(done.Add(1)), len(job.coordinates))
		}
		return nil
	}
	return e.qubit.solve(ctx, job)
}

// resonator evaluates the model's resonator with a complex step in one variable, or in none for −1.
func (e *qubitEngine) resonator(w *worker, x float64, which int) (fr, g complex128) {
	steps, p, coordinate := stepped(w.steps, e.job.p, x, which)
	w.steps = steps
	return e.def.resonator(p, coordinate)
}

// fold returns the coordinate at which the qubit is solved, between 0 and 0.5 for a flux, and its derivative by x.
func fold(d definition, x float64) (folded, sign float64) {
	if d.local() {
		return x, 1
	}
	x -= math.Round(x)
	return math.Abs(x), math.Copysign(1, x)
}
