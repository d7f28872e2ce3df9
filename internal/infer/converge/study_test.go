package converge

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/physics"
)

// heavyFluxonium is a study of the oscillator states that a fluxonium with EJ 8, EC 0.4 and EL 0.04 needs.
func heavyFluxonium(t *testing.T, used int, tolerance float64, sizes ...int) *Findings {
	t.Helper()
	model, err := physics.Lookup("fluxonium")
	if err != nil {
		t.Fatal(err)
	}
	subject := &Subject{Circuit: physics.Circuit{Model: model}, Places: []physics.Place{{}, {Bias: 0.25}, {Bias: 0.5}}}
	for _, spec := range subject.Circuit.Params() {
		subject.Values = append(subject.Values,
			map[string]float64{"EJ": 8, "EC": 0.4, "EL": 0.04, "period": 1}[spec.Name])
	}
	for _, to := range []int{1, 2} {
		subject.Lines = append(subject.Lines, physics.Line{To: physics.Level{Index: to}, Photons: 1})
	}
	variation := Variation{Axes: subject.Circuit.Axes()}
	for _, size := range sizes {
		variation.Sizes = append(variation.Sizes, []int{size})
	}
	study := &Study{Subject: subject, Used: physics.Truncation{Basis: used}, Tolerance: tolerance,
		Variations: []Variation{variation}}
	found, err := study.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return found
}

// The errors, in GHz, are those of bench/peer/models.py against 400 states.
func TestErrorsAgreeWithSciPy(t *testing.T) {
	found := heavyFluxonium(t, 50, 1e-6, 50, 80)
	for k, want := range [][]float64{{0.0565333, 0.0274653, 0.0304806}, {0.0021922, 0.0018241, 0.0009224}} {
		if row := found.Tables[0].Rows[k]; floats.Distance(row.Errors, want, 1) > 1e-6 || row.Error != row.Errors[0] {
			t.Errorf("%v states: errors %v and worst %g, want %v", row.Sizes, row.Errors, row.Error, want)
		}
	}
	if found.Error != found.Tables[0].Rows[0].Error {
		t.Errorf("the truncation used has the error %g, unlike its row", found.Error)
	}
}

// By SciPy, 110 states are off by 16.9 kHz, 120 by 19.8 kHz and 130 by 5.1 kHz.
func TestALuckyCancellationIsNotRecommended(t *testing.T) {
	found := heavyFluxonium(t, 140, 18.3e-6, 100, 110, 120, 130, 140)
	if found.Recommended == nil || found.Recommended.Basis != 130 {
		t.Errorf("recommended %v, want 130 states", found.Recommended)
	}
}
