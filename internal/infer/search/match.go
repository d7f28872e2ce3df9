package search

import (
	"cmp"
	"math"
	"slices"

	"fluxtrace/physics"
)

// kernel is the density of a peak's distance from its line, in widths: Student's t with three degrees of freedom.
func kernel(x float64) float64 {
	t := 3 + x*x
	return 6 * 1.7320508075688772 / math.Pi / (t * t)
}

// kinds says how the lines stand to each other.
type kinds struct {
	// A family is the lines from one level with one number of photons, lowest first. A line is never taken to show
	// more often than a lower one of its family, so a circuit cannot skip the lines that do not suit it.
	families [][]int
	// rarity is 0 for the plainest line, and grows with each thing that must be true for a line to show.
	rarity []float64
	weight []float64 // a first guess at how often each line shows
}

func newKinds(lines []physics.Line) kinds {
	k := kinds{rarity: make([]float64, len(lines)), weight: make([]float64, len(lines))}
	for l, line := range lines {
		at := slices.IndexFunc(k.families, func(family []int) bool {
			first := lines[family[0]]
			return !line.To.Bare && !first.To.Bare && first.From == line.From && first.Photons == line.Photons
		})
		if at < 0 {
			at, k.families = len(k.families), append(k.families, nil)
		}
		k.families[at] = append(k.families[at], l)
	}
	for _, family := range k.families {
		slices.SortStableFunc(family, func(a, b int) int { return cmp.Compare(lines[a].To.Index, lines[b].To.Index) })
		for place, l := range family {
			from := lines[l].From
			k.rarity[l] = float64(place)/2 + 2*float64(from.Index+from.Qubit+from.Photons+lines[l].Photons-1)
		}
	}
	plainest := slices.Min(k.rarity)
	for l := range lines {
		k.rarity[l] -= plainest
		k.weight[l] = math.Exp(-0.4 * k.rarity[l])
	}
	return k
}

// A pair is a peak and a line that it may be on.
type pair struct {
	point, row int
	share      float64 // the probability that it is
	weight     float64 // of the squared distance, in a least-squares step
}

// A match takes the peaks of a view for a Poisson process: each line gives one at a share of the biases, within a
// width of where the circuit puts it, and the rest are strays. Against strays alone, a peak near a line gains by how
// unlikely that is by chance, and each line pays for the peaks that it should have given. A comb of lines that is
// near everything gains nothing.
type match struct {
	*searcher
	view   *view
	width  float64
	shows  []float64 // for each line
	strays float64   // their share of the peaks

	pairs   []pair
	found   []float64 // how many peaks each line has
	scatter float64   // their mean squared distance in widths, as the kernel weighs it
}

func (s *searcher) newMatch(v *view, width float64) *match {
	m := &match{searcher: s, view: v, width: width, strays: 0.3}
	m.found = make([]float64, len(s.Lines))
	for _, weight := range s.kinds.weight {
		m.shows = append(m.shows, 0.6*weight)
	}
	return m
}

// weigh pairs peaks with lines and returns the log likelihood ratio, with chance as at a rung. It then moves shows
// and strays to their likeliest values for these pairs.
func (m *match) weigh(frequency, slope []float64, rung int) float64 {
	lines := len(m.shows)
	visible, density := make([]float64, lines), make([]float64, lines)
	variance := make([]float64, lines)
	m.pairs = m.pairs[:0]
	clear(m.found)
	score, strays, scatter, paired := 0.0, 0.0, 0.0, 1e-9
	for i := range m.view.slices {
		for l := range lines {
			skid := slope[i*lines+l] * m.data.skid
			variance[l] = m.width * m.width * (1 + skid*skid)
			visible[l] += m.view.slices[i].covers(frequency[i*lines+l], math.Sqrt(variance[l]))
		}
		for k := m.view.first[i]; k < m.view.first[i+1]; k++ {
			p := &m.view.points[k]
			total := m.strays * p.chance[rung]
			for l := range lines {
				miss, square := p.Frequency-frequency[i*lines+l], variance[l]+p.Sigma*p.Sigma
				if density[l] = 0; miss*miss < 900*square {
					inverse := 1 / math.Sqrt(square)
					density[l] = m.shows[l] * inverse * kernel(miss*inverse)
					total += density[l]
				}
			}
			score, strays = score+math.Log(total/p.chance[rung]), strays+m.strays*p.chance[rung]/total
			for l, d := range density {
				if share := d / total; share > 0.005 {
					miss, square := p.Frequency-frequency[i*lines+l], variance[l]+p.Sigma*p.Sigma
					weight := share * 4 / (3*square + miss*miss)
					m.pairs = append(m.pairs, pair{k, i*lines + l, share, weight})
					// Only the part of the distance that the width accounts for can tell what the width should be.
					part := variance[l] / square
					m.found[l], scatter, paired = m.found[l]+share, scatter+part*weight*miss*miss, paired+part*share
				}
			}
		}
	}
	peaks := float64(len(m.view.points))
	for l, count := range visible {
		score -= m.shows[l] * count
	}
	score += peaks * (1 - m.strays)
	m.strays, m.scatter = max(strays/peaks, 0.02), scatter/paired
	for _, family := range m.kinds.families {
		m.setShows(family, visible)
	}
	return score
}

// setShows gives each line of a family the share of biases at which it was found. Where a higher line would show more
// often than a lower one, they pool their counts.
func (m *match) setShows(family []int, visible []float64) {
	type pool struct {
		found, visible float64
		end            int
	}
	pools := make([]pool, 0, 16)
	for place, l := range family {
		// A line that is hardly in view keeps its first guess, so that it can draw peaks when it comes in.
		p := pool{m.found[l] + 0.1*m.kinds.weight[l], visible[l] + 0.2, place + 1}
		for len(pools) > 0 {
			last := pools[len(pools)-1]
			if last.found*p.visible >= p.found*last.visible {
				break
			}
			p, pools = pool{p.found + last.found, p.visible + last.visible, p.end}, pools[:len(pools)-1]
		}
		pools = append(pools, p)
	}
	from := 0
	for _, p := range pools {
		for _, l := range family[from:p.end] {
			m.shows[l] = max(0.005, min(p.found/p.visible, 1))
		}
		from = p.end
	}
}

// settle finds the likeliest width as well, and returns the log likelihood ratio that candidates are ranked by.
func (m *match) settle(frequency, slope []float64) float64 {
	score := 0.0
	for range 8 {
		score = m.weigh(frequency, slope, rungs-1)
		m.width = max(m.data.finest, min(m.width*max(m.scatter, 0.3), m.data.spread/8))
	}
	return score
}

// copyFor returns a match with the same estimates, for the same view or another.
func (m *match) copyFor(v *view) *match {
	c := m.newMatch(v, m.width)
	c.strays = m.strays
	copy(c.shows, m.shows)
	return c
}

// rarityFee is what a match pays for the lines that it calls on. Where one line can be read as 0->1 of one circuit
// or as a rarer line of another, it decides for the first.
func (m *match) rarityFee() float64 {
	fee, plainest, total := 0.0, math.Inf(1), 0.0
	for _, found := range m.found {
		total += found
	}
	for l, found := range m.found {
		fee += min(1, found/3) * (1 + m.kinds.rarity[l]/2)
		if found > total/10 {
			plainest = min(plainest, m.kinds.rarity[l])
		}
	}
	return fee + min(plainest, 2)*(3+total/8)
}
