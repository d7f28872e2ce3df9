package stages

import (
	"cmp"
	"fmt"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

// An editRun changes its points in place, one edit after another.
type editRun struct {
	*EditPoints
	in     *pipeline.Inputs
	points []spectrum.Points
	grids  map[int]*spectrum.Map // by scan, once loaded
	doubts []doubt.Doubt
}

// apply makes one edit, and counts the points that it touched.
func (r *editRun) apply(k int) (matched int, err error) {
	edit := r.Edits[k]
	if edit.Add != nil {
		bias, frequency := edit.Add[0].Number, edit.Add[1].Number
		return r.add(k, spectrum.Point{Line: edit.Line.String(), Bias: bias, Frequency: frequency})
	}
	for _, scan := range r.scansOf(k) {
		kept := r.points[scan].List[:0]
		for _, p := range r.points[scan].List {
			holds, err := r.tests[k].Holds(pointFacts{p.Line, p.Bias, p.Frequency, p.SNR, p.Width})
			if err != nil {
				return 0, err
			}
			if holds {
				matched++
				if edit.Drop {
					continue
				}
				p.Line = edit.Line.String()
			}
			kept = append(kept, p)
		}
		r.points[scan].List = kept
	}
	if matched == 0 {
		return 0, r.unmatched(k)
	}
	return matched, nil
}

func (r *editRun) scansOf(k int) (scans []int) {
	for scan := range r.points {
		if r.scans[k] == everyScan || r.scans[k] == scan {
			scans = append(scans, scan)
		}
	}
	return scans
}

// grid returns a scan's map, or nil.
func (r *editRun) grid(scan int) (m *spectrum.Map, err error) {
	if r.grids[scan] == nil && r.maps[scan].exists {
		var data mapData
		data, err = pipeline.Input[mapData](r.in.Branches()[scan], mapType)
		r.grids[scan] = data.Map
	}
	return r.grids[scan], err
}

// unmatched passes over an edit whose points a mask has taken.
func (r *editRun) unmatched(k int) error {
	var points []spectrum.Point
	when := r.Edits[k].When
	for _, scan := range r.scansOf(k) {
		grid, err := r.grid(scan)
		if err != nil || r.maps[scan].hides(grid, when, r.tests[k], typicalPoint(r.points[scan].List)) {
			return err
		}
		points = append(points, r.points[scan].List...)
	}
	if !r.AllowUnmatched {
		return fmt.Errorf("no point matches `%s`: %s", when, describePoints(points))
	}
	r.note("idle-edit", "Edit %d does nothing, since no point matches `%s` any more. "+
		"Remove it, or select the points anew.", k+1, when)
	return nil
}

func (r *editRun) note(code, format string, values ...any) {
	r.doubts = append(r.doubts, doubt.Minor(code, format, values...))
}

// describePoints says what a condition had to choose from.
func describePoints(points []spectrum.Point) string {
	if len(points) == 0 {
		return "there are none"
	}
	first, last := spectrum.Extent(points, spectrum.BiasOf)
	low, high := spectrum.Extent(points, spectrum.FrequencyOf)
	lines := "no line"
	if names := spectrum.LineNames(points); names != nil {
		lines = "the lines " + quotedList(names)
	}
	return fmt.Sprintf("by then they have bias from %.5g to %.5g, freq from %.5g to %.5g GHz, and %s", first, last,
		low, high, lines)
}

// add gives the point the typical error and width of its line, or else of its scan:
// an error of zero would call it exact.
func (r *editRun) add(k int, added spectrum.Point) (count int, err error) {
	scan := &r.points[r.scans[k]]
	if wanted, err := r.vet(k, added); !wanted {
		return 0, err
	}
	alike := slices.DeleteFunc(slices.Clone(scan.List), func(p spectrum.Point) bool { return p.Line != added.Line })
	if len(alike) == 0 {
		alike = scan.List
	}
	typical := typicalPoint(alike)
	added.Sigma, added.Width = typical.Sigma, typical.Width
	at := len(scan.List)
	byBias := func(a, b spectrum.Point) int { return cmp.Compare(a.Bias, b.Bias) }
	if slices.IsSortedFunc(scan.List, byBias) {
		at, _ = slices.BinarySearchFunc(scan.List, added, byBias)
	}
	scan.List = slices.Insert(scan.List, at, added)
	return 1, nil
}

// vet reports whether a new point should count, and notes what is odd about it.
func (r *editRun) vet(k int, added spectrum.Point) (wanted bool, err error) {
	scan := r.scans[k]
	if first, last := r.points[scan].Sweep[0], r.points[scan].Sweep[1]; farOutside(added.Bias, first, last) {
		return false, fmt.Errorf("the bias %g is outside the sweep, which runs from %g to %g", added.Bias, first, last)
	}
	if r.maps[scan].masked(trace.Cell{Bias: added.Bias, Frequency: added.Frequency}) {
		r.note("idle-edit", "Edit %d adds a point under a mask, so that point is left out.", k+1)
		return false, nil
	}
	if slices.ContainsFunc(r.points[scan].List, func(p spectrum.Point) bool {
		return p.Line == added.Line && p.Bias == added.Bias && p.Frequency == added.Frequency
	}) {
		r.note("idle-edit", "Edit %d adds a point that is there already. It counts once.", k+1)
		return false, nil
	}
	grid, err := r.grid(scan)
	if grid == nil {
		return err == nil, err
	}
	if low, high := grid.Frequency[0], grid.Frequency[len(grid.Frequency)-1]; farOutside(added.Frequency, low, high) {
		r.note("point-off-map", "Edit %d adds a point at %g GHz, but the map runs from %.5g to %.5g GHz. "+
			"Unless it was measured in another way, check its unit.", k+1, added.Frequency, low, high)
	}
	return true, nil
}

// farOutside lets rounding put a point of the outermost cell just outside. One in the wrong unit lies much further.
func farOutside(value, low, high float64) bool {
	slack := (high - low) / 10
	return low < high && (value < low-slack || value > high+slack)
}

// typicalPoint has the median error, width and height of some points.
func typicalPoint(points []spectrum.Point) (typical spectrum.Point) {
	if len(points) == 0 {
		return typical
	}
	var sigmas, widths, heights []float64
	for _, p := range points {
		sigmas, widths, heights = append(sigmas, p.Sigma), append(widths, p.Width), append(heights, p.SNR)
	}
	return spectrum.Point{
		Sigma: spectrum.Quantile(sigmas, 0.5), Width: spectrum.Quantile(widths, 0.5),
		SNR: spectrum.Quantile(heights, 0.5),
	}
}
