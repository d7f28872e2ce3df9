package stages

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/infer/nuts"
	"fluxtrace/physics/fit"
)

const (
	intervalShare = 0.95
	// Past these, the draws are not to be trusted.
	worstRhat, leastESS, worstSurrogate = 1.02, 400, 0.3
)

// SampleResult describes a posterior.
type SampleResult struct {
	Model       string                        `json:"model"`       // the circuit
	Params      map[string]Marginal           `json:"params"`      // each parameter's posterior
	Derived     map[string]Marginal           `json:"derived"`     // quantities that follow from the parameters
	Correlation map[string]map[string]float64 `json:"correlation"` // between the free parameters
	Chains      int                           `json:"chains"`      // how many were run
	Draws       int                           `json:"draws"`       // of each chain
	Divergences int                           `json:"divergences"` // draws whose path the sampler had to give up
	Surrogate   *Surrogate                    `json:"surrogate"`   // what stood in for the model; null with exact: true
	MapError    *float64                      `json:"map_error"`   // after refine: the spread of the gap between the log likelihoods of the pixels and of the points
	Truncation  Truncation                    `json:"truncation"`  // the fit's, or a larger one where the outer draws needed it
	Warnings    []string                      `json:"warnings"`    // doubts, in plain words
}

// A Marginal is the posterior of one quantity. Its value is the mean, and its stderr the standard deviation.
type Marginal struct {
	Estimate
	Median float64  `json:"median"` // of the draws
	Low    float64  `json:"low"`    // 2.5% of the draws lie below it
	High   float64  `json:"high"`   // 2.5% of the draws lie above it
	Rhat   *float64 `json:"rhat"`   // rank-normalised split R-hat, near 1 where the chains agree; null for a constant
	ESS    *float64 `json:"ess"`    // the bulk effective sample size; null for a constant
	Fixed  bool     `json:"fixed"`  // the recipe holds it
}

// A Surrogate is a polynomial for the lines' frequencies, checked against the model.
type Surrogate struct {
	Degree int      `json:"degree"` // of the polynomial
	Checks int      `json:"checks"` // draws at which the model itself was solved
	Error  *float64 `json:"error"`  // the spread there of the gap between the two log densities; null if the model failed at one
}

// Summary implements pipeline.Result.
func (r *SampleResult) Summary() string {
	rhat, ess := 0.0, math.Inf(1)
	for _, p := range r.Params {
		if p.Rhat != nil && p.ESS != nil {
			rhat, ess = max(rhat, *p.Rhat), min(ess, *p.ESS)
		}
	}
	return fmt.Sprintf("%d draws, R-hat up to %.3f, ESS from %.0f, %s", r.Chains*r.Draws, rhat, ess, counted(r.Divergences, "divergence"))
}

func (j *sampleJob) describe() (*posteriorData, *SampleResult) {
	specs, parameters := j.circuit.Params(), j.problem.Parameters
	data := j.columns()
	result := &SampleResult{Model: j.fitted.Setup.Model, Params: map[string]Marginal{}, Derived: map[string]Marginal{},
		Correlation: map[string]map[string]float64{}, Chains: j.Chains, Draws: j.Draws, Truncation: truncationOf(j.truncation)}
	for _, divergent := range data.Divergent {
		result.Divergences += int(divergent)
	}
	if !j.Exact {
		result.Surrogate = &Surrogate{Degree: j.drawn.Degree, Checks: j.drawn.Checks, Error: finite(j.drawn.Error)}
	}
	for i, p := range parameters {
		if p.Fixed && (p.Name != "period" || p.Value != 0) {
			estimate := Estimate{Value: p.Value, Stderr: finite(0), Unit: unitText(specs[i].Unit, j.fitted.Points.BiasUnit)}
			result.Params[p.Name] = Marginal{Estimate: estimate, Median: p.Value, Low: p.Value, High: p.Value, Fixed: true}
		}
	}
	sizes := estimator{circuit: j.circuit, setup: j.fitted.Setup, points: &j.fitted.Points}
	for _, column := range data.Columns {
		marginal := marginalOf(column, j.Draws)
		if column.Derived {
			size := math.Abs(column.Fitted)
			if isAnchor(column.Name) {
				size = j.fitted.Setup.anchorSpan(j.fitted.Points.List)
			}
			marginal.Undetermined = marginal.Stderr == nil || *marginal.Stderr > vagueShare*size
			result.Derived[column.Name] = marginal
			continue
		}
		i := paramIndex(specs, column.Name)
		if j.drawn.Unbounded[i] {
			marginal.Stderr = nil
		}
		vague := vagueShare * sizes.size(specs[i], parameters[i])
		// Chains that are stuck make a loose parameter look fixed, so then the fit's own error counts too.
		stuck := marginal.ESS == nil || *marginal.ESS < leastESS || !(j.drawn.Error <= worstSurrogate)
		marginal.Undetermined = marginal.Stderr == nil || *marginal.Stderr > vague || stuck && j.fitted.Covariance[i][i] > vague*vague
		result.Params[column.Name], result.Correlation[column.Name] = marginal, map[string]float64{}
		for _, other := range data.Columns {
			if correlation := finite(stat.Correlation(column.Draws, other.Draws, nil)); !other.Derived && correlation != nil {
				result.Correlation[column.Name][other.Name] = max(-1, min(1, *correlation))
			}
		}
	}
	return data, result
}

// columns sorts the draws by quantity, and adds the derived ones.
func (j *sampleJob) columns() *posteriorData {
	specs, best, free := j.circuit.Params(), j.fitted.Setup.Values, fit.Free(j.problem.Parameters)
	data, unit := &posteriorData{Chains: j.Chains}, j.fitted.Points.BiasUnit
	for _, i := range free {
		data.Columns = append(data.Columns, drawColumn{Name: specs[i].Name, Unit: unitText(specs[i].Unit, unit), Fitted: best[i]})
	}
	middle := j.fitted.Points.MiddleBias()
	for _, q := range j.circuit.Derived(best, middle) {
		data.Columns = append(data.Columns, drawColumn{Name: q.Name, Unit: unitText(q.Unit, unit), Derived: true, Fitted: q.Value})
	}
	near := j.fitted.Setup.derivedAnchor(j.circuit, middle)
	for _, chain := range j.drawn.Chains {
		for d, values := range chain.Draws {
			for k, i := range free {
				data.Columns[k].Draws = append(data.Columns[k].Draws, values[i])
			}
			for k, q := range j.circuit.Derived(values, near) {
				data.Columns[len(free)+k].Draws = append(data.Columns[len(free)+k].Draws, q.Value)
			}
			if data.Divergent = append(data.Divergent, 0); chain.Divergent[d] {
				data.Divergent[len(data.Divergent)-1] = 1
			}
		}
	}
	data.Columns = slices.DeleteFunc(data.Columns, func(c drawColumn) bool { return finite(c.Fitted+stat.Mean(c.Draws, nil)) == nil })
	return data
}

func marginalOf(column drawColumn, each int) Marginal {
	sorted := slices.Sorted(slices.Values(column.Draws))
	quantile := func(share float64) float64 { return stat.Quantile(share, stat.Empirical, sorted, nil) }
	mean, deviation := stat.MeanStdDev(column.Draws, nil)
	if sorted[0] == sorted[len(sorted)-1] {
		mean, deviation = sorted[0], 0
	}
	rhat, ess := nuts.Diagnose(slices.Collect(slices.Chunk(column.Draws, each)))
	return Marginal{
		Estimate: Estimate{Value: mean, Stderr: finite(deviation), Unit: column.Unit},
		Median:   quantile(0.5), Low: quantile((1 - intervalShare) / 2), High: quantile((1 + intervalShare) / 2), Rhat: finite(rhat), ESS: finite(ess),
	}
}

// warnings says in words why the draws may not be the posterior, and what doubts the fit had.
func (j *sampleJob) warnings(data *posteriorData, r *SampleResult) []string {
	warnings := append([]string{}, j.fitted.Setup.Warnings...)
	warn := func(text string) { warnings = append(warnings, text) }
	var unbounded, disagree, scarce, unlike []string
	for _, column := range data.Columns {
		p, i := r.Params[column.Name], paramIndex(j.circuit.Params(), column.Name)
		if column.Derived {
			continue
		}
		if p.Rhat == nil || p.ESS == nil {
			disagree = append(disagree, column.Name)
		} else if *p.Rhat > worstRhat {
			disagree = append(disagree, fmt.Sprintf("%s (R-hat %.2f)", column.Name, *p.Rhat))
		} else if *p.ESS < leastESS {
			scarce = append(scarce, fmt.Sprintf("%s (%.0f)", column.Name, *p.ESS))
		}
		if stated := math.Sqrt(j.fitted.Covariance[i][i]); p.Stderr == nil {
			unbounded = append(unbounded, column.Name)
		} else if math.Abs(p.Value-column.Fitted) > 1.5*stated || *p.Stderr > 1.5*stated {
			unlike = append(unlike, column.Name)
		}
	}
	if unbounded != nil {
		warn(fmt.Sprintf("Nothing bounds the posterior of %s: the draws run on to an arbitrary limit, and whatever depends on them is arbitrary too. "+
			"Give a prior or bounds.", listed(unbounded)))
	}
	if disagree != nil {
		warn(fmt.Sprintf("The chains disagree on %s, so these draws are not the posterior. Raise warmup and draws, or give loose parameters a prior.", listed(disagree)))
	}
	if scarce != nil {
		warn(fmt.Sprintf("There are fewer than %d effective draws of %s, so the intervals are rough. Raise draws.", leastESS, listed(scarce)))
	}
	if r.Divergences > 0 {
		warn(fmt.Sprintf("%d of the %d draws diverged: the posterior bends too sharply for the sampler somewhere, and that part may be missing.",
			r.Divergences, len(data.Divergent)))
	}
	if s := r.Surrogate; s != nil && s.Error == nil {
		warn("The model cannot be solved at some of the draws, so they are not its posterior. Give loose parameters a prior or bounds.")
	} else if s != nil && *s.Error > worstSurrogate {
		warn(fmt.Sprintf("The surrogate misses the model's log density by about %.2g at the draws, so they are not its posterior. "+
			"Give loose parameters a prior, or set exact: true.", *s.Error))
	} else if r.MapError != nil && *r.MapError > worstSurrogate {
		warn(fmt.Sprintf("The lines are too faint or too misshapen for their positions to stand in for the map's pixels: "+
			"the two log likelihoods differ by about %.2g at the draws.", *r.MapError))
	}
	if j.truncationError > 0 {
		warn(fmt.Sprintf("The truncation %s is too small for the outer draws, where a larger one moves the lines by up to %s. Give loose parameters a prior or bounds.",
			r.Truncation, frequencyText(j.truncationError)))
	}
	if unlike != nil && unbounded == nil && disagree == nil {
		warn(fmt.Sprintf("The posterior of %s is wider than the fit's error says, or lies beside its value. Quote low and high.", listed(unlike)))
	}
	for _, doubt := range j.fitted.Doubts {
		warn("In the fit: " + doubt)
	}
	if j.fitted.Points.Filtered {
		warn("The points come from the filter, whose shift this posterior leaves out. Sample a refine stage to remove it.")
	}
	return warnings
}
