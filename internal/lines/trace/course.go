package trace

import "math"

// A course is how a crest runs near one row, in columns and rows.
type course struct {
	slope, curvature float64
	steepest         float64 // the larger size of the slopes on the two sides
	fading           float64 // the change in the logarithm of its strength for each row
}

// courseAt follows the crest at row i and column j both ways: for one scale to find its slope, and for two to find
// the rest.
func (f *Filtered) courseAt(i, j int, position, scale float64) course {
	near := max(1, round(scale))
	before, after := f.follow(i, j, position, -1, 2*near), f.follow(i, j, position, 1, 2*near)
	back, ahead := min(near, len(before)-1), min(near, len(after)-1)
	rows := float64(max(1, back+ahead))
	c := course{slope: (after[ahead].position - before[back].position) / rows,
		fading: math.Log(after[ahead].strength/before[back].strength) / rows}
	back, ahead = len(before)-1, len(after)-1
	arriving := (position - before[back].position) / float64(max(1, back))
	leaving := (after[ahead].position - position) / float64(max(1, ahead))
	if c.steepest = max(math.Abs(arriving), math.Abs(leaving)); back > 0 && ahead > 0 {
		c.curvature = 2 * (leaving - arriving) / float64(back+ahead)
	}
	return c
}

// shift is about how many columns the smoothing along bias moves the crest: to the inside of a bend, and to where
// the line is at the biases where it is stronger.
func (c course) shift(scale, cos2, snr float64) float64 {
	fading := max(0, math.Abs(c.fading)-1/(snr*scale)) // noise alone fades it a little
	return scale * scale * math.Hypot(c.curvature*cos2/2, fading*c.steepest)
}

type waypoint struct{ position, strength float64 }

// follow returns the crest at row i, and at up to count more rows in one direction.
func (f *Filtered) follow(i, j int, position float64, direction, count int) []waypoint {
	rows, path := holding(f.rows, i), append(make([]waypoint, 0, count+1), waypoint{position, f.strengthAt(i, j)})
	for next, column := i+direction, j; len(path) <= count && rows.fold(next) == next; next += direction {
		column = f.summit(next, column)
		top, _, found := f.vertex(next, column)
		if !found || f.strengthAt(next, column) < path[0].strength/4 {
			break
		}
		path = append(path, waypoint{top, f.strengthAt(next, column)})
	}
	return path
}

// dent is the share of a hill's height under which a hollow parts it in two.
const dent = 0.9

// summit is the highest column of the hill that column j of row i is on. It passes over the small bumps that
// noise puts on the long, flat hill of a steep line.
func (f *Filtered) summit(i, j int) int {
	top := j
	for _, direction := range [2]int{-1, 1} {
		highest := f.strengthAt(i, j)
		for c := j + direction; c >= 0 && c < len(f.frequency) && f.strengthAt(i, c) > dent*highest; c += direction {
			if highest = math.Max(highest, f.strengthAt(i, c)); f.strengthAt(i, c) > f.strengthAt(i, top) {
				top = c
			}
		}
	}
	return top
}
