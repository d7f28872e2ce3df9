// Package machine tells how much memory the process may use, and refuses work that would not fit. Go cannot recover
// from running out, so without that one large map would end a whole batch.
package machine

import (
	"fmt"
	"math"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"unsafe"
)

const (
	// assumed stands in where the system does not say.
	assumed = 8 << 30
	// ample is the swap of a system that adds more as it is needed.
	ample = math.MaxInt64 / 2
	// trifle is the size below which a check would cost more time than the allocation.
	trifle = 4 << 20
	// headroom is kept free under a ulimit: the heap grows by 64 MiB at a time, and small allocations go unchecked.
	headroom = 128 << 20
)

// Memory returns the machine's memory in bytes, or less where a container, a cluster job or ulimit sets a limit.
func Memory() int64 {
	bytes, _ := systemMemory()
	if bytes <= 0 {
		bytes = assumed
	}
	if unmapped, limited := addressSpaceLeft(); limited {
		used, idle := heap()
		bytes = min(bytes, max(headroom, unmapped+used+idle-headroom))
	}
	return bytes
}

// A Shortage is the refusal of work that needs more memory than there is.
type Shortage struct {
	need, left int64
	limit      string
}

func (s *Shortage) Error() string {
	return fmt.Sprintf("there is not enough memory: it needs about %d MiB more, and %s leaves %d MiB", s.need>>20, s.limit, max(0, s.left>>20))
}

// promised counts the bytes that are reserved. It is the process's own, as its memory is.
var promised struct {
	sync.Mutex
	bytes int64
}

// Reserve sets memory aside for work that is about to allocate it, until release is called. Its error is a *Shortage.
func Reserve(bytes int64) (release func(), err error) {
	if bytes < trifle {
		return func() {}, nil
	}
	promised.Lock()
	defer promised.Unlock()
	if left, _ := room(); left-promised.bytes < bytes {
		debug.FreeOSMemory() // garbage counts as used
		if left, limit := room(); left-promised.bytes < bytes {
			return nil, &Shortage{bytes, left - promised.bytes, limit}
		}
	}
	promised.bytes += bytes
	return func() {
		promised.Lock()
		defer promised.Unlock()
		promised.bytes -= bytes
	}, nil
}

// Make is make for a slice whose length comes from a file or a recipe. Where make would end the process, it panics
// with a *Shortage, which the runner turns into a failed stage.
func Make[T float32 | float64](n int) []T {
	release, err := Reserve(int64(n) * int64(unsafe.Sizeof(T(0))))
	if err != nil {
		panic(err)
	}
	defer release()
	return make([]T, n)
}

// room returns how much more can be allocated, and names the limit. What other programs hold is not counted, since
// it comes and goes.
func room() (bytes int64, limit string) {
	used, idle := heap()
	memory, swap := systemMemory()
	bytes, limit = memory+swap-used, "this machine or job"
	// The heap keeps its addresses. What it has freed may lie in pieces, so only half is counted on.
	if unmapped, limited := addressSpaceLeft(); limited && max(unmapped-headroom, idle/2) < bytes {
		return max(unmapped-headroom, idle/2), "ulimit"
	}
	return bytes, limit
}

// heap returns the bytes that the Go runtime has in use, and those that it has mapped and freed again.
func heap() (used, idle int64) {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	idle = int64(samples[1].Value.Uint64() + samples[2].Value.Uint64())
	return int64(samples[0].Value.Uint64()) - idle, idle
}
