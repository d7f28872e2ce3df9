package physics

// prepareSlopes forgets the last bias's slopes, and finds how the resonator changes at x.
func (e *qubitEngine) prepareSlopes(w *worker, x float64, coupled bool) {
	if len(e.job.wrt) == 0 {
		return
	}
	w.slopes = atLeast(w.slopes, len(w.energies))
	for level := range w.slopes {
		w.slopes[level] = w.slopes[level][:0]
	}
	if !coupled {
		return
	}
	w.dfr, w.dg = w.dfr[:0], w.dg[:0]
	for _, which := range e.job.wrt {
		fr, g := e.resonator(w, x, which)
		w.dfr, w.dg = append(w.dfr, imag(fr)/complexStep), append(w.dg, imag(g)/complexStep)
	}
}

// slopesOf returns the derivatives of one level's energy by the sweep's wrt.
func (e *qubitEngine) slopesOf(w *worker, level int, x float64, coupled bool) []float64 {
	slopes := w.slopes[level]
	if len(slopes) > 0 {
		return slopes
	}
	if coupled {
		w.focus(level)
	}
	for k, which := range e.job.wrt {
		change, sign, slope := &w.qubit.changes[k], 1.0, 0.0
		if which == len(e.job.p) {
			_, sign = fold(e.def, x)
		}
		if coupled {
			slope = w.slope(change, sign, w.dfr[k], w.dg[k])
		} else if !change.zero {
			slope = sign * change.hamiltonian.At(level, level)
		}
		slopes = append(slopes, slope)
	}
	w.slopes[level] = slopes
	return slopes
}
