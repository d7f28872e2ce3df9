package stages

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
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
	Scans       []ScanPosterior               `json:"scans"`       // each scan, in the order of from
	Trusted     bool                          `json:"trusted"`     // as for a fit
	Warnings    []string                      `json:"warnings"`    // the texts of the doubts
	Doubts      []pipeline.Doubt              `json:"doubts"`      // from this stage and all before it
}

// A ScanPosterior holds what belongs to one scan.
type ScanPosterior struct {
	Params map[string]Marginal `json:"params"` // its own values of those under per_scan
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
	all := slices.Collect(maps.Values(r.Params))
	for _, scan := range r.Scans {
		all = slices.AppendSeq(all, maps.Values(scan.Params))
	}
	for _, p := range all {
		if p.Rhat != nil && p.ESS != nil {
			rhat, ess = max(rhat, *p.Rhat), min(ess, *p.ESS)
		}
	}
	return fmt.Sprintf("%d draws, R-hat up to %.3f, ESS from %.0f, %s", r.Chains*r.Draws, rhat, ess, wording.Count(r.Divergences, "divergence"))
}

func (s *Sample) describe(fitted *infer.Solution, p *infer.Posterior) *SampleResult {
	r := &SampleResult{Model: fitted.Circuit.Model.Name(), Params: map[string]Marginal{}, Derived: map[string]Marginal{},
		Correlation: map[string]map[string]float64{}, Chains: s.Chains, Draws: s.Draws, Truncation: truncationOf(p.Truncation),
		MapError: p.MapError, Trusted: doubt.Trusted(p.Doubts)}
	r.Warnings, r.Doubts = doubt.Listed(p.Doubts)
	_, r.Divergences = p.Divergent()
	if !s.Exact {
		r.Surrogate = &Surrogate{Degree: p.Degree, Checks: p.Checks, Error: finite(p.Error)}
	}
	for range fitted.Scans {
		r.Scans = append(r.Scans, ScanPosterior{Params: map[string]Marginal{}})
	}
	marginals := map[string]Marginal{}
	for _, c := range p.Columns {
		marginals[c.Name] = Marginal{Estimate: estimateOf(c.Estimate, fitted.UnitOf(c.Quantity)),
			Median: c.Median, Low: c.Low, High: c.High, Rhat: finite(c.Rhat), ESS: finite(c.ESS)}
		if c.Derived {
			r.Derived[c.Name] = marginals[c.Name]
			continue
		}
		r.Correlation[c.Name] = map[string]float64{}
		for _, other := range p.Columns {
			if correlation := finite(stat.Correlation(c.Draws, other.Draws, nil)); !other.Derived && correlation != nil {
				r.Correlation[c.Name][other.Name] = max(-1, min(1, *correlation))
			}
		}
	}
	specs := fitted.Circuit.Params()
	for i, e := range fitted.Estimates() {
		marginal, drawn := marginals[e.Name]
		if !drawn {
			marginal = Marginal{Estimate: estimateOf(e, fitted.UnitOf(e.Quantity)), Median: e.Value, Low: e.Value, High: e.Value, Fixed: !e.Undetermined}
		}
		if shown(specs[i], e.Value) {
			file(fitted.Circuit, specs[i], marginal, r.Params, func(scan int) map[string]Marginal { return r.Scans[scan].Params })
		}
	}
	return r
}
