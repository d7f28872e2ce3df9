package stages

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/predict"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
)

// PredictResult holds what a circuit does.
type PredictResult struct {
	Model     string                 `json:"model"`     // the circuit
	At        map[string]Predictions `json:"at"`        // for each working point, its quantities by name
	Crossings []AvoidedCrossing      `json:"crossings"` // those of the sweep's lines, by level and then by bias
	Biases    int                    `json:"biases"`    // how many the sweep has
	Draws     int                    `json:"draws"`     // how many of a posterior's draws stand behind each working point
	Trusted   bool                   `json:"trusted"`   // as for a fit
	Warnings  []string               `json:"warnings"`  // the texts of the doubts
	Doubts    []pipeline.Doubt       `json:"doubts"`    // from this stage and all before it
}

// An AvoidedCrossing is where two neighbouring levels come closest and repel each other.
type AvoidedCrossing struct {
	Levels    [2]int   `json:"levels"`    // counted by energy from the ground state
	Bias      Estimate `json:"bias"`      // where they are closest
	Frequency Estimate `json:"frequency"` // midway between them, above the ground state
	Gap       Estimate `json:"gap"`       // their least distance: twice the coupling
}

func newPredictResult(p *predict.Predictor) *PredictResult {
	return &PredictResult{Model: p.Circuit.Model.Name(), At: map[string]Predictions{}, Crossings: []AvoidedCrossing{}, Draws: p.DrawsUsed()}
}

// Predictions are the quantities at one working point, by name.
type Predictions map[string]Estimate

// MarshalJSON writes the quantities in the order in which tables show them: where the point is, and then by kind.
func (p Predictions) MarshalJSON() ([]byte, error) {
	rank := func(name string) int { return int(predict.KindOf(name, p[name].Unit)) }
	names := slices.Sorted(maps.Keys(p))
	slices.SortStableFunc(names, func(a, b string) int { return rank(a) - rank(b) })
	var members []string
	for _, name := range names {
		var member strings.Builder
		encoder := json.NewEncoder(&member)
		encoder.SetEscapeHTML(false) // a line's name has an arrow
		if err := encoder.Encode(map[string]Estimate{name: p[name]}); err != nil {
			return nil, err
		}
		members = append(members, strings.TrimSuffix(member.String()[1:], "}\n"))
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

func predictionsOf(estimates []infer.Estimate) Predictions {
	named := Predictions{}
	for _, e := range estimates {
		named[e.Name] = estimateOf(e, e.Unit)
	}
	return named
}

func (r *PredictResult) addSweep(sweep *predict.Sweep) {
	r.Biases = len(sweep.Biases)
	for _, c := range sweep.Crossings {
		r.Crossings = append(r.Crossings, AvoidedCrossing{Levels: [2]int{c.Lower, c.Lower + 1},
			Bias: estimateOf(c.Bias, c.Bias.Unit), Frequency: estimateOf(c.Frequency, c.Frequency.Unit), Gap: estimateOf(c.Gap, c.Gap.Unit)})
	}
}

func (r *PredictResult) conclude(p *predict.Predictor) {
	r.Trusted = doubt.Trusted(p.Doubts)
	r.Warnings, r.Doubts = doubt.Listed(p.Doubts)
}

// Summary implements pipeline.Result.
func (r *PredictResult) Summary() string {
	var parts []string
	if len(r.At) > 0 || r.Biases == 0 {
		parts = append(parts, wording.Count(len(r.At), "working point"))
	}
	if r.Biases > 0 {
		parts = append(parts, wording.Count(len(r.Crossings), "avoided crossing"))
	}
	return strings.Join(parts, ", ")
}

// Lock implements lock.Result. Of the crossings it keeps the narrowest between each two levels: the others are mostly
// its images, and how many of those there are can turn on the sweep's last bias.
func (r *PredictResult) Lock(l lock.Results) {
	for point, quantities := range inOrder(r.At) {
		for name, e := range inOrder(quantities) {
			r.lockPrediction(l.Under("at", point, name), e, predict.KindOf(name, e.Unit))
		}
	}
	narrowest := map[string]Estimate{}
	for _, c := range r.Crossings {
		levels := fmt.Sprintf("%d-%d", c.Levels[0], c.Levels[1])
		if other, seen := narrowest[levels]; !seen || c.Gap.Value < other.Value {
			narrowest[levels] = c.Gap
		}
	}
	for levels, gap := range inOrder(narrowest) {
		r.lockPrediction(l.Under("narrowest_gap", levels), gap, predict.KindFrequency)
	}
}

// lockPrediction also keeps an exact value, since nothing else in a lock may show it. Its error is all rounding
// where the working point pins the quantity, so that may move by as much as the value.
func (r *PredictResult) lockPrediction(l lock.Results, e Estimate, kind predict.Kind) {
	if e.Undetermined || e.Stderr == nil {
		l.Exact("undetermined", true)
		return
	}
	// Matrix elements and slopes converge less closely than the lines that a truncation is chosen for.
	const solverShare, curvatureShare = 1e-6, 1e-3
	margin := lock.Margin{Stderr: *e.Stderr, Noise: roundingFloor + solverShare*math.Abs(e.Value)}
	switch kind {
	case predict.KindCurvature:
		margin.Noise += curvatureShare * math.Abs(e.Value)
	case predict.KindShift, predict.KindAnharmonicity:
		// A difference of lines may have all the error of each, unless it is so small that it is solved more finely.
		margin.Noise += min(infer.LineTolerance, predict.ShiftShare*math.Abs(e.Value))
	}
	if r.Draws > 0 {
		margin.Noise += chanceWidths * *e.Stderr * math.Sqrt(2/float64(min(r.Draws, fewestEffective)))
	}
	l.Number("value", e.Value, margin)
	if kind == predict.KindCurvature {
		margin.Noise *= 2 // its error is in part that of its step, which rounding may choose otherwise
	}
	lockSpread(l, "stderr", *e.Stderr, margin.Noise)
	lockUnit(l, e.Unit)
}
