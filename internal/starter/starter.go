// Package starter writes a first recipe for some scans: the only writer of those that init, edit and Python start from.
package starter

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/infer/verdict"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
)

// A Request says what a recipe is to do with its scans.
type Request struct {
	// Without a Model the recipe only reads the scans and finds their peaks.
	Model physics.Model
	// Choose searches the scans for the built-in model that explains them best, in place of a Model.
	Choose bool
	// Params are each NAME=VALUE, NAME=LOW:HIGH, NAME=VALUE+-WIDTH, NAME=auto, or NAME={...} as a recipe has it.
	Params []string
	// OnlyParams holds whatever Params leave out and the model has a value for.
	OnlyParams bool
	// Controls are the YAML of `controls`: one for all the scans, or one for each.
	Controls []string
	// PerScan is nil to let each scan have its own flux offset.
	PerScan []string
	// Sweep is SweepCharge where the bias is a gate. Otherwise it is SweepFlux, or empty.
	Sweep string
	// Reporter hears of the search for a model.
	Reporter infer.Reporter
}

// A Reader vets parts of a recipe as the stages do, which this package cannot import.
type Reader interface {
	// Tie reads each scan's controls, and returns them also in their standard spelling.
	Tie(controls []string) (physics.Tie, []string, error)
	// Declare reads parameters, each given as YAML.
	Declare(model physics.Model, tie physics.Tie, params map[string]string) (physics.Circuit, map[string]Param, error)
}

// A writer holds one recipe while it is written.
type writer struct {
	draft
	Request
	*Scans
	reader Reader
	tie    physics.Tie
	from   string // the stages that give the points
	// bothParities says that a gate sweep shows each line with its twin.
	bothParities bool
	choice       *verdict.Choice // nil where the model was named
}

// Recipe writes the one that takes the scans to a model's parameters.
func (s *Scans) Recipe(ctx context.Context, request Request, reader Reader) (string, error) {
	w := &writer{Request: request, Scans: s, reader: reader}
	if err := s.checkUnits(); err != nil {
		return "", err
	}
	if err := w.readControls(); err != nil {
		return "", fmt.Errorf("--controls: %w", err)
	}
	if w.Choose {
		choice, err := w.choose(ctx)
		if err != nil {
			return "", err
		}
		// The search's own has all the extras, if any was named.
		if w.Model, err = physics.Lookup(choice.Taken.Model.Name()); err != nil {
			return "", err
		}
		w.choice = choice
	}
	if w.Model != nil {
		w.line("# From a spectrum to the parameters of the %s model. Run it with: fluxtrace run THIS_FILE",
			w.Model.Name())
	}
	if w.Choose {
		w.writeRanking()
	}
	w.from = s.writeScans(&w.draft, w.Model, w.Controls)
	if w.Model == nil {
		return w.String(), nil
	}
	given, err := w.readParams()
	if err != nil {
		return "", err
	}
	if search.Searchable(w.Model) {
		err = w.writeFit(ctx, given)
	} else {
		err = w.writeByWayOfRabi(given)
	}
	return w.String(), err
}

// readParams sees that the model suits the scans and the sweep, and returns the parameters that were asked for.
func (w *writer) readParams() (map[string]string, error) {
	if err := w.checkLines(w.Model); err != nil {
		return nil, err
	}
	given, err := parseParams(w.Params)
	if err != nil {
		return nil, err
	}
	if err := w.addGate(given); err != nil {
		return nil, fmt.Errorf("--sweep: %w", err)
	}
	return given, nil
}

func (w *writer) readControls() (err error) {
	if len(w.Controls) == 1 {
		w.Controls = slices.Repeat(w.Controls, len(w.scans))
	}
	if w.Controls == nil {
		return nil
	}
	if len(w.Controls) != len(w.scans) {
		return fmt.Errorf("it is given %d times for %s; give it once, or once for each", len(w.Controls),
			wording.Count(len(w.scans), "scan"))
	}
	w.tie, w.Controls, err = w.reader.Tie(w.Controls)
	return err
}

// writeFit is the usual route: a search, a fit and predictions.
func (w *writer) writeFit(ctx context.Context, given map[string]string) error {
	circuit, params, err := w.chooseParams(w.Model, given)
	if err != nil {
		return err
	}
	w.bothParities = circuit.Ties().Gate && w.showBothParities(ctx)
	kind := "fit-circuit"
	if w.Model.Traits().Effective {
		kind = "fit-rabi"
	}
	const fitComment = "  # Values with errors. line_errors allows for what shifts a whole stretch of a line, such " +
		"as a standing wave."
	if w.OnlyParams && w.allAssigned() && allHaveValues(params) && kind == "fit-circuit" {
		w.line("%s\n  fit:", fitComment)
		w.writeModel(kind, circuit, params)
		w.setting("line_errors: true", "")
		w.params(circuit, params, "the lines and a start are known, so there is no search")
	} else {
		w.writeSearch(circuit, params)
		w.line("%s\n  fit: {use: %s, from: points, line_errors: true}", fitComment, kind)
	}
	last := "fit"
	if w.anyFaint(ctx) {
		last = "refined"
		w.line("  # The lines are faint, so fitting their shapes to the map also uses the stretches that gave no " +
			"peaks.")
		w.line("  %s: {use: refine, from: fit}", last)
	}
	w.writePredict(circuit, last)
	return nil
}

func (w *writer) writeSearch(circuit physics.Circuit, params map[string]Param) {
	w.line("  # The circuit that explains the points, and the line that each is on. Look at points.png.\n  points:")
	w.writeModel("assign-by-model", circuit, params)
	w.writeDisputed()
	w.writeLines(&w.draft, circuit)
	w.setting("wander: true", "the flux may jump or drift, where the data ask for it")
	w.params(circuit, params, "auto: from the data. If you know more, write {min, max} or {value, fixed: true}")
}

// writeModel starts the first stage that has a circuit.
func (w *writer) writeModel(kind string, circuit physics.Circuit, params map[string]Param) {
	w.setting("use: "+kind, "")
	w.setting("from: "+w.from, "")
	w.setting("model: "+nameText(circuit.Model.Name()), "")
	if w.bothParities {
		w.setting("parity: both", "the lines have twins half a Cooper pair away; if not, write one")
	}
	if names, reason := w.perScan(circuit, params); len(names) > 0 {
		var texts []string
		for _, name := range names {
			texts = append(texts, nameText(name))
		}
		w.setting("per_scan: ["+strings.Join(texts, ", ")+"]", reason)
	}
}

// perScan returns the parameters of which each scan has its own value, with a reason if they were not asked for.
func (w *writer) perScan(circuit physics.Circuit, params map[string]Param) (names []string, reason string) {
	anchor := circuit.IndexIn(0, physics.RoleAnchor)
	if w.PerScan != nil || len(w.scans) == 1 || anchor < 0 || slices.ContainsFunc(w.scans, scan.atOneBias) {
		return w.PerScan, ""
	}
	name := circuit.Params()[anchor].Name
	if p, listed := params[name]; !listed || p.Fixed || w.OnlyParams {
		return nil, ""
	}
	return []string{name}, "the flux may have moved between the scans"
}
