package formats

import (
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/spectrum"
)

// A reading is one way to see a map in a file.
type reading struct {
	signal
	file            *File
	bias, frequency *coordinate
	coordinates     []*coordinate // all that fit the signal
	// byNumbers says that no name or unit tells the two axes apart, only the size of their numbers.
	byNumbers bool
	// restatedBy names the magnitude or phase that stands beside a complex signal, if any.
	restatedBy string
	unit       spectrum.FrequencyUnit // of the frequency coordinate, once that is settled
}

// rows names the axis that the signal's array has first.
func (r *reading) rows() string {
	if slices.Min(r.bias.dims) <= slices.Min(r.frequency.dims) {
		return "bias"
	}
	return "frequency"
}

// readings returns the readings that fit the request and that the file gives no reason to rank.
func (s *search) readings(request Request) ([]*reading, error) {
	candidates := s.signal
	if candidates == nil {
		candidates = s.file.Arrays
	}
	var found []*reading
	for _, a := range candidates {
		if err := s.ctx.Err(); err != nil {
			return nil, err
		}
		if a.Read != nil && a.Len() >= 4 && (a.Role != array.Swept || len(s.signal) == 1) {
			found = append(found, s.readingsOf(a, request)...)
		}
	}
	// What serves as an axis of one reading is not the signal of another.
	axes := map[*array.Array]bool{}
	for _, r := range found {
		axes[r.bias.array], axes[r.frequency.array] = true, true
	}
	found = best(found, func(r *reading) int { return point(!axes[r.first]) })
	// A symmetric signal repeats as a table's axes do, but spans a far emptier grid.
	found = best(found, func(r *reading) int { return -point(axes[r.first]) * r.bias.distinct * r.frequency.distinct })
	found = best(found, func(r *reading) int { return point(r.frequency.quantity != unknownQuantity) })
	found = best(found, func(r *reading) int { return point(r.bias.ordered || r.bias.tabular) })
	found = best(found, func(r *reading) int { return point(s.likeSignal(r.first)) })
	return found, s.ctx.Err()
}

// likeSignal is false for what only accompanies a signal: its errors, a clock, a setting.
func (s *search) likeSignal(a *array.Array) bool {
	if called(a, sideNames) && !called(a, magnitudeNames) || sideNames.matches(baseName(a.Name)) && a.Role != array.Measured {
		return false
	}
	if a.Role == array.Measured || a.Complex || len(a.LongDims()) > 1 {
		return true
	}
	column := s.own(a)
	if column == nil {
		return true
	}
	if column.quantity == otherQuantity {
		return column.distinct > 1 && !column.tabular && !column.counter()
	}
	return column.distinct > 1 && !column.tabular && !(column.counter() && column.steady && kindOfPart(a) == wholeSignal)
}

func (s *search) readingsOf(a *array.Array, request Request) []*reading {
	coordinates := s.coordinatesOf(a)
	usable := func(named []*array.Array) []*coordinate {
		return filter(coordinates, func(c *coordinate) bool {
			_, fixed := request.Select[positionName(a, c.dims[0])]
			return c.text == nil && c.distinct > 1 && !slices.Contains(s.selected, c.array) && !slices.Contains(s.offset, c.array) && !(fixed && len(c.dims) == 1) &&
				(named == nil || slices.Contains(named, c.array))
		})
	}
	var found []*reading
	for _, frequency := range usable(s.frequency) {
		if s.frequency == nil && (frequency.quantity == biasQuantity || frequency.quantity == otherQuantity) {
			continue
		}
		for _, bias := range usable(s.bias) {
			r := &reading{signal: signal{first: a}, file: s.file, bias: bias, frequency: frequency, coordinates: coordinates}
			if spanAMap(bias, frequency, a) {
				found = append(found, r)
			}
		}
	}
	if request.Rows != "" {
		found = filter(found, func(r *reading) bool { return r.rows() == request.Rows })
	}
	return rank(found)
}

// spanAMap reports whether two coordinates can be the axes of a map.
func spanAMap(bias, frequency *coordinate, signal *array.Array) bool {
	switch {
	case bias.array == frequency.array, strings.HasPrefix(bias.name(), signal.Name+columnMark): // a table's own column
		return false
	case frequency.banded && slices.Contains(frequency.dims, bias.dims[0]):
		return false
	case len(bias.dims) > 1 || !slices.Equal(bias.dims, frequency.dims):
		return true
	case len(signal.LongDims()) > 1:
		return bias.tabular && frequency.tabular && bias.distinct*frequency.distinct <= 2*bias.count
	}
	// In a table, one of the two must come round again.
	return 3*min(bias.distinct, frequency.distinct) <= 2*bias.count
}

// rank keeps the best readings of one signal, by the strongest evidence first.
func rank(found []*reading) []*reading {
	for _, score := range []func(r *reading) int{
		func(r *reading) int {
			return 2*point(r.frequency.quantity == frequencyQuantity) + point(r.frequency.quantity == detuningQuantity)
		},
		func(r *reading) int {
			return point(r.bias.quantity != frequencyQuantity && r.bias.quantity != detuningQuantity)
		},
		func(r *reading) int { return point(r.bias.quantity != otherQuantity && !r.bias.clock()) },
		func(r *reading) int { return point(!r.frequency.banded) },
		func(r *reading) int { return point(!r.readsOut()) },
		func(r *reading) int {
			return kinship(r.first.Name, r.bias.name()) + kinship(r.first.Name, r.frequency.name())
		},
		func(r *reading) int { return point(r.bias.swept(r.first)) + point(r.frequency.swept(r.first)) },
		func(r *reading) int { return point(r.bias.scaleOf(r.first)) + point(r.frequency.scaleOf(r.first)) },
		// A bias by name beats an unknown name on another axis, which then needs a `select`. On its own axis it
		// does not: only the user knows which of the two was meant.
		func(r *reading) int {
			return point(r.bias.quantity == biasQuantity || slices.ContainsFunc(r.coordinates, func(c *coordinate) bool {
				return c.quantity == biasQuantity && slices.Equal(c.dims, r.bias.dims) && c.distinct == r.bias.distinct
			}))
		},
		// The maps are over flux, so a gate that was stepped along with a coil only follows it.
		func(r *reading) int {
			return point(!called(r.bias.array, gateNames) || !slices.ContainsFunc(r.coordinates, func(c *coordinate) bool {
				return slices.Equal(c.dims, r.bias.dims) && c.distinct == r.bias.distinct && c.quantity == biasQuantity && !called(c.array, gateNames)
			}))
		},
		// A vector of just the right length beats a longer one if it was stepped evenly. Otherwise it may have been
		// logged beside a sweep that stopped, and only the user knows.
		func(r *reading) int {
			return point(r.bias.steady && r.bias.array.Len() == len(r.bias.values) && r.hasLongerRival())
		},
	} {
		found = best(found, score)
	}
	if len(found) > 1 && found[0].frequency.quantity == unknownQuantity {
		all := len(found)
		found = best(found, func(r *reading) int { return max(r.frequency.likeFrequency(), 1) })
		if len(found) == all {
			found = best(found, func(r *reading) int { return r.frequency.likeFrequency() })
		}
		for _, r := range found {
			r.byNumbers = len(found) < all && r.bias.quantity != biasQuantity
		}
	}
	return found
}

// readsOut reports whether the frequency is only an analyser's, which took a few points at each step of a drive.
func (r *reading) readsOut() bool {
	return slices.ContainsFunc(r.coordinates, func(c *coordinate) bool {
		return c.quantity == frequencyQuantity && c.array.Role == array.Swept && c.array != r.bias.array && c.tabular &&
			slices.Equal(c.dims, r.bias.dims) && !slices.Contains(r.frequency.dims, c.dims[0]) && c.distinct > r.frequency.distinct &&
			c.distinct*r.bias.distinct <= 2*c.count
	})
}

// hasLongerRival reports whether the bias' axis also fits the start of a longer vector.
func (r *reading) hasLongerRival() bool {
	return slices.ContainsFunc(r.coordinates, func(c *coordinate) bool {
		return len(c.dims) == 1 && slices.Equal(c.dims, r.bias.dims) && len(c.array.LongDims()) == 1 && c.array.Len() > len(c.values)
	})
}

// clock reports whether the coordinate tells the time, by its name or by counting seconds since 1970.
func (c *coordinate) clock() bool {
	const year2001, year2100, month = 1e9, 4.1e9, 2.6e6
	if c.quantity != otherQuantity && c.quantity != unknownQuantity {
		return false
	}
	return called(c.array, clockNames) || c.counter() && c.low > year2001 && c.high < year2100 && c.high-c.low < month
}

// swept reports whether the file or the values show that the coordinate was stepped on purpose.
func (c *coordinate) swept(signal *array.Array) bool {
	return c.array.Role == array.Swept || len(c.dims) > 1 || c.tabular || c.ordered && len(signal.LongDims()) > 1
}

// scaleOf reports whether the file declares the coordinate to be the very scale of the signal's axis.
func (c *coordinate) scaleOf(signal *array.Array) bool {
	return len(c.dims) == 1 && signal.Dimension(c.dims[0]) == c.name()
}

// couldReplace reports whether a user might have meant c where another coordinate was chosen.
func (c *coordinate) couldReplace(chosen *coordinate, signal *array.Array) bool {
	isFrequency := func(q quantity) bool { return q == frequencyQuantity || q == detuningQuantity }
	if c.quantity == unknownQuantity {
		return c.swept(signal) && !c.clock()
	}
	return c.quantity != otherQuantity && (chosen.quantity == unknownQuantity || isFrequency(c.quantity) == isFrequency(chosen.quantity))
}

// rivals names the other arrays that would fit where c stands.
func (r *reading) rivals(c *coordinate) []string {
	var names []string
	for _, other := range r.coordinates {
		if other.array != r.bias.array && other.array != r.frequency.array && slices.Equal(other.dims, c.dims) &&
			other.text == nil && other.distinct > 1 && other.couldReplace(c, r.first) && (!c.tabular || other.distinct == c.distinct) &&
			kinship(r.first.Name, other.name()) >= kinship(r.first.Name, c.name()) {
			names = append(names, other.name())
		}
	}
	return names
}
