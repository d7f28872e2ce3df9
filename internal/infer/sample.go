package infer

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/lineshape"
	"fluxtrace/internal/infer/nuts"
	"fluxtrace/internal/infer/posterior"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// SampleOptions say how to draw from a solution's posterior.
type SampleOptions struct {
	Chains, Warmup, Draws int
	Seed                  uint64
	// Exact solves the model at every step, in place of a checked surrogate.
	Exact bool
	// Maps, one for each scan, are those that a refined solution was fitted to. The draws are checked against them.
	Maps []*spectrum.Map
	Reporter
}

// A Posterior is draws from a solution, and how far they can be trusted.
type Posterior struct {
	*posterior.Result
	// Columns are the free parameters, and then the derived quantities.
	Columns []Column
	// Truncation is the solution's, unless the draws needed more.
	Truncation physics.Truncation
	// MapError is the spread of the gap between the log likelihoods of the pixels and of the points, or nil.
	MapError *float64
	Doubts   []doubt.Doubt
}

// A sampler is one run on a solution.
type sampler struct {
	SampleOptions
	*Posterior
	fitted  *Solution
	probes  []physics.Probe
	problem *posterior.Problem
	// truncationError is that at the outermost draws, and zero where it is negligible.
	truncationError float64
}

// Sample draws from the posterior of a solution, with its bounds and priors.
func Sample(ctx context.Context, fitted *Solution, options SampleOptions) (*Posterior, error) {
	s := &sampler{SampleOptions: options, Posterior: &Posterior{Truncation: fitted.Truncation}, fitted: fitted}
	if err := s.prepare(ctx); err != nil {
		return nil, err
	}
	if err := s.draw(ctx); err != nil {
		return nil, err
	}
	s.describe()
	if s.Maps != nil {
		if err := s.checkAgainstMaps(ctx); err != nil {
			return nil, err
		}
	}
	s.Doubts = s.doubts()
	return s.Posterior, nil
}

func (s *sampler) prepare(ctx context.Context) (err error) {
	if s.probes, err = s.fitted.probes(s.fitted.Points); err != nil {
		return err
	}
	held, err := s.fitted.withWanderShared(ctx, s.probes)
	if err != nil {
		return err
	}
	whitening, observed, sigma := held.observations()
	s.problem = &posterior.Problem{
		Parameters: held.Parameters(), Observed: observed, Sigma: sigma,
		NewModel: func(alone bool) (fit.Model, error) {
			solver, err := held.Circuit.NewSolver(s.Truncation)
			if err != nil {
				return nil, err
			}
			solver.OneCore = !alone
			return whitening.Model(modelAt(solver, s.probes)), nil
		},
	}
	for _, spec := range held.Circuit.Params() {
		// Beyond half a period, an anchor or a flux only repeats itself.
		reach := 0.0
		if spec.Role == physics.RoleAnchor || spec.Role == physics.RoleFlux {
			reach = held.Circuit.Repeat(held.Values, spec.Name) / 2
		}
		s.problem.Reach = append(s.problem.Reach, reach)
	}
	return nil
}

// withWanderShared returns the solution with its wander held, and each term's uncertainty as an error that the points
// share. The lines are all but linear in those terms, so that integrates them out, and spares the sampler many dimensions.
func (s *Solution) withWanderShared(ctx context.Context, probes []physics.Probe) (*Solution, error) {
	held, parameters := *s, s.Parameters()
	var terms []int
	for i, spec := range s.Circuit.Params() {
		if spec.Role == physics.RoleWander && !parameters[i].Fixed {
			terms = append(terms, i)
		}
	}
	if terms == nil {
		return s, nil
	}
	solver, err := s.Circuit.NewSolver(s.Truncation)
	if err != nil {
		return nil, err
	}
	_, slopes, err := solver.Derivatives(ctx, s.Values, probes, terms)
	if err != nil {
		return nil, err
	}
	held.Points, held.Shared, held.Given = slices.Clone(s.Points), slices.Clone(s.Shared), map[string]Given{}
	for name, g := range s.Given {
		if s.Circuit.RoleOf(name) != physics.RoleWander {
			held.Given[name] = g
		}
	}
	for k, i := range terms {
		var shared SharedError
		for n := range held.Points {
			held.Points[n].Frequency += slopes.At(n, k) * (s.Values[i] - parameters[i].PriorMean)
			shared.Points, shared.Amounts = append(shared.Points, n), append(shared.Amounts, slopes.At(n, k)*parameters[i].PriorWidth)
		}
		held.Shared = append(held.Shared, shared)
	}
	return &held, nil
}

// draw samples, and does so again if the draws reach values that need a larger truncation.
func (s *sampler) draw(ctx context.Context) (err error) {
	const mostRuns = 3
	settings := posterior.Settings{
		Settings: nuts.Settings{Chains: s.SampleOptions.Chains, Warmup: s.Warmup, Draws: s.Draws, Seed: s.Seed, Progress: s.Progress},
		Exact:    s.Exact, Costly: s.fitted.Circuit.Model.Traits().Cost > physics.CostLow,
	}
	for run := 1; ; run++ {
		// For a costly model, a larger truncation at each outer draw would cost more than all the rest.
		if s.Result, err = posterior.Sample(ctx, s.problem, settings); err != nil || settings.Costly || s.Error > worstSurrogate {
			return err
		}
		if enlarged, err := s.enlargeTruncation(ctx, run < mostRuns); err != nil || !enlarged {
			return err
		}
		s.Log.Debug().Stringer("truncation", s.Truncation).Msg("the outer draws need a larger truncation")
	}
}

// enlargeTruncation looks at the outermost draws, where the truncation that served the best fit may no longer do. It
// reports whether it chose a larger one, and records by how much the one that the draws came from is off.
func (s *sampler) enlargeTruncation(ctx context.Context, allowed bool) (bool, error) {
	circuit := s.fitted.Circuit
	own, err := circuit.TruncationError(ctx, s.fitted.Values, s.probes, s.Truncation)
	if err != nil {
		return false, ctx.Err() // the fit has a doubt about it
	}
	// A truncation that was poor at the best fit is the recipe's choice, and the fit has a doubt about that too.
	negligible, worst, outermost := max(s.fitted.commonError()/4, 2*LineTolerance, 2*own), 0.0, []float64(nil)
	for _, values := range s.Extremes {
		shift, err := circuit.TruncationError(ctx, values, s.probes, s.Truncation)
		if err == nil && shift > max(worst, negligible) {
			worst, outermost = shift, values
		}
	}
	if s.truncationError = worst; outermost == nil || !allowed {
		return false, ctx.Err()
	}
	chosen, err := circuit.ChooseTruncation(ctx, outermost, s.probes, physics.Truncation{}, LineTolerance)
	if err != nil || !chosen.Exceeds(s.Truncation) {
		return false, ctx.Err()
	}
	s.Truncation = chosen.Join(s.Truncation)
	return true, nil
}

// checkAgainstMaps says how well the slices' positions stand in for the maps' pixels, as the spread of the gap
// between their log likelihoods over some draws.
func (s *sampler) checkAgainstMaps(ctx context.Context) error {
	const trials = 12
	solver, err := s.fitted.Circuit.NewSolver(s.Truncation)
	if err != nil {
		return err
	}
	points, moves := s.fitted.Points, make([][]float64, trials)
	for trial := range moves {
		at := trial * s.SampleOptions.Chains * s.Draws / trials
		frequencies, err := solver.Frequencies(ctx, s.Result.Chains[at/s.Draws].Draws[at%s.Draws], s.probes)
		if err != nil {
			return err
		}
		for i, p := range points {
			frequencies[i] -= p.Frequency - s.fitted.Residual[i]
		}
		moves[trial] = s.fitted.lessShared(frequencies)
	}
	total := make([]float64, trials)
	for scan, m := range s.Maps {
		if s.fitted.Skews[scan] == nil {
			continue
		}
		shifts := make([][][]float64, trials)
		for trial := range shifts {
			shifts[trial] = make([][]float64, len(m.Bias))
			for i, p := range points {
				if bias := nearestBias(m, p.Bias); p.Scan == scan {
					shifts[trial][bias] = append(shifts[trial][bias], s.fitted.noiseShare(i)*moves[trial][i])
				}
			}
		}
		gaps, err := lineshape.Nonlinearity(ctx, m, s.fitted.Features(scan, m, true), shifts)
		if err != nil {
			return err
		}
		for trial, gap := range gaps {
			total[trial] += gap
		}
	}
	if spread := stat.StdDev(total, nil); finite(spread) {
		s.MapError = &spread
	}
	return nil
}
