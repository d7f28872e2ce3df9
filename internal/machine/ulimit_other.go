//go:build !linux

package machine

func addressSpaceLeft() (bytes int64, limited bool) { return 0, false }
