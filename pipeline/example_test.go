package pipeline_test

import (
	"context"
	"fmt"
	"log"

	"fluxtrace/pipeline"
	"fluxtrace/stages"
)

// A recipe runs in memory unless the options name a cache or a results folder.
func Example() {
	const recipe = `
version: 1
stages:
  spectrum:
    use: simulate
    model: transmon
    params: {EJ: 20, EC: 0.25, bias_zero: 0, period: 1}
    lines: [0->1]
    bias: {from: -0.2, to: 0.2, count: 21}
    frequency: {from: 5, to: 6.5, count: 301}
    fwhm: 20 MHz
    noise: 0.05
  peaks: {use: find-peaks, from: spectrum}
`
	parsed, err := pipeline.Parse("arc.yaml", []byte(recipe), stages.Kinds(), nil)
	if err != nil {
		log.Fatal(err)
	}
	outcome, err := parsed.Run(context.Background(), pipeline.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(outcome.Items[0].Stage("peaks").Summary)
	// Output: 21 peaks
}
