// Package pick narrows a list of candidates, by a test or by a score.
package pick

// Filter keeps the items that pass a test, in a new list. It is nil if none does.
func Filter[T any](list []T, keep func(T) bool) []T {
	var kept []T
	for _, item := range list {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// Best keeps the items with the highest score, in their order.
func Best[T any](list []T, score func(T) int) []T {
	var kept []T
	var top int
	for _, item := range list {
		switch s := score(item); {
		case len(kept) == 0 || s > top:
			kept, top = append(kept[:0], item), s
		case s == top:
			kept = append(kept, item)
		}
	}
	return kept
}

// Point scores 1 for what holds, and otherwise 0.
func Point(holds bool) int {
	if holds {
		return 1
	}
	return 0
}
