package predict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/physics"
)

// negligibleDrive is a change of a flux or a charge, in quanta, that is only rounding.
const negligibleDrive = 1e-9

// A setting is how a working point departs from its scan at one bias.
type setting struct {
	controls []float64
	shifts   []float64 // of each drive, from the scan's
	// reached says that the controls give the drives, and onScan that the swept ones still follow the bias.
	reached, onScan bool
}

// gains returns each drive's change for a unit of each control.
func (s *scan) gains(values []float64, drives []physics.Quantity) *mat.Dense {
	controls := s.circuit.Ties().Controls
	gains := mat.NewDense(len(drives), len(controls), nil)
	for i, spec := range s.circuit.Params() {
		if spec.Role == physics.RoleGain {
			gains.Set(named(drives, spec.Drives), slices.Index(controls, spec.Control), values[i])
		}
	}
	return gains
}

// settingAt puts the controls where set says, and then moves the others as little as gives the drives in set. A drive
// that they cannot give is simply taken to have its value.
func (l *locator) settingAt(values []float64, set map[string]float64, bias float64) setting {
	tie, drives := l.circuit.Ties(), l.circuit.Drives(values, physics.Place{Bias: bias})
	s := setting{shifts: make([]float64, len(drives)), reached: true, onScan: true}
	for _, ramp := range tie.Scans[0] {
		s.controls = append(s.controls, ramp.At(bias))
	}
	if len(drives) == 0 {
		return s
	}
	gains := l.gains(values, drives)
	move := func(control int, by float64) {
		s.controls[control] += by
		for d := range drives {
			s.shifts[d] += gains.At(d, control) * by
			if tie.Scans[0][control].Slope != 0 && math.Abs(gains.At(d, control)*by) > negligibleDrive {
				s.onScan = false
			}
		}
	}
	_, pinned := set[biasName]
	pinned = pinned || l.point.Target != nil || l.sweptControl() >= 0
	var free []int
	for k, name := range tie.Controls {
		if l.setsControl(k) {
			move(k, set[name]-s.controls[k])
		} else if !pinned || tie.Scans[0][k].Slope == 0 {
			free = append(free, k)
		}
	}
	var wanted []int
	for d, drive := range drives {
		if _, given := set[drive.Name]; given {
			wanted = append(wanted, d)
		}
	}
	lack := func(d int) float64 { return set[drives[d].Name] - drives[d].Value - s.shifts[d] }
	for n, by := range leastMove(gains, wanted, free, lack) {
		move(free[n], by)
	}
	for _, d := range wanted {
		if math.Abs(lack(d)) > negligibleDrive && mat.Norm(gains.RowView(d), 1) > 0 {
			s.reached, s.onScan = false, false
		}
		s.shifts[d] += lack(d)
	}
	return s
}

// leastMove solves the gains of some drives and controls by their pseudoinverse.
func leastMove(gains *mat.Dense, drives, controls []int, lack func(drive int) float64) []float64 {
	if len(drives) == 0 || len(controls) == 0 {
		return nil
	}
	part, lacking := mat.NewDense(len(drives), len(controls), nil), mat.NewVecDense(len(drives), nil)
	for row, d := range drives {
		lacking.SetVec(row, lack(d))
		for column, k := range controls {
			part.Set(row, column, gains.At(d, k))
		}
	}
	const singular = 1e-12
	var svd mat.SVD
	if !svd.Factorize(part, mat.SVDThin) || svd.Rank(singular) == 0 {
		return nil
	}
	var moves mat.VecDense
	svd.SolveVecTo(&moves, lacking, svd.Rank(singular))
	return moves.RawVector().Data
}

// steered returns values with which the scan has, at every bias, the drives of the setting there. The shifts are linear
// in the bias, so the drives' offsets and their gains from one swept control can take them up.
func (l *locator) steered(values []float64, set map[string]float64) []float64 {
	tie, steered := l.circuit.Ties(), slices.Clone(values)
	swept := slices.IndexFunc(tie.Scans[0], func(ramp physics.Ramp) bool { return ramp.Slope != 0 })
	ramp, drives := tie.Scans[0][swept], l.circuit.Drives(values, physics.Place{})
	atZero, atOne := l.settingAt(values, set, 0).shifts, l.settingAt(values, set, 1).shifts
	for i, spec := range l.circuit.Params() {
		if d := named(drives, spec.Name); d >= 0 {
			steered[i] += atZero[d] - (atOne[d]-atZero[d])*ramp.Offset/ramp.Slope
		}
		if d := named(drives, spec.Drives); d >= 0 && spec.Control == tie.Controls[swept] {
			steered[i] += (atOne[d] - atZero[d]) / ramp.Slope
		}
	}
	return steered
}
