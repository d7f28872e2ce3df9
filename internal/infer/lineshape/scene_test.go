package lineshape

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics/fit"
)

// The test model is an avoided crossing: centre ± √(gap² + (slope·(bias − middle))²).
var truth = []float64{5, 0.012, 0.25, 0.03}

func crossing(values []float64, line int, bias float64) (frequency float64, slopes []float64) {
	centre, gap, slope, middle := values[0], values[1], values[2], values[3]
	sign, root := float64(2*line-1), math.Hypot(gap, slope*(bias-middle))
	return centre + sign*root, []float64{1, sign * gap / root, sign * slope * math.Pow(bias-middle, 2) / root, -sign * slope * slope * (bias - middle) / root}
}

// A scene is a simulated map of that model. Both lines leave the window at both ends.
type scene struct {
	noise   float64
	complex bool
	height  func(line int, bias float64) complex128
	width   func(bias float64) float64
	shape   func(halfWidths float64) complex128
	// other is whatever else the map holds.
	other     func(bias, frequency float64) complex128
	loudness  func(bias float64) float64
	jitter    float64 // of each line at each bias
	memory    float64 // the correlation of adjacent pixels' noise
	frequency []float64
	spoil     func(*spectrum.Map, *rand.Rand)
}

const sceneWidth = 0.012

func bell(x float64) complex128 { return complex(1/(1+x*x), 0) }

func plainScene() scene {
	return scene{
		noise: 0.25, shape: bell, frequency: axis(4.85, 5.15, 151),
		height:   func(int, float64) complex128 { return 1 },
		width:    func(float64) float64 { return sceneWidth },
		other:    func(bias, _ float64) complex128 { return complex(3+math.Sin(40*bias), 0) },
		loudness: func(float64) float64 { return 1 },
	}
}

func axis(from, to float64, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = from + (to-from)*float64(i)/float64(count-1)
	}
	return values
}

var sceneBiases = axis(-0.8, 0.8, 61)

func (s scene) simulate(random *rand.Rand) *spectrum.Map {
	m := &spectrum.Map{Bias: sceneBiases, Frequency: s.frequency}
	for _, bias := range m.Bias {
		var centres [2]float64
		for line := range centres {
			centres[line], _ = crossing(truth, line, bias)
			centres[line] += s.jitter * random.NormFloat64()
		}
		noise := complex(random.NormFloat64(), random.NormFloat64())
		for _, frequency := range m.Frequency {
			noise = scaled(noise, s.memory) + scaled(complex(random.NormFloat64(), random.NormFloat64()), math.Sqrt(1-s.memory*s.memory))
			value := s.other(bias, frequency) + scaled(noise, s.noise*s.loudness(bias))
			for line, centre := range centres {
				value += s.height(line, bias) * s.shape(2*(frequency-centre)/s.width(bias))
			}
			if m.Signal = append(m.Signal, real(value)); s.complex {
				m.Imag = append(m.Imag, imag(value))
			}
		}
	}
	if s.spoil != nil {
		s.spoil(m, random)
	}
	return m
}

// problem starts a fifth of a width from the truth, as a fit to traced points might.
func (s scene) problem(seed uint64) *Problem {
	p := &Problem{Map: s.simulate(rand.New(rand.NewPCG(seed, 7))), Lines: 2, Resolution: 1e-7}
	start := []float64{truth[0] + 0.001, truth[1] - 0.001, truth[2] * 1.005, truth[3] + 0.003}
	for _, value := range start {
		p.Parameters = append(p.Parameters, fit.Parameter{Value: value, Min: math.Inf(-1), Max: math.Inf(1)})
	}
	for line := range p.Lines {
		for i, bias := range sceneBiases {
			right, _ := crossing(truth, line, bias)
			if modelled, _ := crossing(start, line, bias); math.Abs(right-truth[0]) < 0.14 && squared(s.height(line, bias)) > 0.3 {
				p.Seeds = append(p.Seeds, Seed{Place: Place{line, i}, Residual: right - modelled, Sigma: 0.002})
			}
		}
	}
	p.Model = func(places []Place) fit.Model {
		return func(_ context.Context, values []float64, _ []int) ([]float64, *mat.Dense, error) {
			frequencies, jacobian := make([]float64, len(places)), mat.NewDense(len(places), len(values), nil)
			for k, at := range places {
				var slopes []float64
				frequencies[k], slopes = crossing(values, at.Line, sceneBiases[at.Bias])
				jacobian.SetRow(k, slopes)
			}
			return frequencies, jacobian, nil
		}
	}
	return p
}

func (s scene) solve(t *testing.T, seed uint64) *Result {
	t.Helper()
	result, err := Solve(t.Context(), s.problem(seed))
	if err != nil {
		t.Fatalf("seed %d: %v", seed, err)
	}
	return result
}

// limits returns the Cramér-Rao limits for white noise and known shapes, with a free background and free heights at
// each bias. It shares nothing with the fit: slopes are finite differences, and the projection is gonum's.
func (s scene) limits(t *testing.T) []float64 {
	t.Helper()
	parts := []complex128{1}
	if s.complex {
		parts = append(parts, 1i)
	}
	information := mat.NewDense(len(truth), len(truth), nil)
	for _, bias := range sceneBiases {
		var rows, slopeRows []float64
		for _, frequency := range s.frequency {
			shape := func(values []float64, line int) complex128 {
				centre, _ := crossing(values, line, bias)
				return s.shape(2 * (frequency - centre) / s.width(bias))
			}
			for _, part := range parts {
				for _, unit := range parts {
					rows = append(rows, along(part, unit), along(part, unit*shape(truth, 0)), along(part, unit*shape(truth, 1)))
				}
				for k := range truth {
					moved := append([]float64{}, truth...)
					moved[k] += 1e-8
					change := s.height(0, bias)*(shape(moved, 0)-shape(truth, 0)) + s.height(1, bias)*(shape(moved, 1)-shape(truth, 1))
					slopeRows = append(slopeRows, along(part, change)/1e-8/(s.noise*s.loudness(bias)))
				}
			}
		}
		n := len(s.frequency) * len(parts)
		basis, slopes := mat.NewDense(n, 3*len(parts), rows), mat.NewDense(n, len(truth), slopeRows)
		var coefficients, imitated, own mat.Dense
		if err := coefficients.Solve(basis, slopes); err != nil {
			t.Fatal(err)
		}
		imitated.Mul(basis, &coefficients)
		slopes.Sub(slopes, &imitated)
		own.Mul(slopes.T(), slopes)
		information.Add(information, &own)
	}
	if err := information.Inverse(information); err != nil {
		t.Fatal(err)
	}
	limits := make([]float64, len(truth))
	for k := range limits {
		limits[k] = math.Sqrt(information.At(k, k))
	}
	return limits
}
