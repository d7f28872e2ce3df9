package trace

import "testing"

func BenchmarkSato(b *testing.B) {
	r := seeded(1)
	m := mapOf(2000, 4000, func(x, y float64) float64 { return 0.2*r.NormFloat64() - lorentz(y-1000-x/2, 12) })
	for name, c := range map[string]choice{
		"valley": {lines: Valley, scales: []Scale{{2, 2}, {4, 4}, {8, 8}}},
		"both":   {lines: Both, scales: []Scale{{2, 2}, {4, 4}, {8, 8}}},
		"auto":   {lines: Auto},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(Sato(b.Context(), m, c.lines, c.scales))
			}
		})
	}
}
