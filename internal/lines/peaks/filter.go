package peaks

import (
	"math"
	"slices"
	"sync"
)

const (
	// reach is how many line widths to either side of a peak serve as its background.
	reach = 6
	// core is how many samples to either side a kernel's Lorentzian has. Beyond them it is level, which loses under 1% of
	// a line's SNR and lets a running sum do most of the work.
	core = 3
)

// A kernelSet holds a Lorentzian less its best straight line, of unit length, so that white noise of unit spread gives
// a response of unit spread. The kernel [left][right] has so many samples on each side.
type kernelSet [][][]float64

// kernels are one and two samples wide. Wider filters use the second on binned samples.
var kernels = sync.OnceValue(func() (sets [2]kernelSet) {
	for k := range sets {
		half := reach << k
		sets[k] = make(kernelSet, half+1)
		for left := range sets[k] {
			for right := range half + 1 {
				sets[k][left] = append(sets[k][left], newKernel(samplesAt(k), left, right))
			}
		}
	}
	return sets
})

func newKernel(width float64, left, right int) []float64 {
	kernel := make([]float64, left+right+1)
	if left == 0 || right == 0 {
		return kernel // a maximum on the rim is no peak
	}
	middle := float64(left+right) / 2
	mean, tilt, spread := 0.0, 0.0, 0.0
	for j := range kernel {
		x, halfWidths := float64(j)-middle, 2*float64(j-left)/width
		if max(j-left, left-j) <= core {
			kernel[j] = 1 / (1 + halfWidths*halfWidths)
		}
		mean, tilt, spread = mean+kernel[j]/float64(len(kernel)), tilt+kernel[j]*x, spread+x*x
	}
	length := 0.0
	for j := range kernel {
		kernel[j] -= mean + tilt/spread*(float64(j)-middle)
		length += kernel[j] * kernel[j]
	}
	for j := range kernel {
		kernel[j] /= math.Sqrt(length)
	}
	return kernel
}

// samplesAt is the width of a scale's filter, and binAt how many samples each of its responses stands for.
func samplesAt(scale int) float64 { return float64(int(1) << scale) }

func binAt(scale int) int { return 1 << max(0, scale-1) }

// scalesOf is how many filters a trace of n samples has. The widest is at most a third of it.
func scalesOf(n int) int { return int(math.Log2(float64(n)/3)) + 1 }

// A filter holds a trace's responses at each scale, over the white noise in them.
type filter struct {
	z      [][]complex128
	binned []complex128
}

func (f *filter) respond(t *trace) [][]complex128 {
	scales := scalesOf(len(t.value))
	for len(f.z) < scales {
		f.z = append(f.z, nil)
	}
	f.binned = slices.Grow(f.binned[:0], len(t.value))
	values := t.value
	for scale := range scales {
		bin := binAt(scale)
		if bin > 1 {
			halved := f.binned[:len(values)/2]
			for j := range halved {
				halved[j] = times(values[2*j]+values[2*j+1], math.Sqrt2/2)
			}
			values = halved
		}
		z := slices.Grow(f.z[scale][:0], len(values))[:len(values)]
		convolve(z, values, kernels()[min(scale, 1)])
		for j := range z {
			z[j] = times(z[j], t.weight[j*bin+bin/2])
		}
		f.z[scale] = z
	}
	return f.z[:scales]
}

func convolve(out, values []complex128, set kernelSet) {
	half := len(set) - 1
	for j := 0; j < len(out); j++ {
		if j == half && len(out) > 2*half {
			convolveWhole(out[half:len(out)-half], values, set[half][half])
			j = len(out) - half
		}
		left := min(j, half)
		var sum complex128
		for k, w := range set[left][min(len(out)-1-j, half)] {
			sum += times(values[j-left+k], w)
		}
		out[j] = sum
	}
}

// convolveWhole applies a kernel where all of it fits, and so is symmetric.
func convolveWhole(out, values []complex128, kernel []float64) {
	half, level := len(kernel)/2, kernel[0]
	w0, w1, w2, w3 := kernel[half]-level, kernel[half+1]-level, kernel[half+2]-level, kernel[half+3]-level
	var sum complex128
	for _, v := range values[:2*half] {
		sum += v
	}
	// The sum's change is added in one step, so that each output waits for only one addition of the last.
	sum += values[2*half]
	leaving, entering := values[:len(out)-1], values[2*half+1:][:len(out)-1]
	middle := values[half-core:][:len(out)+2*core]
	for j := range out {
		v := (*[2*core + 1]complex128)(middle[j : j+2*core+1])
		flanks := times(v[2]+v[4], w1) + times(v[1]+v[5], w2) + times(v[0]+v[6], w3)
		out[j] = times(sum, level) + times(v[3], w0) + flanks
		if j < len(leaving) {
			sum += entering[j] - leaving[j]
		}
	}
}
