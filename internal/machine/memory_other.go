//go:build !linux && !darwin && !windows

package machine

func systemMemory() (memory, swap int64) { return 0, ample }
