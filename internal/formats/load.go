package formats

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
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
	Remarks
}

// Remarks are the choices made in reading. The file supports the notes, while the user should check the warnings.
type Remarks struct{ Notes, Warnings []string }

func (r *Remarks) note(text string) { r.Notes = append(r.Notes, text) }
func (r *Remarks) warn(text string) { r.Warnings = append(r.Warnings, text) }

// Load reads the map in a file. With an empty request it does so unaided. Where the file has several readings, the
// error wraps a *ChoiceError that lists them.
func Load(ctx context.Context, path string, request Request) (*Loaded, error) {
	file, err := Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	loaded, err := file.Load(ctx, request)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return loaded, nil
}

// Load reads the map that the request names, or the only one.
func (f *File) Load(ctx context.Context, request Request) (*Loaded, error) {
	l := &Loaded{Format: f.Format, Remarks: Remarks{Warnings: slices.Clone(f.warnings)}}
	r, err := f.choose(ctx, request, l)
	if err != nil {
		return nil, err
	}
	l.Reading = r.request(request)
	cut, err := r.cut(l)
	if err != nil {
		return nil, err
	}
	if err := r.assemble(ctx, cut, l); err != nil {
		return nil, err
	}
	if err := l.tidy(r, f.ours); err != nil {
		return nil, err
	}
	if err := l.applyUnits(r, f.ours); err != nil {
		return nil, err
	}
	if err := l.applyPart(r); err != nil {
		return nil, &SettingError{"part", err}
	}
	return l, nil
}

// request returns the given settings with the reading's names filled in.
func (r *reading) request(given Request) Request {
	given.Signal, given.Bias, given.Frequency = r.name(), r.bias.name(), r.frequency.name()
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
	s := newSearch(ctx, f)
	second, err := s.resolve(request)
	if err != nil {
		return nil, err
	}
	found, err := s.readings(request)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, s.whyNoMap(request)
	}
	if len(s.signal) != 1 {
		found = joinParts(found)
	}
	if len(found) == 2 && found[0].square() && (f.ours || s.bias != nil && s.frequency != nil || found[0].namedAsOurs()) &&
		found[0].first == found[1].first && found[0].bias.array == found[1].bias.array && found[0].rows() != found[1].rows() {
		if found = filter(found, func(r *reading) bool { return r.rows() == "bias" }); !f.ours {
			l.warn(fmt.Sprintf("%q is square, so it is taken as [bias, frequency]; set `rows: frequency` if it is the "+
				"other way round, or `rows: bias` to confirm", found[0].first.Name))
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
			r.second = partner(r.first, filter(f.Arrays, func(a *array.Array) bool { return a != r.bias.array && a != r.frequency.array }))
		}
		r.polar = r.second != nil && kindOfPart(r.second) == phasePart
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
		if s.signal, second, err = namedSignal(s.file.Arrays, request.Signal); err == nil && len(s.signal) == 1 {
			err = s.signal[0].Verify()
		}
		if err != nil {
			return nil, &SettingError{"signal", err}
		}
	}
	for _, axis := range []struct {
		setting, name string
		into          *[]*array.Array
	}{{"bias", request.Bias, &s.bias}, {"frequency", request.Frequency, &s.frequency}} {
		if axis.name == "" {
			continue
		}
		if *axis.into, err = lookUp(s.file.Arrays, axis.name); err == nil && len(*axis.into) == 1 {
			err = (*axis.into)[0].Verify()
		}
		if err != nil {
			return nil, &SettingError{axis.setting, err}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(request.Select)) {
		found, _ := lookUp(s.file.Arrays, name) // it may name an axis that has no array; cut checks it
		s.selected = append(s.selected, found...)
	}
	return second, nil
}

// explain tells of the choices that the request left to the search.
func (s *search) explain(r *reading, l *Loaded) {
	if r.restatedBy != "" {
		l.note(fmt.Sprintf("%q is taken to restate %q; to use it instead, set `signal`", r.restatedBy, r.name()))
	}
	if r.byNumbers {
		l.warn(fmt.Sprintf("no name or unit tells the axes apart; by their numbers, %q is taken as the frequency and "+
			"%q as the bias", r.frequency.name(), r.bias.name()))
	}
	for _, axis := range []struct {
		setting string
		c       *coordinate
		named   bool
	}{{"bias", r.bias, s.bias != nil}, {"frequency", r.frequency, s.frequency != nil}} {
		if rivals := r.rivals(axis.c); rivals != nil && !axis.named {
			l.warn(fmt.Sprintf("%q is taken as the %s; to use %s instead, set `%[2]s`", axis.c.name(), axis.setting, quotedList(rivals, "or")))
		}
		if len(axis.c.dims) == 1 && len(axis.c.array.LongDims()) == 1 && axis.c.array.Len() > len(axis.c.values) {
			l.warn(fmt.Sprintf("the sweep stopped early: the signal has %d of the %d values of %q",
				len(axis.c.values), axis.c.array.Len(), axis.c.name()))
		}
	}
	if s.bias == nil && r.bias.quantity != biasQuantity && r.bias.quantity != unknownQuantity {
		l.warn(fmt.Sprintf("%q is taken as the bias, though its name or unit suggests something else", r.bias.name()))
	}
	if angularNames.describes(r.frequency.array) && unitOf(r.frequency.array) == "" {
		l.warn(fmt.Sprintf("%q is taken as an ordinary frequency; if it is an angular one, all energies come out 2π too large", r.frequency.name()))
	}
	if r.frequency.quantity == detuningQuantity || r.frequency.low < 0 {
		l.warn(fmt.Sprintf("%q seems to be counted from some other frequency, which a circuit's fit needs added", r.frequency.name()))
	}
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
		return fmt.Errorf("%q (%s) has axes of equal length; fix the one that is neither bias nor frequency by position, "+
			"as in `select: {%s: 0}`; its axes are %s", a.Name, array.ShapeText(a.Shape), names[0], quotedList(names, "and"))
	}
	return ask
}

// whyNoMap names the likeliest cause for a search that found nothing.
func (s *search) whyNoMap(request Request) error {
	if len(s.unreadable) > 0 {
		return s.unreadable[0]
	}
	arrays := s.file.Arrays
	if s.signal != nil {
		arrays = s.signal
	}
	numeric := filter(arrays, func(a *array.Array) bool { return a.Read != nil && a.Len() > 1 })
	matrices := filter(numeric, func(a *array.Array) bool { return len(a.LongDims()) > 1 })
	if broken := filter(s.file.Arrays, func(a *array.Array) bool { return a.Problem != nil }); broken != nil &&
		(s.signal == nil || s.bias == nil || s.frequency == nil) {
		return best(broken, (*array.Array).Len)[0].Verify()
	}
	if len(numeric) == 0 {
		return errors.New("the file holds no arrays of numbers")
	}
	contents := describeArrays(filter(s.file.Arrays, func(a *array.Array) bool { return a.Read != nil && a.Len() > 1 }))
	if len(matrices) == 0 {
		for _, c := range s.read {
			if c != nil && c.tabular && c.quantity != otherQuantity && len(numeric) > 2 {
				return fmt.Errorf("no two columns make a grid of bias and frequency; name them with `bias` and `frequency`. The file holds %s", contents)
			}
		}
		return fmt.Errorf("this is a single trace or a list, not a map: nothing in it varies with both bias and frequency. The file holds %s", contents)
	}
	a := best(matrices, func(a *array.Array) int { return 2*a.Len() + point(quantityOf(a) == unknownQuantity) })[0]
	coordinates := s.coordinatesOf(a)
	for _, named := range [][]*array.Array{s.bias, s.frequency} {
		if len(named) == 1 && !slices.ContainsFunc(coordinates, func(c *coordinate) bool { return c.array == named[0] }) {
			return fmt.Errorf("%q (%s) fits no axis of %q (%s)", named[0].Name, array.ShapeText(named[0].Shape), a.Name, array.ShapeText(a.Shape))
		}
	}
	if request.Rows != "" {
		return &SettingError{"rows", fmt.Errorf("no map has its %s along the rows. The file holds %s", request.Rows, contents)}
	}
	cause := "a map needs a varying vector for each, and `bias` and `frequency` can name them"
	for _, d := range slices.Backward(a.LongDims()) {
		if a.Shape[d] > 2 && !slices.ContainsFunc(coordinates, func(c *coordinate) bool { return slices.Contains(c.dims, d) }) {
			cause = fmt.Sprintf("no vector has the %d values of its axis %d", a.Shape[d], d)
		}
	}
	return fmt.Errorf("found no bias and frequency axes for %q (%s): %s. The file holds %s", a.Name, array.ShapeText(a.Shape), cause, contents)
}

func describeArrays(arrays []*array.Array) string {
	const listed = 12
	var parts []string
	for _, a := range arrays[:min(len(arrays), listed)] {
		parts = append(parts, fmt.Sprintf("%q (%s)", a.Name, array.ShapeText(a.Shape)))
	}
	if len(arrays) > listed {
		parts = append(parts, fmt.Sprintf("and %d more", len(arrays)-listed))
	}
	return strings.Join(parts, ", ")
}

func quotedList(names []string, conjunction string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = fmt.Sprintf("%q", name)
	}
	if last := len(quoted) - 1; last > 0 {
		return strings.Join(quoted[:last], ", ") + " " + conjunction + " " + quoted[last]
	}
	return strings.Join(quoted, "")
}
