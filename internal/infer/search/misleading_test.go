package search

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// withGhost repeats the peaks of 0->1 at an offset, a third as strong.
func withGhost(points []spectrum.Point, offset float64) []spectrum.Point {
	for _, point := range points {
		if point.Line == "0->1" {
			point.Line, point.Frequency, point.SNR = "", point.Frequency+offset, point.SNR/3
			points = append(points, point)
		}
	}
	return points
}

func onLine(points []spectrum.Point, line string) (count int) {
	for _, point := range points {
		if point.Line == line {
			count++
		}
	}
	return count
}

func TestAGhostIsNamedAndTakesNoLine(t *testing.T) {
	for _, offset := range []float64{0.2, -0.05, -0.16} {
		r := must(Run(t.Context(), arcScene.problem(withGhost(arcScene.points(t), offset), nil)))
		arcScene.check(t, r, "EJ", "EC")
		if !slices.Equal(codes(r, false), []string{"ghost-line"}) || onLine(r.Points, "0->2/2") < 38 {
			t.Errorf("a ghost at %g GHz: %d peaks on 0->2/2, doubts %v", offset, onLine(r.Points, "0->2/2"), r.Doubts)
		}
	}
}

// Either line can lie 0.12 GHz below 0->1, with EC a factor of two apart.
func TestWidthTellsAWarmLineFromOneOfTwoPhotons(t *testing.T) {
	warm := arcScene
	warm.shown, warm.truth = []string{"0->1", "1->2"}, map[string]float64{"EJ": 37, "EC": 0.115, "bias_zero": 0.3, "period": 8}
	driven := arcScene
	driven.truth = map[string]float64{"EJ": 20, "EC": 0.22, "bias_zero": 0.3, "period": 8}
	for _, c := range []scene{warm, driven} {
		r := must(Run(t.Context(), c.problem(c.points(t), nil)))
		if math.Abs(r.Best.Values["EC"]/c.truth["EC"]-1) > 0.01 || onLine(r.Points, c.shown[1]) < 38 {
			t.Errorf("%s: EC is %g, with %d peaks on that line", c.shown[1], r.Best.Values["EC"], onLine(r.Points, c.shown[1]))
		}
	}
}

func TestALadderIsReadUpToThreePhotons(t *testing.T) {
	c := arcScene
	c.shown = []string{"0->1", "0->2/2", "0->3/3"}
	p := c.problem(c.points(t), nil)
	p.Lines = Lines(p.Circuit, []int{0, 1}, []int{1, 2, 3})
	r := must(Run(t.Context(), p))
	if c.check(t, r, "EJ", "EC"); onLine(r.Points, "0->3/3") < 38 || r.Doubts != nil {
		t.Errorf("%d peaks on 0->3/3, doubts %v", onLine(r.Points, "0->3/3"), r.Doubts)
	}
}

// A noisy band of the window is full of peaks, so that any line through it finds some.
func TestACrowdedBandMakesNoLine(t *testing.T) {
	c := arcScene
	c.shown = []string{"0->1"}
	c.truth = map[string]float64{"EJ": 20, "EC": 0.22, "bias_zero": 0, "period": 12}
	points, random := c.points(t), rand.New(rand.NewPCG(5, 6))
	for _, point := range slices.Clone(points) {
		for range 5 {
			points = append(points, spectrum.Point{Bias: point.Bias, Frequency: 5.35 + 0.1*random.Float64(), Sigma: sceneSigma, Width: 0.02, SNR: 7})
		}
	}
	r := must(Run(t.Context(), c.problem(points, nil)))
	if plain := onLine(r.Points, "0->1"); plain < 39 || plain+onLine(r.Points, "") < len(points) {
		t.Errorf("%d peaks are on 0->1, and %d on other lines", plain, len(points)-plain-onLine(r.Points, ""))
	}
}

// Without its jumps, a circuit with another period and asymmetry follows two of the three stretches.
func TestTwoJumpsThatACircuitCanBendToAreFound(t *testing.T) {
	c := arcScene
	c.truth = map[string]float64{"EJ": 15, "EC": 0.23, "d": 0.55, "bias_zero": 0.9, "period": 2.5}
	c.wander = func(bias float64) float64 {
		return 0.12*max(0, math.Copysign(1, bias+0.12)) + 0.09*max(0, math.Copysign(1, bias-0.28))
	}
	p := c.problem(c.points(t), nil)
	for p.Seed = range 2 {
		r := must(Run(t.Context(), p))
		if c.check(t, r, "EJ", "EC", "d", "period"); onLine(r.Points, "") > 2 {
			t.Errorf("seed %d leaves %d peaks, with wander %+v", p.Seed, onLine(r.Points, ""), r.WanderTerms())
		}
	}
}

func TestWithoutWidthsTheTwoReadingsAreRivals(t *testing.T) {
	c := arcScene
	c.truth = map[string]float64{"EJ": 20, "EC": 0.22, "bias_zero": 0.3, "period": 8}
	points := c.points(t)
	for k := range points {
		points[k].Width, points[k].SNR = 0, 0
	}
	r := must(Run(t.Context(), c.problem(points, nil)))
	if !slices.Contains(codes(r, false), "rival-circuit") || math.Abs(math.Log2(r.Best.Values["EC"]/r.RunnerUp.Values["EC"])) < 0.8 {
		t.Errorf("%v and %v, with doubts %v", r.Best, r.RunnerUp, r.Doubts)
	}
}

func TestFramesCanBeHeldToAboutOnePeriod(t *testing.T) {
	s := must(newSearcher(fluxoniumScene.problem(fluxoniumScene.points(t), nil)))
	r, random, scratch := s.asked.newFramer(s.scans[0], findMirrors(s.scans[0], s.scans[0].Slices)).aboutOnePeriod(), rand.New(rand.NewPCG(1, 1)), s.asked.start()
	for range 200 {
		if periods := r.span / r.draw(random, scratch).Period; periods < 0.55 || periods > 1.8 {
			t.Fatalf("a frame has %.2f periods in the sweep", periods)
		}
	}
}

func TestEmptyWindowsCountAgainstTheReadingThatHasALineThere(t *testing.T) {
	points := arcScene.points(t)
	score := func(windows survey.Band) float64 {
		p := arcScene.problem(points, held(arcScene.truth))
		p.Experiment = infer.NewExperiment(p.Setup, []spectrum.Points{{List: points}, {}})
		p.Circuit = p.Circuit.Retied(physics.Tie{Controls: []string{"bias"}, Scans: [][]physics.Ramp{{{Slope: 1}}, {{Slope: 1}}}})
		empty := &spectrum.Map{Bias: []float64{0.2, 0.3, 0.4}, Frequency: floats.Span(make([]float64, 40), windows.Low, windows.High)}
		empty.Signal = make([]float64, len(empty.Bias)*len(empty.Frequency))
		p.Maps = []*spectrum.Map{nil, empty}
		return must(Run(t.Context(), p)).Best.Score
	}
	// The top of 0->1 is at 5.70 GHz.
	if cost := score(survey.Band{Low: 6.65, High: 6.75}) - score(survey.Band{Low: 5.65, High: 5.75}); cost < 2 || cost > 5 {
		t.Errorf("a bright line in empty windows costs %.1f", cost)
	}
}

// Near half flux four clear lines leave a valley. A faint fifth, read as 1->4, holds the circuit at a wrong place in it.
func TestAValleyIsWalkedPastAFaintLineWithAWrongName(t *testing.T) {
	c := scene{model: "fluxonium", shown: []string{"0->2", "0->3", "1->2", "1->3", "1->5"}, window: survey.Band{Low: 1, High: 6},
		truth: map[string]float64{"EJ": 2.5, "EC": 0.69, "EL": 0.143, "bias_zero": -2.8, "period": 6.2}}
	points := slices.DeleteFunc(c.points(t), func(p spectrum.Point) bool { return p.Line == "1->5" && p.Bias > -0.4 })
	for k := range points {
		points[k].Sigma, points[k].Width = 0.02, 0.15
	}
	s := must(newSearcher(c.problem(points, nil)))
	wrong := s.asked.start()
	for name, value := range map[string]float64{"EJ": 2.64, "EC": 0.625, "EL": 0.205, "bias_zero": -4, "period": 8.6} {
		wrong[s.Circuit.Index(name)] = value
	}
	if err := s.admit(t.Context(), []start{{space: s.asked, values: wrong, match: s.asked.NewMatch(s.ranked, captureWidth)}}); err != nil {
		t.Fatal(err)
	}
	EL := func() float64 { return s.finalists[0].Values[s.Circuit.Index("EL")] }
	if f := s.finalists[0]; !f.Rich() || EL() < 0.18 {
		t.Fatalf("the wrong start ends at %s, with %s", f.FreeText(f.Values), f.LinesText())
	}
	if err := s.try(t.Context(), s.finalists[0], s.random(0, 0), valleys{s}); err != nil || math.Abs(EL()-0.143) > 0.003 {
		t.Errorf("the walk ends at EL = %g, %v", EL(), err)
	}
}

func TestWhereOnlyACompanionShowsItIsAlsoTriedAsTheMainLine(t *testing.T) {
	for gap, tried := range map[float64]bool{0.3: true, 0.05: false} {
		points := slices.DeleteFunc(arcScene.points(t), func(p spectrum.Point) bool {
			return p.Line == "0->1" && math.Abs(p.Bias+0.4) < gap
		})
		s := must(newSearcher(arcScene.problem(points, held(arcScene.truth))))
		from := start{space: s.asked, values: s.asked.start(), match: s.asked.NewMatch(s.ranked, captureWidth)}
		if starts := must(s.polish(t.Context(), from)).whereMainIsAbsent(0); (starts != nil) != tried {
			t.Errorf("a gap of %g either side gives %d starts", gap, len(starts))
		}
	}
}
