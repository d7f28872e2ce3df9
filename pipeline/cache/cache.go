// Package cache keeps outputs on disk under the hash of what they were computed from.
//
// An entry is one file: the payload, a record that describes it, and a footer with the hashes of both. It appears
// by a rename and never changes, so processes on any number of machines can share a cache without locks.
package cache

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"fluxtrace/internal/atomicfile"
)

// A Key is the hash of everything that an output depends on.
type Key [sha256.Size]byte

// A Hash is the hash of an output, or of a file.
type Hash [sha256.Size]byte

func (k Key) String() string  { return hex.EncodeToString(k[:]) }
func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// NewKey hashes the parts, each with its length so that they cannot run together.
func NewKey(parts ...string) Key {
	sum := sha256.New()
	for _, part := range parts {
		fmt.Fprintf(sum, "%d:%s", len(part), part)
	}
	return Key(sum.Sum(nil))
}

// The two kinds of miss.
var (
	ErrMissing = errors.New("not in the cache")
	ErrDamaged = errors.New("the cache entry is damaged")
)

const (
	entriesFolder = "entries-v1"
	notesFolder   = "notes-v1"
	jobsFolder    = "jobs"

	// The footer holds the payload's size and hash, and then the seal.
	footerSize    = 8 + 2*sha256.Size
	maxRecordSize = 1 << 28
	// touchAfter spares a shared file system a write for each use, at the cost of this much error in an entry's age.
	touchAfter = time.Hour
)

// A Cache is a folder of entries. A nil Cache holds nothing and keeps nothing.
type Cache struct{ folder string }

// At returns the cache in folder, which is made when the first entry is written.
func At(folder string) (*Cache, error) {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(folder); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("the cache %s is a file, not a folder", folder)
	}
	return &Cache{folder}, nil
}

// Folder returns the cache's absolute path.
func (c *Cache) Folder() string { return c.folder }

// JobsFolder is where a cluster's workers and their submitter leave files for each other.
func (c *Cache) JobsFolder() string { return filepath.Join(c.folder, jobsFolder) }

func (c *Cache) path(section string, key Key) string {
	name := key.String()
	return filepath.Join(c.folder, section, name[:2], name)
}

// An Entry describes a payload.
type Entry struct {
	Record []byte
	Hash   Hash
	Size   int64
}

// seal also covers the key, so that an entry under the wrong name counts as damaged.
func (e Entry) seal(key Key) Key {
	return NewKey(key.String(), string(e.Record), e.Hash.String(), fmt.Sprint(e.Size))
}

// Get checks an entry from end to end. If read is not nil it is given the payload on the way, and what it made of
// it must be dropped unless Get succeeds.
func (c *Cache) Get(ctx context.Context, key Key, read func(io.Reader) error) (Entry, error) {
	if c == nil {
		return Entry{}, ErrMissing
	}
	path := c.path(entriesFolder, key)
	file, err := os.Open(path)
	if err != nil {
		return Entry{}, ErrMissing
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return Entry{}, ErrMissing
	}
	entry, ok := readRecord(file, info.Size(), key)
	if !ok {
		return Entry{}, ErrDamaged
	}
	sum, err := Sum(ctx, io.NewSectionReader(file, 0, entry.Size), read)
	if ctx.Err() != nil {
		return Entry{}, ctx.Err()
	}
	if err != nil || sum != entry.Hash {
		return Entry{}, ErrDamaged
	}
	if now := time.Now(); now.Sub(info.ModTime()) > touchAfter {
		os.Chtimes(path, now, now) // fails on another user's entry, which then only looks older than it is
	}
	return entry, nil
}

func readRecord(file io.ReaderAt, size int64, key Key) (Entry, bool) {
	var footer [footerSize]byte
	if _, err := file.ReadAt(footer[:], size-footerSize); err != nil {
		return Entry{}, false
	}
	entry := Entry{Size: int64(binary.LittleEndian.Uint64(footer[:])), Hash: Hash(footer[8:])}
	length := size - footerSize - entry.Size
	if entry.Size < 0 || length < 0 || length > maxRecordSize {
		return Entry{}, false
	}
	entry.Record = make([]byte, length)
	_, err := file.ReadAt(entry.Record, entry.Size)
	return entry, err == nil && entry.seal(key) == Key(footer[8+sha256.Size:])
}

// Sum hashes all of r. If read is not nil it is given the bytes on the way.
func Sum(ctx context.Context, r io.Reader, read func(io.Reader) error) (Hash, error) {
	source := &hashingReader{ctx, r, sha256.New()}
	if read != nil {
		if err := read(bufio.NewReader(source)); err != nil {
			return Hash{}, err
		}
	}
	_, err := io.Copy(io.Discard, source)
	return Hash(source.sum.Sum(nil)), err
}

// pieceSize keeps a piece of a large array in the processor's cache between hashing and copying it.
const pieceSize = 256 << 10

type hashingReader struct {
	ctx context.Context
	r   io.Reader
	sum hash.Hash
}

func (h *hashingReader) Read(p []byte) (int, error) {
	if err := h.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := h.r.Read(p[:min(len(p), pieceSize)])
	h.sum.Write(p[:n])
	return n, err
}

// A Writer takes an entry's payload. It goes on hashing when the disk fails, and Commit reports the failure, so a
// full or read-only cache costs no result.
type Writer struct {
	// Cheap skips the sync, for an entry that is about as quick to compute again. A power cut may then damage it,
	// which makes it a miss; a killed process still cannot.
	Cheap bool

	ctx      context.Context
	key      Key
	file     *atomicfile.File
	buffered *bufio.Writer
	sum      hash.Hash
	size     int64
	err      error
}

// Begin starts an entry, which Commit or Discard must end.
func (c *Cache) Begin(ctx context.Context, key Key) *Writer {
	w := &Writer{ctx: ctx, key: key, sum: sha256.New()}
	if c != nil {
		if w.file, w.err = atomicfile.Create(c.path(entriesFolder, key)); w.err == nil {
			w.buffered = bufio.NewWriter(w.file)
		}
	}
	return w
}

func (w *Writer) Write(p []byte) (int, error) {
	for done := 0; done < len(p); done += pieceSize {
		if err := w.ctx.Err(); err != nil {
			return done, err
		}
		piece := p[done:min(len(p), done+pieceSize)]
		w.sum.Write(piece)
		w.size += int64(len(piece))
		if w.file != nil {
			w.buffered.Write(piece) // Flush returns the first error
		}
	}
	return len(p), nil
}

// Hash returns the hash of the payload so far.
func (w *Writer) Hash() Hash { return Hash(w.sum.Sum(nil)) }

// Size returns the bytes of payload so far.
func (w *Writer) Size() int64 { return w.size }

// Commit adds the record and puts the entry into the cache.
func (w *Writer) Commit(record []byte) error {
	if w.file == nil {
		return w.err
	}
	defer w.Discard()
	entry := Entry{record, w.Hash(), w.size}
	seal := entry.seal(w.key)
	for _, part := range [][]byte{record, binary.LittleEndian.AppendUint64(nil, uint64(w.size)), entry.Hash[:], seal[:]} {
		w.buffered.Write(part)
	}
	if err := w.buffered.Flush(); err != nil {
		return err
	}
	if !w.Cheap {
		if err := w.file.Sync(); err != nil {
			return err
		}
	}
	return w.file.Commit()
}

// Discard drops the entry, unless it has been committed.
func (w *Writer) Discard() {
	if w.file != nil {
		w.file.Discard()
	}
}

// Note returns what SetNote last kept under key, or nil. Notes only explain; no result depends on one.
func (c *Cache) Note(key Key) []byte {
	if c == nil {
		return nil
	}
	note, _ := os.ReadFile(c.path(notesFolder, key))
	return note
}

// SetNote keeps a note if it can.
func (c *Cache) SetNote(key Key, note []byte) {
	if c == nil || string(c.Note(key)) == string(note) {
		return
	}
	file, err := atomicfile.Create(c.path(notesFolder, key))
	if err != nil {
		return
	}
	defer file.Discard()
	if _, err := file.Write(note); err == nil {
		file.Commit()
	}
}

// ignoreMissing lets another process remove files under our feet.
func ignoreMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
