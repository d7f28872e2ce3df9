package cache_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"fluxtrace/pipeline/cache"
)

// An entry is a payload and a short record, under the hash of all that they depend on.
func Example() {
	folder, err := os.MkdirTemp("", "cache")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(folder)
	store, err := cache.At(folder)
	if err != nil {
		log.Fatal(err)
	}
	key := cache.NewKey("levels", "EJ=3")
	writer := store.Begin(context.Background(), key)
	fmt.Fprintln(writer, "the payload")
	if err := writer.Commit([]byte("the record")); err != nil {
		log.Fatal(err)
	}
	entry, err := store.Get(context.Background(), key, func(payload io.Reader) error {
		_, err := io.Copy(os.Stdout, payload)
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(string(entry.Record))
	// Output:
	// the payload
	// the record
}
