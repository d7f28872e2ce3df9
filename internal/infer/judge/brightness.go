package judge

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"fluxtrace/internal/infer"
)

// A brightness is the logarithm of a line's predicted height over threshold, in units of the map's noise.
const (
	// threshold is the height at which half of a line's peaks are found.
	threshold = 4
	// ripple is how far a stretch's brightness differs from its line's. It is also the step of the grids.
	ripple = 0.5
	// mostChance is that of the brightest line to give a peak at one bias.
	mostChance = 0.95
)

// logBrightness is a line's under a drive: the difference of the two populations, times the line's saturation, times
// the root of its width, over which a peak gathers its signal.
func logBrightness(d infer.Drive, photons int, c conditions) float64 {
	return d.Contrast + logPopulations(d.Temperature, photons, c) + logResponse(d, photons, c)
}

func logPopulations(temperature float64, photons int, c conditions) float64 {
	difference := -math.Expm1(-float64(photons) * c.frequency / temperature)
	return -c.lower/temperature + math.Log(max(difference, math.SmallestNonzeroFloat32))
}

func logResponse(d infer.Drive, photons int, c conditions) float64 {
	height := saturation(rabi(d, photons, c, d.Boost), ownWidth(d, photons, c))
	return math.Log(max(height*math.Sqrt(fullWidth(d, photons, c)), math.SmallestNonzeroFloat32))
}

// contrast returns the one at which a drive makes this line as bright as it is.
func (t *trace) contrast(d infer.Drive) float64 {
	return d.Contrast + t.mean(func(s stretch) float64 {
		return s.logStrength - s.found*(math.Log(threshold)+logBrightness(d, t.line.Photons, s.typical))
	})
}

func chanceToShow(brightness float64) float64 {
	return min(1/(1+math.Exp(-max(brightness/ripple, -infer.Decisive))), mostChance)
}

// logPattern is the log probability of the biases at which a stretch gave peaks. Its own share of biases is drawn
// once, from the beta distribution of unit weight about the chance. So a whole stretch that fails to show costs about
// as much as one peak that does.
func (s stretch) logPattern(chance float64) float64 {
	return mathext.Lbeta(s.found+chance, s.rows-s.found+1-chance) - mathext.Lbeta(chance, 1-chance)
}

// logPattern is that of a whole line of unknown brightness.
func (t *trace) logPattern() float64 {
	if t.spots == nil {
		return 0
	}
	var each []float64
	for _, chance := range []float64{1 - mostChance, 0.5, mostChance} {
		each = append(each, t.sum(func(s stretch) float64 { return s.logPattern(chance) }))
	}
	return floats.LogSumExp(each) - math.Log(float64(len(each)))
}
