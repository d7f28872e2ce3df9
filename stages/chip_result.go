package stages

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/chip"
	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/park"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
)

// ChipResult holds all of a chip's qubits, and how to steer them together.
type ChipResult struct {
	Qubits    map[string]ChipQubit `json:"qubits"`    // by name
	Crosstalk ChipCrosstalk        `json:"crosstalk"` // with a row for each qubit, in the order of the items
	// For `sweet` and each entry of the recipe's park, each source's setting. It is empty if there is no inverse.
	Park     map[string]map[string]Estimate `json:"park"`
	Trusted  bool                           `json:"trusted"`  // every qubit is, and the matrix has an inverse
	Warnings []string                       `json:"warnings"` // the texts of the doubts
	Doubts   []pipeline.Doubt               `json:"doubts"`   // the chip's own, and each qubit's after its name
}

// A ChipQubit is what one qubit's fit found. Its flux has the sign that makes its own source's gain positive.
type ChipQubit struct {
	Model   string                   `json:"model"`   // the one that was fitted
	Source  string                   `json:"source"`  // its own: the one that moved its flux farthest
	Error   string                   `json:"error"`   // why it has no values, or empty
	Trusted bool                     `json:"trusted"` // as for a fit
	Params  map[string]ParamEstimate `json:"params"`  // as for a fit
	Derived map[string]Estimate      `json:"derived"` // as for a fit
	// As for predict: its working points, and one for each entry of park.
	At       map[string]Predictions `json:"at"`
	Readings []Reading              `json:"readings"` // as for a fit, and in the fit's own sign
	Doubts   []pipeline.Doubt       `json:"doubts"`   // as for a fit
}

// A ChipCrosstalk is how the sources set the qubits' fluxes. An entry that no scan measured is 0 and undetermined.
type ChipCrosstalk struct {
	Crosstalk
	// The qubits that the inverse and park leave out, as failed, not trusted or not located.
	Missing []string `json:"missing"`
	// How many entries the inverse and park take as 0, since no scan measured them.
	AssumedZero int `json:"assumed_zero"`
}

// Summary implements pipeline.Result.
func (r *ChipResult) Summary() string {
	return wording.Count(len(r.Qubits), "qubit") + ", " + wording.Count(len(r.Crosstalk.Controls), "source")
}

func failedQubit(why string) ChipQubit {
	return ChipQubit{Error: why, Readings: []Reading{},
		Params: map[string]ParamEstimate{}, Derived: map[string]Estimate{},
		At:     map[string]Predictions{},
		Doubts: []pipeline.Doubt{doubt.Grave("qubit-failed", "It has no values: %s.", strings.TrimSuffix(why, "."))}}
}

// fittedQubit takes the values of a member's fit, and the working points and the verdict of the stage that is gathered.
func fittedQubit(m pipeline.Member, qubit *park.Qubit) (ChipQubit, error) {
	q := ChipQubit{Source: qubit.Own, At: map[string]Predictions{}}
	for _, result := range []json.RawMessage{m.Results[fitType], m.Results[m.From]} {
		if err := json.Unmarshal(result, &q); err != nil {
			return q, err
		}
	}
	return q, nil
}

// turn gives all that is odd in the flux the sign of the qubit's row.
func (q *ChipQubit) turn(qubit *park.Qubit) {
	odd := func(name string) bool {
		isSlope := strings.HasPrefix(name, "df") && strings.HasSuffix(name, "_d"+qubit.Flux)
		return name == qubit.Flux || strings.HasPrefix(name, qubit.Flux+"_per_") || isSlope
	}
	turned := func(name string, e Estimate) Estimate {
		if odd(name) && qubit.Sign < 0 {
			return e.negated()
		}
		return e
	}
	for name, p := range q.Params {
		p.Estimate = turned(name, p.Estimate)
		q.Params[name] = p
	}
	for _, quantities := range q.At {
		for name, e := range quantities {
			quantities[name] = turned(name, e)
		}
	}
}

func (e Estimate) negated() Estimate {
	e.Value = 0 - e.Value // which leaves no negative zero
	if e.Range != nil {
		var turned [2]*float64
		for i, end := range e.Range {
			if end != nil {
				turned[1-i] = new(-*end)
			}
		}
		e.Range = &turned
	}
	return e
}

func describeChip(ctx context.Context, rows []chipRow, sources []chipSource) (*ChipResult, error) {
	r := &ChipResult{Qubits: map[string]ChipQubit{}, Park: map[string]map[string]Estimate{}}
	c := &r.Crosstalk
	c.Missing, c.Controls = []string{}, []string{}
	for _, source := range sources {
		c.Controls = append(c.Controls, source.name)
	}
	var doubts []doubt.Doubt
	var steered []chipRow
	for _, row := range rows {
		r.Qubits[row.name] = row.result
		c.Driven, c.Matrix = append(c.Driven, row.name), append(c.Matrix, row.gains(sources))
		for _, d := range row.result.Doubts {
			d.Text = row.name + ": " + d.Text
			doubts = append(doubts, d)
		}
		if row.steerable() {
			steered = append(steered, row)
		} else {
			c.Missing = append(c.Missing, row.name)
		}
	}
	own, err := r.steer(ctx, steered, sources)
	r.Warnings, r.Doubts = doubt.Listed(append(doubts, own...))
	r.Trusted = doubt.Trusted(r.Doubts)
	return r, err
}

func (row chipRow) gains(sources []chipSource) []Estimate {
	entries := make([]Estimate, len(sources))
	for k, source := range sources {
		entries[k].Undetermined = true
		if source.unit != "" {
			entries[k].Unit = "1/" + source.unit
		}
		if row.qubit == nil {
			continue
		}
		if gain, measured := row.qubit.Gain(source.name); measured {
			entries[k] = estimateOf(gain, entries[k].Unit)
		}
	}
	return entries
}

// steerable reports whether the qubit may enter the inverse. A wrong row would spoil its neighbours' settings too.
func (row chipRow) steerable() bool {
	return row.qubit != nil && row.result.Trusted && row.spots[chip.Sweet].Located
}

// steer adds the inverse and the settings for the qubits of rows, and returns what to know of them.
func (r *ChipResult) steer(ctx context.Context, rows []chipRow, sources []chipSource) ([]doubt.Doubt, error) {
	const noInverse = "The crosstalk matrix has no inverse, so nothing is parked: %v."
	if rows == nil {
		return []doubt.Doubt{doubt.Grave("no-inverse", noInverse, "no qubit has a trusted sweet spot")}, nil
	}
	var qubits []*park.Qubit
	for _, row := range rows {
		qubits = append(qubits, row.qubit)
	}
	matrix, err := park.Invert(qubits)
	if err != nil {
		return []doubt.Doubt{doubt.Grave("no-inverse", noInverse, err)}, nil
	}
	held := map[string]float64{}
	for _, source := range sources {
		if !slices.Contains(matrix.Sources, source.name) {
			held[source.name] = park.Held(qubits, source.name)
		}
	}
	// A source that steers no qubit stays as it is. If a qubit is missing it may be that one's, and so is not known.
	idle := func(value float64, unit string) Estimate {
		if len(r.Crosstalk.Missing) > 0 {
			return Estimate{Value: value, Unit: unit, Undetermined: true}
		}
		return Estimate{Value: value, Unit: unit, Stderr: new(0.0)}
	}
	for _, source := range sources {
		entries := slices.Repeat([]Estimate{idle(0, source.unit)}, len(r.Crosstalk.Driven))
		if k := slices.Index(matrix.Sources, source.name); k >= 0 {
			for j, e := range matrix.Inverse[k] {
				entries[slices.Index(r.Crosstalk.Driven, qubits[j].Name)] = carried(e, source.unit)
			}
		}
		r.Crosstalk.Inverse = append(r.Crosstalk.Inverse, entries)
	}
	for name := range inOrder(rows[0].spots) {
		var spots []park.Spot
		for _, row := range rows {
			spots = append(spots, row.spots[name])
		}
		settings, err := matrix.Park(ctx, spots, held)
		if err != nil {
			return nil, err
		}
		r.Park[name] = map[string]Estimate{}
		for _, source := range sources {
			r.Park[name][source.name] = idle(held[source.name], source.unit)
			if k := slices.Index(matrix.Sources, source.name); k >= 0 {
				r.Park[name][source.name] = carried(settings[k], source.unit)
			}
		}
	}
	return r.assumptions(matrix, held), nil
}

// carried is an estimate from several fits. It has no range, since their rivals were not followed together.
func carried(e infer.Estimate, unit string) Estimate {
	estimate := estimateOf(e, unit)
	estimate.Range = nil
	return estimate
}

// assumptions words what the inverse and the settings take for granted.
func (r *ChipResult) assumptions(matrix *park.Matrix, held map[string]float64) (doubts []doubt.Doubt) {
	c := &r.Crosstalk
	var examples []string
	for _, q := range matrix.Qubits {
		for _, source := range matrix.Sources {
			if _, measured := q.Gain(source); !measured {
				examples = append(examples, q.Name+" against "+source)
			}
		}
	}
	c.AssumedZero = len(examples)
	if examples != nil {
		doubts = append(doubts, doubt.Minor(chip.CodeNotMeasured, "The inverse and the parked settings take as 0 the "+
			"crosstalk that no scan measured, and their errors leave it out: %s.", wording.Some(examples, 4)))
	}
	if len(c.Missing) == 0 {
		return doubts
	}
	text := "The inverse and the parked settings leave out " + wording.List(c.Missing)
	var stays []string
	for _, source := range slices.Sorted(maps.Keys(held)) {
		stays = append(stays, fmt.Sprintf("%s at %g", source, held[source]))
	}
	if stays != nil {
		text += ", and hold for the others only with " + wording.List(stays)
	}
	return append(doubts, doubt.Grave(chip.CodeMissing, "%s.", text))
}

// lockedAtPark are the quantities that a control program is given.
var lockedAtPark = []string{"f01", "f12", "fr", "chi", "curvature_source"}

// Lock implements lock.Result. The matrix is among the qubits' params, and the inverse follows from it.
func (r *ChipResult) Lock(l lock.Results) {
	for _, name := range r.Crosstalk.Driven {
		q, within := r.Qubits[name], l.Under("qubits", name)
		within.Exact("trusted", q.Trusted)
		lockParams(within, q.Params)
		for quantity, e := range inOrder(q.Derived) {
			e.lock(within.Under("derived", quantity))
		}
		for point := range inOrder(r.Park) {
			for quantity, e := range inOrder(q.At[point]) {
				// Of a dressed quantity and its bare twin, only the one that a measurement shows.
				_, twinned := q.At[point][quantity+"_dressed"]
				if !twinned && slices.Contains(lockedAtPark, strings.TrimSuffix(quantity, "_dressed")) {
					e.lock(within.Under("at", point, quantity))
				}
			}
		}
	}
	for name, settings := range inOrder(r.Park) {
		for source, e := range inOrder(settings) {
			e.lock(l.Under("park", name, source))
		}
	}
}
