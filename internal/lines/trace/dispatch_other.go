//go:build !amd64

package trace

func derivatives(out three, in []float32, at, stride int, taps []tap, n int) {
	derivativesPlain(out, in, at, stride, taps, n)
}

func hessian(out, in three, taps []tap, n int) { hessianPlain(out, in, taps, n) }

func keepLarger(best []float32, h three, rule signRule, scale uint32) {
	keepLargerPlain(best, h, rule, scale)
}
