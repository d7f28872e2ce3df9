package physics

import "math"

// positive describes a required parameter above zero.
func positive(name, unit, doc string) Param {
	return Param{Name: name, Unit: unit, Doc: doc, Positive: true, Max: math.Inf(1)}
}

// signed describes a required parameter without limits.
func signed(name, unit, doc string) Param {
	return Param{Name: name, Unit: unit, Doc: doc, Min: math.Inf(-1), Max: math.Inf(1)}
}

func (p Param) within(low, high float64) Param {
	p.Min, p.Max = low, high
	return p
}

func (p Param) as(role Role) Param {
	p.Role = role
	return p
}

func (p Param) usually(low, high float64) Param {
	p.Usual = [2]float64{low, high}
	return p
}

// underGate gives the range of the devices whose gate is worth a sweep: those whose lines move with it.
func (p Param) underGate(low, high float64) Param {
	p.usualUnderGate = [2]float64{low, high}
	return p
}

// dressed marks a charging energy. A mode far above the lines lowers it by g²/4fr, which for a usual readout resonator
// is this share of a fluxonium's or a transmon's.
func (p Param) dressed() Param {
	p.Dressing = 0.0015
	return p
}

func (p Param) showing() Param {
	p.Shows = true
	return p
}

func (p Param) orZero() Param {
	p.MayVanish = true
	return p
}

func (p Param) optional(value float64) Param {
	p.Optional, p.Default = true, value
	return p
}
