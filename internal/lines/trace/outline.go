package trace

// A Loop is a closed curve in the axes' units. Its last point repeats its first.
type Loop struct{ Bias, Frequency []float64 }

// Loops returns the outline of contour id and then its holes, by marching squares on the filtered map that the
// contours were cut from.
func (c *Contours) Loops(f *Filtered, id int) []Loop {
	area, level := c.List[id].Area, c.Height*f.peak
	walked := make([]bool, len(area)) // every loop passes the low end of some run
	var loops []Loop
	for k, r := range area {
		if walked[k] {
			continue
		}
		var loop Loop
		start := side{int(r.Row), int(r.From), 0, -1}
		for s := start; ; s = s.next(area) {
			i, j := f.crossing(s, level)
			loop.Bias, loop.Frequency = append(loop.Bias, valueAt(f.bias, i)), append(loop.Frequency, valueAt(f.frequency, j))
			if s == start && len(loop.Bias) > 1 {
				break
			}
			if s.dj == -1 {
				walked[area.find(s.i, s.j)] = true
			}
		}
		loops = append(loops, loop)
	}
	return loops
}

// A side lies between the cell i, j of an area and its neighbour i+di, j+dj outside.
type side struct{ i, j, di, dj int }

// next goes on along the area's edge. Cells that touch only by a corner are not joined.
func (s side) next(area Area) side {
	ti, tj := -s.dj, s.di
	switch {
	case !area.Has(s.i+ti, s.j+tj):
		return side{s.i, s.j, ti, tj}
	case !area.Has(s.i+ti+s.di, s.j+tj+s.dj):
		return side{s.i + ti, s.j + tj, s.di, s.dj}
	}
	return side{s.i + ti + s.di, s.j + tj + s.dj, -ti, -tj}
}

// crossing is where the response falls to level across a side, in pixels.
func (f *Filtered) crossing(s side, level float64) (i, j float64) {
	share := 0.0
	if oi, oj := s.i+s.di, s.j+s.dj; holding(f.rows, s.i).fold(oi) == oi && holding(f.columns, s.j).fold(oj) == oj {
		if inside, outside := f.strengthAt(s.i, s.j), f.strengthAt(oi, oj); inside > outside {
			share = min(1, max(0, (inside-level)/(inside-outside)))
		}
	}
	return float64(s.i) + share*float64(s.di), float64(s.j) + share*float64(s.dj)
}

// Top returns the bias and frequency of a cell on the crest of contour id, near its middle.
func (c *Contours) Top(f *Filtered, id int) (bias, frequency float64) {
	area := c.List[id].Area
	i := int(area[len(area)/2].Row)
	return f.bias[i], f.frequency[f.topOf(area.between(span{i, i + 1}))]
}
