package search

import "math"

// linkTracks joins each peak to the two of neighbouring slices with which it is most nearly in line. Such a link says
// which way a line runs there, and that the peak is no noise, before any circuit is known.
func (s *scan) linkTracks() {
	type link struct {
		before, after *peak
		slope, chance float64
	}
	links := map[*peak]link{}
	for i := range s.slices {
		for _, p := range s.slices[i].strongest() {
			best, least := link{}, 1.0
			// A line may lack its peak in one slice on either side.
			for _, apart := range [][2]int{{1, 1}, {1, 2}, {2, 1}} {
				if i < apart[0] || i+apart[1] >= len(s.slices) || best.before != nil {
					continue
				}
				below, above := &s.slices[i-apart[0]], &s.slices[i+apart[1]]
				share := (s.slices[i].bias - below.bias) / (above.bias - below.bias)
				for _, before := range below.strongest() {
					for _, after := range above.strongest() {
						if miss, allowed := s.kink(before, p, after, share); miss/allowed < least {
							// The last peak may lie twice as far off as the middle one, on either side.
							chance := min(1, 4*allowed*float64(len(above.strongest()))/above.breadth())
							best, least = link{before, after, (after.frequency - before.frequency) / (above.bias - below.bias), chance}, miss/allowed
						}
					}
				}
			}
			if best.before != nil {
				links[p] = best
			}
		}
	}
	// Chance puts three peaks in line often enough, but seldom four.
	for i := range s.slices {
		for _, p := range s.slices[i].strongest() {
			if own, linked := links[p]; linked && (links[own.before].after == p || links[own.after].before == p) {
				p.before, p.after, p.slope, p.chance = own.before, own.after, own.slope, own.chance
			}
		}
	}
	for i := range s.slices {
		for _, p := range s.slices[i].strongest() {
			for _, end := range []*peak{p.before, p.after} {
				if end != nil && math.IsNaN(end.slope) {
					end.slope = p.slope
				}
			}
		}
	}
}

// markFirmTracks marks the peaks of each track that is too long for chance. Among many spikes, short ones are everywhere.
func (s *scan) markFirmTracks() {
	const mostByChance = 0.05 // tracks as long, through one peak
	s.each(func(slice *slice, first *peak) {
		if first.before == nil || first.before.after == first {
			return
		}
		track, expected := []*peak{first.before, first}, float64(len(slice.strongest()))
		for p := first; p.before == track[len(track)-2]; p = p.after {
			track, expected = append(track, p.after), expected*p.chance
		}
		for _, p := range track {
			p.firm = p.firm || expected < mostByChance
		}
	})
}

// kink is how far the middle one of three peaks lies off the line through the others, and what errors and a line's
// own bending allow. Share says where it lies between them in bias.
func (s *scan) kink(before, p, after *peak, share float64) (miss, allowed float64) {
	const (
		bending   = 0.1 // of the climb across the three
		widthStep = 1.2 // the most that the logarithm of a line's width changes from one bias to the next
	)
	climb := after.frequency - before.frequency
	if math.Abs(before.logWidth-p.logWidth) > widthStep || math.Abs(after.logWidth-p.logWidth) > widthStep {
		return math.Inf(1), 1
	}
	// At its turning point a line has no climb, but bends as one that crosses the scan's spread within a few biases.
	turning := 16 * s.spread / math.Pow(float64(len(s.slices)), 2)
	allowed = 4*max(p.sigma, before.sigma, after.sigma) + min(bending*math.Abs(climb), s.spread/100) + turning
	return math.Abs(before.frequency + share*climb - p.frequency), allowed
}

// agreement weighs a match by how nearly a line and a peak's track run the same way. Both slopes are in the scan's own
// proportions. It is about 1 on average, and guides only while the kernel is wide.
func agreement(line, track float64) float64 {
	const across, along, sineSquared = 0.15, 2.5, 0.1
	if math.IsNaN(track) {
		return 1
	}
	reach := (1 + line*line) * (1 + track*track) * sineSquared
	closeness := reach / (reach + (line-track)*(line-track))
	return across + along*closeness*closeness
}
