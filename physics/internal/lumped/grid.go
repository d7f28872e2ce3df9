package lumped

import (
	"errors"
	"math"

	"fluxtrace/internal/linalg"
)

// maxPoints bounds a mode's grid, and so the time of its dense solve, to about a tenth of a second.
const maxPoints = 1200

var errWideMode = errors.New("a mode spans too many states for its grid; check the sizes and units of the values")

// A grid samples one mode's phase evenly. Potentials are diagonal on it, and the charge is exact for every plane wave
// that it can hold. With an even number of points those have half-integer charges, which serves an offset near a half.
type grid struct {
	points         int
	length         float64
	x, squares     []float64
	cos, sin       [][]float64 // by the mode's cosines
	charge, square linalg.Complex
}

// extent returns the length of the grid for a mode's lowest levels, and the least number of points.
func (f *frame) extent(k, levels int, decay float64) (length float64, points int, err error) {
	length = 2 * math.Pi
	if !f.modes[k].periodic {
		length = 2 * f.reach(k, levels-1, decay)
	}
	needed := f.chargeReach(k, levels-1, decay) * length / math.Pi
	if !(needed < maxPoints) {
		return 0, 0, errWideMode
	}
	return length, max(int(math.Ceil(needed)), levels) + 1, nil
}

func (g *grid) set(f *frame, k, points int, length float64) {
	g.points, g.length = points, length
	g.x, g.squares = zeroed(g.x, points), zeroed(g.squares, points)
	for i := range g.x {
		g.x[i] = (float64(i) - float64(points-1)/2) * length / float64(points)
		g.squares[i] = g.x[i] * g.x[i]
	}
	cosines := f.modes[k].cosines
	g.cos, g.sin = grown(g.cos, len(cosines)), grown(g.sin, len(cosines))
	for c, j := range cosines {
		g.cos[c], g.sin[c] = zeroed(g.cos[c], points), zeroed(g.sin[c], points)
		for i, x := range g.x {
			g.sin[c][i], g.cos[c][i] = math.Sincos(f.cosines[j].wave[k] * x)
		}
	}
	// The elements are the derivatives of the Dirichlet kernel, and depend only on the distance between two points.
	unit, n := 2*math.Pi/length, float64(points)
	first, second := make([]float64, 2*points-1), make([]float64, 2*points-1)
	middle := points - 1
	second[middle] = unit * unit * (n*n - 1) / 12
	for d, sign := 1, -1.0; d < points; d, sign = d+1, -sign {
		sin, cos := math.Sincos(math.Pi * float64(d) / n)
		first[middle+d] = unit * sign / (2 * sin)
		second[middle+d] = unit * unit * sign * cos / (2 * sin * sin)
		first[middle-d], second[middle-d] = -first[middle+d], second[middle+d]
	}
	charge, square := g.charge.Zero(points, points).Part(linalg.Imaginary), g.square.Zero(points, points).Part(linalg.Real)
	for i := range points {
		copy(charge.Row(i), first[middle-i:])
		copy(square.Row(i), second[middle-i:])
	}
}

// grown returns n elements, of which those that s had keep their storage.
func grown[T any](s []T, n int) []T {
	if s = s[:cap(s)]; len(s) < n {
		s = append(s, make([]T, n-len(s))...)
	}
	return s[:n]
}
