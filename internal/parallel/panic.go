package parallel

import (
	"fmt"
	"path"
	"runtime"
	"strings"
)

// A relayed panic is one that For raises again, far from the line where it began.
type relayed struct {
	cause any
	site  string
}

// Error words a panic that nobody recovers.
func (r relayed) Error() string { return fmt.Sprintf("%v (%s)", r.cause, r.site) }

// Origin returns what was first passed to panic, and the file and line where that happened, which is enough for a bug
// report. A deferred function calls it with what it recovered.
func Origin(recovered any) (cause any, site string) {
	if r, ok := recovered.(relayed); ok {
		return r.cause, r.site
	}
	const skipped = 3 // runtime.Callers, Origin and the deferred function
	callers := make([]uintptr, 32)
	frames := runtime.CallersFrames(callers[:runtime.Callers(skipped, callers)])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if !strings.HasPrefix(frame.Function, "runtime.") && !strings.HasPrefix(frame.Function, "internal/runtime") {
			return recovered, fmt.Sprintf("%s, line %d", strings.TrimSuffix(path.Base(frame.File), ".go"), frame.Line)
		}
	}
	return recovered, "place unknown"
}
