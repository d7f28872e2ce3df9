package physics

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/parallel"
	"fluxtrace/physics/internal/lumped"
	"fluxtrace/physics/internal/wiring"
)

// A netlistEngine solves a netlist at each distinct site on its own.
type netlistEngine struct {
	system  *wiring.System
	sizes   lumped.Sizes
	workers []modeWorker
}

// A modeWorker holds what one goroutine needs for one site.
type modeWorker struct {
	system    *wiring.System
	solver    *lumped.Solver
	values    []float64
	energies  []float64
	gradients [][]float64
	modeLabels
}

func (w *modeWorker) prepare(values []float64, sizes lumped.Sizes) error {
	w.states = sizes.States()
	return w.system.Explain(w.solver.Prepare(values, sizes))
}

// each calls visit with the sites that share their inputs, and with a worker whose Hamiltonian is set up for them.
func (e *netlistEngine) each(ctx context.Context, at sites, visit func(w *modeWorker, group []int) error) error {
	for len(e.workers) < parallel.Workers(at.count()) {
		e.workers = append(e.workers, modeWorker{system: e.system, solver: e.system.Circuit.NewSolver()})
	}
	return at.each(ctx, func(worker int, group []int) error {
		w := &e.workers[worker]
		w.values = e.system.Values(w.values, at.row(group[0]))
		if err := w.prepare(w.values, e.sizes); err != nil {
			return err
		}
		return visit(w, group)
	})
}

func (e *netlistEngine) lines(ctx context.Context, job *lineJob) error {
	allBare, err := bareQuanta(e.system, job.probes)
	if err != nil {
		return err
	}
	return e.each(ctx, job.sites, func(w *modeWorker, group []int) error {
		count, bare := 1, map[Level][]int{}
		for _, i := range group {
			for _, level := range []Level{job.probes[i].Line.From, job.probes[i].Line.To} {
				if count = max(count, level.Index+1); level.Bare {
					bare[level] = allBare[level]
				}
			}
		}
		if err := w.solveFor(ctx, count, bare, len(job.wrt) > 0); err != nil {
			return err
		}
		if len(job.wrt) > 0 {
			w.gradients = w.solver.Gradients(w.gradients)
		}
		for _, i := range group {
			line := job.probes[i].Line
			from, to := w.find(line.From, bare), w.find(line.To, bare)
			scale := job.record(i, from, to, w.energies)
			for k, input := range job.wrt {
				upper, lower := e.system.Slope(w.gradients[to.level], job.row(i), input), e.system.Slope(w.gradients[from.level], job.row(i), input)
				job.slopes[i*len(job.wrt)+k] = scale * (upper - lower)
			}
		}
		return nil
	})
}

func (e *netlistEngine) spectra(ctx context.Context, at sites, count int, detailed bool) ([]Spectrum, error) {
	if !detailed {
		return e.collect(ctx, at, count, nil)
	}
	return e.collect(ctx, at, count, func(w *modeWorker, s *Spectrum) {
		// The netlist does not say where the drive comes in, so it is taken to reach each mode's charge alike.
		s.Qubit = make([]float64, count*count)
		for k := range e.system.Modes {
			for i, element := range w.solver.ChargeElements(k) {
				s.Qubit[i] += element * element
			}
		}
		for i, square := range s.Qubit {
			s.Qubit[i] = math.Sqrt(square)
		}
	})
}

// operators gives each name the charge and the phase of its slowest mode. The first name's, or without names those of
// the slowest mode that a junction depends on, stand for the circuit.
func (e *netlistEngine) operators(ctx context.Context, at sites, count int) ([]Spectrum, error) {
	return e.collect(ctx, at, count, func(w *modeWorker, s *Spectrum) {
		modes := w.solver.Modes()
		groups, _ := e.system.Groups(modes)
		add := func(name string, group []int) {
			if len(group) == 0 {
				return
			}
			k := slices.MinFunc(group, func(a, b int) int { return modes[a].Compare(modes[b]) })
			s.Operators = append(s.Operators, Operator{OperatorCharge, name, w.solver.ChargeElements(k)}, Operator{OperatorPhase, name, w.solver.PhaseElements(k)})
		}
		add("", groups[0])
		for g, name := range e.system.ModeNames() {
			add(name, groups[g])
		}
	})
}

// collect finds the lowest levels at each site. With detail, it labels them and lets that add more.
func (e *netlistEngine) collect(ctx context.Context, at sites, count int, detail func(*modeWorker, *Spectrum)) ([]Spectrum, error) {
	spectra := make([]Spectrum, at.count())
	return spectra, e.each(ctx, at, func(w *modeWorker, group []int) error {
		if err := w.solveFor(ctx, count, nil, detail != nil); err != nil {
			return err
		}
		s := Spectrum{Energies: aboveGround(w.energies[:count])}
		if detail != nil {
			detail(w, &s)
			if err := w.label(ctx, &s); err != nil {
				return err
			}
		}
		for _, i := range group {
			spectra[i] = s
		}
		return nil
	})
}
