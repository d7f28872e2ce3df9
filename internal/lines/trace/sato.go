package trace

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

// Limits on the filter's scales.
const (
	MaxScales = 16
	MinScale  = 0.3
	MaxScale  = 256
)

// A Polarity says whether lines are dips or peaks.
type Polarity string

// The polarities. Auto lets the map decide between the other three.
const (
	Valley Polarity = "valley"
	Ridge  Polarity = "ridge"
	Both   Polarity = "both"
	Auto   Polarity = "auto"
)

// A Scale is the width of a Gaussian along each axis, in pixels.
type Scale struct{ Bias, Frequency float64 }

// Filtered is a map's response to the filter, with the signal and the noise that later steps judge it by.
type Filtered struct {
	Labels spectrum.Labels
	Lines  Polarity // never Auto
	Scales []Scale
	// Seen is the polarity that slices through the map show, or empty if they show no line.
	Seen Polarity

	*field
	response []float32 // tagged
	peak     float64
	noise    []scaleNoise
	trials   int // about how many independent filters were tried to find this one
}

// The lowest bits of a response say which scale and polarity gave it. Taking a maximum then carries them along
// at no cost in time or memory, for an error of 4 parts in a million.
const (
	scaleBits = MaxScales - 1
	ridgeBit  = MaxScales
	tagBits   = scaleBits | ridgeBit
)

func strength(v float32) float64 {
	return float64(math.Float32frombits(math.Float32bits(v) &^ tagBits))
}
func scaleOf(v float32) int { return int(math.Float32bits(v) & scaleBits) }
func isDip(v float32) bool  { return math.Float32bits(v)&ridgeBit == 0 }

// Bias returns the bias axis.
func (f *Filtered) Bias() []float64 { return f.bias }

// Frequency returns the frequency axis, in GHz.
func (f *Filtered) Frequency() []float64 { return f.frequency }

// At returns the response at a cell as a share of its maximum, or NaN where nothing was measured.
func (f *Filtered) At(i, j int) float64 {
	switch {
	case f.stateAt(i, j) != measured:
		return math.NaN()
	case f.peak == 0:
		return 0
	}
	return f.strengthAt(i, j) / f.peak
}

func (f *Filtered) strengthAt(i, j int) float64 { return strength(f.response[i*len(f.frequency)+j]) }

// Sato filters a map for lines. At each scale it takes the larger eigenvalue of the Hessian, with distances
// counted in that scale, and keeps each cell's maximum. With no scales it chooses them, and also takes away each
// bias's own background. The scales must lie within the limits.
func Sato(ctx context.Context, m *spectrum.Map, lines Polarity, scales []Scale) (*Filtered, error) {
	field, err := newField(ctx, m, len(scales) == 0)
	if err != nil {
		return nil, err
	}
	seen, err := field.survey(ctx, scales)
	if err != nil {
		return nil, err
	}
	field.lineResponse = seen.typicalResponse()
	chosen, err := field.choose(ctx, seen, lines, scales)
	if err != nil {
		return nil, err
	}
	f, err := field.filter(ctx, chosen.lines, chosen.scales)
	if err != nil {
		return nil, err
	}
	f.Labels, f.Seen, f.trials = m.Labels, seen.polarity(), chosen.trials
	return f, nil
}

// A tile with its margins fits the second-level cache.
const (
	tileRows    = 128
	tileColumns = 496
)

type tile struct {
	rows, columns           span
	rowBorder, columnBorder border
}

func (f *field) tiles(scales []Scale) []tile {
	alongBias, alongFrequency := f.harmlessSlopes(scales)
	var tiles []tile
	var columnBorders []border
	for _, columns := range f.columns {
		columnBorders = append(columnBorders, f.columnBorder(columns, alongFrequency))
	}
	for _, rows := range f.rows {
		rowBorder := f.rowBorder(rows, alongBias)
		for i := rows.From; i < rows.To; i += tileRows {
			for _, b := range columnBorders {
				for j := b.From; j < b.To; j += tileColumns {
					tiles = append(tiles,
						tile{span{i, min(rows.To, i+tileRows)}, span{j, min(b.To, j+tileColumns)}, rowBorder, b})
				}
			}
		}
	}
	return tiles
}

// A pass is one run of the filter over a field.
type pass struct {
	*Filtered
	alongBias, alongFrequency [][]tap // for each scale
	rowMargin, columnMargin   int
	lattice                   lattice
	samples                   [][]sample
}

// A workspace is one goroutine's buffers.
type workspace struct {
	padded, best     []float32
	partial, hessian three
}

func (f *field) filter(ctx context.Context, lines Polarity, scales []Scale) (*Filtered, error) {
	out := &Filtered{Lines: lines, Scales: scales, field: f, response: make([]float32, len(f.values)), trials: 1}
	p := pass{Filtered: out, lattice: newLattice(f)}
	for _, s := range scales {
		x, y := gaussian(s.Bias), gaussian(s.Frequency)
		p.alongBias, p.alongFrequency = append(p.alongBias, x), append(p.alongFrequency, y)
		p.rowMargin, p.columnMargin = max(p.rowMargin, len(x)-1), max(p.columnMargin, len(y)-1)
		p.samples = append(p.samples, make([]sample, p.lattice.rows*p.lattice.columns))
	}
	tiles := f.tiles(scales)
	spaces := make([]workspace, parallel.Workers(len(tiles)))
	err := parallel.For(ctx, len(tiles), func(worker, k int) error { return p.run(ctx, tiles[k], &spaces[worker]) })
	if err != nil {
		return nil, err
	}
	peaks := make([]float32, len(f.bias))
	err = eachBand(ctx, len(f.bias), func(band span) {
		for i := band.From; i < band.To; i++ {
			peaks[i] = out.finishRow(i)
		}
	})
	if err != nil {
		return nil, err
	}
	out.peak, out.noise = strength(slices.Max(peaks)), make([]scaleNoise, len(scales))
	err = parallel.For(ctx, len(scales), func(_, k int) error {
		out.noise[k] = out.measureNoise(k, p.lattice, p.samples[k])
		return nil
	})
	if err != nil {
		return nil, err
	}
	out.discountLoneLine()
	return out, nil
}

func (p *pass) run(ctx context.Context, t tile, w *workspace) error {
	width := wholeBlocks(t.columns.size())
	pitch := (width+2*p.columnMargin)/block*block + 2*block
	if pitch/block%2 == 0 {
		pitch += block // rows an odd number of cache lines apart do not evict each other
	}
	if size := (t.rows.size() + 2*p.rowMargin) * pitch; len(w.padded) < size || len(w.best) < pitch {
		*w = workspace{make([]float32, size), make([]float32, pitch), newThree(pitch), newThree(pitch)}
	}
	for r := range t.rows.size() + 2*p.rowMargin {
		i, rise := t.rowBorder.source(t.rows.From - p.rowMargin + r)
		to := w.padded[r*pitch:][:pitch]
		t.columnBorder.extend(to, p.row(i), t.columns.From-p.columnMargin)
		for j := 0; rise != 0 && j < len(to); j++ {
			to[j] += rise
		}
	}
	best, rule := w.best[:width], signRuleFor(p.Lines)
	for i := t.rows.From; i < t.rows.To; i++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		clear(best)
		for k, y := range p.alongFrequency {
			radius := len(y) - 1
			at := (i-t.rows.From+p.rowMargin)*pitch + p.columnMargin - radius
			derivatives(w.partial, w.padded, at, pitch, p.alongBias[k], wholeBlocks(width+2*radius))
			hessian(w.hessian, w.partial, y, width)
			keepLarger(best, w.hessian, rule, uint32(k))
			p.keepSamples(k, i, t.columns, w.hessian)
		}
		copy(p.response[i*len(p.frequency):][t.columns.From:t.columns.To], best)
	}
	return nil
}

func (p *pass) keepSamples(k, i int, columns span, h three) {
	l := p.lattice
	if i%l.rowStep != 0 {
		return
	}
	for c := (columns.From + l.columnStep - 1) / l.columnStep; c*l.columnStep < columns.To; c++ {
		j := c*l.columnStep - columns.From
		p.samples[k][i/l.rowStep*l.columns+c] = sample{h[0][j], h[1][j], h[2][j]}
	}
}

// finishRow clears what is no line from a row of the response, and returns the row's maximum.
func (f *Filtered) finishRow(i int) float32 {
	row := f.response[i*len(f.frequency):][:len(f.frequency)]
	if f.Lines == Both {
		clearFlanks(row)
	}
	for j := 0; f.state != nil && j < len(row); j++ {
		if f.stateAt(i, j) == blank {
			row[j] = 0
		}
	}
	peak := float32(0)
	for _, v := range row {
		if v > peak {
			peak = v
		}
	}
	return peak
}
