package infer

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// A lineModel gives the lines that a fit asks for. It keeps its last answer, since each step of a fit starts where the
// one before ended.
type lineModel struct {
	solver *physics.Solver
	probes []physics.Probe

	values, frequencies []float64
	wrt                 []int
	jacobian            *mat.Dense
}

// newLineModel spares the solver what a looser tolerance for the lines does not need.
func newLineModel(c physics.Circuit, t physics.Truncation, probes []physics.Probe,
	tolerance float64) (*lineModel, error) {
	solver, err := c.NewSolver(t)
	if err != nil {
		return nil, err
	}
	solver.Tolerance = tolerance
	return &lineModel{solver: solver, probes: probes}, nil
}

// withSlopes is physics.Solver.DerivativesAndSlopes. The results must not be changed.
func (m *lineModel) withSlopes(ctx context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
	if !slices.Equal(values, m.values) || !slices.Equal(wrt, m.wrt) {
		frequencies, jacobian, err := m.solver.DerivativesAndSlopes(ctx, values, m.probes, wrt)
		if err != nil {
			return nil, nil, err
		}
		m.values, m.wrt, m.frequencies, m.jacobian = slices.Clone(values), slices.Clone(wrt), frequencies, jacobian
	}
	return m.frequencies, m.jacobian, nil
}

// at is a fit.Model.
func (m *lineModel) at(ctx context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
	if len(wrt) == 0 {
		frequencies, _, err := m.withSlopes(ctx, values, m.wrt)
		return slices.Clone(frequencies), nil, err
	}
	frequencies, jacobian, err := m.withSlopes(ctx, values, wrt)
	if err != nil {
		return nil, nil, err
	}
	return slices.Clone(frequencies), mat.DenseCopyOf(jacobian.Slice(0, len(frequencies), 0, len(wrt))), nil
}

// solveNearby is fit.Solve from a start that is likely close to the minimum. Most steps of a robust fit only weigh the
// points anew, so it takes those on the model's tangent, and the last ones on the model.
func (f *fitter) solveNearby(ctx context.Context, problem *fit.Problem) (*fit.Result, error) {
	start, free := fit.Values(problem.Parameters), fit.Free(problem.Parameters)
	frequencies, jacobian, err := problem.Model(ctx, start, free)
	if err != nil || free == nil {
		return fit.Solve(ctx, problem)
	}
	tangent := *problem
	// With line errors, this fit only sorts and weighs the points for the last one.
	tangent.Step, tangent.Rough = nil, problem.Rough || f.LineErrors
	tangent.Model = func(_ context.Context, values []float64, _ []int) ([]float64, *mat.Dense, error) {
		predicted, moves := slices.Clone(frequencies), make([]float64, len(free))
		for k, i := range free {
			moves[k] = values[i] - start[i]
		}
		for n := range predicted {
			predicted[n] += floats.Dot(jacobian.RawRowView(n), moves)
		}
		return predicted, jacobian, nil
	}
	guess, err := fit.Solve(ctx, &tangent)
	if err != nil || !guess.Converged || !f.movedLittle(problem, guess.Values) {
		return fit.Solve(ctx, problem)
	}
	near := problem.From(guess.Values)
	near.Near, near.Rough = true, tangent.Rough
	solved, err := fit.Solve(ctx, near)
	if err != nil || solved.Spread > 2*guess.Spread {
		return fit.Solve(ctx, problem) // the tangent was a poor guide
	}
	return solved, nil
}

// movedLittle reports whether values are so near a problem's start that its tangent and its truncation still hold.
func (f *fitter) movedLittle(problem *fit.Problem, values []float64) bool {
	const little = 0.03 // of a parameter's size
	for i, spec := range f.Circuit.Params() {
		p := problem.Parameters[i]
		if spec.Role != physics.RoleWander && !(math.Abs(values[i]-p.Value) <= little*f.size(spec, p)) {
			return false
		}
	}
	return true
}
