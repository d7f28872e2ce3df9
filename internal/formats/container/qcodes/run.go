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
