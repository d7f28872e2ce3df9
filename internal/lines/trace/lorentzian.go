package trace

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/lines/lorentzian"
)

// refit moves each crest of one line to the centre of a Lorentzian fitted to its slice, and drops those whose
// slice shows no such line inside the area.
func (f *Filtered) refit(ctx context.Context, crests []crest, area Area, height float64) ([]crest, error) {
	var widths []float64
	for _, c := range crests {
		width := c.Width
		if width == 0 {
			width = FWHMPerScale * c.scale.Frequency * c.step
		}
		widths = append(widths, width)
	}
	var fitted []crest
	// One faint slice says little about its width. The second round knows the whole line's, and keeps near it.
	for _, leeway := range []float64{1, 0.4} {
		usual := median(widths)
		fitted = make([]crest, len(crests))
		err := eachBand(ctx, len(crests), func(band span) {
			for k := band.From; k < band.To; k++ {
				fitted[k] = f.fitSlice(crests[k], area, height, usual, leeway)
			}
		})
		fitted = slices.DeleteFunc(fitted, func(c crest) bool { return c.Sigma == 0 })
		if err != nil || len(fitted) == 0 {
			return nil, err
		}
		widths = widths[:0]
		for _, c := range fitted {
			widths = append(widths, c.Width)
		}
	}
	return fitted, nil
}

// fitSlice returns the zero crest if it fails.
func (f *Filtered) fitSlice(c crest, area Area, height, usualWidth, leeway float64) crest {
	const (
		leastSignificance = 2.5
		unknowns          = 5 // a straight background, and the height, centre and width
	)
	i, width := c.row, max(usualWidth, c.step)
	spread := f.sliceNoise(i, c.column)
	if f.deviation {
		spread *= deviationNoise
	}
	samples, row := lorentzian.Window{Order: 2, UsualWidth: width, Leeway: leeway, Tolerance: 1e-4}, f.row(i)
	window := f.window(c, max(5, round(3*width/c.step)), height)
	for j := window.From; j < window.To; j++ {
		if f.stateAt(i, j) == measured {
			samples.Add(f.frequency[j], complex(float64(row[j]-row[c.column])/spread, 0), 1)
		}
	}
	if len(samples.Value) <= unknowns {
		return crest{}
	}
	fit := samples.Descend(lorentzian.Shape{Centre: c.Frequency, Width: width})
	// A line of another shape leaves residuals above the noise, and its centre is that much less sure.
	excess := math.Sqrt(max(1, fit.Misfit/float64(len(samples.Value)-unknowns+1)))
	line := fit.Lines[0]
	sigma := excess * fit.CentreError(0)
	j, _ := slices.BinarySearch(f.frequency, line.Centre)
	if !(math.Copysign(1, c.SNR)*real(line.Height) >= leastSignificance*excess*fit.HeightError()) || !(sigma <= width) ||
		j <= window.From || j >= window.To || !area.Has(i, j) && !area.Has(i, j-1) {
		return crest{}
	}
	c.Frequency, c.Sigma, c.Width, c.SNR = line.Centre, sigma, line.Width, real(line.Height)
	return c
}

// window returns the columns within radius of a crest, but no further than halfway to another line.
func (f *Filtered) window(c crest, radius int, height float64) span {
	columns := holding(f.columns, c.column)
	room := func(direction int) int {
		for d := max(2, round(2*c.scale.Frequency)); d <= 2*radius; d++ {
			j := c.column + direction*d
			if _, _, top := f.vertex(c.row, j); top && f.strengthAt(c.row, j) > height*f.peak && f.snr(c.row, j) > 4 {
				return max(3, d/2)
			}
		}
		return radius
	}
	return span{max(columns.From, c.column-room(-1)), min(columns.To, c.column+room(1)+1)}
}
