package main

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/tidwall/gjson"

	"fluxtrace/physics"
)

// A simulatedChip has three transmons with resonators in a row. The middle one's own source is wired the other way
// round, and the outer ones do nothing to each other.
type simulatedChip struct {
	EJ, flux [3]float64
	matrix   [3][3]float64
}

const simulatedEC, simulatedD, simulatedFr, simulatedG = 0.21, 0.3, 7.3, 0.07

func newSimulatedChip() simulatedChip {
	return simulatedChip{[3]float64{18, 20, 17}, [3]float64{0.12, -0.08, 0.05},
		[3][3]float64{{1.1, 0.06, 0}, {0.05, -0.95, -0.04}, {0, -0.07, 1.05}}}
}

// line is the true frequency of one of a qubit's lines, with the sources at z.
func (c simulatedChip) line(qubit int, name string, z [3]float64) float64 {
	flux := c.flux[qubit]
	for k, gain := range c.matrix[qubit] {
		flux += gain * z[k]
	}
	model, _ := physics.Lookup("transmon-resonator")
	circuit := physics.Circuit{Model: model}
	given := map[string]float64{"EJ": c.EJ[qubit], "EC": simulatedEC, "d": simulatedD, "fr": simulatedFr,
		"g": simulatedG, "period": 1}
	var values []float64
	for _, p := range circuit.Params() {
		values = append(values, given[p.Name])
	}
	line, _ := physics.ParseLine(name)
	solver, err := circuit.NewSolver(physics.Truncation{Charge: []int{14}, QubitLevels: 6, Fock: 4})
	if err != nil {
		panic(err)
	}
	found, err := solver.Frequencies(context.Background(), values, []physics.Probe{{Bias: flux, Line: line}})
	if err != nil {
		panic(err)
	}
	return found[0]
}

const qubitLine, secondLine, resonatorLine = "q0n0->q1n0", "q1n0->q2n0", "q0n0->q0n1"

// chipRecipe starts each fit from the table, which spares the tests a search.
const chipRecipe = `version: 1
foreach: scans.csv
rows: {group_by: qubit, others: controls, one_is: bias}
stages:
  scan: {use: load-points, path: "${data}", controls: "${controls}"}
  fit: {use: fit-circuit, from: scan, model: transmon-resonator, params: "${start}"}
  chip: {use: chip, from: fit, sources: "${controls}", park: {idle: {q0: 5, q1: 5300 MHz}}}
expect:
  - fit.rms < 0.001
  - abs(chip.park.sweet.z0.value) < 1
`

// write leaves chip.yaml, scans.csv and a table of points for each scan.
func (c simulatedChip) write(folder string, seed uint64) error {
	random := rand.New(rand.NewPCG(seed, 0))
	files := map[string]string{"chip.yaml": chipRecipe, "scans.csv": "qubit,data,z0 (V),z1 (V),z2 (V),start\n"}
	for i := range 3 {
		own := c.matrix[i][i]
		top := -c.flux[i] / own
		start := fmt.Sprintf(`"{EJ: %g, EC: 0.2, d: 0.25, fr: 7.3, g: 0.06, flux: %g, flux_per_z%d: %g, flux_per_*: 0.01}"`,
			1.05*newSimulatedChip().EJ[i], c.flux[i], i, 1.02*own)
		for k, gain := range c.matrix[i] {
			if gain == 0 {
				continue
			}
			var z [3]float64
			z[i] = math.Round(1000*(top+0.15/own)) / 1000
			cells, lines, middle := []string{"0", "0", "0"}, []string{qubitLine}, 0.0
			cells[i] = fmt.Sprint(z[i])
			if k == i {
				lines, middle = []string{qubitLine, secondLine, resonatorLine}, top
			}
			name := fmt.Sprintf("q%d-z%d.csv", i, k)
			cells[k], files[name] = "bias", "line,bias,frequency (GHz),sigma (GHz)\n"
			for step := -7; step <= 7; step++ {
				z[k] = middle + 0.05*float64(step)
				for _, line := range lines {
					sigma := map[bool]float64{false: 2e-4, true: 2e-5}[line == resonatorLine]
					files[name] += fmt.Sprintf("%s,%g,%.7f,%g\n", line, z[k],
						c.line(i, line, z)+sigma*random.NormFloat64(), sigma)
				}
			}
			files["scans.csv"] += fmt.Sprintf("q%d,%s,%s,%s\n", i, name, strings.Join(cells, ","), start)
		}
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o666); err != nil {
			return err
		}
	}
	return nil
}

// scriptChip writes the simulated chip with a seed, and with the first qubit's EJ times a factor.
func scriptChip(ts *testscript.TestScript, _ bool, args []string) {
	c := newSimulatedChip()
	seed, err := strconv.ParseUint(args[0], 10, 64)
	ts.Check(err)
	factor, err := strconv.ParseFloat(args[1], 64)
	ts.Check(err)
	c.EJ[0] *= factor
	ts.Check(c.write(ts.MkAbs("."), seed))
}

// A chipLab is a workspace in which the simulated chip has been run.
type chipLab struct {
	*workspace
	simulatedChip
}

func runChip(t *testing.T, c simulatedChip, seed uint64) chipLab {
	l := chipLab{newWorkspace(t, "chip"), c}
	l.must(c.write(l.dir, seed))
	l.call("run", "chip.yaml", "--plots", "none", "--cache", "cache", "--out", "out")
	return l
}

func (l chipLab) call(args ...string) string {
	l.Helper()
	out, err := l.command("fluxtrace", args...).CombinedOutput()
	if err != nil {
		l.Fatalf("%v: %v\n%s", args, err, out)
	}
	return string(out)
}

func (l chipLab) text(name string) string {
	text, err := os.ReadFile(l.path(name))
	l.must(err)
	return string(text)
}

// export patches a lab's file, unless that is empty.
func (l chipLab) export(program, into string, flags ...string) gjson.Result {
	l.Helper()
	if into != "" {
		l.must(os.WriteFile(l.path("lab.json"), []byte(into), 0o666))
		flags = append(flags, "--into", "lab.json")
	}
	l.call(append([]string{"export", "out", "--to", program, "-o", "new.json", "--force"}, flags...)...)
	return gjson.Parse(l.text("new.json"))
}

func (l chipLab) near(what string, got, want, within float64) {
	l.Helper()
	if !(math.Abs(got-want) <= within) {
		l.Errorf("%s is %.9g, and should be within %g of %.9g", what, got, within, want)
	}
}

// top is a qubit's true line at its sweet spot.
func (c simulatedChip) top(qubit int, line string) float64 {
	c.flux[qubit] = 0
	return c.line(qubit, line, [3]float64{})
}

// eachQubit reads a number for each qubit, from a path with %d for its place.
func eachQubit(from gjson.Result, path string) (values [3]float64) {
	for i := range values {
		values[i] = math.NaN()
		if from.Get(fmt.Sprintf(path, i)).Exists() {
			values[i] = from.Get(fmt.Sprintf(path, i)).Float()
		}
	}
	return values
}

func TestParkedSettingsPutEachQubitAtItsTarget(t *testing.T) {
	t.Parallel()
	l := runChip(t, newSimulatedChip(), 1)
	result := gjson.Parse(l.text("out/chip.json"))
	for park, targets := range map[string][3]float64{
		"sweet": {l.top(0, qubitLine), l.top(1, qubitLine), l.top(2, qubitLine)},
		"idle":  {5, 5.3, l.top(2, qubitLine)},
	} {
		z := eachQubit(result, "park."+park+".z%d.value")
		for i, target := range targets {
			l.near(fmt.Sprint(park, " of q", i), l.line(i, qubitLine, z), target, 0.001)
		}
	}
	// The row of q1 is turned as a whole.
	l.near("q1's own gain", result.Get("crosstalk.matrix.1.1.value").Float(), 0.95, 0.01)
	l.near("q1's gain from z0", result.Get("qubits.q1.params.flux_per_z0.value").Float(), -0.05, 0.001)
	l.near("q1's flux", result.Get("qubits.q1.params.flux.value").Float(), 0.08, 0.001)
	if unseen := result.Get("crosstalk.matrix.0.2"); !unseen.Get("undetermined").Bool() ||
		result.Get("crosstalk.assumed_zero").Int() != 2 {
		t.Errorf("an entry that no scan measured is %s", unseen.Raw)
	}
}

// The errors of the inverse and of the settings must be their spread over fresh noise.
func TestAChipsErrorsAreItsSpread(t *testing.T) {
	t.Parallel()
	const seeds = 8
	var results []gjson.Result
	for seed := range uint64(seeds) {
		results = append(results, gjson.Parse(runChip(t, newSimulatedChip(), seed).text("out/chip.json")))
	}
	for _, pattern := range []string{"park.sweet.z%d", "park.idle.z%d", "crosstalk.inverse.%d.1",
		"crosstalk.inverse.1.%d"} {
		squares := 0.0
		for k := range 3 {
			name, mean := fmt.Sprintf(pattern, k), 0.0
			for _, r := range results {
				mean += r.Get(name+".value").Float() / seeds
			}
			for _, r := range results {
				squares += math.Pow((r.Get(name+".value").Float()-mean)/r.Get(name+".stderr").Float(), 2)
			}
		}
		// With 21 degrees of freedom the ratio scatters by 0.15.
		if ratio := math.Sqrt(squares / (3 * (seeds - 1))); !(ratio > 0.55 && ratio < 1.45) {
			t.Errorf("%s scatters by %.2f of its errors", pattern, ratio)
		}
	}
}

func TestASingularMatrixHasNoInverse(t *testing.T) {
	t.Parallel()
	c := newSimulatedChip()
	l := chipLab{newWorkspace(t, "chip"), c}
	l.must(c.write(l.dir, 1))
	// Two qubits with the same scans have the same row.
	var rows []string
	for row := range strings.Lines(l.text("scans.csv")) {
		if rest, first := strings.CutPrefix(row, "q0,"); first {
			rows = append(rows, "q1,"+rest)
		}
		if !strings.HasPrefix(row, "q1,") {
			rows = append(rows, row)
		}
	}
	l.must(os.WriteFile(l.path("scans.csv"), []byte(strings.Join(rows, "")), 0o666))
	l.must(os.WriteFile(l.path("chip.yaml"), []byte(strings.Split(strings.Replace(chipRecipe, "5300", "5000", 1),
		"expect")[0]), 0o666))
	out := l.call("run", "chip.yaml", "--plots", "none", "--cache", "cache", "--out", "out")
	result := gjson.Parse(l.text("out/chip.json"))
	if result.Get("crosstalk.inverse").IsArray() || result.Get("park.sweet").Exists() || result.Get("trusted").Bool() ||
		!strings.Contains(out, "singular within its errors: the sources cannot set the fluxes of q1 and q0 "+
			"independently") {
		t.Errorf("the run says:\n%s", out)
	}
}

func TestExportsWorkBackToTheTruth(t *testing.T) {
	t.Parallel()
	l := runChip(t, newSimulatedChip(), 2)
	t.Run("qibocal", func(t *testing.T) { l.within(t).checkQibocal() })
	t.Run("quam", func(t *testing.T) { l.within(t).checkQUAM() })
	t.Run("laboneq", func(t *testing.T) { l.within(t).checkLabOneQ() })
}

func (l chipLab) within(t *testing.T) chipLab {
	l.workspace = &workspace{T: t, dir: l.dir, env: l.env}
	return l
}

// qibocalMatrix reads the 3 by 3 numbers that end a .npy file.
func (l chipLab) qibocalMatrix(file gjson.Result) (matrix []float64) {
	raw, err := base64.StdEncoding.DecodeString(file.Get("flux_crosstalk_matrix").String())
	l.must(err)
	for number := range slices.Chunk(raw[len(raw)-72:], 8) {
		matrix = append(matrix, math.Float64frombits(binary.LittleEndian.Uint64(number)))
	}
	return matrix
}

func (l chipLab) checkQibocal() {
	file := l.export("qibocal", "")
	matrix, sweet := l.qibocalMatrix(file), eachQubit(file, "single_qubits.q%d.qubit.sweetspot")
	for i := range 3 {
		field := func(name string) float64 { return file.Get(fmt.Sprintf("single_qubits.q%d.%s", i, name)).Float() }
		ec, top, d := (field("qubit.frequency_01")-field("qubit.frequency_12"))/1e9,
			field("qubit.maximum_frequency")/1e9, field("qubit.asymmetry")
		l.near("f01 - f12", ec, l.top(i, qubitLine)-l.top(i, secondLine), 0.001)
		z, flux := sweet, 0.0
		for k, step := range []float64{0.15, -0.12, 0.1} {
			z[k] += step
			flux += matrix[3*i+k] * step
		}
		// Its arc is an approximation, which is 1 MHz off here. Without the crosstalk it would be 20 to 40.
		arc := (top+ec)*math.Pow(d*d+(1-d*d)*math.Pow(math.Cos(math.Pi*flux), 2), 0.25) - ec
		l.near("Qibocal's arc", arc, l.line(i, qubitLine, z), 0.002)
		// Jaynes and Cummings' shift of the resonator, with the term that turns the other way.
		g, bare := field("readout.coupling")/1e9, field("resonator.bare_frequency")/1e9
		l.near("the dressed resonator", bare+g*g/(bare-top)-g*g/(bare+top), l.top(i, resonatorLine), 2e-4)
	}

	// The lab's file has its own order, names and entries, and a qubit of which the chip knows nothing.
	kept := file.Get("flux_crosstalk_matrix").Raw
	patched := l.export("qibocal", `{"single_qubits": {"2": {"t1": [1.50, NaN]}, "other": {}, "0": {"qubit": {"sweetspot": null}}},
		"flux_crosstalk_matrix": `+kept+`}`, "--name", "q0=0", "--name", "q2=2")
	after := l.qibocalMatrix(patched)
	l.near("q2's own gain", after[0], 1.05, 0.01)
	l.near("q0's own gain", after[8], 1.1, 0.01)
	l.near("an entry of the lab's", after[3], matrix[3], 0)
	l.near("q0's sweet spot", patched.Get("single_qubits.0.qubit.sweetspot").Float(), sweet[0], 0)
	if !strings.Contains(patched.Raw, `"t1": [1.50, NaN]`) || !strings.Contains(patched.Raw, `"other": {}`) {
		l.Errorf("the lab's own values changed: %s", patched.Raw)
	}

	channels := `{"configs": {"q0/flux": {"offset": 0}, "q1/flux": {"offset": 0}, "q2/flux": {"offset": 0}, "q1/drive": {"frequency": 1}}}`
	settings := l.export("qibocal", channels, "--park", "idle")
	l.near("q1 at its offsets", l.line(1, qubitLine, eachQubit(settings, "configs.q%d/flux.offset")), 5.3, 0.001)
	l.near("q1's drive", settings.Get("configs.q1/drive.frequency").Float(), 5.3e9, 1e3)
}

func (l chipLab) checkQUAM() {
	state := l.export("quam", "")
	joint := eachQubit(state, "qubits.q%d.z.joint_offset")
	for i := range 3 {
		field := func(name string) float64 { return state.Get(fmt.Sprintf("qubits.q%d.%s", i, name)).Float() }
		l.near("f_01", field("f_01")/1e9, l.line(i, qubitLine, joint), 0.001)
		l.near("f_01 + anharmonicity", (field("f_01")+field("anharmonicity"))/1e9, l.line(i, secondLine, joint), 0.001)
		l.near("chi", field("chi")/1e9, (l.line(i, "q1n0->q1n1", joint)-l.line(i, resonatorLine, joint))/2, 5e-5)
		const amplitude = 0.05
		pulsed, round := joint, joint
		pulsed[i] += amplitude
		round[i] += field("phi0_voltage") + amplitude
		detuning := l.line(i, qubitLine, pulsed) - l.line(i, qubitLine, joint)
		l.near("a pulse's detuning", field("freq_vs_flux_01_quad_term")*amplitude*amplitude/1e9, detuning,
			0.02*math.Abs(detuning))
		l.near("a period further", l.line(i, qubitLine, round), l.line(i, qubitLine, pulsed), 0.01)
	}

	patched := l.export("quam", `{"qubits": {
		"q0": {"anharmonicity": 2e8, "xy": {"RF_frequency": "#./inferred_RF_frequency"},
			"z": {"min_offset": 0.4, "flux_point": "joint"}},
		"q1": {"z": {"flux_point": "independent"}},
		"q2": {"z": {"min_offset": -0.5}, "resonator": null}}}`)
	alone := [3]float64{0.4, patched.Get("qubits.q1.z.independent_offset").Float(), -0.5}
	l.near("q1 with the others at their least", l.line(1, qubitLine, alone), l.top(1, qubitLine), 1e-5)
	l.near("a positive anharmonicity", patched.Get("qubits.q1.anharmonicity").Float()/1e9,
		l.top(1, qubitLine)-l.top(1, secondLine), 0.001)
	if !strings.Contains(patched.Raw, `"#./inferred_RF_frequency"`) ||
		!strings.Contains(patched.Raw, `"resonator": null`) {
		l.Errorf("a reference or an absent part changed: %s", patched.Raw)
	}
}

func (l chipLab) checkLabOneQ() {
	values := l.export("laboneq", "", "--park", "idle")
	parking := eachQubit(values, "new_parameter_values.q%d.dc_voltage_parking")
	for field, line := range map[string]string{"resonance_frequency_ge": qubitLine,
		"resonance_frequency_ef":      secondLine,
		"readout_resonator_frequency": resonatorLine} {
		for i, hertz := range eachQubit(values, "new_parameter_values.q%d."+field) {
			l.near(field, hertz/1e9, l.line(i, line, parking), 0.001)
		}
	}
	saved := l.export("laboneq", `{"data": [{"x": 1}, {"uid": "q1", "parameters": {"dc_slot": 3, "dc_voltage_parking": 0}}]}`, "--park", "idle")
	l.near("a saved qubit's parking", saved.Get("data.1.parameters.dc_voltage_parking").Float(), parking[1], 0)
	l.near("its slot", saved.Get("data.1.parameters.dc_slot").Float(), 3, 0)
}

// One line near the top of its arc fixes the sweet spot and the curvature in volts, but not the period.
func TestTheTopOfAnArcIsParkedWithoutItsPeriod(t *testing.T) {
	t.Parallel()
	l := chipLab{newWorkspace(t, "chip"), newSimulatedChip()}
	random, points := rand.New(rand.NewPCG(1, 1)), "line,bias,frequency (GHz)\n"
	top := -l.flux[0] / l.matrix[0][0]
	for step := -15.0; step <= 15; step++ {
		z := top + 0.003*step
		points += fmt.Sprintf("0->1,%g,%.7f\n", z, l.line(0, qubitLine, [3]float64{z})+2e-4*random.NormFloat64())
	}
	recipe := strings.NewReplacer("transmon-resonator", "transmon", ", park: {idle: {q0: 5, q1: 5300 MHz}}", "",
		`"${start}"`, "{EJ: 18, EC: 0.2, d: 0.3, flux: 0.1, flux_per_z0: 1}").Replace(chipRecipe)
	files := map[string]string{"chip.yaml": recipe, "top.csv": points,
		"scans.csv": "qubit,data,z0 (V)\nq0,top.csv,bias\n"}
	for name, text := range files {
		l.must(os.WriteFile(l.path(name), []byte(text), 0o666))
	}
	l.call("run", "chip.yaml", "--plots", "none", "--cache", "cache", "--out", "out")
	qubit := l.export("quam", "").Get("qubits.q0")
	l.near("the offset", qubit.Get("z.joint_offset").Float(), top, 3e-4)
	const pulse = 0.02
	detuning := l.line(0, qubitLine, [3]float64{top + pulse}) - l.top(0, qubitLine)
	l.near("a pulse's detuning", qubit.Get("freq_vs_flux_01_quad_term").Float()*pulse*pulse/1e9, detuning,
		-0.05*detuning)
	if qubit.Get("phi0_voltage").Exists() || qubit.Get("f_12").Exists() {
		t.Errorf("undetermined values were exported: %s", qubit.Raw)
	}
}
