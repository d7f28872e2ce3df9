package judge

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
)

// A brightness is the logarithm of a line's predicted height over threshold, in units of the map's noise.
const (
	// threshold is the height at which half of a line's peaks are found.
	threshold = 4
	// ripple is how far a stretch's brightness differs from its line's. It is also the step of the grids.
	ripple = 0.5
	// mostChance is that of the brightest line to give a peak at one bias.
	mostChance = 0.95
	// Each line's contrast is known to within a factor of 2, and is tried so many steps either side.
	contrastSteps = 6
	// The table of a stretch reaches so many steps either side of the threshold.
	tableSteps = 16
	// The readout is blind to a line with a probability of blindChance. A rareMeasurement shows only half of its lines.
	blindChance, rareMeasurement = 0.03, 0.1
)

// logBrightness is a stretch's under a drive: the difference of the two populations, times the line's saturation,
// times the root of its width, over which a peak gathers its signal.
func logBrightness(d infer.Drive, photons int, s stretch) float64 {
	gap := float64(photons) * s.frequency / s.rows
	populations := math.Exp(-s.lower/s.rows/d.Temperature) * -math.Expm1(-gap/d.Temperature)
	height := populations * saturation(rabi(d, photons, s, d.Boost), ownWidth(d, photons, s))
	return d.Contrast + math.Log(max(height*math.Sqrt(fullWidth(d, photons, s)), math.SmallestNonzeroFloat32))
}

// contrast returns the one at which a drive makes this line as bright as it is.
func (t *trace) contrast(d infer.Drive) float64 {
	return d.Contrast + t.mean(func(s stretch) float64 {
		return s.logStrength - s.found*(math.Log(threshold)+logBrightness(d, t.line.Photons, s))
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

// A table holds how likely a stretch's peaks and their height are at each brightness, over logScale.
type table [2*tableSteps + 1]float64

func (s stretch) tabulate() (t table, logScale float64) {
	logScale = s.logPattern(0.5)
	lastChance, pattern := 0.0, 0.0
	for k := range t {
		brightness := ripple * float64(k-tableSteps)
		if chance := chanceToShow(brightness); chance != lastChance {
			lastChance, pattern = chance, math.Exp(s.logPattern(chance)-logScale)
		}
		t[k] = pattern
		if s.found > 0 {
			// The peaks that are found of a faint line are those that noise has lifted to the threshold.
			miss := s.logStrength/s.found - math.Log(threshold*math.Hypot(1, math.Exp(brightness)))
			t[k] *= survey.Kernel(miss/ripple) / survey.Kernel(0)
		}
	}
	return t, logScale
}

// A brightLine is a line in view, ready to be judged under many drives.
type brightLine struct {
	*trace
	tables []table
	// logScale is that of all the tables. Otherwise is the probability, over that scale, of a line that no drive
	// explains, and empty that of no peak at all from a line to which the readout is blind.
	logScale, otherwise, empty float64
}

type brightLines []brightLine

func (s *scanReading) newBrightness() (lines brightLines) {
	for _, t := range s.traces {
		if t.stretches == nil {
			continue
		}
		line := brightLine{trace: t}
		for _, stretch := range t.stretches {
			own, logScale := stretch.tabulate()
			line.tables = append(line.tables, own)
			line.logScale += logScale
		}
		line.otherwise = math.Exp(t.logPattern() - line.logScale - infer.Decisive)
		if t.spots == nil {
			line.empty = math.Exp(-line.logScale)
		}
		lines = append(lines, line)
	}
	return lines
}

// contrastPrior is that of a line's own contrast, in steps from the scan's.
var contrastPrior = func() (prior [2*contrastSteps + 1]float64) {
	for k := range prior {
		prior[k] = survey.Kernel(ripple * float64(k-contrastSteps) / math.Ln2)
	}
	floats.Scale(1/floats.Sum(prior[:]), prior[:])
	return prior
}()

// judge returns the log likelihood of the lines' peaks and heights under a drive, as the mean over contrasts near the
// drive's, and the likeliest of those.
func (lines brightLines) judge(d infer.Drive) (logLikelihood, contrast float64) {
	const scanSteps = contrastSteps / 2
	var usual, rare [2*scanSteps + 1]float64
	for _, line := range lines {
		var shifted [2*(scanSteps+contrastSteps) + 1]float64
		line.tryShifts(d, shifted[:])
		for k := range usual {
			shows := floats.Dot(contrastPrior[:], shifted[k:][:len(contrastPrior)]) + line.otherwise
			usual[k] += line.logScale + math.Log((1-blindChance)*shows+blindChance*line.empty)
			rare[k] += line.logScale + math.Log((shows+line.empty)/2)
		}
	}
	either := []float64{
		math.Log(1-rareMeasurement) + floats.LogSumExp(usual[:]),
		math.Log(rareMeasurement) + floats.LogSumExp(rare[:]),
	}
	contrast = d.Contrast + ripple*float64(floats.MaxIdx(usual[:])-scanSteps)
	return floats.LogSumExp(either) - math.Log(float64(len(usual))), contrast
}

// tryShifts fills in the line's likelihood with its brightness moved by each whole step about zero.
func (line brightLine) tryShifts(d infer.Drive, likelihoods []float64) {
	for k := range likelihoods {
		likelihoods[k] = 1
	}
	for i, s := range line.stretches {
		t := &line.tables[i]
		place := logBrightness(d, line.line.Photons, s)/ripple + float64(tableSteps-len(likelihoods)/2)
		first := int(math.Floor(place))
		share := place - float64(first)
		for k := range likelihoods {
			below, above := max(0, min(first+k, len(t)-1)), max(0, min(first+k+1, len(t)-1))
			likelihoods[k] *= t[below] + share*(t[above]-t[below])
		}
	}
}
