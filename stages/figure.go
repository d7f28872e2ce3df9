package stages

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/predict"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/view/journal"
	"fluxtrace/internal/view/render"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
)

var figureKind = &pipeline.Kind{
	Name: "figure", Takes: []*pipeline.Type{fitType}, Gives: figureType,
	New: func() pipeline.Stage {
		return &Figure{Format: "pdf", Width: 86, Height: 65, FontSize: 8, X: sweptWord, Colours: auto, ColourBar: true,
			Background: journal.PerBias, Curves: auto, CurveColour: auto, CurveWidth: 0.5, Dashed: true, Names: true}
	},
	NewResult: func() pipeline.Result { return &FigureResult{} },
}

// Figure draws a fit over its map as a journal prints it, and writes the curves as a table.
type Figure struct {
	Format         string      `yaml:"format"`                    // of the file that is written whatever --plots says
	Width          float64     `yaml:"width"`                     // of the whole figure, in mm
	Height         float64     `yaml:"height"`                    // of the whole figure, in mm
	FontSize       float64     `yaml:"font_size"`                 // of the labels, in points
	X              string      `yaml:"x"`                         // what runs across: bias, flux, or the name of one of a circuit's fluxes or charges
	XRange         []float64   `yaml:"x_range,omitempty"`         // [low, high] of that; the map's by default
	FrequencyRange []Frequency `yaml:"frequency_range,omitempty"` // [low, high]; the map's by default
	XLabel         string      `yaml:"x_label,omitempty"`         // with its unit; may hold TeX, as in '$I_\mathrm{b}$ (mA)'
	FrequencyLabel string      `yaml:"frequency_label,omitempty"` // likewise
	SignalLabel    string      `yaml:"signal_label,omitempty"`    // likewise, for the colour bar
	Colours        string      `yaml:"colours"`                   // of the map; auto is blues, or blue-red for a map with both peaks and dips
	ColourRange    []float64   `yaml:"colour_range,omitempty"`    // [low, high] of the signal as it is shown; found from the map by default
	ColourBar      bool        `yaml:"colour_bar"`                // show one
	Background     string      `yaml:"background"`                // per-bias takes each bias's median from the signal
	Lines          []Line      `yaml:"lines,omitempty"`           // which of the model's to draw; the fitted ones by default
	Curves         string      `yaml:"curves"`                    // where to draw them; auto is right of the symmetry point if the map shows both sides of one, and otherwise all
	CurveColour    string      `yaml:"curve_colour"`              // auto stands out from the map; by-line gives each line its usual colour
	CurveWidth     float64     `yaml:"curve_width"`               // in points
	Dashed         bool        `yaml:"dashed"`                    // dash the curves over a map, so that it shows through them
	Names          bool        `yaml:"names"`                     // name the lines: beside their curves, or in a legend with by-line
	Points         bool        `yaml:"points"`                    // also show the fitted points, as a figure without a map always does
	Scan           int         `yaml:"scan,omitempty"`            // which of a joint fit's scans, counted from 0
}

// FigureResult describes a figure.
type FigureResult struct {
	Width    float64          `json:"width"`    // in mm
	Height   float64          `json:"height"`   // in mm
	Lines    []string         `json:"lines"`    // those in the table of curves
	Warnings []string         `json:"warnings"` // the texts of the doubts
	Doubts   []pipeline.Doubt `json:"doubts"`   // from this stage and all before it
}

// Check implements pipeline.Stage.
func (s *Figure) Check(upstream pipeline.Chain) error {
	declared := fittedDeclaration(upstream)
	if err := checkScan("scan", s.Scan, declared); err != nil {
		return err
	}
	for _, choice := range []struct {
		key, word string
		words     []string
	}{
		{"format", s.Format, []string{"pdf", "svg", "png"}},
		{"colours", s.Colours, append(render.ColourMaps(), auto)},
		{"background", s.Background, []string{journal.PerBias, journal.None}},
		{"curves", s.Curves, []string{auto, journal.All, journal.Left, journal.Right, journal.None}},
		{"curve_colour", s.CurveColour, []string{auto, journal.ByLine, "white", "black", "red"}},
	} {
		if !slices.Contains(choice.words, choice.word) {
			return pipeline.Invalid(choice.key, suggest.Unknown(choice.key, choice.word, choice.words))
		}
	}
	if across := append(predict.DriveNames(declared.circuit), sweptWord); !slices.Contains(across, s.X) {
		return pipeline.Invalid("x", fmt.Errorf("%.40q cannot run across the figure; this circuit has %s", s.X, wording.List(across)))
	}
	if err := s.checkNumbers(); err != nil {
		return err
	}
	for key, label := range inOrder(map[string]string{"x_label": s.XLabel, "frequency_label": s.FrequencyLabel, "signal_label": s.SignalLabel}) {
		if _, err := render.Typeset(label); err != nil {
			return pipeline.Invalid(key, err)
		}
	}
	if s.Lines == nil {
		return nil
	}
	return checkLines(declared.circuit, s.Lines)
}

func (s *Figure) checkNumbers() error {
	// The sizes run from an inset to a page. A larger figure is a scaled copy of the PDF.
	for _, size := range []struct {
		key, unit        string
		value, low, high float64
	}{{"width", "mm", s.Width, 25, 300}, {"height", "mm", s.Height, 20, 300}, {"font_size", "points", s.FontSize, 4, 24}, {"curve_width", "points", s.CurveWidth, 0.1, 5}} {
		if size.value < size.low || size.value > size.high {
			return pipeline.Invalid(size.key, fmt.Errorf("%s must be from %g to %g %s, not %g", size.key, size.low, size.high, size.unit, size.value))
		}
	}
	for key, ends := range inOrder(map[string][]float64{"x_range": s.XRange, "frequency_range": s.frequencyRange(), "colour_range": s.ColourRange}) {
		if ends != nil && (len(ends) != 2 || ends[0] >= ends[1]) {
			return pipeline.Invalid(key, fmt.Errorf("%s must be [low, high], with low below high", key))
		}
	}
	return nil
}

func (s *Figure) frequencyRange() (ends []float64) {
	for _, end := range s.FrequencyRange {
		ends = append(ends, float64(end))
	}
	return ends
}

// Reads implements pipeline.ChainReader.
func (*Figure) Reads(upstream pipeline.Chain) []*pipeline.Type {
	if _, found := upstream.Nearest(mapType); found {
		return []*pipeline.Type{mapType}
	}
	return nil
}

func (s *Figure) scene(in *pipeline.Inputs) (*journal.Scene, error) {
	fitted, err := pipeline.Input[*fitData](in, fitType)
	if err != nil {
		return nil, err
	}
	m, err := nearestMap(in.Branches()[s.Scan])
	if err != nil {
		return nil, err
	}
	return journal.NewScene(journal.Style{
		Width: s.Width, Height: s.Height, FontSize: s.FontSize,
		X: s.X, XRange: s.XRange, FrequencyRange: s.frequencyRange(), ColourRange: s.ColourRange,
		XLabel: s.XLabel, FrequencyLabel: s.FrequencyLabel, SignalLabel: s.SignalLabel,
		Colours: s.Colours, Background: s.Background,
		Curves: s.Curves, CurveColour: s.CurveColour, CurveWidth: s.CurveWidth,
		ColourBar: s.ColourBar, Dashed: s.Dashed, Names: s.Names, Points: s.Points, Scan: s.Scan,
	}, fitted.Solution, m)
}

// Run implements pipeline.Stage.
func (s *Figure) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	scene, err := s.scene(in)
	if err != nil {
		return pipeline.Output{}, err
	}
	lines, err := linesOr(s.Lines, scene.Experiment(), s.Scan)
	if err != nil {
		return pipeline.Output{}, err
	}
	curves, doubts, err := scene.Solve(ctx, lines)
	if err != nil {
		return pipeline.Output{}, err
	}
	if s.Lines != nil {
		doubts = append(doubts, scene.Unseen(curves)...)
	}
	var file bytes.Buffer
	if err := scene.Figure(curves).Write(&file, s.Format); errors.Is(err, render.ErrNoRoom) {
		return pipeline.Output{}, pipeline.Invalid("width", fmt.Errorf("at %g by %g mm %w; enlarge the figure, or lower font_size", s.Width, s.Height, err))
	} else if err != nil {
		return pipeline.Output{}, err
	}
	data := &figureData{Format: s.Format, File: file.Bytes(), Curves: *curves}
	result := &FigureResult{Width: s.Width, Height: s.Height, Lines: data.Lines}
	result.Warnings, result.Doubts = doubt.Listed(doubts)
	return pipeline.Output{Data: data, Result: result}, nil
}

// Draw implements pipeline.Drawer.
func (s *Figure) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	scene, err := s.scene(in)
	if err != nil {
		return nil, err
	}
	return onePicture(scene.Figure(&out.Data.(*figureData).Curves)), nil
}

// Summary implements pipeline.Result.
func (r *FigureResult) Summary() string {
	return fmt.Sprintf("%g x %g mm, %s", r.Width, r.Height, wording.Count(len(r.Lines), "line"))
}

// Lock implements lock.Result. The curves follow from the fit.
func (r *FigureResult) Lock(l lock.Results) { l.Exact("lines", r.Lines) }
