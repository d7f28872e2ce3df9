package stages

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/formats"
	"fluxtrace/internal/infer/plan"
	"fluxtrace/internal/view/pictures"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
)

var windowsType = &pipeline.Type{Name: "windows", Decode: decodeJSON[*windowsData]}

// windowsData is a plan, for its table and its picture.
type windowsData struct{ *plan.Plan }

func (d *windowsData) Encode(w io.Writer) error { return encodeJSON(w, d) }

// Exports has a row for each window.
func (d *windowsData) Exports() []pipeline.Export {
	return []pipeline.Export{{Suffix: ".csv", Write: func(w io.Writer) error {
		rows := [][]string{{"bias", "from", "to", "count", "why"}}
		for _, window := range d.Windows {
			rows = append(rows, []string{formats.NumberCell(window.Bias), formats.NumberCell(window.From),
				formats.NumberCell(window.To), strconv.Itoa(window.Count), window.Why})
		}
		return csv.NewWriter(w).WriteAll(rows)
	}}}
}

// NextScanResult is what to measure next.
type NextScanResult struct {
	Windows []ScanWindow `json:"windows"` // the most useful first
	Cells   int          `json:"cells"`   // in all of them
	Advice  []string     `json:"advice"`  // a sentence for each group of windows that have one purpose
	// Each goal's standard error after the windows, in its own unit; null where they leave it open, or are a survey.
	ExpectedErrors map[string]*float64 `json:"expected_errors"`
	Warnings       []string            `json:"warnings"` // the texts of the doubts
	Doubts         []pipeline.Doubt    `json:"doubts"`   // from this stage and all before it
}

// A ScanWindow is a run of frequencies at one bias.
type ScanWindow struct {
	Bias  float64 `json:"bias"`  // in the data's unit
	From  float64 `json:"from"`  // the first frequency, in GHz
	To    float64 `json:"to"`    // the last one
	Count int     `json:"count"` // the frequencies, with both ends
	Why   string  `json:"why"`   // what it is for
}

func describePlan(request plan.Request, next *plan.Plan) *NextScanResult {
	r := &NextScanResult{Windows: []ScanWindow{}, Advice: []string{}, ExpectedErrors: map[string]*float64{}}
	var purposes []string
	windows, cells := map[string]int{}, map[string]int{}
	for _, w := range next.Windows {
		r.Windows, r.Cells = append(r.Windows, ScanWindow(w)), r.Cells+w.Count
		if !slices.Contains(purposes, w.Why) {
			purposes = append(purposes, w.Why)
		}
		windows[w.Why]++
		cells[w.Why] += w.Count
	}
	for _, why := range purposes {
		r.Advice = append(r.Advice, fmt.Sprintf("%s, %d cells: %s.", wording.Count(windows[why], "window"), cells[why],
			why))
	}
	var errors, open []string
	for g, goal := range request.Goals {
		r.ExpectedErrors[goal.Name] = finite(next.Expected[g])
		if r.ExpectedErrors[goal.Name] == nil {
			open = append(open, goal.Name)
			continue
		}
		text := fmt.Sprintf("%s ± %.2g %s", goal.Name, next.Expected[g], request.UnitOf(goal.Quantity))
		errors = append(errors, strings.TrimSpace(text))
	}
	if errors != nil {
		r.Advice = append(r.Advice, fmt.Sprintf("Expect %s.", wording.List(errors)))
	}
	if open != nil && !request.Doubted {
		r.Advice = append(r.Advice, fmt.Sprintf("This round is likely to leave %s open.", wording.List(open)))
	}
	r.Warnings, r.Doubts = doubt.Listed(next.Doubts)
	return r
}

// Summary implements pipeline.Result.
func (r *NextScanResult) Summary() string {
	return fmt.Sprintf("%s, %d cells", wording.Count(len(r.Windows), "window"), r.Cells)
}

// Lock implements lock.Result. It keeps what the windows buy. Which of many nearly equal ones are taken turns on
// rounding.
func (r *NextScanResult) Lock(l lock.Results) {
	lockSpread(l, "cells", float64(r.Cells), 0)
	for name, stderr := range inOrder(r.ExpectedErrors) {
		if stderr == nil {
			l.Under("expected_errors").Exact(name, "open")
		} else {
			lockSpread(l.Under("expected_errors"), name, *stderr, *stderr/2)
		}
	}
}

// Draw shows the windows over the map, with the spread of the predicted lines.
func (s *NextScan) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	r, err := s.request(in)
	if err != nil {
		return nil, err
	}
	m, err := nearestMap(in.Branches()[s.Scan])
	if err != nil {
		return nil, err
	}
	return onePicture(pictures.NextScan(m, &r.Scans[s.Scan], out.Data.(*windowsData).Plan, r.Bias, r.Frequency)), nil
}
