package pipeline

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
)

// save writes <stage>.json and the exports, unless the folder already holds them. The cache keeps no second copy
// of an export: making it from the data is as quick as copying it.
func (t *task) save(ctx context.Context) error {
	folder := t.item.outcome.folder
	if folder == nil {
		return nil
	}
	put := func(name string, write func(io.Writer) error) error {
		if !t.forced() && folder.holds(ctx, name, t.name) {
			return nil
		}
		return folder.write(ctx, name, t.name, write)
	}
	for i, suffix := range t.record.Exports {
		err := put(t.name+suffix, func(w io.Writer) error {
			data, err := t.load(ctx)
			if err != nil {
				return err
			}
			return guarded(func() error { return data.(Exporter).Exports()[i].Write(w) })
		})
		if err != nil {
			return err
		}
		t.outcome.Exports = append(t.outcome.Exports, t.name+suffix)
	}
	return put(t.name+".json", func(w io.Writer) error {
		var text bytes.Buffer
		if err := json.Indent(&text, t.outcome.Result, "", "  "); err != nil {
			return err
		}
		_, err := fmt.Fprintln(w, text.String())
		return err
	})
}
