package stages

import (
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
	// Edits apply in order, so a later one sees the names that an earlier one gave. One that matches no point is an
	// error, unless a mask covers its place.
	Edits []Edit `yaml:"edits"`
	// AllowUnmatched makes that error a warning, for edits that a new search may leave with nothing to do.
	AllowUnmatched bool `yaml:"allow_unmatched,omitempty"`

	declaration *declaration
	tests       []*expression.Test[pointFacts] // nil for an edit that adds
	scans       []int                          // of each edit, or everyScan
	maps        []editedMap                    // of each scan
}

const everyScan = -1

// An Edit is `{when, line}`, `{when, drop: true}` or `{add, line}`.
type Edit struct {
	// When is a condition on a point's line (text, empty for none), bias, freq, snr (negative for a dip) and width.
	When string `yaml:"when,omitempty"`
	// Add is a new point's bias and frequency. It gets the median error of its line's other points,
	// and is left out under a mask.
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
	Matched  []int            `json:"matched"`            // how many points each edit renamed, dropped or added
	Answered []string         `json:"answered,omitempty"` // the codes of the doubts that it ends or asks anew
	Warnings []string         `json:"warnings"`           // the texts of the doubts
	Doubts   []pipeline.Doubt `json:"doubts"`             // its own, and the earlier ones that still stand
}

// Summary counts the points and the edits.
func (r EditResult) Summary() string {
	return r.PointsResult.Summary() + " after " + wording.Count(len(r.Matched), "edit")
}

func (s *EditPoints) declared() *declaration { return s.declaration }

// Borrowed implements pipeline.Borrower: the masks, and which scan a name stands for, depend on other stages.
func (s *EditPoints) Borrowed() string {
	text := fmt.Sprint(s.scans)
	for _, m := range s.maps {
		text += fmt.Sprintf("%q", m.masks)
	}
	return text
}

// Check implements pipeline.Stage.
func (s *EditPoints) Check(upstream pipeline.Chain) error {
	if len(s.Edits) > maxEdits {
		return pipeline.Invalid("edits", fmt.Errorf("%d edits are past the limit of %d", len(s.Edits), maxEdits))
	}
	s.declaration = inheritable(upstream)
	s.tests, s.scans = make([]*expression.Test[pointFacts], len(s.Edits)), make([]int, len(s.Edits))
	branches := upstream.Branches()
	s.maps = nil
	for _, branch := range branches {
		s.maps = append(s.maps, editedMapOf(branch))
	}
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
	_, err = checkPlace(edit.Add)
	return ".add", err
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
	run := editRun{EditPoints: s, in: in, points: scans, grids: map[int]*spectrum.Map{}}
	matched := make([]int, len(s.Edits))
	for k := range s.Edits {
		if ctx.Err() != nil {
			return pipeline.Output{}, ctx.Err()
		}
		if matched[k], err = run.apply(k); err != nil {
			return pipeline.Output{}, pipeline.SeePicture(pointsType, pipeline.Invalid(fmt.Sprint("edits.", k), err))
		}
	}
	edited := joinedPoints(scans)
	result := &EditResult{PointsResult: countPoints(allPoints(scans)), Matched: matched}
	if data.Found != nil {
		edited.Found = new(data.Found.Edited(data.scans(), scans))
		result.Answered = edited.Found.Answered()
	}
	result.Warnings, result.Doubts = doubt.Listed(append(data.Found.LeftoverDoubts(scans), run.doubts...))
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
