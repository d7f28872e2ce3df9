package search

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/infer/verdict"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// The doubts that no other test raises. TestFindsTheCircuitAndEachPeaksLine is the case that raises none.

func held(values map[string]float64) map[string]infer.Given {
	given := map[string]infer.Given{}
	for name, value := range values {
		given[name] = infer.Given{Value: &value, Fixed: true}
	}
	return given
}

func TestEachDoubtIsRaisedByItsCause(t *testing.T) {
	for _, c := range []struct {
		code  string
		shown []string
		spoil func(p *spectrum.Point)
	}{
		{"lines-missed", []string{"0->1"}, func(p *spectrum.Point) { p.Frequency += 0.03 * math.Sin(9*p.Bias) }},
		{"blended-lines", arcScene.shown, func(p *spectrum.Point) { p.Width *= 20 }},
		{"absent-line", []string{"0->2/2"}, func(p *spectrum.Point) {}},
	} {
		scene := arcScene
		scene.shown = c.shown
		points := scene.points(t)
		for k := range points {
			c.spoil(&points[k])
		}
		p := scene.problem(points, held(scene.truth))
		p.Wander = false
		if r := must(Run(t.Context(), p)); !slices.Contains(codes(r, true), c.code) {
			t.Errorf("%s is not among %v", c.code, r.Doubts)
		}
	}
}

func TestOneStartConfirmsOnlyAReadingWithManyLines(t *testing.T) {
	for _, c := range []struct {
		scene     scene
		arrivals  int
		confirmed bool
	}{{arcScene, 1, false}, {arcScene, 2, true}, {fluxoniumScene, 0, true}} {
		p := c.scene.problem(c.scene.points(t), held(c.scene.truth))
		p.Lines = must(p.ParseLines(c.scene.shown))
		s := must(newSearcher(p))
		f := must(s.polish(t.Context(), start{space: s.asked, values: s.asked.start(), match: s.asked.NewMatch(s.ranked, captureWidth)}))
		found := verdict.Findings{Experiment: s.Experiment, Scans: s.scans, Readings: []*judge.Reading{f.Reading}, Whole: f.Sure(), Arrivals: c.arrivals}
		must(found.Take(nil))
		if r := must(found.Decide(t.Context())); slices.Contains(codes(r, true), "search-incomplete") == c.confirmed {
			t.Errorf("%s from %d starts has the doubts %v", c.scene.model, c.arrivals, r.Doubts)
		}
	}
}

func TestAWeakModeMayBeADefect(t *testing.T) {
	c := arcScene
	c.model, c.shown, c.window = "transmon-resonator", []string{"0->1", "0->2"}, survey.Band{Low: 4.5, High: 6}
	for g, weak := range map[float64]bool{0.015: true, 0.06: false} {
		c.truth = map[string]float64{"EJ": 20, "EC": 0.22, "fr": 5.3, "g": g, "bias_zero": 0.3, "period": 4}
		known := held(c.truth)
		delete(known, "fr")
		delete(known, "g")
		points := c.points(t)
		for k := range points {
			points[k].SNR = 20
		}
		if r := must(Run(t.Context(), c.problem(points, known))); slices.Contains(codes(r, true), "maybe-a-defect") != weak {
			t.Errorf("g = %g gives %v, with the doubts %v", g, r.Best, r.Doubts)
		}
	}
}

func TestARecipeMayTakeAnotherReading(t *testing.T) {
	c := arcScene
	c.truth = map[string]float64{"EJ": 20, "EC": 0.22, "bias_zero": 0.3, "period": 8}
	bare := c.points(t)
	for k := range bare {
		bare[k].Width, bare[k].SNR = 0, 0
	}
	r := must(Run(t.Context(), c.problem(bare, nil)))
	k := slices.IndexFunc(r.Readings, func(other infer.Reading) bool { return other.Differs == "the lower line is 1->2" })
	if k < 0 || r.Readings[k].Odds > 1 || math.Abs(r.Readings[k].Values["EC"]-0.116) > 0.005 {
		t.Fatalf("the readings are %+v", r.Readings)
	}
	// The widths speak against it, and without them nothing does.
	for against, points := range map[bool][]spectrum.Point{true: c.points(t), false: bare} {
		p := c.problem(points, nil)
		p.Reading = map[string]float64{"EC": 0.116}
		r := must(Run(t.Context(), p))
		if onLine(r.Points, "1->2") < 38 || r.Readings != nil || slices.Contains(codes(r, false), "reading-chosen") != against {
			t.Errorf("%v has %d peaks on 1->2, the readings %v and the doubts %v", r.Best, onLine(r.Points, "1->2"), r.Readings, r.Doubts)
		}
	}
	p := c.problem(bare, nil)
	p.Reading = map[string]float64{"EC": 3}
	if _, err := Run(t.Context(), p); !errors.As(err, new(*verdict.ReadingError)) || !strings.Contains(err.Error(), "EC 0.2") {
		t.Errorf("a reading that does not exist gave %v", err)
	}
}

func TestAliasFramesKeepTheNearestMirror(t *testing.T) {
	got := aliasFrames(physics.Frame{Centre: 0, Period: 2}, 0.9) // half flux is at 1
	want := []physics.Frame{{Centre: 1, Period: 2}, {Centre: 1, Period: 4}, {Centre: 1, Flux: 0.5, Period: 4}, {Centre: 1, Period: 1}, {Centre: 1, Flux: 0.5, Period: 1}}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestAResonatorThatDoesNotShowStaysWithinItsUsualRange(t *testing.T) {
	c, points := arcScene, arcScene.points(t)
	c.model, c.truth = "transmon-resonator", maps.Clone(c.truth)
	known := held(c.truth)
	c.truth["fr"], c.truth["g"] = 0, 0 // left to the search
	r := must(Run(t.Context(), c.problem(points, known)))
	if !slices.Equal(r.Unseen, []string{"fr", "g"}) || *r.Given["g"].Max > 0.3 || *r.Given["fr"].Max > 11 {
		t.Errorf("%v are unseen, up to g = %g and fr = %g", r.Unseen, *r.Given["g"].Max, *r.Given["fr"].Max)
	}
}

// Within a transmon's usual EC, a Cooper-pair box's 0->1 and 0->2/2 are best read as 0->3 and 1->4.
func TestACooperPairBoxIsFoundOrElseDoubted(t *testing.T) {
	c := scene{model: "transmon", gate: true, shown: []string{"0->1", "0->2/2"}, window: survey.Band{Low: 4, High: 6.5},
		truth: map[string]float64{"EJ": 6, "EC": 0.9, "gate_zero": 0.1, "gate_period": 1.3}}
	points := c.points(t)
	r := must(Run(t.Context(), c.problem(points, nil)))
	if c.check(t, r, "EJ", "EC", "gate_period"); r.Doubts != nil {
		t.Errorf("the doubts are %v", r.Doubts)
	}
	p := c.problem(points, held(map[string]float64{"EJ": 3.3065, "EC": 0.21776, "gate_zero": 0.1, "gate_period": 1.3}))
	if r = must(Run(t.Context(), p)); onLine(r.Points, "0->3") < 10 || !slices.Contains(codes(r, true), "absent-line") {
		t.Errorf("%d peaks are on 0->3, and the doubts are %v", onLine(r.Points, "0->3"), r.Doubts)
	}
}

func TestAReadingThatOnlySharesThePeaksOtherwiseNeedsALargerLead(t *testing.T) {
	s := must(newSearcher(arcScene.problem(arcScene.points(t), nil)))
	values := s.asked.start()
	for name, value := range arcScene.truth {
		values[s.Circuit.Index(name)] = value
	}
	f := must(s.polish(t.Context(), start{space: s.asked, values: values, match: s.asked.NewMatch(s.ranked, captureWidth)}))
	for _, c := range []struct {
		places, widths float64
		traded, rivals int
	}{{12, 0, 5, 1}, {12, 0, 0, 0}, {0, 12, 5, 0}, {25, 0, 5, 0}} {
		other := *f.Reading
		other.Values = slices.Clone(f.Values)
		other.Values[s.Circuit.Index("EC")] *= 1.2
		other.Labels = maps.Clone(f.Labels)
		for _, slice := range f.View.Samples[0].Slices[:c.traded] {
			other.Labels[slice.Peaks[0]]++
		}
		other.Evidence.Places -= c.places
		other.Evidence.Widths -= c.widths
		found := verdict.Findings{Experiment: s.Experiment, Scans: s.scans, Whole: f.Sure(), Arrivals: 2,
			Readings: []*judge.Reading{f.Reading, &other}}
		must(found.Take(nil))
		if r := must(found.Decide(t.Context())); len(r.Rivals) != c.rivals {
			t.Errorf("%+v gives the rivals %v", c, r.Rivals)
		}
	}
}
