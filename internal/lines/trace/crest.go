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

// Under white noise, the response's slope across a line and along it has these variances, over the response's own.
// A steep line meets a slice at a glancing angle, so there the second one moves the crest most.
const (
	acrossVariance = 2.5
	alongVariance  = 0.5
)

// thinnest is the curvature over the height, in units of the blur, of the response to a line without width.
const thinnest = 3

// A placing is one estimate of where a line crosses a row, in columns.
type placing struct{ position, sigma float64 }

// crestAt places the top at row i and column j between the pixels. It finds none where the cell is no maximum,
// where a border or a hole hides too much of the line, or where the line is only at other biases.
func (f *Filtered) crestAt(i, j int) (c crest, found bool) {
	tag := f.response[i*len(f.frequency)+j]
	scale, columns := f.Scales[scaleOf(tag)], holding(f.columns, j)
	position, bend, found := f.vertex(i, j)
	if !found || !f.inView(i, j, scale.Frequency) {
		return c, false
	}
	course := f.courseAt(i, j, position, scale.Bias)
	// The filter is round when lengths are counted in scales. There the line rises by an angle with this cosine.
	tilt := course.slope * scale.Bias / scale.Frequency
	cos2 := 1 / (1 + tilt*tilt)
	uneven, mirrored := f.biasOffsets(i, scale.Bias)
	if f.ghost(i, j, cos2) || math.Abs(course.slope*mirrored) > scale.Frequency {
		return c, false
	}
	blur := scale.Frequency / math.Sqrt(cos2)
	sharpness := bend / f.strengthAt(i, j) * blur * blur
	halfWidth := blur * lorentzianUnder(sharpness)
	// No line is sharper than one without width. The rest of the bend is the noise's own.
	scatter := f.scatter(i, j, cos2, bend*min(1, thinnest/sharpness))
	offCentre := course.slope * (math.Abs(mirrored) + math.Abs(uneven)/2)
	shift := course.shift(scale.Bias, cos2, f.snr(i, j))
	best := placing{position - course.slope*uneven, norm(scatter, shift, offCentre)}
	// Blending biases helps where a line is faint and gentle. Where it is steep or bent, it does more harm than good.
	harm := norm(scatter*math.Sqrt(1-cos2), shift, offCentre)
	if own, snr := f.slicePeak(i, j); snr > 0 && 1.5*own.sigma < harm || snr > certainSNR && own.contradicts(best) {
		best, j, blur = own, round(own.position), scale.Frequency
	}
	width := math.Hypot(blur, halfWidth)
	interpolation := max(0.005, 0.1/(width*width)) // what a parabola through three cells is off by

	c = crest{row: i, column: j, scale: scale, step: stepNear(f.frequency, columns, j, 1)}
	c.Bias, c.Frequency = f.bias[i], f.frequencyOf(best.position, columns, scale.Frequency, halfWidth)
	c.Sigma = c.step * norm(best.sigma, f.mirrorShift(i, j, width), interpolation)
	c.Width, c.SNR = 2*halfWidth*c.step, f.snr(i, j)
	if isDip(tag) {
		c.SNR = -c.SNR
	}
	return c, true
}

func (p placing) contradicts(other placing) bool {
	return math.Abs(p.position-other.position) > 4*math.Hypot(p.sigma, other.sigma)
}

func norm(a, b, c float64) float64 { return math.Sqrt(a*a + b*b + c*c) }

// scatter is by how many columns noise moves a crest that bends so sharply along frequency.
func (f *Filtered) scatter(i, j int, cos2, bend float64) float64 {
	k := scaleOf(f.response[i*len(f.frequency)+j])
	noise := &f.noise[k]
	spread := noise.Row[i] * noise.Column[j] * (cos2*noise.Along + (1-cos2)*noise.Worst)
	if f.deviation {
		spread *= deviationNoise
	}
	return spread * math.Sqrt(acrossVariance*cos2+alongVariance*(1-cos2)) / (f.Scales[k].Frequency * bend)
}

// inView reports whether enough was measured on both sides of a cell to place a line there.
func (f *Filtered) inView(i, j int, scale float64) bool {
	margin := max(1, round(1.2*scale))
	return f.clearance(i, j, margin+1) > margin && f.measuredNear(i, j, margin)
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
	return parabola(j, f.strengthAt(i, j-1), f.strengthAt(i, j), f.strengthAt(i, j+1))
}

// parabola is vertex for the values a, b and c around column j.
func parabola(j int, a, b, c float64) (position, bend float64, found bool) {
	if bend = 2*b - a - c; b < a || b < c || bend <= 0 {
		return 0, 0, false
	}
	return float64(j) + (c-a)/(2*bend), bend, true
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
	if curvature >= thinnest || curvature <= curvatureOf(widest) {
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
