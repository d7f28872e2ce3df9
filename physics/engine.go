package physics

import "context"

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
