package formats

import (
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ncruces/go-sqlite3"

	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/testenv"
)

func TestADatabaseThatIsBeingWritten(t *testing.T) {
	path := writeFiles(t, map[string]string{"lab 100%#.db": string(readFixture(t, "labs/qcodes.db"))})("lab 100%#.db")
	take := func(run int) *Snapshot {
		s, err := TakeSnapshot(t.Context(), path, run)
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	first, second := take(1), take(2)
	if beside, _ := os.ReadDir(filepath.Dir(path)); len(beside) != 1 {
		t.Errorf("reading left %v", beside)
	}
	writer, err := sqlite3.OpenFlags(path, sqlite3.OPEN_READWRITE)
	if err != nil {
		t.Fatal(err)
	}
	defer writer.Close()
	// The row completes the thirtieth cell. It stays in the journal, and the next one is not even committed.
	phase := NumberCell(cmplx.Phase(knownMap(0.3, 4.5)))
	if err := writer.Exec(`INSERT INTO "results-1-1" VALUES (NULL, 0.3000000000000001, 4.5e9, NULL, ` + phase + `);
		UPDATE "results-1-1" SET dac = (SELECT dac FROM "results-1-1" WHERE id = 59) WHERE id = 60;
		BEGIN; INSERT INTO "results-1-1" VALUES (NULL, 9, 9e9, 1, NULL)`); err != nil {
		t.Fatal(err)
	}
	if take(1).Sum == first.Sum || take(2).Sum != second.Sum {
		t.Error("a run's hash must follow its own rows, and no others")
	}
	for measured, snapshot := range map[int]*Snapshot{29: first, 30: nil} {
		l, err := snapshot.Load(t.Context(), path, Request{Run: 1})
		if err != nil {
			t.Fatal(err)
		}
		checkKnownMap(t, l, measured, nil)
	}
}

// QCoDeS itself wrote this database. Its runs hold one function: complete and stopped, in rows and in arrays.
func TestRunsWrittenByQCoDeS(t *testing.T) {
	path := testenv.Repo(t, "bench/trials/files/qcodes.db")
	for run := 1; run <= 16; run++ {
		request := Request{Run: run}
		l, err := Load(t.Context(), path, request)
		if err != nil {
			t.Errorf("run %d: %v", run, err)
			continue
		}
		m := l.Map
		for cell, re := range m.Signal {
			bias, frequency := m.Bias[cell/len(m.Frequency)], m.Frequency[cell%len(m.Frequency)]
			want := cmplx.Rect(1+100*bias+(frequency-4)/10, frequency-4.5)
			if !math.IsNaN(re) && cmplx.Abs(complex(re, m.Imag[cell])-want) > 1e-9 {
				t.Fatalf("run %d: cell %d is %v, want %v", run, cell, complex(re, m.Imag[cell]), want)
			}
		}
		if measured := len(m.Signal) - l.Missing; !slices.Contains([]int{231, 140}, measured) || m.BiasUnit != "A" {
			t.Errorf("run %d: %d cells, in %q", run, measured, m.BiasUnit)
		}
	}
}

// QCoDeS itself wrote this database too.
func TestLinkedParameters(t *testing.T) {
	path := fixture(t, "reported/qcodes-links.db")
	load := func(request Request) *spectrum.Map {
		l, err := Load(t.Context(), path, request)
		if err != nil || l.Doubts != nil {
			t.Fatalf("%v: got %v, error %v", request.Settings(), l, err)
		}
		return l.Map
	}
	whole := load(Request{Run: 2})
	for _, request := range []Request{{Run: 9, Signal: "I + Q"}, {Run: 20}} {
		if m := load(request); !slices.EqualFunc(m.Signal, whole.Signal, near) ||
			!slices.EqualFunc(m.Imag, whole.Imag, near) {
			t.Errorf("%v gives another map than the complex run", request.Settings())
		}
	}
	// What the run declares is still read unasked.
	byCurrent, byVoltage := load(Request{Run: 8}), load(Request{Run: 8, Bias: "dac_voltage"})
	if !slices.EqualFunc(byVoltage.Bias, scaled(byCurrent.Bias, 3), near) ||
		!slices.Equal(byVoltage.Signal, byCurrent.Signal) {
		t.Errorf("the biases are %v and %v", byCurrent.Bias, byVoltage.Bias)
	}
	if m := load(Request{Run: 9}); !slices.Equal(m.Signal, byCurrent.Signal) {
		t.Error("run 9 does not give its magnitude")
	}
	if _, err := Load(t.Context(), path, Request{Run: 15}); err == nil ||
		!strings.Contains(err.Error(), "kept in memory") {
		t.Error(err)
	}
}
