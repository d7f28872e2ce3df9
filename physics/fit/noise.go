package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"fluxtrace/internal/order"
)

// inlierLimit is how many robust standard deviations an inlier may lie from the model.
const inlierLimit = 4

// noise is the present estimate of the observations' errors.
type noise struct {
	*Problem
	unknowns int
	typical  float64 // the median sigma given, or 1
	groups   [][]int
	absorbed []int     // how many of the unknowns each group takes up; all, until a fit has told
	base     []float64 // shape, before each group is given its own level
	shape    []float64 // each observation's error over the typical one
	robust   float64   // the residuals' robust standard deviation, for a shape of 1
	scale    float64   // the error that goes with a shape of 1
	excess   float64   // how many times more the residuals overlap than Overlap says
}

func newNoise(p *Problem, unknowns int) noise {
	n := noise{Problem: p, unknowns: unknowns, groups: p.members(), typical: 1, excess: 1}
	n.absorbed = slices.Repeat([]int{unknowns}, len(n.groups))
	if p.Sigma != nil {
		n.typical = median(p.Sigma)
	}
	n.base = n.blended(0, 0)
	n.shape = n.base
	return n
}

// blended returns the given errors, with a share of their variance made the same for all, and with jitter in the
// setting that Steepness is about.
func (n *noise) blended(share, jitter float64) []float64 {
	shape := make([]float64, len(n.Observed))
	for i := range shape {
		variance := 1.0
		if n.Sigma != nil {
			variance = (1-share)*square(n.Sigma[i]/n.typical) + share
		}
		if jitter > 0 {
			variance += square(jitter * n.Steepness[i])
		}
		shape[i] = math.Sqrt(variance)
	}
	return shape
}

// knee is the standard deviation by which the loss judges a residual.
func (n *noise) knee(i int) float64 { return n.robust * n.shape[i] }

// effective is the error of an independent observation that tells as much as this one does.
func (n *noise) effective(i int) float64 {
	return n.scale * n.shape[i] * math.Sqrt(n.overlap(i)*n.excess)
}

func (n *noise) overlap(i int) float64 {
	if n.Overlap == nil {
		return 1
	}
	return n.Overlap[i]
}

func (n *noise) inlier(i int, residual float64) bool {
	return math.Abs(residual) <= inlierLimit*n.knee(i)
}

// rescale sets the size of the noise from the residuals.
func (n *noise) rescale(residual []float64) {
	n.shape = n.levelled(n.base, residual)
	n.robust = n.spread(residual, n.shape)
	n.scale = n.robust
	if n.Absolute || len(residual) <= n.unknowns && n.Sigma != nil {
		n.robust, n.scale = max(n.robust, n.typical), n.typical
	}
}

// spread is a robust standard deviation. A fit can bring as many residuals to zero as it has unknowns, so those
// smallest ones are passed over: a plain median would collapse to zero on a short list.
func (n *noise) spread(residual, shape []float64) float64 {
	return n.spreadBeside(n.unknowns, residual, shape)
}

func (n *noise) spreadBeside(unknowns int, residual, shape []float64) float64 {
	sizes := make([]float64, len(residual))
	for i, r := range residual {
		sizes[i] = math.Abs(r) / shape[i]
	}
	passed := min(unknowns, len(sizes)-1)
	middle := (len(sizes) + passed) / 2
	median := order.Nth(sizes, middle)
	if (len(sizes)-passed)%2 == 0 {
		median = (median + slices.Max(sizes[:middle])) / 2
	}
	return max(median/distuv.UnitNormal.Quantile(0.75), n.Resolution, 1e-12*n.typical)
}

// learn estimates all of the noise from the residuals of a finished fit.
func (n *noise) learn(residual []float64) {
	if !n.Absolute && n.Sigma != nil {
		n.base = n.likeliestShape(residual)
	}
	n.rescale(residual)
	if !n.Absolute && n.robust > n.Resolution {
		n.excess = max(1, n.runLength(residual)/n.meanOverlap())
		if n.Overlap != nil {
			// The residuals measure their correlation only to about a factor of two, so a known one counts for more.
			n.excess = max(1, n.excess/2)
		}
	}
}

// likeliestShape departs from the given errors if the residuals clearly call for it. Where the model is only nearly
// right, the strongest points miss it by as much as the weak ones; and where the setting is noisy, the steepest
// miss it most. Either kind would otherwise rule the fit.
func (n *noise) likeliestShape(residual []float64) []float64 {
	const (
		tails    = 5 // degrees of freedom of the Student's t that judges, so that outliers do not
		evidence = 2 // gain in log likelihood that each departure must bring
	)
	jitters := []float64{0}
	if n.Steepness != nil {
		steep := order.Nth(slices.Clone(n.Steepness), len(n.Steepness)*9/10)
		for size := 0.5; size < 20 && steep > 0; size *= 1.5 {
			jitters = append(jitters, size/steep)
		}
	}
	var best []float64
	least := math.Inf(1)
	for _, share := range []float64{0, 0.1, 0.3, 0.6, 1} {
		for _, jitter := range jitters {
			base := n.blended(share, jitter)
			shape := n.levelled(base, residual)
			spread, cost := n.spread(residual, shape), evidence*(math.Ceil(share)+min(1, math.Ceil(jitter)))
			for i, r := range residual {
				width := spread * shape[i]
				excess := 1 + square(r/width)/tails
				cost += math.Log(width*excess*excess*excess) / n.overlap(i) // the power is (tails + 1)/2
			}
			if cost < least {
				best, least = base, cost
			}
		}
	}
	// Spread is quoted for a shape of 1, which must remain that of a typical observation.
	floats.Scale(1/median(best), best)
	return best
}

func (n *noise) meanOverlap() float64 {
	sum := 0.0
	for i := range n.Observed {
		sum += n.overlap(i)
	}
	return sum / float64(len(n.Observed))
}

// runLength is the residuals' integrated autocorrelation along the runs: how many neighbours count as one.
func (n *noise) runLength(residual []float64) float64 {
	var runs [][]float64
	count, power := 0.0, 0.0
	for _, run := range n.Runs {
		var scores []float64
		for _, i := range run {
			if n.inlier(i, residual[i]) {
				score := residual[i] / n.knee(i)
				scores = append(scores, score)
				count, power = count+1, power+score*score
			}
		}
		runs = append(runs, scores)
	}
	length := 1.0
	for lag := 1; power > 0; lag++ {
		sum := 0.0
		for _, scores := range runs {
			for i := lag; i < len(scores); i++ {
				sum += scores[i] * scores[i-lag]
			}
		}
		// Stop at the first lag that chance could have given.
		if sum/power < 1.5*math.Sqrt(length/count) {
			break
		}
		length += 2 * sum / power
	}
	return length
}
