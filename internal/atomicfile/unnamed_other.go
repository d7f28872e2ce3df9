//go:build !linux

package atomicfile

import (
	"errors"
	"os"
)

func createUnnamed(_, _ string) *os.File { return nil }

func giveName(*os.File, string) error { return errors.ErrUnsupported }
