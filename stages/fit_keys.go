package stages

import "slices"

// ResultKeys implements pipeline.KeyLister.
func (s *FitRabi) ResultKeys() map[string][]string { return fitResultKeys(rabiModel) }

// ResultKeys implements pipeline.KeyLister.
func (s *FitCircuit) ResultKeys() map[string][]string { return fitResultKeys(s.Model) }

// fitResultKeys allows both flux anchors, since an earlier stage may choose between them as it runs.
func fitResultKeys(model string) map[string][]string {
	circuit, err := circuitOf(model, nil)
	if err != nil {
		return nil
	}
	names := []string{"bias_half"}
	for _, spec := range circuit.Params() {
		names = append(names, spec.Name)
	}
	derived := []string{"bias_half", "bias_zero"}
	for _, quantity := range circuit.Derived(slices.Repeat([]float64{1}, len(circuit.Params())), 0) {
		derived = append(derived, quantity.Name)
	}
	slices.Sort(derived)
	return map[string][]string{"params": names, "correlation": names, "derived": slices.Compact(derived)}
}
