package nuts

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// maxDepth bounds a path to 2 to that power of steps.
	maxDepth = 10
	// runaway is the error in energy at which a path counts as divergent.
	runaway    = 1000
	maxBounces = 200
)

// A phase is a point of a path. Its momentum and force are in the coordinates z that the metric makes round.
type phase struct {
	x, momentum, force []float64
	logDensity         float64
}

func newPhase(n int) *phase {
	return &phase{x: make([]float64, n), momentum: make([]float64, n), force: make([]float64, n)}
}

func (p *phase) set(other *phase) {
	copy(p.x, other.x)
	copy(p.momentum, other.momentum)
	copy(p.force, other.force)
	p.logDensity = other.logDensity
}

func (p *phase) energy() float64 { return floats.Dot(p.momentum, p.momentum)/2 - p.logDensity }

// A stretch is a part of a path.
type stretch struct {
	first, last []float64 // the momenta at its ends, in the order that it was walked
	sum         []float64 // of all its momenta
	logWeight   float64
	choice      *phase
}

func newStretch(n int) *stretch {
	return &stretch{first: make([]float64, n), last: make([]float64, n), sum: make([]float64, n), choice: newPhase(n)}
}

func (t *stretch) begin(at *phase, logWeight float64) {
	copy(t.first, at.momentum)
	copy(t.last, at.momentum)
	copy(t.sum, at.momentum)
	t.choice.set(at)
	t.logWeight = logWeight
}

// extend appends the next stretch, and reports whether the two together still lead away from their start. It also
// looks across the seam, where a turn would escape the tests of both halves and of the whole.
func (t *stretch) extend(next *stretch) bool {
	onward := func(a, b, sum, more []float64) bool {
		return floats.Dot(a, sum)+floats.Dot(a, more) > 0 && floats.Dot(b, sum)+floats.Dot(b, more) > 0
	}
	ok := onward(t.first, next.last, t.sum, next.sum) && onward(t.first, next.first, t.sum, next.first) && onward(t.last, next.last, next.sum, t.last)
	floats.Add(t.sum, next.sum)
	copy(t.last, next.last)
	t.logWeight = max(t.logWeight, next.logWeight) + math.Log1p(math.Exp(-math.Abs(t.logWeight-next.logWeight)))
	return ok
}

// A report says how one transition went.
type report struct {
	steps     int
	accepted  float64 // the sum over the steps of the chance that Metropolis would accept each
	divergent bool
}

// acceptance leaves out a step through a wall, which no shorter step would avoid, unless that was the only one.
func (r report) acceptance() float64 {
	const onlyStep = 0.5
	if r.steps == 0 {
		return onlyStep
	}
	return r.accepted / float64(r.steps)
}

// A sampler is one chain's state.
type sampler struct {
	Target
	density Density
	random  *rand.Rand
	metric  *mat.Dense // x moves by metric·z
	step    float64
	deepest int
	at      *phase

	ends               [2]*phase
	whole              *stretch
	spare              []*stretch // one for each depth
	gradient, velocity []float64
	startEnergy        float64
	report             report
}

func newSampler(target Target, random *rand.Rand) *sampler {
	n := len(target.Centre)
	s := &sampler{Target: target, density: target.NewDensity(), random: random, metric: target.Spread, step: 0.5, deepest: maxDepth, at: newPhase(n),
		ends: [2]*phase{newPhase(n), newPhase(n)}, whole: newStretch(n), gradient: make([]float64, n), velocity: make([]float64, n)}
	for range maxDepth + 1 {
		s.spare = append(s.spare, newStretch(n))
	}
	return s
}

// evaluate also reports whether the point lies outside a wall.
func (s *sampler) evaluate(p *phase) (outside bool) {
	p.logDensity = s.density(p.x, s.gradient)
	outside = math.IsInf(p.logDensity, -1)
	clear(p.force)
	for i, slope := range s.gradient {
		floats.AddScaled(p.force, slope, s.metric.RawRowView(i))
	}
	if sum := p.logDensity + floats.Sum(p.force); math.IsNaN(sum) || math.IsInf(sum, 0) {
		p.logDensity = math.Inf(-1)
	}
	return outside
}

func (s *sampler) kick(p *phase) {
	for k := range p.momentum {
		p.momentum[k] = s.random.NormFloat64()
	}
}

// drift moves freely for a time, which may be negative, and is mirrored by each bound that it meets. That keeps
// volume and can be undone, as the sampler needs. It reports whether it got through.
func (s *sampler) drift(p *phase, time float64) bool {
	sign, left := math.Copysign(1, time), math.Abs(time)
	for range maxBounces {
		wall, until := -1, left
		for i, x := range p.x {
			s.velocity[i] = sign * floats.Dot(s.metric.RawRowView(i), p.momentum)
			room := s.High[i] - x
			if s.velocity[i] < 0 {
				room = s.Low[i] - x
			}
			if s.velocity[i] != 0 && room/s.velocity[i] < until {
				wall, until = i, room/s.velocity[i]
			}
		}
		for i := range p.x {
			p.x[i] = max(s.Low[i], min(s.High[i], p.x[i]+until*s.velocity[i]))
		}
		if wall < 0 {
			return true
		}
		normal := s.metric.RawRowView(wall)
		floats.AddScaled(p.momentum, -2*floats.Dot(normal, p.momentum)/floats.Dot(normal, normal), normal)
		left -= until
	}
	return false
}

// transition doubles a path, forwards or backwards at random, until it turns back, and moves to a point of it.
func (s *sampler) transition() report {
	s.kick(s.at)
	s.report, s.startEnergy = report{}, s.at.energy()
	s.whole.begin(s.at, 0)
	s.ends[0].set(s.at)
	s.ends[1].set(s.at)
	heading := 1
	for depth := range s.deepest {
		if side := s.random.IntN(2); side != heading {
			heading, s.whole.first, s.whole.last = side, s.whole.last, s.whole.first
		}
		next := s.spare[maxDepth]
		if !s.walk(next, s.ends[heading], depth, float64(2*heading-1)*s.step) {
			return s.report
		}
		// Favouring the newer half carries the chain further, and leaves the target as it is.
		if s.random.Float64() < math.Exp(next.logWeight-s.whole.logWeight) {
			s.at.set(next.choice)
		}
		if !s.whole.extend(next) {
			return s.report
		}
	}
	return s.report
}

// walk takes 2 to the depth leapfrog steps from end, and reports whether they neither diverged nor turned.
func (s *sampler) walk(into *stretch, end *phase, depth int, step float64) bool {
	if depth == 0 {
		floats.AddScaled(end.momentum, step/2, end.force)
		gain := math.Inf(-1)
		if s.drift(end, step) {
			if s.evaluate(end) {
				return false
			}
			floats.AddScaled(end.momentum, step/2, end.force)
			gain = s.startEnergy - end.energy()
		}
		s.report.steps++
		if s.report.divergent = !(gain > -runaway); s.report.divergent {
			return false
		}
		s.report.accepted += min(1, math.Exp(gain))
		into.begin(end, gain)
		return true
	}
	next := s.spare[depth-1]
	if !s.walk(into, end, depth-1, step) || !s.walk(next, end, depth-1, step) {
		return false
	}
	onward := into.extend(next)
	if s.random.Float64() < math.Exp(next.logWeight-into.logWeight) {
		into.choice.set(next.choice)
	}
	return onward
}
