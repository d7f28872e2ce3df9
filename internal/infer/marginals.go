package infer

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/nuts"
	"fluxtrace/internal/wording"
	"fluxtrace/physics/fit"
)

const (
	intervalShare = 0.95
	// Past these, the draws are not to be trusted.
	worstRhat, leastESS, worstSurrogate = 1.02, 400, 0.3
)

// The codes of the doubts about draws.
const (
	codeUnbounded  = "unbounded-posterior"
	codeChains     = "chains-disagree"
	codeFewDraws   = "few-draws"
	codeDivergent  = "divergences"
	codeSurrogate  = "surrogate"
	codeFaintLines = "positions-miss-pixels"
	codeOuterDraws = "truncation-of-draws"
	codeUnlikeFit  = "posterior-unlike-fit"
)

// A Column is the draws of one quantity, chain after chain, and their summary. Its Value is their mean.
type Column struct {
	Estimate
	// Fitted is the solution's estimate.
	Fitted  Estimate
	Derived bool
	Draws   []float64
	// Low and High enclose intervalShare of the draws.
	Median, Low, High float64
	// Rhat and ESS are NaN for a constant.
	Rhat, ESS float64
}

// Summarise describes the draws of a quantity, of which each chain has so many. What the fit leaves undetermined stays
// so: the chains start at its minimum, and see neither its rivals nor the far end of a valley.
func Summarise(fitted Estimate, draws []float64, each int) Column {
	c := Column{Estimate: fitted, Fitted: fitted, Draws: draws}
	sorted := slices.Sorted(slices.Values(draws))
	quantile := func(share float64) float64 { return stat.Quantile(share, stat.Empirical, sorted, nil) }
	c.Median, c.Low, c.High = quantile(0.5), quantile((1-intervalShare)/2), quantile((1+intervalShare)/2)
	if c.Value, c.Stderr = stat.MeanStdDev(draws, nil); sorted[0] == sorted[len(sorted)-1] {
		c.Value, c.Stderr = sorted[0], 0
	}
	c.Rhat, c.ESS = nuts.Diagnose(slices.Collect(slices.Chunk(draws, each)))
	c.judge()
	return c
}

// describe sorts the draws by quantity, and adds the derived ones.
func (s *sampler) describe() {
	var all [][]float64
	for _, chain := range s.Result.Chains {
		all = append(all, chain.Draws...)
	}
	estimates := s.fitted.Estimates()
	for _, i := range fit.Free(s.problem.Parameters) {
		draws := make([]float64, len(all))
		for n, values := range all {
			draws[n] = values[i]
		}
		column := Summarise(estimates[i], draws, s.Draws)
		if s.Unbounded[i] {
			column.Stderr, column.Undetermined = math.Inf(1), true
		}
		s.Columns = append(s.Columns, column)
	}
	derivedAt, derived := s.fitted.derivedAt(), map[string][]float64{}
	for _, values := range all {
		for _, q := range derivedAt(values) {
			derived[q.Name] = append(derived[q.Name], q.Value)
		}
	}
	for _, fitted := range s.fitted.Derived() {
		if draws := derived[fitted.Name]; len(draws) == len(all) && finite(stat.Mean(draws, nil)) {
			column := Summarise(fitted, draws, s.Draws)
			column.Derived = true
			s.Columns = append(s.Columns, column)
		}
	}
}

// Divergent marks with a 1 each draw whose path diverged.
func (p *Posterior) Divergent() (marks []uint8, count int) {
	for _, chain := range p.Chains {
		for _, diverged := range chain.Divergent {
			marks = append(marks, 0)
			if diverged {
				marks[len(marks)-1] = 1
				count++
			}
		}
	}
	return marks, count
}

// doubts says in words why the draws may not be the posterior.
func (s *sampler) doubts() []doubt.Doubt {
	doubts := s.columnDoubts()
	raise := func(d doubt.Doubt) { doubts = append(doubts, d) }
	if marks, count := s.Divergent(); count > 0 {
		d := doubt.Minor(codeDivergent, "%d of the %d draws diverged: the posterior bends too sharply for the sampler somewhere, and that part may be missing. "+
			"Give loose parameters a prior.", count, len(marks))
		d.Grave = float64(count) > (1-intervalShare)/2*float64(len(marks)) // a whole tail of the interval
		raise(d)
	}
	switch {
	case !s.Exact && !finite(s.Error):
		raise(doubt.Grave(codeSurrogate, "The model cannot be solved at some of the draws, so they are not its posterior. Give loose parameters a prior or bounds."))
	case !s.Exact && s.Error > worstSurrogate:
		raise(doubt.Grave(codeSurrogate, "The surrogate misses the model's log density by about %.2g at the draws, so they are not its posterior. "+
			"Give loose parameters a prior, or set exact: true.", s.Error))
	case s.MapError != nil && *s.MapError > worstSurrogate:
		raise(doubt.Grave(codeFaintLines, "The lines are too faint or too misshapen for their positions to stand in for the map's pixels: "+
			"the two log likelihoods differ by about %.2g at the draws. Sample the fit to points instead.", *s.MapError))
	}
	if s.truncationError > 0 {
		raise(doubt.Grave(codeOuterDraws, "The truncation {%s} is too small for the outer draws, where a larger one moves the lines by up to %s. "+
			"Give loose parameters a prior or bounds.", s.Truncation, wording.Frequency(s.truncationError)))
	}
	return doubts
}

func (s *sampler) columnDoubts() (doubts []doubt.Doubt) {
	type finding struct{ names, words []string }
	var unbounded, disagree, scarce, unlike finding
	for _, c := range s.Columns {
		if c.Derived {
			continue
		}
		note := func(f *finding, detail string) {
			f.names, f.words = append(f.names, c.Name), append(f.words, c.Name+detail)
		}
		switch {
		case !finite(c.Rhat) || !finite(c.ESS):
			note(&disagree, "")
		case c.Rhat > worstRhat:
			note(&disagree, fmt.Sprintf(" (R-hat %.2f)", c.Rhat))
		case c.ESS < leastESS:
			note(&scarce, fmt.Sprintf(" (%.0f)", c.ESS))
		}
		if !finite(c.Stderr) {
			note(&unbounded, "")
		} else if math.Abs(c.Value-c.Fitted.Value) > 1.5*c.Fitted.Stderr || c.Stderr > 1.5*c.Fitted.Stderr {
			note(&unlike, "")
		}
	}
	raise := func(f finding, d func(string, string, ...any) doubt.Doubt, code, text string) {
		if f.names != nil {
			doubts = append(doubts, d(code, text, wording.List(f.words)).About(f.names...))
		}
	}
	raise(unbounded, doubt.Minor, codeUnbounded, "Nothing bounds the posterior of %s: the draws run on to an arbitrary limit, "+
		"and whatever depends on them is arbitrary too. Give a prior or bounds.")
	raise(disagree, doubt.Grave, codeChains, "The chains disagree on %s, so these draws are not the posterior. Raise warmup and draws, or give loose parameters a prior.")
	raise(scarce, doubt.Minor, codeFewDraws, fmt.Sprintf("There are fewer than %d effective draws of %%s, so the intervals are rough. Raise draws.", leastESS))
	if doubts == nil || scarce.names != nil && len(doubts) == 1 {
		raise(unlike, doubt.Minor, codeUnlikeFit, "The posterior of %s is wider than the fit's error says, or lies beside its value. Quote low and high.")
	}
	return doubts
}
