package axes

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/hertz"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/spectrum"
)

// highestIntermediate is the top of the band that waveform generators cover before a mixer, in GHz.
const highestIntermediate = 1.5

var (
	oscillatorNames = naming.Vocabulary{Stems: "oscillator carrier upconver lofreq", Words: "lo los flo"}
	centreNames     = naming.Vocabulary{Stems: "center centre", Words: "rf"}
	readoutNames    = naming.Vocabulary{Stems: "readout resonator cavity", Words: "ro res rr"}
	// settingNames are the other numbers that an oscillator has.
	settingNames = naming.Vocabulary{Stems: "power phase amp gain level leak", Words: "pow pwr"}
)

// convertFrequencies settles the unit of the frequency axis, and what is added to it.
func (f *File) convertFrequencies(ctx context.Context, r *reading, l *Loaded) error {
	stated := array.UnitOf(r.frequency.array)
	if f.Ours || l.Reading.FrequencyRange != nil {
		stated = "GHz"
	}
	if l.Reading.FrequencyOffset == "" && f.looksIntermediate(ctx, r, stated, l.Reading) {
		if err := f.proposeOffset(ctx, r, l); err != nil {
			return err
		}
	}
	source, offsets, err := f.findOffset(ctx, l)
	if err != nil {
		return &remark.SettingError{Setting: "frequency_offset", Err: err}
	}
	if f.Ours && l.Reading.FrequencyUnit == "" || l.Reading.FrequencyRange != nil {
		r.unit, _ = spectrum.ParseFrequencyUnit(stated)
		l.UnitFrom = "setting"
		if l.Reading.FrequencyRange == nil {
			l.UnitFrom, l.Reading.FrequencyUnit = "file", stated
			l.Note("frequencies are in GHz, as the file says")
		}
	} else {
		clues := r.unitClues(l.Reading, stated, offsets.High)
		if r.unit, l.UnitFrom, err = clues.Unit(&l.Remarks); err != nil {
			return err
		}
		l.Reading.FrequencyUnit = r.unit.Name
	}
	if offsets.Distinct == 1 {
		l.Offset = offsets.High
		return nil
	}
	if err := r.addSteppedOffset(source, offsets.Values); err != nil {
		return &remark.SettingError{Setting: "frequency_offset", Err: err}
	}
	return nil
}

func (r *reading) unitClues(request Request, stated string, offset float64) hertz.Clues {
	return hertz.Clues{Setting: request.FrequencyUnit, Stated: stated, InTitle: r.file.UnitInTitle,
		Low: r.frequency.Low, High: r.frequency.High, Offset: offset}
}

// findOffset returns the request's offset in GHz, and the array that it is from, if any.
func (f *File) findOffset(ctx context.Context, l *Loaded) (*array.Array, *series.Series, error) {
	name := l.Reading.FrequencyOffset
	if gigahertz, ok := hertz.ParseFrequency(name); ok || name == "" {
		if math.Abs(gigahertz) > hertz.HighestProbe {
			return nil, nil, fmt.Errorf("an offset of %g GHz is past any circuit; write its unit, as in `%[1]g Hz`",
				gigahertz)
		}
		return nil, series.New([]float64{gigahertz}), nil
	}
	found, err := array.LookUp(f.ArraysAndNumbers(), name)
	if err != nil {
		return nil, nil, fmt.Errorf("%w; or give a frequency, as in `5.1 GHz`", err)
	}
	if len(found) > 1 {
		return nil, nil, fmt.Errorf("%q could be any of %s", name, array.Describe(found))
	}
	offsets, unit, err := inGigahertz(ctx, found[0])
	if err == nil && offsets.Distinct == 1 {
		l.Note(fmt.Sprintf("%q, taken to be in %s, adds %.9g GHz to the frequencies", found[0].Name, unit,
			offsets.High))
	}
	return found[0], offsets, err
}

// inGigahertz reads an oscillator's frequencies, and names the unit that they were in.
func inGigahertz(ctx context.Context, a *array.Array) (*series.Series, string, error) {
	values, imaginary, err := a.Values(ctx)
	if err != nil {
		return nil, "", err
	}
	stored := series.New(values)
	if stored.Count == 0 || imaginary != nil {
		return nil, "", a.Blame(errors.New("it holds no frequency"))
	}
	unit, err := naming.ParseHertz(array.UnitOf(a))
	if err != nil || unit.ToGHz(stored.High) > hertz.HighestProbe {
		name, _ := hertz.UnitBySize(stored.Low, stored.High)
		unit, _ = spectrum.ParseFrequencyUnit(name)
	}
	for i, v := range values {
		values[i] = unit.ToGHz(v)
	}
	return series.New(values), unit.Name, nil
}

// addSteppedOffset adds an oscillator that steps from band to band, or that follows the bias.
func (r *reading) addSteppedOffset(source *array.Array, offsets []float64) error {
	along := pick.Filter(r.coordinates, func(c *coordinate) bool {
		return c.array == source && len(c.dims) == 1 && len(c.Values) == len(offsets) &&
			!slices.Equal(c.dims, r.frequency.dims)
	})
	if len(r.first.LongDims()) == 1 && source.Len() == r.first.Len() { // a column of a table
		along = []*coordinate{{dims: r.frequency.dims}}
	}
	if len(along) != 1 {
		return fmt.Errorf("%q (%s) is neither one number, nor has it one for each step along one axis of %q (%s)",
			source.Name, array.ShapeText(source.Shape), r.first.Name, array.ShapeText(r.first.Shape))
	}
	dims := slices.Compact(slices.Sorted(slices.Values(slices.Concat(r.frequency.dims, along[0].dims))))
	shape := slices.Repeat([]int{1}, len(r.first.Shape))
	for _, d := range dims {
		shape[d] = r.first.Shape[d]
	}
	if err := errors.Join(r.first.Verify(), spectrum.CheckSize(array.Count(shape), 1)); err != nil {
		return err
	}
	values, index := make([]float64, array.Count(shape)), indexer(shape)
	for k := range values {
		values[k] = r.unit.ToGHz(r.frequency.Values[index(r.frequency, k)]) + offsets[index(along[0], k)]
	}
	r.coordinates = pick.Filter(r.coordinates, func(c *coordinate) bool { return c.array != source })
	r.frequency = &coordinate{array: r.frequency.array, dims: dims, Series: series.New(values),
		quantity: array.FrequencyQuantity, banded: true}
	r.unit, _ = spectrum.ParseFrequencyUnit("GHz")
	return nil
}

// looksIntermediate reports whether the frequency axis seems to be counted from an oscillator's frequency.
func (f *File) looksIntermediate(ctx context.Context, r *reading, stated string, request Request) bool {
	if r.frequency.quantity == array.DetuningQuantity || r.frequency.Low < 0 {
		return true
	}
	if !request.Propose {
		return false
	}
	// Where the unit is open between kHz and Hz, an oscillator in the file speaks for Hz.
	oscillators, offset := f.oscillators(ctx), 0.0
	if _, sure := hertz.UnitBySize(r.frequency.Low, r.frequency.High); !sure && len(oscillators) > 0 {
		offset = 1
	}
	unit, _, err := r.unitClues(request, stated, offset).Unit(&remark.Remarks{})
	return err == nil && unit.ToGHz(r.frequency.High) < highestIntermediate &&
		(request.NeverLow || len(oscillators) > 0)
}

// oscillators lists the numbers in the file that are named as an oscillator's or a sweep's centre frequency, and
// are as high as one.
func (f *File) oscillators(ctx context.Context) []*array.Array {
	return pick.Filter(f.ArraysAndNumbers(), func(a *array.Array) bool {
		if a.Read == nil || len(a.LongDims()) > 1 ||
			!array.Called(a, oscillatorNames) && !array.Called(a, centreNames) || array.Called(a, settingNames) {
			return false
		}
		values, _, err := inGigahertz(ctx, a)
		return err == nil && values.Low > highestIntermediate && values.High < 100 &&
			array.QuantityOf(a) != array.BiasQuantity
	})
}

// proposeOffset deals with an axis that seems to need an offset, and has none. It takes the file's oscillator where
// there is no doubt which that is, and otherwise asks.
func (f *File) proposeOffset(ctx context.Context, r *reading, l *Loaded) error {
	axis := r.frequency.array
	if !l.Reading.Propose {
		l.Distrust(remark.MissingOffset, "%q seems to be counted from some other frequency, which a circuit's fit "+
			"needs added; set `frequency_offset`", axis.Name)
		return nil
	}
	all := pick.Filter(f.oscillators(ctx), func(a *array.Array) bool { return a != axis })
	likely := pick.Best(all, func(a *array.Array) int { return array.Kinship(axis.Name, a.Name) })
	likely = pick.Filter(likely, func(a *array.Array) bool {
		return array.Called(a, readoutNames) == array.Called(axis, readoutNames)
	})
	// A detuning is counted from the sweep's centre, which lies an intermediate frequency away from the oscillator.
	if slices.ContainsFunc(f.ArraysAndNumbers(),
		func(a *array.Array) bool { return a.Len() == 1 && array.QuantityOf(a) == array.DetuningQuantity }) {
		likely = pick.Filter(likely, func(a *array.Array) bool { return array.Called(a, centreNames) })
	}
	// A line can really be this low in some circuits, whose files hold an oscillator all the same.
	mustBe := l.Reading.NeverLow || r.frequency.quantity == array.DetuningQuantity || r.frequency.Low < 0
	if len(likely) == 1 && mustBe {
		l.Reading.FrequencyOffset = likely[0].Name
		l.Warn(remark.GuessedOffset, "%q is taken to be counted upwards from %q; `frequency_offset` can name another "+
			"frequency", axis.Name, likely[0].Name)
		return nil
	}
	ask := &OffsetError{Axis: axis.Name}
	for _, a := range all {
		ask.Oscillators = append(ask.Oscillators, a.Name)
	}
	return ask
}

// An OffsetError says that the frequencies seem to be counted from another one, which the user must give.
type OffsetError struct {
	Axis        string
	Oscillators []string // the numbers in the file that it may be
}

func (e *OffsetError) Error() string {
	text := fmt.Sprintf("%q seems to be an intermediate frequency or a detuning; give the frequency that it is "+
		"counted from, as in `frequency_offset: 5.1GHz`, or 0 if there is none", e.Axis)
	if e.Oscillators != nil {
		text += "; the file holds " + remark.QuotedList(e.Oscillators[:min(len(e.Oscillators), maxRivals)], "and")
	}
	return text
}
