package estimate

import (
	"math"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"fluxtrace/internal/testenv"
)

func TestRounding(t *testing.T) {
	for _, c := range []struct {
		value, stderr float64
		want          Rounded
	}{
		{3.37912, 0.00234, Rounded{"3.3791", "0.0023", 0}},
		{3.37912, 0.0996, Rounded{"3.38", "0.10", 0}},
		{12345.6, 234, Rounded{"12350", "230", 0}},
		{-0.00004, 0.02, Rounded{"0.000", "0.020", 0}},
		{-1.2345e-5, 3.2e-7, Rounded{"-1.235", "0.032", -5}},
		{0.68500012, 1.4e-7, Rounded{"0.68500012", "0.00000014", 0}},
		{9.9996, 0.011, Rounded{"10.000", "0.011", 0}},
		{3, 4.2e7, Rounded{"0.0", "4.2", 7}},
		{3, 1e-30, Rounded{"3.00000000000000", "0.00000000000001", 0}},
		{4.77476123, 0, Rounded{"4.77476", "", 0}},
		{0, 0, Rounded{"0", "", 0}},
		{100, 0, Rounded{"100", "", 0}},
	} {
		if got := (Entry{Value: &c.value, Stderr: &c.stderr}).Rounded(); got != c.want {
			t.Errorf("%g ± %g: got %v, want %v", c.value, c.stderr, got, c.want)
		}
	}
}

func TestRoundingMovesNothingByMoreThanATwentiethOfTheError(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		stderr := math.Pow(10, rapid.Float64Range(-200, 200).Draw(t, "decades"))
		value := stderr * rapid.Float64Range(-10, 10).Draw(t, "value") * math.Pow10(rapid.IntRange(-3, 10).Draw(t, "ratio"))
		valueText, stderrText := Entry{Value: &value, Stderr: &stderr}.Rounded().Plain()
		for text, exact := range map[string]float64{valueText: value, stderrText: stderr} {
			if read, err := strconv.ParseFloat(text, 64); err != nil || math.Abs(read-exact) > 0.0503*stderr {
				t.Fatalf("%g ± %g became %s ± %s", value, stderr, valueText, stderrText)
			}
		}
	})
}
