package formats

import (
	"fmt"
	"strings"
)

func filter[T any](list []T, keep func(T) bool) []T {
	var kept []T
	for _, item := range list {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// best keeps the items with the highest score, in their order.
func best[T any](list []T, score func(T) int) []T {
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

func point(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

func finite(v float64) bool { return v-v == 0 }

func quotedList(names []string, conjunction string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = fmt.Sprintf("%q", name)
	}
	if last := len(quoted) - 1; last > 0 {
		return strings.Join(quoted[:last], ", ") + " " + conjunction + " " + quoted[last]
	}
	return strings.Join(quoted, "")
}
