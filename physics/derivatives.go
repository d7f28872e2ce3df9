package physics

// prepareSlopes forgets the last bias's slopes, and finds how the resonator changes at x.
func (s *Solver) prepareSlopes(w *worker, x float64, coupled bool) {
	if len(s.job.wrt) == 0 {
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
	for _, which := range s.job.wrt {
		fr, g := s.resonator(w, x, which)
		w.dfr, w.dg = append(w.dfr, imag(fr)/complexStep), append(w.dg, imag(g)/complexStep)
	}
}

// slopesOf returns the derivatives of one level's energy by the sweep's wrt.
func (s *Solver) slopesOf(w *worker, level int, x float64, coupled bool) []float64 {
	slopes := w.slopes[level]
	if len(slopes) > 0 {
		return slopes
	}
	if coupled {
		w.focus(level)
	}
	for k, which := range s.job.wrt {
		change, sign, slope := &w.qubit.changes[k], 1.0, 0.0
		if which == len(s.job.p) {
			_, sign = s.def.fold(x)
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

// fillRow sets one probe's derivatives to scale times the difference of its levels' slopes.
func (s *Solver) fillRow(row, values []float64, bias float64, wrt []int, scale float64, from, to []float64) {
	_, byAnchor, byPeriod := s.circuit.coordinate(values, bias)
	for column, index := range wrt {
		k := s.columns[column]
		row[column] = scale * (to[k] - from[k])
		switch index - len(s.job.p) {
		case 0:
			row[column] *= byAnchor
		case 1:
			row[column] *= byPeriod
		}
	}
}
