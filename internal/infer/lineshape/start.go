package lineshape

import (
	"context"
	"math"
	"slices"
	"sort"

	"fluxtrace/internal/lines/lorentzian"
	"fluxtrace/internal/lines/peaks"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

// A Seed is a point of an earlier fit that lay on its line.
type Seed struct {
	Place
	Residual float64 // its frequency minus the model's
	Sigma    float64 // its error, or zero
}

// start puts the shapes on the model's lines, with a first width for each line.
func (s *state) start(ctx context.Context) error {
	seeds := make([][]Seed, s.Lines)
	for _, seed := range s.Seeds {
		seeds[seed.Line] = append(seeds[seed.Line], seed)
	}
	widths := make([]float64, s.Lines)
	for line := range widths {
		s.byStrength = append(s.byStrength, line)
	}
	slices.SortStableFunc(s.byStrength, func(a, b int) int { return len(seeds[b]) - len(seeds[a]) })
	err := parallel.For(ctx, s.Lines, func(worker, line int) error {
		first := s.scanShapes(&s.projectors[worker], seeds[line])
		widths[line], s.skews[line].angle = first.Width, first.Skew
		return nil
	})
	if err != nil {
		return err
	}
	usual := spectrum.Median(widths, nil)
	if math.IsNaN(usual) {
		return ErrNoLines
	}
	for line, width := range widths {
		if math.IsNaN(width) {
			width = usual
		}
		s.widest = append(s.widest, min(broadening*width, widest*(s.Map.Frequency[len(s.Map.Frequency)-1]-s.Map.Frequency[0])))
		for i := range s.slices {
			s.slices[i].cells[line].width = width
		}
	}
	// Where the model misses a line by much of its width, a shape on the model would not find it.
	for _, seed := range s.Seeds {
		if c := s.cell(seed.Place); math.Abs(seed.Residual) > max(3*seed.Sigma, c.width/4) {
			c.offset = seed.Residual
		}
	}
	return nil
}

// subtractShared takes the standing waves and stray modes out of the map. No polynomial follows them, and a stray mode
// passes for a line that has faded.
func (s *state) subtractShared(ctx context.Context) (err error) {
	lines := make([][]lorentzian.Shape, len(s.slices))
	for bias := range lines {
		_, features := s.inView(bias)
		for _, f := range features {
			lines[bias] = append(lines[bias], lorentzian.Shape{Centre: f.Centre, Width: f.Width})
		}
	}
	s.Map, err = peaks.WithoutShared(ctx, s.Map, lines)
	return err
}

// scanShapes returns a first shape for a line, or a width of NaN. It looks through ever wider windows about the
// seeds, and stops at the first that holds the whole of a clear line. Looking no further keeps neighbours and a wavy
// background from passing for one broad line.
func (s *state) scanShapes(p *projector, seeds []Seed) Feature {
	const (
		whole = 1.9 // widths that must fit either side
		clear = 4   // variances of noise that the line must explain in a typical slice
	)
	fallback, clearest, skews := Feature{Width: math.NaN()}, 0.0, []float64{0}
	if len(seeds) == 0 {
		return fallback
	}
	if s.Map.Complex() {
		skews = append(skews, math.Pi/4, -math.Pi/4)
	}
	axis := s.Map.Frequency
	step, span := stepAt(axis, s.cell(seeds[len(seeds)/2].Place).model), axis[len(axis)-1]-axis[0]
	for reach := 6 * step; reach < max(2*span, 7*step); reach *= 1.5 {
		best, most := Feature{}, 0.0
		for width := max(step, reach/8); width < reach; width *= 1.3 {
			for _, skew := range skews {
				shape := Feature{Width: width, Skew: skew}
				if score := s.explained(p, seeds, shape, reach); score > most {
					best, most = shape, score
				}
			}
		}
		if most > clear && whole*best.Width < reach {
			return best
		}
		if most > clearest {
			fallback, clearest = best, most
		}
	}
	return fallback
}

// explained is how many variances of noise a shape explains at a typical seed, within some reach of it.
func (s *state) explained(p *projector, seeds []Seed, f Feature, reach float64) float64 {
	const mostSeeds, background = 40, 3
	axis, tried := s.Map.Frequency, min(len(seeds), mostSeeds)
	var sum, count, freedom float64
	for n := range tried {
		seed := seeds[n*len(seeds)/tried]
		f.Centre = s.cell(seed.Place).model + seed.Residual
		p.load(s.Map, seed.Bias, window{from: sort.SearchFloat64s(axis, f.Centre-reach), to: sort.SearchFloat64s(axis, f.Centre+reach)}, nil)
		if len(p.signal) <= background+spareFreedom {
			continue
		}
		p.addPolynomials(0, background)
		p.addShape(f)
		if p.solve(background + 1); p.variance() > 0 {
			// The logarithm makes this a likelihood, where each slice has its own noise.
			sum += math.Log1p(squared(p.coefficient(background)) / p.spread(background) / (p.variance() * p.freedom()))
			count, freedom = count+1, freedom+p.freedom()/p.parts()
		}
	}
	return math.Expm1(sum/count) * freedom / count
}
