package peaks

import (
	"math"
	"slices"

	"fluxtrace/internal/lines/lorentzian"
	"fluxtrace/internal/spectrum"
)

// A parting is two lines that were fitted together.
type parting struct {
	a, b lorentzian.Shape
	// whole is the one peak that they could also be, or nil.
	whole *peak
}

func (p *parting) half() float64 { return math.Abs(p.a.Centre-p.b.Centre) / 2 }

func (p *parting) middle() float64 { return (p.a.Centre + p.b.Centre) / 2 }

// isWide reports whether the two are lines of their own, whatever the other slices show.
func (p *parting) isWide() bool {
	const apart = 0.7 // times the sum of their widths
	return 2*p.half() > apart*(p.a.Width+p.b.Width)
}

// keep notes a single fit, if it spans both lines.
func (p *parting) keep(whole *peak) {
	if whole == nil || whole.hidden || p.isWide() {
		return
	}
	if whole.Width > 2*p.half() && math.Abs(whole.Centre-p.middle()) < p.half() {
		p.whole = whole
	}
}

// allowForBlends widens the error of a lone peak that is as wide as the pairs in the slices around it. It may be the
// same two lines, where the noise has hidden their valley.
func allowForBlends(bySlice [][]*peak) {
	const around, fewest = 4, 2 // slices to either side; pairs among them
	for i, list := range bySlice {
		for _, p := range list {
			var halves []float64
			for k := max(0, i-around); p.parting == nil && k < min(len(bySlice), i+around+1); k++ {
				halves = append(halves, p.blendedPairs(bySlice[k], max(i-k, k-i))...)
			}
			if len(halves) >= 2*fewest {
				p.sigma = max(p.sigma, spectrum.Median(halves, halves))
			}
		}
	}
}

// blendedPairs returns half the distance to its twin for each peak of a pair that p could stand for, so many slices
// away.
func (p *peak) blendedPairs(others []*peak, away int) (halves []float64) {
	for _, q := range others {
		pair := q.parting
		if pair != nil && p.Width > 2*pair.half() && math.Abs(p.Centre-pair.middle()) < float64(away)*p.Width {
			halves = append(halves, pair.half())
		}
	}
	return halves
}

// rejoinHorns makes one peak of each close pair again, if most slices show a lone peak of that width instead. A pulse
// that turns the qubit too far gives its line a shallow valley, which the noise deepens here and there.
func rejoinHorns(bySlice [][]*peak) {
	const similar, mostVoters = 1.3, 1000
	all, horned := slices.Concat(bySlice...), map[*parting]bool{}
	for _, p := range all {
		if p.parting == nil || p.parting.whole == nil {
			continue
		}
		width, votes := p.parting.whole.Width, 0
		for k := 0; k < len(all); k += 1 + len(all)/mostVoters {
			// A pair's two peaks count as much as one lone peak.
			q := all[k]
			other, vote := q, 2
			if q.parting != nil {
				other, vote = q.parting.whole, -1
			}
			if other != nil && max(other.Width/width, width/other.Width) < similar {
				votes += vote
			}
		}
		horned[p.parting] = votes > 0
	}
	for i, list := range bySlice {
		var joined []*peak
		for _, p := range list {
			if !horned[p.parting] {
				joined = append(joined, p)
			} else if whole := p.parting.whole; !slices.Contains(joined, whole) {
				whole.sigma = max(whole.sigma, p.parting.half())
				joined = append(joined, whole)
			}
		}
		bySlice[i] = joined
	}
}
