package journal

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/predict"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/pictures"
	"fluxtrace/internal/view/render"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// Curves are a model's lines across a figure.
type Curves struct {
	Lines       []string
	Biases      []float64
	Fluxes      []float64 // at each bias, or nil where there is no one flux
	Frequencies []float64 // line by line
}

// Of returns one line's frequencies.
func (c *Curves) Of(line int) []float64 { return c.Frequencies[line*len(c.Biases):][:len(c.Biases)] }

// A Scene is what a figure shows, but for its curves.
type Scene struct {
	Style
	predictor *predict.Predictor
	points    spectrum.Points
	panel     *render.Panel // with its axes and its map
	across    physics.Ramp  // x for a bias
}

// NewScene lays out the axes. The map may be nil.
func NewScene(s Style, fitted *infer.Solution, m *spectrum.Map) (*Scene, error) {
	scene := &Scene{Style: s, predictor: &predict.Predictor{Experiment: &fitted.Experiment, Solution: fitted},
		points: fitted.Scan(s.Scan), across: physics.Ramp{Slope: 1}, panel: &render.Panel{}}
	if s.X != Bias {
		if scene.across = scene.predictor.Drive(s.Scan, s.X); scene.across.Slope == 0 {
			return nil, pipeline.Invalid("x", fmt.Errorf("the fit does not say how %s changes along this scan; give "+
				"it a period, or use x: bias", s.X))
		}
	}
	if m != nil {
		scene.addMap(m)
	}
	scene.addLabels()
	return scene, scene.addRanges()
}

// Experiment returns the one that was fitted.
func (s *Scene) Experiment() *infer.Experiment { return s.predictor.Experiment }

func (s *Scene) xs(biases []float64) []float64 {
	xs := make([]float64, len(biases))
	for i, bias := range biases {
		xs[i] = s.across.At(bias)
	}
	return xs
}

func (s *Scene) addMap(m *spectrum.Map) {
	image := pictures.MapPanel(m).Image
	if s.Background == PerBias {
		image = pictures.LevelledPanel("", m).Image
	}
	if image.X = s.xs(image.X); s.across.Slope < 0 {
		at := image.At
		slices.Reverse(image.X)
		image.At = func(i, j int) float64 { return at(len(image.X)-1-i, j) }
	}
	switch image.Colours = s.Colours; {
	case s.Colours == Auto && image.TwoSided():
		image.Colours = "blue-red"
	case s.Colours == Auto:
		image.Colours = "blues"
	}
	if s.ColourRange != nil {
		image.Min, image.Max = s.ColourRange[0], s.ColourRange[1]
	}
	s.panel.Image = image
}

func (s *Scene) addLabels() {
	// A label of the recipe's own has its unit in it.
	label := func(given, name, unit string) (string, string) {
		if given == "" {
			return name, unit
		}
		typeset, _ := render.Typeset(given) // Check has seen that it can be
		return typeset, ""
	}
	x, y := &s.panel.X, &s.panel.Y
	switch {
	case s.X == Bias:
		x.Label, x.Unit = label(s.XLabel, sentenceCase(cmp.Or(s.points.BiasName, Bias)), s.points.BiasUnit)
	case s.predictor.Circuit.RoleOf(s.X) == physics.RoleCharge:
		x.Label, x.Unit = label(cmp.Or(s.XLabel, `Offset charge $n_\mathrm{g}$`), "", "")
	case s.X == "flux":
		x.Label, x.Unit = label(cmp.Or(s.XLabel, `$\Phi_\mathrm{ext}/\Phi_0$`), "", "")
	default:
		x.Label, x.Unit = label(cmp.Or(s.XLabel, `$\Phi_\mathrm{`+s.X+`}/\Phi_0$`), "", "")
	}
	y.Label, y.Unit = label(s.FrequencyLabel, "Frequency", "GHz")
	if image := s.panel.Image; image != nil && s.ColourBar {
		name := sentenceCase(image.Label)
		if s.Background == PerBias {
			name += " − median"
		}
		image.Label, image.Unit = label(s.SignalLabel, name, image.Unit)
	} else if image != nil {
		image.Label = ""
	}
}

// sentenceCase makes a label of a name from a file.
func sentenceCase(name string) string {
	letters := []rune(strings.ReplaceAll(name, "_", " "))
	// A symbol such as f or µ keeps its case.
	if len(letters) > 2 && letters[0] < unicode.MaxASCII {
		letters[0] = unicode.ToUpper(letters[0])
	}
	return string(letters)
}

// addRanges takes those of the map, or else of the points, unless the recipe gives them.
func (s *Scene) addRanges() error {
	low, high := s.predictor.Range(s.Scan)
	xs := []float64{min(s.across.At(low), s.across.At(high)), max(s.across.At(low), s.across.At(high))}
	bottom, top := spectrum.Extent(s.points.List, spectrum.FrequencyOf)
	room := max((top-bottom)/10, infer.LineTolerance)
	ys := []float64{bottom - room, top + room}
	image := s.panel.Image
	if image != nil {
		xs, ys = []float64{image.X[0], image.X[len(image.X)-1]}, []float64{image.Y[0], image.Y[len(image.Y)-1]}
	}
	set := func(axis *render.Axis, key string, given, own []float64) error {
		if axis.Min, axis.Max = own[0], own[1]; given == nil {
			return nil
		}
		if axis.Min, axis.Max = given[0], given[1]; image != nil && (given[1] <= own[0] || given[0] >= own[1]) {
			return pipeline.Invalid(key,
				fmt.Errorf("%s misses the map, which runs from %.6g to %.6g", key, own[0], own[1]))
		}
		return nil
	}
	return cmp.Or(set(&s.panel.X, "x_range", s.XRange, xs), set(&s.panel.Y, "frequency_range", s.FrequencyRange, ys))
}

// Solve finds the lines across the figure, with the fit's wander, as the map shows them.
func (s *Scene) Solve(ctx context.Context, lines []physics.Line) (*Curves, []doubt.Doubt, error) {
	// A cheap model gets a point for each sixth of a millimetre of a column, which keeps narrow crossings sharp.
	const cheapBiases = 401
	p, count := s.predictor, pictures.CurveBiases
	if p.Circuit.Model.Traits().Cost == physics.CostLow {
		count = cheapBiases
	}
	biasAt := func(x float64) float64 { return (x - s.across.Offset) / s.across.Slope }
	data := &Curves{Biases: spectrum.EvenSteps(biasAt(s.panel.X.Min), biasAt(s.panel.X.Max), count)}
	slices.Sort(data.Biases)
	for _, line := range lines {
		data.Lines = append(data.Lines, line.String())
	}
	alone, err := p.Alone(ctx, s.Scan, physics.Probes(lines, data.Biases))
	if err != nil {
		return nil, nil, err
	}
	setup := p.Setup
	setup.Truncation = alone.Truncation
	if data.Frequencies, err = setup.Curves(ctx, s.Scan, data.Lines, data.Biases, infer.LineTolerance); err != nil {
		return nil, nil, err
	}
	flux := s.across
	if s.X == Bias || p.Circuit.RoleOf(s.X) == physics.RoleCharge {
		flux = p.Drive(s.Scan, "flux")
	}
	for _, bias := range data.Biases {
		if flux.Slope != 0 {
			data.Fluxes = append(data.Fluxes, flux.At(bias))
		}
	}
	return data, p.Doubts, nil
}

// Unseen names the lines that the figure cannot show.
func (s *Scene) Unseen(data *Curves) (doubts []doubt.Doubt) {
	for n, line := range data.Lines {
		if low, high := slices.Min(data.Of(n)), slices.Max(data.Of(n)); high < s.panel.Y.Min || low > s.panel.Y.Max {
			doubts = append(doubts, doubt.Minor("line-outside-figure",
				"Line %s runs from %.6g to %.6g GHz, outside the figure's frequencies.", line, low, high))
		}
	}
	return doubts
}

// half returns the stretch of x on which curves and points are drawn.
func (s *Scene) half() (low, high float64) {
	x := s.panel.X
	split := (x.Min + x.Max) / 2
	// A symmetry point in an outer quarter would leave one side too little to judge by.
	mirror := s.across.At(s.predictor.Mirror(s.Scan, (split-s.across.Offset)/s.across.Slope))
	mirrored := math.Abs(mirror-split) <= (x.Max-x.Min)/4
	if mirrored {
		split = mirror
	}
	switch {
	case s.Curves == Left:
		return math.Inf(-1), split
	case s.Curves == Right || s.Curves == Auto && mirrored && s.panel.Image != nil:
		return split, math.Inf(1)
	}
	return math.Inf(-1), math.Inf(1)
}

func (s *Scene) colourOf(line string, lines []string) render.Colour {
	switch colour, named := curveColours[s.CurveColour]; {
	case named:
		return colour
	case s.byLine():
		return render.LineColours(lines)[line]
	}
	return render.Against(s.panel.Image.Colours)
}

// byLine reports whether each line has its own colour, as it does by default where there is no map to stand out from.
func (s *Scene) byLine() bool {
	return s.CurveColour == ByLine || s.CurveColour == Auto && s.panel.Image == nil
}

// Figure draws curves from Solve on the scene.
func (s *Scene) Figure(data *Curves) *render.Figure {
	panel, page := *s.panel, &render.Print{Width: s.Width, Height: s.Height, TypeSize: s.FontSize}
	low, high := s.half()
	onHalf := func(series render.Series) render.Series {
		series.X = s.xs(series.X)
		for i, x := range series.X {
			if x < low || x > high {
				series.X[i] = math.NaN()
			}
		}
		return series
	}
	if s.Points || panel.Image == nil {
		for _, series := range pictures.PointSeries(s.points.List) {
			if slices.Contains(data.Lines, series.Name) {
				series.Name, series.Colour, series.Style = "", s.colourOf(series.Name, data.Lines), render.Dots
				panel.Series = append(panel.Series, onHalf(series))
			}
		}
	}
	for n, line := range data.Lines {
		curve := render.Series{Colour: s.colourOf(line, data.Lines), X: data.Biases, Y: data.Of(n),
			Width: page.Layout(s.CurveWidth), Tagged: !s.byLine()}
		if s.Dashed && panel.Image != nil {
			curve.Style = render.Dashed
		}
		if s.Names {
			curve.Name = printedLine(line)
		}
		if s.Curves != None {
			panel.Series = append(panel.Series, onHalf(curve))
		}
	}
	return &render.Figure{Panels: []*render.Panel{&panel}, Print: page}
}

// printedLine writes 0->2/2 as (0→2)/2.
func printedLine(line string) string {
	levels, photons, several := strings.Cut(strings.Replace(line, "->", "→", 1), "/")
	if several {
		return "(" + levels + ")/" + photons
	}
	return levels
}
