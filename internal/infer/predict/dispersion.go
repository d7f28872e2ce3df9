package predict

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

const dispersionName = "charge_dispersion"

// A dispersion is how far the qubit's lowest line moves as one offset charge goes from 0 to half a Cooper pair.
type dispersion struct {
	*scan
	name, charge string
	solver       *physics.Solver
	resolution   float64
}

// newDispersions prepares one for each offset charge.
func (s *scan) newDispersions(ctx context.Context, at spot, tolerance float64) (all []*dispersion, err error) {
	for _, charge := range s.charges {
		d := &dispersion{scan: s, name: dispersionName, charge: charge}
		if len(s.charges) > 1 {
			d.name += "_" + charge
		}
		// Half a pair reaches further into a basis that is centred on zero.
		values, probes := d.held(at, halfQuantum)
		t, err := s.truncation(ctx, values, probes, tolerance)
		if err != nil {
			return nil, err
		}
		if !s.circuit.Holds(t, probes) {
			continue
		}
		d.solver, d.resolution, err = s.sharpen(ctx, values, probes, t, tolerance,
			func(solver *physics.Solver) (float64, error) { return d.size(ctx, solver, at) })
		if err != nil {
			return nil, err
		}
		all = append(all, d)
	}
	return all, nil
}

// held returns what asks for the qubit's line at a spot, but with another offset charge.
func (d *dispersion) held(at spot, charge float64) ([]float64, []physics.Probe) {
	values, bias := slices.Clone(at.values), at.bias
	if d.circuit.Index(d.charge) < 0 { // it is the gate's
		bias = d.circuit.Bias(values, charge)
	}
	for i, spec := range d.circuit.Params() {
		if spec.Name == d.charge {
			values[i] = charge
		} else if spec.Drives == d.charge {
			values[i] = 0
		}
	}
	line := physics.Line{From: d.circuit.QubitLevel(0), To: d.circuit.QubitLevel(1), Photons: 1}
	return values, []physics.Probe{{Bias: bias, Line: line}}
}

func (d *dispersion) size(ctx context.Context, solver *physics.Solver, at spot) (float64, error) {
	var ends []float64
	for _, charge := range []float64{0, halfQuantum} {
		values, probes := d.held(at, charge)
		found, err := solver.QubitFrequencies(ctx, values, probes)
		if err != nil {
			return 0, err
		}
		ends = append(ends, found[0])
	}
	return math.Abs(ends[0] - ends[1]), nil
}

func (d *dispersion) read(ctx context.Context, at spot) (infer.Estimate, error) {
	size, err := d.size(ctx, d.solver, at)
	return sized(d.name, gigahertz, size, leastShift), err
}
