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

// Scans are those of a first recipe.
type Scans struct{ scans []scan }

type scan struct {
	path      string
	reading   formats.Request  // how the file was read
	m         *spectrum.Map    // nil for a table of points
	points    []spectrum.Point // of a table
	unit      string
	low, high float64  // of its frequencies
	lines     []string // that a table names
	unnamed   bool     // it has points without a line
}

// atOneBias reports whether a flux offset of its own would take up all that the scan says.
func (s scan) atOneBias() bool { return s.m != nil && len(s.m.Bias) == 1 }

// AddMap adds a scan that the recipe finds at path.
func (s *Scans) AddMap(path string, loaded *formats.Loaded) {
	m := loaded.Map
	s.scans = append(s.scans, scan{path: path, m: m, unnamed: true, unit: m.BiasUnit,
		low: m.Frequency[0], high: m.Frequency[len(m.Frequency)-1],
		reading: loaded.Reading})
}

// AddPoints adds a table of points that the recipe finds at path.
func (s *Scans) AddPoints(path string, reading formats.Request, loaded *formats.LoadedPoints) {
	low, high := spectrum.Extent(loaded.List, spectrum.FrequencyOf)
	s.scans = append(s.scans, scan{path: path, reading: reading, points: loaded.List,
		unit: loaded.BiasUnit, lines: spectrum.LineNames(loaded.List), low: low, high: high,
		unnamed: slices.ContainsFunc(loaded.List, func(p spectrum.Point) bool { return p.Line == "" })})
}

func (s *Scans) checkUnits() error {
	for _, scan := range s.scans {
		if first := s.scans[0]; scan.unit != first.unit && scan.unit != "" && first.unit != "" {
			return fmt.Errorf("%s has its bias in %s, but %s has it in %s; write a recipe for each, and join them "+
				"with `controls`",
				scan.path, scan.unit, first.path, first.unit)
		}
	}
	return nil
}

// checkLines refuses a table with a line that the model lacks, as a resonator's.
func (s *Scans) checkLines(model physics.Model) error {
	for _, scan := range s.scans {
		for _, name := range scan.lines {
			line, err := physics.ParseLine(name)
			// A netlist may be given its modes' names in the recipe, afterwards.
			if err == nil && physics.NetlistOf(model) == nil {
				err = physics.Circuit{Model: model}.CheckLine(line)
			}
			if err != nil {
				return fmt.Errorf("%s has points on the line %s, so it needs another model: %w", scan.path, name, err)
			}
		}
	}
	return nil
}

// anyFaint reports whether a map's lines are so faint that their peaks leave much of them unused.
func (s *Scans) anyFaint(ctx context.Context) bool {
	return slices.ContainsFunc(s.scans, func(scan scan) bool { return scan.m != nil && peaks.Faint(ctx, scan.m) })
}

// allAssigned reports whether every point names its line.
func (s *Scans) allAssigned() bool {
	return !slices.ContainsFunc(s.scans, func(scan scan) bool { return scan.unnamed })
}

// writeScans returns what the search reads.
func (s *Scans) writeScans(d *draft, model physics.Model, controls []string) (from string) {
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
		if controls != nil {
			d.setting("controls: "+controls[k], "")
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

// soughtLines are those that a search looks for: the ones named, or else all from some levels with some photons.
type soughtLines struct {
	names                  []string
	reason                 string // for the names
	initialLevels, photons []int
	keep                   bool // points that name their line keep it
}

func (s *Scans) linesFor(circuit physics.Circuit) soughtLines {
	// A transmon's 0->2/2 lies half of EC below its 0->1, which is at least so far.
	const nearestCompanion = 0.07 // GHz
	named, unnamed, narrow, widest := map[string]bool{}, false, true, 0.0
	for _, scan := range s.scans {
		unnamed, narrow = unnamed || scan.unnamed, narrow && search.Narrow(scan.low, scan.high)
		widest = max(widest, scan.high-scan.low)
		for _, line := range scan.lines {
			named[line] = true
		}
	}
	sought := soughtLines{initialLevels: []int{0}, photons: []int{1}, keep: len(named) > 0}
	switch dressed := circuit.Model.Traits().Plain != nil; {
	case !unnamed:
		sought.names = slices.Sorted(maps.Keys(named))
	case dressed && narrow && len(s.scans) == 1:
		sought.names = []string{"q0n0->q0n1"}
		sought.reason = "a window this narrow is taken for a scan of the resonator"
	case dressed && narrow && (widest < nearestCompanion || !circuit.Model.Traits().Ladder):
		sought.names = []string{"q0n0->q1n0", "q0n0->q0n1"}
		sought.reason = "windows this narrow are taken for scans of the qubit and of the resonator"
	case circuit.Model.Traits().Mirrored || circuit.Ties().Gate || physics.NetlistOf(circuit.Model) != nil:
		sought.initialLevels, sought.photons = []int{0, 1}, []int{1, 2}
		if circuit.Model.Traits().Ladder {
			sought.photons = []int{1, 2, 3}
		}
	}
	return sought
}

func (s *Scans) writeLines(d *draft, circuit physics.Circuit) {
	list := func(counts []int) string { return strings.ReplaceAll(fmt.Sprint(counts), " ", ", ") }
	sought := s.linesFor(circuit)
	if sought.keep {
		d.setting("keep_lines: true", "points that name their line keep it")
	}
	if sought.names != nil {
		d.setting("lines: ["+strings.Join(sought.names, ", ")+"]", sought.reason)
	} else if len(sought.initialLevels) > 1 {
		d.setting("initial_levels: "+list(sought.initialLevels),
			"a warm circuit shows lines from its first excited level too")
		d.setting("photons: "+list(sought.photons), "and a strong drive lines of several photons")
	}
}
