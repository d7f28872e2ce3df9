package predict

import (
	"math"
	"slices"
)

const (
	// settledShare is the step, as a share of the first bracket, at which a root is found. Both methods converge
	// faster than linearly, so it then lies much closer still.
	settledShare = 1e-7
	// mostSteps is ample for a bracket across a jump, where only halving helps.
	mostSteps = 40
	// followSteps is how many a root gets to settle in at other values. Beyond those it is taken to be gone.
	followSteps = 10
)

// Functions gives the value of each of the numbered functions at its own bias. One call solves them side by side.
type functions func(which []int, biases []float64) ([]float64, error)

// A bracket has a function's values, of opposite signs, at two biases.
type bracket struct{ a, fa, b, fb float64 }

// A root is where a function vanishes, with its slope there and the width of the bracket that it was found in.
type root struct{ bias, slope, width float64 }

// narrow finds the root in each bracket, by the Illinois variant of false position.
func narrow(f functions, brackets []bracket) ([]root, error) {
	roots, open := make([]root, len(brackets)), make([]int, len(brackets))
	for k, br := range brackets {
		roots[k], open[k] = root{br.b, (br.fb - br.fa) / (br.b - br.a), math.Abs(br.b - br.a)}, k
	}
	for step := 0; step < mostSteps && len(open) > 0; step++ {
		var biases []float64
		for _, k := range open {
			br := brackets[k]
			biases = append(biases, br.b-br.fb*(br.b-br.a)/(br.fb-br.fa))
		}
		found, err := f(open, biases)
		if err != nil {
			return nil, err
		}
		var still []int
		for n, k := range open {
			br, r := &brackets[k], &roots[k]
			r.bias = biases[n]
			if math.Abs(r.bias-br.b) <= settledShare*r.width || found[n] == 0 {
				continue
			}
			r.slope = (found[n] - br.fb) / (r.bias - br.b)
			if (found[n] < 0) != (br.fb < 0) {
				br.a, br.fa = br.b, br.fb
			} else {
				br.fa /= 2
			}
			br.b, br.fb = r.bias, found[n]
			still = append(still, k)
		}
		open = still
	}
	return roots, nil
}

// follow finds the roots again after the functions have changed, by secants. It gives NaN for one that is gone, or has
// moved by more than reach.
func follow(f functions, from []root, reach float64) ([]float64, error) {
	// The error of a secant step goes as the product of the two before it, so a step this small is the last needed.
	const lastShare = 1e-4
	roots, open := slices.Clone(from), make([]int, len(from))
	for k := range open {
		open[k] = k
	}
	settled := slices.Repeat([]float64{math.NaN()}, len(roots))
	last := make([]struct{ bias, value float64 }, len(roots))
	for step := 0; step < followSteps && len(open) > 0; step++ {
		var biases []float64
		for _, k := range open {
			biases = append(biases, roots[k].bias)
		}
		found, err := f(open, biases)
		if err != nil {
			return nil, err
		}
		var still []int
		for n, k := range open {
			r := &roots[k]
			if moved := r.bias - last[k].bias; step > 0 && math.Abs(moved) > settledShare*r.width {
				r.slope = (found[n] - last[k].value) / moved
			}
			last[k].bias, last[k].value = r.bias, found[n]
			move := -found[n] / r.slope
			switch r.bias += move; {
			case !(math.Abs(r.bias-from[k].bias) <= reach) || r.slope*from[k].slope < 0:
			case step > 0 && math.Abs(move) <= lastShare*r.width:
				settled[k] = r.bias
			default:
				still = append(still, k)
			}
		}
		open = still
	}
	return settled, nil
}
