package axes

import (
	"slices"

	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/spectrum"
)

// mostWindowCells bounds a map whose axis has every window's frequencies. It takes 400 biases of 200 values each.
const mostWindowCells = 1 << 25

// A band is the ends of one window, and its mean step.
type band struct{ from, to, step float64 }

// inWindows reports whether the values are scattered windows. A window that moves with an evenly stepped bias, or keeps
// its step, is instead a sheet, on which lines can be traced once it is on one grid.
func (s *scattered) inWindows(bias, frequency []float64) bool {
	const shortest, mostlyJoined, alike = 4, 0.8, 1.2
	if len(bias) == 1 {
		return true
	}
	if 2*len(bias)*len(frequency) < 3*len(s.element) {
		return false
	}
	var steps []float64
	var before []band
	joined, followers := 0, 0
	for _, row := range s.rows(bias) {
		bands := s.bands(row)
		for _, b := range bands {
			steps = append(steps, b.step)
			followers += pick.Point(before != nil)
			overlaps := func(other band) bool { return other.from < b.to && b.from < other.to }
			joined += pick.Point(slices.ContainsFunc(before, overlaps))
		}
		before = bands
	}
	if len(s.element) < shortest*len(steps) {
		return false
	}
	oneStep := spectrum.Quantile(steps, 0.9) < alike*spectrum.Quantile(steps, 0.1)
	evenBiases := series.New(slices.Clone(bias)).Steady
	return float64(joined) < mostlyJoined*float64(followers) || !oneStep && !evenBiases
}

func (s *scattered) bands(row []int) (bands []band) {
	frequency := make([]float64, len(row))
	for k, value := range row {
		frequency[k] = s.frequency[value]
	}
	for window := range spectrum.Stretches(slices.Compact(frequency)) {
		from, to := window[0], window[len(window)-1]
		bands = append(bands, band{from, to, (to - from) / float64(max(1, len(window)-1))})
	}
	return bands
}
