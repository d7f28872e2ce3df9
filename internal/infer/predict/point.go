package predict

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

// A Point is a working point. What it does not set stays as in its scan.
type Point struct {
	Scan int
	// Set gives the bias, fluxes, offset charges and controls, by name.
	Set map[string]float64
	// Target, if there is one, decides the bias.
	Target *Target
	// Near chooses among the biases that meet a target, or that give the same flux but for whole quanta. NearMiddle
	// stands for the middle of the scan, which is also a target's default.
	Near       *float64
	NearMiddle bool
}

// DriveNames lists the fluxes and offset charges that a working point may set.
func DriveNames(circuit physics.Circuit) (names []string) {
	for _, drive := range circuit.Drives(make([]float64, len(circuit.Params())), physics.Place{}) {
		names = append(names, drive.Name)
	}
	if circuit.Model.Traits().Effective {
		names = append(names, fluxName)
	}
	return names
}

// inTermsOf lets "flux" stand for a netlist's only flux, whatever that is called.
func (point Point) inTermsOf(circuit physics.Circuit) (Point, error) {
	value, given := point.Set[fluxName]
	drives := DriveNames(circuit)
	if !given || slices.Contains(drives, fluxName) || slices.Contains(circuit.Ties().Controls, fluxName) {
		return point, nil
	}
	fluxes := slices.DeleteFunc(drives, func(name string) bool { return circuit.RoleOf(name) == physics.RoleCharge })
	switch {
	case len(fluxes) == 0:
		return point, nil
	case len(fluxes) > 1:
		return point, fmt.Errorf("the circuit has the fluxes %s; name the one that you mean", wording.List(fluxes))
	}
	if _, twice := point.Set[fluxes[0]]; twice {
		return point, fmt.Errorf("flux and %s are the same flux; give one of them", fluxes[0])
	}
	point.Set = maps.Clone(point.Set)
	point.Set[fluxes[0]] = value
	delete(point.Set, fluxName)
	return point, nil
}

// Check refuses a point that the circuit cannot be put at. Given names the parameters that the recipe has.
func (point Point) Check(circuit physics.Circuit, given []string) error {
	point, err := point.inTermsOf(circuit)
	if err != nil {
		return err
	}
	tie, drives := circuit.Ties(), DriveNames(circuit)
	var placing []string // the keys that decide the bias of an anchored tie
	if point.Target != nil {
		if err := circuit.CheckLine(point.Target.Line); err != nil {
			return err
		}
		placing = append(placing, "line")
	}
	for _, name := range slices.Sorted(maps.Keys(point.Set)) {
		control := slices.Index(tie.Controls, name)
		switch {
		case name == biasName || slices.Contains(drives, name) && circuit.Index(name) < 0:
			placing = append(placing, name)
		case slices.Contains(drives, name):
		case control < 0:
			keys := slices.Concat([]string{biasName, "line", "frequency", "near", "scan"}, drives, tie.Controls)
			return suggest.Unknown("key", name, slices.Compact(slices.Sorted(slices.Values(keys))))
		case tie.Scans[point.Scan][control].Slope != 0:
			if !tie.Linear || point.Target != nil {
				placing = append(placing, name)
			}
		case point.Set[name] != tie.Scans[point.Scan][control].Offset && !slices.ContainsFunc(circuit.Params(), func(spec physics.Param) bool {
			return spec.Control == name && slices.Contains(given, spec.Name)
		}):
			return fmt.Errorf("nothing says what the control %s does away from %g; give a parameter such as flux_per_%[1]s", name, tie.Scans[point.Scan][control].Offset)
		}
	}
	if len(placing) > 1 {
		return fmt.Errorf("%s each decide the bias; give one of them", wording.List(placing))
	}
	return nil
}

// At returns the quantities at a working point, and then the frequencies of the lines.
func (p *Predictor) At(ctx context.Context, point Point, lines []physics.Line) ([]infer.Estimate, error) {
	point, err := point.inTermsOf(p.Circuit)
	if err != nil {
		return nil, err
	}
	work, _ := p.efforts()
	l := &locator{scan: p.scan(point.Scan), point: point}
	best, err := l.first(ctx, work.tolerance)
	if err != nil {
		return nil, err
	}
	m, err := l.newMeter(ctx, best.values, []float64{best.bias}, lines, work.tolerance)
	if err != nil {
		return nil, err
	}
	extras, err := m.newPointMeter(ctx, best, work.tolerance)
	if err != nil {
		return nil, err
	}
	estimates, err := p.estimate(ctx, func(values []float64) ([]infer.Estimate, error) {
		at, err := l.again(ctx, l.own(values))
		if err != nil {
			return nil, err
		}
		rows, err := m.read(ctx, at.values, []float64{at.bias})
		if err != nil {
			return nil, err
		}
		more, err := extras.read(ctx, at)
		return slices.Concat(l.describe(at, best), rows[0], more), err
	}, work)
	if err != nil {
		return nil, err
	}
	m.allowForTruncation(estimates)
	extras.qualify(estimates)
	l.markDisputed(estimates, best.bias)
	for q := range estimates {
		// Its gradient is only the solver's noise, which a direction that nothing fixes would make an endless error.
		if e := &estimates[q]; point.pins(*e, work.tolerance) {
			e.Stderr, e.Undetermined = 0, math.IsInf(e.Rivalry, 1) // where a rival has no such point
		}
	}
	l.markFar(estimates, best.values, best.bias)
	err = m.markMixed(ctx, best.values, []float64{best.bias}, [][]infer.Estimate{estimates})
	return existing(estimates), err
}

// pins reports whether a quantity has its value at the point whatever the circuit's values are: it is one that was
// asked for, or a slope that vanishes by symmetry.
func (point Point) pins(e infer.Estimate, tolerance float64) bool {
	_, set := point.Set[e.Name]
	_, byBias := point.Set[biasName]
	switch KindOf(e.Name, e.Unit) {
	case KindSetting:
		return set
	case KindSlope:
		return e.Value == 0 && !byBias
	case KindCurvature:
		return false
	}
	return point.Target != nil && math.Abs(e.Value-point.Target.Frequency) < 2*tolerance // of each of two truncations
}

// A locator finds a working point at the best values, and then the same one at any others.
type locator struct {
	*scan
	point Point
	// near is the bias at the best values, once that is known.
	near *float64
	// With a target: its root at the best values, and the solver that found it.
	root   root
	solver *physics.Solver
}

// A spot is a working point at some values. Those are changed so that the scan passes through it.
type spot struct {
	values []float64
	bias   float64
	setting
}

func (l *locator) first(ctx context.Context, tolerance float64) (at spot, err error) {
	values := l.own(l.Values)
	if l.near = l.point.Near; l.near == nil && (l.point.NearMiddle || l.point.Target != nil) {
		l.near = new(l.middle())
	}
	if target := l.point.Target; target != nil {
		if !(l.low < l.high) {
			return at, errors.New("the bias moves nothing, so none gives a line its frequency; give a parameter such as flux_per_bias")
		}
		steered := l.steered(values, l.point.Set)
		probes := physics.Probes([]physics.Line{target.Line}, l.searchBiases(steered, *l.near))
		if l.solver, err = l.scan.solver(ctx, steered, probes, tolerance); err != nil {
			return at, err
		}
		if l.root, err = l.seek(ctx, l.solver, steered, *target, *l.near); err != nil {
			return at, err
		}
	}
	at, err = l.again(ctx, values)
	l.near = new(at.bias)
	return at, err
}

func (l *locator) again(ctx context.Context, values []float64) (at spot, err error) {
	set := maps.Clone(l.point.Set)
	if l.point.Target != nil {
		at.bias, err = l.meet(ctx, l.steered(values, set))
	} else {
		at.bias, err = l.biasFor(values, set)
	}
	if err != nil {
		return at, err
	}
	at.values, at.setting = l.steered(values, set), l.settingAt(values, set, at.bias)
	return at, nil
}

// meet follows the target from where the best values meet it, and seeks it afresh if that fails.
func (l *locator) meet(ctx context.Context, values []float64) (float64, error) {
	moved, err := follow(l.point.Target.detuning(ctx, l.solver, values), []root{l.root}, l.root.width)
	if err == nil && finite(moved[0]) {
		return moved[0], nil
	}
	found, err := l.seek(ctx, l.solver, values, *l.point.Target, l.root.bias)
	return found.bias, err
}

// biasFor returns the bias that the settings ask for. It adds to a drive in set the whole quanta that bring it near.
func (l *locator) biasFor(values []float64, set map[string]float64) (float64, error) {
	if bias, given := set[biasName]; given {
		return bias, nil
	}
	if k := l.sweptControl(); k >= 0 {
		tie := l.circuit.Ties()
		return (set[tie.Controls[k]] - tie.Scans[0][k].Offset) / tie.Scans[0][k].Slope, nil
	}
	rates := l.rates(values)
	if flux, given := set[fluxName]; given && l.local() {
		if named(rates, fluxName) < 0 && flux != halfQuantum {
			return 0, fmt.Errorf("without a period the %s model knows only flux 0.5; give period, or a bias", l.circuit.Model.Name())
		}
		return l.circuit.Bias(values, flux), nil
	}
	moving := slices.DeleteFunc(rates, func(rate physics.Quantity) bool {
		_, given := set[rate.Name]
		return !given || rate.Value == 0
	})
	if len(moving) != 1 {
		return l.middle(), nil // the controls take it from there
	}
	name, rate, start := moving[0].Name, moving[0].Value, l.drives(values, 0)
	bias := (set[name] - start[named(start, name)].Value) / rate
	if l.near != nil && l.circuit.Model.Traits().Periodic {
		quanta := math.Round((*l.near - bias) * rate)
		set[name] += quanta
		bias += quanta / rate
	}
	return bias, nil
}

// sweptControl returns the first control that the point sets and the scan sweeps, or -1.
func (l *locator) sweptControl() int {
	tie := l.circuit.Ties()
	for k := range tie.Controls {
		if l.setsControl(k) && tie.Scans[0][k].Slope != 0 {
			return k
		}
	}
	return -1
}

// setsControl is false for a control that shares its name with the bias or a drive.
func (l *locator) setsControl(k int) bool {
	name := l.circuit.Ties().Controls[k]
	_, given := l.point.Set[name]
	return given && name != biasName && !slices.Contains(DriveNames(l.circuit), name)
}

// describe says where a spot is: its bias and controls as far as the best values have them, and its drives.
func (l *locator) describe(at, best spot) (row []infer.Estimate) {
	if best.onScan && l.low < l.high {
		row = append(row, l.biasEstimate(l.own(l.Values), at.bias))
	}
	reference, controls := l.drives(best.values, best.bias), l.circuit.Ties().Controls
	for k, name := range controls {
		if best.reached && len(controls) > 1 && name != biasName && named(reference, name) < 0 {
			row = append(row, sized(name, l.ControlUnit(name), at.controls[k], max(l.ControlRange(name), l.high-l.low)))
		}
	}
	for k, drive := range l.driveEstimates(l.drives(at.values, at.bias), reference) {
		// An offset charge that nobody has mentioned is of no interest.
		if _, set := l.point.Set[drive.Name]; set || reference[k].Value != 0 || !slices.Contains(l.charges, drive.Name) {
			row = append(row, drive)
		}
	}
	return row
}
