package physics

// transmonResonator adds fr a†a + g q (a + a†) to the transmon.
var transmonResonator = withResonator(transmon, 5, func([]complex128) complex128 { return 1 })
