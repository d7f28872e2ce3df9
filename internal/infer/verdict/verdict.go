// Package verdict says what follows from the judged readings of a map: which one is taken, which others the data
// allow, and what to doubt. It knows nothing of how they were found.
package verdict

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/spectrum"
)

// Findings are what a search has to show.
type Findings struct {
	// Experiment has the peaks, and the model that was asked for.
	*infer.Experiment
	Scans []*survey.Scan
	// KeepLines leaves a point that no line takes the name that it came with.
	KeepLines bool
	// Readings are of that model or of a related one. They were all judged on one view, and are best first.
	Readings []*judge.Reading
	// Whole is the reading that was taken, on all the peaks.
	Whole *judge.Reading
	// Starts counts the descents, and Arrivals the independent ones that ended at that reading.
	Starts, Arrivals int

	taken  *judge.Reading
	chosen bool // by the recipe
}

// A Candidate is a circuit that matches some of the peaks.
type Candidate struct {
	Values map[string]float64
	// Score is the evidence.
	Score float64
}

// A Result is the reading that was taken.
type Result struct {
	// Experiment has its circuit, with its wander and its rivals, and the points with their lines.
	*infer.Experiment
	Best     Candidate
	Evidence judge.Evidence
	// RunnerUp is the best candidate that is really another circuit, if there is one.
	RunnerUp *Candidate
	// Misfit is the median distance of the assigned peaks from their lines.
	Misfit           float64
	Starts, Arrivals int
	Doubts           []doubt.Doubt
}

func (f *Findings) isAsked(r *judge.Reading) bool {
	return r.Circuit.Model.Name() == f.Circuit.Model.Name()
}

// Take chooses the best reading of the model that was asked for, or the one nearest to some values, and returns its
// position.
func (f *Findings) Take(near map[string]float64) (int, error) {
	best := slices.IndexFunc(f.Readings, f.isAsked)
	f.taken, f.chosen = f.Readings[best], near != nil
	if near == nil {
		return best, nil
	}
	distance := func(r *judge.Reading) (most float64) {
		for name, value := range near {
			i := r.Circuit.Index(name)
			most = max(most, r.Apart(i, value, r.Values)/size(r, i))
		}
		return most
	}
	for _, r := range f.Readings {
		// Of the readings that are near enough, the best is meant.
		if f.isAsked(r) && distance(r) < judge.Little {
			f.taken = r
			return slices.Index(f.Readings, r), nil
		}
	}
	return 0, &ReadingError{f.taken.FreeText(f.taken.Values)}
}

// A ReadingError says that the recipe names a reading that the search has not found.
type ReadingError struct{ best string }

func (e *ReadingError) Error() string {
	return fmt.Sprintf("no reading of these peaks is near those values; the best has %s; "+
		"leave reading out, or fix the values under params", e.best)
}

// Decide assigns every peak by the reading that was taken, and says how far that can be trusted.
func (f *Findings) Decide(ctx context.Context) (*Result, error) {
	if !(f.taken.Score() >= infer.Decisive) || len(f.Whole.Labels) < freedom(f.taken)+survey.Few || !moves(f.Whole) {
		return nil, f.refusal()
	}
	r := &Result{Experiment: f.assign(), Best: candidate(f.taken), Evidence: f.taken.Evidence}
	r.Starts, r.Arrivals = f.Starts, f.Arrivals
	var misses []float64
	for p, row := range f.Whole.Labels {
		misses = append(misses, math.Abs(p.Frequency-f.Whole.Frequency[row]))
	}
	r.Misfit = spectrum.Median(misses, misses)
	for _, other := range f.Readings {
		if r.RunnerUp == nil && f.isAsked(other) && other != f.taken && !other.Agrees(f.taken) {
			r.RunnerUp = new(candidate(other))
		}
	}
	r.Doubts = slices.Concat(f.noteRivals(ctx, r), f.matchDoubts(r), f.noteResonator(r))
	return r, ctx.Err()
}

func candidate(r *judge.Reading) Candidate { return Candidate{r.Named(r.Values), r.Score()} }

// Confirmed reports whether a better reading is unlikely to have been missed. A second independent start must have
// reached this one, unless it follows many lines, leaves little even to ghosts, and shows them about as it predicts.
func Confirmed(r *judge.Reading, arrivals int) bool {
	return arrivals >= 2 || r.Rich() && r.Unexplained() <= 2*judge.Little && r.Ghosts == nil && r.Surprises() < 2
}

// moves reports whether any line changes its frequency, along its peaks, decisively beyond their errors. A circuit with
// a long enough period lies on any stripe. Where each line has only a few peaks, none is a stripe.
func moves(r *judge.Reading) bool {
	for part := range r.View.Samples {
		for _, line := range seenLines(r, part) {
			squares := 0.0
			for _, p := range line.peaks {
				squares += math.Pow((r.Frequency[r.Labels[p]]-line.frequency)/math.Hypot(p.Sigma, r.Parts[part].Width), 2)
			}
			if squares/2 > infer.Decisive {
				return true
			}
		}
	}
	return len(r.Labels) > 0 && !slices.ContainsFunc(r.Counts, func(counts []judge.Count) bool {
		return slices.ContainsFunc(counts, func(c judge.Count) bool { return c.Found >= survey.Many })
	})
}

// freedom counts the ways in which a reading's peaks have moved it.
func freedom(r *judge.Reading) (ways int) {
	var eigen mat.EigenSym
	if r.Information == nil || !eigen.Factorize(r.Information, false) {
		return 0
	}
	for _, curvature := range eigen.Values(nil) {
		if math.Log(curvature/judge.FlatCurvature)/2 > 1 {
			ways++
		}
	}
	return ways
}

// assign returns the experiment with the reading's circuit, and each point with its line.
func (f *Findings) assign() *infer.Experiment {
	e := *f.Experiment
	e.Setup, e.Points = f.taken.Setup, slices.Clone(e.Points)
	for k := range e.Points {
		if !f.KeepLines {
			e.Points[k].Line = ""
		}
	}
	lines := f.Whole.Lines
	for p, row := range f.Whole.Labels {
		e.Points[p.Index].Line = lines[row%len(lines)].String()
	}
	e.Expected, e.Drives = map[string]float64{}, make([]*infer.Drive, len(e.Scans))
	for part, counts := range f.Whole.Counts {
		e.Drives[f.Whole.View.Samples[part].Number] = f.Whole.Drives[part]
		for l, count := range counts {
			e.Expected[lines[l].String()] += count.Expected
		}
	}
	return &e
}
