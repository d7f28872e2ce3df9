package pictures

import (
	"fmt"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
)

// Compared is one fit of a comparison.
type Compared struct {
	Name   string
	Behind float64 // the best, in log evidence
	*infer.Solution
}

// Comparison has a column of residuals for each fit, and a row for each scan. A row has one scale.
func Comparison(fits []Compared) *render.Figure {
	figure := &render.Figure{Title: "Residuals of each fit", Columns: len(fits)}
	for scan, points := range fits[0].Scans {
		reach := 0.0
		for _, f := range fits {
			reach = max(reach, residualReach(f.Solution, scan))
		}
		for _, f := range fits {
			names := spectrum.LineNames(f.Scan(scan).List)
			if len(names) == 0 {
				figure.Panels = append(figure.Panels, nil)
				continue
			}
			panel, _ := residualPanel(f.Solution, scan, names, reach)
			panel.X, panel.Title = spectrumPanel(points.BiasName, points.BiasUnit).X, f.title()
			for k, name := range names {
				panel.Series[1+k].Name = name // the zero line comes first
			}
			figure.Panels = append(figure.Panels, panel)
		}
	}
	return figure
}

func (f Compared) title() string {
	if f.Behind == 0 {
		return f.Name + ": best"
	}
	return fmt.Sprintf("%s: %.1f behind in log evidence", f.Name, f.Behind)
}
