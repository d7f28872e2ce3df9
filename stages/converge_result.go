package stages

import (
	"encoding/csv"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/formats"
	"fluxtrace/internal/infer/converge"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// ConvergeResult says how good a truncation is. An error is the worst, over bias, of the lines' summed absolute
// errors, in GHz.
type ConvergeResult struct {
	Converged        bool                 `json:"converged"`         // whether error is within tolerance
	Error            float64              `json:"error"`             // of the truncation used
	Tolerance        float64              `json:"tolerance"`         // as set, in GHz
	Truncation       Truncation           `json:"truncation"`        // the one used
	Reference        Truncation           `json:"reference"`         // what the tables compare with
	Recommended      *Truncation          `json:"recommended"`       // the one with the fewest states that meets tolerance; null if none tried does
	RecommendedError *float64             `json:"recommended_error"` // its error
	Lines            []string             `json:"lines"`             // those compared
	Biases           []float64            `json:"biases"`            // where they were compared, in the first scan
	Tables           map[string][]SizeRow `json:"tables"`            // by truncation key; charge_1, charge_2 and so on vary one dimension
	Across           *ParameterStudy      `json:"across"`            // null unless vary names a parameter
	Warnings         []string             `json:"warnings"`          // the texts of the doubts
	Doubts           []pipeline.Doubt     `json:"doubts"`            // what failed, and what the error leaves out
}

// A SizeRow compares one size with the reference's, while the other truncations are held.
type SizeRow struct {
	Size   Charge             `json:"size"`   // a number, or one for each dimension of charge
	Error  float64            `json:"error"`  // in GHz
	Errors []float64          `json:"errors"` // the summed error at each of biases
	Ratios map[string]float64 `json:"ratios"` // each line's frequency over its reference, at the bias of the error
}

// A ParameterStudy repeats the tables at several values of a parameter.
type ParameterStudy struct {
	Parameter string          `json:"parameter"` // the one that vary names
	Unit      string          `json:"unit"`      // of its values
	Steps     []ParameterStep `json:"steps"`     // one for each value
}

// A ParameterStep holds the tables at one value.
type ParameterStep struct {
	Value  float64              `json:"value"`  // the parameter's
	Tables map[string][]SizeRow `json:"tables"` // as above, at this value
}

// Summary implements pipeline.Result.
func (r *ConvergeResult) Summary() string {
	verdict := "not converged"
	if r.Converged {
		verdict = "converged"
	}
	verdict += ", error " + wording.Frequency(r.Error)
	if r.Recommended != nil {
		verdict += fmt.Sprintf("; cheapest within %s: %s", wording.Frequency(r.Tolerance), r.Recommended)
	}
	return verdict
}

// describeStudy also warns of those of axes that the study left unchecked.
func describeStudy(study *converge.Study, found *converge.Findings, axes []physics.Axis) *ConvergeResult {
	r := &ConvergeResult{Converged: found.Error <= study.Tolerance, Error: found.Error, Tolerance: study.Tolerance,
		Truncation: truncationOf(study.Used), Reference: truncationOf(found.Reference)}
	for _, line := range study.Subject.Lines {
		r.Lines = append(r.Lines, line.String())
	}
	for _, place := range study.Subject.Places {
		if place.Scan == study.Subject.Places[0].Scan {
			r.Biases = append(r.Biases, place.Bias)
		}
	}
	r.Tables = r.tablesOf(found.Tables, study.Subject.Circuit)
	doubts := found.Doubts
	advice := "None of the sizes tried is good enough."
	if found.Recommended != nil {
		r.Recommended, r.RecommendedError = new(truncationOf(*found.Recommended)), &found.RecommendedError
		advice = fmt.Sprintf("Use %s.", r.Recommended)
	}
	if !r.Converged {
		doubts = append(doubts, doubt.Grave("not-converged", "The truncation %s is off by %s, past the tolerance of %s. %s", r.Truncation, wording.Frequency(r.Error), wording.Frequency(r.Tolerance), advice))
	}
	if judge := truncationOf(found.Judge); found.Judge.Exceeds(found.Reference) {
		doubts = append(doubts, doubt.Minor("small-reference", "The reference is not larger than the truncation used, so error compares with %s instead.", judge))
	}
	var unchecked []string
	for _, axis := range axes {
		if !slices.Contains(study.Checked(), axis) {
			unchecked = append(unchecked, axis.Key)
		}
	}
	if unchecked != nil {
		doubts = append(doubts, doubt.Minor("unchecked-truncation", "The error leaves out %s, which neither vary nor reference names.", wording.List(slices.Compact(unchecked))))
	}
	r.Warnings, r.Doubts = doubt.Listed(doubts)
	return r
}

func (r *ConvergeResult) tablesOf(tables []converge.Table, circuit physics.Circuit) map[string][]SizeRow {
	named := map[string][]SizeRow{}
	for _, table := range tables {
		name := table.Axes[0].Key
		if len(table.Axes) == 1 && slices.Contains(circuit.Axes(), physics.Axis{Key: name, Dimension: 1}) {
			name = fmt.Sprint(name, "_", table.Axes[0].Dimension+1)
		}
		for _, row := range table.Rows {
			ratios := map[string]float64{}
			for i, line := range r.Lines {
				ratios[line] = row.Ratios[i]
			}
			named[name] = append(named[name],
				SizeRow{Size: row.Sizes, Error: row.Error, Errors: row.Errors[:len(r.Biases)], Ratios: ratios})
		}
	}
	return named
}

// Encode writes the tables for the cache.
func (r *ConvergeResult) Encode(w io.Writer) error { return encodeJSON(w, r) }

// Exports leaves the tables as one, and those across a parameter as another.
func (r *ConvergeResult) Exports() []pipeline.Export {
	header := []string{"truncation", "size", "error"}
	for _, line := range r.Lines {
		header = append(header, "ratio "+line)
	}
	export := func(suffix string, rows [][]string) pipeline.Export {
		return pipeline.Export{Suffix: suffix, Write: func(w io.Writer) error { return csv.NewWriter(w).WriteAll(rows) }}
	}
	exports := []pipeline.Export{export(".csv", append([][]string{header}, r.cells(r.Tables)...))}
	if r.Across == nil {
		return exports
	}
	rows := [][]string{append([]string{r.Across.Parameter}, header...)}
	for _, step := range r.Across.Steps {
		for _, cells := range r.cells(step.Tables) {
			rows = append(rows, append([]string{formats.NumberCell(step.Value)}, cells...))
		}
	}
	return append(exports, export("-across.csv", rows))
}

func (r *ConvergeResult) cells(tables map[string][]SizeRow) [][]string {
	var rows [][]string
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		for _, row := range tables[name] {
			cells := []string{name, row.sizeText(), formats.NumberCell(row.Error)}
			for _, line := range r.Lines {
				cells = append(cells, formats.NumberCell(row.Ratios[line]))
			}
			rows = append(rows, cells)
		}
	}
	return rows
}

func (r SizeRow) sizeText() string { return strings.Trim(fmt.Sprint([]int(r.Size)), "[]") }
