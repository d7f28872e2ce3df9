package testenv

import (
	"flag"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

var seedOnce sync.Once

// Property checks a property on the same inputs in every run. To try others, set RAPID_SEED or -rapid.seed.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	seedOnce.Do(func() {
		if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
			if err := seed.Set("1"); err != nil {
				t.Fatal(err)
			}
		}
	})
	rapid.Check(t, property)
}
