package lumped

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/linalg"
)

// moments are the expectations, level by level, that every derivative is made of.
type moments struct {
	charge, phase quadratic
	waves         [][]complex128 // by cosine
	images        []linalg.Complex
	image         linalg.Complex
	responses     responses
}

// A quadratic holds the first and second moments of one operator of each mode.
type quadratic struct {
	means  [][]complex128 // by mode
	second [][]complex128 // at [i·modes + j], for j up to i
}

// responses say how the voltage across each capacitor or on each node, and the current in each inductor, follow from
// the modes' charges and phases.
type responses struct {
	frame *frame
	slope [][]float64 // by element and mode
}

// Gradients returns the derivatives of the energies that Solve found, by level and then by element, in the storage of
// into. They come from the Hellmann-Feynman theorem, and leave out what is the same for every level.
func (s *Solver) Gradients(into [][]float64) [][]float64 {
	f, m := s.frame, &s.moments
	s.measure()
	if m.responses.frame != f {
		m.responses = f.responses()
	}
	rest := f.restingValues(&s.drive)
	into = grown(into, len(s.energies))
	for level := range into {
		gradient := zeroed(into[level], len(f.Elements))
		into[level] = gradient
		for i, e := range f.Elements {
			slope := m.responses.slope
			switch e.Kind {
			case Capacitor:
				gradient[i] = -4 * m.charge.product(level, slope[i], rest[i], slope[i], rest[i])
			case Inductor:
				gradient[i] = -m.phase.product(level, slope[i], rest[i], slope[i], rest[i]) / 2
			case Mutual:
				gradient[i] = -m.phase.product(level, slope[e.A], rest[e.A], slope[e.B], rest[e.B])
			case Charge:
				gradient[i] = -8 * m.charge.mean(level, slope[i])
			}
		}
		s.addCosineGradients(gradient, level)
	}
	return into
}

// addCosineGradients adds the derivatives by the junctions' energies and by the fluxes, which act only through them.
func (s *Solver) addCosineGradients(gradient []float64, level int) {
	f := s.frame
	for j, c := range f.cosines {
		for i, junction := range c.junctions {
			wave := cmplx.Rect(1, c.signs[i]*s.drive.phases[junction]) * s.moments.waves[j][level]
			gradient[junction] = -real(wave)
			for flux, e := range f.Elements {
				if e.Kind == Flux {
					gradient[flux] += s.values[junction] * c.signs[i] * imag(wave) * f.phasePerFlux(flux, junction)
				}
			}
		}
	}
}

func (f *frame) responses() responses {
	r := responses{frame: f, slope: make([][]float64, len(f.Elements))}
	for i, e := range f.Elements {
		along := make([]float64, len(f.axes))
		for k, axis := range f.axes {
			switch e.Kind {
			case Capacitor:
				along[k] = e.drop(axis)
			case Charge:
				along[k] = axis[e.A]
			case Inductor:
				if k >= f.periodic {
					along[k] = floats.Dot(f.currents[slices.Index(f.inductors, i)], axis)
				}
			}
		}
		if r.slope[i] = along; e.Kind != Inductor {
			r.slope[i] = f.kinetic.times(along)
		}
	}
	return r
}

// restingValues returns each capacitor's voltage and each inductor's current where the modes' charges and phases are zero.
func (f *frame) restingValues(d *drive) []float64 {
	rest := make([]float64, len(f.Elements))
	for i, element := range f.inductors {
		for j, other := range f.inductors {
			rest[element] += f.reluctance[i][j] * d.phases[other]
		}
	}
	if len(f.free) > 0 {
		voltages := f.capacitance.solveAlong(f.free, d.charges)
		for _, element := range f.of(Capacitor) {
			rest[element] = -f.Elements[element].drop(voltages)
		}
	}
	return rest
}

func (s *Solver) measure() {
	m := &s.moments
	s.measureQuadratic(&m.charge, 0, func(b *basis) (_, _ *linalg.Complex) { return &b.charge, &b.chargeSquare })
	s.measureQuadratic(&m.phase, s.frame.periodic, func(b *basis) (_, _ *linalg.Complex) { return &b.phase, &b.phaseSquare })
	m.waves = grown(m.waves, len(s.frame.cosines))
	for j := range m.waves {
		m.waves[j] = zeroed(m.waves[j], len(s.energies))
		linalg.ColumnProducts(m.waves[j], s.vectors, s.image(&m.image, s.waveFactors(j)...))
	}
}

// measureQuadratic takes the moments of the modes from first on. The others' are zero.
func (s *Solver) measureQuadratic(q *quadratic, first int, operators func(*basis) (plain, square *linalg.Complex)) {
	m, modes := &s.moments, len(s.bases)
	q.means, q.second, m.images = grown(q.means, modes), grown(q.second, modes*modes), grown(m.images, modes)
	for i := range modes {
		q.means[i] = zeroed(q.means[i], len(s.energies))
		for j := range i + 1 {
			q.second[i*modes+j] = zeroed(q.second[i*modes+j], len(s.energies))
		}
		if i < first {
			continue
		}
		plain, square := operators(&s.bases[i])
		linalg.ColumnProducts(q.means[i], s.vectors, s.image(&m.images[i], factor{i, plain}))
		linalg.ColumnProducts(q.second[i*modes+i], s.vectors, s.image(&m.image, factor{i, square}))
		for j := first; j < i; j++ {
			linalg.ColumnProducts(q.second[i*modes+j], &m.images[j], &m.images[i])
		}
	}
}

// image sets into to a product of operators times the levels' vectors.
func (s *Solver) image(into *linalg.Complex, factors ...factor) *linalg.Complex {
	return s.hamiltonian.addTerm(into.Zero(s.vectors.Rows, s.vectors.Cols), term{1, factors}, s.sizes.Levels, s.vectors, false)
}

// mean is the expectation of a·operators.
func (q *quadratic) mean(level int, a []float64) (sum float64) {
	for i, means := range q.means {
		sum += a[i] * real(means[level])
	}
	return sum
}

// product is the expectation of (a·operators + a0)·(b·operators + b0), without the constant.
func (q *quadratic) product(level int, a []float64, a0 float64, b []float64, b0 float64) float64 {
	sum := a0*q.mean(level, b) + b0*q.mean(level, a)
	for i := range a {
		sum += a[i] * b[i] * real(q.second[i*len(a)+i][level])
		for j := range i {
			sum += (a[i]*b[j] + a[j]*b[i]) * real(q.second[i*len(a)+j][level])
		}
	}
	return sum
}
