package editor

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"sync/atomic"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/editor/content"
	"fluxtrace/internal/view/editor/patch"
	"fluxtrace/internal/view/report"
	"fluxtrace/pipeline"
)

// A scene is all that one run gave of the focus. Where a stage failed, it has what the stages above that one gave.
// It does not change once it is made.
type scene struct {
	ID      int64      `json:"id"`
	Focus   string     `json:"focus"`
	Choices []string   `json:"choices"`
	Scans   []scanView `json:"scans"`
	Model   string     `json:"model"`
	Models  []string   `json:"models"` // that the page offers
	// Wanders says that the recipe lets the flux jump and drift.
	Wanders bool `json:"wanders"`
	// Source says where the sliders' values come from: "fit", "search" or "recipe".
	Source  string   `json:"source"`
	Sliders []slider `json:"sliders"`
	// Lines are the lowest lines of the model, and all those that have points.
	Lines   []string `json:"lines"`
	Summary string   `json:"summary"`
	// Verdict and Tone are the text and the class of the badge.
	Verdict  string        `json:"verdict"`
	Tone     string        `json:"tone"`
	Readings []readingView `json:"readings"`
	Doubts   []doubtView   `json:"doubts"`
	Derived  []report.Fact `json:"derived"`

	outputs map[string]content.Output // by the hash of the data
	failed  map[string]bool
	model   *model // nil where the recipe has none
}

// A scanView is one scan.
type scanView struct {
	Name string `json:"name"`
	// File is the name of the one that it was loaded from, if any.
	File   string `json:"file"`
	XLabel string `json:"xLabel"`
	YLabel string `json:"yLabel"`
	// Map names the map for requests, and is empty without one.
	Map    string   `json:"map"`
	Parts  []string `json:"parts"`
	Signal string   `json:"signal"`
	// X and Y are the extent of the map, or else of the points.
	X        [2]float64   `json:"x"`
	Y        [2]float64   `json:"y"`
	Points   []pointView  `json:"points"`
	Fitted   []pointView  `json:"fitted"`
	Contours *report.View `json:"contours"`
	// Picked gives the line of each contour that a rule takes.
	Picked map[int]string `json:"picked"`
	// CanFit and CanSearch say which stages could take the sliders' values.
	CanFit    bool `json:"canFit"`
	CanSearch bool `json:"canSearch"`
	// Wander words each way in which the model's flux departs from the bias, and Jumps are the biases of its steps.
	Wander []string  `json:"wander"`
	Jumps  []float64 `json:"jumps"`

	contours content.Output
}

type pointView struct {
	Line     string  `json:"line"`
	X        float64 `json:"x"`
	Y        float64 `json:"y"`
	Residual float64 `json:"residual,omitempty"`
	Outlier  bool    `json:"outlier,omitempty"`
}

type sceneBuilder struct {
	*scene
	ctx      context.Context
	editor   *Editor
	outline  *outline
	text     *patch.Document
	item     *pipeline.Item
	previous *scene
	biasUnit string
	err      error
}

var scenesMade atomic.Int64

func (e *Editor) newScene(ctx context.Context, o *outline, item *pipeline.Item, previous *scene) (*scene, error) {
	s := &scene{ID: scenesMade.Add(1), Focus: o.focus, Choices: o.choices, outputs: map[string]content.Output{}, failed: map[string]bool{}}
	b := &sceneBuilder{scene: s, ctx: ctx, editor: e, outline: o, text: patch.Parse(o.recipe.Text), item: item, previous: cmp.Or(previous, s)}
	for _, stage := range item.Stages {
		s.failed[stage.Name] = stage.Result == nil
	}
	solution := b.output(o.focus).Solution
	var scans []spectrum.Points
	for scan := range o.branches {
		scans = append(scans, b.addScan(scan, solution))
	}
	b.biasUnit = scans[0].BiasUnit
	b.addModel(scans, solution)
	b.addVerdict()
	return s, b.err
}

func (b *sceneBuilder) done(stage string) bool {
	outcome := b.item.Stage(stage)
	return outcome != nil && outcome.Result != nil
}

// output is empty for a stage without a result. A large map is not read again for each scene.
func (b *sceneBuilder) output(stage string) content.Output {
	if !b.done(stage) || b.err != nil {
		return content.Output{}
	}
	outcome := b.item.Stage(stage)
	out, known := b.outputs[outcome.DataHash]
	if !known {
		out, known = b.previous.outputs[outcome.DataHash]
	}
	if !known {
		out, b.err = b.editor.Output(b.ctx, b.item, outcome)
	}
	b.outputs[outcome.DataHash] = out
	return out
}

// nearestDone finds the nearest link that gave a type, or -1.
func (b *sceneBuilder) nearestDone(chain pipeline.Chain, typeName string) int {
	return slices.IndexFunc(chain, func(link pipeline.Link) bool { return gives(link, typeName) && b.done(link.Name) })
}

// addScan returns the scan's points.
func (b *sceneBuilder) addScan(scan int, solution *infer.Solution) (points spectrum.Points) {
	chain := b.outline.branches[scan]
	view := scanView{Name: scanName(b.outline.branches, scan), YLabel: "frequency (GHz)", X: [2]float64{0, 1}, Y: [2]float64{0, 1}}
	if at := b.nearestDone(chain, pointsType); at >= 0 && b.output(chain[at].Name).Scans != nil {
		points = b.output(chain[at].Name).Scans[b.outline.scanIn(chain, at)]
	}
	for _, p := range points.List {
		view.Points = append(view.Points, pointView{Line: p.Line, X: p.Bias, Y: p.Frequency})
	}
	if view.Points != nil {
		view.X, view.Y = padded(spectrum.Extent(points.List, spectrum.BiasOf)), padded(spectrum.Extent(points.List, spectrum.FrequencyOf))
	}
	if at := b.nearestDone(chain, mapType); at >= 0 && b.output(chain[at].Name).Map != nil {
		m := b.output(chain[at].Name).Map
		view.Map, view.Parts, view.Signal = b.item.Stage(chain[at].Name).DataHash, partsOf(m), withUnit(cmp.Or(m.SignalName, "signal"), m.SignalUnit)
		view.X, view.Y = axisExtent(m.Bias), axisExtent(m.Frequency)
		points.BiasName, points.BiasUnit = m.BiasName, m.BiasUnit
	}
	view.XLabel = withUnit(cmp.Or(points.BiasName, "bias"), points.BiasUnit)
	if at := b.nearestDone(chain, contoursType); at >= 0 && (at == 0 || chain[at-1].Kind.Name == ruleKind) {
		view.contours = b.output(chain[at].Name)
		if view.Contours = view.contours.Contours; at > 0 && view.Contours != nil {
			claims, _ := view.contours.Claims(chain[at-1].Stage) // the stage reports a rule that fails
			view.Picked = pickedContours(claims)
		}
	}
	if source := b.item.Stage(chain[len(chain)-1].Name); source != nil && len(source.Files) > 0 {
		view.File = filepath.Base(source.Files[0].Path)
	}
	if solution != nil {
		for i, p := range solution.Points {
			if p.Scan == scan {
				view.Fitted = append(view.Fitted, pointView{p.Line, p.Bias, p.Frequency, solution.Residual[i], !solution.Inlier[i]})
			}
		}
	}
	b.Scans = append(b.Scans, view)
	return points
}

func withUnit(label, unit string) string {
	if unit == "" {
		return label
	}
	return label + " (" + unit + ")"
}

// padded leaves room around points, also around a single one.
func padded(low, high float64) [2]float64 {
	margin := cmp.Or((high-low)/20, max(high, -high)/20, 1)
	return [2]float64{low - margin, high + margin}
}

// axisExtent reaches to the outer edges of the outer cells.
func axisExtent(centres []float64) [2]float64 {
	last := len(centres) - 1
	if last == 0 {
		return padded(centres[0], centres[0])
	}
	return [2]float64{centres[0] - (centres[1]-centres[0])/2, centres[last] + (centres[last]-centres[last-1])/2}
}
