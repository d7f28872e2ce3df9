package infer

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/wording"
	"fluxtrace/physics/fit"
)

const (
	// Residuals of poorMisfit times the points' own noise put a fit in doubt.
	poorMisfit = 3
	// Points that do not show their noise are taken to be good to one part in sparseParts of the lines' swing.
	sparseParts = 300
)

// A scanNoise is what one scan's points say of their errors, without any model.
type scanNoise struct {
	stated  float64 // by the recipe or the points, or zero
	scatter float64 // about their neighbours, or zero
	swing   float64 // of the lines, or from one to the next
	width   float64 // of the lines, or zero
}

func (f *fitter) noiseIn(scan int) scanNoise {
	points := f.Scan(scan).List
	noise := scanNoise{
		stated: max(f.Resolution, cmp.Or(f.Sigma, medianOf(points, sigmaOf))), scatter: localScatter(points),
		swing: lineSwing(points), width: cmp.Or(medianOf(points, widthOf), 2*f.Scans[scan].Blur.Frequency),
	}
	// At one working point no line moves. Where they outnumber the unknowns, their distances test the model instead.
	if noise.scatter == 0 && len(lineRuns(points)) > len(fit.Free(f.Parameters())) {
		noise.swing = max(noise.swing, lineSpacing(points))
	}
	return noise
}

// level is how far a right model would miss a typical point.
func (n scanNoise) level() float64 { return max(n.stated, n.scatter, LineTolerance) }

// hoped is the noise level to search with. Between sparse points a line bends, which passes for scatter and
// would excuse a wrong minimum, so scatter counts only up to a small share of the lines' swing.
func (n scanNoise) hoped() float64 { return min(n.level(), max(n.stated, n.swing/500, LineTolerance)) }

// excuses reports whether a miss is too small for a wrong line, where the points say nothing of their noise.
func (n scanNoise) excuses(miss float64) bool {
	return n.stated == 0 && n.scatter == 0 && math.Abs(miss) < poorMisfit*n.swing/sparseParts
}

// seen lists the scans that have points.
func (e *Experiment) seen() (scans []int) {
	for _, p := range e.Points {
		if !slices.Contains(scans, p.Scan) {
			scans = append(scans, p.Scan)
		}
	}
	return scans
}

// firstSeen is the first scan that has points.
func (e *Experiment) firstSeen() int {
	if scans := e.seen(); scans != nil {
		return slices.Min(scans)
	}
	return 0
}

// missedLines returns the lines of which most points are outliers.
func (f *fitter) missedLines(solved *fit.Result) []string {
	var missed []string
	for _, run := range lineRuns(f.Points) {
		first := f.Points[run[0]]
		if 2*countTrue(solved.Inlier[run[0]:run[0]+len(run)]) >= len(run) {
			continue
		}
		// A short list measures its noise so roughly that chance makes an outlier of a line's only point.
		if len(run) == 1 && f.noiseIn(first.Scan).excuses(solved.Residual[run[0]]) {
			continue
		}
		if len(f.Scans) > 1 {
			first.Line += " in scan " + ordinal(first.Scan)
		}
		missed = append(missed, first.Line)
	}
	return missed
}

// refuseMisfit fails a fit that does not describe the points at all. A smaller misfit gets a doubt, and so does
// one that the recipe forced, by holding every value or by a bound.
func (f *fitter) refuseMisfit(solved *fit.Result) error {
	free, specs := fit.Free(f.Parameters()), f.Circuit.Params()
	if f.Vouched || free == nil {
		return nil
	}
	for _, i := range free {
		if g, _ := f.GivenFor(specs[i]); g.Min != nil && solved.Values[i] == *g.Min || g.Max != nil && solved.Values[i] == *g.Max {
			return nil
		}
	}
	for _, scan := range f.seen() {
		if noise := f.noiseIn(scan); solved.Spreads[scan] <= max(2*poorMisfit*noise.level(), noise.width/4, noise.swing/10) {
			return nil
		}
	}
	scan := f.seen()[0]
	return fmt.Errorf("the fit found no values at which the %s model describes the points: it misses them by about %s, "+
		"where their own noise is %s (it ended at %s); check the start values, the model and which line is which%s",
		f.Circuit.Model.Name(), wording.Frequency(solved.Spreads[scan]), wording.Frequency(f.noiseIn(scan).level()), f.FreeText(f.Values), f.TieAdvice())
}

// residualDoubts says in words what is wrong with the residuals.
func (f *fitter) residualDoubts(solved *fit.Result) (doubts []doubt.Doubt) {
	raise := func(d ...doubt.Doubt) { doubts = append(doubts, d...) }
	if !solved.Converged {
		raise(doubt.Grave(codeUnsettled, "The fit had not settled after %d steps, so these values are not its minimum. "+
			"Start nearer to it, or fix a loose parameter.", solved.Evaluations))
	}
	drifting := f.drifting(solved)
	for _, scan := range f.seen() {
		if !slices.Contains(drifting, scan) {
			raise(f.misfitDoubts(scan, solved.Spreads[scan])...)
		}
	}
	if few := f.rulingPoints(); few > 0 {
		raise(doubt.Grave(codeRulingPoints, "The sigma of %s is under a tenth of every other's. The fit is forced through there, and its "+
			"errors rest on that sigma, which the residuals cannot test. Check it.", wording.Count(few, "point")))
	}
	if missed := f.missedLines(solved); missed != nil {
		d := doubt.Grave(codeMissedLine, "The model misses most points of %s. Check which line is which.", wording.List(missed))
		// A search has judged these lines by a wider measure. A few that it let in do not outweigh the rest.
		d.Grave = !f.Vouched || 4*countTrue(solved.Inlier) < 3*len(solved.Inlier)
		raise(d)
	} else {
		raise(outlierDoubts(solved.Inlier)...)
	}
	if f.Sigma == 0 && solved.Freedom < fit.FewestFreedom && solved.Spread > LineTolerance || len(solved.Inlier) <= len(fit.Free(f.Parameters())) {
		few := doubt.Minor(codeFewPoints, "Too few independent points are left over to test the model or to measure the noise, so the errors are rough.")
		few.Grave = f.sigmas(f.Points) == nil
		raise(few)
	}
	return doubts
}

// drifting lists the scans that are missed only as a usual drift would have it, while other scans bear the circuit out.
// The errors along their lines allow for that.
func (f *fitter) drifting(solved *fit.Result) []int {
	if !f.LineErrors || f.Sigma > 0 {
		return nil
	}
	missed := f.missedScans(solved, scanNoise.level)
	if len(missed) == 0 {
		return nil
	}
	unexcused := f.unexcused(f.problem(f.Points, nil), solved, missed)
	return slices.DeleteFunc(missed, func(scan int) bool { return slices.Contains(unexcused, scan) })
}

func outlierDoubts(inlier []bool) []doubt.Doubt {
	if outliers := len(inlier) - countTrue(inlier); outliers > 2 && 10*outliers > len(inlier) {
		return []doubt.Doubt{doubt.Minor(codeOutliers, "%d of the %d points are outliers. The picture marks them.", outliers, len(inlier))}
	}
	return nil
}

// misfitDoubts compares how far the model misses one scan with that scan's own noise.
func (f *fitter) misfitDoubts(scan int, spread float64) []doubt.Doubt {
	noise, miss := f.noiseIn(scan), f.In(scan)+"The model misses the points by about "+wording.Frequency(spread)
	// A scatter far above the residuals is the lines' own bending, and says nothing of the noise.
	sparse := f.Sigma == 0 && (noise.scatter > 2*spread || noise.scatter == 0 && noise.stated == 0)
	supposed := max(noise.stated, noise.swing/sparseParts, LineTolerance)
	switch {
	case sparse && !(f.LineErrors && spread < noise.width/2) && spread > poorMisfit*supposed:
		return []doubt.Doubt{doubt.Grave(codeWrongMinimum, "%s, and they are too sparse to show their own noise. "+
			"If they are better than that, the model is incomplete or this is a wrong minimum. If not, set sigma.", miss)}
	case f.Sigma > 0 && spread > 1.5*f.Sigma:
		return []doubt.Doubt{doubt.Grave(codeSigma, "%s, but sigma is %s. The errors rest on sigma, and are too small.", miss, wording.Frequency(f.Sigma))}
	case f.LineErrors && spread < noise.width/2:
		// The lines pass through their peaks, and the errors allow for what is left.
	case !sparse && spread > poorMisfit*noise.level():
		return []doubt.Doubt{doubt.Grave(codeWrongMinimum, "%s, where their own noise is %s. It is incomplete, or this is a wrong minimum: "+
			"look at the residuals before trusting the values.", miss, wording.Frequency(noise.level()))}
	}
	return nil
}

// rulingPoints counts the points that claim far smaller errors than all the rest, where they are so few that the fit
// can pass through them all.
func (f *fitter) rulingPoints() int {
	sigmas := f.sigmas(f.Points)
	slices.Sort(sigmas)
	for few := min(len(fit.Free(f.Parameters())), len(sigmas)-1); few > 0; few-- {
		if sigmas[few] > 10*sigmas[few-1] {
			return few
		}
	}
	return 0
}

func countTrue(flags []bool) int {
	count := 0
	for _, flag := range flags {
		if flag {
			count++
		}
	}
	return count
}
