package atomicfile

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

// os.Open does not share the right to delete, so it holds a file as a virus scanner or a spreadsheet does.
func TestAFileThatIsHeldForAMomentIsStillReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "summary.csv")
	if err := Write(path, []byte("old")); err != nil {
		t.Fatal(err)
	}
	reader, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	time.AfterFunc(200*time.Millisecond, func() { reader.Close() })
	if err := Write(path, []byte("new")); err != nil {
		t.Fatal(err)
	}
	if got, err := os.ReadFile(path); string(got) != "new" {
		t.Errorf("got %q, %v", got, err)
	}
}
