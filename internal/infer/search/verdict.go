package search

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
)

// The codes of the search's doubts.
const (
	codeRival       = "rival-circuit"
	codeUnexplained = infer.CodeUnexplained
	codeMisfit      = "lines-missed"
	codeOneStart    = "search-incomplete"
	codeDefect      = "maybe-a-defect"
	codeGhost       = "ghost-line"
)

// verdict assigns every peak by the best finalist, and says how far that can be trusted.
func (s *searcher) verdict(ctx context.Context) (*Result, error) {
	best := s.finalists[0]
	var samples []*sample
	for _, c := range s.scans {
		samples = append(samples, c.sampleOf(slices.DeleteFunc(slices.Clone(c.slices), func(slice slice) bool {
			return len(slice.peaks) == 0 && len(c.slices) > 2*mostRanked
		})))
	}
	final, err := best.space.descend(ctx, best.settled.on(newView(samples...)), best.values, best.truncation)
	if err != nil {
		return nil, err
	}
	final.settle(final.curves)
	final.dropChanceLines()
	assigned := final.labels(final.frequency)
	if evidence := best.score - s.blank; !(evidence >= decisive) || len(assigned) < best.freedom()+spareMatches {
		refusal := &ChanceError{Matched: len(assigned), Peaks: len(s.Points), Evidence: evidence}
		for _, c := range s.scans {
			refusal.Moving, refusal.Level = refusal.Moving+c.count(isMoving), refusal.Level+c.count(isLevel)
		}
		return nil, refusal
	}
	r := &Result{Best: s.candidate(best), Starts: s.starts, Arrivals: s.arrivals()}
	r.Experiment = s.assign(best, assigned)
	var misses []float64
	for p, row := range assigned {
		misses = append(misses, math.Abs(p.frequency-final.frequency[row]))
	}
	r.Misfit = spectrum.Median(misses, misses)
	if k := slices.IndexFunc(s.finalists, func(f *finalist) bool { return !f.agrees(best) }); k >= 0 {
		r.RunnerUp = new(s.candidate(s.finalists[k]))
	}
	r.Doubts = slices.Concat(s.noteRivals(r), s.matchDoubts(r, best, final, assigned), s.noteResonator(ctx, r, best))
	return r, s.noteOmittedMode(ctx, r, best)
}

// freedom counts the ways in which the finalist's peaks have moved it.
func (f *finalist) freedom() (ways int) {
	var eigen mat.EigenSym
	if f.curvature == nil || !eigen.Factorize(f.curvature, false) {
		return 0
	}
	for _, curvature := range eigen.Values(nil) {
		if math.Log(curvature/flatCurvature)/2 > 1 {
			ways++
		}
	}
	return ways
}

// dropChanceLines takes away the lines whose peaks could be clutter, weakest first. A stray on a second line would otherwise
// fix a parameter that the true lines leave free, with a small error.
func (d *descent) dropChanceLines() {
	evidenceOf := func(m *match) float64 {
		m.pairUp(d.curves, false)
		return m.pairUp(d.curves, false) - occam(d.information(m.pairs))
	}
	for {
		whole, least, held := evidenceOf(d.match), math.Inf(1), 0
		var weakest *lineTally
		for k := range d.parts {
			for l := range d.lines {
				t := &d.parts[k].lines[l]
				if t.found < 0.5 {
					t.shows = 0
					continue
				}
				without := d.on(d.view)
				without.parts[k].lines[l].shows = 0
				held++
				if evidence := whole - evidenceOf(without) + math.Log(showOdds[d.tier[l]]); evidence < least {
					weakest, least = t, evidence
				}
			}
		}
		if held < 2 || least >= decisive {
			d.pairUp(d.curves, false)
			return
		}
		weakest.shows = 0
	}
}

// centred returns a finalist's values with the anchors near the middle of the sweep.
func (s *searcher) centred(f *finalist) []float64 {
	values := slices.Clone(f.space.UsuallyNamed(f.values))
	if r := f.space.newFramer(s.scans[0], nil); r != nil {
		moved := slices.Clone(values)
		r.recentre(moved)
		for _, a := range f.space.axes {
			if a.spec.Role == r.offset.spec.Role {
				values[a.index] = a.clamp(values[a.index] + moved[r.Offset] - f.values[r.Offset])
			}
		}
	}
	return values
}

func (s *searcher) candidate(f *finalist) Candidate {
	return Candidate{s.Named(s.centred(f)), f.score - s.blank}
}

// assign returns the experiment with the finalist's circuit, and each point with its line.
func (s *searcher) assign(best *finalist, assigned map[*peak]int) *infer.Experiment {
	e := *s.Experiment
	e.Setup = best.space.Setup
	e.Values = s.centred(best)
	e.Given = best.space.fenced(e.Values)
	e.Points = slices.Clone(e.Points)
	for k := range e.Points {
		if !s.KeepLines {
			e.Points[k].Line = ""
		}
	}
	for p, row := range assigned {
		e.Points[p.index].Line = s.Lines[row%len(s.Lines)].String()
	}
	return &e
}

// noteRivals hands on the circuits that are as good, so that the fits mark what they disagree on.
func (s *searcher) noteRivals(r *Result) []doubt.Doubt {
	var other *finalist
	for _, f := range s.rivals(1) {
		if r.Rivals = append(r.Rivals, s.Named(s.centred(f))); other == nil && !f.agrees(s.finalists[0]) {
			other = f
		}
	}
	if other == nil {
		return nil
	}
	return []doubt.Doubt{doubt.Minor(codeRival, "Another circuit explains the peaks about as well (score %.0f against %.0f): %s. "+
		"What they disagree on is marked undetermined. Fix or bound a value that you know to rule one out.",
		other.score-s.blank, r.Best.Score, s.FreeText(s.centred(other)))}
}

// matchDoubts says where the best circuit falls short of the peaks.
func (s *searcher) matchDoubts(r *Result, best *finalist, final *descent, assigned map[*peak]int) []doubt.Doubt {
	const clearLine = 8 // peaks in a row
	mostLeft := 1.0 / 3
	if best.firmLines() > fewLines {
		mostLeft = 1.0 / 2
	}
	ghosts := final.findGhosts(final.curves, assigned)
	ghostly, doubts := faintPeaks(ghosts), s.ghostDoubts(ghosts)
	for _, sample := range final.view.samples {
		share := leftShare(sample.slices, assigned, ghostly)
		if left := longestLeft(sample, assigned, ghostly); share > mostLeft || left.length >= clearLine {
			d := doubt.Minor(codeUnexplained, "%sThe circuit leaves %.0f%% of the peaks on moving lines unexplained, such as those near bias %.4g and %.4g GHz. ",
				s.In(sample.number), 100*share, sample.slices[left.last].bias, left.frequency)
			if d.Grave = share > mostLeft; d.Grave {
				d.Text += "It is wrong or incomplete: look at what was left, and at the model, initial_levels and photons. If those lines are another device's, mask them."
			} else {
				d.Text += "They may be a defect's or another device's."
			}
			doubts, r.Leftovers = append(doubts, d), append(r.Leftovers, infer.Leftover{Scan: sample.number, Peaks: leftPeaks(sample, assigned, ghostly), Doubt: d})
		}
	}
	if misfit, tolerance := best.misfit(); misfit > tolerance {
		doubts = append(doubts, doubt.Grave(codeMisfit, "The peaks lie a median %s from the lines found, where their widths and errors allow %s: "+
			"the circuit or the model may be the wrong one. Look at the picture.", wording.Frequency(misfit), wording.Frequency(tolerance)))
	}
	if !s.confirmed() {
		doubts = append(doubts, doubt.Grave(codeOneStart, "Only one of %d starts led to the circuit found, so the search may have missed a better one. "+
			"Narrow the ranges, or try another seed.", s.starts))
	}
	return doubts
}

// ghostDoubts names the faint ghosts. One that is about as strong as its line counts among the unexplained peaks.
func (s *searcher) ghostDoubts(ghosts []ghost) []doubt.Doubt {
	var places []string
	for _, g := range ghosts {
		offset, side := g.mean(func(e echo) float64 { return e.offset }), "above"
		if offset < 0 {
			side = "below"
		}
		if g.faint() {
			places = append(places, fmt.Sprintf("%s %s %s", wording.Frequency(math.Abs(offset)), side, s.Lines[g.echoes[0].line]))
		}
	}
	if places == nil {
		return nil
	}
	return []doubt.Doubt{doubt.Minor(codeGhost, "%sA weaker copy of a line runs %s, as a mixer's ghost or a pulse's side lobe does. It is left out. "+
		"If it is a transition, add its line to the search.", s.In(ghosts[0].scan), wording.List(places))}
}

// leftPeaks lists the bias and frequency of each peak that leftShare counts as left.
func leftPeaks(s *sample, assigned map[*peak]int, ghostly map[*peak]bool) (peaks [][2]float64) {
	for _, slice := range s.slices {
		for _, p := range slice.peaks {
			if _, known := assigned[p]; !known && p.wanted() && !ghostly[p] {
				peaks = append(peaks, [2]float64{slice.bias, p.frequency})
			}
		}
	}
	return peaks
}

// A stretch is a part of a track: how many peaks it has, its first and last slice, and where it ends.
type stretch struct {
	length, first, last int
	frequency           float64
}

// longestLeft returns the longest stretch of a moving track that is not assigned.
func longestLeft(s *sample, assigned map[*peak]int, ghostly map[*peak]bool) (longest stretch) {
	upTo := map[*peak]stretch{}
	for i, slice := range s.slices {
		for _, p := range slice.peaks {
			if _, known := assigned[p]; known || !p.wanted() || ghostly[p] {
				continue
			}
			before, goesOn := upTo[p.before]
			if !goesOn {
				before.first = i
			}
			if upTo[p] = (stretch{before.length + 1, before.first, i, p.frequency}); upTo[p].length > longest.length {
				longest = upTo[p]
			}
		}
	}
	return longest
}

// noteResonator keeps a resonator that does not show from seeming known, and doubts one that couples like a defect.
func (s *searcher) noteResonator(ctx context.Context, r *Result, best *finalist) []doubt.Doubt {
	if s.plain == nil {
		return nil
	}
	frequency, coupling := best.space.resonatorAxes()
	plain, err := s.plain, error(nil)
	if plain.view != best.view {
		if plain, err = s.polishing(plain)(ctx); err != nil {
			return nil
		}
	}
	// A line that does not bend as the coupling bends it is not known to be the resonator's.
	if best.lead(plain) < decisive || !best.measures(coupling) {
		absent := s.space.Setup
		absent.Values = restated(absent, plain.setup())
		absent.Values[frequency.index], absent.Values[coupling.index] = frequency.at(1), coupling.at(0)
		if frequency.distance(best.values[frequency.index], frequency.at(1)) < frequency.distance(frequency.at(0), best.values[frequency.index]) {
			absent.Values[frequency.index] = frequency.at(0)
		}
		r.Rivals = append(r.Rivals, s.Named(absent.Values))
		return nil
	}
	if widths, _ := coupling.pull(best.values[coupling.index]); widths < 0 && frequency.tail > 0 {
		return []doubt.Doubt{doubt.Grave(codeDefect, "The mode at %.4g GHz couples so weakly that it may be a defect, and not the resonator. "+
			"If you know %s, fix or bound it.", best.values[frequency.index], frequency.Name).About(frequency.Name, coupling.Name)}
	}
	return nil
}

// measures reports whether the finalist's peaks tell a coupling decisively from zero. Away from a crossing the lines move as its
// square, so their slope would carry them there in half the way.
func (f *finalist) measures(a *axis) bool {
	k, covariance := slices.Index(f.space.axes, a), covarianceOf(f.curvature)
	if k < 0 || covariance == nil {
		return k < 0
	}
	steps := f.values[a.index] / a.stretch(f.values[a.index]) / 2
	return steps*steps/(2*covariance.At(k, k)*f.runLength()) > decisive
}

// noteOmittedMode hands on a mode that the model lacks. The fit, which knows the errors, says whether it matters.
func (s *searcher) noteOmittedMode(ctx context.Context, r *Result, best *finalist) error {
	dressed, err := s.omittedMode(ctx, best)
	if dressed != nil {
		frequency, _ := dressed.space.resonatorAxes()
		r.Mode = &infer.OmittedMode{Frequency: dressed.values[frequency.index], Plain: best.space.Named(best.values), Dressed: dressed.space.Named(dressed.values)}
	}
	return err
}
