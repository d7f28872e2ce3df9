package trace

import (
	"io"

	"fluxtrace/internal/blob"
	"fluxtrace/internal/spectrum"
)

type filteredHeader struct {
	Labels        spectrum.Labels
	Lines, Seen   Polarity
	Scales        []Scale
	Rows, Columns []span
	Deviation     bool
	Tails, Peak   float64
	Trials        int
	Noise         []scaleNoise
}

func (f *Filtered) vectors() []*[]float64 {
	vectors := []*[]float64{&f.bias, &f.frequency, &f.level, &f.band}
	for k := range f.noise {
		vectors = append(vectors, &f.noise[k].Row, &f.noise[k].Column)
	}
	return vectors
}

// Encode writes the filtered map for the cache.
func (f *Filtered) Encode(w io.Writer) error {
	out := blob.NewWriter(w)
	blob.PutJSON(out, filteredHeader{f.Labels, f.Lines, f.Seen, f.Scales, f.rows, f.columns, f.deviation, f.tails, f.peak, f.trials, f.noise})
	for _, vector := range f.vectors() {
		blob.PutSlice(out, *vector)
	}
	blob.PutSlice(out, f.values)
	blob.PutSlice(out, f.response)
	blob.PutSlice(out, f.state)
	return out.Err()
}

// DecodeFiltered reads what Encode wrote.
func DecodeFiltered(r io.Reader) (*Filtered, error) {
	in := blob.NewReader(r)
	h := blob.GetJSON[filteredHeader](in)
	f := &Filtered{Labels: h.Labels, Lines: h.Lines, Seen: h.Seen, Scales: h.Scales, peak: h.Peak, trials: h.Trials,
		noise: h.Noise, field: &field{rows: h.Rows, columns: h.Columns, deviation: h.Deviation, tails: h.Tails}}
	for _, vector := range f.vectors() {
		*vector = blob.GetSlice[float64](in)
	}
	f.values, f.response, f.state = blob.GetSlice[float32](in), blob.GetSlice[float32](in), blob.GetSlice[uint8](in)
	return f, in.Err()
}

func putArea(out *blob.Writer, area Area) {
	flat := make([]int32, 0, 3*len(area))
	for _, r := range area {
		flat = append(flat, r.Row, r.From, r.To)
	}
	blob.PutSlice(out, flat)
}

func getArea(in *blob.Reader) Area {
	var area Area
	for flat := blob.GetSlice[int32](in); len(flat) >= 3; flat = flat[3:] {
		area = append(area, run{flat[0], flat[1], flat[2]})
	}
	return area
}

// Encode writes the contours for the cache.
func (c *Contours) Encode(w io.Writer) error {
	out := blob.NewWriter(w)
	blob.PutJSON(out, c)
	for _, contour := range c.List {
		putArea(out, contour.Area)
	}
	return out.Err()
}

// DecodeContours reads what Encode wrote.
func DecodeContours(r io.Reader) (*Contours, error) {
	in := blob.NewReader(r)
	c := blob.GetJSON[Contours](in)
	for k := range c.List {
		c.List[k].Area = getArea(in)
	}
	return &c, in.Err()
}

// Encode writes the regions for the cache.
func (r *Regions) Encode(w io.Writer) error {
	out := blob.NewWriter(w)
	blob.PutJSON(out, r)
	blob.PutSlice(out, r.Bias)
	blob.PutSlice(out, r.Frequency)
	putArea(out, r.Lost)
	for _, region := range r.List {
		putArea(out, region.Area)
	}
	return out.Err()
}

// DecodeRegions reads what Encode wrote.
func DecodeRegions(r io.Reader) (*Regions, error) {
	in := blob.NewReader(r)
	regions := blob.GetJSON[Regions](in)
	regions.Bias, regions.Frequency, regions.Lost = blob.GetSlice[float64](in), blob.GetSlice[float64](in), getArea(in)
	for k := range regions.List {
		regions.List[k].Area = getArea(in)
	}
	return &regions, in.Err()
}
