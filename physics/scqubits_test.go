package physics

import (
	"encoding/csv"
	"maps"
	"os"
	"strconv"
	"testing"

	"fluxtrace/internal/testenv"
)

// readTable returns the numbers below a table's header.
func readTable(t *testing.T, path string) [][]float64 {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil || len(records) < 10 {
		t.Fatalf("%s has %d rows (%v)", path, len(records), err)
	}
	rows := make([][]float64, len(records)-1)
	for i, record := range records[1:] {
		for _, cell := range record {
			number, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				t.Fatal(err)
			}
			rows[i] = append(rows[i], number)
		}
	}
	return rows
}

func TestLevelsAgreeWithScqubits(t *testing.T) {
	for _, c := range []struct {
		model      string
		params     map[string]float64
		truncation Truncation
		byCharge   bool // the first column is ng, not the flux
	}{
		{"fluxonium", map[string]float64{"EJ": 8.9, "EC": 2.5, "EL": 0.5}, Truncation{Basis: 110}, false},
		{"transmon", map[string]float64{"EJ": 30.02, "EC": 1.2}, Truncation{Charge: []int{31}}, true},
		{"three-junction", map[string]float64{"EJ": 1, "EC": 1.0 / 60, "alpha": 0.8, "cg": 0.02}, Truncation{Charge: []int{10}}, false},
	} {
		t.Run(c.model, func(t *testing.T) {
			rows := readTable(t, testenv.Shared(t, "public/scqubits/"+c.model+".csv"))
			levels := func(params map[string]float64, fluxes ...float64) [][]float64 {
				circuit, values := setup(t, c.model, params)
				got, err := solverFor(t, circuit, c.truncation).Levels(t.Context(), values, fluxes, len(rows[0])-1)
				if err != nil {
					t.Fatal(err)
				}
				return got
			}
			var fluxes []float64
			var got [][]float64
			for _, row := range rows {
				if fluxes = append(fluxes, row[0]); c.byCharge {
					params := maps.Clone(c.params)
					params["ng"] = row[0]
					got = append(got, levels(params, 0)...)
				}
			}
			if !c.byCharge {
				got = levels(c.params, fluxes...)
			}
			worst := 0.0
			for i, row := range rows {
				for k := range got[i] {
					got[i][k] += row[1] // the table's energies are absolute
				}
				worst = max(worst, worstDifference(got[i], row[1:]))
			}
			if t.Logf("off by %.2g GHz", worst); !(worst < 1e-8) {
				t.Fail()
			}
		})
	}
}
