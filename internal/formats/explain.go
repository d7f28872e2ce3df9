package formats

import (
	"fmt"
	"slices"

	"fluxtrace/internal/formats/array"
)

// explain tells of the choices that the request left to the search.
func (s *search) explain(r *reading, l *Loaded) {
	if r.restatedBy != "" {
		l.note(fmt.Sprintf("%q is taken to restate %q; to use it instead, set `signal`", r.restatedBy, r.name()))
	}
	if r.byNumbers {
		l.warn(guessedAxis, "no name or unit tells the axes apart; by their numbers, %q is taken as the frequency and "+
			"%q as the bias", r.frequency.name(), r.bias.name())
	}
	for _, axis := range []struct {
		setting string
		c       *coordinate
		named   bool
	}{{"bias", r.bias, s.bias != nil}, {"frequency", r.frequency, s.frequency != nil}} {
		if rivals := r.rivals(axis.c); rivals != nil && !axis.named {
			l.warn(guessedAxis, "%q is taken as the %s; to use %s instead, set `%[2]s`", axis.c.name(), axis.setting, quotedList(rivals, "or"))
		} else if scale := r.passedOver(axis.c); scale != nil && !axis.named {
			l.warn(guessedAxis, "%q is taken as the %s, though the file says that %q was swept; `%[2]s` settles it", axis.c.name(), axis.setting, scale.name())
		}
		if slices.Contains(s.file.counters, axis.c.array) {
			l.distrust(guessedAxis, "%q only counts from %g to %g, so it may not be an axis; `%s_range` or `%[4]s_file` gives the true one",
				axis.c.name(), axis.c.low, axis.c.high, axis.setting)
		}
		if len(axis.c.dims) == 1 && len(axis.c.array.LongDims()) == 1 && axis.c.array.Len() > len(axis.c.values) {
			l.warn(stoppedSweep, "the sweep stopped early: the signal has %d of the %d values of %q",
				len(axis.c.values), axis.c.array.Len(), axis.c.name())
		}
	}
	switch {
	case s.bias != nil && r.bias.clock() && l.Reading.Propose: // a choice of another map may have named it
		l.warn(guessedAxis, "the bias, %q, seems to be a clock", r.bias.name())
	case s.bias != nil || slices.Contains(s.file.counters, r.bias.array):
	case r.bias.clock():
		l.distrust(guessedAxis, "%q is taken as the bias, though it seems to be a clock; give the bias with `bias`, `bias_file` or `bias_range`", r.bias.name())
	case r.bias.quantity != biasQuantity && r.bias.quantity != unknownQuantity:
		l.warn(guessedAxis, "%q is taken as the bias, though its name or unit suggests something else", r.bias.name())
	}
	if called(r.frequency.array, angularNames) && unitOf(r.frequency.array) == "" {
		l.distrust(guessedUnit, "%q is taken as an ordinary frequency; if it is an angular one, all energies come out 2π too large", r.frequency.name())
	}
}

// passedOver returns the declared scale of the axis that c lies along, where c itself was only logged.
func (r *reading) passedOver(c *coordinate) *coordinate {
	for _, other := range r.coordinates {
		if c.array.Role != array.Swept && other.scaleOf(r.first) && other.array != c.array && slices.Equal(other.dims, c.dims) && !other.index() {
			return other
		}
	}
	return nil
}
