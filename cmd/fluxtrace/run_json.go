package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"sync"

	"fluxtrace/pipeline"
)

// An object is a JSON object that keeps its order.
type object[V any] struct {
	keys   []string
	values []V
}

func (o *object[V]) add(key string, value V) {
	o.keys, o.values = append(o.keys, key), append(o.values, value)
}

func (o object[V]) MarshalJSON() ([]byte, error) {
	text := bytes.NewBufferString("{")
	for i, key := range o.keys {
		if i > 0 {
			text.WriteByte(',')
		}
		printJSON(text, key)
		text.WriteByte(':')
		if err := printJSON(text, o.values[i]); err != nil {
			return nil, err
		}
	}
	return append(text.Bytes(), '}'), nil
}

type stageJSON struct {
	Status  pipeline.Status `json:"status"`
	Seconds float64         `json:"seconds"`
	Error   string          `json:"error,omitempty"`
	Result  json.RawMessage `json:"result,omitempty"`
}

type itemJSON struct {
	Name   string                 `json:"name,omitempty"`
	Vars   map[string]any         `json:"vars,omitempty"`
	OK     bool                   `json:"ok"`
	Out    string                 `json:"out"`
	Stages object[stageJSON]      `json:"stages"`
	Expect []pipeline.Expectation `json:"expect,omitempty"`
	Stale  []string               `json:"stale,omitempty"`
}

// foreachVars picks the vars that tell a batch's items apart.
func foreachVars(recipe *pipeline.Recipe, all map[string]any) map[string]any {
	vars := map[string]any{}
	for _, name := range recipe.Foreach {
		vars[name] = all[name]
	}
	return vars
}

func describeJSON(recipe *pipeline.Recipe, it *pipeline.Item) itemJSON {
	item := itemJSON{Name: it.Name, Vars: foreachVars(recipe, it.Vars), OK: it.OK(), Out: it.Out, Expect: it.Expect, Stale: it.Stale}
	for _, s := range it.Stages {
		item.Stages.add(s.Name, stageJSON{s.Status, s.Seconds, s.Error, s.Result})
	}
	return item
}

// A jsonOutput prints the outcome of a run. A batch's items wait in a temporary file, not in memory, until all are
// there and can be printed in order.
type jsonOutput struct {
	recipe *pipeline.Recipe

	mu    sync.Mutex
	file  *os.File
	size  int64
	spans map[string][2]int64 // each item's offset and length in the file
}

// add is pipeline.Options.Finished.
func (j *jsonOutput) add(it *pipeline.Item) (err error) {
	var text bytes.Buffer
	if err := printJSON(&text, describeJSON(j.recipe, it)); err != nil {
		return err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.file == nil {
		if j.file, err = os.CreateTemp("", "fluxtrace-"); err != nil {
			return fmt.Errorf("--json needs a temporary file for a batch: %w", err)
		}
		os.Remove(j.file.Name()) // where an open file can be removed, even a kill leaves nothing behind
		j.spans = map[string][2]int64{}
	}
	length, err := text.WriteTo(j.file)
	j.spans[it.Name], j.size = [2]int64{j.size, length}, j.size+length
	return err
}

func (j *jsonOutput) print(w io.Writer, outcome *pipeline.Outcome) error {
	if !j.recipe.Batch() {
		return printJSON(w, describeJSON(j.recipe, outcome.Items[0]))
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, `{"ok":%t,"items":[`+"\n", !outcome.Failed() && !outcome.Unmet())
	buffer := make([]byte, 32<<10)
	for i, it := range outcome.Items {
		if i > 0 {
			out.WriteByte(',')
		}
		span := j.spans[it.Name]
		if _, err := io.CopyBuffer(struct{ io.Writer }{out}, io.NewSectionReader(j.file, span[0], span[1]), buffer); err != nil {
			return err
		}
	}
	out.WriteString("]")
	if outcome.Gathered != nil {
		out.WriteString(`,"gathered":`)
		gathered := describeJSON(j.recipe, outcome.Gathered)
		gathered.Vars = nil
		if err := printJSON(out, gathered); err != nil {
			return err
		}
	}
	out.WriteString("}\n")
	return out.Flush()
}

func (j *jsonOutput) close() {
	if j.file != nil {
		j.file.Close()
		os.Remove(j.file.Name())
	}
}
