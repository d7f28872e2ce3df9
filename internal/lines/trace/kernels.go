package trace

import "math"

//go:generate go run -C generate . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg trace

// block is how many values the kernels take at once. Their outputs' lengths are multiples of it.
const block = 16

func wholeBlocks(n int) int { return (n + block - 1) / block * block }

// A three holds a row smoothed, differentiated once and differentiated twice.
type three [3][]float32

func newThree(n int) three {
	return three{make([]float32, n), make([]float32, n), make([]float32, n)}
}

// derivativesPlain applies the three kernels to the n values from in[at], whose neighbours lie stride apart.
func derivativesPlain(out three, in []float32, at, stride int, taps []tap, n int) {
	smooth, first, second := out[0][:n], out[1][:n], out[2][:n]
	for j, v := range in[at:][:n] {
		smooth[j], first[j], second[j] = taps[0][0]*v, 0, taps[0][2]*v
	}
	for k := 1; k < len(taps); k++ {
		ahead, behind, w := in[at+k*stride:][:n], in[at-k*stride:][:n], taps[k]
		for j, a := range ahead {
			even := a + behind[j]
			smooth[j] += w[0] * even
			first[j] += w[1] * (a - behind[j])
			second[j] += w[2] * even
		}
	}
}

// hessianPlain takes the derivatives along bias, whose first cell is at len(taps)-1, to xx, xy and yy.
func hessianPlain(out, in three, taps []tap, n int) {
	at := len(taps) - 1
	for order, sign := range [3]float32{1, -1, 1} {
		sum, source := out[order][:n], in[2-order]
		for j, v := range source[at:][:n] {
			sum[j] = taps[0][order] * v
		}
		for k := 1; k < len(taps); k++ {
			ahead, behind, w := source[at+k:][:n], source[at-k:][:n], taps[k][order]
			for j, a := range ahead {
				sum[j] += w * (a + sign*behind[j])
			}
		}
	}
}

// A signRule gives the sign that the Hessian is taken with, as the bits (yy & follow) ^ flip.
type signRule struct{ follow, flip uint32 }

const signBit = 1 << 31

// signRuleFor lets the curvature along frequency decide between both polarities. The larger eigenvalue would not
// do: it takes the biases on each side of a short peak for dips.
func signRuleFor(lines Polarity) signRule {
	switch lines {
	case Ridge:
		return signRule{flip: signBit}
	case Both:
		return signRule{follow: signBit}
	}
	return signRule{}
}

// keepLargerPlain raises best to the larger eigenvalue of the signed Hessian, tagged with its scale and sign.
func keepLargerPlain(best []float32, hessian three, rule signRule, scale uint32) {
	xx, xy, yy := hessian[0][:len(best)], hessian[1][:len(best)], hessian[2][:len(best)]
	for j := range best {
		sign := math.Float32bits(yy[j])&rule.follow ^ rule.flip
		mean, gap := math.Float32frombits(math.Float32bits(xx[j]+yy[j])^sign)/2, (xx[j]-yy[j])/2
		larger := mean + float32(math.Sqrt(float64(gap*gap+xy[j]*xy[j])))
		tagged := math.Float32frombits(math.Float32bits(larger)&^tagBits | scale | sign/(signBit/ridgeBit))
		if tagged > best[j] {
			best[j] = tagged
		}
	}
}
