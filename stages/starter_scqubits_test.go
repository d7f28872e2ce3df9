package stages

import (
	"math"
	"testing"

	"fluxtrace/physics"
)

func TestCircuitFilesOfScqubits(t *testing.T) {
	// 1 µeV is 0.2417989242 GHz, 1e-24 J is 1.5091901796 GHz, and Φ0/2π times 1 nA is 0.4966835108 GHz.
	for text, want := range map[string][]float64{
		"branches:\n   - [JJ1, 0, 1, EJ = 10 ueV, 1e-24J]\n - [L,0,1,1]  # shunt\n":     {2.417989242, 1.5091901796},
		"branches:\n- [JJ, 0, 1, 10 µeV, 1]\n- [L, 0, 1, 1]":                            {2.417989242, 1},
		"# zero-pi\n  branches:\n\t-[\"JJ\", 0, 1, 1e-2meV, 1]\n\t\t- [\"L\", 0, 1, 1]": {2.417989242, 1},
		"branches:\n- [JJ2, 0, 1, 20, EJ2=-1nA, 0.3]\n":                                 {20, -0.4966835108, 0.3},
		"- [JJ3, 0, 1, 20, 2nA, 1 nA, 0.3]\n": {20, 0.9933670216,
			0.4966835108, 0.3},
		// These are netlists, whose currents stay as they are.
		"branches:\n- [JJ2, 0, 1, 20, 1nA, 0.3]\n- [L, 0, 1, 1, flux=f]\n": {20, 1, 0.3},
		"branches:\n- [JJ2, 0, 1, 20, 1nA, 0.3]\ncharges: {1: ng}\n":       {20, 1, 0.3},
	} {
		model, err := StarterCircuit([]byte(text), "")
		if err != nil {
			t.Errorf("%q: %v", text, err)
			continue
		}
		for k, value := range physics.NetlistOf(model).Branches[0].Values {
			if value.Number != nil && math.Abs(*value.Number-want[k]) > 1e-9 {
				t.Errorf("%q: value %d is %v, want %v", text, k, value, want[k])
			}
		}
	}
}
