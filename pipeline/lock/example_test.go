package lock_test

import (
	"context"
	"fmt"
	"log"

	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
	"fluxtrace/stages"
)

// A comparison names the setting that has changed, before the results that followed it.
func ExampleCompare() {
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
	take := func(sets ...string) *lock.Lock {
		parsed, err := pipeline.Parse("arc.yaml", []byte(recipe), stages.Kinds(), sets)
		if err != nil {
			log.Fatal(err)
		}
		taken, _, err := lock.Take(context.Background(), parsed, stages.Kinds(), pipeline.Options{})
		if err != nil {
			log.Fatal(err)
		}
		return taken
	}
	change := lock.Compare(take(), take("spectrum.noise=0.1"), lock.DefaultTolerance()).Changes[0]
	fmt.Println(change.Name, "went from", change.Old, "to", change.New)
	// Output: spectrum.noise went from 0.05 to 0.1
}
