package pipeline

import (
	"bytes"
	"context"
	"encoding/json"
	"io"

	"fluxtrace/pipeline/cache"
)

// A Rendered is a picture's bytes.
type Rendered struct {
	Suffix string // as in Picture
	Bytes  []byte
}

// savePictures only warns of a failure, since the result stands without its pictures.
func (t *task) savePictures(ctx context.Context) {
	format, folder := t.item.runner.Plots, t.item.outcome.folder
	if format == "" {
		return
	}
	pictures, err := t.render(ctx, format)
	for _, picture := range pictures {
		if folder == nil {
			break
		}
		name := t.name + picture.Suffix + "." + format
		if t.forced() || !folder.holds(ctx, name, t.name) {
			if err = folder.write(ctx, name, t.name, writeBytes(picture.Bytes)); err != nil {
				break
			}
		}
		t.outcome.Pictures = append(t.outcome.Pictures, name)
	}
	if isShortage(err) {
		t.item.starved.Store(true)
	}
	if err != nil && ctx.Err() == nil {
		t.outcome.PictureError = withoutOperation(err).Error()
		t.log.Warn().Msg("no picture: " + t.outcome.PictureError)
	}
}

func writeBytes(content []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}
}

// pictureKey covers every output up the chain, since Draw may read any of them.
func (t *task) pictureKey(format string) cache.Key {
	parts := []string{"pictures", format, t.key.String()}
	for _, s := range t.upstream() {
		parts = append(parts, s.kind.Gives.Name, t.item.all[s].hash.String())
	}
	return cache.NewKey(parts...)
}

// render takes the pictures from the cache, or draws them and puts them there.
func (t *task) render(ctx context.Context, format string) (pictures []Rendered, err error) {
	drawer, draws := t.stage.(Drawer)
	if !draws || !t.ok {
		return nil, nil
	}
	r, key := t.item.runner, t.pictureKey(format)
	if !t.forced() || t.outcome.Status == Cached || len(t.outcome.Pictures) > 0 {
		if pictures, err := readPictures(ctx, t.store, key); err == nil {
			return pictures, nil
		}
	}
	err = r.withSlot(ctx, func() error {
		defer r.busy("drawing " + t.name)()
		return guarded(func() (err error) {
			pictures, err = t.draw(ctx, drawer, format)
			return err
		})
	})
	if err == nil && ctx.Err() == nil {
		r.storePictures(t.store.Begin(ctx, key), pictures)
	}
	return pictures, err
}

// A pictureSpan is a picture's part of a cache entry, whose record lists them in turn.
type pictureSpan struct {
	Suffix string
	Bytes  int
}

func (r *runner) storePictures(entry *cache.Writer, pictures []Rendered) {
	defer entry.Discard()
	var spans []pictureSpan
	for _, picture := range pictures {
		if _, err := entry.Write(picture.Bytes); err != nil {
			return
		}
		spans = append(spans, pictureSpan{picture.Suffix, len(picture.Bytes)})
	}
	r.commit(entry, compactJSON(spans))
}

func readPictures(ctx context.Context, store *cache.Cache, key cache.Key) ([]Rendered, error) {
	var payload bytes.Buffer
	entry, err := store.Get(ctx, key, func(r io.Reader) error {
		_, err := payload.ReadFrom(r)
		return err
	})
	var spans []pictureSpan
	if err == nil {
		err = json.Unmarshal(entry.Record, &spans)
	}
	var pictures []Rendered
	for _, span := range spans {
		pictures = append(pictures, Rendered{span.Suffix, payload.Next(span.Bytes)})
	}
	return pictures, err
}

// draw reads the result back from its JSON, so that a picture is the same whether or not its stage was cached.
func (t *task) draw(ctx context.Context, drawer Drawer, format string) ([]Rendered, error) {
	data, err := t.load(ctx)
	if err != nil {
		return nil, err
	}
	out := Output{Data: data, Result: t.kind.NewResult()}
	if err := json.Unmarshal(t.record.Result, out.Result); err != nil {
		return nil, err
	}
	in := t.inputs(ctx, t.upstream())
	in.Progress = func(int, int) {} // the stage's own bar has ended
	pictures, err := drawer.Draw(ctx, in, out)
	if err != nil {
		return nil, err
	}
	var rendered []Rendered
	for _, picture := range pictures {
		var content bytes.Buffer
		if err := picture.Render(&content, format); err != nil {
			return rendered, err
		}
		rendered = append(rendered, Rendered{picture.Suffix, content.Bytes()})
	}
	return rendered, nil
}
