// Package starter writes a first recipe for some scans: the only writer of those that init, edit and Python start from.
package starter

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/lines/peaks"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// Model looks up a built-in model that a recipe can be written for.
func Model(name string) (physics.Model, error) {
	model, err := physics.Lookup(name)
	if err == nil && !search.Searchable(model) {
		err = fmt.Errorf("the %s model is too costly to search: use --model rabi, and add a fit-circuit stage from that fit", name)
	}
	return model, err
}

// Scans are those of a first recipe.
type Scans struct{ scans []scan }

type scan struct {
	path    string
	reading formats.Request // how the file was read
	m       *spectrum.Map   // nil for a table of points
	unit    string
	narrow  bool
	lines   []string // that a table names
	unnamed bool     // it has points without a line
}

// AddMap adds a scan that the recipe finds at path.
func (s *Scans) AddMap(path string, loaded *formats.Loaded) {
	m := loaded.Map
	s.scans = append(s.scans, scan{path: path, m: m, unnamed: true, unit: m.BiasUnit,
		narrow:  search.Narrow(m.Frequency[0], m.Frequency[len(m.Frequency)-1]),
		reading: loaded.Reading})
}

// AddPoints adds a table of points that the recipe finds at path.
func (s *Scans) AddPoints(path string, reading formats.Request, loaded *formats.LoadedPoints) {
	s.scans = append(s.scans, scan{path: path, reading: reading, unit: loaded.BiasUnit, lines: spectrum.LineNames(loaded.List),
		narrow:  search.Narrow(spectrum.Extent(loaded.List, spectrum.FrequencyOf)),
		unnamed: slices.ContainsFunc(loaded.List, func(p spectrum.Point) bool { return p.Line == "" })})
}

// A draft is a recipe's text as it is written.
type draft struct{ strings.Builder }

func (d *draft) line(format string, values ...any) { fmt.Fprintf(d, format+"\n", values...) }

// setting writes one line of a stage, with its reason beside it.
func (d *draft) setting(text, comment string) {
	if comment != "" {
		text = fmt.Sprintf("%-34s # %s", text, comment)
	}
	d.line("    %s", text)
}

// Recipe writes the one that takes the scans to a model's parameters. Each of params is NAME=VALUE to fix one, or
// NAME=LOW:HIGH to bound it. Without a model it only reads the scans and finds their peaks.
func (s *Scans) Recipe(ctx context.Context, model physics.Model, params []string, declare Declare) (string, error) {
	for _, scan := range s.scans {
		if first := s.scans[0]; scan.unit != first.unit && scan.unit != "" && first.unit != "" {
			return "", fmt.Errorf("%s has its bias in %s, but %s has it in %s; write a recipe for each, and join them with `controls`", scan.path, scan.unit, first.path, first.unit)
		}
	}
	var d draft
	if model != nil {
		d.line("# From a spectrum to the parameters of the %s model. Run it with: fluxtrace run THIS_FILE", model.Name())
	}
	from := s.writeScans(&d, model)
	if model == nil {
		return d.String(), nil
	}
	if err := s.writeSearch(&d, from, model, params, declare); err != nil {
		return "", err
	}
	kind := "fit-circuit"
	if model.Traits().Effective {
		kind = "fit-rabi"
	}
	d.line("  # Values with errors. line_errors allows for what shifts a whole stretch of a line, such as a standing wave.")
	d.line("  fit: {use: %s, from: points, line_errors: true}", kind)
	last := "fit"
	if slices.ContainsFunc(s.scans, func(scan scan) bool { return scan.m != nil && peaks.Faint(ctx, scan.m) }) {
		last = "refined"
		d.line("  # The lines are faint, so fitting their shapes to the map also uses the stretches that gave no peaks.")
		d.line("  %s: {use: refine, from: fit}", last)
	}
	return d.String() + predictStage(model, last), nil
}

// writeScans returns what the search reads.
func (s *Scans) writeScans(d *draft, model physics.Model) (from string) {
	numbered := func(name string, scan int) string {
		if len(s.scans) == 1 {
			return name
		}
		return fmt.Sprint(name, scan+1)
	}
	d.line("version: 1\nvars:")
	for k, scan := range s.scans {
		d.line("  %s: %s", numbered("data", k), formats.QuoteYAML(scan.path))
	}
	if model != nil {
		writeCircuit(d, model)
	}
	d.line("stages:")
	var inputs []string
	for k, scan := range s.scans {
		name, kind := numbered("spectrum", k), "load"
		if scan.m == nil {
			name, kind = numbered("table", k), "load-points"
		}
		d.line("  %s:\n    use: %s\n    path: ${%s}", name, kind, numbered("data", k))
		for _, setting := range scan.reading.Settings() {
			d.setting(setting, "")
		}
		inputs = append(inputs, name)
		if scan.m != nil {
			inputs[k] = numbered("peaks", k)
			d.line("  # Dips and peaks at each bias.\n  %s: {use: find-peaks, from: %s}", inputs[k], name)
		}
	}
	if len(inputs) == 1 {
		return inputs[0]
	}
	return "[" + strings.Join(inputs, ", ") + "]"
}

func (s *Scans) writeSearch(d *draft, from string, model physics.Model, given []string, declare Declare) error {
	circuit, params, err := chooseParams(model, given, declare)
	if err != nil {
		return err
	}
	d.line("  # The circuit that explains the points, and the line that each is on. Look at points.png.\n  points:")
	d.setting("use: assign-by-model", "")
	d.setting("from: "+from, "")
	d.setting("model: "+nameText(model.Name()), "")
	s.writeLines(d, circuit)
	if anchor := circuit.IndexIn(0, physics.RoleAnchor); len(s.scans) > 1 && anchor >= 0 && !params[circuit.Params()[anchor].Name].fixed {
		d.setting("per_scan: ["+circuit.Params()[anchor].Name+"]", "the flux may have moved between the scans")
	}
	d.setting("wander: true", "the flux may jump or drift, where the data ask for it")
	d.setting("params:", "auto: from the data. If you know more, write {min, max} or {value, fixed: true}")
	for _, spec := range circuit.Params() {
		if p, listed := params[spec.Name]; listed {
			d.setting("  "+spec.Name+": "+p.text, spec.Doc)
		}
	}
	return nil
}

func (s *Scans) writeLines(d *draft, circuit physics.Circuit) {
	named, unnamed, narrow := map[string]bool{}, false, true
	for _, scan := range s.scans {
		unnamed, narrow = unnamed || scan.unnamed, narrow && scan.narrow
		for _, line := range scan.lines {
			named[line] = true
		}
	}
	if len(named) > 0 {
		d.setting("keep_lines: true", "points that name their line keep it")
	}
	switch dressed := circuit.Model.Traits().Plain != nil; {
	case !unnamed:
		d.setting("lines: ["+strings.Join(slices.Sorted(maps.Keys(named)), ", ")+"]", "")
	case dressed && narrow && len(s.scans) == 1:
		d.setting("lines: [q0n0->q0n1]", "a window this narrow is taken for a scan of the resonator")
	case dressed && narrow:
		d.setting("lines: [q0n0->q1n0, q0n0->q0n1]", "windows this narrow are taken for scans of the qubit and of the resonator")
	case circuit.Model.Traits().Mirrored:
		d.setting("initial_levels: [0, 1]", "a warm circuit shows lines from its first excited level too")
		photons := "photons: [1, 2]"
		if circuit.Model.Traits().Ladder {
			photons = "photons: [1, 2, 3]"
		}
		d.setting(photons, "and a strong drive lines of several photons")
	}
}
