package physics

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"fluxtrace/physics/netlist"
)

type numbers = map[string]float64

func lookedUp(t *testing.T, name string, given numbers) (Circuit, []float64) {
	model, err := Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return withValues(t, model, given)
}

func with(given, more numbers) numbers {
	given = maps.Clone(given)
	maps.Copy(given, more)
	return given
}

var extended = []struct {
	model         string
	plain, extras numbers
	truncation    Truncation
}{
	{"transmon", numbers{"EJ": 6, "EC": 0.4, "d": 0.3, "ng": 0.2}, numbers{"harmonic2": -0.03, "harmonic3": 0.01},
		Truncation{Charge: []int{12}}},
	{"transmon-resonator", numbers{"EJ": 9, "EC": 0.4, "d": 0.3, "ng": 0.2, "fr": 6, "g": 0.1},
		numbers{"harmonic2": -0.03, "harmonic3": 0.01},
		Truncation{Charge: []int{12}, QubitLevels: 10, Fock: 5}},
	{"three-junction", numbers{"EJ": 30, "EC": 3, "alpha": 0.6, "cg": 0.1}, numbers{"ng": 0.2, "ng2": -0.35},
		Truncation{Charge: []int{8}}},
	{"four-junction", numbers{"EJ": 12, "EC": 3, "alpha": 0.6, "beta": 1.3, "Lr": 20, "Cr": 50, "slope_minus": 0.1},
		numbers{"ng": 0.2, "ng2": -0.35},
		Truncation{Charge: []int{2}, QubitLevels: 125, Fock: 2}},
}

func TestExtrasAtZeroChangeNothing(t *testing.T) {
	for _, test := range extended {
		var found [2][]float64
		for k, given := range []numbers{test.plain,
			with(test.plain, numbers{slices.Sorted(maps.Keys(test.extras))[0]: 0})} {
			c, values := lookedUp(t, test.model, given)
			solver, err := c.NewSolver(test.truncation)
			if err != nil || isExtended(c.Model) != (k == 1) {
				t.Fatal(test.model, err)
			}
			spectra, err := solver.Spectra(t.Context(), values, []Place{{Bias: 0.41}}, 3)
			operators, err2 := solver.Operators(t.Context(), values, []Place{{Bias: 0.41}}, 3)
			if err != nil || err2 != nil {
				t.Fatal(test.model, err, err2)
			}
			s := spectra[0]
			found[k] = slices.Concat(s.Energies, s.Qubit, s.Resonator, s.Overlaps, operators[0].Operators[0].Sizes,
				operators[0].Operators[1].Sizes)
			for _, q := range c.Derived(values, 0) {
				found[k] = append(found[k], q.Value)
			}
		}
		if len(found[0]) != len(found[1]) || !(largestDifference(found[0], found[1]) < 2e-5) {
			t.Errorf("%s: got\n%.5f, want\n%.5f", test.model, found[1], found[0])
		}
	}
}

// The netlist solver has other bases, and is itself held against scqubits.
func TestExtrasAgreeWithNetlists(t *testing.T) {
	for k, branches := range map[int]string{
		0: "JJ3,0,1,3.9,-0.117,0.039,0.8; JJ3,0,1,2.1,-0.063,0.021,0.8,flux=f",
		2: "JJ,0,1,30,3; JJ,0,2,30,3; JJ,1,2,18,5,flux=f; C,0,1,30; C,0,2,30",
	} {
		test, n := extended[k], parsed(t, branches)
		n.Charges = []netlist.Charge{{Node: 1, Value: netlist.Value{Number: new(0.2)}}}
		if k == 2 { // the second junction points the other way round the loop
			n.Charges = append(n.Charges, netlist.Charge{Node: 2, Value: netlist.Value{Number: new(0.35)}})
		}
		probes := Probes(fromGround(4), []float64{0, 0.31, 0.5})
		c, values := wired(t, n, nil)
		want, _ := unaided(t, c, values, probes, 1e-7)
		c, values = lookedUp(t, test.model, with(test.plain, test.extras))
		if got, _ := unaided(t, c, values, probes, 1e-7); !(largestDifference(got, want) < 1e-6) {
			t.Errorf("%s: got %v, want %v", test.model, got, want)
		}
	}
}

func TestDerivativesByExtrasAndOfTwins(t *testing.T) {
	for _, test := range extended {
		given := with(with(test.plain, test.extras), numbers{"flux": 0.31, "gate_zero": 0.4, "gate_period": 1.7})
		delete(given, "ng")
		c, values := lookedUp(t, test.model, given)
		lines := []Line{fromGround(2)[1], fromGround(1)[0].Twin()}
		if test.model == "transmon-resonator" {
			lines = append(lines, Line{From: Level{Bare: true}, To: Level{Bare: true, Photons: 1}, Photons: 1,
				Odd: true})
		}
		solver, _ := c.NewSolver(test.truncation)
		checkSlopes(t, test.model, solver, values, Probes(lines, []float64{7.5}))
	}
}

func TestATwinIsHalfACooperPairAway(t *testing.T) {
	box := parsed(t, "JJ,0,1,6,0.4")
	box.Charges = []netlist.Charge{{Node: 1, Value: netlist.Value{Name: "n"}}}
	gate := numbers{"gate_zero": 0.3, "gate_period": -2}
	twin, err := ParseLine("0->2/2'")
	if err != nil || twin.String() != "0->2/2'" || twin.Twin().String() != "0->2/2" {
		t.Fatal(twin, err)
	}
	c, values := lookedUp(t, "transmon", numbers{"EJ": 6, "EC": 0.4, "ng": 0.5 + (100-0.3)/-2 + 49})
	want, _ := unaided(t, c, values, Probes([]Line{twin.Twin()}, []float64{0}), 1e-8)
	builtIn, own := lookedUp(t, "transmon", with(gate, numbers{"EJ": 6, "EC": 0.4}))
	c, values = wired(t, box, gate)
	for _, got := range [][]float64{
		first(unaided(t, builtIn, own, Probes([]Line{twin}, []float64{100}), 1e-8)),
		first(unaided(t, c, values, Probes([]Line{twin}, []float64{100}), 1e-8)),
	} {
		if !(math.Abs(got[0]-want[0]) < 1e-7) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	if dial, ok := c.Dial(0); !ok || dial.Frame(values) != (Frame{Centre: 0.3, Period: 2}) {
		t.Errorf("the gate has no dial: %+v", dial)
	}
}

func first[A, B any](a A, _ B) A { return a }

func TestAStoredCircuitKeepsItsExtras(t *testing.T) {
	c, _ := lookedUp(t, "transmon-resonator", numbers{"harmonic2": 0, "gate_half": 0})
	var again Circuit
	if err := json.Unmarshal(first(json.Marshal(c)), &again); err != nil ||
		!slices.Equal(again.Params(), c.Params()) || again.Index("harmonic3") < 0 {
		t.Errorf("got %v, %v", again.Params(), err)
	}
}

func TestAModelWithoutAnExtraSaysWhichHaveIt(t *testing.T) {
	_, gate := NewCircuit(fluxonium, Tie{}, []string{"gate_period"})
	_, twice := NewCircuit(transmon, Tie{}, []string{"gate_period", "period"})
	parity := Circuit{Model: rabi}.CheckLine(fromGround(1)[0].Twin())
	for want, err := range map[string]error{
		"has no harmonic2; transmon and transmon-resonator have it": OthersHave(fluxonium,
			"harmonic2"),
		"no offset charge; four-junction, three-junction, transmon and transmon-resonator have": gate,
		"other charge parity, but the rabi model":                                               parity,
		"period and gate_period are two ways":                                                   twice,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
