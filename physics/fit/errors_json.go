package fit

import (
	"encoding/json"

	"gonum.org/v1/gonum/mat"
)

// storedErrors is Errors as JSON holds it.
type storedErrors struct {
	Free                   []int
	Log                    []bool
	Spans, Stretch, Priors []float64
	Inverses               [3]storedInverse
	Measured               float64
	Unknown                bool
}

type storedInverse struct {
	Scale, Values, Vectors []float64
	Rank                   int
}

func (e *Errors) inverses() [3]*inverse { return [3]*inverse{&e.all, &e.fenced, &e.data} }

// MarshalJSON keeps all that the methods need, so that later work can carry the errors further.
func (e *Errors) MarshalJSON() ([]byte, error) {
	stored := storedErrors{Free: e.free, Stretch: e.stretch, Priors: e.priors, Measured: e.measured, Unknown: e.unknown}
	for _, a := range e.axes {
		stored.Log, stored.Spans = append(stored.Log, a.Log), append(stored.Spans, a.span)
	}
	for k, inv := range e.inverses() {
		if inv.vectors != nil {
			stored.Inverses[k] = storedInverse{inv.scale, inv.values, inv.vectors.RawMatrix().Data, inv.rank}
		}
	}
	return json.Marshal(stored)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (e *Errors) UnmarshalJSON(text []byte) error {
	var stored storedErrors
	if err := json.Unmarshal(text, &stored); err != nil {
		return err
	}
	*e = Errors{free: stored.Free, stretch: stored.Stretch, priors: stored.Priors, measured: stored.Measured, unknown: stored.Unknown}
	for k, span := range stored.Spans {
		e.axes = append(e.axes, axis{Parameter: Parameter{Log: stored.Log[k]}, span: span})
	}
	for k, inv := range e.inverses() {
		if s, n := stored.Inverses[k], len(stored.Free); n > 0 {
			*inv = inverse{s.Scale, s.Values, mat.NewDense(n, n, s.Vectors), s.Rank}
		}
	}
	return nil
}
