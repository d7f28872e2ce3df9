package qcodes

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ncruces/go-sqlite3"
)

// A Run is one measurement. Its values lie in a table of their own, with a column for each parameter.
type Run struct {
	ID               int
	Name, Experiment string
	Started          string // in UTC, or empty
	Completed        bool
	ParameterNames   string

	table string
}

// A Parameter is a quantity that a run set or measured.
type Parameter struct {
	Name, Label, Unit string
	Axes              []int // the parameters that it was measured over
	// linked are those that it is inferred from, or that are inferred from it. `has_control_of` is stored so too.
	linked []int
}

// Runs lists the runs, oldest first.
func (d *Database) Runs() ([]Run, error) {
	var runs []Run
	err := d.each(`SELECT run_id, runs.name, experiments.name,
		strftime('%Y-%m-%d %H:%M', run_timestamp, 'unixepoch'), is_completed, parameters, result_table_name
		FROM runs LEFT JOIN experiments USING (exp_id) ORDER BY run_id`, func(row *sqlite3.Stmt) error {
		if len(runs) == maxRuns {
			return fmt.Errorf("the database is past the limit of %d runs", maxRuns)
		}
		runs = append(runs, Run{row.ColumnInt(0), row.ColumnText(1), row.ColumnText(2), row.ColumnText(3),
			row.ColumnBool(4), row.ColumnText(5), row.ColumnText(6)})
		return nil
	})
	return runs, err
}

// Parameters lists those of a run.
func (d *Database) Parameters(run Run) ([]Parameter, error) {
	var parameters []Parameter
	var ids []int64
	err := d.each("SELECT layout_id, parameter, label, unit FROM layouts WHERE run_id = ? ORDER BY layout_id",
		func(row *sqlite3.Stmt) error {
			if len(ids) == maxParameters {
				return fmt.Errorf("the run is past the limit of %d parameters", maxParameters)
			}
			ids = append(ids, row.ColumnInt64(0))
			parameters = append(parameters, Parameter{Name: row.ColumnText(1), Label: row.ColumnText(2),
				Unit: row.ColumnText(3)})
			return nil
		}, int64(run.ID))
	if err != nil || len(ids) == 0 {
		return nil, err
	}
	d.link(run, parameters)
	err = d.each("SELECT dependent, independent FROM dependencies WHERE dependent BETWEEN ? AND ? ORDER BY axis_num",
		func(row *sqlite3.Stmt) error {
			measured, axis := slices.Index(ids, row.ColumnInt64(0)), slices.Index(ids, row.ColumnInt64(1))
			if measured >= 0 && axis >= 0 && axis != measured && !slices.Contains(parameters[measured].Axes, axis) {
				parameters[measured].Axes = append(parameters[measured].Axes, axis)
			}
			return nil
		}, ids[0], ids[len(ids)-1])
	return parameters, err
}

// link ties each parameter to those that it is inferred from. A database that does not say has no such ties.
func (d *Database) link(run Run, parameters []Parameter) {
	index := func(name string) int {
		return slices.IndexFunc(parameters, func(p Parameter) bool { return p.Name == strings.TrimSpace(name) })
	}
	d.each("SELECT parameter, inferred_from FROM layouts WHERE run_id = ?", func(row *sqlite3.Stmt) error {
		for name := range strings.SplitSeq(row.ColumnText(1), ",") {
			if own, basis := index(row.ColumnText(0)), index(name); own >= 0 && basis >= 0 {
				parameters[own].linked = append(parameters[own].linked, basis)
				parameters[basis].linked = append(parameters[basis].linked, own)
			}
		}
		return nil
	}, int64(run.ID))
}

// A Cell is one parameter's value in a row: a number, a text, or an array in NumPy's npy format.
type Cell struct {
	Kind   Kind
	Number float64
	Bytes  []byte // valid until the next row
}

// A Kind is what a Cell holds.
type Kind byte

// The kinds.
const (
	Empty Kind = iota
	Number
	Text
	Array
)

// Rows visits a run's rows in order, up to the one with the ID last, and returns the last ID that it met. A row has
// a cell for each parameter, but fills only one measured parameter's and those of its axes.
func (d *Database) Rows(run Run, parameters []Parameter, last int64, visit func([]Cell) error) (reached int64,
	err error) {
	if len(parameters) == 0 {
		return 0, errors.New("the run has no parameters")
	}
	if err := d.checkStored(run); err != nil {
		return 0, err
	}
	columns := make([]string, len(parameters))
	for i, p := range parameters {
		columns[i] = quoted(p.Name)
	}
	cells := make([]Cell, len(parameters))
	query := fmt.Sprintf("SELECT rowid, %s FROM %s WHERE rowid <= ? ORDER BY rowid", strings.Join(columns, ", "),
		quoted(run.table))
	err = d.each(query, func(row *sqlite3.Stmt) error {
		reached = row.ColumnInt64(0)
		for i := range cells {
			cells[i] = cellOf(row, i+1)
		}
		return visit(cells)
	}, last)
	return reached, err
}

// checkStored refuses a run that has no table, which is how QCoDeS records one that it kept in memory.
func (d *Database) checkStored(run Run) error {
	stored := false
	err := d.each("SELECT 1 FROM sqlite_master, runs WHERE run_id = ? AND sqlite_master.name = result_table_name "+
		"COLLATE NOCASE",
		func(*sqlite3.Stmt) error {
			stored = true
			return nil
		}, int64(run.ID))
	if stored || err != nil {
		return err
	}
	file := "the netCDF file that it was exported to"
	// The column exists only once some run has been exported, so an error says nothing.
	d.each("SELECT json_extract(export_info, '$.export_paths.nc') FROM runs WHERE run_id = ?",
		func(row *sqlite3.Stmt) error {
			if path := row.ColumnText(0); path != "" {
				file += fmt.Sprintf(", %.300q", path)
			}
			return nil
		}, int64(run.ID))
	return errors.New("this run was kept in memory, so its values are not in the database; load " + file)
}

// quoted makes any text the name of a table or a column.
func quoted(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }

func cellOf(row *sqlite3.Stmt, column int) Cell {
	switch row.ColumnType(column) {
	case sqlite3.INTEGER, sqlite3.FLOAT:
		return Cell{Kind: Number, Number: row.ColumnFloat(column)}
	case sqlite3.BLOB:
		return Cell{Kind: Array, Bytes: row.ColumnRawBlob(column)}
	case sqlite3.TEXT:
		// SQLite has no NaN, so QCoDeS stores it as a word.
		text := row.ColumnRawText(column)
		if number, err := strconv.ParseFloat(string(text), 64); err == nil {
			return Cell{Kind: Number, Number: number}
		}
		return Cell{Kind: Text, Bytes: text}
	}
	return Cell{}
}
