package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/pictures"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

var rankingType = &pipeline.Type{Name: "ranking", Decode: decodeJSON[*CompareResult]}

var compareKind = &pipeline.Kind{
	Name: "compare", Takes: []*pipeline.Type{fitType}, Joins: true, Gives: rankingType,
	New:       func() pipeline.Stage { return &Compare{} },
	NewResult: func() pipeline.Result { return &CompareResult{} },
}

// Compare ranks fits of the same points by their evidence, and says how far each value moves from one to another.
type Compare struct {
	fits []comparedFit // in the order of from
}

// A comparedFit is one entry of `from`.
type comparedFit struct {
	name   string
	branch int      // the first of its branches, of which it has one for each scan
	scans  []string // the stages that those come from
}

// Check implements pipeline.Stage.
func (s *Compare) Check(upstream pipeline.Chain) error {
	s.fits = nil
	for branch, chain := range upstream.Branches() {
		name := chain[0].Name
		if slices.ContainsFunc(s.fits, func(f comparedFit) bool { return f.name == name }) {
			continue
		}
		f := comparedFit{name: name, branch: branch}
		if declared := inputDeclaration(chain); declared != nil {
			f.scans = declared.scans
		}
		s.fits = append(s.fits, f)
	}
	if len(s.fits) < 2 {
		return pipeline.Invalid("from", errors.New("name two fits or more, as in from: [plain, harmonic]"))
	}
	return nil
}

// Borrowed implements pipeline.Borrower. The result names the fits.
func (s *Compare) Borrowed() string { return fmt.Sprint(s.fits) }

func (s *Compare) solutions(in *pipeline.Inputs) (all []*infer.Solution, err error) {
	for _, f := range s.fits {
		data, err := pipeline.Input[*fitData](in.Branches()[f.branch], fitType)
		if err != nil {
			return nil, err
		}
		all = append(all, data.Solution)
	}
	return all, nil
}

// Run implements pipeline.Stage.
func (s *Compare) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	solutions, err := s.solutions(in)
	if err != nil {
		return pipeline.Output{}, err
	}
	for k, other := range solutions {
		if err := checkSamePoints(s.fits[0], s.fits[k], solutions[0], other); err != nil {
			return pipeline.Output{}, pipeline.Invalid("from", err)
		}
	}
	var weighed []weighedFit
	for k, solution := range solutions {
		evidence, err := solution.LogEvidence(ctx)
		if err != nil {
			return pipeline.Output{}, fmt.Errorf("%s: %w", s.fits[k].name, err)
		}
		weighed = append(weighed, weighedFit{s.fits[k].name, solution, evidence})
	}
	slices.SortStableFunc(weighed, func(a, b weighedFit) int { return cmp.Compare(b.evidence, a.evidence) })
	result := newCompareResult(weighed)
	return pipeline.Output{Data: result, Result: result}, nil
}

// checkSamePoints names the difference between two fits' data. The evidence of different data cannot be compared.
func checkSamePoints(a, b comparedFit, ofA, ofB *infer.Solution) error {
	type place struct {
		scan            int
		bias, frequency float64
	}
	placeOf := func(p spectrum.Point) place { return place{p.Scan, p.Bias, p.Frequency} }
	first, second, unmatched, common := ofA.AllPoints(), ofB.AllPoints(), map[place]int{}, 0
	for _, p := range first {
		unmatched[placeOf(p)]++
	}
	for _, p := range second {
		if unmatched[placeOf(p)] > 0 {
			unmatched[placeOf(p)]--
			common++
		}
	}
	switch {
	case common == len(first) && common == len(second):
		return nil
	case !slices.Equal(a.scans, b.scans):
		return fmt.Errorf("the fits are of different scans: %q is of %s, but %q is of %s; "+
			"give them the same scans, in the same order", a.name, quotedList(a.scans), b.name, quotedList(b.scans))
	}
	return fmt.Errorf("the fits are of different points: %q has %s and %q has %d, with %d in common; "+
		"start both from the same peaks, and compare them before any refine stage, which measures the points anew",
		a.name, wording.Count(len(first), "point"), b.name, len(second), common)
}

// Draw shows the fits' residuals side by side, best first.
func (s *Compare) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	solutions, err := s.solutions(in)
	if err != nil {
		return nil, err
	}
	var columns []pictures.Compared
	for _, ranked := range out.Data.(*CompareResult).Ranking {
		k := slices.IndexFunc(s.fits, func(f comparedFit) bool { return f.name == ranked.Fit })
		columns = append(columns, pictures.Compared{Name: ranked.Fit, Behind: ranked.Behind, Solution: solutions[k]})
	}
	return onePicture(pictures.Comparison(columns)), nil
}
