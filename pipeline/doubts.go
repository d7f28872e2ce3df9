package pipeline

import (
	"bytes"
	"encoding/json"
	"slices"

	"fluxtrace/internal/doubt"
)

// A Doubt is a reason to look twice at a result. A stage lists its own under `doubts` in its result, with their texts
// under `warnings`. The runner adds those of all earlier stages, and clears `trusted`, if the result has that field,
// for a grave one.
type Doubt = doubt.Doubt

// A Settler is a Stage that removes the cause of some earlier doubts, or asks their question anew. Where that
// depends on the data, the stage's result lists their codes under `answered`.
type Settler interface {
	// Settles lists the codes of the earlier doubts that do not hold for this stage's result.
	Settles() []string
}

// uncoded is the code of a warning that a stage gives without a doubt.
const uncoded = "warning"

// ownDoubts reads those of a result as its stage gave it.
func ownDoubts(result json.RawMessage) []Doubt {
	var said struct {
		Warnings []string
		Doubts   []Doubt
	}
	json.Unmarshal(result, &said) // a result of another form has none
	for _, text := range said.Warnings {
		if !slices.Contains(doubt.Texts(said.Doubts), text) {
			said.Doubts = append(said.Doubts, doubt.Minor(uncoded, "%s", text))
		}
	}
	return said.Doubts
}

// gatherDoubts sets the task's doubts: those of its inputs, and then its own. Each stands once. An own doubt takes the
// place of an earlier one of its kind, unless only that one is grave.
func (t *task) gatherDoubts() {
	own := ownDoubts(t.record.Result)
	var result struct {
		Answered []string
		Best     json.RawMessage
	}
	json.Unmarshal(t.record.Result, &result) // a result of another form answers none
	settled := result.Answered
	if settler, ok := t.stage.(Settler); ok {
		settled = append(settled, settler.Settles()...)
	}
	t.doubts = nil
	best := bestInput(result.Best, t.outcome.Inputs)
	for _, from := range t.from {
		if best != "" && from.name != best {
			continue
		}
		for _, earlier := range t.item.all[from].doubts {
			repeats := func(d Doubt) bool { return d.Text == earlier.Text }
			replaces := func(d Doubt) bool {
				return repeats(d) || d.Code == earlier.Code && d.Code != uncoded && (d.Grave || !earlier.Grave)
			}
			stands := !slices.Contains(settled, earlier.Code) && !slices.ContainsFunc(own, replaces)
			if stands && !slices.ContainsFunc(t.doubts, repeats) {
				t.doubts = append(t.doubts, earlier)
			}
		}
	}
	t.doubts = append(t.doubts, own...)
}

// doubted reports whether the stage heeds trust, and one of its inputs has lost it.
func (t *task) doubted() bool {
	return t.kind.HeedsTrust && slices.ContainsFunc(t.from, func(s *step) bool {
		return !doubt.Trusted(t.item.all[s].doubts)
	})
}

// fullResult is the stage's result with the doubts of the whole graph above it. The cache keeps it without them, since
// they are no part of its key.
func (t *task) fullResult() json.RawMessage {
	if len(t.doubts) == 0 {
		return t.record.Result
	}
	added := map[string]json.RawMessage{"warnings": mustMarshal(doubt.Texts(t.doubts)), "doubts": mustMarshal(t.doubts)}
	var out bytes.Buffer
	write := func(key string, value json.RawMessage) {
		out.WriteByte(',')
		out.Write(mustMarshal(key))
		out.WriteByte(':')
		out.Write(value)
	}
	decoder := json.NewDecoder(bytes.NewReader(t.record.Result))
	decoder.Token() // marshalResult has seen to it that this is an object
	for decoder.More() {
		token, _ := decoder.Token()
		key, _ := token.(string)
		var value json.RawMessage
		decoder.Decode(&value)
		if key == "trusted" && !doubt.Trusted(t.doubts) {
			value = json.RawMessage("false")
		}
		if added[key] == nil {
			write(key, value)
		}
	}
	write("warnings", added["warnings"])
	write("doubts", added["doubts"])
	out.Bytes()[0] = '{'
	return append(out.Bytes(), '}')
}

func mustMarshal[T string | []string | []Doubt](value T) json.RawMessage {
	text, _ := marshalJSON(value) // these types always have a JSON form
	return text
}

// Trusted returns the result's `trusted`, and whether it has that field.
func (s *StageOutcome) Trusted() (trusted, stated bool) {
	if d := s.digest(); d.Trusted != nil {
		return *d.Trusted, true
	}
	return false, false
}

// Doubts returns the result's `doubts`: the stage's own, after those of all earlier stages.
func (s *StageOutcome) Doubts() []Doubt { return s.digest().Doubts }
