package lock

import (
	"bufio"
	"bytes"
	"context"
	"os"
	"path/filepath"
	"strings"

	"fluxtrace/pipeline"
	"fluxtrace/pipeline/cache"
)

// sniffBytes is how far git looks for a zero byte before it takes a file for text.
const sniffBytes = 8000

func (it *item) addData(ctx context.Context, stage *pipeline.StageOutcome) error {
	paths := stage.DataFiles()
	for _, file := range stage.Files {
		sum, err := portableHash(ctx, paths[file.Setting], file.SHA256)
		if err != nil {
			return err
		}
		it.data = append(it.data, entry{name: stage.Name + "." + file.Setting, text: quoted("sha256:" + sum), comment: filepath.Base(file.Path)})
	}
	return nil
}

// portableHash returns the SHA-256 of a text file with "\n" for each "\r\n", since git converts line ends as it
// checks files out. For any other file it returns plain, the hash of its bytes. So it does for a wildcard, which its
// stage has hashed.
func portableHash(ctx context.Context, path, plain string) (string, error) {
	file, err := os.Open(path)
	if err != nil && strings.ContainsAny(path, "*?") {
		return plain, nil
	}
	if err != nil {
		return "", err
	}
	defer file.Close()
	in := bufio.NewReaderSize(file, 1<<16)
	if head, _ := in.Peek(sniffBytes); bytes.IndexByte(head, 0) >= 0 {
		return plain, nil
	}
	sum, err := cache.Sum(ctx, lineFeeds{in}, nil)
	return sum.String(), err
}

// lineFeeds reads "\r\n" as "\n".
type lineFeeds struct{ in *bufio.Reader }

func (l lineFeeds) Read(p []byte) (int, error) {
	n, err := l.in.Read(p)
	kept := copy(p, bytes.ReplaceAll(p[:n], []byte("\r\n"), []byte("\n")))
	if kept > 0 && p[kept-1] == '\r' {
		if next, _ := l.in.Peek(1); string(next) == "\n" {
			p[kept-1], err = l.in.ReadByte()
		}
	}
	return kept, err
}
