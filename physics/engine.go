package physics

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"fluxtrace/internal/parallel"
)

// An engine solves one model at one truncation. It knows the model's inputs, and nothing of biases, controls or scans.
type engine interface {
	// lines fills in the job's frequencies, and whichever of its slopes and overlaps are not nil.
	lines(ctx context.Context, job *lineJob) error
	// spectra returns the lowest count levels at each site. Their labels and strengths are left out unless detailed.
	spectra(ctx context.Context, at sites, count int, detailed bool) ([]Spectrum, error)
}

// sites are the places at which to solve, as rows of the model's inputs. Rows may repeat, and then share a solution.
type sites struct {
	rows, width int
	inputs      []float64
	// oneCore, rough, tolerance and progress are as in Solver.
	oneCore, rough bool
	tolerance      float64
	progress       func(done, total int)
}

func (s sites) count() int { return s.rows }

func (s sites) row(i int) []float64 { return s.inputs[i*s.width:][:s.width] }

// each calls visit once with each group of sites that share their inputs. The worker's number is below
// parallel.Workers of the count.
func (s sites) each(ctx context.Context, visit func(worker int, group []int) error) error {
	order := make([]int, s.count())
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return slices.Compare(s.row(i), s.row(j)) })
	var groups [][]int
	for start, end := 0, 1; start < len(order); end++ {
		if end == len(order) || !slices.Equal(s.row(order[end]), s.row(order[start])) {
			groups, start = append(groups, order[start:end]), end
		}
	}
	var done atomic.Int64
	return spread(ctx, len(groups), s.oneCore, func(worker, g int) error {
		err := visit(worker, groups[g])
		if s.progress != nil {
			s.progress(int(done.Add(1)), len(groups))
		}
		return err
	})
}

// spread shares n pieces of work among the cores, or keeps them on the calling goroutine.
func spread(ctx context.Context, n int, oneCore bool, do func(worker, piece int) error) error {
	if !oneCore && n > 1 {
		return parallel.For(ctx, n, do)
	}
	for piece := range n {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := do(0, piece); err != nil {
			return err
		}
	}
	return nil
}

// A lineJob asks for one line at each site.
type lineJob struct {
	sites
	probes    []Probe // for their lines
	wrt       []int   // among the inputs
	qubitOnly bool    // take any resonator away

	frequencies []float64
	slopes      []float64 // of each frequency by each of wrt
	overlaps    []float64 // as Solver.Overlaps gives them
}

// record fills in a probe's frequency and overlap. It returns the frequency's derivative by the level that it goes to.
func (j *lineJob) record(i int, from, to match, energies []float64) (scale float64) {
	gap, photons := energies[to.level]-energies[from.level], float64(j.probes[i].Line.Photons)
	j.frequencies[i] = math.Abs(gap) / photons
	if j.overlaps != nil {
		j.overlaps[i] = min(from.overlap, to.overlap)
	}
	return math.Copysign(1/photons, gap)
}

func aboveGround(energies []float64) []float64 {
	above := make([]float64, len(energies))
	for k, energy := range energies {
		above[k] = energy - energies[0]
	}
	return above
}

// A Spectrum is a circuit's lowest levels at one place.
type Spectrum struct {
	// Energies are above the ground state, from level 0.
	Energies []float64
	// Labels names the bare state that each level comes from, one to one, and Overlaps how much of it the level holds.
	// Both are nil for a model without bare states.
	Labels   []Level
	Overlaps []float64
	Strengths
	// Operators are filled in by Solver.Operators alone.
	Operators []Operator
}

// Strengths are the sizes of the matrix elements that drive the transitions at one bias, at [from·count + to].
type Strengths struct {
	// Qubit is for a drive on the qubit: its charge, or its current in a flux qubit. The scale is arbitrary,
	// but the same at every bias.
	Qubit []float64
	// Resonator is for a drive on the resonator, and is nil without one. A bare photon has 1.
	Resonator []float64
}
