package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/infer/verdict"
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
	Name: "assign-by-model", Takes: []*pipeline.Type{pointsType, contoursType}, Joins: true, Gives: pointsType,
	New:       func() pipeline.Stage { return &AssignByModel{} },
	NewResult: func() pipeline.Result { return &AssignResult{} },
}

// AssignByModel searches a model's ranges for the circuit that explains the peaks or contours, and gives each point
// the line that it lies on.
type AssignByModel struct {
	Model         string             `yaml:"model" recipe:"required"`  // the circuit; any but four-junction, which is too costly to search
	Params        Params             `yaml:"params" recipe:"required"` // where to search: auto, min and max, near a value, or within three widths of a prior
	PerScan       []string           `yaml:"per_scan,omitempty"`       // parameters of which each scan has its own value
	InitialLevels Counts             `yaml:"initial_levels,omitempty"` // the levels that lines start from; [0] by default
	Photons       Counts             `yaml:"photons,omitempty"`        // how many photons may drive a line: a list, or the most; 1 by default
	Lines         []Line             `yaml:"lines,omitempty"`          // the lines to look for, in place of initial_levels and photons
	Parity        string             `yaml:"parity,omitempty"`         // both gives each line a twin half a Cooper pair away, here and in the fits after it; one by default
	KeepLines     bool               `yaml:"keep_lines,omitempty"`     // points that already have a line keep it
	Wander        bool               `yaml:"wander,omitempty"`         // lets the flux jump or drift where the data ask for it, here and in the fits after it
	Truncation    Truncation         `yaml:"truncation,omitempty"`     // for the search and the fits after it; chosen where left out
	Reading       map[string]float64 `yaml:"reading,omitempty"`        // takes the best reading within a tenth of these values, in place of the best of all
	Disputed      []string           `yaml:"disputed,omitempty"`       // values that another model, which fits as well, does not bear out; the fits mark them undetermined
	Seed          uint64             `yaml:"seed"`                     // another seed tries other circuits

	recipeCircuits `yaml:"-"`
	declaration    *declaration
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

// Borrowed implements pipeline.Borrower.
func (s *AssignByModel) Borrowed() string { return s.declaration.borrowed() }

// Check implements pipeline.Stage.
func (s *AssignByModel) Check(upstream pipeline.Chain) error {
	model, err := s.circuits.lookup(s.Model, s.Params)
	if err != nil {
		return err
	}
	if !search.Searchable(model) {
		return pipeline.Invalid("model", fmt.Errorf("the %s model is too costly to search: assign by the rabi model, then fit-rabi, and fit-circuit from that", s.Model))
	}
	scans, err := scansOf(upstream)
	if err = errors.Join(checkJoin(upstream), err); err != nil {
		return err
	}
	if scans, err = scans.withParity(s.Parity, model, nil); err != nil {
		return err
	}
	if s.declaration, err = declare(model, scans, s.Params, s.PerScan, nil); err != nil {
		return err
	}
	s.declaration.wanders = s.Wander
	circuit := s.declaration.circuit
	for _, name := range s.declaration.changed {
		p := s.Params[name]
		spec := circuit.Params()[circuit.Index(infer.SharedName(name))]
		if err := search.CheckAuto(model, spec); p.Auto && err != nil {
			return pipeline.Invalid("params."+name, err)
		}
		if circuit.RoleOf(name) == physics.RoleRecord && !p.Fixed {
			return pipeline.Invalid("params."+name, fmt.Errorf("the %s model's lines do not depend on %s, so a search cannot find it: write `%[2]s: {value: ..., fixed: true}`", s.Model, name))
		}
	}
	for name := range s.Reading {
		if circuit.Index(name) < 0 {
			return pipeline.Invalid("reading."+name, fmt.Errorf("the %s model has no parameter %s", s.Model, name))
		}
	}
	if err := s.checkDisputed(); err != nil {
		return err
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
		return search.Lines(circuit, s.InitialLevels.list, s.Photons.list)
	}
	var lines []physics.Line
	for _, line := range s.Lines {
		lines = append(lines, line.Line)
	}
	return lines
}

// Run implements pipeline.Stage.
func (s *AssignByModel) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	scans, err := scansToAssign(ctx, in)
	if err != nil {
		return pipeline.Output{}, err
	}
	setup := s.declaration.setup()
	if err := infer.CheckUnits(setup.Circuit.Ties(), scans, s.declaration.scans); err != nil {
		return pipeline.Output{}, pipeline.Invalid("from", err)
	}
	setup.Truncation = s.Truncation.physics()
	problem := &search.Problem{Experiment: infer.NewExperiment(setup, scans), Lines: s.lines(setup.Circuit), KeepLines: s.KeepLines,
		Wander: s.declaration.wanders, Reading: s.Reading, Seed: s.Seed, Reporter: reporter(in)}
	if problem.Maps, err = mapsOf(in); err != nil {
		return pipeline.Output{}, err
	}
	found, err := search.Run(ctx, problem)
	if _, absent := errors.AsType[*verdict.ReadingError](err); absent {
		return pipeline.Output{}, pipeline.Invalid("reading", err)
	}
	if _, chance := errors.AsType[*verdict.ChanceError](err); chance {
		err = fmt.Errorf("%w%s", err, setup.TieAdvice())
	}
	if err != nil {
		return pipeline.Output{}, pipeline.SeePicture(in.From, err)
	}
	s.dispute(found)
	data := joinedPoints(found.Split())
	data.Found = &found.Setup
	return pipeline.Output{Data: data, Result: newAssignResult(found)}, nil
}
