package main

import (
	"github.com/spf13/cobra"

	"fluxtrace/pipeline"
)

// executorFlags adds --executor, and returns the function that makes the executor. A local run has none.
func executorFlags(cmd *cobra.Command) func(pipeline.Options) (pipeline.Executor, error) {
	choice := choiceFlag(cmd, "executor", "where to compute", "local")
	return func(pipeline.Options) (pipeline.Executor, error) {
		_, err := choice()
		return nil, err
	}
}
