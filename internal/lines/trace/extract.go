package trace

import (
	"context"
	"slices"

	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

// A Method is a way to place a line at one bias.
type Method string

// The methods.
const (
	Extremum   Method = "extremum"   // the top of the filter's response
	Lorentzian Method = "lorentzian" // the centre of a Lorentzian fitted to the slice itself
)

// Extract gives each line a point at each bias where its region holds a peak. They come line by line.
func Extract(ctx context.Context, f *Filtered, regions *Regions, method Method) (*spectrum.Points, error) {
	var all []crest
	for _, region := range regions.List {
		bands := make([][]crest, (len(f.bias)+bandRows-1)/bandRows)
		err := eachBand(ctx, len(f.bias), func(band span) {
			for i, runs := range region.Area.between(band).rows() {
				j := f.topOf(runs)
				c, found := f.crestAt(i, j)
				if found && runs.Has(i, c.column) && !f.cutBeside(runs, j, regions.Height) && !f.spilled(region.Area, i, j) {
					c.Line = region.Line
					bands[band.From/bandRows] = append(bands[band.From/bandRows], c)
				}
			}
		})
		if err != nil {
			return nil, err
		}
		crests := slices.Concat(bands...)
		if method == Lorentzian {
			if crests, err = f.refit(ctx, crests, region.Area, regions.Height); err != nil {
				return nil, err
			}
		}
		all = append(all, crests...)
	}
	return f.points(all, method), nil
}

// cutBeside reports whether column j is on a rim that a rule or another line cut through the contour.
func (f *Filtered) cutBeside(runs Area, j int, height float64) bool {
	i := int(runs[0].Row)
	cut := func(c int) bool { return !runs.Has(i, c) && f.strengthAt(i, c) > height*f.peak }
	return cut(j-1) || cut(j+1)
}

// Crests returns every top of the response along frequency inside the contours, as points without a line, and
// beside them the id of each one's contour. A contour that holds several lines gives several points at one bias.
// They come contour by contour, then by bias and by frequency.
func Crests(ctx context.Context, f *Filtered, contours *Contours) (points *spectrum.Points, ids []int, err error) {
	found := make([][]crest, len(contours.List))
	err = parallel.For(ctx, len(found), func(_, id int) error {
		for _, r := range contours.List[id].Area {
			for _, j := range f.tops(r) {
				if c, ok := f.crestAt(int(r.Row), j); ok {
					found[id] = append(found[id], c)
				}
			}
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	for id, crests := range found {
		ids = append(ids, slices.Repeat([]int{id}, len(crests))...)
	}
	return f.points(slices.Concat(found...), Extremum), ids, nil
}

// tops returns the columns of a run's maxima. Two count as one unless the response falls between them by more
// than noise would make it.
func (f *Filtered) tops(r run) []int {
	i, top := int(r.Row), int(r.From)
	var found []int
	rising, low := true, 0.0
	for j := top; j < int(r.To); j++ {
		switch v, margin := f.strengthAt(i, j), 1.5*f.spreadAt(i, top); {
		case rising && v > f.strengthAt(i, top):
			top = j
		case rising && v < f.strengthAt(i, top)-margin:
			found, rising, low = append(found, top), false, v
		case !rising && v > low+margin:
			rising, top = true, j
		case !rising:
			low = min(low, v)
		}
	}
	if rising {
		found = append(found, top)
	}
	return found
}

func (f *Filtered) points(crests []crest, method Method) *spectrum.Points {
	points := &spectrum.Points{BiasName: f.Labels.BiasName, BiasUnit: f.Labels.BiasUnit, Filtered: method == Extremum}
	points.Sweep = [2]float64{f.bias[0], f.bias[len(f.bias)-1]}
	var alongBias, alongFrequency []float64
	for _, c := range crests {
		points.List = append(points.List, c.Point)
		alongBias = append(alongBias, c.scale.Bias*stepNear(f.bias, holding(f.rows, c.row), c.row, 1))
		alongFrequency = append(alongFrequency, c.scale.Frequency*c.step)
	}
	if method == Extremum && len(crests) > 0 {
		points.Blur.Bias, points.Blur.Frequency = median(alongBias), median(alongFrequency)
	}
	return points
}
