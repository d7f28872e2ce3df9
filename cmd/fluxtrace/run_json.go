package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"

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

// printOutcomeJSON writes a batch item by item, so that the text of a large one is never in memory at once.
func printOutcomeJSON(w io.Writer, outcome *pipeline.Outcome) error {
	out := bufio.NewWriter(w)
	if outcome.Recipe.Batch() {
		fmt.Fprintf(out, `{"ok":%t,"items":[`+"\n", !outcome.Failed() && !outcome.Unmet())
	}
	for i, it := range outcome.Items {
		item := itemJSON{Name: it.Name, Vars: foreachVars(outcome.Recipe, it.Vars), OK: it.OK(), Out: it.Out, Expect: it.Expect, Stale: it.Stale}
		for _, s := range it.Stages {
			item.Stages.add(s.Name, stageJSON{s.Status, s.Seconds, s.Error, s.Result})
		}
		if i > 0 {
			out.WriteByte(',')
		}
		if err := printJSON(out, item); err != nil {
			return err
		}
	}
	if outcome.Recipe.Batch() {
		out.WriteString("]}\n")
	}
	return out.Flush()
}
