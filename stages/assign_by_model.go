package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// These keep the list of lines, and so the search, within bounds.
const (
	maxInitialLevel  = 5
	maxSearchPhotons = 4
	maxSearchLines   = 64
)

var assignByModelKind = &pipeline.Kind{
	Name: "assign-by-model", Takes: []*pipeline.Type{pointsType, contoursType}, Gives: pointsType,
	New:       func() pipeline.Stage { return &AssignByModel{} },
	NewResult: func() pipeline.Result { return &AssignResult{} },
}

// AssignByModel searches a model's ranges for the circuit that explains the peaks or contours, and gives each point
// the line that it lies on.
type AssignByModel struct {
	Model         string     `yaml:"model" recipe:"required"`  // the circuit; any but four-junction, which is too costly to search
	Params        Params     `yaml:"params" recipe:"required"` // where to search: min and max, or near a value, or within three widths of a prior
	InitialLevels Counts     `yaml:"initial_levels,omitempty"` // the levels that lines start from; [0] by default
	Photons       Counts     `yaml:"photons,omitempty"`        // how many photons may drive a line: a list, or the most; 1 by default
	Lines         []Line     `yaml:"lines,omitempty"`          // the lines to look for, in place of initial_levels and photons
	Truncation    Truncation `yaml:"truncation,omitempty"`     // for the search and the fits after it; chosen where left out
	Seed          uint64     `yaml:"seed"`                     // another seed tries other circuits

	declaration *declaration
}

// Counts is a list of small whole numbers. A single number stands for all up to it.
type Counts struct {
	list []int
	upTo bool
}

// UnmarshalYAML reads either form.
func (c *Counts) UnmarshalYAML(node *yaml.Node) error {
	c.upTo = node.Kind != yaml.SequenceNode
	return decodeOneOrMore(node, &c.list)
}

// MarshalYAML writes the list.
func (c Counts) MarshalYAML() (any, error) { return c.list, nil }

// IsZero reports whether the setting was left out.
func (c Counts) IsZero() bool { return c.list == nil }

// check spells the numbers out, in order. Left out, they are just the least.
func (c *Counts) check(key string, least, most int) error {
	if c.list == nil {
		c.list = []int{least}
	}
	if slices.Min(c.list) < least || slices.Max(c.list) > most {
		return pipeline.Invalid(key, fmt.Errorf("%s must be from %d to %d", key, least, most))
	}
	for n := least; c.upTo && n < c.list[0]; n++ {
		c.list = append(c.list, n)
	}
	*c = Counts{list: slices.Compact(slices.Sorted(slices.Values(c.list)))}
	return nil
}

func (s *AssignByModel) declared() *declaration { return s.declaration }

// Check implements pipeline.Stage.
func (s *AssignByModel) Check(upstream pipeline.Chain) error {
	model, err := lookupModel(s.Model)
	if err != nil {
		return err
	}
	if !search.Searchable(model) {
		return pipeline.Invalid("model", fmt.Errorf("the %s model is too costly to search: assign by the rabi model, then fit-rabi, and fit-circuit from that", s.Model))
	}
	scans, err := scansOf(upstream)
	if err != nil {
		return err
	}
	if s.declaration, err = declare(model, scans, s.Params, nil, nil); err != nil {
		return err
	}
	circuit := s.declaration.circuit
	for name, p := range s.Params {
		if circuit.RoleOf(name) == physics.RoleRecord && !p.Fixed {
			return pipeline.Invalid("params."+name, fmt.Errorf("the %s model's lines do not depend on %s, so a search cannot find it: write `%[2]s: {value: ..., fixed: true}`", s.Model, name))
		}
	}
	if err := circuit.CheckTruncation(s.Truncation.physics()); err != nil {
		return pipeline.Invalid("truncation", err)
	}
	if s.Lines == nil {
		if err := errors.Join(s.InitialLevels.check("initial_levels", 0, maxInitialLevel), s.Photons.check("photons", 1, maxSearchPhotons)); err != nil {
			return err
		}
	} else if !s.InitialLevels.IsZero() || !s.Photons.IsZero() {
		return pipeline.Invalid("lines", errors.New("give lines, or initial_levels and photons, not both"))
	}
	for i, line := range s.Lines {
		if err := circuit.CheckLine(line.Line); err != nil {
			return pipeline.Invalid(fmt.Sprintf("lines.%d", i), err)
		}
		if slices.Contains(s.Lines[:i], line) {
			return pipeline.Invalid(fmt.Sprintf("lines.%d", i), fmt.Errorf("%s is listed twice", line))
		}
	}
	if n := len(s.lines(circuit)); n == 0 || n > maxSearchLines {
		return pipeline.Invalid("lines", fmt.Errorf("these settings make %d lines to look for, and there must be from 1 to %d", n, maxSearchLines))
	}
	return nil
}

func (s *AssignByModel) lines(circuit physics.Circuit) []physics.Line {
	if s.Lines == nil {
		return search.Lines(circuit.Model, s.InitialLevels.list, s.Photons.list)
	}
	var lines []physics.Line
	for _, line := range s.Lines {
		lines = append(lines, line.Line)
	}
	return lines
}

// Run implements pipeline.Stage.
func (s *AssignByModel) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	points, m, err := unassignedPoints(ctx, in)
	if err != nil {
		return pipeline.Output{}, err
	}
	setup, circuit := s.declaration.setup(), s.declaration.circuit
	problem := &search.Problem{
		Circuit: circuit, Parameters: infer.NewExperiment(setup, []spectrum.Points{points}).Parameters(), Lines: s.lines(circuit), Truncation: s.Truncation.physics(),
		Seed: s.Seed, Progress: in.Progress,
	}
	for _, p := range problem.Parameters {
		problem.Ranged = append(problem.Ranged, s.Params[p.Name].Min != nil && s.Params[p.Name].Max != nil)
	}
	problem.Slices, problem.Overlap = searchSlices(&points, m)
	found, err := search.Run(ctx, problem)
	if _, chance := errors.AsType[*search.ChanceError](err); chance {
		err = fmt.Errorf("%w%s", err, setup.TieAdvice())
	}
	if err != nil {
		return pipeline.Output{}, pipeline.SeePicture(in.From, err)
	}
	for k, l := range slices.Concat(found.Line...) {
		if l >= 0 {
			points.List[k].Line = problem.Lines[l].String()
		}
	}
	result := newAssignResult(problem, found, points.List)
	setup.Values, setup.Truncation = found.Values, s.Truncation.physics()
	for _, rival := range found.Rivals {
		setup.Rivals = append(setup.Rivals, setup.Named(rival.Values))
	}
	return pipeline.Output{Data: &pointsData{Points: points, Found: &setup}, Result: result}, nil
}

// Draw implements pipeline.Drawer. It shows the lines that were assigned, the points on them, and the points left.
func (s *AssignByModel) Draw(ctx context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	data := out.Data.(*pointsData)
	panel, err := backdropPanel(in, &data.Points)
	if err != nil {
		return nil, err
	}
	if panel.Series, err = foundCurves(ctx, data); err != nil {
		return nil, err
	}
	for _, series := range pointSeries(data.List) {
		if series.Colour == render.Neutral {
			series.Style, series.Colour = render.Crosses, render.Alert
		}
		panel.Series = append(panel.Series, series)
	}
	if panel.Image == nil {
		low, high := spectrum.Extent(data.List, spectrum.FrequencyOf)
		panel.Y.Min, panel.Y.Max = low-(high-low)/20, high+(high-low)/20
	}
	return onePanel("Lines of the "+s.Model+" model that was found", panel), nil
}

// foundCurves returns the assigned lines of the circuit that was found, across the sweep, in the points' colours.
func foundCurves(ctx context.Context, data *pointsData) ([]render.Series, error) {
	const steps, tolerance = 241, 1e-4
	lines := spectrum.LineNames(data.List)
	low, high := spectrum.Extent(data.List, spectrum.BiasOf)
	if data.Sweep[0] < data.Sweep[1] {
		low, high = data.Sweep[0], data.Sweep[1]
	}
	biases := gridOf(low, high, steps).Values()
	frequencies, err := data.Found.Curves(ctx, 0, lines, biases, tolerance)
	if err != nil {
		return nil, err
	}
	curves := make([]render.Series, len(lines))
	for l := range curves {
		curves[l] = render.Series{Style: render.Dashed, Colour: render.Colour(l), X: biases, Y: frequencies[l*steps:][:steps]}
	}
	return curves, nil
}
