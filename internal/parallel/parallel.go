// Package parallel spreads independent pieces of work over the processor's cores.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers is the most goroutines that For uses for n pieces.
func Workers(n int) int { return max(1, min(n, runtime.GOMAXPROCS(0))) }

// For calls do for each piece in [0, n). worker is below Workers(n) and no two calls share one at a time, so it
// can index scratch space. Results must not depend on it, or they would depend on the number of cores.
//
// For stops early when ctx ends or a piece fails, and returns the error of the lowest piece that failed. A panic
// in a piece is raised again in the caller, where Origin tells its cause and its place.
func For(ctx context.Context, n int, do func(worker, piece int) error) error {
	var (
		next     atomic.Int64
		stop     atomic.Bool
		mu       sync.Mutex
		failedAt = n
		failure  error
		panicked *relayed
	)
	work := func(worker int) {
		defer func() {
			if recovered := recover(); recovered != nil {
				cause, site := Origin(recovered)
				stop.Store(true)
				mu.Lock()
				panicked = &relayed{cause, site}
				mu.Unlock()
			}
		}()
		for !stop.Load() {
			piece := int(next.Add(1)) - 1
			if piece >= n {
				return
			}
			err := ctx.Err()
			if err == nil {
				err = do(worker, piece)
			}
			if err != nil {
				stop.Store(true)
				mu.Lock()
				if piece < failedAt {
					failedAt, failure = piece, err
				}
				mu.Unlock()
			}
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < Workers(n); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	if panicked != nil {
		panic(*panicked)
	}
	return failure
}
