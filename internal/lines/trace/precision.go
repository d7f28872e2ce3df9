package trace

import (
	"context"
	"math"
	"math/rand/v2"

	"fluxtrace/internal/spectrum"
)

// A Study measures how noise scatters traced points: it stacks simulated slices of one Lorentzian of height 1 into
// a map, and traces it. Lengths are in pixels.
type Study struct {
	Slices int
	FWHM   float64
	Scale  Scale
	Region float64 // how far from the centre a point is looked for
	Method Method
	Seed   uint64
}

// Columns is the length of a slice: long enough that its ends do not reach the region through the filter.
func (s Study) Columns() float64 {
	return 2*math.Ceil(s.Region+max(reach*s.Scale.Frequency, 4*s.FWHM)) + 1
}

// Run traces the map with Gaussian noise of the given width. A point's frequency is its distance from the truth.
func (s Study) Run(ctx context.Context, noise float64) (*spectrum.Points, error) {
	nf := int(s.Columns())
	m := &spectrum.Map{Bias: make([]float64, s.Slices), Frequency: make([]float64, nf), Signal: make([]float64, s.Slices*nf)}
	for j := range m.Frequency {
		m.Frequency[j] = float64(j - nf/2)
	}
	region := Region{Area: make(Area, s.Slices)}
	err := eachBand(ctx, s.Slices, func(band span) {
		random := rand.New(rand.NewPCG(s.Seed^math.Float64bits(noise), uint64(band.From)))
		for i := band.From; i < band.To; i++ {
			m.Bias[i], region.Area[i] = float64(i), newRun(i, nf/2-int(s.Region), nf/2+int(s.Region)+1)
			for j, y := range m.Frequency {
				m.Signal[i*nf+j] = s.FWHM*s.FWHM/(4*y*y+s.FWHM*s.FWHM) + noise*random.NormFloat64()
			}
		}
	})
	if err != nil {
		return nil, err
	}
	filtered, err := Sato(ctx, m, Ridge, []Scale{s.Scale})
	if err != nil {
		return nil, err
	}
	return Extract(ctx, filtered, &Regions{Height: 1, List: []Region{region}}, s.Method)
}
