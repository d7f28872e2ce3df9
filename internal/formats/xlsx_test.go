package formats

import (
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"

	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/spectrum"
)

// workbook writes rows, and merges some ranges.
func workbook(t *testing.T, rows [][]any, merged ...string) string {
	book := excelize.NewFile()
	for i, row := range rows {
		for j, cell := range row {
			place, _ := excelize.CoordinatesToCellName(j+1, i+1)
			book.SetCellValue("Sheet1", place, cell)
		}
	}
	for _, cells := range merged {
		first, last, _ := strings.Cut(cells, ":")
		book.MergeCell("Sheet1", first, last)
	}
	written, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return written.String()
}

func TestAMergedCellHoldsInAllItsRows(t *testing.T) {
	want := []spectrum.Point{{Line: "0->1", Frequency: 5}, {Line: "0->1", Bias: 0.1, Frequency: 5.1},
		{Line: "1->2", Bias: 0.2, Frequency: 5.2}, {Line: "1->2", Bias: 0.3, Frequency: 5.3}}
	for name, data := range map[string]string{
		"by openpyxl": string(readFixture(t, "reported/merged-labels.xlsx")),
		"with a title and units": workbook(t, [][]any{{"flux and frequency"}, {"flux", "f", "line"}, {nil, "GHz"},
			{0, 5, "01"}, {0.1, 5.1}, {0.2, 5.2, "ef"}, {0.3, 5.3}}, "A1:C1", "A2:A3", "C2:C3", "C4:C5", "C6:C7"),
	} {
		loaded, err := readPointsText(data, PointsRequest{})
		if err != nil || !cmp.Equal(loaded.List, want) || loaded.Doubts != nil {
			t.Errorf("%s: got %v, error %v", name, loaded, err)
		}
	}
}

func TestFormulasWithoutValuesAreDoubted(t *testing.T) {
	l, err := Load(t.Context(), fixture(t, "reported/formulas-without-values.xlsx"), Request{})
	if err != nil || codesOf(l.Remarks) != remark.UnsavedFormulas || !math.IsNaN(l.Map.Signal[0]) {
		t.Fatalf("got %v, error %v", l, err)
	}
	if text := l.Doubts[0].Text; !strings.Contains(text, "C2; open the workbook") {
		t.Error(text)
	}
	// XlsxWriter stores a zero for each formula.
	_, err = readPointsText(string(readFixture(t, "reported/formulas-as-zeros.xlsx")), PointsRequest{})
	if err == nil || !strings.Contains(err.Error(), "open the workbook") {
		t.Error(err)
	}
}
