package machine

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// addressSpaceLeft returns how much more may be mapped under ulimit -v and ulimit -d, if either is set.
func addressSpaceLeft() (bytes int64, limited bool) {
	var all, data unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &all) != nil || unix.Getrlimit(unix.RLIMIT_DATA, &data) != nil || min(all.Cur, data.Cur) >= ample {
		return 0, false
	}
	// proc(5) gives these in pages: all that is mapped, four other sizes, and the data.
	var allPages, other, dataPages int64
	sizes, _ := os.ReadFile("/proc/self/statm")
	if _, err := fmt.Sscan(string(sizes), &allPages, &other, &other, &other, &other, &dataPages); err != nil {
		return 0, false
	}
	page := int64(os.Getpagesize())
	return min(int64(min(all.Cur, ample))-allPages*page, int64(min(data.Cur, ample))-dataPages*page), true
}
