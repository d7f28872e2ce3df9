package physics_test

import (
	"context"
	"fmt"
	"log"

	"fluxtrace/physics"
)

// The lowest line of a fluxonium, at zero and at half a flux quantum.
func Example() {
	model, err := physics.Lookup("fluxonium")
	if err != nil {
		log.Fatal(err)
	}
	circuit := physics.Circuit{Model: model}
	given := map[string]float64{"EJ": 3, "EC": 0.84, "EL": 1, "period": 1}
	var values []float64
	for _, p := range circuit.Params() {
		values = append(values, given[p.Name])
	}
	solver, err := circuit.NewSolver(physics.Truncation{Basis: 60})
	if err != nil {
		log.Fatal(err)
	}
	line, err := physics.ParseLine("0->1")
	if err != nil {
		log.Fatal(err)
	}
	frequencies, err := solver.Frequencies(context.Background(), values, physics.Probes([]physics.Line{line}, []float64{0, 0.5}))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f GHz\n", frequencies)
	// Output: [4.493 0.776] GHz
}
