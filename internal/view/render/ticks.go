package render

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A tick without a number is a minor one.
type tick struct {
	share  float64
	number string
}

// A ruler is an axis ready to draw.
type ruler struct {
	scale
	ticks []tick
	label []string // its lines
}

// mostDigits is the most significant digits in a tick's number. Past it, the label names an offset.
const mostDigits = 7

func newRuler(axis Axis, s scale, length float64, horizontal bool) ruler {
	fits := func(ticks []tick) bool {
		room := 2.6 * numberSize
		if horizontal {
			room = max(widest(ticks)+numberSize, min(length/6, 36))
		}
		if length < 120 && !horizontal {
			room = 1.8 * numberSize
		}
		last := math.Inf(-1)
		for _, t := range ticks {
			if t.number != "" {
				if (t.share-last)*length < room {
					return false
				}
				last = t.share
			}
		}
		return true
	}
	r := ruler{scale: s}
	name, unit := axis.Label, axis.Unit
	if s.log && s.high-s.low >= 0.8 {
		r.ticks = logTicks(s, fits)
	}
	if axis.Names != nil {
		r.ticks = namedTicks(s, axis.Names, fits)
	} else if numbers(r.ticks) < 2 {
		chosen := linearTicks(s, axis.Integer, fits)
		// Zero has no place on a log axis.
		r.ticks = slices.DeleteFunc(chosen.ticks, func(t tick) bool { return !finite(t.share) })
		if chosen.offset != "" && !axis.Bare {
			name = cmp.Or(name, "value")
			name += " " + chosen.offset
		}
		if chosen.power != 0 && !axis.Bare {
			unit = strings.TrimSpace("×" + powerOfTen(chosen.power) + " " + unit)
		}
	}
	if unit != "" {
		// The unit stays in one piece when the label wraps.
		name += " (" + strings.ReplaceAll(unit, " ", "\u00a0") + ")"
	}
	r.label = wrapped(name, labelSize, length+8)
	return r
}

// namedTicks names every place, or every second, third and so on, as far as the names fit.
func namedTicks(s scale, names []string, fits func([]tick) bool) (ticks []tick) {
	const widestName = 60 // points
	for stride := 1; stride == 1 || !fits(ticks); stride++ {
		ticks = nil
		for place := 0; place < len(names); place += stride {
			ticks = append(ticks, tick{s.share(float64(place)), shortened(names[place], numberSize, widestName)})
		}
	}
	return ticks
}

func numbers(ticks []tick) (count int) {
	for _, t := range ticks {
		if t.number != "" {
			count++
		}
	}
	return count
}

func widest(ticks []tick) float64 {
	width := 0.0
	for _, t := range ticks {
		if t.number != "" {
			width = max(width, textWidth(t.number, numberSize))
		}
	}
	return width
}

// A numbering's ticks show (value - offset) / 10^power.
type numbering struct {
	ticks  []tick
	offset string // with its sign, as it follows the label
	power  int
}

// linearTicks takes the finest step of 1, 2 or 5 times a power of ten whose numbers fit.
func linearTicks(s scale, integer bool, fits func([]tick) bool) numbering {
	low, high := s.value(0), s.value(1)
	if !finite(high-low) || high-low < 1e-305 {
		return numbering{}
	}
	exponent := int(math.Floor(math.Log10((high - low) / 10)))
	if integer {
		exponent = max(exponent, 0)
	}
	var finer numbering
	for ; ; exponent++ {
		for _, factor := range []float64{1, 2, 5} {
			next := numbered(s, factor, exponent, integer)
			if len(next.ticks) < 2 && len(finer.ticks) >= 2 {
				// One number gives no scale, so keep the outer two of the finer step.
				for i := 1; i < len(finer.ticks)-1; i++ {
					finer.ticks[i].number = ""
				}
				return finer
			}
			if len(next.ticks) <= 9 && fits(next.ticks) {
				return next
			}
			finer = next
		}
	}
}

func numbered(s scale, factor float64, exponent int, integer bool) numbering {
	low, high := s.value(0), s.value(1)
	step := factor * math.Pow10(exponent)
	var out numbering
	offset := 0.0
	magnitude := func() int { return int(math.Floor(math.Log10(max(math.Abs(low-offset), math.Abs(high-offset))))) }
	if magnitude()-exponent >= mostDigits {
		round := math.Pow10(exponent + 2)
		offset = math.Floor(low/round) * round
		out.offset = "− "
		if offset < 0 {
			out.offset = "+ "
		}
		out.offset += strconv.FormatFloat(math.Abs(offset), 'g', magnitudeOf(offset)-exponent-1, 64)
	}
	if m := magnitude(); m < -3 || m >= 5 && !integer || m >= 7 {
		out.power = m
	}
	for k := math.Ceil((low-offset)/step - 1e-9); k <= (high-offset)/step+1e-9 && len(out.ticks) < 200; k++ {
		shown := k * factor * math.Pow10(exponent-out.power)
		if shown == 0 {
			shown = 0 // not the negative zero
		}
		number := strconv.FormatFloat(shown, 'f', max(0, out.power-exponent), 64)
		out.ticks = append(out.ticks, tick{s.share(offset + k*step), strings.Replace(number, "-", "−", 1)})
	}
	return out
}

func magnitudeOf(v float64) int { return int(math.Floor(math.Log10(math.Abs(v)))) }

func logTicks(s scale, fits func([]tick) bool) []tick {
	first, last := int(math.Floor(s.low)), int(math.Ceil(s.high))
	build := func(every int, between bool) []tick {
		var ticks []tick
		for decade := first; decade <= last; decade++ {
			for digit := 1; digit <= 9 && (digit == 1 || last-first <= 9); digit++ {
				t := tick{share: (float64(decade) + math.Log10(float64(digit)) - s.low) / (s.high - s.low)}
				if t.share < -1e-9 || t.share > 1+1e-9 {
					continue
				}
				if digit == 1 && decade%every == 0 || between && (digit == 2 || digit == 5) {
					t.number = logNumber(digit, decade, first >= -3 && last <= 4)
				}
				ticks = append(ticks, t)
			}
		}
		return ticks
	}
	if ticks := build(1, true); s.high-s.low < 2 && fits(ticks) {
		return ticks
	}
	for every := 1; ; every++ {
		if ticks := build(every, false); fits(ticks) {
			return ticks
		}
	}
}

func logNumber(digit, decade int, plain bool) string {
	switch {
	case plain:
		return strconv.FormatFloat(float64(digit)*math.Pow10(decade), 'f', max(0, -decade), 64)
	case digit == 1:
		return powerOfTen(decade)
	}
	return strconv.Itoa(digit) + "×" + powerOfTen(decade)
}

func powerOfTen(power int) string {
	return "10" + strings.Map(func(r rune) rune {
		if r == '-' {
			return '⁻'
		}
		return []rune("⁰¹²³⁴⁵⁶⁷⁸⁹")[r-'0']
	}, strconv.Itoa(power))
}
