package machine

import "golang.org/x/sys/unix"

func systemMemory() (memory, swap int64) {
	bytes, _ := unix.SysctlUint64("hw.memsize")
	return int64(bytes), ample
}
