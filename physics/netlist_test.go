package physics

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"fluxtrace/internal/testenv"
	"fluxtrace/physics/netlist"
)

// A referenceCircuit has converged levels from an independent solver, which was checked against scqubits.
type referenceCircuit struct {
	Names    []string
	Branches [][]any
	Points   []referencePoint
	Modes    struct{ Periodic, Extended int }
}

type referencePoint struct {
	Flux, Charge map[string]float64
	Levels       []float64
}

func referenceCircuits(t testing.TB, file string) map[string]referenceCircuit {
	text, err := os.ReadFile(testenv.Repo(t, "testdata/reference/"+file))
	var circuits map[string]referenceCircuit
	if err == nil {
		err = json.Unmarshal(text, &circuits)
	}
	if err != nil {
		t.Fatal(err)
	}
	return circuits
}

// netlist names each flux after its branch, and each charge after its node.
func (r referenceCircuit) netlist(t testing.TB) (n netlist.Netlist) {
	for i, written := range r.Branches {
		var items []string
		for _, item := range written {
			items = append(items, fmt.Sprint(item))
		}
		if i < len(r.Names) {
			if _, threaded := r.Points[0].Flux[r.Names[i]]; threaded {
				items = append(items, "flux="+r.Names[i])
			}
		}
		n.Branches = append(n.Branches, parsed(t, strings.Join(items, ",")).Branches...)
	}
	for _, node := range slices.Sorted(maps.Keys(r.Points[0].Charge)) {
		number, _ := strconv.Atoi(node)
		n.Charges = append(n.Charges, netlist.Charge{Node: number, Value: netlist.Value{Name: "ng" + node}})
	}
	return n
}

// sweep goes from one point at a bias of 0 to another at 1.
func (r referenceCircuit) sweep(from, to referencePoint) map[string]float64 {
	given := map[string]float64{}
	for name, flux := range from.Flux {
		given[name], given[name+"_per_bias"] = flux, to.Flux[name]-flux
	}
	for node, charge := range from.Charge {
		given["ng"+node], given["ng"+node+"_per_bias"] = charge, to.Charge[node]-charge
	}
	return given
}

// parsed reads branches such as "JJ,0,1,3,1; L,0,1,EL=1,flux=f".
func parsed(t testing.TB, text string) (n netlist.Netlist) {
	for written := range strings.SplitSeq(text, ";") {
		branch, err := netlist.ParseBranch(strings.Split(written, ","))
		if err != nil {
			t.Fatal(err)
		}
		n.Branches = append(n.Branches, branch)
	}
	return n
}

func wired(t testing.TB, n netlist.Netlist, given map[string]float64) (Circuit, []float64) {
	model, err := FromNetlist("test", n)
	if err != nil {
		t.Fatal(err)
	}
	return withValues(t, model, given)
}

func withValues(t testing.TB, model Model, given map[string]float64) (Circuit, []float64) {
	c, err := NewCircuit(model, Tie{}, slices.Collect(maps.Keys(given)))
	if err != nil {
		t.Fatal(err)
	}
	var values []float64
	for _, p := range c.Params() {
		value, known := given[p.Name]
		if !known {
			value = p.Default
		}
		values = append(values, value)
	}
	return c, values
}

func fromGround(count int) (lines []Line) {
	for level := range count {
		lines = append(lines, Line{To: Level{Index: level + 1}, Photons: 1})
	}
	return lines
}

const promised = 10e-6

// unaided solves at the truncation that the circuit chooses for itself.
func unaided(t testing.TB, c Circuit, values []float64, probes []Probe, tolerance float64) ([]float64, Truncation) {
	truncation, err := c.ChooseTruncation(t.Context(), values, probes, Truncation{}, tolerance)
	if err != nil {
		t.Fatal(err)
	}
	solver, err := c.NewSolver(truncation)
	if err != nil {
		t.Fatal(err)
	}
	frequencies, err := solver.Frequencies(t.Context(), values, probes)
	if err != nil {
		t.Fatal(err)
	}
	return frequencies, truncation
}

func largestDifference(a, b []float64) (worst float64) {
	for i := range a {
		worst = max(worst, math.Abs(a[i]-b[i]))
	}
	return worst
}

func checkAgainst(t *testing.T, file string) {
	for name, r := range referenceCircuits(t, file) {
		t.Run(name, func(t *testing.T) {
			for i, point := range r.Points {
				c, values := wired(t, r.netlist(t), r.sweep(point, point))
				got, truncation := unaided(t, c, values, Probes(fromGround(len(point.Levels)), []float64{0}), promised)
				miss := largestDifference(got, point.Levels)
				if t.Logf("%s: %.2f kHz", truncation, miss*1e6); !(miss < promised) {
					t.Errorf("point %d at {%s}: got %v, want %v", i, truncation, got, point.Levels)
				}
				if want := r.Modes.Periodic + r.Modes.Extended; len(truncation.Modes) != want {
					t.Errorf("%d modes, want %d", len(truncation.Modes), want)
				}
			}
		})
	}
}

func TestNetlistsGiveTheReferenceLevels(t *testing.T) { checkAgainst(t, "circuits.json") }

func BenchmarkNetlistSweep(b *testing.B) {
	circuits := referenceCircuits(b, "circuits.json")
	for _, name := range slices.Sorted(maps.Keys(circuits)) {
		r, biases := circuits[name], make([]float64, 21)
		for i := range biases {
			biases[i] = float64(i) / 20
		}
		b.Run(name, func(b *testing.B) {
			var truncation Truncation
			defer func() { b.Log(truncation) }()
			for b.Loop() {
				c, values := wired(b, r.netlist(b), r.sweep(r.Points[0], r.Points[len(r.Points)-1]))
				_, truncation = unaided(b, c, values, Probes(fromGround(6), biases), promised)
			}
		})
	}
}
