package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/expression"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/view/editor/content"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

var editPointsKind = &pipeline.Kind{
	Name: "edit-points", Takes: []*pipeline.Type{pointsType}, Gives: pointsType,
	New:       func() pipeline.Stage { return &EditPoints{} },
	NewResult: func() pipeline.Result { return &EditResult{} },
}

// maxEdits leaves room for a whole spectrum that was clicked point by point.
const maxEdits = 5000

// EditPoints renames, drops and adds points. The map and the model that was found stay in the chain.
type EditPoints struct {
	// Edits apply in order, so a later one sees the names that an earlier one gave. One that matches no point is an error.
	Edits []Edit `yaml:"edits"`

	declaration *declaration
	tests       []*expression.Test[pointFacts] // nil for an edit that adds
	scans       []int                          // of each edit, or everyScan
}

const everyScan = -1

// An Edit is `{when, line}`, `{when, drop: true}` or `{add, line}`.
type Edit struct {
	// When is a condition on a point's line (text, empty for none), bias, freq, snr (negative for a dip) and width.
	When string `yaml:"when,omitempty"`
	// Add is a new point's bias and frequency. It gets the median error of its line's other points.
	Add *[2]Amount `yaml:"add,omitempty"`
	// Line is the name that the points get.
	Line *Line `yaml:"line,omitempty"`
	// Drop removes the points.
	Drop bool `yaml:"drop,omitempty"`
	// Scan names the stage that loads one of several scans. Left out, a condition applies to them all.
	Scan string `yaml:"scan,omitempty"`
}

// pointFacts are what an edit's condition sees.
type pointFacts struct {
	Line      string  `expr:"line"`
	Bias      float64 `expr:"bias"`
	Frequency float64 `expr:"freq"`
	SNR       float64 `expr:"snr"`
	Width     float64 `expr:"width"`
}

// EditResult describes the points after the edits.
type EditResult struct {
	PointsResult
	Matched  []int            `json:"matched"`  // how many points each edit renamed, dropped or added
	Warnings []string         `json:"warnings"` // the texts of the doubts
	Doubts   []pipeline.Doubt `json:"doubts"`   // those of the stages before it, but for that about unexplained lines once most of their points are named or dropped
}

// Summary counts the points and the edits.
func (r EditResult) Summary() string {
	return r.PointsResult.Summary() + " after " + wording.Count(len(r.Matched), "edit")
}

func (s *EditPoints) declared() *declaration { return s.declaration }

// Borrowed implements pipeline.Borrower: which scan a name stands for depends on other stages.
func (s *EditPoints) Borrowed() string { return fmt.Sprint(s.scans) }

// Check implements pipeline.Stage.
func (s *EditPoints) Check(upstream pipeline.Chain) error {
	if len(s.Edits) > maxEdits {
		return pipeline.Invalid("edits", fmt.Errorf("%d edits are past the limit of %d", len(s.Edits), maxEdits))
	}
	s.declaration = inheritable(upstream)
	s.tests, s.scans = make([]*expression.Test[pointFacts], len(s.Edits)), make([]int, len(s.Edits))
	branches := upstream.Branches()
	for k := range s.Edits {
		if key, err := s.checkEdit(k, branches); err != nil {
			return pipeline.Invalid(fmt.Sprintf("edits.%d%s", k, key), err)
		}
	}
	return nil
}

// checkEdit also returns the key that is at fault, if a single one is.
func (s *EditPoints) checkEdit(k int, branches []pipeline.Chain) (key string, err error) {
	edit := &s.Edits[k]
	if (edit.When == "") == (edit.Add == nil) || edit.Drop == (edit.Line != nil) || edit.Drop && edit.Add != nil {
		return "", errors.New("write {when: CONDITION, line: 0->1}, {when: CONDITION, drop: true} or {add: [bias, frequency], line: 0->1}")
	}
	if edit.Line != nil && s.declaration != nil {
		if err := s.declaration.circuit.CheckLine(edit.Line.Line); err != nil {
			return ".line", err
		}
	}
	if s.scans[k], err = edit.scanAmong(branches); err != nil {
		return ".scan", err
	}
	if edit.Add == nil {
		s.tests[k], err = expression.Compile[pointFacts](edit.When)
		return ".when", err
	}
	for i, unit := range []string{"bias", "GHz"} {
		number, err := edit.Add[i].in(unit)
		if err != nil {
			return ".add", err
		}
		edit.Add[i] = Amount{Number: number}
	}
	if edit.Add[1].Number <= 0 {
		return ".add", errors.New("the frequency, which comes second, must be above zero")
	}
	return "", nil
}

// scanAmong finds the one branch that has a stage of the edit's name.
func (e *Edit) scanAmong(branches []pipeline.Chain) (int, error) {
	if e.Scan == "" && e.Add == nil {
		return everyScan, nil
	}
	var names []string
	for scan := range branches {
		own := content.ScanNames(branches, scan)
		if slices.Contains(own, e.Scan) || e.Scan == "" && len(branches) == 1 {
			return scan, nil
		}
		if len(own) > 0 {
			names = append(names, own[0])
		}
	}
	if e.Scan == "" {
		return 0, fmt.Errorf("say with scan which scan the point is in: there are %s", quotedList(names))
	}
	return 0, suggest.Unknown("scan", e.Scan, names)
}

// Run implements pipeline.Stage.
func (s *EditPoints) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	data, err := pipeline.Input[*pointsData](in, pointsType)
	if err != nil {
		return pipeline.Output{}, err
	}
	scans := data.scans()
	for i := range scans {
		scans[i].List = slices.Clone(scans[i].List)
	}
	matched := make([]int, len(s.Edits))
	for k := range s.Edits {
		if ctx.Err() != nil {
			return pipeline.Output{}, ctx.Err()
		}
		chosen := scans
		if s.scans[k] != everyScan {
			chosen = scans[s.scans[k]:][:1]
		}
		if matched[k], err = s.apply(k, chosen); err != nil {
			return pipeline.Output{}, pipeline.SeePicture(pointsType, pipeline.Invalid(fmt.Sprint("edits.", k), err))
		}
	}
	edited := joinedPoints(scans)
	edited.Found = data.Found
	result := &EditResult{PointsResult: countPoints(allPoints(scans)), Matched: matched}
	result.Warnings, result.Doubts = doubt.Listed(data.Found.LeftoverDoubts(scans))
	return pipeline.Output{Data: edited, Result: result}, nil
}

// Settles implements pipeline.Settler.
func (*EditPoints) Settles() []string { return []string{infer.CodeUnexplained} }

func allPoints(scans []spectrum.Points) (points []spectrum.Point) {
	for _, scan := range scans {
		points = append(points, scan.List...)
	}
	return points
}

// apply makes one edit in place, and counts the points that it touched.
func (s *EditPoints) apply(k int, scans []spectrum.Points) (matched int, err error) {
	edit := s.Edits[k]
	if edit.Add != nil {
		return 1, addPoint(&scans[0], spectrum.Point{Line: edit.Line.String(), Bias: edit.Add[0].Number, Frequency: edit.Add[1].Number})
	}
	for i, scan := range scans {
		kept := scan.List[:0]
		for _, p := range scan.List {
			holds, err := s.tests[k].Holds(pointFacts{p.Line, p.Bias, p.Frequency, p.SNR, p.Width})
			if err != nil {
				return 0, err
			}
			if holds {
				matched++
				if edit.Drop {
					continue
				}
				p.Line = edit.Line.String()
			}
			kept = append(kept, p)
		}
		scans[i].List = kept
	}
	if matched == 0 {
		return 0, fmt.Errorf("no point matches `%s`: %s", edit.When, describePoints(allPoints(scans)))
	}
	return matched, nil
}

// describePoints says what a condition had to choose from.
func describePoints(points []spectrum.Point) string {
	if len(points) == 0 {
		return "there are none"
	}
	first, last := spectrum.Extent(points, spectrum.BiasOf)
	low, high := spectrum.Extent(points, spectrum.FrequencyOf)
	lines := "no line"
	if names := spectrum.LineNames(points); names != nil {
		lines = "the lines " + quotedList(names)
	}
	return fmt.Sprintf("by then they have bias from %.5g to %.5g, freq from %.5g to %.5g GHz, and %s", first, last, low, high, lines)
}

// addPoint gives the point the typical error and width of its line, or else of its scan: an error of zero would
// call it exact.
func addPoint(scan *spectrum.Points, added spectrum.Point) error {
	first, last := scan.Sweep[0], scan.Sweep[1]
	// Rounding may put a point of the outermost slice just outside. A bias in the wrong unit lies much further.
	if slack := (last - first) / 10; first < last && (added.Bias < first-slack || added.Bias > last+slack) {
		return fmt.Errorf("the bias %g is outside the sweep, which runs from %g to %g", added.Bias, first, last)
	}
	alike := slices.DeleteFunc(slices.Clone(scan.List), func(p spectrum.Point) bool { return p.Line != added.Line })
	if len(alike) == 0 {
		alike = scan.List
	}
	var sigmas, widths []float64
	for _, p := range alike {
		sigmas, widths = append(sigmas, p.Sigma), append(widths, p.Width)
	}
	if len(alike) > 0 {
		added.Sigma, added.Width = spectrum.Quantile(sigmas, 0.5), spectrum.Quantile(widths, 0.5)
	}
	at := len(scan.List)
	byBias := func(a, b spectrum.Point) int { return cmp.Compare(a.Bias, b.Bias) }
	if slices.IsSortedFunc(scan.List, byBias) {
		at, _ = slices.BinarySearchFunc(scan.List, added, byBias)
	}
	scan.List = slices.Insert(scan.List, at, added)
	return nil
}
