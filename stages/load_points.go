package stages

import (
	"context"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/formats"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

var loadPointsKind = &pipeline.Kind{
	Name: "load-points", Gives: pointsType,
	New:       func() pipeline.Stage { return &LoadPoints{} },
	NewResult: func() pipeline.Result { return &LoadPointsResult{} },
}

// LoadPoints reads line positions from a text table, an xlsx workbook, or the vectors of an HDF5, MATLAB or npz file.
type LoadPoints struct {
	Path pipeline.File `yaml:"path" recipe:"required"` // the table: a row for each point, or a column for each line
	// The bias' column, by its heading or its number from 1. Columns are found unaided from usual headings.
	Bias      string `yaml:"bias,omitempty"`
	Frequency string `yaml:"frequency,omitempty"` // the frequency's column
	Sigma     string `yaml:"sigma,omitempty"`     // the column of the frequencies' errors
	// The column of lines or, where the table has none, the line that all its points are on, such as `0->1`.
	Line     string `yaml:"line,omitempty"`
	BiasUnit string `yaml:"bias_unit,omitempty"` // the unit that the table's biases are in; it converts nothing
	// Hz, kHz, MHz, GHz or THz. Left out, it comes from the table, or else from the size of the numbers.
	FrequencyUnit string `yaml:"frequency_unit,omitempty"`
	Sheet         string `yaml:"sheet,omitempty"` // a workbook's sheet; left out, the first that holds a table
	// The value that a row must have in each of these columns, as in `{qubit: Q1}`.
	Select *map[string]string `yaml:"select,omitempty"`
	// What each source did, as in `{z1: bias, z2: 0.3}`. Left out, there is one, named bias.
	Controls *Controls `yaml:"controls,omitempty"`
}

// Controls and Select are behind pointers so that the stage stays comparable, which callers may rely on.
func (s *LoadPoints) controls() Controls {
	if s.Controls == nil {
		return nil
	}
	return *s.Controls
}

// LoadPointsResult says what was read, and how.
type LoadPointsResult struct {
	PointsResult
	BiasUnit      string `json:"bias_unit"`      // empty where the table gives none
	FrequencyUnit string `json:"frequency_unit"` // the unit that the table's frequencies were taken to be in
	// Where that unit came from: setting, file, or size (of the numbers).
	FrequencyUnitFrom string           `json:"frequency_unit_from"`
	Notes             []string         `json:"notes"`    // choices that were made in reading
	Warnings          []string         `json:"warnings"` // choices that you should check
	Doubts            []pipeline.Doubt `json:"doubts"`   // the same, each with its code
}

// Check vets what does not depend on the file.
func (s *LoadPoints) Check(pipeline.Chain) error {
	if err := s.controls().check(); err != nil {
		return err
	}
	return checkFrequencyUnit(&s.FrequencyUnit)
}

// Run reads the points.
func (s *LoadPoints) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	loaded, err := s.read(ctx)
	if err != nil {
		return pipeline.Output{}, blameSetting(err)
	}
	if loaded.BiasUnit, err = s.controls().BiasUnit(loaded.BiasUnit); err != nil {
		return pipeline.Output{}, err
	}
	logNotes(in, loaded.Remarks)
	return pipeline.Output{Data: &pointsData{Points: loaded.Points}, Result: &LoadPointsResult{
		PointsResult: countPoints(loaded.List), BiasUnit: loaded.BiasUnit,
		FrequencyUnit: loaded.FrequencyUnit, FrequencyUnitFrom: loaded.UnitFrom,
		Notes: append([]string{}, loaded.Notes...), Warnings: doubt.Texts(loaded.Doubts), Doubts: append([]pipeline.Doubt{}, loaded.Doubts...),
	}}, nil
}

func (s *LoadPoints) read(ctx context.Context) (*formats.LoadedPoints, error) {
	request := formats.PointsRequest{Bias: s.Bias, Frequency: s.Frequency, Sigma: s.Sigma, Line: s.Line,
		Sheet: s.Sheet, BiasUnit: s.BiasUnit, FrequencyUnit: s.FrequencyUnit, ParseLine: standardLine}
	if s.Select != nil {
		request.Select = *s.Select
	}
	return formats.LoadPoints(ctx, string(s.Path), request)
}

func standardLine(text string) (string, error) {
	line, err := physics.ParseLine(text)
	if err != nil {
		return "", err
	}
	return line.String(), nil
}
