package verdict

import (
	"context"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// noteRivals hands on every circuit that the evidence does not rule out, so that the fits mark what they disagree on.
// One that differs in kind is another reading. The others lie along a valley, and only widen the ranges.
func (f *Findings) noteRivals(ctx context.Context, r *Result) (doubts []doubt.Doubt) {
	for _, other := range f.Readings {
		lead := f.taken.Score() - other.Score()
		if other == f.taken || !f.isAsked(other) || lead >= survey.Sigmas*infer.Decisive {
			continue
		}
		values := f.taken.Aligned(other.Named(other.Values))
		if lead >= infer.Decisive {
			if f.onlySharesOtherwise(other) && !f.withinErrors(values) {
				r.Rivals = append(r.Rivals, f.taken.Named(values))
			}
			continue
		}
		if other.Agrees(f.taken) && (f.withinErrors(values) || f.sameDevice(ctx, other)) {
			continue
		}
		differs := f.differs(other, values)
		if f.chosen && differs != "" {
			if lead <= -infer.Decisive && doubts == nil {
				doubts = append(doubts, doubt.Minor(codeChosen, "The recipe takes a reading that the map speaks "+
					"against (score %.0f against %.0f). In the better one, %s.", f.taken.Score(), other.Score(), differs))
			}
			continue
		}
		sameKind := func(known infer.Reading) bool { return known.Differs == differs }
		if differs == "" || slices.ContainsFunc(r.Readings, sameKind) {
			r.Rivals = append(r.Rivals, f.taken.Named(values))
			continue
		}
		r.Readings = append(r.Readings, infer.Reading{Values: f.taken.Named(values), Odds: math.Exp(-lead), Differs: differs})
		if doubts == nil {
			doubts = append(doubts, doubt.Minor(codeRival, "Another circuit explains the peaks about as well (score %.0f "+
				"against %.0f), if %s: %s. What they disagree on is marked undetermined. "+
				"Fix or bound a value that you know to rule one out.",
				other.Score(), f.taken.Score(), differs, f.taken.FreeText(values)))
		}
	}
	return doubts
}

// onlySharesOtherwise reports whether another reading has the same lines, as many peaks and as likely a drive, and only
// shares some peaks otherwise between the lines. A peak that is made of two lines lies on neither, which the judge does
// not know, so it takes a larger lead to rule such a reading out.
func (f *Findings) onlySharesOtherwise(other *judge.Reading) bool {
	traded := 0
	for p, row := range f.taken.Labels {
		if its, known := other.Labels[p]; known && transitionOf(other, its) != transitionOf(f.taken, row) {
			traded++
		}
	}
	looks := func(e judge.Evidence) float64 { return e.Brightness + e.Widths + e.Drive }
	asLikely := looks(f.taken.Evidence)-looks(other.Evidence) < infer.Decisive
	asMany := float64(len(other.Labels)) >= (1-judge.Little)*float64(len(f.taken.Labels))
	return traded >= survey.Few && asMany && asLikely && f.renamed(other) == ""
}

// withinErrors reports whether other values are so near that a fit's own errors cover them.
func (f *Findings) withinErrors(values []float64) bool {
	for _, a := range f.taken.Axes {
		apart := f.taken.Apart(a.Index, f.taken.Values[a.Index], values)
		if apart > min(survey.Sigmas*f.taken.Stderr(a.Index), judge.Little*math.Abs(a.Step)) {
			return false
		}
	}
	return true
}

// sameDevice reports whether a netlist's other values give the same lines also where nothing was measured, as they do
// after a swap of equal parts. It sweeps all the controls at once, and beyond the scans.
func (f *Findings) sameDevice(ctx context.Context, other *judge.Reading) bool {
	const alike = 0.005 // of a line's frequency
	if physics.NetlistOf(f.Circuit.Model) == nil {
		return false
	}
	scan := f.Scans[0]
	var lines [2][]float64
	for k, r := range []*judge.Reading{f.taken, other} {
		setup := r.WithWander(nil)
		tie := setup.Circuit.Ties()
		tie.Scans = slices.Clone(tie.Scans)
		tie.Scans[scan.Number] = slices.Clone(tie.Scans[scan.Number])
		for control, name := range tie.Controls {
			tie.Scans[scan.Number][control].Slope += f.ControlRange(name) / scan.Span / (math.Phi + float64(control))
		}
		setup.Circuit = setup.Circuit.Retied(tie)
		var names []string
		for l, line := range r.Lines {
			if r.Tier[l] == 0 && len(names) <= survey.Few {
				names = append(names, line.String())
			}
		}
		first := scan.Slices[0].Bias
		biases := []float64{first, first + scan.Span/math.Phi, first + scan.Span}
		var err error
		if lines[k], err = setup.Curves(ctx, scan.Number, names, biases, alike*scan.Band.High/survey.Many); err != nil {
			return false
		}
	}
	return slices.EqualFunc(lines[0], lines[1], func(a, b float64) bool { return math.Abs(a-b) < alike*a })
}

// size is what a change of a value is large or small against.
func size(r *judge.Reading, index int) float64 {
	spec := r.Circuit.Params()[index]
	for _, a := range r.Axes {
		if a.Index == index && !spec.Positive && spec.Role != physics.RolePeriod && spec.Role != physics.RoleGain {
			return math.Abs(a.Step)
		}
	}
	return max(math.Abs(r.Values[index]), math.SmallestNonzeroFloat32)
}

// differs says what sets another reading apart in kind, or nothing if it only has other values.
func (f *Findings) differs(other *judge.Reading, values []float64) string {
	if phrase := f.renamed(other); phrase != "" {
		return phrase
	}
	near := func(a, b float64) bool { return math.Abs(a/b-1) < judge.Little }
	dial, ok := f.taken.Circuit.Dial(f.Scans[0].Number)
	if ok && f.Circuit.Model.Traits().Periodic && f.taken.Stderr(dial.Rate) < judge.Little*size(f.taken, dial.Rate) {
		own, its := dial.Frame(f.taken.Values), dial.Frame(values)
		switch {
		case near(its.Period, 2*own.Period):
			return "the period is twice as long"
		case near(its.Period, own.Period/2):
			return "the period is half as long"
		case near(its.Period, own.Period) && near(math.Abs(math.Remainder(its.Centre-own.Centre, own.Period)), own.Period/2):
			return "zero and half flux are swapped"
		}
	}
	for i, spec := range f.taken.Circuit.Params() {
		own := f.taken.Values[i]
		if spec.Role == physics.RoleGain && own*values[i] < 0 && math.Abs(own) > survey.Sigmas*f.taken.Stderr(i) {
			return spec.Name + " has the other sign"
		}
	}
	if !other.Agrees(f.taken) && f.taken.FirmLines() > 1 {
		return "the lines run through other peaks"
	}
	return ""
}

// renamed words the clearest line that another reading names otherwise.
func (f *Findings) renamed(other *judge.Reading) (phrase string) {
	most := survey.Few - 1
	for part, sample := range f.taken.View.Samples {
		seen := seenLines(f.taken, part)
		for k, own := range seen {
			name, count := commonestName(other, own.peaks)
			if name == transitionOf(f.taken, own.line) || count <= most {
				continue
			}
			subject := fmt.Sprint("the line read as ", f.taken.Lines[own.line])
			if len(seen) == 1 {
				subject = "the line"
			} else if len(seen) == 2 {
				subject = []string{"the lower line", "the upper line"}[k]
			}
			if len(f.Experiment.Scans) > 1 {
				subject += fmt.Sprint(" of scan ", sample.Number+1)
			}
			phrase, most = subject+" is "+name, count
		}
		for _, its := range seenLines(other, part) {
			if name, count := commonestName(f.taken, its.peaks); phrase == "" && name == noLine && count > most {
				phrase = fmt.Sprintf("the peaks near %.4g GHz are %s", its.frequency, other.Lines[its.line])
			}
		}
	}
	return phrase
}

// A seenLine is one with a few peaks or more in one scan.
type seenLine struct {
	line      int
	peaks     []*survey.Peak
	frequency float64 // their mean
}

// seenLines returns those of one sample, by frequency.
func seenLines(r *judge.Reading, part int) []seenLine {
	lines := make([]seenLine, len(r.Lines))
	for _, slice := range r.View.Samples[part].Slices {
		for _, p := range slice.Peaks {
			if row, known := r.Labels[p]; known {
				own := &lines[row%len(lines)]
				own.line, own.peaks = row%len(lines), append(own.peaks, p)
				own.frequency += (p.Frequency - own.frequency) / float64(len(own.peaks))
			}
		}
	}
	lines = slices.DeleteFunc(lines, func(l seenLine) bool { return len(l.peaks) < survey.Few })
	if len(lines) == 2 {
		// The two may show at different biases, so they are compared at one.
		row := r.Labels[lines[0].peaks[0]]
		if r.Frequency[row] > r.Frequency[row-lines[0].line+lines[1].line] {
			slices.Reverse(lines)
		}
	}
	return lines
}

// transitionOf names a row's line, whatever its parity: half a period of the gate swaps the twins.
func transitionOf(r *judge.Reading, row int) string {
	return r.Lines[r.Transition[row%len(r.Lines)]].String()
}

const noLine = "not this circuit's"

// commonestName returns what a reading calls most of some peaks, and how many those are.
func commonestName(r *judge.Reading, peaks []*survey.Peak) (name string, most int) {
	counts := map[string]int{}
	for _, p := range peaks {
		own := noLine
		if row, known := r.Labels[p]; known {
			own = transitionOf(r, row)
		} else if slices.ContainsFunc(r.Ghosts, func(g judge.Ghost) bool { return slices.Contains(g.Peaks, p) }) {
			own = "a ghost"
		}
		counts[own]++
		if counts[own] > most {
			name, most = own, counts[own]
		}
	}
	return name, most
}
