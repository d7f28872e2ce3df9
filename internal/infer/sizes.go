package infer

import "fluxtrace/physics"

// Sizes returns what each parameter's error is large or small against.
func (e *Experiment) Sizes() []float64 {
	specs, sizes := e.Circuit.Params(), []float64(nil)
	for i, p := range e.Parameters() {
		sizes = append(sizes, e.size(specs[i], p))
	}
	return sizes
}

// DerivedNear returns the derived quantities at values near the present ones.
func (e *Experiment) DerivedNear(values []float64) []physics.Quantity { return e.derivedAt()(values) }
