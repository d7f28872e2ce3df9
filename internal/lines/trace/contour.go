package trace

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
)

// MaxContours is far more than any spectrum's lines give.
const MaxContours = 100_000

// Cut says which parts of a filtered map become contours.
type Cut struct {
	Height    float64 // share of the response's maximum
	MinLength int     // outline points; negative to choose
	MinSNR    float64 // negative to choose
}

// A Contour is one connected area above the height.
type Contour struct {
	Facts
	Area Area `json:"-"`
}

// Contours are numbered by their place in List.
type Contours struct {
	// Cut is as used, with nothing left to choose. Its Height is lower than asked where Lowered is set.
	Cut
	// Lowered says that something other than a line set the response's maximum, far above every line. The height
	// is then a share of the strongest line instead.
	Lowered bool
	List    []Contour
	Short   int // areas that stood clear of the noise but had too short an outline
	Faint   int // areas that did not stand clear of it, or that were no line
	BestSNR float64
	// Missed is how many biases show a clear peak that is in no contour, or 0 where they are few.
	Missed int

	longest                 int     // outline, among the areas that stood clear
	strongest               float64 // peak, likewise
	spots                   int     // areas that stood clear but were no line
	noiseCount, noiseLength int
	dashes                  rowSet // biases at which an area that stood clear is a peak
}

// A NoLineError says why a filtered map gave no contour.
type NoLineError struct{ *Contours }

func (e NoLineError) Error() string {
	text := fmt.Sprintf("no line stands above the noise (best snr %.1f, min_snr %.3g)", math.Floor(10*e.BestSNR)/10, e.MinSNR)
	if e.Short > 0 {
		text = fmt.Sprintf("no line is long enough (longest outline %d points, min_length %d)", e.longest, e.MinLength)
	}
	switch {
	case e.Missed > 0:
		text += "; " + e.DashAdvice()
	case e.spots > 0 && e.Short == 0:
		text += "; what does stand out is no peak at neighbouring biases, like a glitch or a stripe"
	}
	return text
}

// DashAdvice says what to do about the Missed biases.
func (c *Contours) DashAdvice() string {
	return fmt.Sprintf("%d biases show a peak that is in no contour; if those are the separate dashes of a steep line, "+
		"use find-peaks", c.Missed)
}

// Outline finds the contours of a filtered map. Where there is none, it fails with a NoLineError.
func Outline(ctx context.Context, f *Filtered, cut Cut) (*Contours, error) {
	chosen := cut.MinSNR < 0
	if chosen {
		cut.MinSNR = math.Ceil(10*f.DefaultMinSNR()) / 10
	}
	found, err := f.contours(ctx, cut, chosen)
	if err != nil {
		return nil, err
	}
	// Look beneath glitches and stripes, until the height is down in the noise.
	lower := found
	for n := 0; n < 12 && lower.longest == 0 && lower.spots > 0 && lower.noiseCount < 3; n++ {
		if lower, err = f.contours(ctx, Cut{lower.Height / 3, cut.MinLength, cut.MinSNR}, chosen); err != nil {
			return nil, err
		}
	}
	if lower.longest > 0 && lower.strongest < 0.5 && found.spots > 0 {
		if found, err = f.contours(ctx, Cut{cut.Height * lower.strongest, cut.MinLength, cut.MinSNR}, chosen); err != nil {
			return nil, err
		}
		found.Lowered = true
	}
	if cut.MinLength < 0 {
		found.dropShort(found.autoLength(f.Scales))
	}
	if found.Missed = found.missedBiases(); len(found.List) == 0 {
		return nil, NoLineError{found}
	}
	slices.SortStableFunc(found.List, func(a, b Contour) int {
		return cmp.Or(cmp.Compare(a.BiasMin, b.BiasMin), cmp.Compare(a.FreqMin, b.FreqMin))
	})
	for id := range found.List {
		found.List[id].ID = id
	}
	return found, nil
}

// contours sorts the areas above one height into lines and the rest. With lenient set, a map that surely has a
// line also keeps its fainter areas that are too long to be noise.
func (f *Filtered) contours(ctx context.Context, cut Cut, lenient bool) (*Contours, error) {
	above, err := f.above(ctx, cut.Height*f.peak)
	if err != nil {
		return nil, err
	}
	found := &Contours{Cut: cut, dashes: make(rowSet, len(f.bias))}
	var long []Contour
	for area := range above.pieces(f.rows) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		length, peak := area.outlineLength(), f.peakSNR(area)
		snr := peak
		if snr >= cut.MinSNR || snr > found.BestSNR {
			snr = min(snr, f.support(area))
		}
		if peak >= cut.MinSNR {
			f.noteDashes(found.dashes, area, cut.MinSNR)
		}
		found.BestSNR = max(found.BestSNR, snr)
		switch {
		case peak < cut.MinSNR && lenient && length >= cut.MinLength && f.persists(area, cut.MinSNR):
			long = append(long, Contour{f.facts(area, length, peak), slices.Clone(area)})
			continue
		case peak < cut.MinSNR:
			found.Faint, found.noiseCount, found.noiseLength = found.Faint+1, found.noiseCount+1, found.noiseLength+length
			continue
		case snr < cut.MinSNR:
			found.Faint, found.spots = found.Faint+1, found.spots+1
			continue
		case len(found.List) == MaxContours:
			return nil, fmt.Errorf("there are more than %d contours; raise height, min_length or min_snr", MaxContours)
		}
		facts := f.facts(area, length, snr)
		found.longest, found.strongest = max(found.longest, length), max(found.strongest, facts.Peak)
		if length < cut.MinLength {
			found.Short++
		} else {
			found.List = append(found.List, Contour{facts, slices.Clone(area)})
		}
	}
	if len(found.List) > 0 {
		found.List = append(found.List, long...)
	} else {
		found.Faint += len(long)
	}
	return found, nil
}

// autoLength is a few times the mean outline of the noise, and at least the outline that the filter gives to a
// single spot. Lines stay out of the mean, or a clean map would lose all of them.
func (c *Contours) autoLength(scales []Scale) int {
	spot := math.Inf(1)
	for _, s := range scales {
		spot = min(spot, 6*(s.Bias+s.Frequency))
	}
	length := max(spot, 3*float64(c.noiseLength)/float64(max(1, c.noiseCount)))
	return min(round(length), c.longest/2)
}

func (c *Contours) dropShort(minLength int) {
	all := len(c.List)
	c.List = slices.DeleteFunc(c.List, func(contour Contour) bool { return contour.Length < minLength })
	c.MinLength, c.Short = minLength, all-len(c.List)
}

// above returns the cells whose response exceeds level.
func (f *Filtered) above(ctx context.Context, level float64) (Area, error) {
	// With all tag bits set, the comparison passes over them.
	limit := math.Float32frombits(math.Float32bits(float32(level)) | tagBits)
	bands := make([]Area, (len(f.bias)+bandRows-1)/bandRows)
	err := eachBand(ctx, len(f.bias), func(band span) {
		var area Area
		for i := band.From; i < band.To; i++ {
			row := f.response[i*len(f.frequency):]
			for _, s := range f.columns {
				area = area.appendWhere(newRun(i, s.From, s.To), func(j int) bool { return row[j] > limit })
			}
		}
		bands[band.From/bandRows] = area
	})
	return slices.Concat(bands...), err
}

// topOf returns the column of the largest response in the runs of one row.
func (f *Filtered) topOf(runs Area) int {
	row, top := f.response[int(runs[0].Row)*len(f.frequency):], int(runs[0].From)
	for _, r := range runs {
		for j := int(r.From); j < int(r.To); j++ {
			if row[j] > row[top] {
				top = j
			}
		}
	}
	return top
}

// peakSNR is the highest snr along an area's crest.
func (f *Filtered) peakSNR(area Area) float64 {
	best := 0.0
	for k, r := range area {
		best = max(best, f.snr(int(r.Row), f.topOf(area[k:k+1])))
	}
	return best
}
