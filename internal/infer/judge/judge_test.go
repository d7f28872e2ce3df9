package judge

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, not %g", what, got, want)
	}
}

// Two of three biases at an even chance: B(2.5, 1.5)/B(0.5, 0.5) = (π/16)/π.
func TestAStretchsPatternIsBetaBinomial(t *testing.T) {
	near(t, "2 of 3", math.Exp(stretch{rows: 3, found: 2}.logPattern(0.5)), 1.0/16, 1e-12)
	near(t, "1 of 1", math.Exp(stretch{rows: 1, found: 1}.logPattern(0.9)), 0.9, 1e-12)
	// An absent stretch is one observation: forty biases cost less than two independent ones would.
	if cost := -(stretch{rows: 40}).logPattern(0.95); cost < 3 || cost > 7 {
		t.Errorf("an absent stretch costs %g", cost)
	}
}

func TestWidthAndBrightnessFollowTheDrive(t *testing.T) {
	d := infer.Drive{Rabi: 0.004, Width: 0.003, Temperature: 2, Boost: 1}
	plain := conditions{element: 1, frequency: 2}
	near(t, "a plain line's width", fullWidth(d, 1, plain), 2*0.005, 1e-15)
	near(t, "its brightness", math.Exp(logBrightness(d, 1, plain)), (1-1/math.E)*16/25*0.1, 1e-12)
	// With an element of 0.5 under 100 MHz, two photons of 4 MHz have a Rabi frequency of 4 MHz · 0.5 · 0.04.
	near(t, "two photons' width", fullWidth(d, 2, conditions{element: 0.5}), math.Hypot(0.003, 8e-5), 1e-15)
	d.BiasNoise = 0.001
	near(t, "a steep line's width", fullWidth(d, 1, conditions{element: 1, slope: 4.5}), 2*math.Hypot(0.0075, 0.004), 1e-15)
	near(t, "the chance at the threshold", chanceToShow(0), 0.5, 1e-15)
}

func TestOccamCountsTheCircuitsThatThePeaksTellApart(t *testing.T) {
	// Errors of a hundredth and a tenth of the ranges leave a thousandth of them, in Gaussian volumes.
	information := WithPrior(2, []float64{FlatCurvature * (1e4 - 1), 0, 0, FlatCurvature * (1e2 - 1)})
	near(t, "Occam", Occam(information), math.Log(1000), 1e-9)
}

// A look is how one simulated line shows.
type look struct {
	line       string
	snr, width float64
}

var (
	truth  = map[string]float64{"EJ": 20, "EC": 0.22, "period": 8}
	halved = map[string]float64{"EJ": 36.85, "EC": 0.1163, "period": 7.9} // whose 1->2 lies near the truth's 0->2/2
)

func setupOf(values map[string]float64) infer.Setup {
	given := map[string]infer.Given{}
	for name, value := range values {
		given[name] = infer.Given{Value: &value}
	}
	model := "transmon"
	if _, dressed := values["fr"]; dressed {
		model = "transmon-resonator"
	}
	return infer.NewSetup(physics.Circuit{Model: must(physics.Lookup(model))}, given)
}

// arcs simulates peaks at 41 biases on a circuit's own lines, moved by a misfit.
func arcs(t *testing.T, values map[string]float64, misfit func(i int) float64, looks ...look) (points []spectrum.Point) {
	random := rand.New(rand.NewPCG(1, 2))
	var biases []float64
	for i := range 41 {
		biases = append(biases, float64(i)/20-1)
	}
	for _, l := range looks {
		for i, frequency := range must(setupOf(values).Curves(t.Context(), 0, []string{l.line}, biases, 1e-6)) {
			frequency += misfit(i) + 2e-4*random.NormFloat64()
			points = append(points, spectrum.Point{Bias: biases[i], Frequency: frequency, Sigma: 2e-4, Width: l.width, SNR: l.snr})
		}
	}
	return points
}

func exact(int) float64 { return 0 }

// judged reads the peaks by a circuit that is held, in a map from 5 to 6 GHz.
func judged(t *testing.T, values map[string]float64, points []spectrum.Point, names ...string) *Reading {
	setup := setupOf(values)
	m := &spectrum.Map{}
	for j := range 1001 {
		m.Frequency = append(m.Frequency, 5+float64(j)/1000)
	}
	for _, p := range points[:41] {
		m.Bias = append(m.Bias, p.Bias)
	}
	m.Signal = make([]float64, len(m.Bias)*len(m.Frequency))
	scan := survey.Scans(infer.NewExperiment(setup, []spectrum.Points{{List: points}}), []*spectrum.Map{m}, nil)[0]
	view, lines := survey.NewView(scan.SampleOf(scan.Slices)), NewCatalogue(setup.Circuit.Model, must(setup.ParseLines(names)))
	c := Candidate{Setup: setup, Match: lines.NewMatch(view, 0.003)}
	truncation := physics.Truncation{Charge: []int{25}, QubitLevels: 5, Fock: 3}
	var err error
	if c.Frequency, c.Sights, err = lines.Look(t.Context(), must(setup.Circuit.NewSolver(setup.Circuit.Fill(physics.Truncation{}, truncation))), setup.Values, view); err != nil {
		t.Fatal(err)
	}
	c.Slope = make([]float64, len(c.Frequency))
	c.Settle(c.Curves)
	return Read(c)
}

func looksOf(r *Reading) float64 { return r.Evidence.Brightness + r.Evidence.Widths + r.Evidence.Drive }

func TestWidthNamesALineWhateverItsHeight(t *testing.T) {
	for _, c := range []struct {
		snr, width float64
		twoPhotons bool
	}{{15, 0.008, true}, {60, 0.008, true}, {15, 0.03, false}} {
		main := look{"0->1", 40, 0.03}
		driven := judged(t, truth, arcs(t, truth, exact, main, look{"0->2/2", c.snr, c.width}), "0->1", "1->2", "0->2/2")
		warm := judged(t, halved, arcs(t, halved, exact, main, look{"1->2", c.snr, c.width}), "0->1", "1->2", "0->2/2")
		if lead := looksOf(driven) - looksOf(warm); lead > 0 != c.twoPhotons || math.Abs(lead) < infer.Decisive {
			t.Errorf("%+v: two photons give %v, and a warm line %v", c, driven.Evidence, warm.Evidence)
		}
	}
}

func TestUnresolvedWidthsLeaveATie(t *testing.T) {
	main := look{"0->1", 40, 0.0012}
	driven := judged(t, truth, arcs(t, truth, exact, main, look{"0->2/2", 12, 0.001}), "0->1", "1->2", "0->2/2")
	warm := judged(t, halved, arcs(t, halved, exact, main, look{"1->2", 12, 0.001}), "0->1", "1->2", "0->2/2")
	near(t, "the lead", looksOf(driven)-looksOf(warm), 0, infer.Decisive)
}

func TestABrightLineThatIsAbsentCostsOnce(t *testing.T) {
	points := arcs(t, truth, exact, look{"0->2/2", 30, 0.01})
	asked, unasked := judged(t, truth, points, "0->1", "0->2/2"), judged(t, truth, points, "0->2/2")
	cost := looksOf(unasked) - looksOf(asked) + noPlainLine + asked.skippedTier()
	if count := asked.Counts[0][0]; cost < 1.5 || cost > infer.Decisive || !count.Brighter || count.Expected < 35 || count.Found != 0 {
		t.Errorf("it costs %g beside the priors of a missing plain line, with %+v", cost, count)
	}
}

func TestASmoothMisfitCostsLessThanARoughOne(t *testing.T) {
	places := func(misfit func(int) float64) float64 {
		return judged(t, truth, arcs(t, truth, misfit, look{"0->1", 40, 0.01}), "0->1").Evidence.Places
	}
	whole := places(exact)
	smooth := whole - places(func(i int) float64 { return 1e-3 * math.Sin(float64(i)/6) })
	rough := whole - places(func(i int) float64 { return 1e-3 * math.Sin(2*float64(i)) })
	if smooth < 0 || rough < 2*smooth {
		t.Errorf("of %.0f, a smooth misfit costs %.1f, and a rough one %.1f", whole, smooth, rough)
	}
}

func TestTheTermsAddUpAndTheOrderOfPeaksDoesNotMatter(t *testing.T) {
	points := arcs(t, truth, exact, look{"0->1", 40, 0.03}, look{"0->2/2", 15, 0.008})
	r := judged(t, truth, points, "0->1", "0->2/2")
	e := r.Evidence
	near(t, "the score", r.Score(), e.Places+e.Brightness+e.Widths+e.Drive, 1e-9)
	if len(r.Labels) != 82 || r.Counts[0][1].Found != 41 || r.Drives[0] == nil {
		t.Fatalf("%s, under %+v", r.LinesText(), r.Drives[0])
	}
	near(t, "the main line's predicted width", 2*math.Hypot(r.Drives[0].Rabi, r.Drives[0].Width), 0.03, 0.001)
	slices.Reverse(points[41:])
	near(t, "the score in another order", judged(t, truth, points, "0->1", "0->2/2").Score(), r.Score(), 1e-6)
}

// The qubit passes the mode twice, so its line is 0->2 in the middle and 0->1 at both ends.
func TestAModeThatDoesNotCoupleLeavesTheQubitsTermsAsTheyAre(t *testing.T) {
	points := arcs(t, truth, func(i int) float64 { return 1e-3 * math.Sin(float64(i)/6) }, look{"0->1", 40, 0.01})
	dressed := maps.Clone(truth)
	dressed["fr"], dressed["g"] = 5.614, 1e-6
	plain, cut := judged(t, truth, points, "0->1"), judged(t, dressed, points, "0->1", "0->2")
	if counts := cut.Counts[0]; counts[0].Found < 10 || counts[1].Found < 10 {
		t.Fatalf("the mode does not cut the line: %s", cut.LinesText())
	}
	near(t, "places", cut.Evidence.Places, plain.Evidence.Places, 0.5)
	near(t, "looks", looksOf(cut), looksOf(plain), 1.5)
}
