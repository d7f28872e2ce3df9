package peaks

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/lines/lorentzian"
	"fluxtrace/internal/spectrum"
)

const (
	// profileSteps is how many steps a profile takes across a line's width.
	profileSteps = 20
	// broadSamples is the width from which a line has a shape of its own to tell.
	broadSamples = 10
	// sharedSummits is how many slices to either side share their summit with a peak.
	sharedSummits = 6
	// misshapenExcess is the misfit of a Lorentzian, over the noise, that says a line is none.
	misshapenExcess = 1.3
)

// A profile is a line's shape across its width, about its centre, as a share of its height.
type profile [profileSteps + 1]float64

func (w window) profile(fit *lorentzian.Fit) *profile {
	var shape, total profile
	p := fit.Lines[0]
	for j, frequency := range w.Frequency {
		x := frequency - p.Centre
		if math.Abs(x) > p.Width {
			continue
		}
		height := dot(w.Value[j]-fit.Background(frequency), p.Height) / dot(p.Height, p.Height)
		for k := range shape {
			apart := (x/p.Width+0.5)*profileSteps - float64(k)
			g := math.Exp(-apart * apart / 2)
			shape[k], total[k] = shape[k]+g*height, total[k]+g
		}
	}
	for k := range shape {
		if total[k] < 0.1 {
			return nil // the line is cut off
		}
		shape[k] /= total[k]
	}
	return &shape
}

// moveToSummits places broad lines that are clearly no Lorentzians at their summits, since the centre of a wrong shape
// leans towards whatever shoulder a line has. One slice's summit is noisy, so the slices along a line share theirs.
func moveToSummits(bySlice [][]*peak) {
	for i, list := range bySlice {
		for _, p := range list {
			if p.profile == nil {
				continue
			}
			line := slices.Concat([]*peak{p}, follow(bySlice, i, p, -1), follow(bySlice, i, p, 1))
			excess := 0.0
			for _, q := range line {
				excess += q.misshape / float64(len(line))
			}
			if lean, doubt, ok := summit(line); ok && excess > misshapenExcess {
				// A lean that noise could have made is mostly left alone.
				lean *= lean * lean / (lean*lean + doubt*doubt + 1e-12)
				p.position, p.sigma = p.Centre+lean*p.Width, math.Hypot(p.sigma, lean*p.Width/2)
			}
		}
	}
}

// horned reports whether a profile dips between its top and a nearly equal one across the centre, as an overdriven line's does.
func (p *profile) horned(top int) bool {
	const equal, dip = 0.85, 0.97
	middle, across := profileSteps/2, p[:profileSteps/2]
	if top < middle {
		across = p[middle+1:]
	}
	other := slices.Max(across)
	return other > equal*p[top] && slices.Min(p[middle-1:middle+2]) < dip*other
}

// allowForEdges widens the errors of peaks at a trace's end that are much narrower than the map's others. Such a peak may be
// only one horn or shoulder of a line that the end cuts off.
func (f *finder) allowForEdges(bySlice [][]*peak) {
	const narrower = 0.6
	var widths []float64
	for _, p := range slices.Concat(bySlice...) {
		if p.snr > f.sure {
			widths = append(widths, p.Width)
		}
	}
	usual := spectrum.Median(widths, widths)
	for _, p := range slices.Concat(bySlice...) {
		if p.Width < narrower*usual && p.inside < usual {
			p.sigma = math.Hypot(p.sigma, (usual-p.Width)/2)
		}
	}
}

// follow returns the broad peaks that continue one of slice i, in one direction.
func follow(bySlice [][]*peak, i int, p *peak, direction int) (line []*peak) {
	for j := i + direction; j >= 0 && j < len(bySlice) && len(line) < sharedSummits; j += direction {
		next := slices.IndexFunc(bySlice[j], func(q *peak) bool {
			return q.profile != nil && math.Abs(q.Centre-p.Centre) < p.Width && max(q.Width/p.Width, p.Width/q.Width) < 1.5
		})
		if next < 0 {
			break
		}
		p = bySlice[j][next]
		line = append(line, p)
	}
	return line
}

// summit returns where the mean profile of some peaks is highest and the error of that, in widths from the centre.
// It fails for a top that is flat, or has two horns.
func summit(line []*peak) (lean, doubt float64, ok bool) {
	const side = 2 // steps to either side that make the parabola
	var mean profile
	for _, p := range line {
		for k, height := range p.profile {
			mean[k] += height / float64(len(line))
		}
	}
	top := slices.Index(mean[:], slices.Max(mean[:]))
	if len(line) < 3 || top < side || top > profileSteps-side || mean.horned(top) {
		return 0, 0, false
	}
	bend := (2*mean[top] - mean[top-side] - mean[top+side]) / (side * side)
	slopes := make([]float64, len(line))
	for n, p := range line {
		slopes[n] = (p.profile[top+side] - p.profile[top-side]) / (2 * side)
	}
	slope, scatter := stat.MeanStdDev(slopes, nil)
	lean, doubt = (float64(top)+slope/bend)/profileSteps-0.5, stat.StdErr(scatter, float64(len(line)))/bend/profileSteps
	return lean, doubt, bend*profileSteps*profileSteps > 1.5
}
