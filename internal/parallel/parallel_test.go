package parallel

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"testing"
)

func TestEachPieceRunsOnce(t *testing.T) {
	runs, byWorker := make([]int, 1000), make([]int, Workers(1000))
	err := For(t.Context(), len(runs), func(worker, piece int) error {
		runs[piece]++
		byWorker[worker]++ // the race detector objects if two calls share a worker
		return nil
	})
	for piece, count := range runs {
		if err != nil || count != 1 {
			t.Fatalf("piece %d ran %d times (%v)", piece, count, err)
		}
	}
}

func TestLowestFailureWins(t *testing.T) {
	for range 200 {
		err := For(t.Context(), 50, func(_, piece int) error {
			if piece >= 20 {
				return fmt.Errorf("piece %d", piece)
			}
			return nil
		})
		if err == nil || err.Error() != "piece 20" {
			t.Fatal(err)
		}
	}
}

func TestCancellationReachesTheCaller(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	if err := For(ctx, 1e6, func(_, _ int) error { cancel(); return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled work gave %v", err)
	}
}

func TestAPanicKeepsItsPlaceThroughNestedLoops(t *testing.T) {
	_, _, line, _ := runtime.Caller(0)
	broken := func(_, _ int) error { panic("broken") }
	defer func() {
		cause, site := Origin(recover())
		if want := fmt.Sprint("parallel_test, line ", line+1); cause != "broken" || site != want {
			t.Errorf("recovered %v at %s, want %s", cause, site, want)
		}
	}()
	_ = For(t.Context(), 8, func(_, _ int) error { return For(t.Context(), 8, broken) })
}
