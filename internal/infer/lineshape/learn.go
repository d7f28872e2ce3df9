package lineshape

import (
	"math"

	"fluxtrace/internal/spectrum"
)

const (
	// shows is how many standard deviations a line's smoothed height needs for the line to count at a bias.
	shows = 3
	// A skew is believed from skewShows standard deviations, and from leastSkew radians.
	skewShows, leastSkew = 4.5, 0.05
	// narrowest is the least width in frequency steps, and widest the most as a share of the map.
	narrowest, widest = 0.5, 0.5
	// broadening is how many times its first width a line may become anywhere.
	broadening    = 6
	maxExtraTerms = 6
)

// A skew is one line's, over all biases.
type skew struct {
	angle float64
	shift float64 // the error that the angle's own gives to the place of the whole line
}

// learnNoise finds how far adjacent pixels share their noise, and whether the background needs more terms. It
// reports whether that last changed.
func (s *state) learnNoise(shaped bool) bool {
	var correlations, gains []float64
	for i := range s.slices {
		for _, g := range s.slices[i].groups {
			correlations, gains = append(correlations, g.correlation), append(gains, g.curvedGain)
		}
	}
	const negligible, most = 0.05, 0.9
	s.pixelOverlap = 1
	if correlation := min(spectrum.Median(correlations, correlations), most); correlation > negligible {
		s.pixelOverlap = (1 + correlation) / (1 - correlation)
	}
	// Noise alone has a median gain under 1.7. Until the lines have their shapes, those gain too.
	margin := 4.0
	if shaped {
		margin = 0.5 + 5/math.Sqrt(float64(len(gains)))
	}
	if spectrum.Median(gains, gains) > margin+1.7*s.pixelOverlap && s.extraTerms < maxExtraTerms {
		s.extraTerms += 2
		return true
	}
	return false
}

// smoothed returns what each slice reads of one line, smoothed.
func (s *state) smoothed(line int, parts float64, read func(*cell) reading) []reading {
	readings := make([]reading, len(s.slices))
	for i := range readings {
		if readings[i] = missing; s.slices[i].cells[line].seen.covered {
			readings[i] = read(&s.slices[i].cells[line])
		}
	}
	return kalmanSmooth(readings, parts)
}

// weigh sets a line's noise and weight at each bias.
func (s *state) weigh(line int) {
	parts := 1.0
	if s.Map.Complex() {
		parts = 2
	}
	noises := s.smoothed(line, 1, func(c *cell) reading {
		// The logarithm of a sample variance is low by 1/freedom.
		return reading{complex(math.Log(c.seen.variance)+1/c.seen.freedom, 0), 2 / c.seen.freedom}
	})
	for i, noise := range noises {
		s.slices[i].cells[line].noise = math.Exp(real(noise.value)) * s.pixelOverlap
	}
	heights := s.smoothed(line, parts, func(c *cell) reading { return reading{c.seen.height.value, c.seen.height.variance * c.noise} })
	for i, height := range heights {
		c := &s.slices[i].cells[line]
		if c.weight = 0; c.seen.covered && !c.foreign && squared(height.value) > (shows*shows+3*(parts-1))*height.variance {
			c.weight = height.value
		}
	}
}

// showing returns a line's cells at the biases where it counts.
func (s *state) showing(line int) []*cell {
	var cells []*cell
	for i := range s.slices {
		if c := &s.slices[i].cells[line]; c.weight != 0 && c.seen.covered {
			cells = append(cells, c)
		}
	}
	return cells
}

// scoreAndInformation turns a cell's evidence into the log likelihood's slope, and the Fisher information.
func (c *cell) scoreAndInformation(e evidence) (score, information float64) {
	return along(c.weight, e.pull) / c.noise, squared(c.weight) * e.power / c.noise
}

// learnWidth takes one step in a line's widths, and returns the typical change of their logarithms.
func (s *state) learnWidth(line int) float64 {
	const longestStep = 0.5
	widths := s.smoothed(line, 1, func(c *cell) reading {
		score, information := c.scoreAndInformation(c.seen.width)
		if !(information > 0) {
			return missing
		}
		return reading{complex(math.Log(c.width)+clamp(score/information, 1+3/math.Sqrt(information)), 0), 1 / information}
	})
	axis, changes := s.Map.Frequency, []float64{}
	for i, width := range widths {
		c := &s.slices[i].cells[line]
		if !width.known() {
			continue
		}
		before := c.width
		c.width *= math.Exp(clamp(real(width.value)-math.Log(c.width), longestStep))
		c.width = max(min(c.width, s.widest[line]), narrowest*stepAt(axis, c.model))
		if c.weight != 0 {
			// A change that is small against the width's own error does not count.
			changes = append(changes, max(0, math.Abs(math.Log(c.width/before))-math.Sqrt(width.variance)/2))
		}
	}
	if len(changes) == 0 {
		return 0
	}
	return spectrum.Median(changes, changes)
}

// learnSkew takes one step in a line's skew, or sets it to zero if the map does not call for one. It returns the change.
func (s *state) learnSkew(line int) float64 {
	const longestStep = 0.4
	var scores, informations []float64
	var score, information, lever, placed float64
	for _, c := range s.showing(line) {
		// Each slice's own position is left free, so that an error of the model cannot pass for a skew.
		e, place := c.seen.skew, c.seen.place
		if share := real(c.seen.skewWithCentre) / place.power; place.power > 0 {
			_, worth := c.scoreAndInformation(place)
			lever, placed = lever+share*worth, placed+worth
			e = evidence{e.pull - scaled(place.pull, share), max(0, e.power-share*share*place.power)}
		}
		one, worth := c.scoreAndInformation(e)
		scores, informations = append(scores, one), append(informations, worth)
		score, information = score+one, information+worth
	}
	before := s.skews[line].angle
	s.skews[line] = skew{}
	if !(information > 0 && placed > 0) {
		return math.Abs(before)
	}
	step, scatter, moving := score/information, 0.0, 0.0
	for n := range scores {
		// A stray that crosses the line skews several slices in a row, so neighbours are summed before squaring.
		moving = 0.6*moving + scores[n] - step*informations[n]
		scatter += moving * moving * (1 - 0.6*0.6)
	}
	stderr := math.Sqrt(max(information, scatter)) / information
	if math.Abs(before+step) > max(leastSkew, skewShows*stderr) {
		s.skews[line] = skew{angle: before + clamp(step, longestStep), shift: stderr * math.Abs(lever/placed)}
	}
	// A change of skew moves the extremum, unless the centre moves to make up for it.
	for _, c := range s.showing(line) {
		if c.seen.place.power > 0 {
			c.offset -= clamp((s.skews[line].angle-before)*real(c.seen.skewWithCentre)/c.seen.place.power, c.width/2)
		}
	}
	return max(0, math.Abs(s.skews[line].angle-before)-stderr/2)
}

// relativeCurvature is how strongly a line really pulls on a shape that is moved off it, as a share of what its shape and
// weights promise. It falls below 1 where the line is blunter than a Lorentzian, or the shape sits beside it.
func (s *state) relativeCurvature(line int) float64 {
	var promised, lost float64
	for _, c := range s.showing(line) {
		_, information := c.scoreAndInformation(c.seen.place)
		promised, lost = promised+information, lost+along(c.weight, c.seen.bend)/c.noise
	}
	if !(promised > 0) {
		return 1
	}
	return max(0.3, min(1, 1-lost/promised))
}
