package axes

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/suggest"
)

// CheckPart refuses what is not a part of a complex signal. The empty text leaves the signal whole.
func CheckPart(part string) error {
	if parts := []string{"complex", "magnitude", "phase", "real", "imag", "deviation"}; part != "" &&
		!slices.Contains(parts, part) {
		return suggest.Unknown("part", part, parts)
	}
	return nil
}

// inDecibels reports whether a magnitude is logarithmic. One that goes well below zero can be nothing else.
func inDecibels(a *array.Array, values []float64) bool {
	if unit := array.UnitOf(a); unit != "" {
		return strings.HasPrefix(strings.ToLower(unit), "db")
	}
	return array.Called(a, naming.Vocabulary{Stems: "logmag", Words: "db dbm log"}) ||
		strings.HasSuffix(a.Name, "dB") ||
		slices.ContainsFunc(values, func(v float64) bool { return v < 0 })
}

// phaseTurn returns a full turn in the unit of a phase array. Its magnitudes may be nil.
func phaseTurn(a *array.Array, values, magnitudes []float64, l *Loaded) float64 {
	if turn, ok := naming.TurnOf(array.UnitOf(a)); ok {
		return turn
	}
	turn, name := 2*math.Pi, "radians"
	if slices.ContainsFunc(values, func(v float64) bool { return series.Finite(v) && math.Abs(v) > 2*math.Pi+1e-3 }) {
		turn, name = 360, "degrees"
	}
	// Unwrapping starts within one turn.
	if turn == 360 && !(math.Abs(values[0]) > 2*math.Pi) && asNoisyAsRadians(values, magnitudes) {
		l.Note(fmt.Sprintf("by the size of its noise, %q is taken to be in radians that were unwrapped", a.Name))
		return 2 * math.Pi
	}
	l.Note(fmt.Sprintf("by the size of its numbers, %q is taken to be in %s", a.Name, name))
	return turn
}

// asNoisyAsRadians tells unwrapped radians from degrees. An amplifier's noise moves the phase by as many radians as it
// moves the logarithm of the magnitude, and so by 57 times as many degrees.
func asNoisyAsRadians(phases, magnitudes []float64) bool {
	var ofPhase, ofMagnitude []float64
	for i := 2; i < len(magnitudes); i++ {
		phase := phases[i-2] - 2*phases[i-1] + phases[i]
		magnitude := math.Log(magnitudes[i-2] * magnitudes[i] / (magnitudes[i-1] * magnitudes[i-1]))
		if series.Finite(phase) && series.Finite(magnitude) {
			ofPhase, ofMagnitude = append(ofPhase, math.Abs(phase)), append(ofMagnitude, math.Abs(magnitude))
		}
	}
	if ofPhase == nil {
		return false
	}
	between := math.Sqrt(180 / math.Pi)
	ratio := spectrum.Median(ofPhase, ofPhase) / spectrum.Median(ofMagnitude, ofMagnitude)
	return ratio > 1/between && ratio < between
}

// fromPolar turns a magnitude and a phase into real and imaginary parts, in place. It returns the magnitude alone
// where that is all that is asked for, and where it is in decibels and nothing else is.
func (r *reading) fromPolar(magnitude, phase []float64, l *Loaded) (re, im []float64) {
	decibels := inDecibels(r.first, magnitude)
	if decibels && l.Reading.Propose && l.Reading.Part == "" {
		l.Reading.Part = "complex" // many a line shows mostly in the phase
	}
	if part := l.Reading.Part; part == "magnitude" || decibels && part == "" {
		if part == "" {
			l.Note(fmt.Sprintf("%q is in decibels and stays so; `part: complex` brings in %q", r.first.Name,
				r.second.Name))
		}
		r.second, r.polar = nil, false
		l.Reading.Signal = r.name()
		return magnitude, nil
	}
	for i := 0; decibels && i < len(magnitude); i++ {
		magnitude[i] = math.Pow(10, magnitude[i]/20)
	}
	r.turn, r.linearised = phaseTurn(r.second, phase, magnitude, l), decibels
	for i, size := range magnitude {
		sin, cos := math.Sincos(phase[i] * (2 * math.Pi / r.turn))
		magnitude[i], phase[i] = size*cos, size*sin
	}
	return magnitude, phase
}

// applyPart reduces the map to the part that is asked for.
func (l *Loaded) applyPart(r *reading) error {
	if l.Reading.Propose && l.Reading.Part == "" && !l.Map.Complex() && array.KindOfPart(r.first) == array.PhasePart &&
		wraps(r.first, l.Map) {
		l.Reading.Part = "phase"
	}
	m, part := l.Map, l.Reading.Part
	if err := CheckPart(part); err != nil {
		return err
	}
	if r.linearised {
		m.SignalUnit = ""
	}
	if r.second != nil {
		m.SignalName = "signal"
	}
	switch {
	case part == "", part == "complex" && m.Complex():
		return nil
	case !m.Complex():
		return l.applyPartToReal(r)
	}
	switch part {
	case "magnitude":
		for i, re := range m.Signal {
			m.Signal[i] = math.Hypot(re, m.Imag[i])
		}
	case "imag":
		m.Signal = m.Imag
	case "deviation":
		m.Signal = m.Real().Signal
	case "phase":
		turn := 2 * math.Pi
		if m.SignalUnit = "rad"; r.turn == 360 {
			turn, m.SignalUnit = 360, "deg"
		}
		for i, re := range m.Signal {
			m.Signal[i] = math.Atan2(m.Imag[i], re) * (turn / (2 * math.Pi))
		}
		unwrap(m, turn)
	}
	m.Imag, m.SignalName = nil, part
	return nil
}

func (l *Loaded) applyPartToReal(r *reading) error {
	switch m, part := l.Map, l.Reading.Part; {
	case part == "deviation":
		scratch := make([]float64, len(m.Frequency))
		for i := range m.Bias {
			slice := m.Slice(i)
			middle := spectrum.Median(slice, scratch)
			for j, v := range slice {
				slice[j] = math.Abs(v - middle)
			}
		}
		m.SignalName = part
	case part == "phase" && array.KindOfPart(r.first) == array.PhasePart:
		unwrap(m, phaseTurn(r.first, m.Signal, nil, l))
	case part == "phase", part == "complex", part == "imag" && array.KindOfPart(r.first) != array.ImaginaryPart:
		return fmt.Errorf("%q is real, so it has no part %q; name both halves of a complex signal as in `signal: I + "+
			"Q`", r.first.Name, part)
	}
	return nil
}

// wraps reports whether a map of phases is folded into one turn, and jumps from one end of it to the other.
func wraps(a *array.Array, m *spectrum.Map) bool {
	turn := phaseTurn(a, m.Signal, nil, &Loaded{})
	low, high, jumps := math.Inf(1), math.Inf(-1), false
	for i, v := range m.Signal {
		if !math.IsNaN(v) {
			low, high = min(low, v), max(high, v)
			jumps = jumps || i > 0 && math.Abs(v-m.Signal[i-1]) > turn/2
		}
	}
	const rounding = 1.001
	return jumps && high-low <= turn*rounding
}

// unwrap adds whole turns to a map of phases, so that each lies within half a turn of a smooth background: a curve
// over frequency that all biases share (the cable's delay), plus an offset for each bias. Unwrapping each slice
// by itself would instead turn one noisy cell into a step that runs on to the slice's end.
func unwrap(m *spectrum.Map, turn float64) {
	width, toRadians := len(m.Frequency), 2*math.Pi/turn
	curve, column := make([]float64, width), make([]complex128, len(m.Bias))
	offsets := make([]complex128, len(m.Bias)) // the sum so far of each bias' directions, less the curve
	for j := range width {
		var agreement complex128
		var weight float64
		for i := range column {
			if column[i] = 0; !math.IsNaN(m.Signal[i*width+j]) {
				column[i] = cmplx.Rect(1, m.Signal[i*width+j]*toRadians)
				agreement, weight = agreement+column[i]*cmplx.Conj(offsets[i]), weight+cmplx.Abs(offsets[i])
			}
		}
		if j > 0 {
			// Where the biases disagree, the curve would wander with the noise, so it stays.
			if curve[j] = curve[j-1]; cmplx.Abs(agreement) > 0.4*weight {
				curve[j] += math.Remainder(cmplx.Phase(agreement)-curve[j-1], 2*math.Pi)
			}
		}
		back := cmplx.Rect(1, -curve[j])
		for i, direction := range column {
			offsets[i] += direction * back
		}
	}
	var common complex128
	for _, offset := range offsets {
		common += offset
	}
	for i, offset := range offsets {
		level := cmplx.Phase(common) + math.Remainder(cmplx.Phase(offset)-cmplx.Phase(common), 2*math.Pi)
		slice := m.Slice(i)
		for j, v := range slice {
			slice[j] = v + turn*math.Round(((level+curve[j])/toRadians-v)/turn)
		}
	}
}
