package spectrum

// EvenSteps returns count values from one end to the other. The last is exactly to.
func EvenSteps(from, to float64, count int) []float64 {
	values := make([]float64, count)
	for i := range count - 1 {
		// The conversion forbids a fused multiply-add, so that every processor gives the same values.
		values[i] = from + float64(float64(i)*((to-from)/float64(count-1)))
	}
	if count > 0 {
		values[count-1] = to
	}
	return values
}
