package peaks

import "math"

const (
	// reach is how many line widths to either side of a peak serve as its background.
	reach = 6
	// kernelWidths is how many kernels there are, 1, 2 and 4 samples wide. Wider filters use the last on binned data.
	kernelWidths = 3
)

// A filterBank holds Lorentzians less their best straight line, each of unit length, so that white noise of unit
// spread gives a response of unit spread. kernels[k][left][right] is 2^k wide and has so many samples on each side.
type filterBank struct {
	kernels [kernelWidths][][][]float64
}

func newFilterBank() *filterBank {
	bank := &filterBank{}
	for k := range bank.kernels {
		half := reach << k
		bank.kernels[k] = make([][][]float64, half+1)
		for left := range bank.kernels[k] {
			for right := range half + 1 {
				bank.kernels[k][left] = append(bank.kernels[k][left], newKernel(float64(int(1)<<k), left, right))
			}
		}
	}
	return bank
}

func newKernel(width float64, left, right int) []float64 {
	kernel := make([]float64, left+right+1)
	if left == 0 || right == 0 {
		return kernel // a maximum on the rim is no peak
	}
	middle := float64(left+right) / 2
	mean, tilt, spread := 0.0, 0.0, 0.0
	for j := range kernel {
		x := float64(j) - middle
		kernel[j] = lorentzian(float64(j-left), width)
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

func lorentzian(offset, width float64) float64 {
	return width * width / (width*width + 4*offset*offset)
}

// A response is one filter's output over the white noise in it. z[j] stands for `bin` samples from j*bin on.
type response struct {
	z   []complex128
	bin int
}

// respond applies filters 1, 2, 4... samples wide, up to a third of the trace.
func (b *filterBank) respond(t *trace) []response {
	var responses []response
	values, bin := t.value, 1
	for scale := 0; 3<<scale <= len(t.value); scale++ {
		if scale >= kernelWidths {
			halved := make([]complex128, len(values)/2)
			for j := range halved {
				halved[j] = times(values[2*j]+values[2*j+1], math.Sqrt2/2)
			}
			values, bin = halved, 2*bin
		}
		kernels := b.kernels[min(scale, kernelWidths-1)]
		z := make([]complex128, len(values))
		for j := range z {
			left, right := min(j, len(kernels)-1), min(len(z)-1-j, len(kernels)-1)
			kernel := kernels[left][right]
			window := values[j-left:][:len(kernel)]
			var sum complex128
			for k, w := range kernel {
				sum += times(window[k], w)
			}
			z[j] = times(sum, t.weight[j*bin+bin/2])
		}
		responses = append(responses, response{z, bin})
	}
	return responses
}
