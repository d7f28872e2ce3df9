package trace

import (
	"math"

	"fluxtrace/internal/spectrum"
)

// A crest is a top of the response along frequency.
type crest struct {
	spectrum.Point
	row, column int
	scale       Scale
	step        float64 // of the frequency axis there
}

// deviationNoise is how much more noise a complex map's deviation has across a line than beside it, where it
// follows Rayleigh's narrower distribution.
const deviationNoise = 1.2

// crestAt places the top at row i and column j between the pixels. It finds none where the cell is no maximum,
// where a border or a hole hides too much of the line, or where the line is only at other biases.
func (f *Filtered) crestAt(i, j int) (c crest, found bool) {
	tag := f.response[i*len(f.frequency)+j]
	scale, noise, columns := f.Scales[scaleOf(tag)], &f.noise[scaleOf(tag)], holding(f.columns, j)
	margin := max(1, round(1.2*scale.Frequency))
	if f.clearance(i, j, margin+1) <= margin || !f.measuredNear(i, j, margin) {
		return c, false
	}
	position, bend, found := f.vertex(i, j)
	if !found {
		return c, false
	}
	c = crest{row: i, column: j, scale: scale, step: stepNear(f.frequency, columns, j, 1)}
	slope := f.slopeAt(i, j, position, max(1, round(scale.Bias)))
	// The filter is round when lengths are counted in scales. There the line rises by tilt, and what the noise
	// moves it across itself, it moves it 1/cos more along frequency.
	tilt := slope * scale.Bias / scale.Frequency
	cos2 := 1 / (1 + tilt*tilt)
	spread := noise.Row[i] * noise.Column[j] * (cos2*noise.Along + (1-cos2)*noise.Worst)
	if f.deviation {
		spread *= deviationNoise
	}
	const thirdOverSecond = 2.5 // variances of a Gaussian's derivatives under white noise
	if f.ghost(i, j, cos2) {
		return c, false
	}
	sigma := spread * math.Sqrt(thirdOverSecond*cos2) / (scale.Frequency * bend)

	blur := scale.Frequency / math.Sqrt(cos2)
	halfWidth := blur * lorentzianUnder(bend/f.strengthAt(i, j)*blur*blur)
	uneven, mirrored := f.biasOffsets(i, scale.Bias)
	position -= slope * uneven
	doubt := math.Hypot(slope*(math.Abs(mirrored)+math.Abs(uneven)/2), f.mirrorShift(i, j, math.Hypot(blur, halfWidth)))
	if math.Abs(slope*mirrored) > scale.Frequency {
		return c, false
	}
	interpolation := max(0.005, 0.1/(blur*blur+halfWidth*halfWidth)) // what a parabola through three cells is off by
	c.Bias, c.Frequency = f.bias[i], f.frequencyOf(position, columns, scale.Frequency, halfWidth)
	c.Sigma = c.step * math.Sqrt(sigma*sigma+doubt*doubt+interpolation*interpolation)
	c.Width, c.SNR = 2*halfWidth*c.step, f.snr(i, j)
	if isDip(tag) {
		c.SNR = -c.SNR
	}
	return c, true
}

// ghost reports whether the response at a cell was only smoothed in from other biases: its own slice would have
// shown such a line clearly, and does not. cos2 is the share of the response that comes from along frequency.
func (f *Filtered) ghost(i, j int, cos2 float64) bool {
	const obvious = 8
	k := scaleOf(f.response[i*len(f.frequency)+j])
	whiteGain := math.Sqrt(3 / (8 * math.SqrtPi * max(1, f.Scales[k].Frequency)))
	expected := cos2 * f.strengthAt(i, j) / (whiteGain * f.level[i] * f.band[j] * f.noise[k].Along)
	if expected < obvious {
		return false
	}
	score, known := f.sliceScore(i, j)
	return known && score < expected/4
}

// measuredNear reports whether row i has measured cells on both sides of column j, within margin.
func (f *Filtered) measuredNear(i, j, margin int) bool {
	below, above := f.state == nil, f.state == nil
	for d := 0; d <= margin && !(below && above); d++ {
		below, above = below || f.stateAt(i, j-d) == measured, above || f.stateAt(i, j+d) == measured
	}
	return below && above
}

// vertex returns the top of the parabola through column j and its neighbours, and how sharply it bends.
func (f *Filtered) vertex(i, j int) (position, bend float64, found bool) {
	if j < 1 || j > len(f.frequency)-2 {
		return 0, 0, false
	}
	a, b, c := f.strengthAt(i, j-1), f.strengthAt(i, j), f.strengthAt(i, j+1)
	if bend = 2*b - a - c; b < a || b < c || bend <= 0 {
		return 0, 0, false
	}
	return float64(j) + (c-a)/(2*bend), bend, true
}

// slopeAt follows the crest for up to radius rows each way, and returns its slope in columns for each row.
func (f *Filtered) slopeAt(i, j int, position float64, radius int) float64 {
	rows := holding(f.rows, i)
	follow := func(direction int) (row int, at float64) {
		row, at = i, position
		for next, column := i+direction, j; next != i+direction*(radius+1) && rows.fold(next) == next; next += direction {
			column = f.climb(next, column)
			top, _, found := f.vertex(next, column)
			if !found || f.strengthAt(next, column) < f.strengthAt(i, j)/4 {
				break
			}
			row, at = next, top
		}
		return row, at
	}
	first, from := follow(-1)
	last, to := follow(1)
	return (to - from) / float64(max(1, last-first))
}

// climb goes uphill along row i from column j.
func (f *Filtered) climb(i, j int) int {
	for j+1 < len(f.frequency) && f.strengthAt(i, j+1) > f.strengthAt(i, j) {
		j++
	}
	for j > 0 && f.strengthAt(i, j-1) > f.strengthAt(i, j) {
		j--
	}
	return j
}

// biasOffsets returns by how many steps the rows that are smoothed into row i lie off centre: because the steps
// are uneven, and because a border mirrors them. A sloping line is seen where it is at that centre.
func (f *Filtered) biasOffsets(i int, scale float64) (uneven, mirrored float64) {
	rows, radius := holding(f.rows, i), int(3*scale)+1
	if rows.size() < 2 || i-radius >= rows.From && i+radius < rows.To && evenNear(f.bias, rows, i, radius) {
		return 0, 0
	}
	var total, bias float64
	for d := -radius; d <= radius; d++ {
		weight, source := math.Exp(-float64(d*d)/(2*scale*scale)), rows.fold(i+d)
		total, bias, mirrored = total+weight, bias+weight*(f.bias[source]-f.bias[i]), mirrored+weight*float64(source-i)
	}
	if mirrored /= total; evenNear(f.bias, rows, i, radius) {
		return 0, mirrored
	}
	return bias/total/stepNear(f.bias, rows, i, radius) - mirrored, mirrored
}

// mirrorShift is about how many pixels a line of the given smoothed width is moved by its own mirror image.
func (f *Filtered) mirrorShift(i, j int, width float64) float64 {
	limit := int(3*width) + 2
	room := f.clearance(i, j, limit)
	if room == limit {
		return 0
	}
	u := 2 * (float64(room) - 0.5) / width
	return width * u * u * u / 6 * math.Exp(-u*u/2)
}

// lorentzianUnder returns the half width, in units of the blur, of the Lorentzian whose response has the given
// curvature for its height. It is 0 where none has.
func lorentzianUnder(curvature float64) float64 {
	const widest = 8
	// Moments of exp(-k²/2 - a k), the Fourier transform of the blurred line.
	curvatureOf := func(a float64) float64 {
		m0 := math.Sqrt(math.Pi/2) * math.Exp(a*a/2) * math.Erfc(a/math.Sqrt2)
		m1 := 1 - a*m0
		m2 := m0 - a*m1
		return (3*m2 - a*(2*m1-a*m2)) / m2
	}
	if curvature >= 3 || curvature <= curvatureOf(widest) {
		return 0
	}
	return bisect(0, widest, 12, func(a float64) bool { return curvatureOf(a) > curvature })
}

// bisect finds where tooLow stops holding.
func bisect(low, high float64, steps int, tooLow func(float64) bool) float64 {
	for range steps {
		if middle := (low + high) / 2; tooLow(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}

// frequencyOf turns a top's position in pixels into a frequency. Uneven steps make a line lopsided in pixels, so
// there it returns the centre of the Lorentzian whose response would have its top at that position.
func (f *Filtered) frequencyOf(position float64, columns span, scale, halfWidth float64) float64 {
	j, radius := round(position), int(4*scale)+1
	if evenNear(f.frequency, columns, j, radius) {
		return valueAt(f.frequency, position)
	}
	low, high := valueAt(f.frequency, position-scale), valueAt(f.frequency, position+scale)
	halfWidth = min(max(halfWidth, scale/2, 1), 2*scale) * (high - low) / (2 * scale)
	weights := make([]float64, 2*radius+1)
	for k := range weights {
		u := (float64(j-radius+k) - position) / scale
		weights[k] = (3*u - u*u*u) * math.Exp(-u*u/2)
	}
	return bisect(low, high, 20, func(centre float64) bool {
		rise := 0.0
		for k, weight := range weights {
			y := (f.frequency[columns.fold(j-radius+k)] - centre) / halfWidth
			rise += weight / (1 + y*y)
		}
		return rise < 0
	})
}
