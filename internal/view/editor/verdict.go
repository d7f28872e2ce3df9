package editor

import (
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/view/report"
	"fluxtrace/pipeline"
)

// A doubtView also says which stage first raised the doubt, and on which line of the recipe that starts.
type doubtView struct {
	pipeline.Doubt
	Stage string `json:"stage"`
	Line  int    `json:"line"`
}

// A readingView is another circuit that the data allow.
type readingView struct {
	Differs string             `json:"differs"`
	Odds    string             `json:"odds"`
	Values  map[string]float64 `json:"values"`
	// Apart names the sliders that tell it from the scene's circuit.
	Apart []string `json:"apart"`
}

// addVerdict takes what the focus says of itself, or else the nearest stage that has a result.
func (b *sceneBuilder) addVerdict() {
	chain := b.outline.branches[0]
	at := slices.IndexFunc(chain, func(link pipeline.Link) bool { return b.done(link.Name) })
	if at < 0 {
		return
	}
	stage := b.item.Stage(chain[at].Name)
	table, _ := report.ReadTable(stage.Result) // what cannot be read is left out
	b.Summary, b.Verdict, b.Tone = stage.Summary, table.Verdict().String(), table.Verdict().Tone()
	for _, d := range stage.Doubts() {
		origin := slices.IndexFunc(b.item.Stages, func(s *pipeline.StageOutcome) bool {
			return slices.ContainsFunc(s.Doubts(), func(other pipeline.Doubt) bool { return other.Text == d.Text })
		})
		name := b.item.Stages[origin].Name
		line, _ := b.text.Lines(stagePath(name))
		b.Doubts = append(b.Doubts, doubtView{d, name, line})
	}
	for _, reading := range table.Readings {
		view := readingView{Differs: reading.Differs, Odds: reading.OddsText(), Values: reading.Params}
		for _, s := range b.Sliders {
			if value, given := reading.Params[s.Name]; given && !s.Fixed && s.isFarFrom(value) {
				view.Apart = append(view.Apart, s.Name)
			}
		}
		b.Readings = append(b.Readings, view)
	}
	for _, row := range table.Rows {
		if row.Derived {
			b.addDerived(row, table.Allowed(row))
		} else if k := slices.IndexFunc(b.Sliders, func(s slider) bool { return s.Name == row.CircuitName() }); k >= 0 {
			b.Sliders[k].Allowed = table.Allowed(row)
		}
	}
}

// isFarFrom reports whether the difference would show on the slider.
func (s slider) isFarFrom(value float64) bool {
	const share = 0.01
	return math.Abs(value-s.Value) > share*s.size()
}

func (b *sceneBuilder) addDerived(row report.Row, allowed string) {
	value, stderr := row.Rounded().Plain()
	switch {
	case allowed != "":
		value = "undetermined: " + allowed
	case row.Doubtful():
		return
	case stderr != "":
		value += " ± " + stderr
	}
	b.Derived = append(b.Derived, report.Fact{Name: row.Name, Text: value + " " + b.unitOf(row.Unit)})
}

// addWander says how the flux of each scan departs from its bias in the lines that are drawn.
func (b *sceneBuilder) addWander() {
	for _, link := range b.outline.branches[0] {
		if node := b.text.Find(stagePath(link.Name, "wander")); node != nil {
			b.Wanders = node.Value == "true"
			break
		}
	}
	for scan := range b.Scans {
		view := &b.Scans[scan]
		wander := b.model.WanderOf(scan)
		for _, jump := range wander.Jumps {
			view.Jumps = append(view.Jumps, jump.Bias)
			where := fmt.Sprintf("at %.4g", jump.Bias)
			if jump.Bias < view.X[0] {
				where = "before the scan"
			}
			view.Wander = append(view.Wander, "jump of "+withSuffix(jump.Size.Value, b.biasUnit)+" "+where)
		}
		if wander.Drift > 0 {
			view.Wander = append(view.Wander, "drift of "+withSuffix(wander.Drift, b.biasUnit))
		}
		b.Wanders = b.Wanders || view.Wander != nil
	}
}

func withSuffix(value float64, unit string) string {
	if unit == "" {
		return fmt.Sprintf("%.2g", value)
	}
	return fmt.Sprintf("%.2g %s", value, unit)
}
