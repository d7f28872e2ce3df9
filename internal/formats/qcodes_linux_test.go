package formats

import (
	"errors"
	"math/cmplx"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/ncruces/go-sqlite3"
	"golang.org/x/sys/unix"
)

func TestADatabaseOfAnotherAccount(t *testing.T) {
	folder := t.TempDir()
	live, copied := filepath.Join(folder, "live.db"), filepath.Join(folder, "copied.db")
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(os.WriteFile(live, readFixture(t, "labs/qcodes.db"), 0o644))
	writer, err := sqlite3.OpenFlags(live, sqlite3.OPEN_READWRITE)
	must(err)
	defer writer.Close()
	// The thirtieth cell is complete only in the log.
	must(writer.Exec(`INSERT INTO "results-1-1" SELECT NULL, dac, 4.5e9, NULL, ` +
		NumberCell(cmplx.Phase(knownMap(0.3, 4.5))) + ` FROM "results-1-1" WHERE id = 59`))
	for _, suffix := range []string{"", "-wal"} {
		data, err := os.ReadFile(live + suffix)
		must(errors.Join(err, os.WriteFile(copied+suffix, data, 0o444), os.Chmod(live+suffix, 0o444)))
	}
	must(errors.Join(os.Chmod(live+"-shm", 0o444), os.Chmod(folder, 0o555), os.Chmod(filepath.Dir(folder), 0o755)))
	defer os.Chmod(folder, 0o755)

	// Root may write anything, so this thread opens files as nobody.
	const nobody = 65534
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	unix.Setfsuid(nobody)
	defer unix.Setfsuid(os.Geteuid())
	if _, err := os.OpenFile(live+"-wal", os.O_RDWR, 0); err == nil {
		t.Fatal("the log can be written")
	}
	for _, path := range []string{live, copied} {
		l, err := Load(t.Context(), path, Request{Run: 1})
		must(err)
		checkKnownMap(t, l, 30, nil)
	}
}
