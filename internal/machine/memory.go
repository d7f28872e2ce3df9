// Package machine tells how much memory the process may use.
package machine

// assumed stands in where the system does not say.
const assumed = 8 << 30

// Memory returns the machine's memory in bytes, or less where a container or a cluster job sets a limit.
func Memory() int64 {
	if bytes := systemMemory(); bytes > 0 {
		return bytes
	}
	return assumed
}
