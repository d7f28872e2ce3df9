package axes

import (
	"fmt"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/remark"
)

// explain tells of the choices that the request left to the search.
func (s *search) explain(r *reading, l *Loaded) {
	if r.restatedBy != "" {
		l.Note(fmt.Sprintf("%q is taken to restate %q; to use it instead, set `signal`", r.restatedBy, r.name()))
	}
	if r.byNumbers {
		l.Warn(remark.GuessedAxis, "no name or unit tells the axes apart; by their numbers, %q is taken as the "+
			"frequency and %q as the bias", r.frequency.name(), r.bias.name())
	}
	for _, axis := range []struct {
		setting string
		c       *coordinate
		named   bool
	}{{"bias", r.bias, s.bias != nil}, {"frequency", r.frequency, s.frequency != nil}} {
		if rivals := r.rivals(axis.c); rivals != nil && !axis.named {
			l.Warn(remark.GuessedAxis, "%q is taken as the %s; to use %s instead, set `%[2]s`", axis.c.name(),
				axis.setting, remark.QuotedList(rivals, "or"))
		} else if scale := r.passedOver(axis.c); scale != nil && !axis.named {
			l.Warn(remark.GuessedAxis, "%q is taken as the %s, though the file says that %q was swept; `%[2]s` "+
				"settles it", axis.c.name(), axis.setting, scale.name())
		}
		if slices.Contains(s.file.Counters, axis.c.array) {
			l.Distrust(remark.GuessedAxis, "%q only counts from %g to %g, so it may not be an axis; `%s_range` or "+
				"`%[4]s_file` gives the true one",
				axis.c.name(), axis.c.Low, axis.c.High, axis.setting)
		}
		if len(axis.c.dims) == 1 && len(axis.c.array.LongDims()) == 1 && axis.c.array.Len() > len(axis.c.Values) {
			l.Warn(remark.StoppedSweep, "the sweep stopped early: the signal has %d of the %d values of %q",
				len(axis.c.Values), axis.c.array.Len(), axis.c.name())
		}
	}
	switch {
	case s.bias != nil && r.bias.clock() && l.Reading.Propose: // a choice of another map may have named it
		l.Warn(remark.GuessedAxis, "the bias, %q, seems to be a clock", r.bias.name())
	case s.bias != nil || slices.Contains(s.file.Counters, r.bias.array):
	case r.bias.clock():
		l.Distrust(remark.GuessedAxis, "%q is taken as the bias, though it seems to be a clock; give the bias with "+
			"`bias`, `bias_file` or `bias_range`", r.bias.name())
	case r.bias.quantity != array.BiasQuantity && r.bias.quantity != array.UnknownQuantity:
		l.Warn(remark.GuessedAxis, "%q is taken as the bias, though its name or unit suggests something else",
			r.bias.name())
	}
	if array.Called(r.frequency.array, naming.Angular) && array.UnitOf(r.frequency.array) == "" {
		l.Distrust(remark.GuessedUnit, "%q is taken as an ordinary frequency; if it is an angular one, all energies "+
			"come out 2π too large", r.frequency.name())
	}
}

// passedOver returns the declared scale of the axis that c lies along, where c itself was only logged.
func (r *reading) passedOver(c *coordinate) *coordinate {
	for _, other := range r.coordinates {
		if c.array.Role != array.Swept && other.scaleOf(r.first) && other.array != c.array &&
			slices.Equal(other.dims, c.dims) && !other.Index() {
			return other
		}
	}
	return nil
}
