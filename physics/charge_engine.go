package physics

import (
	"context"
	"slices"

	"fluxtrace/internal/linalg"
	"fluxtrace/internal/parallel"
)

// A chargeEngine solves a built-in model with its extras, at each distinct site on its own.
type chargeEngine struct {
	def        *builtIn
	truncation Truncation
	basis      *chargeBasis
	workers    []chargeStates
	// centred measures a lone island's phase from its well. That jumps where the well vanishes, so it has no slopes.
	centred bool
}

func newChargeEngine(def *builtIn, t Truncation) *chargeEngine {
	return &chargeEngine{def: def, truncation: t, basis: newChargeBasis(def.charges, t.Charge)}
}

// weights appends the factors of the basis's operators at some inputs, and then the resonator's fr and g.
func (e *chargeEngine) weights(into, inputs []float64) []float64 {
	p, flux := inputs[:len(inputs)-1], inputs[len(inputs)-1]
	terms := e.def.charges.terms(p, flux)
	if e.centred {
		terms.centre()
	}
	into = e.basis.weights(into, terms, len(e.def.charges.steps))
	if !e.def.HasResonator() {
		return append(into, 0, 0)
	}
	_, values, x := stepped(nil, p, flux, -1)
	fr, g := e.def.resonator(values, x)
	return append(into, real(fr), real(g))
}

// weightSlopes returns the derivatives of the weights by one input. They are simple functions, so a central difference
// has ten digits.
func (e *chargeEngine) weightSlopes(inputs []float64, input int) []float64 {
	step, moved := 1e-6, slices.Clone(inputs)
	if input < len(e.def.params) && e.def.params[input].Positive {
		step *= inputs[input]
	}
	moved[input] = inputs[input] + step
	slopes := e.weights(nil, moved)
	moved[input] = inputs[input] - step
	for k, below := range e.weights(nil, moved) {
		slopes[k] = (slopes[k] - below) / (2 * step)
	}
	return slopes
}

// each calls visit with the sites that share their inputs, and with a worker that is set up for them.
func (e *chargeEngine) each(ctx context.Context, at sites, visit func(w *chargeStates, group []int) error) error {
	e.workers = atLeast(e.workers, parallel.Workers(at.count()))
	return at.each(ctx, func(worker int, group []int) error {
		w := &e.workers[worker]
		w.basis, w.weights = e.basis, e.weights(w.weights[:0], at.row(group[0]))
		return visit(w, group)
	})
}

func (e *chargeEngine) lines(ctx context.Context, job *lineJob) error {
	coupled := e.def.HasResonator() && !job.qubitOnly
	return e.each(ctx, job.sites, func(w *chargeStates, group []int) error {
		var levels []Level
		for _, i := range group {
			levels = append(levels, job.probes[i].Line.From, job.probes[i].Line.To)
		}
		if err := w.solveFor(ctx, e.truncation, levels, coupled, len(job.wrt) > 0); err != nil {
			return err
		}
		var moments [][]complex128
		changes := make([][]float64, len(job.wrt))
		for k, input := range job.wrt {
			changes[k] = e.weightSlopes(job.row(group[0]), input)
		}
		if len(job.wrt) > 0 {
			moments = w.moments()
		}
		for _, i := range group {
			line := job.probes[i].Line
			from, to := w.find(line.From), w.find(line.To)
			scale := job.record(i, from, to, w.energies)
			for k, change := range changes {
				slope := 0.0
				for term, factor := range change {
					slope += factor * real(moments[term][to.level]-moments[term][from.level])
				}
				job.slopes[i*len(job.wrt)+k] = scale * slope
			}
		}
		return nil
	})
}

func (e *chargeEngine) spectra(ctx context.Context, at sites, count int, detailed bool) ([]Spectrum, error) {
	coupled := e.def.HasResonator()
	return e.collect(ctx, at, count, coupled, detailed, func(w *chargeStates, s *Spectrum) {
		s.Qubit = w.elements(&e.basis.coupling)
		if coupled {
			s.Resonator = w.quadrature()
			s.Labels, s.Overlaps = labelStates(len(w.qubitEnergies), w.fock, count, w.overlap)
		}
	})
}

// operators gives a loop's charge by Josephson's voltage relation, as junctionOperators does.
func (e *chargeEngine) operators(ctx context.Context, at sites, count int) ([]Spectrum, error) {
	centred := *e
	centred.centred = e.basis.dimensions == 1
	spectra, err := centred.collect(ctx, at, count, false, true, func(w *chargeStates, s *Spectrum) {
		s.Operators = []Operator{
			{Name: OperatorCharge, Sizes: w.elements(&e.basis.charge)},
			{Name: OperatorPhase, Sizes: w.elements(&e.basis.phase)}}
	})
	for i := 0; err == nil && e.basis.dimensions > 1 && i < len(spectra); i++ {
		s := spectra[i]
		s.Operators[0].Sizes = junctionCharges(e.truncation, at.row(i), s.Energies, s.Operators[1].Sizes)
	}
	return spectra, err
}

func (e *chargeEngine) collect(ctx context.Context, at sites, count int, coupled, detailed bool,
	detail func(*chargeStates, *Spectrum)) ([]Spectrum, error) {
	spectra := make([]Spectrum, at.count())
	return spectra, e.each(ctx, at, func(w *chargeStates, group []int) error {
		if err := w.solveFor(ctx, e.truncation, []Level{{Index: count - 1}}, coupled, detailed); err != nil {
			return err
		}
		s := Spectrum{Energies: aboveGround(w.energies[:count])}
		if detailed {
			detail(w, &s)
		}
		for _, i := range group {
			spectra[i] = s
		}
		return nil
	})
}

// elementSizes returns the sizes of the elements between some states and their images under an operator.
func elementSizes(states, images *linalg.Complex) []float64 {
	var between linalg.Complex
	between.Zero(states.Cols, states.Cols).AddAdjointProduct(1, states, images)
	return between.Sizes()
}
