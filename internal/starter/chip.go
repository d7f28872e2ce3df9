package starter

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/infer/park"
	"fluxtrace/internal/unit"
	"fluxtrace/physics"
)

// The columns of a table of scans that have a meaning of their own, the word for the swept source, and the stage that
// reads each row's file.
const (
	QubitColumn = "qubit"
	DataColumn  = "data"
	ModelColumn = "model"
	SweptWord   = "bias"
	ScanStage   = "scan"
)

// A Chip is what a recipe needs to know of a table of scans. The recipe names no qubit and no source.
type Chip struct {
	Table string // its path from the recipe
	// Model is that of the qubits whose rows name none, and may be nil if all do. Models are all that are used.
	Model  physics.Model
	Models []physics.Model
	// Points says that the files are tables of points, and no maps.
	Points bool
	// Reading holds the lines of the load stage that are the same for all files.
	Reading []string
	// Params are those of the command line, as for Scans.Recipe.
	Params []string

	settings, known, notes []string // the columns of each sort
	hasModels              bool
}

// UsualElements names the values of a model's circuit that a measurement usually shows.
func UsualElements(model physics.Model) (names []string) {
	circuit := physics.Circuit{Model: model}
	for _, spec := range circuit.Params() {
		if spec.Role == physics.RoleElement && UsualText(circuit, spec) == auto {
			names = append(names, spec.Name)
		}
	}
	return names
}

// ChangedControls names the sources that are swept, or differ between the scans.
func ChangedControls(tie physics.Tie) []string {
	return slices.DeleteFunc(slices.Clone(tie.Controls), func(control string) bool { return !changes(tie, control) })
}

// ParamNames lists those that a column may be named after, in any built-in model or in this one, which may be nil.
func ParamNames(model physics.Model) (names []string) {
	models := physics.Models()
	if model != nil {
		models = append(models, model)
	}
	for _, model := range models {
		for _, spec := range (physics.Circuit{Model: model}).Params() {
			names = append(names, spec.Name)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

// AddColumn sorts a column by its name and cells. settings are the keys of the stage that loads a file.
func (c *Chip) AddColumn(name string, cells, settings []string) error {
	swept := slices.ContainsFunc(cells, func(cell string) bool { return strings.EqualFold(cell, SweptWord) })
	text := slices.ContainsFunc(cells, func(cell string) bool {
		_, _, err := unit.Split(strings.Replace(cell, ",", ".", 1))
		return cell != "" && err != nil
	})
	switch {
	case name == QubitColumn || name == DataColumn:
	case name == ModelColumn:
		return c.addModels(cells)
	case slices.Contains(settings, name):
		c.settings = append(c.settings, name)
	case swept: // a source, whatever its name
	case slices.Contains(ParamNames(c.Model), name) || strings.Contains(name, "_per_"):
		c.known = append(c.known, name)
	case text:
		c.notes = append(c.notes, name)
	}
	return nil
}

func (c *Chip) addModels(cells []string) error {
	c.hasModels = true
	for _, name := range slices.Compact(slices.Sorted(slices.Values(cells))) {
		if name == "" || c.Model != nil && name == c.Model.Name() {
			continue
		}
		model, err := physics.Lookup(name)
		if err != nil {
			return fmt.Errorf("under %s: %w", ModelColumn, err)
		}
		c.Models = append(c.Models, model)
	}
	return nil
}

// Notes lists the columns of text that the recipe leaves aside.
func (c *Chip) Notes() []string { return c.notes }

// Recipe writes the one that takes each qubit's scans to its parameters, and gathers them.
func (c *Chip) Recipe() (string, error) {
	models := c.Models
	if c.Model != nil {
		models = append([]physics.Model{c.Model}, models...)
	}
	if models == nil {
		return "", errors.New("name the circuit with --model, or in a column called " + ModelColumn)
	}
	flux := ""
	for _, model := range models {
		own, err := park.FluxOf(physics.Circuit{Model: model,
			Tie: &physics.Tie{Linear: true, Scans: [][]physics.Ramp{{}}}})
		flux = cmp.Or(flux, own)
		if err != nil {
			return "", err
		}
	}
	var d draft
	c.writeHead(&d)
	from := c.writeLoad(&d)
	if err := c.writeSearch(&d, from, flux, models); err != nil {
		return "", err
	}
	d.line("  fit: {use: fit-circuit, from: points, line_errors: true}")
	w := &writer{}
	w.writePredict(physics.Circuit{Model: models[0]}, "fit")
	d.WriteString(w.String())
	d.line("  # All qubits together: the crosstalk matrix, and the sources' settings that park them.\n  chip:")
	d.setting("use: chip", "")
	d.setting("from: predict", "")
	d.setting("sources: ${controls}", "")
	d.line("    # park: {idle: {QUBIT: 5.1 GHz}}  # beside the sweet spots")
	return d.String(), nil
}

func (c *Chip) writeHead(d *draft) {
	d.line("# From a table of scans to a chip's parameters. Run it with: fluxtrace run THIS_FILE")
	d.line("version: 1\nforeach: %s\nrows:", formats.QuoteYAML(c.Table))
	d.line("  group_by: %s   # a qubit's rows are fitted together", QubitColumn)
	d.line("  others: controls  # each column that is not named below is a source")
	d.line("  one_is: %s      # of which each row sweeps one", SweptWord)
	if c.notes != nil {
		var quoted []string
		for _, note := range c.notes {
			quoted = append(quoted, formats.QuoteYAML(note))
		}
		d.line("  skip: [%s]", strings.Join(quoted, ", "))
	}
	if c.hasModels && c.Model != nil {
		d.line("vars:\n  %s: %s", ModelColumn, nameText(c.Model.Name()))
	}
	if c.Model != nil {
		writeCircuit(d, c.Model)
	}
	d.line("stages:")
}

// writeLoad returns what the search reads.
func (c *Chip) writeLoad(d *draft) string {
	kind := "load"
	if c.Points {
		kind = "load-points"
	}
	d.line("  # Once for each row.\n  %s:", ScanStage)
	d.setting("use: "+kind, "")
	d.setting("path: ${"+DataColumn+"}", "")
	d.setting("controls: ${controls}", "")
	for _, line := range c.Reading {
		if key, _, _ := strings.Cut(line, ":"); !slices.Contains(c.settings, key) {
			d.setting(line, "")
		}
	}
	for _, name := range c.settings {
		d.setting(name+"?: ${"+name+"}", "left out where the cell is empty")
	}
	if c.Points {
		return ScanStage
	}
	d.line("  peaks: {use: find-peaks, from: %s}", ScanStage)
	return "peaks"
}

func (c *Chip) writeSearch(d *draft, from, flux string, models []physics.Model) error {
	params, err := parseParams(c.Params)
	if err != nil {
		return err
	}
	d.line("  # Once for each qubit: the circuit that explains its scans, and then its values with errors.\n  points:")
	d.setting("use: assign-by-model", "")
	d.setting("from: "+from, "")
	if c.hasModels {
		d.setting("model: ${"+ModelColumn+"}", "")
	} else {
		d.setting("model: "+nameText(c.Model.Name()), "")
	}
	if c.Points {
		d.setting("keep_lines: true", "points that name their line keep it")
	}
	// The lines are those for one map of any width, in the model that shows the most.
	ladder := max(0, slices.IndexFunc(models, func(m physics.Model) bool { return m.Traits().Ladder }))
	(&Scans{scans: []scan{{unnamed: true}}}).writeLines(d, physics.Circuit{Model: models[ladder]})
	d.setting("wander: true", "the flux may jump or drift, where the data ask for it")
	d.setting("params:", "auto: from the data. If you know more, write {min, max} or {value, fixed: true}")
	for _, name := range c.known {
		if _, twice := params[name]; twice {
			return fmt.Errorf("%s is given twice: in the table, and with --param", name)
		}
		d.setting(fmt.Sprintf(`  %s?: {value: "${%[1]s}", fixed: true}`, name), "where the table gives it")
	}
	// A netlist's elements are sought near their design values.
	first := physics.Circuit{Model: models[0]}
	for _, spec := range first.Params() {
		_, given := params[spec.Name]
		if text := UsualText(first, spec); text != "" && text != auto && !given &&
			!slices.Contains(c.known, spec.Name) {
			params[spec.Name] = text
		}
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		d.setting("  "+name+": "+params[name], "")
	}
	d.setting(`  "*": auto`, "the circuit's other values: "+strings.Join(UsualElements(models[0]), ", "))
	if _, given := params[flux]; !given && !slices.Contains(c.known, flux) {
		d.setting("  "+flux+": auto", "with all sources at zero")
	}
	d.setting("  "+flux+"_per_*: auto", "for each source that the qubit's scans change")
	return nil
}
