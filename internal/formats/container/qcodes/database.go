// Package qcodes reads the runs in a QCoDeS database. It never writes to one, and may read it while QCoDeS does.
package qcodes

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/ncruces/go-sqlite3"
)

// Magic starts every SQLite database.
const Magic = "SQLite format 3\x00"

// Limits on what a database may declare.
const (
	maxRuns       = 1_000_000
	maxParameters = 1000
)

// writerPatience is how long to wait for a measurement that holds the database locked.
const writerPatience = 20 * time.Second

// A Database is one unchanging view of a file.
type Database struct{ conn *sqlite3.Conn }

// Read hands a view of the database to read, which it may call a second time.
func Read(ctx context.Context, path string, read func(*Database) error) error {
	path, err := filepath.EvalSymlinks(path) // the journal lies beside the file itself
	if err != nil {
		return err
	}
	// Even a reader leaves journal files beside a database, and fails where it may not. So one that nobody has open
	// is read as a plain file, which holds good if nobody has written to it by the end.
	if before, idle := idleState(path); idle {
		err := readWith(ctx, path, "immutable=1", read)
		if after, idle := idleState(path); idle && after == before {
			return err
		}
	}
	err = readWith(ctx, path, "mode=ro&vfs="+readerVFS(), read)
	if errors.Is(err, sqlite3.CANTOPEN) || errors.Is(err, sqlite3.READONLY) {
		return readCopy(ctx, path, read)
	}
	return err
}

type fileState struct{ size, modified int64 }

func idleState(path string) (state fileState, idle bool) {
	for _, suffix := range []string{"-wal", "-journal"} {
		if info, err := os.Stat(path + suffix); err == nil && info.Size() > 0 {
			return state, false
		}
	}
	return stateOf(path)
}

func stateOf(path string) (state fileState, found bool) {
	info, err := os.Stat(path)
	if err != nil {
		return state, false
	}
	return fileState{info.Size(), info.ModTime().UnixNano()}, true
}

func readWith(ctx context.Context, path, mode string, read func(*Database) error) (err error) {
	defer func() {
		// The library panics where SQLite runs out of its own, bounded memory.
		if cause := recover(); cause != nil {
			if fault, ok := cause.(error); !ok || !strings.HasPrefix(fault.Error(), "sqlite3") {
				panic(cause)
			}
			err = errors.New("the database is damaged, or holds a value too large to read")
		}
	}()
	conn, err := sqlite3.OpenFlags("file:"+url.PathEscape(path)+"?"+mode, sqlite3.OPEN_READONLY|sqlite3.OPEN_URI)
	if err != nil {
		return explain(err)
	}
	defer conn.Close()
	conn.SetInterrupt(ctx)
	// A view can run any query, without end, so only tables are read.
	_, errViews := conn.Config(sqlite3.DBCONFIG_ENABLE_VIEW, false)
	if err := errors.Join(errViews, conn.BusyTimeout(writerPatience),
		conn.Exec("PRAGMA trusted_schema=OFF; BEGIN")); err != nil {
		return explain(err)
	}
	if err = read(&Database{conn}); ctx.Err() != nil {
		return ctx.Err()
	}
	return explain(err)
}

func explain(err error) error {
	switch {
	case errors.Is(err, sqlite3.CORRUPT), errors.Is(err, sqlite3.NOTADB):
		return fmt.Errorf("the database is damaged or cut off; copy it again, with any -wal file beside it (%w)", err)
	case errors.Is(err, sqlite3.BUSY):
		return fmt.Errorf("another program keeps the database locked (%w)", err)
	case errors.Is(err, sqlite3.CANTOPEN), errors.Is(err, sqlite3.READONLY):
		return fmt.Errorf("the database or its -wal file cannot be opened (%w)", err)
	case errors.Is(err, sqlite3.ERROR):
		return fmt.Errorf("this is an SQLite database, but not one of QCoDeS (%w)", err)
	}
	return err
}

// each visits the rows of a query with whole numbers for its arguments.
func (d *Database) each(query string, visit func(*sqlite3.Stmt) error, arguments ...int64) error {
	statement, _, err := d.conn.Prepare(query)
	if err != nil {
		return err
	}
	defer statement.Close()
	for i, argument := range arguments {
		if err := statement.BindInt64(i+1, argument); err != nil {
			return err
		}
	}
	for statement.Step() {
		if err := visit(statement); err != nil {
			return err
		}
	}
	return statement.Err()
}
