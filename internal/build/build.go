// Package build identifies the running program.
package build

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"sync"

	"fluxtrace/internal/kernels"
)

// release is set by the linker: -ldflags "-X fluxtrace/internal/build.release=v1.2.3".
var release string

// An Identity says which program computed a result.
type Identity struct {
	Version  string `json:"version"`
	ID       string `json:"id"` // changes with any change to the executable
	Kernels  string `json:"kernels"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

// Current returns the running program's identity.
func Current() Identity { return current() }

var current = sync.OnceValue(func() Identity {
	return Identity{
		Version: version(), ID: executableID(), Kernels: kernels.Name(),
		Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH,
	}
})

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "development"
}

// executableID reads the hash that the Go linker leaves near the start of a program, and failing that hashes it all.
func executableID() string {
	// This name stays with the running program even when its file is replaced.
	file, err := os.Open("/proc/self/exe")
	if err != nil {
		path, _ := os.Executable()
		file, err = os.Open(path)
	}
	if err != nil {
		return rand.Text() // a program that cannot read itself must trust no cached result
	}
	defer file.Close()
	head := make([]byte, 64<<10)
	n, _ := file.ReadAt(head, 0)
	if id := linkerID(head[:n]); id != "" {
		return id
	}
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return rand.Text()
	}
	return hex.EncodeToString(hash.Sum(nil)[:15])
}

// linkerID finds a build ID in an ELF note or, elsewhere, at the start of the code. Its last part hashes the content.
func linkerID(head []byte) string {
	form := regexp.MustCompile(`^(?:[\w-]{20}/){3}([\w-]{20})`)
	for _, mark := range []string{"\x04\x00\x00\x00Go\x00\x00", "\xff Go build ID: \""} {
		_, rest, _ := bytes.Cut(head, []byte(mark))
		if match := form.FindSubmatch(rest); match != nil {
			return string(match[1])
		}
	}
	return ""
}
