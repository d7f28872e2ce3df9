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

	"fluxtrace/internal/expression"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/pipeline"
)

var assignByRuleKind = &pipeline.Kind{Name: "assign-by-rule", Takes: []*pipeline.Type{contoursType}, Gives: regionsType,
	New:       func() pipeline.Stage { return &AssignByRule{} },
	NewResult: func() pipeline.Result { return &RegionsResult{} }}

// AssignByRule gives each line the contours that its rules match.
type AssignByRule struct {
	// Rules have no priority: what two lines both claim, `xor` takes from both. A line may have several.
	Rules []Rule `yaml:"rules" recipe:"required"`

	compiled []trace.Rule
}

// A Rule picks contours for a line.
type Rule struct {
	// Line is the transition that the contours show.
	Line Line `yaml:"line" recipe:"required"`
	// When is a condition on a contour's id, length, area, peak, snr, bias_min, bias_max, bias_mean, freq_min,
	// freq_max, freq_mean, slope and curvature.
	When string `yaml:"when" recipe:"required"`
	// Where is a condition on a pixel's bias and freq. It cuts the rule's region, for lines that share a contour.
	Where string `yaml:"where,omitempty"`
}

const maxRules = 256

// Check compiles the rules.
func (a *AssignByRule) Check(pipeline.Chain) error {
	if len(a.Rules) == 0 || len(a.Rules) > maxRules {
		return pipeline.Invalid("rules", fmt.Errorf("there must be from 1 to %d rules, not %d", maxRules, len(a.Rules)))
	}
	a.compiled = make([]trace.Rule, len(a.Rules))
	for k, rule := range a.Rules {
		when, err := expression.Compile[trace.Facts](rule.When)
		if err != nil {
			return pipeline.Invalid(fmt.Sprintf("rules.%d.when", k), err)
		}
		a.compiled[k] = trace.Rule{Line: rule.Line.String(), When: when.Holds}
		if rule.Where != "" {
			where, err := expression.Compile[trace.Cell](rule.Where)
			if err != nil {
				return pipeline.Invalid(fmt.Sprintf("rules.%d.where", k), err)
			}
			a.compiled[k].Where = where.Holds
		}
	}
	return nil
}

// Reads adds the filtered map, for its axes.
func (a *AssignByRule) Reads(pipeline.Chain) []*pipeline.Type { return []*pipeline.Type{filteredType} }

// Run fails if a rule matches nothing.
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
	return regionsOutput(regions, nil), nil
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
