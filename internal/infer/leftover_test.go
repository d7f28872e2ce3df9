package infer

import (
	"slices"
	"testing"

	"fluxtrace/internal/spectrum"
)

func TestOnlyRenamingMostOfAMainLineOverrulesASearch(t *testing.T) {
	var before spectrum.Points
	for line, count := range map[string]int{"0->1": 10, "1->2": 8, "0->2": 2, "": 5} {
		for k := range count {
			before.List = append(before.List, spectrum.Point{Line: line, Bias: float64(k), Frequency: float64(count)})
		}
	}
	for _, c := range []struct {
		line      string
		count     float64
		name      string
		overrules bool
	}{
		{"1->2", 5, "0->2/2", true},
		{"1->2", 4, "0->2/2", false}, // only half of it
		{"0->2", 2, "0->3", false},   // a tenth of the points
		{"", 5, "2->3", false},       // the search had no name for these
	} {
		after := spectrum.Points{List: slices.Clone(before.List)}
		for i, p := range after.List {
			if p.Line == c.line && p.Bias < c.count {
				after.List[i].Line = c.name
			}
		}
		found := Setup{Rivals: []map[string]float64{{"EC": 0.1}}}
		edited := found.Edited([]spectrum.Points{before}, []spectrum.Points{after})
		if slices.Contains(edited.Answered(), "lines-missed") != c.overrules || (edited.Rivals == nil) != c.overrules {
			t.Errorf("%+v answers %q, and leaves the rivals %v", c, edited.Answered(), edited.Rivals)
		}
	}
}
