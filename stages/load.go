package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/formats"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

var loadKind = &pipeline.Kind{
	Name: "load", Gives: mapType,
	New:       func() pipeline.Stage { return &Load{} },
	NewResult: func() pipeline.Result { return &LoadResult{} },
}

// Load reads a map from a NumPy, HDF5, netCDF or MATLAB file, a table, a QCoDeS database, a picture, or a file for each trace.
type Load struct {
	// The data file, whose contents tell its format. With a wildcard, `*` or `?`, each match is one trace.
	Path pipeline.File `yaml:"path" recipe:"required"`
	// The bias' array or column in the file. Names are found unaided where the file has one reading.
	Bias      string `yaml:"bias,omitempty"`
	Frequency string `yaml:"frequency,omitempty"` // the probe frequency's array or column
	// The signal's array or column, or two that make a complex signal: `I + Q`, `magnitude + phase`.
	Signal   string `yaml:"signal,omitempty"`
	BiasUnit string `yaml:"bias_unit,omitempty"` // the unit that the file's biases are in; it converts nothing
	// Hz, kHz, MHz, GHz or THz. Left out, it comes from the file, or else from the size of the numbers.
	FrequencyUnit string `yaml:"frequency_unit,omitempty"`
	// magnitude, phase, real, imag or deviation; or complex, which joins decibels with their phase. Left out, a
	// complex signal stays complex, and decibels stay decibels.
	Part string `yaml:"part,omitempty"`
	// bias or frequency: which runs along the first axis of a signal whose axes have the same length.
	Rows string `yaml:"rows,omitempty"`
	// The value to keep of each further axis, as in `{power: -20}`, or `mean` to average over it.
	Select        map[string]string `yaml:"select,omitempty"`
	Sheet         string            `yaml:"sheet,omitempty"`          // a workbook's sheet; left out, the first that holds a table
	BiasFile      pipeline.File     `yaml:"bias_file,omitempty"`      // another file, which holds the biases
	FrequencyFile pipeline.File     `yaml:"frequency_file,omitempty"` // another file, which holds the frequencies
	// The first and the last bias, where the file has none. In a picture they are the centres of the left and right pixels.
	BiasRange *[2]float64 `yaml:"bias_range,omitempty"`
	// The first and the last frequency, in GHz or with a unit. In a picture they are the centres of the bottom and top pixels.
	FrequencyRange *[2]Amount `yaml:"frequency_range,omitempty"`
	// What to add to an intermediate frequency or a detuning: a frequency, or the name of a number in the file.
	FrequencyOffset string `yaml:"frequency_offset,omitempty"`
	// Keeps long stretches of one value amid noise. Left out, they are taken as never measured.
	KeepFill bool `yaml:"keep_fill,omitempty"`
	RunID    int  `yaml:"run,omitempty"` // the run's ID in a QCoDeS database
	// The part of a picture that is the map: `[left, top, right, bottom]`, from 0 at the top left corner. The right
	// and bottom ones are the first that are left out.
	Pixels *[4]int `yaml:"pixels,omitempty"`
	// What each source did, as in `{z1: bias, z2: 0.3}`. Left out, there is one, named bias.
	Controls Controls `yaml:"controls,omitempty"`

	snapshot *formats.Snapshot
}

func (s *Load) controls() Controls { return s.Controls }

// LoadResult says what was read, and how.
type LoadResult struct {
	Format        string     `json:"format"`         // the file's format and layout
	Signal        string     `json:"signal"`         // the signal's name in the file
	SignalUnit    string     `json:"signal_unit"`    // empty where the file gives none
	Complex       bool       `json:"complex"`        // whether the map's values are complex
	Bias          LoadedAxis `json:"bias"`           // in the file's unit
	Frequency     LoadedAxis `json:"frequency"`      // in GHz
	FrequencyUnit string     `json:"frequency_unit"` // the unit that the file's frequencies were taken to be in
	// Where that unit came from: setting, file, or size (of the numbers).
	FrequencyUnitFrom string `json:"frequency_unit_from"`
	// What was added to the frequencies, in GHz, where that is one number.
	FrequencyOffset float64 `json:"frequency_offset,omitempty"`
	Missing         int     `json:"missing"` // cells without a value
	// How many stretches of frequencies were measured, over all biases, where most cells were not.
	Windows  int              `json:"windows,omitempty"`
	Notes    []string         `json:"notes"`    // choices that were made in reading
	Warnings []string         `json:"warnings"` // choices that you should check
	Doubts   []pipeline.Doubt `json:"doubts"`   // the same, each with its code
}

// A LoadedAxis describes one axis of a map.
type LoadedAxis struct {
	Name  string  `json:"name"`  // in the file
	Unit  string  `json:"unit"`  // of min and max
	Count int     `json:"count"` // distinct values
	Min   float64 `json:"min"`   // the lowest value
	Max   float64 `json:"max"`   // the highest value
}

// Summary gives the map's size and range.
func (r *LoadResult) Summary() string {
	if r.Windows > 0 {
		return fmt.Sprintf("%s, %.5g to %.5g GHz", wording.Count(r.Windows, "window"), r.Frequency.Min, r.Frequency.Max)
	}
	return fmt.Sprintf("%d x %d map, %.5g to %.5g GHz", r.Bias.Count, r.Frequency.Count, r.Frequency.Min, r.Frequency.Max)
}

// Check vets what does not depend on the file.
func (s *Load) Check(pipeline.Chain) error {
	if err := s.Controls.check(); err != nil {
		return err
	}
	if err := formats.CheckPart(s.Part); err != nil {
		return pipeline.Invalid("part", err)
	}
	if s.Rows != "" && s.Rows != "bias" && s.Rows != "frequency" {
		return pipeline.Invalid("rows", suggest.Unknown("axis", s.Rows, []string{"bias", "frequency"}))
	}
	if err := checkFrequencyUnit(&s.FrequencyUnit); err != nil {
		return err
	}
	return s.checkRanges()
}

// checkRanges also puts the frequency's range into GHz.
func (s *Load) checkRanges() error {
	if s.FrequencyRange != nil {
		for i, end := range s.FrequencyRange {
			end.Unit = cmp.Or(end.Unit, s.FrequencyUnit)
			gigahertz, err := end.in("GHz")
			if err == nil && math.Abs(gigahertz) > formats.HighestProbe {
				err = fmt.Errorf("%g GHz is past any circuit; write its unit, as in `%[1]g Hz`", gigahertz)
			}
			if err != nil {
				return pipeline.Invalid("frequency_range", err)
			}
			s.FrequencyRange[i] = Amount{Number: gigahertz}
		}
		s.FrequencyUnit = ""
	}
	request := s.request()
	if err := checkRange("bias", request.BiasRange, request.Bias+request.BiasFile); err != nil {
		return err
	}
	return checkRange("frequency", request.FrequencyRange, request.Frequency+request.FrequencyFile)
}

// checkRange vets the range of an axis. rival is what else the recipe says of where that axis is.
func checkRange(axis string, ends *[2]float64, rival string) error {
	switch {
	case ends == nil:
		return nil
	case rival != "":
		return pipeline.Invalid(axis+"_range", fmt.Errorf("a range takes the place of `%s` and `%[1]s_file`; keep only one", axis))
	case ends[0] == ends[1] || math.IsNaN(ends[1]-ends[0]) || math.IsInf(ends[1]-ends[0], 0):
		return pipeline.Invalid(axis+"_range", errors.New("a range needs two different, finite numbers"))
	}
	return nil
}

func (s *Load) request() formats.Request {
	request := formats.Request{Bias: s.Bias, Frequency: s.Frequency, Signal: s.Signal, BiasUnit: s.BiasUnit,
		FrequencyUnit: s.FrequencyUnit, Part: s.Part, Rows: s.Rows, Select: s.Select, BiasFile: string(s.BiasFile),
		FrequencyFile: string(s.FrequencyFile), BiasRange: s.BiasRange, FrequencyOffset: s.FrequencyOffset, KeepFill: s.KeepFill, Sheet: s.Sheet,
		Run: s.RunID, Pixels: s.Pixels}
	if ends := s.FrequencyRange; ends != nil {
		request.FrequencyRange = &[2]float64{ends[0].Number, ends[1].Number}
	}
	return request
}

// LoadRequest vets the settings of a load stage, and gives them as the reader takes them. It serves the commands
// whose flags they are.
func LoadRequest(settings Load) (formats.Request, error) {
	if err := settings.Check(nil); err != nil {
		return formats.Request{}, err
	}
	return settings.request(), nil
}

// checkFrequencyUnit gives a `frequency_unit` setting, if there is one, its standard spelling.
func checkFrequencyUnit(setting *string) error {
	if *setting == "" {
		return nil
	}
	unit, err := spectrum.ParseFrequencyUnit(*setting)
	if err != nil {
		return pipeline.Invalid("frequency_unit", err)
	}
	*setting = unit.Name
	return nil
}

// Digest hashes the files that a wildcard matches, or only the chosen run of a database.
func (s *Load) Digest(ctx context.Context, setting string) (_ *pipeline.Digest, err error) {
	if setting != "path" {
		return nil, nil
	}
	if s.snapshot, err = formats.TakeSnapshot(ctx, string(s.Path), s.RunID); err != nil {
		return nil, blameSetting(err)
	}
	if s.snapshot == nil {
		return nil, nil
	}
	return &pipeline.Digest{SHA256: s.snapshot.Sum, Bytes: s.snapshot.Bytes}, nil
}

// Run reads the map.
func (s *Load) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	loaded, err := s.snapshot.Load(ctx, string(s.Path), s.request())
	if err != nil {
		return pipeline.Output{}, blameSetting(err)
	}
	m, reading := loaded.Map, loaded.Reading
	if m.BiasUnit, err = s.Controls.BiasUnit(m.BiasUnit); err != nil {
		return pipeline.Output{}, err
	}
	reading.Bias, reading.Frequency = cmp.Or(reading.Bias, "bias"), cmp.Or(reading.Frequency, "frequency")
	in.Log.Info().Msgf("reading %q over %q and %q", reading.Signal, reading.Bias, reading.Frequency)
	logNotes(in, loaded.Remarks)
	axis := func(name, unit string, values []float64) LoadedAxis {
		return LoadedAxis{Name: name, Unit: unit, Count: len(values), Min: values[0], Max: values[len(values)-1]}
	}
	return pipeline.Output{Data: mapData{m}, Result: &LoadResult{
		Format: loaded.Format, Signal: reading.Signal, SignalUnit: m.SignalUnit, Complex: m.Complex(),
		Bias: axis(reading.Bias, m.BiasUnit, m.Bias), Frequency: axis(reading.Frequency, "GHz", m.Frequency),
		FrequencyUnit: cmp.Or(reading.FrequencyUnit, "GHz"), FrequencyUnitFrom: loaded.UnitFrom, FrequencyOffset: loaded.Offset,
		Missing: loaded.Missing, Windows: countWindows(m),
		Notes: append([]string{}, loaded.Notes...), Warnings: doubt.Texts(loaded.Doubts),
		Doubts: append([]pipeline.Doubt{}, loaded.Doubts...),
	}}, nil
}

func countWindows(m *spectrum.Map) (count int) {
	if !m.Sparse() {
		return 0
	}
	for i := range m.Bias {
		count += len(m.Windows(i))
	}
	return count
}

// blameSetting points a fault in reading a file at the recipe's line for it.
func blameSetting(err error) error {
	if fault, ok := errors.AsType[*formats.SettingError](err); ok {
		return pipeline.Invalid(fault.Setting, err)
	}
	return pipeline.Invalid("path", err)
}

func logNotes(in *pipeline.Inputs, remarks formats.Remarks) {
	for _, note := range remarks.Notes {
		in.Log.Info().Msg(note)
	}
}
