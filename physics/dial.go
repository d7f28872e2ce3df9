package physics

import "math"

// A Frame says how one scan's bias maps onto a model's one coordinate: the flux, or for a model without a period the
// detuning in GHz.
type Frame struct {
	Centre float64 // a bias
	Flux   float64 // the coordinate there
	Period float64 // the change of bias that adds 1 to the coordinate; never negative
}

// A Dial sets the frame of one scan, whatever the tie. A search uses it to try one solved circuit in many frames.
type Dial struct {
	// Offset and Rate are the positions of the values that slide and stretch the scan.
	Offset, Rate int

	l    *layout
	scan int
}

// Dial returns a scan's. There is none unless the lines mirror in a single coordinate.
func (c Circuit) Dial(scan int) (Dial, bool) {
	l := c.layout()
	d, swept, steepest := Dial{Offset: -1, Rate: -1, l: l, scan: scan}, l.coordinate, 0.0
	for i, source := range l.sources[scan] {
		p, s := l.params[i], l.slots[i]
		_, power := p.Dimensions()
		switch {
		case p.Role == RoleAnchor || p.Role == RoleFlux && s.input == swept:
			d.Offset = source
		case p.Role == RolePeriod || l.def.local() && power == -1:
			d.Rate = source
		case p.Role == RoleGain && s.input == swept && math.Abs(l.tie.Scans[scan][s.control].Slope) > steepest:
			d.Rate, steepest = source, math.Abs(l.tie.Scans[scan][s.control].Slope)
		}
	}
	return d, (l.def.Traits().Mirrored || l.tie.Gate) && d.Offset >= 0 && d.Rate >= 0
}

// line returns a linear tie's flux at zero bias, and its change for a unit of bias.
func (d Dial) line(values []float64) (atZero, slope float64) {
	atZero = values[d.Offset]
	for i, source := range d.l.sources[d.scan] {
		if s := d.l.slots[i]; d.l.params[i].Role == RoleGain && s.input == d.l.slots[d.Offset].input {
			ramp := d.l.tie.Scans[d.scan][s.control]
			atZero, slope = atZero+values[source]*ramp.Offset, slope+values[source]*ramp.Slope
		}
	}
	return atZero, slope
}

// Frame returns the one that the values hold.
func (d Dial) Frame(values []float64) Frame {
	switch {
	case d.l.tie.Linear:
		atZero, slope := d.line(values)
		return Frame{Centre: -atZero / slope, Period: 1 / math.Abs(slope)}
	case d.l.def.local():
		return Frame{Centre: values[d.Offset], Period: 1 / math.Abs(values[d.Rate])}
	}
	return Frame{Centre: values[d.Offset], Flux: d.l.anchorFlux, Period: math.Abs(values[d.Rate])}
}

// Set writes a frame whose Flux is a mirror into the values. The rate keeps its sign. Other scans' own values of the two
// parameters are set alike.
func (d Dial) Set(values []float64, f Frame) {
	switch {
	case d.l.tie.Linear:
		_, slope := d.line(values)
		wanted := math.Copysign(1/f.Period, slope)
		values[d.Rate] += (wanted - slope) / d.l.tie.Scans[d.scan][d.l.slots[d.Rate].control].Slope
		atZero, _ := d.line(values)
		values[d.Offset] += f.Flux - (atZero + wanted*f.Centre)
	case d.l.def.local():
		values[d.Offset], values[d.Rate] = f.Centre, math.Copysign(1/f.Period, values[d.Rate])
	default:
		values[d.Offset], values[d.Rate] = f.Centre+(d.l.anchorFlux-f.Flux)*f.Period, math.Copysign(f.Period, values[d.Rate])
	}
	d.Share(values)
}

// Share gives the other scans this one's offset and rate, where they have their own.
func (d Dial) Share(values []float64) {
	for _, sources := range d.l.sources {
		values[sources[d.l.slots[d.Offset].base]] = values[d.Offset]
		values[sources[d.l.slots[d.Rate].base]] = values[d.Rate]
	}
}

// Repeat is Circuit.Repeat for the offset.
func (d Dial) Repeat(values []float64) float64 {
	switch {
	case !d.l.def.Traits().Periodic && !d.l.tie.Gate:
		return 0
	case d.l.tie.Linear:
		return 1
	}
	return math.Abs(values[d.Rate])
}
