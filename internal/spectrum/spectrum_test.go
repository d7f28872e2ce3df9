package spectrum

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"fluxtrace/internal/testenv"
)

func TestMedianAgreesWithSorting(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var values []float64
		for _, n := range rapid.SliceOfN(rapid.IntRange(-9, 9), 1, 60).Draw(t, "values") {
			values = append(values, float64(n))
		}
		sorted := slices.Sorted(slices.Values(values))
		want := (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
		if got := Median(append(values, math.NaN()), nil); got != want {
			t.Fatalf("median %g, want %g", got, want)
		}
	})
}

func TestComplexMapSurvivesTheCacheAndGivesItsDeviation(t *testing.T) {
	nan := math.NaN()
	m := &Map{Bias: []float64{1}, Frequency: []float64{1, 2, 3, 4}, Signal: []float64{1, 4, 1, nan}, Imag: []float64{2, 6, 2, nan},
		Labels: Labels{BiasUnit: "µA"}}
	var stored bytes.Buffer
	if err := m.Encode(&stored); err != nil {
		t.Fatal(err)
	}
	if _, err := DecodeMap(bytes.NewReader(stored.Bytes()[:stored.Len()-1])); err == nil {
		t.Error("a cut-off map was read")
	}
	read, err := DecodeMap(&stored)
	if diff := cmp.Diff(m, read, cmpopts.EquateNaNs()); err != nil || diff != "" {
		t.Fatal(err, diff)
	}
	if diff := cmp.Diff([]float64{0, 5, 0, nan}, m.Real().Signal, cmpopts.EquateNaNs()); diff != "" {
		t.Error(diff)
	}
}

func TestUnitsGiveTheSameNumber(t *testing.T) {
	for name, value := range map[string]float64{"hz": 5.17e9, "KHZ": 5.17e6, " MHz": 5170, "GHz": 5.17} {
		if unit, err := ParseFrequencyUnit(name); err != nil || unit.ToGHz(value) != 5.17 {
			t.Errorf("%g %s is %v GHz (%v)", value, name, unit.ToGHz(value), err)
		}
	}
}

func TestQuantileIsAnOrderStatistic(t *testing.T) {
	for share, want := range map[float64]float64{0: 1, 0.2: 2, 0.5: 3, 0.97: 9, 1: 9} {
		if got := Quantile([]float64{9, 3, 1, 7, 2}, share); got != want {
			t.Errorf("share %g: got %g, want %g", share, got, want)
		}
	}
}
