package physics

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"fluxtrace/physics/netlist"
)

// Awkward topologies and seeded random circuits, from scripts/other_circuits.py.
func TestOtherNetlistsGiveThePeersLevels(t *testing.T) { checkAgainst(t, "other-circuits.json") }

func levelsOf(t *testing.T, branches string, given map[string]float64, biases ...float64) []float64 {
	c, values := wired(t, parsed(t, branches), given)
	frequencies, _ := unaided(t, c, values, Probes(fromGround(5), biases), promised)
	return frequencies
}

func TestBuiltInModelsThatAreNetlists(t *testing.T) {
	fluxonium := map[string]float64{"EJ": 4, "EC": 1, "EL": 0.5}
	for _, test := range []struct {
		model    string
		params   map[string]float64
		branches string
		period   float64
	}{
		{"fluxonium", fluxonium, "JJ,0,1,4,1; L,0,1,0.5,flux=f", 1},
		{"fluxonium", fluxonium, "L,0,1,0.75; JJ,1,2,4,1; L,2,0,1.5,flux=f", 1},         // both pads are frozen to the inductors
		{"fluxonium", fluxonium, "JJ,0,1,4,1; L,0,1,0.3,flux=f; L,1,0,0.2", 0.6},        // the junction sees 0.3/0.5 of the flux
		{"fluxonium", fluxonium, "JJ,1,2,4; C,1,3,0.5; C,3,2,0.5; L,1,2,0.5,flux=f", 1}, // no ground, and a free node
		{"fluxonium", fluxonium, "JJ,0,1,8.053417 nA,19.370229 fF; L,0,1,0.32692303 uH,flux=f", 1},
		{"fluxonium", fluxonium, "JJ,0,1,40.865378 nH,1000 MHz; L,0,1,0.5,flux=f", 1},
		{"transmon", map[string]float64{"EJ": 20, "EC": 0.25, "d": 0.3}, "JJ,0,1,13,0.5; JJ,0,1,7,0.5,flux=f", 1},
	} {
		model, _ := Lookup(test.model)
		c, biases := Circuit{Model: model}, []float64{0, 0.23, 0.5, 0.81}
		var values []float64
		for _, p := range c.Params() {
			values = append(values, p.Default)
			if value, given := test.params[p.Name]; given {
				values[len(values)-1] = value
			}
		}
		want, _ := unaided(t, c, values, Probes(fromGround(5), biases), promised/10)
		if got := levelsOf(t, test.branches, map[string]float64{"period": test.period}, biases...); !(largestDifference(got, want) < promised) {
			t.Errorf("%s: got %v, want %v", test.branches, got, want)
		}
	}
}

func TestRewritingANetlistChangesNothing(t *testing.T) {
	branches := strings.Split("JJ,%[1]d,%[2]d,9,1.5; JJ,%[2]d,%[3]d,7,2%[4]s; L,%[3]d,%[1]d,1.1%[5]s; C,%[1]d,%[3]d,0.9; C,%[2]d,7,3; C,7,%[1]d,2", ";")
	want := levelsOf(t, fmt.Sprintf(strings.Join(branches, ";"), 0, 1, 2, ",flux=f", ""), nil, 0.37)
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 6 {
		random.Shuffle(len(branches), func(i, j int) { branches[i], branches[j] = branches[j], branches[i] })
		nodes, fluxes := random.Perm(6), []string{"", ",flux=f"}
		text := fmt.Sprintf(strings.Join(branches, ";"), nodes[0], nodes[1], nodes[2], fluxes[trial%2], fluxes[1-trial%2])
		if got := levelsOf(t, text, nil, 0.37); !(largestDifference(got, want) < promised) {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
	}
}

func TestNetlistDerivativesAgreeWithFiniteDifferences(t *testing.T) {
	for _, branches := range []string{
		"JJ2,1,2,EJ=6,EJ2=-0.3,EC=3; JJ,1,2,Ic=9 nA,flux=f; C,0,1,Ca=20 fF; C,0,2,Cb=1.5",
		"JJ,0,1,EJ=4.9,EC=1.2; L,1,3,La=270 nH,flux=f; L,3,0,Lb=30; L,2,0,Lc=10; C,0,2,Cr=0.7; ML,2,3,M=2 nH; C,1,2,Cc=9",
		"JJ,0,2,EJ=40,flux=f; JJ,3,2,EJ; JJ,3,1,EJ; JJ,1,0,Es=9,ECs=5; C,0,1,Cs=0.4",
		"JJ,0,2,EJ=140,EC=1.2; JJ,2,1,Eb=131,EC,flux=f; JJ,1,0,Es=20,ECs=5; C,0,1,Cs=0.4",
		"JJ,0,1,LJ=20 nH,EC=2; JJ,1,2,LJ,EC; L,2,0,EL=2,flux=f; C,0,2,Cs=1",
	} {
		n := parsed(t, branches)
		n.Charges = []netlist.Charge{{Node: 1, Value: netlist.Value{Name: "ng"}}}
		c, values := wired(t, n, map[string]float64{"f": 0.1, "f_per_bias": 0.8, "ng": 0.17, "ng_per_bias": 0.2})
		probes := Probes(fromGround(3), []float64{0.3})
		_, truncation := unaided(t, c, values, probes, 1e-9)
		solver, _ := c.NewSolver(truncation)
		checkSlopes(t, branches, solver, values, probes)
	}
}

func checkSlopes(t *testing.T, name string, solver *Solver, values []float64, probes []Probe) {
	var all []int
	for i := range values {
		all = append(all, i)
	}
	_, slopes, err := solver.Derivatives(t.Context(), values, probes, all)
	if err != nil {
		t.Fatal(err)
	}
	for i, value := range values {
		size := cmp.Or(math.Abs(value), 0.1)
		step := 1e-4 * size
		var sides [2][]float64
		for side := range sides {
			moved := slices.Clone(values)
			moved[i] += step * float64(2*side-1)
			sides[side], _ = solver.Frequencies(t.Context(), moved, probes)
		}
		for row := range probes {
			if want := (sides[1][row] - sides[0][row]) / (2 * step); !(math.Abs((slopes.At(row, i)-want)*size) < 2e-5) {
				t.Errorf("%s: line %d by %s is %g, want %g", name, row, solver.circuit.Params()[i].Name,
					slopes.At(row, i), want)
			}
		}
	}
}

// The sizes are checked at a few fluxes only, and the iteration could miss a state at any other.
func TestWholeSweepsOfNetlistsKeepThePromise(t *testing.T) {
	for name, r := range referenceCircuits(t, "circuits.json") {
		if r.Modes.Periodic+r.Modes.Extended < 2 || name == "snail" {
			continue
		}
		c, values := wired(t, r.netlist(t), r.sweep(r.Points[0], r.Points[len(r.Points)-1]))
		probes := Probes(fromGround(6), []float64{0, 0.13, 0.27, 0.38, 0.5, 0.61, 0.72, 0.8, 0.87, 0.94, 1})
		got, truncation := unaided(t, c, values, probes, promised)
		larger, _ := c.Larger(truncation, c.Axes())
		solver, _ := c.NewSolver(larger)
		more, err := solver.Frequencies(t.Context(), values, slices.Concat(probes, Probes(fromGround(9)[8:], []float64{0.27, 0.61, 0.87})))
		if miss := largestDifference(got, more); err != nil || !(miss < promised) {
			t.Errorf("%s at {%s} is off by %.1f kHz, %v", name, truncation, miss*1e6, err)
		}
	}
}

// Junctions in a row are nearly the inductor that they add up to, wherever the flux is written.
func TestALongArrayIsNearlyAnInductor(t *testing.T) {
	want := levelsOf(t, "JJ,0,36,4,1; L,0,36,1,flux=f", nil, 0.1, 0.5)
	var found [][]float64
	for _, threaded := range []int{-1, 17} {
		branches := map[bool]string{true: "JJ,0,36,4,1,flux=f", false: "JJ,0,36,4,1"}[threaded < 0]
		for node := range 36 {
			branches += fmt.Sprintf("; JJ,%d,%d,36%s", node, node+1, map[bool]string{true: ",flux=f"}[node == threaded])
		}
		found = append(found, levelsOf(t, branches, nil, 0.1, 0.5))
	}
	if miss := largestDifference(found[0], want); !(miss > 1e-3 && miss < 0.03 &&
		largestDifference(found[0], found[1]) < promised) {
		t.Errorf("got %v, want about %v", found, want)
	}
}

func TestSizesStayWithTheModesThatTheyCount(t *testing.T) {
	c, values := wired(t, parsed(t, "JJ,0,1,100,2; JJ,1,2,100,2; JJ,2,0,20,9,flux=f; C,0,2,0.2"), nil)
	probes := Probes(fromGround(2), []float64{0.3})
	for arrays, given := range map[bool]Truncation{true: {}, false: {Modes: []int{0, 15}}} {
		chosen, err := c.ChooseTruncation(t.Context(), values, probes, given, promised)
		if err != nil || chosen.Arrays != arrays {
			t.Fatalf("from {%s} comes {%s}, %v", given, chosen, err)
		}
		if miss, err := c.TruncationError(t.Context(), values, probes, chosen); err != nil || !(miss < promised) {
			t.Errorf("{%s} is off by %g, %v", chosen, miss, err)
		}
	}
}

func TestBareLinesFollowTheirModesThroughACrossing(t *testing.T) {
	n := parsed(t, "JJ,0,1,14,0.2; JJ,0,2,10,0.4; JJ,0,2,10,0.4,flux=f; C,1,2,400; L,0,3,60; C,0,3,0.1; C,1,3,300")
	n.Modes = []netlist.Mode{{Name: "q2", Nodes: []int{2}}, {Name: "q1", Nodes: []int{1}}}
	c, values := wired(t, n, nil)
	biases := []float64{0, 0.35}
	for text, alone := range map[string]string{"q10q20->q11q20": "JJ,0,1,14,0.2; C,0,1,171.43", "q20->q21": "JJ,0,2,10,0.4; JJ,0,2,10,0.4,flux=f; C,0,2,400"} {
		line, err := ParseLine(text)
		if err != nil {
			t.Fatal(err)
		}
		got, truncation := unaided(t, c, values, Probes([]Line{line}, biases), promised)
		if want := levelsOf(t, alone, nil, biases...)[:2]; !(largestDifference(got, want) < 1e-4) {
			t.Errorf("%s is at %v, want %v", text, got, want)
		}
		solver, _ := c.NewSolver(truncation)
		spectra, err := solver.Spectra(t.Context(), values, []Place{{Bias: 0}, {Bias: 0.35}}, 2)
		if err != nil || spectra[0].Labels[1] != c.BareLevel([]int{0, 1}) || spectra[1].Labels[1].String() != "q21q10" {
			t.Errorf("the labels are %v, %v", spectra, err)
		}
	}
}

func TestNetlistOperatorsAreInRealUnits(t *testing.T) {
	c, values := wired(t, parsed(t, "JJ,0,1,3,0.84; L,0,1,1,flux=f"), nil)
	solver, _ := c.NewSolver(Truncation{Modes: []int{6}, Grid: 9})
	spectra, err := solver.Operators(t.Context(), values, []Place{{Bias: 0.37}}, 2)
	if err != nil {
		t.Fatal(err)
	}
	if got := []float64{spectra[0].Operators[0].Sizes[1], spectra[0].Operators[1].Sizes[1]}; !(largestDifference(got, []float64{0.3412483688, 0.8168628041}) < 1e-6) {
		t.Errorf("n01 and phi01 are %v", got)
	}
}

func TestBadNetlistsAreRefusedByName(t *testing.T) {
	for branches, want := range map[string]string{
		"JJ,0,1,5,1; JJ,2,3,5,1":                          "branches.1 no branch joins nodes 2 and 3 to node 0",
		"JJ,0,1,5; L,0,1,1":                               "branches.0 has no capacitance",
		"JJ,0,1,5,1; JJ,1,2,5,0 fF; L,2,0,1":              "branches.1 has no capacitance",
		"JJ,0,1,5,1; L,0,1,1; L,0,2,4; C,0,2,1; ML,1,2,2": "branches.4 positive definite",
		"JJ,0,1,5,1; L,0,1,1; ML,0,1,9":                   "branches.2 branch 0 is [JJ, 0, 1, 5, 1]",
		"JJ,0,1,5,1,flux=f; C,0,1,1":                      "branches.0 closes no loop",
		"JJ,0,1,5,1; C,0,1,3 nH":                          "branches.1 the unit nH does not suit a capacitance",
		"JJ,0,1,E,1; L,0,1,E":                             "branches.1 E is an inductance here, but a Josephson energy elsewhere",
		"JJ,0,1,E=3,1; JJ,0,1,E=4,1":                      "branches.1 differs from the earlier E=3",
		"JJ,1,1,5,1":                                      "branches.0 both its ends are on node 1",
		"JJ,0,1,5,-1":                                     "branches.0 must be above zero",
		"JJ,0,1,4,1e-300; L,0,1,1":                        "branches.0 no capacitance has an EC of 1e-300 GHz",
		"JJ,0,1,50; JJ,1,2,51; JJ,2,0,9,1":                "branches.1 must be equal",
		"JJ,0,1,50; JJ,1,2,50; L,2,0,9; C,0,2,1":          "branches.1 no junction can slip",
		"C,0,1,1":                                         "branches has no mode",
		"JJ,0,1,5,1; JJ,1,2,5,1; JJ,2,3,5,1; JJ,3,4,5,1; JJ,4,5,5,1; JJ,5,6,5,1": "branches has 6 modes",
	} {
		_, err := FromNetlist("bad", parsed(t, branches))
		path, text, _ := strings.Cut(want, " ")
		if fault, is := errors.AsType[*netlist.Fault](err); !is || fault.Path != path || !strings.Contains(err.Error(), text) {
			t.Errorf("%s: got %v, want %s", branches, err, want)
		}
	}
}
