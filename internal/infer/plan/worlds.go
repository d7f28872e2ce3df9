package plan

import (
	"math"
	"slices"
)

// bestWorlds is how many of the worlds have the best circuit. They come first.
const bestWorlds = 5

// A world is one way in which the scan may turn out: a circuit, and how readily each of its lines shows.
type world struct {
	*forecast
	*belief
	share float64
	// needs is the chance above which each line shows here.
	needs []float64
	seen  []bool // by row
}

// newWorlds spreads each line's luck evenly over the best circuit's worlds, so that no plan rests on one faint line.
func (p *planner) newWorlds() (worlds []*world) {
	for k := range bestWorlds + len(p.forecasts) - 1 {
		f := p.forecasts[max(0, k+1-bestWorlds)]
		w := &world{forecast: f, belief: f.now.clone(), share: f.weight, seen: make([]bool, len(f.rows))}
		if k < bestWorlds {
			w.share /= bestWorlds
		}
		for l, line := range p.Lines {
			// A line and its twin of the other parity show together.
			if twin := slices.Index(p.Lines[:l], line.Twin()); twin >= 0 {
				l = twin
			}
			w.needs = append(w.needs, (float64((k+2*l)%bestWorlds)+0.5)/bestWorlds)
		}
		worlds = append(worlds, w)
	}
	return worlds
}

// caught returns the rows that a window would add in one world.
func (p *planner) caught(w *world, c choice) (rows []int) {
	if c.place < 0 {
		return nil
	}
	for l := range p.Lines {
		row := p.row(c.place, l)
		if s := &w.rows[row]; !w.seen[row] && s.chance > w.needs[l] && p.holds(c, s) {
			rows = append(rows, row)
		}
	}
	return rows
}

// gain is the fall in the logarithms of the goals' variances that a window brings, summed over the worlds.
func (p *planner) gain(c choice) (gain float64) {
	for _, w := range p.worlds {
		// Lines in one window may tell the same, so only the most telling counts.
		most := 0.0
		for _, row := range p.caught(w, c) {
			sum := 0.0
			for g := range p.Goals {
				sum += w.fall(g, &w.rows[row])
			}
			most = math.Max(most, sum)
		}
		gain += w.share * most
	}
	return gain
}
