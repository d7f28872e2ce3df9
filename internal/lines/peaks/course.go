package peaks

import (
	"math"
	"slices"
	"sync"
)

// A course is followed through the responses of one filter, in whose cells a line is about two wide. At each slice a
// Kalman filter predicts the line's place and height from the slices before, and the slice's likelihood ratio, of that
// line against none, is multiplied on. Under pure noise such a product has a mean of 1 however it is steered, so its
// chance ever to reach R is at most 1/R (Ville's inequality). All else here only affects what is missed.
const (
	// steepest and mostBent bound the slope and curvature that a course starts with, in cells and slices, and
	// startStep is the grid on which they are tried, over startReach slices to either side.
	steepest, mostBent, startStep, startReach = 32, 3, 0.5, 3
	// absent is the chance that a line is missing from one slice.
	absent = 0.15
	// The height that is looked for follows the line's own within these SNRs, at this rate.
	faintest, firstHeight, brightest, heightRate = 1.5, 2.5, 4, 0.3
	// A course is given up when its evidence has fallen so far, or its place is this uncertain in cells.
	givenUp, vaguest = 6, 8
	// toll is the evidence that a slice must add on average, for a course to be drawn on through it.
	toll = 0.25
)

// An agility is how much a line's curvature changes from slice to slice, and how far its places scatter about it.
type agility struct{ jerk, jitter float64 }

var agilities = []agility{{0.08, 0.35}, {0.005, 0.3}, {0.5, 0.5}}

// A sighting is where a course crosses one slice, and the response there in the line's direction.
type sighting struct {
	slice     int
	cell, snr float64
}

// A start is a slope and a curvature, with the logarithm of their prior probability.
type start struct{ slope, bend, prior float64 }

// starts lists the curvatures for each slope. Gentle courses are the likelier.
var starts = sync.OnceValue(func() (all [][]start) {
	total := 0.0
	for slope := -float64(steepest); slope <= steepest; slope += startStep {
		var list []start
		for bend := -float64(mostBent); bend <= mostBent; bend += startStep {
			weight := 1 / ((2 + math.Abs(slope)) * (0.1 + bend*bend))
			list, total = append(list, start{slope, bend, math.Log(weight)}), total+weight
		}
		all = append(all, list)
	}
	for _, list := range all {
		for k := range list {
			list[k].prior -= math.Log(total)
		}
	}
	return all
})

// bestStart returns the likeliest way through a cell, by the slices next to it.
func (p *plane) bestStart(i, cell int, direction complex128) (best start, ok bool) {
	// Each neighbour's responses in that direction, as far as a start can reach.
	const farthest = startReach*steepest + (startReach*startReach*mostBent+1)/2 + 1
	var (
		rows  [2 * startReach][2*farthest + 1]float32
		apart [2 * startReach]float64
	)
	for n := range rows {
		k := i + (n/2+1)*(1-n%2*2)
		if k < 0 || k >= len(p.z) {
			continue
		}
		apart[n] = p.bias[k] - p.bias[i]
		around := min(farthest, int(math.Abs(apart[n])*(steepest+math.Abs(apart[n])*mostBent/2))+1)
		for c := max(0, cell-around); c < min(len(p.z[k]), cell+around+1); c++ {
			rows[n][c-cell+farthest] = float32(dot(complex128(p.z[k][c]), direction))
		}
	}
	sum := func(s *start, neighbours int) (total float32) {
		for n, t := range apart[:neighbours] {
			if c := int(farthest + 0.5 + t*(s.slope+t*s.bend/2)); uint(c) < uint(len(rows[n])) {
				total += rows[n][c]
			}
		}
		return total
	}
	most := 0.0
	for _, list := range starts() {
		// Curvature moves the nearest slices' places by a cell and a half at most.
		middle := len(list) / 2
		if max(sum(&list[middle], 2), sum(&list[middle/3], 2), sum(&list[len(list)-1-middle/3], 2)) < 2*faintest {
			continue
		}
		for k := range list {
			// Half the slices may lie beyond the line's end.
			if score := firstHeight*(float64(sum(&list[k], len(rows)))-startReach*firstHeight/2) + list[k].prior; score > most {
				best, most = list[k], score
			}
		}
	}
	return best, most > 0
}

// course returns the best course through a cell, and the logarithm of its likelihood ratio times its prior.
func (p *plane) course(i, cell, parts int) (best []sighting, evidence float64) {
	z := complex128(p.z[i][cell])
	direction := times(z, 1/norm(z))
	from, ok := p.bestStart(i, cell, direction)
	if !ok {
		return nil, 0
	}
	for _, a := range agilities {
		w := walker{agility: a, state: [3]float64{float64(cell), from.slope, from.bend}, height: times(direction, firstHeight)}
		w.covariance[0][0], w.covariance[1][1], w.covariance[2][2] = 0.1, 0.06, 0.03
		before, backward := w.walk(p, i, -1)
		after, forward := w.walk(p, i, 1)
		if backward+forward > max(evidence, -from.prior) {
			slices.Reverse(before)
			best, evidence = slices.Concat(before, []sighting{{i, float64(cell), norm(z)}}, after), backward+forward
		}
		// Most starts are noise, which the middle agility shows well enough.
		if evidence+from.prior < 0 {
			return nil, 0
		}
	}
	// The first cell's height has a Gaussian prior, and any direction.
	const spread = brightest * brightest
	first := dot(z, z)/2*spread/(1+spread) - float64(parts)/2*math.Log(1+spread)
	return best, (evidence+first)/p.overlap + from.prior - math.Log(float64(len(agilities)))
}

// A walker is a Kalman filter on a line's place, slope and curvature.
type walker struct {
	agility
	state      [3]float64
	covariance [3][3]float64
	height     complex128
}

// walk goes on from slice i for as long as that pays.
func (w walker) walk(p *plane, i, direction int) (course []sighting, evidence float64) {
	const usual = 16 // slices, after which most courses have been given up
	sum, length, best := 0.0, 0, 0.0
	course = make([]sighting, 0, usual)
	for i += direction; i >= 0 && i < len(p.z) && sum > evidence-givenUp; i += direction {
		if w.advance(p.bias[i] - p.bias[i-direction]); w.covariance[0][0] > vaguest*vaguest {
			break
		}
		seen, gain := w.observe(p, i)
		course, sum = append(course, seen), sum+gain
		if net := sum - toll*float64(len(course)); net > best {
			best, length, evidence = net, len(course), sum
		}
	}
	return course[:length], evidence
}

// advance moves the state on by t slices. Only the covariance's upper triangle is kept.
func (w *walker) advance(t float64) {
	s, c, half := &w.state, &w.covariance, t*t/2
	s[0], s[1] = s[0]+t*s[1]+half*s[2], s[1]+t*s[2]
	// The covariance of the new place, and of the new slope, with the old state.
	p0, p1, p2 := c[0][0]+t*c[0][1]+half*c[0][2], c[0][1]+t*c[1][1]+half*c[1][2], c[0][2]+t*c[1][2]+half*c[2][2]
	v1, v2 := c[1][1]+t*c[1][2], c[1][2]+t*c[2][2]
	k0, k1, k2 := w.jerk*half*t*(1.0/3), w.jerk*half, w.jerk*t
	c[0][0], c[0][1], c[0][2] = p0+t*p1+half*p2+k0*k0, p1+t*p2+k0*k1, p2+k0*k2
	c[1][1], c[1][2] = v1+t*v2+k1*k1, v2+k1*k2
	c[2][2] += k2 * k2
}

// observe weighs each cell near the predicted place by its likelihood ratio, and goes on with the mean and variance
// of those places (probabilistic data association). It returns the logarithm of the slice's ratio.
func (w *walker) observe(p *plane, i int) (seen sighting, evidence float64) {
	const (
		gate = 3 // standard deviations
		// unsteady is the scatter of the flux, in steps of the bias.
		unsteady = 0.03
	)
	place, drift := w.state[0], unsteady*w.state[1]
	variance, size := w.covariance[0][0]+w.jitter*w.jitter+drift*drift, norm(w.height)
	var priors, ratio, mean, square float64
	var response complex128
	around := gate*math.Sqrt(variance) + 0.5
	row, height, perVariance := p.z[i], w.height, 1/variance
	for cell, last := int(math.Ceil(place-around)), int(math.Floor(place+around)); cell <= last; cell++ {
		off, z := float64(cell)-place, complex(0, 0)
		if uint(cell) < uint(len(row)) {
			z = complex128(row[cell])
		}
		prior := fastExp(-off * off * perVariance / 2)
		weight := prior * fastExp(dot(z, height)-size*size/2)
		priors, ratio, mean, square = priors+prior, ratio+weight, mean+weight*off, square+weight*off*off
		response += times(z, weight)
	}
	response, mean, square = times(response, 1/ratio), mean/ratio, square/ratio
	seen = sighting{i, place + mean, dot(response, w.height) / size}
	ratio = absent + (1-absent)*ratio/priors
	present := 1 - absent/ratio
	mean, square = present*mean, present*square+(1-present)*variance
	lost, column := variance-min(square-mean*mean, 2*variance), w.covariance[0]
	for a := range column {
		gain := column[a] * perVariance
		w.state[a] += gain * mean
		for b := a; b < len(column); b++ {
			w.covariance[a][b] -= gain * column[b] * lost * perVariance
		}
	}
	w.height += times(response-w.height, heightRate)
	size = norm(w.height)
	w.height = times(w.height, max(faintest, min(size, brightest))/max(size, 1e-9))
	return seen, math.Log(ratio)
}

// fastExp is the exponential to 0.3%, for arguments far from overflow.
func fastExp(x float64) float64 {
	const bias, mantissa = 1023, 52
	x = x*math.Log2E + bias
	whole := int64(x)
	part := x - float64(whole)
	return math.Float64frombits(uint64(whole)<<mantissa) * (1 + part*(0.6602+0.3398*part))
}
