package trace

import "fluxtrace/internal/kernels"

func derivatives(out three, in []float32, at, stride int, taps []tap, n int) {
	if !kernels.Vector() {
		derivativesPlain(out, in, at, stride, taps, n)
		return
	}
	// The assembly checks no bounds.
	radius := len(taps) - 1
	_, _, _, _, _ = out[0][n-1], out[1][n-1], out[2][n-1], in[at-radius*stride], in[at+radius*stride+n-1]
	derivativesAVX2(&out[0][0], &out[1][0], &out[2][0], &in[at], stride, &taps[0], radius, n)
}

func hessian(out, in three, taps []tap, n int) {
	if !kernels.Vector() {
		hessianPlain(out, in, taps, n)
		return
	}
	radius := len(taps) - 1
	for order := range out {
		_, _ = out[order][n-1], in[order][n+2*radius-1]
	}
	hessianAVX2(&out[0][0], &out[1][0], &out[2][0], &in[2][radius], &in[1][radius], &in[0][radius], 1, &taps[0], radius, n)
}

func keepLarger(best []float32, h three, rule signRule, scale uint32) {
	if !kernels.Vector() {
		keepLargerPlain(best, h, rule, scale)
		return
	}
	n := len(best)
	_, _, _ = h[0][n-1], h[1][n-1], h[2][n-1]
	keepLargerAVX2(&best[0], &h[0][0], &h[1][0], &h[2][0], rule.follow, rule.flip, scale, n)
}
