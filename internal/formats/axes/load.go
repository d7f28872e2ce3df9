package axes

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/hertz"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/spectrum"
)

// Loaded is a map and the story of how it was read.
type Loaded struct {
	Map    *spectrum.Map
	Format string
	// Reading is the request that gives this map with nothing left to find.
	Reading Request
	// UnitFrom is where the frequency unit came from: "setting", "file" or "size".
	UnitFrom string
	Missing  int // cells without a value
	remark.Remarks
	// Offset is what was added to the frequencies, in GHz, where that is one number.
	Offset float64

	banded  bool // the frequencies were joined from bands
	windows bool // they are those of scattered windows
}

// Load reads the map that the request names, or the only one.
func (f *File) Load(ctx context.Context, request Request) (*Loaded, error) {
	l := &Loaded{Format: f.Format, Reading: request, Remarks: f.Remarks.Clone()}
	r, err := f.choose(ctx, request, l)
	if err != nil {
		return nil, err
	}
	l.Reading = r.request(request)
	if err := f.convertFrequencies(ctx, r, l); err != nil {
		return nil, err
	}
	l.banded = r.frequency.banded
	cut, err := r.cut(l)
	if err != nil {
		return nil, err
	}
	if err := r.assemble(ctx, cut, l); err != nil {
		return nil, err
	}
	if f.Picture {
		l.Reading.Pixels = f.Pixels
	}
	if err := l.tidy(r, f.Ours || f.Picture); err != nil {
		return nil, err
	}
	if err := l.applyUnits(r); err != nil {
		return nil, err
	}
	if err := l.applyPart(r); err != nil {
		return nil, &remark.SettingError{Setting: "part", Err: err}
	}
	// A new recipe must not state a unit that is a guess, or its runs would lose the doubt.
	if request.Propose && l.UnitFrom == "size" && slices.ContainsFunc(l.Doubts, func(d doubt.Doubt) bool {
		return d.Grave && (d.Code == remark.GuessedUnit || d.Code == remark.UnitConflict)
	}) {
		l.Reading.FrequencyUnit = ""
	}
	return l, nil
}

// request returns the given settings with the reading's names filled in.
func (r *reading) request(given Request) Request {
	given.Signal, given.Bias, given.Frequency = r.name(), r.bias.name(), r.frequency.name()
	if r.bias.array == r.file.bias.unnamed() {
		given.Bias = ""
	}
	if r.frequency.array == r.file.frequency.unnamed() {
		given.Frequency = ""
	}
	if r.square() {
		given.Rows = r.rows()
	}
	return given
}

// square reports whether the two axes would also fit the other way round.
func (r *reading) square() bool {
	return len(r.bias.dims) == 1 && !slices.Equal(r.bias.dims, r.frequency.dims) &&
		slices.ContainsFunc(r.coordinates, func(c *coordinate) bool {
			return c.array == r.bias.array && slices.Equal(c.dims, r.frequency.dims)
		})
}

// choose finds the one reading that fits the request.
func (f *File) choose(ctx context.Context, request Request, l *Loaded) (*reading, error) {
	if f.Picture {
		if request.OutsideAxes() < 2 {
			return nil, &remark.SettingError{Setting: "path", Err: f.errPictureNeedsAxes()}
		}
		request.Rows = cmp.Or(request.Rows, "frequency")
	}
	s := newSearch(ctx, f)
	second, err := s.resolve(request)
	if err != nil {
		return nil, err
	}
	found, err := s.readings(request)
	if err == nil && len(found) == 0 && (request.Beside || s.bias != nil) {
		s.oneBias = true
		found, err = s.readings(request)
	}
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, s.whyNoMap(request)
	}
	if len(s.signal) != 1 {
		found = joinParts(found)
	}
	// Two ranges fit any signal both ways round, and no habit says which.
	twoRanges := request.BiasRange != nil && request.FrequencyRange != nil
	if len(found) == 2 && found[0].square() && !twoRanges &&
		(f.Ours || s.bias != nil && s.frequency != nil || found[0].namedAsOurs()) &&
		found[0].first == found[1].first && found[0].bias.array == found[1].bias.array &&
		found[0].rows() != found[1].rows() {
		if found = pick.Filter(found, func(r *reading) bool { return r.rows() == "bias" }); !f.Ours {
			l.Warn(remark.GuessedAxis, "%q is square, so it is taken as [bias, frequency]; set `rows: frequency` if "+
				"it is the other way round, or `rows: bias` to confirm", found[0].first.Name)
		}
	}
	if len(found) > 1 {
		return nil, askWhich(found, request)
	}
	// An array that cannot be read may be the true axis, and its rival only a stand-in.
	for _, err := range s.unreadable {
		if s.bias == nil || s.frequency == nil {
			return nil, err
		}
	}
	r := found[0]
	if len(s.signal) == 1 {
		// A part that one array does not hold calls for its other half.
		if r.second = second; second == nil && request.Part != "" && request.Part != "magnitude" {
			r.second = partner(r.first, pick.Filter(f.Arrays, func(a *array.Array) bool {
				return a != r.bias.array && a != r.frequency.array
			}))
		}
		r.polar = r.second != nil && array.KindOfPart(r.second) == array.PhasePart
	}
	if request.Propose && s.bias == nil && r.bias.clock() {
		return nil, &ChoiceError{Reason: fmt.Sprintf("only %q fits as the bias, and it seems to be a clock; give the "+
			"bias with %s, or confirm it",
			r.bias.name(), "`bias_file` or `bias_range`"), Choices: []Request{r.request(request)}}
	}
	s.explain(r, l)
	return r, nil
}

// namedAsOurs reports whether the arrays have the names of a result file, whose order is documented.
func (r *reading) namedAsOurs() bool {
	return r.first.Name == "signal" && r.bias.name() == "bias" && r.frequency.name() == "frequency"
}

// resolve looks up the request's names, and returns the second array of a signal given as a pair.
func (s *search) resolve(request Request) (second *array.Array, err error) {
	if request.Signal != "" {
		if s.signal, second, err = array.NamedSignal(s.file.Arrays, request.Signal); err == nil && len(s.signal) == 1 {
			err = s.signal[0].Verify()
		}
		if err != nil {
			return nil, &remark.SettingError{Setting: "signal", Err: err}
		}
	}
	for _, axis := range []struct {
		setting, name string
		into          *[]*array.Array
		outside       *outsideAxis
	}{{"bias", request.Bias, &s.bias, s.file.bias}, {"frequency", request.Frequency, &s.frequency, s.file.frequency}} {
		if axis.outside != nil {
			*axis.into = []*array.Array{axis.outside.Array}
			continue
		}
		if axis.name == "" {
			continue
		}
		if *axis.into, err = array.LookUp(s.file.Arrays, axis.name); err == nil && len(*axis.into) == 1 {
			err = (*axis.into)[0].Verify()
		}
		if err != nil {
			return nil, &remark.SettingError{Setting: axis.setting, Err: err}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(request.Select)) {
		found, _ := array.LookUp(s.file.Arrays, name) // it may name an axis that has no array; cut checks it
		s.selected = append(s.selected, found...)
	}
	if _, isNumber := hertz.ParseFrequency(request.FrequencyOffset); !isNumber && request.FrequencyOffset != "" {
		s.offset, _ = array.LookUp(s.file.Arrays, request.FrequencyOffset) // it may be no array; findOffset checks it
	}
	return second, nil
}

func askWhich(found []*reading, given Request) error {
	ask := &ChoiceError{Reason: fmt.Sprintf("the file can be read in %d ways", len(found))}
	seen := map[string]bool{}
	for _, r := range found {
		choice := r.request(given)
		if key := strings.Join(choice.Settings(), "\n"); !seen[key] {
			seen[key], ask.Choices = true, append(ask.Choices, choice)
		}
	}
	if a := found[0].first; len(ask.Choices) == 1 {
		var names []string
		for _, d := range a.LongDims() {
			names = append(names, positionName(a, d))
		}
		return fmt.Errorf("%q (%s) has axes of equal length; fix the one that is neither bias nor frequency by "+
			"position, as in `select: {%s: 0}`; its axes are %s", a.Name, array.ShapeText(a.Shape), names[0],
			remark.QuotedList(names, "and"))
	}
	return ask
}
