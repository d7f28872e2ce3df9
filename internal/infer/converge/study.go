package converge

import (
	"context"
	"fmt"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/parallel"
	"fluxtrace/physics"
)

// referenceMargin is how much better than the tolerance a reference that the study chooses must be.
const referenceMargin = 10

// A Study asks whether a truncation is good enough.
type Study struct {
	Subject   *Subject
	Used      physics.Truncation
	Tolerance float64
	// Reference holds the sizes that are given. The study chooses the others.
	Reference  physics.Truncation
	Variations []Variation
}

// Findings are what a study shows.
type Findings struct {
	// Reference is that of the tables.
	Reference physics.Truncation
	Tables    []Table
	// Error is that of the truncation used, against Judge: the reference, made larger wherever it is no larger than
	// the truncation used, which would then pass by default.
	Error float64
	Judge physics.Truncation
	// Recommended is nil where nothing that was tried meets the tolerance.
	Recommended      *physics.Truncation
	RecommendedError float64
	Doubts           []doubt.Doubt
}

// Run carries the study out.
func (s *Study) Run(ctx context.Context) (*Findings, error) {
	found := &Findings{}
	s.Subject.tolerance = s.Tolerance / referenceMargin
	if err := s.chooseReference(ctx, found); err != nil {
		return nil, err
	}
	used, err := s.Subject.compare(ctx, s.Used, found.Judge)
	if err != nil {
		return nil, err
	}
	found.Error = used.Error
	// Where one size is far too small, it hides or invents the effects of the others.
	base := s.Used
	if found.Error > hopeless*s.Tolerance {
		base = found.Reference
	}
	if found.Tables, err = s.tables(ctx, s.Subject, base, found.Reference); err != nil {
		return nil, err
	}
	return found, s.recommend(ctx, found)
}

// TablesAt repeats the tables at other values of the parameters.
func (s *Study) TablesAt(ctx context.Context, values []float64, reference physics.Truncation) ([]Table, error) {
	other := *s.Subject
	other.Values, other.known, other.last = values, nil, nil
	return s.tables(ctx, &other, s.Used, reference)
}

func (s *Study) tables(ctx context.Context, subject *Subject, base, reference physics.Truncation) ([]Table, error) {
	tables := make([]Table, len(s.Variations))
	return tables, parallel.For(ctx, len(tables), func(_, i int) (err error) {
		own := subject.alone()
		own.oneCore = len(tables) > 1
		tables[i], err = own.tabulate(ctx, s.Variations[i], base, s.Used, reference, s.Tolerance)
		return err
	})
}

// Checked lists the axes that are varied or have a given reference. The others stay as used.
func (s *Study) Checked() []physics.Axis {
	return slices.DeleteFunc(s.Subject.Circuit.Axes(), func(axis physics.Axis) bool {
		return axis.Size(s.Reference) == 0 &&
			!slices.ContainsFunc(s.Variations, func(v Variation) bool { return slices.Contains(v.Axes, axis) })
	})
}

func (s *Study) chooseReference(ctx context.Context, found *Findings) error {
	circuit := s.Subject.Circuit
	found.Reference = circuit.Fill(s.Reference, s.Used)
	var open, unproven []physics.Axis
	for _, axis := range s.Checked() {
		switch given, used := axis.Size(s.Reference), axis.Size(s.Used); {
		case given == 0:
			open = append(open, axis)
		case given <= used:
			unproven = append(unproven, axis)
		case given < used+max(2, used/4):
			found.Doubts = append(found.Doubts, doubt.Minor("reference-plateau", "The reference's %s of %d is hardly above the %d used. "+
				"Both could lie on one plateau, and the true error be larger.", axis.Key, given, used))
		}
	}
	if open != nil {
		sizes, err := s.convergedSizes(ctx, open, found)
		if err != nil {
			return err
		}
		found.Reference = with(found.Reference, open, sizes)
	}
	larger, err := circuit.Larger(s.Used, unproven)
	if err != nil {
		return err
	}
	found.Judge = with(found.Reference, unproven, SizesOf(larger, unproven))
	for _, t := range []physics.Truncation{found.Reference, found.Judge} {
		if err := circuit.CheckTruncation(t); err != nil {
			return fmt.Errorf("the reference: %w", err)
		}
	}
	return nil
}

// convergedSizes returns sizes that are clearly larger than any that is tried, and that have converged themselves.
// The first alone could land on the same plateau as the truncation used.
func (s *Study) convergedSizes(ctx context.Context, open []physics.Axis, found *Findings) ([]int, error) {
	subject, largest := s.Subject, s.Used
	for _, variation := range s.Variations {
		for _, sizes := range variation.Sizes {
			for i, axis := range variation.Axes {
				if slices.Contains(open, axis) {
					largest = axis.With(largest, max(axis.Size(largest), sizes[i]))
				}
			}
		}
	}
	larger, err := subject.Circuit.Larger(largest, open)
	if err != nil {
		return nil, err
	}
	sizes, held := SizesOf(larger, open), with(found.Reference, open, make([]int, len(open)))
	if s.proves(ctx, with(found.Reference, open, sizes), open) {
		return sizes, nil
	}
	each := s.Tolerance / referenceMargin / float64(len(subject.Lines))
	enough, err := subject.Circuit.ChooseTruncation(ctx, subject.Values, subject.probes(), held, each)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		found.Doubts = append(found.Doubts, doubt.Minor("reference-unconverged", "The reference may not have converged itself, so the errors may be larger: %v.", err))
		return sizes, nil
	}
	for i, axis := range open {
		sizes[i] = max(sizes[i], axis.Size(enough))
	}
	return sizes, nil
}
