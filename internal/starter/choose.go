package starter

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/infer/verdict"
	"fluxtrace/internal/lines/peaks"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

// plainestFirst are the models to choose from. Of two that tie the earlier is taken: the one that more labs build, and
// a qubit alone before one with a resonator.
var plainestFirst = []string{"transmon", "fluxonium", "crossing", "transmon-resonator", "fluxonium-resonator", "rabi",
	"three-junction"}

// A NoModelError says that the request was sound, but that the data show no circuit.
type NoModelError struct{ error }

// choose finds the model that explains the scans best, among those that suit the request.
func (w *writer) choose(ctx context.Context) (*verdict.Choice, error) {
	points, maps, err := w.findPeaks(ctx)
	if err != nil {
		return nil, NoModelError{fmt.Errorf("no model can be chosen: %w", err)}
	}
	var problems []*search.Problem
	var refusal error
	for _, name := range plainestFirst {
		problem, err := w.problemOf(ctx, name, points)
		if err != nil {
			refusal = cmp.Or(refusal, err)
			continue
		}
		problem.Maps = maps
		problems = append(problems, problem)
	}
	if problems == nil {
		return nil, refusal
	}
	choice, err := search.Choose(ctx, problems)
	if err != nil && ctx.Err() == nil {
		err = NoModelError{fmt.Errorf("no built-in model explains the data: %w", err)}
	}
	return choice, err
}

// findPeaks returns each scan's points as the recipe's search will get them, and its map or nil.
func (s *Scans) findPeaks(ctx context.Context) (all []spectrum.Points, maps []*spectrum.Map, err error) {
	for _, scan := range s.scans {
		points := spectrum.Points{List: slices.Clone(scan.points), BiasUnit: scan.unit}
		if m := scan.m; m != nil {
			found, err := peaks.Find(ctx, m, 0)
			if err != nil {
				return nil, nil, fmt.Errorf("%s: %w", scan.path, err)
			}
			points.List, points.Sweep = found.Points, [2]float64{m.Bias[0], m.Bias[len(m.Bias)-1]}
		}
		if len(points.List) == 0 {
			return nil, nil, fmt.Errorf("no line stands above the noise in %s", scan.path)
		}
		slices.SortStableFunc(points.List, func(a, b spectrum.Point) int {
			return cmp.Or(cmp.Compare(a.Bias, b.Bias), cmp.Compare(a.Frequency, b.Frequency))
		})
		all, maps = append(all, points), append(maps, scan.m)
	}
	return all, maps, nil
}

// problemOf states the search that one model's recipe would run.
func (w *writer) problemOf(ctx context.Context, name string, points []spectrum.Points) (*search.Problem, error) {
	model, err := physics.Lookup(name)
	if err != nil {
		return nil, err
	}
	own := &writer{Request: w.Request, Scans: w.Scans, reader: w.reader, tie: w.tie}
	own.Model = model
	if w.Controls == nil {
		// A search needs each scan's, also where the recipe leaves them out.
		if own.tie, _, err = w.reader.Tie(slices.Repeat([]string{"{}"}, len(w.scans))); err != nil {
			return nil, err
		}
	}
	written, err := own.readParams()
	if err != nil {
		return nil, err
	}
	circuit, params, err := own.chooseParams(model, written)
	if err != nil {
		return nil, err
	}
	tie, given := circuit.Ties(), map[string]infer.Given{}
	tie.PerScan, _ = own.perScan(circuit, params)
	tie.BothParities = tie.Gate && own.showBothParities(ctx)
	for _, name := range tie.PerScan {
		if circuit.Index(name) < 0 {
			return nil, fmt.Errorf("--per-scan: the %s model has no %s", model.Name(), name)
		}
	}
	for name, p := range params {
		given[name] = p.Given
	}
	sought := own.linesFor(circuit)
	problem := &search.Problem{Experiment: infer.NewExperiment(infer.NewSetup(circuit.Retied(tie), given), points),
		KeepLines: sought.keep, Wander: true, Reporter: w.Reporter}
	if sought.names == nil {
		problem.Lines = search.Lines(circuit, sought.initialLevels, sought.photons)
		return problem, nil
	}
	problem.Lines, err = problem.ParseLines(sought.names)
	return problem, err
}

// writeRanking says how each model fared.
func (w *writer) writeRanking() {
	w.line("# The model was chosen by its evidence, the log odds of the peaks against chance.\n"+
		"# Models within %.0f tie, and the plainest of those is taken. A run does not choose again.", infer.Decisive)
	var dropped []string
	for _, e := range w.choice.Ranking {
		if e.Reading == nil {
			dropped = append(dropped, e.Model.Name())
			continue
		}
		remark := ""
		if e == w.choice.Taken {
			remark = "  taken"
		} else if slices.Contains(w.choice.Ties, e) {
			remark = "  ties"
		} else if !e.Stands() {
			remark = "  shows too little of it"
		}
		w.line("#   %-20s %8.1f%s", e.Model.Name(), e.Score(), remark)
	}
	if dropped != nil {
		w.line("#   dropped early: %s", strings.Join(dropped, ", "))
	}
}

// writeDisputed keeps the fits from vouching for what a model that ties sees otherwise.
func (w *writer) writeDisputed() {
	if w.choice == nil || w.choice.Disputed == nil {
		return
	}
	var ties []string
	for _, e := range w.choice.Ties {
		ties = append(ties, e.Model.Name())
	}
	w.setting("disputed: ["+strings.Join(w.choice.Disputed, ", ")+"]",
		"by "+wording.List(ties)+"; delete this line if you know the circuit")
}
