package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/expression"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/pipeline"
)

var assignByRuleKind = &pipeline.Kind{Name: "assign-by-rule", Takes: []*pipeline.Type{contoursType}, Gives: regionsType,
	New:       func() pipeline.Stage { return &AssignByRule{} },
	NewResult: func() pipeline.Result { return &RegionsResult{} }}

// AssignByRule gives each line the contours that its rules match.
type AssignByRule struct {
	// Rules by place outrank those by condition. Otherwise, what two lines both claim, `xor` takes from both.
	// A line may have several.
	Rules []Rule `yaml:"rules" recipe:"required"`

	compiled []trace.Rule
}

// A Rule is `{line, when}`, `{line, at}` or `{at, drop: true}`.
type Rule struct {
	// Line is the transition that the contours show.
	Line Line `yaml:"line,omitempty"`
	// When is a condition on a contour's id, length, area, peak, snr, bias_min, bias_max, bias_mean, freq_min,
	// freq_max, freq_mean, slope and curvature.
	When string `yaml:"when,omitempty" recipe:"alternative"`
	// Where is a condition on a pixel's bias and freq. It cuts the rule's region, for lines that share a contour.
	Where string `yaml:"where,omitempty"`
	// At is a bias and a frequency, and picks the contour there. Unlike an id, a place keeps its meaning
	// when an earlier stage changes.
	At *[2]Amount `yaml:"at,omitempty" recipe:"alternative"`
	// Drop keeps the contour at that place from every line.
	Drop bool `yaml:"drop,omitempty"`
}

const maxRules = 256

// Check compiles the rules.
func (a *AssignByRule) Check(pipeline.Chain) error {
	if len(a.Rules) > maxRules {
		return pipeline.Invalid("rules", fmt.Errorf("there may be %d rules, not %d", maxRules, len(a.Rules)))
	}
	a.compiled = make([]trace.Rule, len(a.Rules))
	for k := range a.Rules {
		if key, err := a.Rules[k].compile(&a.compiled[k]); err != nil {
			return pipeline.Invalid(fmt.Sprintf("rules.%d%s", k, key), err)
		}
	}
	return nil
}

// compile also returns the key that is at fault, if a single one is.
func (r *Rule) compile(compiled *trace.Rule) (key string, err error) {
	named := r.Line != Line{}
	if (r.When == "") == (r.At == nil) || r.Drop == named || r.Drop && (r.At == nil || r.Where != "") {
		return "", errors.New("write {line: 0->1, when: CONDITION}, {line: 0->1, at: [bias, frequency]} " +
			"or {at: [bias, frequency], drop: true}")
	}
	if named {
		compiled.Line = r.Line.String()
	}
	if r.Where != "" {
		where, err := expression.Compile[trace.Cell](r.Where)
		if err != nil {
			return ".where", err
		}
		compiled.Where = where.Holds
	}
	if r.At != nil {
		place, err := checkPlace(r.At)
		compiled.At = &place
		return ".at", err
	}
	when, err := expression.Compile[trace.Facts](r.When)
	if err != nil {
		return ".when", err
	}
	compiled.When = when.Holds
	return "", nil
}

// checkPlace converts a bias and a frequency to the map's units, in place.
func checkPlace(place *[2]Amount) (trace.Cell, error) {
	for i, unit := range []string{"bias", "GHz"} {
		number, err := place[i].in(unit)
		if err != nil {
			return trace.Cell{}, err
		}
		place[i] = Amount{Number: number}
	}
	if place[1].Number <= 0 {
		return trace.Cell{}, errors.New("the frequency, which comes second, must be above zero")
	}
	return trace.Cell{Bias: place[0].Number, Frequency: place[1].Number}, nil
}

// Reads adds the filtered map, for its axes.
func (a *AssignByRule) Reads(pipeline.Chain) []*pipeline.Type { return []*pipeline.Type{filteredType} }

// Run fails if a condition matches nothing.
func (a *AssignByRule) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	filtered, err := pipeline.Input[filteredData](in, filteredType)
	if err != nil {
		return pipeline.Output{}, err
	}
	contours, err := pipeline.Input[contoursData](in, contoursType)
	if err != nil {
		return pipeline.Output{}, err
	}
	regions, err := trace.Assign(ctx, filtered.Filtered, contours.Contours, a.compiled)
	if fault := (*trace.RuleError)(nil); errors.As(err, &fault) {
		return pipeline.Output{}, explainRule(fault, contours.List)
	}
	if err != nil {
		return pipeline.Output{}, err
	}
	if len(regions.List) == 0 {
		return pipeline.Output{}, pipeline.SeePicture(contoursType, pipeline.Invalid("rules",
			errors.New("no contour has a line yet; write a rule, or click contours in the editor")))
	}
	var doubts []doubt.Doubt
	for _, rule := range a.compiled {
		if rule.At != nil && rule.Line != "" && contours.At(filtered.Filtered, *rule.At) < 0 {
			doubts = append(doubts, doubt.Minor("idle-rule",
				"There is no contour at bias %g and %g GHz, so that rule gives line %s nothing. "+
					"If it is masked, remove the rule.", rule.At.Bias, rule.At.Frequency, rule.Line))
		}
	}
	return regionsOutput(regions, doubts), nil
}

// explainRule shows the contours that a rule had to choose from, or those that its `where` emptied.
func explainRule(fault *trace.RuleError, contours []trace.Contour) error {
	const shown = 20
	path := fmt.Sprintf("rules.%d.when", fault.Rule)
	contours = slices.Clone(contours)
	if fault.Where {
		path = fmt.Sprintf("rules.%d.where", fault.Rule)
		contours = slices.DeleteFunc(contours, func(c trace.Contour) bool { return !slices.Contains(fault.Matched, c.ID) })
	}
	if fault.Err != nil {
		return pipeline.Invalid(path, fault)
	}
	heading := "the contours are"
	if len(contours) > shown {
		heading = fmt.Sprintf("the longest %d of the %d contours are", shown, len(contours))
		slices.SortStableFunc(contours, func(a, b trace.Contour) int { return cmp.Compare(b.Length, a.Length) })
		contours = contours[:shown]
		slices.SortFunc(contours, func(a, b trace.Contour) int { return cmp.Compare(a.ID, b.ID) })
	}
	var table strings.Builder
	columns := tabwriter.NewWriter(&table, 0, 0, 2, ' ', tabwriter.AlignRight)
	for _, row := range factsTable(contours, func(v float64) string { return strconv.FormatFloat(v, 'g', 5, 64) }) {
		fmt.Fprintln(columns, strings.Join(row, "\t")+"\t")
	}
	_ = columns.Flush() // a strings.Builder does not fail
	return pipeline.SeePicture(contoursType, pipeline.Invalid(path,
		fmt.Errorf("%w; %s:\n%s", fault, heading, strings.TrimRight(table.String(), "\n"))))
}
