package judge

import (
	"math"

	"fluxtrace/internal/infer"
)

// Appearance predicts how a line looks under a drive, at a place that need not have been measured: its full width, the
// height of its peak over the noise, and its chance to give one.
func Appearance(d infer.Drive, photons int, frequency, slope float64, sight Sight) (width, strength, chance float64) {
	var s stretch
	s.addRow(frequency, slope, sight)
	brightness := logBrightness(d, photons, s.meanRow())
	return fullWidth(d, photons, s.meanRow()), threshold * math.Exp(brightness), chanceToShow(brightness)
}
