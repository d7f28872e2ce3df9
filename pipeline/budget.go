package pipeline

import (
	"context"
	"errors"
	"sync"

	"fluxtrace/internal/machine"
)

// workingFactor is an item's peak memory over its largest output: tracing holds 40 bytes for a cell of 8.
const workingFactor = 5

// stageFactor is the most that a stage allocates while it runs, over the size of its largest input.
const stageFactor = 1.5

// reserveWork refuses to run a stage whose work would not fit beside its inputs.
func (t *task) reserveWork() (release func(), err error) {
	var largest int64
	for _, s := range t.from {
		largest = max(largest, t.item.all[s].size)
	}
	return machine.Reserve(int64(stageFactor * float64(largest)))
}

func isShortage(err error) bool {
	_, is := errors.AsType[*machine.Shortage](err)
	return is
}

// A budget admits items while their likely memory fits. It learns what is likely from the outputs so far, since a
// file's size says little when it is compressed, and a simulated map has no file.
type budget struct {
	limit func() int64

	mu      sync.Mutex
	changed chan struct{} // closed and replaced when an item may have become admissible
	running map[*int64]bool
	learned bool
	// An item's largest output is likely the larger of these: so much for each byte of its files, or so much in all.
	perFileByte float64
	fileless    int64
}

func newBudget(limit int64) *budget {
	return &budget{changed: make(chan struct{}), running: map[*int64]bool{}, perFileByte: 1, limit: sync.OnceValue(func() int64 {
		if limit > 0 {
			return limit
		}
		return machine.Memory() / 2
	})}
}

func (b *budget) estimate(fileBytes int64) int64 {
	return workingFactor * max(b.fileless, int64(b.perFileByte*float64(fileBytes)))
}

// reserve waits until an item with so many bytes of files fits. An item that runs alone always does.
func (b *budget) reserve(ctx context.Context, fileBytes int64) (release func(), err error) {
	for {
		b.mu.Lock()
		total := b.estimate(fileBytes)
		for other := range b.running {
			total += b.estimate(*other)
		}
		if len(b.running) == 0 || b.learned && total <= b.limit() {
			break
		}
		changed := b.changed
		b.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	defer b.mu.Unlock()
	b.running[&fileBytes] = true
	return func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.running, &fileBytes)
		b.wake()
	}, nil
}

// observe learns from one output of an item.
func (b *budget) observe(fileBytes, outputBytes int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if fileBytes > 0 {
		b.perFileByte = max(b.perFileByte, float64(outputBytes)/float64(fileBytes))
	} else {
		b.fileless = max(b.fileless, outputBytes)
	}
	if !b.learned {
		b.learned = true
		b.wake()
	}
}

func (b *budget) wake() {
	close(b.changed)
	b.changed = make(chan struct{})
}
