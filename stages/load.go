package stages

import (
	"context"
	"errors"
	"fmt"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/suggest"
	"fluxtrace/pipeline"
)

var loadKind = &pipeline.Kind{
	Name: "load", Gives: mapType,
	New:       func() pipeline.Stage { return &Load{} },
	NewResult: func() pipeline.Result { return &LoadResult{} },
}

// Load reads a map from a NumPy, HDF5, netCDF or MATLAB file, or from a text table.
type Load struct {
	Path pipeline.File `yaml:"path" recipe:"required"` // the data file; its contents tell its format
	// The bias' array or column in the file. Names are found unaided where the file has one reading.
	Bias      string `yaml:"bias,omitempty"`
	Frequency string `yaml:"frequency,omitempty"` // the probe frequency's array or column
	// The signal's array or column, or two that make a complex signal: `I + Q`, `magnitude + phase`.
	Signal   string `yaml:"signal,omitempty"`
	BiasUnit string `yaml:"bias_unit,omitempty"` // the unit that the file's biases are in; it converts nothing
	// Hz, kHz, MHz, GHz or THz. Left out, it comes from the file, or else from the size of the numbers.
	FrequencyUnit string `yaml:"frequency_unit,omitempty"`
	// magnitude, phase, real, imag or deviation. Left out, a complex signal stays complex.
	Part string `yaml:"part,omitempty"`
	// bias or frequency: which runs along the first axis of a signal whose axes have the same length.
	Rows string `yaml:"rows,omitempty"`
	// The value to keep of each further axis, as in `{power: -20}`, or `mean` to average over it.
	Select map[string]string `yaml:"select,omitempty"`
}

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
	FrequencyUnitFrom string   `json:"frequency_unit_from"`
	Missing           int      `json:"missing"`  // cells without a value
	Notes             []string `json:"notes"`    // choices that were made in reading
	Warnings          []string `json:"warnings"` // choices that you should check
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
	return fmt.Sprintf("%d x %d map, %.5g to %.5g GHz", r.Bias.Count, r.Frequency.Count, r.Frequency.Min, r.Frequency.Max)
}

// Check vets what does not depend on the file.
func (s *Load) Check(pipeline.Chain) error {
	if err := formats.CheckPart(s.Part); err != nil {
		return pipeline.Invalid("part", err)
	}
	if s.Rows != "" && s.Rows != "bias" && s.Rows != "frequency" {
		return pipeline.Invalid("rows", suggest.Unknown("axis", s.Rows, []string{"bias", "frequency"}))
	}
	return checkFrequencyUnit(&s.FrequencyUnit)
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

// Run reads the map.
func (s *Load) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	loaded, err := formats.Load(ctx, string(s.Path), formats.Request{Bias: s.Bias, Frequency: s.Frequency, Signal: s.Signal,
		BiasUnit: s.BiasUnit, FrequencyUnit: s.FrequencyUnit, Part: s.Part, Rows: s.Rows, Select: s.Select})
	if err != nil {
		return pipeline.Output{}, blameSetting(err)
	}
	m, reading := loaded.Map, loaded.Reading
	in.Log.Info().Msgf("reading %q over %q and %q", reading.Signal, reading.Bias, reading.Frequency)
	logRemarks(in, loaded.Remarks)
	axis := func(name, unit string, values []float64) LoadedAxis {
		return LoadedAxis{Name: name, Unit: unit, Count: len(values), Min: values[0], Max: values[len(values)-1]}
	}
	return pipeline.Output{Data: mapData{m}, Result: &LoadResult{
		Format: loaded.Format, Signal: reading.Signal, SignalUnit: m.SignalUnit, Complex: m.Complex(),
		Bias: axis(reading.Bias, m.BiasUnit, m.Bias), Frequency: axis(reading.Frequency, "GHz", m.Frequency),
		FrequencyUnit: reading.FrequencyUnit, FrequencyUnitFrom: loaded.UnitFrom, Missing: loaded.Missing,
		Notes: append([]string{}, loaded.Notes...), Warnings: append([]string{}, loaded.Warnings...),
	}}, nil
}

// blameSetting points a fault in reading a file at the recipe's line for it.
func blameSetting(err error) error {
	if fault, ok := errors.AsType[*formats.SettingError](err); ok {
		return pipeline.Invalid(fault.Setting, err)
	}
	return pipeline.Invalid("path", err)
}

func logRemarks(in *pipeline.Inputs, remarks formats.Remarks) {
	for _, note := range remarks.Notes {
		in.Log.Info().Msg(note)
	}
	for _, warning := range remarks.Warnings {
		in.Log.Warn().Msg(warning)
	}
}

// Draw shows the map.
func (s *Load) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	return onePanel("Loaded map", mapPanel(out.Data.(mapData).Map)), nil
}
