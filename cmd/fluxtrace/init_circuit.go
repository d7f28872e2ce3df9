package main

import (
	"fmt"
	"io"
	"os"

	"fluxtrace/physics"
	"fluxtrace/stages"
)

// autoModel, as the value of --model, has the model chosen.
const autoModel = "auto"

// initModel returns the model that --model and --circuit give, or nil for neither.
func initModel(name, circuitFile string, asWritten bool) (physics.Model, error) {
	switch {
	case circuitFile != "":
		model, err := readCircuitFile(circuitFile, name, asWritten)
		if err != nil {
			return nil, fmt.Errorf("--circuit %s: %w", circuitFile, err)
		}
		return model, nil
	case name != "" && name != autoModel:
		return stages.StarterModel(name)
	}
	return nil, nil
}

func readCircuitFile(path, name string, asWritten bool) (physics.Model, error) {
	const mostBytes = 1 << 20 // as for a recipe
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	contents, err := io.ReadAll(io.LimitReader(file, mostBytes+1))
	if err != nil {
		return nil, err
	}
	if len(contents) > mostBytes {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB; a netlist is a few lines of YAML", mostBytes>>20)
	}
	if asWritten {
		return stages.StarterCircuitAsWritten(contents, name)
	}
	return stages.StarterCircuit(contents, name)
}
