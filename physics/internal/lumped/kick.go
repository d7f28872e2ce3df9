package lumped

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

// A kick is what one state of a part feels through the couplings, when another part makes a transition.
type kick struct {
	state    int
	other    *part
	from, to int
}

// strength is the root of the drop in energy that a kick may bring.
func (s *Solver) strength(p *part, k kick) (sum float64) {
	s.between(p, k.other, func(weight float64, own, far *end) {
		sum += math.Abs(weight) * cmplx.Abs(far.elements.At(k.to, k.from)) * own.reaches[k.state]
	})
	return sum
}

// kicks returns those that matter to a part in some products. Of the ways in which another part can rise, stay or
// fall, only the strongest is taken: an oscillator's are all alike, and the others' are not needed exactly.
func (s *Solver) kicks(p *part, products []productState) (kicks []kick) {
	if p.isWhole() {
		return nil
	}
	for _, state := range products {
		for _, other := range s.parts {
			for to := range other.energies {
				k := kick{state.quanta[p.index], other, state.quanta[other.index], to}
				strength := s.strength(p, k)
				if !(strength*strength > p.problem.Tolerance) {
					continue
				}
				if at := slices.IndexFunc(kicks, k.isLike); at < 0 {
					kicks = append(kicks, k)
				} else if strength > s.strength(p, kicks[at]) {
					kicks[at] = k
				}
			}
		}
	}
	return kicks
}

func (k kick) isLike(l kick) bool {
	return k.state == l.state && k.other == l.other && cmp.Compare(k.to, k.from) == cmp.Compare(l.to, l.from)
}

// energy is what the part has after the kick.
func (k kick) energy(p *part) float64 {
	return p.energies[k.state] + k.other.energies[k.from] - k.other.energies[k.to]
}

// setSources writes out what the kicks make of a part's states.
func (s *Solver) setSources(p *part, kicks []kick) {
	p.sources.Zero(p.states.Rows, len(kicks))
	p.shifts = p.shifts[:0]
	for _, k := range kicks {
		p.shifts = append(p.shifts, k.energy(p))
	}
	for _, other := range s.parts {
		s.between(p, other, func(weight float64, own, far *end) {
			mix := s.matrix.Zero(p.states.Cols, len(kicks))
			for j, k := range kicks {
				if k.other == other {
					mix.Set(k.state, j, far.elements.At(k.to, k.from))
				}
			}
			p.sources.AddProduct(weight, &own.images, mix)
		})
	}
}
