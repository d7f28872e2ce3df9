package report

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"html/template"
	"io"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/estimate"
)

// A Run is one recipe's outcome. It must hold nothing that differs between two runs on the same data.
type Run struct {
	Name       string
	Vars       []Fact
	Stages     []Stage // each after the one that it reads
	Expect     []Expectation
	Provenance []Fact
	Views      []View
	Trusted    bool
	// Batch is the path of the batch's page, for an item of one.
	Batch string
	// Fingerprint is kept in the page, for HasFingerprint.
	Fingerprint string
}

// A Fact is a named piece of text.
type Fact struct{ Name, Text string }

// State is how a stage ended. Whether it was computed or found in the cache is no part of a report.
type State string

// The states.
const (
	Done    State = "done"
	Failed  State = "failed"
	Skipped State = "skipped"
)

// A Stage is one step of a run.
type Stage struct {
	Name, Kind     string
	From           []string
	State          State
	Summary, Error string
	Settings       string // as YAML
	Result         json.RawMessage
	Pictures       []Picture
	Files          []string // beside the page
}

// A Picture is shown in the page.
type Picture struct {
	Name    string
	SVG     bool // or else PNG
	Content []byte
}

// Source is the picture as an attribute. Base 64 needs no escaping, which would take most of the page's time.
func (p Picture) Source() template.HTMLAttr {
	kind := "png"
	if p.SVG {
		kind = "svg+xml"
	}
	return template.HTMLAttr(`src="data:image/` + kind + `;base64,` + base64.StdEncoding.EncodeToString(p.Content) + `"`)
}

// An Expectation is one line of `expect`.
type Expectation struct {
	Text    string
	Met     bool
	Skipped bool   // a stage that it reads has no result
	Detail  string // the values that it saw, or why it could not be tested
}

type stagePage struct {
	Stage
	Table      Table
	ResultText string
}

// Charts are the stage's pictures, but for a netlist's drawing that stands beside its values.
func (s stagePage) Charts() []Picture {
	if len(s.Table.Rows) == 0 {
		return s.Pictures
	}
	return slices.DeleteFunc(slices.Clone(s.Pictures), isDrawing)
}

// WriteHTML writes report.html.
func (r *Run) WriteHTML(w io.Writer) error {
	page := struct {
		Frame            Frame
		Run              *Run
		Stages, Failures []stagePage
		Overview         overview
		Graph            graph
		Met, Unmet       int
	}{Frame: newFrame(r.Name, "", mapScript()+joined(assets, "rules.js", "map.js")), Run: r, Graph: newGraph(r.Stages)}
	page.Frame.Fingerprint = r.Fingerprint
	for _, stage := range r.Stages {
		table, err := ReadTable(stage.Result)
		if err != nil {
			return err
		}
		shown := stagePage{stage, table, resultText(stage.Result)}
		page.Stages = append(page.Stages, shown)
		if stage.State == Failed {
			page.Failures = append(page.Failures, shown)
		}
	}
	page.Overview = newOverview(r, page.Stages)
	for _, expectation := range r.Expect {
		if expectation.Met {
			page.Met++
		} else if !expectation.Skipped {
			page.Unmet++
		}
	}
	return execute(w, "run.html", page)
}

// HasFingerprint reports whether a page is whole, and was written from a Run with this fingerprint.
func HasFingerprint(page io.ReaderAt, size int64, fingerprint string) bool {
	// It stands at the very end, so a page that was cut short has none.
	want := []byte(`<template data-fingerprint="` + fingerprint + "\"></template>\n</body>\n</html>\n")
	tail := make([]byte, len(want))
	n, _ := page.ReadAt(tail, size-int64(len(want)))
	return bytes.Equal(tail[:n], want)
}

// quality picks the figures by which a fit is judged.
func quality(result []byte) []Fact {
	var facts []Fact
	for name, value := range estimate.Members(result) {
		number, err := strconv.ParseFloat(string(value), 64)
		switch {
		case err != nil:
		case name == "points" || name == "inliers":
			facts = append(facts, Fact{name, string(value)})
		case name == "rms" || name == "median_residual":
			facts = append(facts, Fact{strings.ReplaceAll(name, "_", " "), strconv.FormatFloat(1000*number, 'g', 3, 64) + " MHz"})
		}
	}
	return facts
}

// longestResult bounds the text of a result in the page. The stage's JSON file has it all.
const longestResult = 20000

func resultText(result []byte) string {
	var indented bytes.Buffer
	if json.Indent(&indented, result, "", "  ") != nil {
		return ""
	}
	text := indented.String()
	if len(text) > longestResult {
		text = text[:strings.LastIndexByte(text[:longestResult], '\n')+1] + "… (the stage's JSON file has the rest)"
	}
	return text
}
