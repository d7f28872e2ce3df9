// Package wording puts numbers and lists into the sentences of messages.
package wording

import (
	"fmt"
	"math"
	"strings"
)

// Frequency words one in GHz in the unit that suits its size.
func Frequency(ghz float64) string {
	switch size := math.Abs(ghz); {
	case size >= 0.9995:
		return fmt.Sprintf("%.3g GHz", ghz)
	case size >= 0.9995e-3:
		return fmt.Sprintf("%.3g MHz", ghz*1e3)
	case size >= 0.9995e-6:
		return fmt.Sprintf("%.3g kHz", ghz*1e6)
	}
	return fmt.Sprintf("%.3g Hz", ghz*1e9)
}

// List joins names as a sentence does.
func List(names []string) string {
	if len(names) < 2 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
}

// Count gives "1 line" or "3 lines".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Some is List for at most so many names, and counts the rest.
func Some(names []string, most int) string {
	if len(names) > most {
		names = append(names[:most:most], fmt.Sprintf("%d more", len(names)-most))
	}
	return List(names)
}
