package judge

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
)

// The readout's contrast is unknown, for the scan and for each line. So the likelihood of the lines' peaks and heights
// is a mean over both, on a grid whose step is ripple.
const (
	// Each line's contrast is known to within a factor of 2, and is tried so many steps either side of the scan's.
	contrastSteps = 6
	// The scan's is tried so many steps either side of the one that suits its main line.
	scanSteps = contrastSteps / 2
	shifts    = 2*(scanSteps+contrastSteps) + 1
	// The table of a stretch reaches so many steps either side of the threshold.
	tableSteps = 16
	// The readout is blind to a line with a probability of blindChance. A rareMeasurement shows only half of its lines.
	blindChance, rareMeasurement = 0.03, 0.1
)

// A table holds how likely a stretch's peaks and their height are at each brightness, over logScale. Its ends are
// repeated, so that all the shifts can be read from it at once.
type table [2*(tableSteps+shifts) + 1]float64

func (s stretch) tabulate() (t table, logScale float64) {
	logScale = s.logPattern(0.5)
	lastChance, pattern := 0.0, 0.0
	own := t[shifts : len(t)-shifts]
	for k := range own {
		brightness := ripple * float64(k-tableSteps)
		if chance := chanceToShow(brightness); chance != lastChance {
			lastChance, pattern = chance, math.Exp(s.logPattern(chance)-logScale)
		}
		own[k] = pattern
		if s.found > 0 {
			// The peaks that are found of a faint line are those that noise has lifted to the threshold.
			miss := s.logStrength/s.found - math.Log(threshold*math.Hypot(1, math.Exp(brightness)))
			own[k] *= survey.Kernel(miss/ripple) / survey.Kernel(0)
		}
	}
	for k := range shifts {
		t[k], t[len(t)-1-k] = own[0], own[len(own)-1]
	}
	return t, logScale
}

// A brightLine is a line in view, ready to be judged under many drives.
type brightLine struct {
	*trace
	tables []table
	// populations has each stretch's logPopulations at each of the temperatures, and responses its logResponse to the
	// present drive.
	populations [][]float64
	responses   []float64
	// logScale is that of all the tables. Otherwise is the probability, over that scale, of a line that no drive
	// explains, and empty that of no peak at all from a line to which the readout is blind.
	logScale, otherwise, empty float64
}

type brightLines []*brightLine

func (s *scanReading) newBrightness() (lines brightLines) {
	for _, t := range s.traces {
		if t.stretches == nil {
			continue
		}
		line := &brightLine{trace: t, populations: make([][]float64, len(temperatures))}
		for _, stretch := range t.stretches {
			own, logScale := stretch.tabulate()
			line.tables = append(line.tables, own)
			line.logScale += logScale
			for k, temperature := range temperatures {
				line.populations[k] = append(line.populations[k], logPopulations(temperature, t.line.Photons, stretch.typical))
			}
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

// drive sets the one under which the lines are judged.
func (lines brightLines) drive(d infer.Drive) {
	for _, line := range lines {
		line.responses = line.responses[:0]
		for i := range line.stretches {
			line.responses = append(line.responses, logResponse(d, line.line.Photons, line.stretches[i].typical))
		}
	}
}

// judge returns the log likelihood of the lines' peaks and heights at one of the temperatures, as the mean over
// contrasts near the given one, and the likeliest of those.
func (lines brightLines) judge(temperature int, contrast float64) (logLikelihood, likeliest float64) {
	var usual, rare [2*scanSteps + 1]float64
	for k := range usual {
		usual[k], rare[k] = 1-rareMeasurement, rareMeasurement
	}
	for _, line := range lines {
		shifted := line.tryShifts(temperature, contrast)
		for k := range usual {
			shows := floats.Dot(contrastPrior[:], shifted[k:][:len(contrastPrior)]) + line.otherwise
			usual[k] *= (1-blindChance)*shows + blindChance*line.empty
			rare[k] *= (shows + line.empty) / 2
		}
		// The product over many lines would leave the range of a float.
		sum := floats.Sum(usual[:]) + floats.Sum(rare[:])
		floats.Scale(1/sum, usual[:])
		floats.Scale(1/sum, rare[:])
		logLikelihood += line.logScale + math.Log(sum)
	}
	return logLikelihood - math.Log(float64(len(usual))), contrast + ripple*float64(floats.MaxIdx(usual[:])-scanSteps)
}

// tryShifts returns the line's likelihood with its brightness moved by each whole step about zero.
func (line *brightLine) tryShifts(temperature int, contrast float64) (likelihoods [shifts]float64) {
	for k := range likelihoods {
		likelihoods[k] = 1
	}
	for i, response := range line.responses {
		brightness := contrast + line.populations[temperature][i] + response
		place := brightness/ripple + tableSteps + shifts - shifts/2
		first := max(0, min(int(place), len(table{})-shifts-1))
		share := max(0, min(place-float64(first), 1))
		t := (*[shifts + 1]float64)(line.tables[i][first:])
		for k := range likelihoods {
			likelihoods[k] *= t[k] + share*(t[k+1]-t[k])
		}
	}
	return likelihoods
}
