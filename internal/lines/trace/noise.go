package trace

import (
	"math"
	"slices"

	"fluxtrace/internal/lines/noise"
)

// A sample is the Hessian at one cell: xx, xy and yy.
type sample [3]float32

// A lattice is the cells at which the filter keeps samples, so many that more would not sharpen the estimate.
type lattice struct{ rowStep, columnStep, rows, columns int }

func newLattice(f *field) lattice {
	wanted := 6000
	if f.state != nil {
		wanted *= 10
	}
	nb, nf := len(f.bias), len(f.frequency)
	thinning := max(1, float64(nb*nf)/float64(wanted))
	l := lattice{rowStep: max(1, min(int(math.Sqrt(thinning)), nb/32))}
	l.columnStep = max(1, min(int(thinning)/l.rowStep, nf/32))
	l.rowStep = max(1, min(int(thinning)/l.columnStep, nb/32))
	l.rows, l.columns = (nb+l.rowStep-1)/l.rowStep, (nf+l.columnStep-1)/l.columnStep
	return l
}

// A scaleNoise is the spread that noise gives the response at one scale.
type scaleNoise struct {
	// Row[i] * Column[j] is the spread of the second derivative along frequency, were the noise white.
	Row, Column []float64 `json:"-"`
	// Along is how many times larger that spread really is, and Worst the same for the direction where it is
	// largest. Correlated noise, stripes and a rippled background raise them above 1.
	Along, Worst float64
}

// carried returns the noise after smoothing along one axis, over the kernel's gain. Mirroring counts a cell
// twice, so the noise is larger near an end. Either of the two even kernels may make the response.
func carried(levels []float64, spans []span, taps []tap) []float64 {
	radius := (len(taps) + 1) / 2 // the squares of the weights beyond are nothing
	radius = min(radius, len(taps)-1)
	gains := [2]float64{gain(taps, 0), gain(taps, 2)}
	out, weights := make([]float64, len(levels)), make([][2]float64, 2*radius+1)
	for _, s := range spans {
		for k := s.From; k < s.To; k++ {
			clear(weights)
			for d := -radius; d <= radius; d++ {
				t, w := taps[max(d, -d)], &weights[s.fold(k+d)-k+radius]
				w[0], w[1] = w[0]+float64(t[0]), w[1]+float64(t[2])
			}
			var smooth, second float64
			for c := max(s.From, k-radius); c < min(s.To, k+radius+1); c++ {
				w, power := weights[c-k+radius], levels[c]*levels[c]
				smooth, second = smooth+w[0]*w[0]*power, second+w[1]*w[1]*power
			}
			out[k] = max(math.Sqrt(smooth)/gains[0], math.Sqrt(second)/gains[1])
		}
	}
	return out
}

// measureNoise estimates the noise at scale k from the Hessian's samples. Lines would inflate it, so it looks
// again without the cells that lie beside one.
func (f *Filtered) measureNoise(k int, l lattice, samples []sample) scaleNoise {
	x, y := gaussian(f.Scales[k].Bias), gaussian(f.Scales[k].Frequency)
	gains := [3]float64{gain(x, 2) * gain(y, 0), gain(x, 1) * gain(y, 1), gain(x, 0) * gain(y, 2)}
	n := scaleNoise{Row: carried(f.level, f.rows, x), Column: carried(f.band, f.columns, y)}
	for i := range n.Row {
		n.Row[i] *= gains[2]
	}
	type scored struct {
		sizes  [3]float64 // over what white noise would give
		nearby float64    // the largest response at this bias within the reach of a line, likewise
	}
	cells := make([]scored, 0, len(samples))
	nf, radius := len(f.frequency), int(4*f.Scales[k].Frequency)+1
	for s, h := range samples {
		i, j := s/l.columns*l.rowStep, s%l.columns*l.columnStep
		if f.stateAt(i, j) == blank {
			continue
		}
		white := n.Row[i] * n.Column[j]
		var cell scored
		for c := range h {
			cell.sizes[c] = math.Abs(float64(h[c])) / white * gains[2] / gains[c]
		}
		nearby := float32(0)
		for c, step := max(0, j-radius), 1+radius/8; c < min(nf, j+radius+1); c += step {
			if v := f.response[i*nf+c]; v > nearby {
				nearby = v
			}
		}
		cell.nearby = float64(nearby) / white
		cells = append(cells, cell)
	}
	sizes := make([]float64, 0, len(cells))
	estimate := func(spread func([]float64) float64) {
		n.Along, n.Worst = 1, max(1, gains[0]/gains[2])
		for c := range gains {
			sizes = sizes[:0]
			for _, cell := range cells {
				sizes = append(sizes, cell.sizes[c])
			}
			if c == 2 {
				n.Along = max(1, spread(sizes))
				n.Worst = max(n.Worst, n.Along)
			} else {
				n.Worst = max(n.Worst, spread(sizes)*gains[2*(c%2)]/gains[2])
			}
		}
	}
	estimate(quietSpread)
	all := len(cells)
	limit := 6 * n.Worst * math.Sqrt(f.Scales[k].Bias*f.Scales[k].Frequency/f.smallestArea())
	if cells = slices.DeleteFunc(cells, func(cell scored) bool { return cell.nearby > limit }); 4*len(cells) >= all {
		estimate(noise.Spread)
	}
	return n
}

// smallestArea is that of the scale that lets most noise through.
func (f *Filtered) smallestArea() float64 {
	least := math.Inf(1)
	for _, s := range f.Scales {
		least = min(least, s.Bias*s.Frequency)
	}
	return least
}

// spreadAt is the spread that noise alone gives the response at a cell.
func (f *Filtered) spreadAt(i, j int) float64 {
	n := &f.noise[scaleOf(f.response[i*len(f.frequency)+j])]
	return n.Row[i] * n.Column[j] * n.Worst
}

func (f *Filtered) snr(i, j int) float64 { return f.strengthAt(i, j) / f.spreadAt(i, j) }

// DefaultMinSNR is the snr that pure noise reaches on fewer than 1 in 100 maps of this size.
func (f *Filtered) DefaultMinSNR() float64 {
	const (
		risk    = 0.003
		density = 0.1 // of high peaks of the response, for each square of one scale (Rice's formula)
	)
	cells := len(f.values)
	for _, state := range f.state {
		if state == blank {
			cells--
		}
	}
	patches, fewest := 0.0, math.Inf(1)
	for _, s := range f.Scales {
		count := float64(cells) / (max(1, s.Bias) * max(1, s.Frequency))
		patches, fewest = patches+count, min(fewest, count)
	}
	if f.Lines == Both {
		patches *= 2
	}
	patches *= float64(f.trials)
	u := 5.0
	for range 4 {
		u = math.Sqrt(2 * math.Log(max(patches, 10)*density*u*u/risk))
	}
	// On a small map the noise itself is known only roughly. This is the first term of Student's correction.
	u *= min(1.5, 1+u*u/fewest)
	// Heavy tails make higher peaks, the more so the fewer cells the filter averages.
	return u * (1 + 3*min(f.tails, 0.25)/math.Sqrt(max(1.5, f.smallestArea())))
}
