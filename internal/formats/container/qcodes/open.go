package qcodes

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"

	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
)

// A RunError says that a database needs one of its runs named.
type RunError struct {
	Wanted int // or 0
	Runs   []Run
}

// Lines describes the latest runs, up to a number.
func (e *RunError) Lines(most int) []string {
	var lines []string
	if earlier := len(e.Runs) - most; earlier > 0 {
		lines = append(lines, fmt.Sprintf("%d earlier runs, which `fluxtrace inspect --all` shows", earlier))
	}
	for _, run := range e.Runs[max(len(e.Runs)-most, 0):] {
		lines = append(lines, fmt.Sprintf("run: %-4d %s  %.40q, %.40q: %.100q%s", run.ID, run.Started, run.Experiment,
			run.Name,
			run.ParameterNames, strings.Repeat(" (not completed)", pick.Point(!run.Completed))))
	}
	return lines
}

func (e *RunError) Error() string {
	const listed = 24
	text := "this is a QCoDeS database; choose a run with `run`:"
	if len(e.Runs) == 0 {
		return "the QCoDeS database holds no run"
	} else if e.Wanted != 0 {
		text = fmt.Sprintf("the database has no run %d; it has:", e.Wanted)
	}
	return text + "\n  " + strings.Join(e.Lines(listed), "\n  ")
}

// withRun finds a run in a database, and hands it to read, perhaps twice.
func withRun(ctx context.Context, path string, id int, read func(*Database, Run, []Parameter) error) error {
	return Read(ctx, path, func(db *Database) error {
		runs, err := db.Runs()
		if err != nil {
			return err
		}
		at := slices.IndexFunc(runs, func(run Run) bool { return run.ID == id })
		if at < 0 || id == 0 {
			return &remark.SettingError{Setting: "run", Err: &RunError{id, runs}}
		}
		parameters, err := db.Parameters(runs[at])
		if err != nil {
			return err
		}
		return read(db, runs[at], parameters)
	})
}

// Open reads one run of a QCoDeS database as the columns of a table, up to a state if one is given.
func Open(ctx context.Context, path string, id int, state *State) (file *array.Contents, err error) {
	err = withRun(ctx, path, id, func(db *Database, run Run, parameters []Parameter) error {
		last, completed := int64(math.MaxInt64), run.Completed
		if state != nil {
			last, completed = state.lastRow, state.completed
		}
		r := newRunReader(parameters)
		if _, err := db.Rows(run, parameters, last, r.addRow); err != nil {
			return fmt.Errorf("run %d: %w", run.ID, err)
		}
		if file = (&array.Contents{Format: "QCoDeS database", Arrays: r.arrays()}); len(file.Arrays) == 0 {
			return fmt.Errorf("run %d holds no values", run.ID)
		}
		if !completed {
			file.Remarks.Warn(remark.StoppedSweep, "run %d is not completed, and is read as far as it has got", run.ID)
		}
		return nil
	})
	return file, err
}
