package explore

import (
	"cmp"
	"context"
	"math"
	"reflect"
	"slices"
	"strconv"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/pictures"
	"fluxtrace/internal/view/render"
	"fluxtrace/internal/view/report"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// What a report's views may hold, so that the page stays a few megabytes whatever the map.
const (
	mostViews        = 6
	mostLayerPixels  = 2_000_000
	mostViewContours = 2000
	mostViewVertices = 200_000
	mostViewPoints   = 50_000
	// A model's lines stay smooth under some zoom. A costly one is drawn across its points only, and coarsely.
	modelBiases       = 401
	costlyModelBiases = 61
	modelStep         = 1e-6 // GHz, to which its lines are rounded
)

// ReportViews returns the maps that a report lets its reader explore: one for each contour stage, and one for each
// map that leads to no contours. Only a hook for the item may call it.
func (c Catalogue) ReportViews(ctx context.Context, item *pipeline.Item) ([]report.View, error) {
	b := viewBuilder{Catalogue: c, ctx: ctx, item: item, gives: map[string]*pipeline.Type{}}
	for _, kind := range c.Kinds {
		b.gives[kind.Name] = kind.Gives
	}
	var subjects []*pipeline.StageOutcome
	losers := item.Losers()
	points, models := map[*pipeline.StageOutcome][]scanOf{}, map[*pipeline.StageOutcome]scanOf{}
	for _, stage := range item.Stages {
		gives := b.gives[stage.Kind]
		isLast := !slices.ContainsFunc(item.Stages, func(s *pipeline.StageOutcome) bool { return slices.Contains(s.Inputs, stage.Name) && s.Result != nil })
		if stage.Result == nil || !isLast && gives != b.Contours && gives != b.Points && gives != b.Fit {
			continue
		}
		for scan, subject := range b.subjects(stage) {
			if subject != nil && !slices.Contains(subjects, subject) {
				subjects = append(subjects, subject)
			}
			if gives == b.Points {
				points[subject] = append(points[subject], scanOf{stage, scan})
			}
			if !losers[stage.Name] && b.showsBetter(stage, models[subject].StageOutcome) {
				models[subject] = scanOf{stage, scan}
			}
		}
	}
	var views []report.View
	for _, subject := range subjects[:min(len(subjects), mostViews)] {
		view, err := b.view(subject, points[subject])
		if model := models[subject]; err == nil && model.StageOutcome != nil {
			err = b.addModel(&view, model)
		}
		if err != nil {
			return nil, err
		}
		views = append(views, view)
	}
	return views, nil
}

type viewBuilder struct {
	Catalogue
	ctx   context.Context
	item  *pipeline.Item
	gives map[string]*pipeline.Type // by kind
}

// showsBetter reports whether a stage's circuit should lie on the map in place of an earlier stage's. The last fit is
// the best, and without one a search's circuit shows what went wrong. A fit to another model's curve never saw the map.
func (b viewBuilder) showsBetter(stage, earlier *pipeline.StageOutcome) bool {
	switch gives := b.gives[stage.Kind]; {
	case earlier == nil || b.gives[earlier.Kind] != b.Fit:
		return gives == b.Fit || gives == b.Points
	case gives != b.Fit:
		return false
	}
	data, err := b.read(b.ctx, earlier)
	if err != nil || !data.Solution.Circuit.Model.Traits().Effective {
		return true
	}
	data, err = b.read(b.ctx, stage)
	return err == nil && data.Solution.Circuit.Model.Traits().Effective
}

// A scanOf is one of the scans in a stage's output.
type scanOf struct {
	*pipeline.StageOutcome
	scan int
}

// subjects returns, for each of a stage's scans, the nearest stage that gives something to explore, or nil.
func (b viewBuilder) subjects(stage *pipeline.StageOutcome) (found []*pipeline.StageOutcome) {
	if slices.Contains([]*pipeline.Type{b.Contours, b.Filtered, b.Map}, b.gives[stage.Kind]) {
		return []*pipeline.StageOutcome{stage}
	}
	// Points that were computed from a fit are in none of its maps.
	if stage.Inputs == nil ||
		b.gives[stage.Kind] == b.Points &&
			slices.Contains([]*pipeline.Type{b.Fit, b.Posterior}, b.gives[b.item.Stage(stage.From).Kind]) {
		return []*pipeline.StageOutcome{nil}
	}
	for _, input := range stage.Inputs {
		found = append(found, b.subjects(b.item.Stage(input))...)
	}
	return found
}

// nearest finds the stage itself or the first one above it that gives one of the types.
func (b viewBuilder) nearest(stage *pipeline.StageOutcome, types ...*pipeline.Type) *pipeline.StageOutcome {
	for stage != nil && !slices.Contains(types, b.gives[stage.Kind]) {
		stage = b.item.Stage(stage.From)
	}
	return stage
}

func (b viewBuilder) view(subject *pipeline.StageOutcome, points []scanOf) (report.View, error) {
	view := report.View{Stage: subject.Name}
	above := []scanOf{{b.nearest(subject, b.Map), 0}}
	for _, t := range []*pipeline.Type{b.Filtered, b.Contours} {
		if stage := b.nearest(subject, t); stage != nil {
			above = append(above, scanOf{stage, 0})
		}
	}
	var filtered *trace.Filtered
	for _, stage := range append(above, points...) {
		data, err := b.read(b.ctx, stage.StageOutcome)
		switch {
		case data.Map != nil:
			panel := pictures.MapPanel(data.Map)
			view.XLabel, view.YLabel = withUnit(panel.X.Label, panel.X.Unit), withUnit(panel.Y.Label, panel.Y.Unit)
			err = addLayer(&view, stage.Name, panel.Image)
		case data.Filtered != nil:
			filtered = data.Filtered
			image := &render.Image{X: filtered.Bias(), Y: filtered.Frequency(), At: filtered.At, Label: "response", Max: 1}
			err = addLayer(&view, stage.Name, image)
		case data.Contours != nil:
			addContours(&view, data.Contours, filtered)
		case data.Scans != nil:
			view.Points = append(view.Points, viewPoints(stage.Name, data.Scans[stage.scan].List))
		}
		if err != nil {
			return view, err
		}
	}
	return view, nil
}

// addModel adds the lines that have points, if the stage has a circuit.
func (b viewBuilder) addModel(view *report.View, stage scanOf) error {
	data, err := b.read(b.ctx, stage.StageOutcome)
	var setup *infer.Setup
	var points []spectrum.Point
	switch {
	case data.Scans != nil:
		setup, points = data.Found, data.Scans[stage.scan].List
	case data.Solution != nil:
		setup, points = &data.Solution.Setup, data.Solution.Scan(stage.scan).List
	}
	names := spectrum.LineNames(points)
	if setup == nil || names == nil {
		return err
	}
	edges := view.Layers[0].XEdges
	low, high, count := edges[0], edges[len(edges)-1], modelBiases
	if setup.Circuit.Model.Traits().Cost > physics.CostLow {
		low, high = spectrum.Extent(points, spectrum.BiasOf)
		count = costlyModelBiases
	}
	biases := spectrum.EvenSteps(low, high, count)
	frequencies, err := setup.Curves(b.ctx, stage.scan, names, biases, infer.LineTolerance)
	if err != nil {
		return err
	}
	view.Model = &report.Points{Stage: stage.Name}
	for n, name := range names {
		line := report.LinePoints{Name: name}
		for k, frequency := range frequencies[n*count:][:count] {
			if !math.IsNaN(frequency) {
				line.X, line.Y = append(line.X, biases[k]), append(line.Y, math.Round(frequency/modelStep)/(1/modelStep))
			}
		}
		if line.X != nil {
			view.Model.Lines = append(view.Model.Lines, line)
		}
	}
	return nil
}

func withUnit(label, unit string) string {
	if unit == "" {
		return label
	}
	return label + " (" + unit + ")"
}

func addLayer(view *report.View, stage string, image *render.Image) error {
	overview, err := image.Overview(mostLayerPixels)
	view.Layers = append(view.Layers, report.Layer{Stage: stage, Label: withUnit(image.Label, image.Unit), Overview: overview})
	return err
}

func addContours(view *report.View, contours *trace.Contours, filtered *trace.Filtered) {
	kept := slices.Clone(contours.List)
	slices.SortStableFunc(kept, func(a, b trace.Contour) int { return cmp.Compare(b.Length, a.Length) })
	kept = kept[:min(len(kept), mostViewContours)]
	view.ContoursLeftOut = len(contours.List) - len(kept)
	vertices := 0
	for _, contour := range kept {
		vertices += contour.Length
	}
	stride := vertices/mostViewVertices + 1
	roundBias, roundFrequency := rounderFor(filtered.Bias()), rounderFor(filtered.Frequency())
	for _, contour := range kept {
		shown := report.Contour{ID: contour.ID}
		view.FactNames, shown.Facts = namedFacts(contour.Facts)
		for _, loop := range contours.Loops(filtered, contour.ID) {
			const fewestVertices = 8
			var ring []float64
			for i := 0; i < len(loop.Bias); i += min(stride, len(loop.Bias)/fewestVertices+1) {
				ring = append(ring, roundBias(loop.Bias[i]), roundFrequency(loop.Frequency[i]))
			}
			shown.Rings = append(shown.Rings, ring)
		}
		view.Contours = append(view.Contours, shown)
	}
}

// namedFacts gives the facts under the names that rules know them by.
func namedFacts(facts trace.Facts) (names []string, values []float64) {
	for field, value := range reflect.ValueOf(facts).Fields() {
		if name := field.Tag.Get("expr"); name != "" {
			names, values = append(names, name), append(values, value.Convert(reflect.TypeFor[float64]()).Float())
		}
	}
	return names, values
}

// rounderFor drops the digits below a hundredth of an axis's mean step, which would treble the page's outlines.
func rounderFor(axis []float64) func(float64) float64 {
	step := (axis[len(axis)-1] - axis[0]) / float64(len(axis))
	if !(step > 0) {
		return func(v float64) float64 { return v }
	}
	decimals := max(0, 2-int(math.Floor(math.Log10(step))))
	return func(v float64) float64 {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'f', decimals, 64), 64)
		return rounded
	}
}

func viewPoints(stage string, points []spectrum.Point) report.Points {
	shown := report.Points{Stage: stage}
	stride := len(points)/mostViewPoints + 1
	for _, name := range append(spectrum.LineNames(points), "") {
		line := report.LinePoints{Name: name}
		for i := 0; i < len(points); i += stride {
			if p := points[i]; p.Line == name {
				line.X, line.Y = append(line.X, p.Bias), append(line.Y, p.Frequency)
			}
		}
		if len(line.X) > 0 {
			shown.Lines = append(shown.Lines, line)
		}
	}
	return shown
}
