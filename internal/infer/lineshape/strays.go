package lineshape

import (
	"math"
	"slices"
	"sort"
)

const (
	// A stray feature is taken up at strayFound standard deviations, and let go below strayLost.
	strayFound, strayLost = 4, 2
	// strayRoom is how many widths a stray must keep from a line. Any closer, it could be that line itself.
	strayRoom = 0.8
	// A stray within two widths of a line must have this share of its height. A line that is not quite Lorentzian
	// leaves smaller bumps on its flanks.
	strayShare       = 0.12
	straysPerLine    = 3
	spikeDeviations  = 5.5
	resolvedByPixels = 2.5 // a line of so many pixels cannot be taken for a spike
)

// explore deals with what the model lacks in a window that was just projected: single wild pixels are left out, and
// other features get a shape of their own. It reports whether the window can still be solved.
func (v *view) explore() bool {
	changed := v.findSpikes()
	if !changed {
		changed = v.moveStrays()
		if stray, found := v.findStray(); found {
			v.strays, changed = append(v.strays, stray), true
		}
	}
	return !changed || v.project()
}

func (v *view) clearOfLines(stray Feature) bool {
	return !slices.ContainsFunc(v.window.members, func(k int) bool {
		return math.Abs(v.features[k].Centre-stray.Centre) < strayRoom*max(v.features[k].Width, stray.Width)
	})
}

// moveStrays takes one Gauss-Newton step for each, and drops those that have faded.
func (v *view) moveStrays() bool {
	had, noise := len(v.strays) > 0, v.variance()*v.state.pixelOverlap
	var kept []Feature
	for n, stray := range v.strays {
		first := v.firstStray + termsPerStray*n
		height := v.coefficient(first + strayHeight)
		if squared(height) <= strayLost*strayLost*noise*v.spread(first+strayHeight) {
			continue
		}
		stray.Centre += clamp(along(height, v.coefficient(first+strayCentre))/squared(height), stray.Width/3)
		stray.Width *= math.Exp(clamp(along(height, v.coefficient(first+strayWidth))/squared(height), 0.4))
		stray.Width = max(stray.Width, stepAt(v.frequency, stray.Centre))
		if v.clearOfLines(stray) && !crowds(stray, kept) {
			kept = append(kept, stray)
		}
	}
	v.strays = kept
	return had
}

func crowds(f Feature, others []Feature) bool {
	return slices.ContainsFunc(others, func(other Feature) bool { return math.Abs(other.Centre-f.Centre) < max(f.Width, other.Width) })
}

// findStray slides the shape of the nearest line along the residual, and returns the best match if it is clear.
func (v *view) findStray() (best Feature, found bool) {
	if len(v.strays) >= straysPerLine*len(v.window.members) || len(v.signal) < 2*(v.firstProbe+termsPerStray) {
		return best, false
	}
	// Strays that are yet to be found raise the overlap themselves, and a false one does little harm.
	threshold := (strayFound*strayFound + 3*(v.parts()-1)) * v.robustVariance() * math.Sqrt(v.state.pixelOverlap)
	for j := 0; j < len(v.frequency); {
		centre, nearest := v.frequency[j], 0
		for n, k := range v.window.members {
			if math.Abs(v.features[k].Centre-centre) < math.Abs(v.features[v.window.members[nearest]].Centre-centre) {
				nearest = n
			}
		}
		line := v.features[v.window.members[nearest]]
		trial := Feature{Centre: centre, Width: line.Width}
		if v.isComplex {
			trial.Skew = line.Skew
		}
		if v.clearOfLines(trial) && !crowds(trial, v.strays) {
			least := strayShare * min(1, math.Pow(2*line.Width/(centre-line.Centre), 2))
			height, gain := v.match(trial)
			if gain > threshold && squared(height) > least*least*squared(v.coefficient(v.firstLine+nearest)) {
				best, found, threshold = trial, true, gain
			}
		}
		j = max(j+1, sort.SearchFloat64s(v.frequency, centre+line.Width/3))
	}
	return best, found
}

// match returns the height of a feature in the residual, and the sum of squares that it would remove.
func (v *view) match(f Feature) (height complex128, gain float64) {
	shape, power := f.profile(v.isComplex), 0.0
	for j := sort.SearchFloat64s(v.frequency, f.Centre-1.5*f.Width); j < len(v.frequency) && v.frequency[j] < f.Centre+1.5*f.Width; j++ {
		value := shape.at(v.frequency[j])
		height += complex(real(value), -imag(value)) * v.residual[j]
		power += squared(value)
	}
	return scaled(height, 1/power), squared(height) / power
}

// findSpikes leaves out pixels that stand far from both the fit and their neighbours.
func (v *view) findSpikes() bool {
	for _, k := range v.window.members {
		if v.features[k].Width < resolvedByPixels*stepAt(v.frequency, v.features[k].Centre) {
			return false
		}
	}
	at, limit, found := &v.state.slices[v.bias], spikeDeviations*spikeDeviations*v.parts()*v.robustVariance(), false
	for j := 1; j+1 < len(v.residual); j++ {
		r := v.residual[j]
		if size := squared(r); size > limit && min(squared(r-v.residual[j-1]), squared(r-v.residual[j+1])) > size/2 {
			at.spikes, found = append(at.spikes, v.pixels[j]), true
		}
	}
	return found
}
