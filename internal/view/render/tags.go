package render

import "math"

// drawTags names each tagged curve beside itself, at the spot that is farthest from the other curves and tags.
func (c *cell) drawTags(on surface) {
	curves := make([][]point, len(c.Series))
	for k, s := range c.Series {
		curves[k] = c.trail(s)
	}
	var taken []box
	for k, s := range c.Series {
		if !s.Tagged || s.Name == "" {
			continue
		}
		patch, found := c.tagSpot(k, curves, taken, textWidth(s.Name, noteSize))
		if !found {
			continue
		}
		taken = append(taken, patch)
		if s.Colour != White { // a dark map needs no help to set white off
			on.fill(patch.grown(1), faded(white, 0.7))
		}
		on.text(point{patch.left, patch.bottom}, s.Name, textStyle{size: noteSize, colour: s.Colour.value()})
	}
}

// trail returns evenly spaced points on the part of a curve that is in view.
func (c *cell) trail(s Series) (trail []point) {
	const spacing = 1.5
	for _, line := range clipped(c.places(s), c.area) {
		ahead := 0.0
		for i := 1; i < len(line); i++ {
			length := distance(line[i-1], line[i])
			for ; ahead < length; ahead += spacing {
				trail = append(trail, between(line[i-1], line[i], ahead/length))
			}
			ahead -= length
		}
	}
	return trail
}

func (c *cell) tagSpot(own int, curves [][]point, taken []box, width float64) (best box, found bool) {
	// A tag stands this far from its curve. Room beyond ample adds nothing, and leaves the choice to a curve's middle.
	const standOff, ample, stride, height = 3.5, 22.0, 3, capHeight * noteSize
	// Where the curves keep to one half, the other stays bare.
	across := noExtent()
	for _, p := range c.places(c.Series[own]) {
		across.add(p.x)
	}
	inside, bestRoom := c.area.grown(-gap), 0.0
	inside.left, inside.right = max(inside.left, across.low), min(inside.right, across.high)
	for i := 0; i < len(curves[own]); i += stride {
		at := curves[own][i]
		for _, side := range []point{{0, -1}, {0, 1}, {1, 0}, {-1, 0}, {1, -1}, {-1, -1}, {1, 1}, {-1, 1}} {
			away := standOff / math.Hypot(side.x, side.y)
			left, top := at.x+side.x*(width/2+away)-width/2, at.y+side.y*(height/2+away)-height/2
			patch := box{left, top, left + width, top + height}
			if !inside.holds(point{left, top}) || !inside.holds(point{patch.right, patch.bottom}) || patch.clearance(curves[own]) < 0.8*standOff {
				continue
			}
			room := ample
			for k, curve := range curves {
				if k != own {
					room = min(room, patch.clearance(curve))
				}
			}
			for _, other := range taken {
				if patch.grown(gap).overlaps(other) {
					room = -1
				}
			}
			if room -= math.Abs(float64(i)/float64(len(curves[own])) - 0.5); room > bestRoom {
				best, bestRoom, found = patch, room, true
			}
		}
	}
	return best, found
}

// clearance is the distance from the box to the nearest of the points.
func (b box) clearance(points []point) float64 {
	nearest := math.Inf(1)
	for _, p := range points {
		dx, dy := max(b.left-p.x, p.x-b.right, 0), max(b.top-p.y, p.y-b.bottom, 0)
		nearest = min(nearest, dx*dx+dy*dy)
	}
	return math.Sqrt(nearest)
}
