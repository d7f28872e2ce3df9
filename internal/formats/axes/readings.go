package axes

import (
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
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
	found = pick.Best(found, func(r *reading) int { return pick.Point(r.first.Role != array.Inferred) })
	// What serves as an axis of one reading is not the signal of another.
	axes := map[*array.Array]bool{}
	for _, r := range found {
		axes[r.bias.array], axes[r.frequency.array] = true, true
	}
	found = pick.Best(found, func(r *reading) int { return pick.Point(!axes[r.first]) })
	// A symmetric signal repeats as a table's axes do, but spans a far emptier grid.
	found = pick.Best(found, func(r *reading) int {
		return -pick.Point(axes[r.first]) * r.bias.Distinct * r.frequency.Distinct
	})
	found = pick.Best(found, func(r *reading) int { return pick.Point(r.frequency.quantity != array.UnknownQuantity) })
	found = pick.Best(found, func(r *reading) int { return pick.Point(r.bias.Ordered || r.bias.Tabular) })
	found = pick.Best(found, func(r *reading) int { return pick.Point(s.likeSignal(r.first)) })
	return found, s.ctx.Err()
}

// likeSignal is false for what only accompanies a signal: its errors, a clock, a setting.
func (s *search) likeSignal(a *array.Array) bool {
	if array.Called(a, naming.Side) && !array.Called(a, array.MagnitudeNames) ||
		naming.Side.Matches(array.BaseName(a.Name)) && a.Role != array.Measured {
		return false
	}
	if a.Role == array.Measured || a.Complex || len(a.LongDims()) > 1 {
		return true
	}
	column := s.own(a)
	if column == nil {
		return true
	}
	if column.quantity == array.OtherQuantity {
		return column.Distinct > 1 && !column.Tabular && !column.Counter()
	}
	return column.Distinct > 1 && !column.Tabular &&
		!(column.Counter() && column.Steady && array.KindOfPart(a) == array.WholeSignal)
}

func (s *search) readingsOf(a *array.Array, request Request) []*reading {
	coordinates := s.coordinatesOf(a)
	usable := func(named []*array.Array) []*coordinate {
		return pick.Filter(coordinates, func(c *coordinate) bool {
			_, fixed := request.Select[positionName(a, c.dims[0])]
			held := s.oneBias && c.Distinct == 1 &&
				(c.quantity == array.BiasQuantity || slices.Contains(s.bias, c.array))
			return c.Text == nil && (c.Distinct > 1 || held) && !slices.Contains(s.selected, c.array) &&
				!slices.Contains(s.offset, c.array) && !(fixed && len(c.dims) == 1) &&
				(named == nil || slices.Contains(named, c.array))
		})
	}
	var found []*reading
	for _, frequency := range usable(s.frequency) {
		if s.frequency == nil && (frequency.quantity == array.BiasQuantity ||
			frequency.quantity == array.OtherQuantity) {
			continue
		}
		for _, bias := range usable(s.bias) {
			r := &reading{signal: signal{first: a}, file: s.file, bias: bias, frequency: frequency,
				coordinates: coordinates}
			if spanAMap(bias, frequency, a) {
				found = append(found, r)
			}
		}
	}
	if request.Rows != "" {
		found = pick.Filter(found, func(r *reading) bool { return r.rows() == request.Rows })
	}
	return rank(found)
}

// spanAMap reports whether two coordinates can be the axes of a map.
func spanAMap(bias, frequency *coordinate, signal *array.Array) bool {
	switch {
	case bias.array == frequency.array,
		strings.HasPrefix(bias.name(), signal.Name+array.ColumnMark): // a table's own column
		return false
	case frequency.banded && slices.Contains(frequency.dims, bias.dims[0]):
		return false
	case len(bias.dims) > 1 || !slices.Equal(bias.dims, frequency.dims):
		return true
	case len(signal.LongDims()) > 1:
		return bias.Tabular && frequency.Tabular && bias.Distinct*frequency.Distinct <= 2*bias.Count
	}
	// In a table, one of the two must come round again.
	return 3*min(bias.Distinct, frequency.Distinct) <= 2*bias.Count
}

// rank keeps the best readings of one signal, by the strongest evidence first.
func rank(found []*reading) []*reading {
	for _, score := range []func(r *reading) int{
		func(r *reading) int {
			return 2*pick.Point(r.frequency.quantity == array.FrequencyQuantity) +
				pick.Point(r.frequency.quantity == array.DetuningQuantity)
		},
		func(r *reading) int {
			return pick.Point(r.bias.quantity != array.FrequencyQuantity && r.bias.quantity != array.DetuningQuantity)
		},
		func(r *reading) int { return pick.Point(r.bias.quantity != array.OtherQuantity && !r.bias.clock()) },
		func(r *reading) int { return pick.Point(!r.frequency.banded) },
		func(r *reading) int { return pick.Point(!r.readsOut()) },
		func(r *reading) int {
			return array.Kinship(r.first.Name, r.bias.name()) + array.Kinship(r.first.Name, r.frequency.name())
		},
		func(r *reading) int {
			return pick.Point(r.bias.swept(r.first)) + pick.Point(r.frequency.swept(r.first))
		},
		func(r *reading) int {
			return pick.Point(r.bias.scaleOf(r.first)) + pick.Point(r.frequency.scaleOf(r.first))
		},
		// A bias by name beats an unknown name on another axis, which then needs a `select`. On its own axis it
		// does not: only the user knows which of the two was meant.
		func(r *reading) int {
			return pick.Point(r.bias.quantity == array.BiasQuantity ||
				slices.ContainsFunc(r.coordinates, func(c *coordinate) bool {
					return c.quantity == array.BiasQuantity && slices.Equal(c.dims, r.bias.dims) &&
						c.Distinct == r.bias.Distinct
				}))
		},
		// The maps are over flux, so a gate that was stepped along with a coil only follows it.
		func(r *reading) int {
			return pick.Point(!array.Called(r.bias.array, naming.Gate) ||
				!slices.ContainsFunc(r.coordinates, func(c *coordinate) bool {
					return slices.Equal(c.dims, r.bias.dims) && c.Distinct == r.bias.Distinct &&
						c.quantity == array.BiasQuantity && !array.Called(c.array, naming.Gate)
				}))
		},
		// A vector of just the right length beats a longer one if it was stepped evenly. Otherwise it may have been
		// logged beside a sweep that stopped, and only the user knows.
		func(r *reading) int {
			return pick.Point(r.bias.Steady && r.bias.array.Len() == len(r.bias.Values) && r.hasLongerRival())
		},
	} {
		found = pick.Best(found, score)
	}
	if len(found) > 1 && found[0].frequency.quantity == array.UnknownQuantity {
		all := len(found)
		found = pick.Best(found, func(r *reading) int { return max(r.frequency.LikeFrequency(), 1) })
		if len(found) == all {
			found = pick.Best(found, func(r *reading) int { return r.frequency.LikeFrequency() })
		}
		for _, r := range found {
			r.byNumbers = len(found) < all && r.bias.quantity != array.BiasQuantity
		}
	}
	return found
}

// readsOut reports whether the frequency is only an analyser's, which took a few points at each step of a drive.
func (r *reading) readsOut() bool {
	return slices.ContainsFunc(r.coordinates, func(c *coordinate) bool {
		return c.quantity == array.FrequencyQuantity && c.array.Role == array.Swept && c.array != r.bias.array &&
			c.Tabular && slices.Equal(c.dims, r.bias.dims) && !slices.Contains(r.frequency.dims, c.dims[0]) &&
			c.Distinct > r.frequency.Distinct && c.Distinct*r.bias.Distinct <= 2*c.Count
	})
}

// hasLongerRival reports whether the bias' axis also fits the start of a longer vector.
func (r *reading) hasLongerRival() bool {
	return slices.ContainsFunc(r.coordinates, func(c *coordinate) bool {
		return len(c.dims) == 1 && slices.Equal(c.dims, r.bias.dims) && len(c.array.LongDims()) == 1 &&
			c.array.Len() > len(c.Values)
	})
}

// clock reports whether the coordinate tells the time, by its name or by counting seconds since 1970.
func (c *coordinate) clock() bool {
	const year2001, year2100, month = 1e9, 4.1e9, 2.6e6
	if c.quantity != array.OtherQuantity && c.quantity != array.UnknownQuantity {
		return false
	}
	return array.Called(c.array, naming.Clock) ||
		c.Counter() && c.Low > year2001 && c.High < year2100 && c.High-c.Low < month
}

// swept reports whether the file or the values show that the coordinate was stepped on purpose.
func (c *coordinate) swept(signal *array.Array) bool {
	return c.array.Role == array.Swept || len(c.dims) > 1 || c.Tabular || c.Ordered && len(signal.LongDims()) > 1 ||
		c.Held && c.quantity == array.BiasQuantity
}

// scaleOf reports whether the file declares the coordinate to be the very scale of the signal's axis.
func (c *coordinate) scaleOf(signal *array.Array) bool {
	return len(c.dims) == 1 && signal.Dimension(c.dims[0]) == c.name()
}

// couldReplace reports whether a user might have meant c where another coordinate was chosen.
func (c *coordinate) couldReplace(chosen *coordinate, signal *array.Array) bool {
	isFrequency := func(q array.Quantity) bool { return q == array.FrequencyQuantity || q == array.DetuningQuantity }
	if c.quantity == array.UnknownQuantity {
		return c.swept(signal) && !c.clock()
	}
	return c.quantity != array.OtherQuantity &&
		(chosen.quantity == array.UnknownQuantity || isFrequency(c.quantity) == isFrequency(chosen.quantity))
}

// rivals names the other arrays that would fit where c stands.
func (r *reading) rivals(c *coordinate) []string {
	var names []string
	for _, other := range r.coordinates {
		if other.array != r.bias.array && other.array != r.frequency.array && slices.Equal(other.dims, c.dims) &&
			other.Text == nil && other.Distinct > 1 && other.couldReplace(c, r.first) &&
			(!c.Tabular && !other.Held || other.Distinct == c.Distinct) &&
			array.Kinship(r.first.Name, other.name()) >= array.Kinship(r.first.Name, c.name()) {
			names = append(names, other.name())
		}
	}
	return names
}
