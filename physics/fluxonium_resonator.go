package physics

import "math/cmplx"

// fluxoniumResonator adds fr a†a + g q (a + a†) to the fluxonium.
var fluxoniumResonator = withResonator(fluxonium, 10, 1, func(p []complex128) complex128 {
	return cmplx.Sqrt(cmplx.Sqrt(p[fluxoniumEL] / (8 * p[fluxoniumEC])))
})
