package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/starter"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
	"fluxtrace/stages"
)

// A chipInit writes the recipe for a table of scans. It drafts one, has the runner read the table by that, and then
// adds what the files need.
type chipInit struct {
	starter.Chip
	output *recipeOutput
}

func initChip(cmd *cobra.Command, table string, model physics.Model, params []string, request formats.Request,
	output *recipeOutput) error {
	path, err := output.pathTo(table)
	if err != nil {
		return err
	}
	c := &chipInit{starter.Chip{Table: path, Model: model, Params: params, Reading: request.Settings()}, output}
	if err := c.readColumns(cmd.Context(), table, request); err != nil {
		return usageError(err)
	}
	warnings, err := c.readFiles(cmd.Context())
	if err != nil {
		return usageError(err)
	}
	log := newTerminal(cmd).log
	if c.Notes() != nil {
		log.Warn().Msg("columns of text are no sources, so the recipe skips " + wording.List(c.Notes()))
	}
	for _, warning := range warnings {
		log.Warn().Msg(warning)
	}
	recipe, err := c.Recipe()
	if err != nil {
		return usageError(err)
	}
	return output.write(cmd.OutOrStdout(), recipe)
}

// loadKeys lists the settings of load and load-points that a column may give.
func loadKeys() (keys []string) {
	for _, settings := range []reflect.Type{reflect.TypeFor[stages.Load](), reflect.TypeFor[stages.LoadPoints]()} {
		for field := range settings.Fields() {
			if key, _, _ := strings.Cut(field.Tag.Get("yaml"), ","); key != "" && key != "path" && key != "controls" {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

func (c *chipInit) readColumns(ctx context.Context, table string, request formats.Request) error {
	own := []string{starter.QubitColumn, starter.DataColumn}
	columns, err := pipeline.TableColumns(table, slices.Concat(own, []string{starter.ModelColumn}, loadKeys(),
		starter.ParamNames(c.Model)))
	if err != nil {
		return fmt.Errorf("%w\nA table of scans starts like this: qubit,data,z0 (V),z1 (V)", err)
	}
	for _, name := range own {
		if !slices.ContainsFunc(columns, func(column pipeline.TableColumn) bool { return column.Name == name }) {
			return fmt.Errorf("%s has no column called %s; its header should be like qubit,data,z0 (V),z1 (V)", table,
				name)
		}
	}
	for _, column := range columns {
		if err := c.AddColumn(column.Name, column.Cells, loadKeys()); err != nil {
			return fmt.Errorf("%s: %w", table, err)
		}
		if first := column.Cells[0]; column.Name == starter.DataColumn {
			beside := filepath.Join(filepath.Dir(table), first)
			c.Points = formats.HoldsPoints(ctx, beside, request) || formats.HoldsPoints(ctx, first, request)
		}
	}
	return nil
}

// rows returns the stage that loads each row's file, by the recipe as it stands.
func (c *chipInit) rows() ([]pipeline.RowStage, error) {
	text, err := c.Recipe()
	if err != nil {
		return nil, err
	}
	recipe, err := pipeline.Parse(cmp.Or(c.output.file, "the recipe"), []byte(text), stages.Kinds(), nil)
	if err != nil {
		return nil, err
	}
	return recipe.RowStages(starter.ScanStage)
}

// readFiles tries each row's file, and keeps for the recipe the settings that all have in common. A file that needs
// another is an error.
func (c *chipInit) readFiles(ctx context.Context) (warnings []string, err error) {
	rows, err := c.rows()
	if err != nil {
		return nil, err
	}
	if err := checkScansDistinct(rows); err != nil {
		return nil, err
	}
	proposed := make([]scanReading, len(rows))
	err = eachRow(ctx, rows, func(i int) (err error) {
		proposed[i], err = c.propose(ctx, rows[i])
		return err
	})
	if err != nil {
		return nil, err
	}
	for i, reading := range proposed {
		for _, warning := range reading.warnings {
			warnings = append(warnings, rows[i].Row+": "+warning)
		}
	}
	if c.Points {
		return warnings, nil
	}
	c.Reading = commonReading(proposed)
	if rows, err = c.rows(); err != nil {
		return nil, err
	}
	return warnings, eachRow(ctx, rows, func(i int) error { return c.confirm(ctx, rows[i], proposed[i]) })
}

// eachRow returns the errors of the first few rows that have one, each after its row's place.
func eachRow(ctx context.Context, rows []pipeline.RowStage, try func(i int) error) error {
	const listed = 10
	failures := make([]error, len(rows))
	err := parallel.For(ctx, len(rows), func(_, i int) error {
		if err := try(i); err != nil {
			failures[i] = fmt.Errorf("%s: %w", rows[i].Row, err)
		}
		return nil
	})
	failures = slices.DeleteFunc(failures, func(err error) bool { return err == nil })
	if more := len(failures) - listed; more > 0 {
		failures = append(failures[:listed], fmt.Errorf("and %s", plural(more, "more row")))
	}
	return cmp.Or(err, errors.Join(failures...))
}

// checkScansDistinct refuses a row that repeats another of its qubit.
func checkScansDistinct(rows []pipeline.RowStage) error {
	for i, row := range rows {
		for k := i - 1; k >= 0 && rows[k].Item == row.Item; k-- {
			if reflect.DeepEqual(rows[k].Stage, row.Stage) {
				return fmt.Errorf("%s: the row is the same as %s, which would count its data twice", row.Row,
					rows[k].Row)
			}
		}
	}
	return nil
}

// A scanReading is how a new recipe should read one file.
type scanReading struct {
	settings []string
	// byQubit holds the signal's setting with ${qubit} in it, where the file has a map for each of several qubits.
	byQubit  string
	warnings []string
}

func (c *chipInit) propose(ctx context.Context, row pipeline.RowStage) (reading scanReading, err error) {
	load, isMap := row.Stage.(*stages.Load)
	if !isMap {
		_, err := row.Stage.Run(ctx, &pipeline.Inputs{})
		return reading, err
	}
	if _, err := os.Stat(string(load.Path)); err != nil && !strings.ContainsAny(string(load.Path), "*?") {
		return reading, fmt.Errorf("cannot read %s: %w", load.Path, errors.Unwrap(err))
	}
	request, err := stages.LoadRequest(*load)
	if err != nil {
		return reading, err
	}
	request.Propose, request.NeverLow = true, c.Model != nil && c.Model.Traits().NeverLow
	loaded, err := formats.Load(ctx, string(load.Path), request)
	if ask, asks := errors.AsType[*formats.ChoiceError](err); asks {
		request.Signal, reading.byQubit = signalOf(row.Item, ask.Choices)
		if reading.byQubit == "" {
			return reading, fmt.Errorf("%s: %s; give the table a column for one of these:%s", load.Path, ask.Reason,
				choiceFlags(ask.Choices))
		}
		loaded, err = formats.Load(ctx, string(load.Path), request)
	}
	if err == nil {
		_, err = load.Controls.BiasUnit(loaded.Map.BiasUnit)
	}
	if err != nil {
		return reading, err
	}
	reading.settings, reading.warnings = loaded.Reading.Settings(), loaded.Warnings()
	return reading, nil
}

// signalOf picks the one map of a file that is named after a qubit. It also gives that name as a line of the recipe.
func signalOf(qubit string, choices []formats.Request) (signal, line string) {
	// The name is sought as a word of its own, and then after letters: qubit 1 may have q1, but not q10 or q21.
	for _, joins := range []string{`\pL\d`, `\d`} {
		name := regexp.MustCompile(`(^|[^` + joins + `])` + regexp.QuoteMeta(qubit) + `($|[^` + joins + `])`)
		found := map[string]bool{}
		for _, choice := range choices {
			if name.MatchString(choice.Signal) {
				found[choice.Signal], signal = true, choice.Signal
			}
		}
		if len(found) == 1 {
			return signal, fmt.Sprintf("signal: %q",
				name.ReplaceAllString(signal, "${1}$${"+starter.QubitColumn+"}${2}"))
		}
	}
	return "", ""
}

func commonReading(all []scanReading) []string {
	common := slices.Clone(all[0].settings)
	byQubit := ""
	for _, reading := range all {
		common = slices.DeleteFunc(common, func(line string) bool { return !slices.Contains(reading.settings, line) })
		byQubit = cmp.Or(byQubit, reading.byQubit)
	}
	if byQubit == "" {
		return common
	}
	common = slices.DeleteFunc(common, func(line string) bool { return strings.HasPrefix(line, "signal:") })
	return append([]string{byQubit}, common...)
}

// confirm makes sure that the recipe reads a row's file as was proposed.
func (c *chipInit) confirm(ctx context.Context, row pipeline.RowStage, proposed scanReading) error {
	if slices.Equal(proposed.settings, c.Reading) {
		return nil
	}
	load := row.Stage.(*stages.Load)
	request, err := stages.LoadRequest(*load)
	if err != nil {
		return err
	}
	var has []string
	if loaded, err := formats.Load(ctx, string(load.Path), request); err == nil {
		has = loaded.Reading.Settings()
	}
	for _, line := range proposed.settings {
		if key, value, _ := strings.Cut(line, ": "); !slices.Contains(has, line) && !slices.Contains(c.Reading, line) {
			return fmt.Errorf("%s is not read like the other files; give the table a column %s, with %s in this row",
				load.Path, key, value)
		}
	}
	return nil
}
