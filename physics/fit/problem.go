package fit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// A Model predicts every observation from all the parameters' values. The Jacobian has a row an observation and a
// column for each parameter listed in wrt; it may be nil when wrt is empty. Both results belong to the caller,
// though a fit only reads the Jacobian.
type Model func(ctx context.Context, values []float64, wrt []int) (predicted []float64, jacobian *mat.Dense, err error)

// A Parameter is one of a model's numbers, and what is known of it beforehand.
type Parameter struct {
	Name     string
	Value    float64 // where the fit starts
	Fixed    bool
	Min, Max float64 // infinite where there is no bound
	// Log fits a positive parameter by its logarithm.
	Log bool
	// PriorWidth, if not zero, is the standard deviation of a Gaussian prior about PriorMean.
	PriorMean, PriorWidth float64
	// Span is a large change for a parameter that is not Log, and the most that one step moves it. Zero means
	// the size of Value, or 1 if that is larger.
	Span float64
}

// Coordinate is what fits, searches and samplers move: the value, or its logarithm.
func (p Parameter) Coordinate(value float64) float64 {
	if p.Log {
		return math.Log(value)
	}
	return value
}

// At returns the value at a coordinate, whatever the bounds.
func (p Parameter) At(coordinate float64) float64 {
	if p.Log {
		return math.Exp(coordinate)
	}
	return coordinate
}

// Stretch is the derivative of the value by the coordinate.
func (p Parameter) Stretch(value float64) float64 {
	if p.Log {
		return value
	}
	return 1
}

// Pull is how many of the prior's widths a value lies above its mean, and zero without a prior.
func (p Parameter) Pull(value float64) float64 {
	if p.PriorWidth == 0 {
		return 0
	}
	return (value - p.PriorMean) / p.PriorWidth
}

// A Problem is a model and what was observed.
type Problem struct {
	Parameters []Parameter
	Model      Model
	Observed   []float64
	// Sigma holds the observations' errors, or is nil where they weigh equally. Unless Absolute is set only their
	// ratios count, and the residuals set the scale.
	Sigma    []float64
	Absolute bool
	// Steepness, if not nil, is how fast each observation changes with a setting that may itself be noisy, as a
	// line's frequency does with bias. If the residuals show such noise, steep observations weigh less.
	Steepness []float64
	// Overlap, if not nil, is for each observation the sum of its known correlations with all, itself included.
	Overlap []float64
	// Runs lists observations that follow each other, such as those along one line. Correlation that their
	// residuals show beyond Overlap widens the errors, unless Absolute is set.
	Runs [][]int
	// Group, if not nil, puts each observation in a group, counted from 0, that has its own level of noise.
	Group []int
	Loss  Loss
	// Resolution is the model's own accuracy. Residuals are never taken to scatter by less.
	Resolution float64
	// Rough stops at a tenth of a standard error, where a finer fit is to follow.
	Rough bool
	// Near says that the start is close to the minimum under Loss, so that outliers cannot lead the fit astray.
	Near bool
	// MaxEvaluations bounds the time of a fit, however hopeless. Zero means 600.
	MaxEvaluations int
	// Step, if not nil, is called after each evaluation of the model.
	Step func()
}

// Free returns the positions of the parameters that are not fixed.
func Free(parameters []Parameter) []int {
	var free []int
	for i, p := range parameters {
		if !p.Fixed {
			free = append(free, i)
		}
	}
	return free
}

// Values returns the parameters' values.
func Values(parameters []Parameter) []float64 {
	values := make([]float64, len(parameters))
	for i, p := range parameters {
		values[i] = p.Value
	}
	return values
}

// From returns the same problem with other start values.
func (p *Problem) From(values []float64) *Problem {
	other := *p
	other.Parameters = slices.Clone(p.Parameters)
	for i, value := range values {
		other.Parameters[i].Value = value
	}
	return &other
}

// Misfit ranks fits from different starts, lowest best. Each fit estimates its own noise, so their costs cannot be
// compared; this judges all by one noise level, which a typical observation is expected to have.
func (p *Problem) Misfit(r *Result, noise float64) float64 {
	total := p.priorCost(r.Values)
	for _, residual := range r.Residual {
		cost, _ := p.Loss.at(residual / noise)
		total += cost
	}
	return total
}

func (p *Problem) priorCost(values []float64) float64 {
	total := 0.0
	for i, q := range p.Parameters {
		total += math.Pow(q.Pull(values[i]), 2) / 2
	}
	return total
}

func (p *Problem) check() error {
	if len(p.Observed) == 0 {
		return errors.New("there is nothing to fit")
	}
	if p.Absolute && p.Sigma == nil {
		return errors.New("absolute errors need a sigma")
	}
	if p.Group != nil && (len(p.Group) != len(p.Observed) || slices.Min(p.Group) < 0) {
		return fmt.Errorf("each of the %d observations needs a group from 0 up", len(p.Observed))
	}
	for _, list := range [][]float64{p.Sigma, p.Overlap} {
		if list != nil && len(list) != len(p.Observed) {
			return fmt.Errorf("%d observations have %d errors or overlaps", len(p.Observed), len(list))
		}
		for _, v := range list {
			if !(v > 0) || math.IsInf(v, 0) {
				return fmt.Errorf("an error or overlap of %g is not a positive number", v)
			}
		}
	}
	for _, q := range p.Parameters {
		if !q.Fixed && (!(q.Value >= q.Min && q.Value <= q.Max) || q.Log && q.Value <= 0) {
			return fmt.Errorf("%s starts at %g, outside its bounds", q.Name, q.Value)
		}
	}
	return nil
}

// An axis is a free parameter in the coordinate that the fit moves along.
type axis struct {
	Parameter
	low, high, span float64
}

func newAxis(p Parameter) axis {
	a := axis{Parameter: p, low: p.Min, high: p.Max, span: p.Span}
	switch {
	case p.Log:
		a.low, a.high, a.span = math.Log(max(p.Min, 0)), math.Log(p.Max), 1
	case a.span == 0:
		a.span = max(math.Abs(p.Value), 1)
	}
	a.span = min(a.span, a.high-a.low)
	return a
}

func (a axis) value(coordinate float64) float64 {
	switch {
	case coordinate <= a.low:
		return a.Min
	case coordinate >= a.high:
		return a.Max
	}
	return a.At(coordinate)
}
