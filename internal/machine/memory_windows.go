package machine

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// memoryStatus is Windows' MEMORYSTATUSEX.
type memoryStatus struct {
	length, _      uint32
	physical, _    uint64
	commitLimit, _ uint64 // memory and page files together
	_, _, _        uint64
}

func systemMemory() (memory, swap int64) {
	status := memoryStatus{length: uint32(unsafe.Sizeof(memoryStatus{}))}
	query := windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")
	if ok, _, _ := query.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		return 0, ample
	}
	return int64(status.physical), int64(status.commitLimit) - int64(status.physical)
}
