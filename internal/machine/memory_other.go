//go:build !linux && !darwin

package machine

func systemMemory() int64 { return 0 }
