package lineshape

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer/whiten"
	"fluxtrace/internal/spectrum"
)

// vaguest is the largest error, in widths, of a position that is kept.
const vaguest = 1

// A Place is one line at one of the map's biases.
type Place struct{ Line, Bias int }

// A Point is where one slice puts a line, to first order in its distance from the fitted shape.
type Point struct {
	Place
	Frequency float64
	Sigma     float64 // from the slice's noise alone
	Width     float64
	SNR       float64 // height over a pixel's noise; negative for a dip in a real map
}

// A block is the points of one group, which stand together in the list.
type block struct {
	first      int
	covariance *mat.SymDense
}

// positions is what all the slices say, ordered by bias.
type positions struct {
	points  []Point
	centres []float64 // where each point's shape lay
	blocks  []block
}

func (s *state) positions() positions {
	relativeCurvature := make([]float64, s.Lines)
	for line := range relativeCurvature {
		relativeCurvature[line] = s.relativeCurvature(line)
	}
	var all positions
	for bias := range s.slices {
		for _, g := range s.slices[bias].groups {
			s.addPositions(&all, bias, g, relativeCurvature)
		}
	}
	return all
}

// addPositions solves one group's normal equations.
func (s *state) addPositions(all *positions, bias int, g group, relativeCurvature []float64) {
	cells := s.slices[bias].cells
	var shown []int
	noise := 0.0
	for n, line := range g.lines {
		if cells[line].weight != 0 {
			shown, noise = append(shown, n), max(noise, cells[line].noise)
		}
	}
	if shown == nil {
		return
	}
	information, score := mat.NewSymDense(len(shown), nil), mat.NewVecDense(len(shown), nil)
	weight := func(n int) complex128 { return scaled(cells[g.lines[n]].weight, relativeCurvature[g.lines[n]]) }
	for a, n := range shown {
		c := &cells[g.lines[n]]
		score.SetVec(a, along(weight(n), c.seen.place.pull)/noise)
		for b, m := range shown[:a+1] {
			information.SetSym(b, a, along(weight(n), g.products[n*len(g.lines)+m]*weight(m))/noise)
		}
		// This keeps the equations solvable, and is far too weak to matter to a point that is kept.
		information.SetSym(a, a, information.At(a, a)*(1+1e-9)+1e-3/(c.width*c.width))
	}
	var (
		factor     mat.Cholesky
		covariance mat.SymDense
		shift      mat.VecDense
	)
	if !factor.Factorize(information) || factor.InverseTo(&covariance) != nil {
		return
	}
	shift.MulVec(&covariance, score)
	var kept []int
	first := len(all.points)
	for a, n := range shown {
		c, sigma := &cells[g.lines[n]], math.Sqrt(covariance.At(a, a))
		if !(sigma <= vaguest*c.width) {
			continue
		}
		snr := math.Sqrt(squared(c.weight) * s.pixelOverlap / c.noise)
		if !s.Map.Complex() {
			snr = math.Copysign(snr, real(c.weight))
		}
		kept, all.centres = append(kept, a), append(all.centres, c.model+c.offset)
		all.points = append(all.points, Point{Place{g.lines[n], bias}, c.model + c.offset + shift.AtVec(a), sigma, c.width, snr})
	}
	if kept != nil {
		b := block{first, &mat.SymDense{}}
		b.covariance.SubsetSym(&covariance, kept)
		all.blocks = append(all.blocks, b)
	}
}

// decorrelate returns the couplings that make the points independent, and their errors then, where each point has
// a variance of its own besides the slice's noise.
func (all positions) decorrelate(extra []float64) (couplings []whiten.Coupling, sigma []float64) {
	for _, b := range all.blocks {
		// Each point loses what the earlier ones of its block predict of it: Gram-Schmidt under the covariance.
		n := b.covariance.SymmetricDim()
		covariance := mat.NewSymDense(n, nil)
		covariance.CopySym(b.covariance)
		for a := range n {
			covariance.SetSym(a, a, covariance.At(a, a)*(1+1e-9)+extra[b.first+a])
		}
		rows := make([]*mat.VecDense, n)
		for a := range rows {
			rows[a] = mat.NewVecDense(n, nil)
			rows[a].SetVec(a, 1)
			for other, earlier := range rows[:a] {
				rows[a].AddScaledVec(rows[a], -mat.Inner(rows[a], covariance, earlier)/math.Pow(sigma[b.first+other], 2), earlier)
			}
			sigma = append(sigma, math.Sqrt(mat.Inner(rows[a], covariance, rows[a])))
			for other := range a {
				if share := rows[a].AtVec(other); math.Abs(share)*all.points[b.first+other].Sigma > 1e-3*sigma[b.first+a] {
					couplings = append(couplings, whiten.Coupling{Point: b.first + a, Other: b.first + other, Share: share})
				}
			}
		}
	}
	return couplings, sigma
}

// A scatter is how far the lines really lie from the model, whatever the noise: the model's own shortcomings move
// them in frequency, and an unsteady flux moves them along the bias.
type scatter struct{ frequency, bias float64 }

func (t scatter) variance(slope float64) float64 {
	return t.frequency*t.frequency + math.Pow(t.bias*slope, 2)
}

// slope is that of a model line, by the bias.
func (s *state) slope(at Place) float64 {
	low, high := max(at.Bias-1, 0), min(at.Bias+1, len(s.slices)-1)
	if low == high {
		return 0
	}
	return (s.slices[high].cells[at.Line].model - s.slices[low].cells[at.Line].model) / (s.Map.Bias[high] - s.Map.Bias[low])
}

// maximumLikelihoodScatter is zero unless the points' residuals clearly call for more.
func (s *state) maximumLikelihoodScatter(points []Point) scatter {
	const (
		tails    = 8 // degrees of freedom of the Student's t that judges, so that outliers do not
		evidence = 3 // gain in log likelihood that it takes to believe in each kind
	)
	n := len(points)
	squares, slopes, work := make([]float64, n), make([]float64, n), make([]float64, n)
	finest, largest := math.Inf(1), 0.0
	for k, p := range points {
		squares[k], slopes[k] = math.Pow(p.Frequency-s.cell(p.Place).model, 2), math.Abs(s.slope(p.Place))
		finest, largest = min(finest, p.Sigma), max(largest, math.Sqrt(squares[k]))
	}
	steep := cmp.Or(spectrum.Median(slopes, work), math.Inf(1))
	cost := func(t scatter) float64 {
		total := evidence * (math.Ceil(min(t.frequency, 1)) + math.Ceil(min(t.bias, 1)))
		for k, p := range points {
			variance := p.Sigma*p.Sigma + t.variance(slopes[k])
			total += (math.Log(variance) + (tails+1)*math.Log1p(squares[k]/(tails*variance))) / 2
		}
		return total
	}
	best, least := scatter{}, cost(scatter{})
	try := func(t scatter) {
		if c := cost(t); c < least {
			best, least = t, c
		}
	}
	for range 2 {
		for size := largest; size > max(finest/4, 1e-6*largest); size /= 1.5 {
			try(scatter{size, best.bias})
		}
		for size := largest; size > max(finest/4, 1e-6*largest); size /= 1.5 {
			try(scatter{best.frequency, size / steep})
			try(scatter{best.frequency / 2, size / steep})
			try(scatter{0, size / steep})
		}
		if best == (scatter{}) {
			break
		}
	}
	return best
}

// follow puts each shape where its line most likely is, given the slice, the model and the scatter. Without
// scatter that is on the model. An outlier follows its own slice, so that its residual is a true distance.
func (s *state) follow(found positions) {
	const outlier = 4
	for i := range s.slices {
		for line := range s.slices[i].cells {
			s.slices[i].cells[line].offset = 0
		}
	}
	for k, p := range found.points {
		c := s.cell(p.Place)
		residual, scatter := p.Frequency-c.model, s.scatter.variance(s.slope(p.Place))
		scatter += max(0, residual*residual-outlier*outlier*(p.Sigma*p.Sigma+scatter))
		if scatter > 0 {
			target := c.model + residual*scatter/(scatter+p.Sigma*p.Sigma)
			// The position is a first-order one, and holds only within about half a width.
			c.offset = found.centres[k] + clamp(target-found.centres[k], c.width/2) - c.model
		}
	}
}
