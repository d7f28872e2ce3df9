package survey

import "math"

// A link is the two neighbours with which a peak is in line.
type link struct {
	before, after *Peak
	slope, chance float64
}

// linkTracks joins each peak to the two of neighbouring slices with which it is most nearly in line. Such a link says
// which way a line runs there, and that the peak is no noise, before any circuit is known.
func (s *Scan) linkTracks() {
	links := map[*Peak]link{}
	for i := range s.Slices {
		for _, p := range s.Slices[i].Strongest() {
			// A line may lack its peak in one slice on either side.
			for _, apart := range [][2]int{{1, 1}, {1, 2}, {2, 1}} {
				if found := s.straightest(p, i, i-apart[0], i+apart[1]); found.before != nil {
					links[p] = found
					break
				}
			}
		}
	}
	// Chance puts three peaks in line often enough, but seldom four.
	s.each(func(_ *Slice, p *Peak) {
		if own, linked := links[p]; linked && (links[own.before].after == p || links[own.after].before == p) {
			p.Before, p.After, p.Slope, p.chance = own.before, own.after, own.slope, own.chance
		}
	})
	s.each(func(_ *Slice, p *Peak) {
		for _, end := range []*Peak{p.Before, p.After} {
			if end != nil && math.IsNaN(end.Slope) {
				end.Slope = p.Slope
			}
		}
	})
}

// straightest returns the best link of a peak in slice i to one in each of two other slices.
func (s *Scan) straightest(p *Peak, i, first, last int) (best link) {
	if first < 0 || last >= len(s.Slices) {
		return best
	}
	below, above := &s.Slices[first], &s.Slices[last]
	share, least := (s.Slices[i].Bias-below.Bias)/(above.Bias-below.Bias), 1.0
	for _, before := range below.Strongest() {
		for _, after := range above.Strongest() {
			miss, allowed := s.kink(before, p, after, share)
			if miss/allowed >= least {
				continue
			}
			// The last peak may lie twice as far off as the middle one, on either side.
			reach := 2 * allowed
			chance := min(1, 2*reach*float64(len(above.Strongest()))/above.breadth())
			slope := (after.Frequency - before.Frequency) / (above.Bias - below.Bias)
			best, least = link{before, after, slope, chance}, miss/allowed
		}
	}
	return best
}

// markFirmTracks marks the peaks of each track that is too long for chance. Among many spikes, short ones are
// everywhere.
func (s *Scan) markFirmTracks() {
	const mostByChance = 0.05 // tracks as long, through one peak
	s.each(func(slice *Slice, first *Peak) {
		if first.Before == nil || first.Before.After == first {
			return
		}
		track, expected := []*Peak{first.Before, first}, float64(len(slice.Strongest()))
		for p := first; p.Before == track[len(track)-2]; p = p.After {
			track, expected = append(track, p.After), expected*p.chance
		}
		for _, p := range track {
			p.firm = p.firm || expected < mostByChance
		}
	})
}

// kink is how far the middle one of three peaks lies off the line through the others, and what errors and a line's
// own bending allow. Share says where it lies between them in bias.
func (s *Scan) kink(before, p, after *Peak, share float64) (miss, allowed float64) {
	const (
		bending   = 0.1 // of the climb across the three, which counts up to this share of the spread
		widthStep = 3.3 // the factor by which a line's width may change from one bias to the next
		// At its turning point a line has no climb, but bends as one that crosses the spread in a quarter of the sweep.
		turning = 16
	)
	for _, q := range []*Peak{before, after} {
		if min(p.Width, q.Width) > 0 && max(p.Width, q.Width) > widthStep*min(p.Width, q.Width) {
			return math.Inf(1), 1
		}
	}
	climb, biases := after.Frequency-before.Frequency, float64(len(s.Slices))
	allowed = Sigmas*math.Sqrt2*max(p.Sigma, before.Sigma, after.Sigma) +
		bending*min(math.Abs(climb), bending*s.Spread) + turning*s.Spread/(biases*biases)
	return math.Abs(before.Frequency + share*climb - p.Frequency), allowed
}

// Agreement weighs a match by how nearly a line and a peak's track run the same way. Both are steepnesses. It is
// about 1 on average, and guides only while a kernel is wide.
func Agreement(line, track float64) float64 {
	const across, along, sineSquared = 0.15, 2.5, 0.1
	if math.IsNaN(track) {
		return 1
	}
	reach := (1 + line*line) * (1 + track*track) * sineSquared
	closeness := reach / (reach + (line-track)*(line-track))
	return across + along*closeness*closeness
}
