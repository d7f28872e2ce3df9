package editor

import (
	"context"
	"errors"
	"slices"
	"sync"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

// No page asks for more.
const (
	mostBiases = 2000
	mostLines  = 100
)

// A model is a scene's circuit, with a solver that serves for the length of a drag.
type model struct {
	infer.Setup

	mu         sync.Mutex
	solver     *physics.Solver
	truncation physics.Truncation
}

// A linesRequest asks for some lines at evenly spaced biases.
type linesRequest struct {
	Scan   int
	Lines  []string
	Values map[string]float64 // those that differ from the scene's
	X      [2]float64
	Count  int
	// Tolerance is the error in GHz that would not show.
	Tolerance float64
	// Dragging keeps the last truncation, since to choose one takes longer than to solve.
	Dragging bool
}

type linesAnswer struct {
	X []float64 `json:"x"`
	// Y has a list for each line, with null where the line has no frequency.
	Y [][]*float64 `json:"y"`
}

func (s *scene) lines(ctx context.Context, request linesRequest) (answer linesAnswer, err error) {
	switch {
	case s == nil || s.model == nil:
		return answer, errors.New("the recipe has no model")
	case request.Scan < 0 || request.Scan >= len(s.Scans) || request.Count < 2 || request.Count > mostBiases || len(request.Lines) > mostLines:
		return answer, errors.New("the request for lines is out of range")
	}
	lines, err := s.model.ParseLines(request.Lines)
	if err != nil || lines == nil {
		return answer, err
	}
	for k := range request.Count {
		answer.X = append(answer.X, request.X[0]+(request.X[1]-request.X[0])*float64(k)/float64(request.Count-1))
	}
	frequencies, err := s.model.solve(ctx, request, physics.ProbesIn(request.Scan, lines, answer.X))
	for curve := range slices.Chunk(frequencies, request.Count) {
		ys := make([]*float64, len(curve))
		for k, frequency := range curve {
			ys[k] = finite(frequency)
		}
		answer.Y = append(answer.Y, ys)
	}
	return answer, err
}

// valuesWith returns the scene's values with some of them replaced. The wander was fitted to the scene's own values, so
// with any others it is none.
func (m *model) valuesWith(named map[string]float64) []float64 {
	values := slices.Clone(m.Values)
	for i, spec := range m.Circuit.Params() {
		if value, given := named[spec.Name]; given {
			values[i] = value
		} else if spec.Role == physics.RoleWander && len(named) > 0 {
			values[i] = 0
		}
	}
	return values
}

func (m *model) solve(ctx context.Context, request linesRequest, probes []physics.Probe) ([]float64, error) {
	values := m.valuesWith(request.Values)
	if err := m.Circuit.CheckValues(values); err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.solver == nil || !request.Dragging || !m.Circuit.Holds(m.truncation, probes) {
		if err := m.chooseSolver(ctx, values, probes, max(request.Tolerance, infer.LineTolerance)); err != nil {
			return nil, err
		}
	}
	return m.solver.Frequencies(ctx, values, probes)
}

// chooseSolver takes the least truncation that looks right. A costly model keeps its stage's, since choosing takes seconds.
func (m *model) chooseSolver(ctx context.Context, values []float64, probes []physics.Probe, tolerance float64) error {
	var given physics.Truncation
	if m.Circuit.Model.Traits().Cost > physics.CostLow {
		given = m.Truncation
	}
	truncation, err := m.Circuit.ChooseTruncation(ctx, values, probes, given, tolerance)
	if err != nil || m.solver != nil && truncation.String() == m.truncation.String() {
		return err
	}
	solver, err := m.Circuit.NewSolver(truncation)
	if err == nil {
		m.solver, m.truncation = solver, truncation
	}
	return err
}
