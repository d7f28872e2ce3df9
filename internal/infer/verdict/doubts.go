package verdict

import (
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/wording"
)

// The codes of the verdict's doubts. Scripts rely on them, so none may change.
const (
	codeRival       = "rival-circuit"
	codeChosen      = "reading-chosen"
	codeUnexplained = infer.CodeUnexplained
	codeMisfit      = infer.CodeLinesMissed
	codeAbsent      = "absent-line"
	codeOneStart    = "search-incomplete"
	codeDefect      = "maybe-a-defect"
	codeBlended     = "blended-lines"
	codeGhost       = "ghost-line"
)

// percent words a share.
func percent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }

// matchDoubts holds the reading against the peaks, and against what it predicts.
func (f *Findings) matchDoubts(r *Result) []doubt.Doubt {
	doubts := f.ghostDoubts(r)
	for part, sample := range f.Whole.View.Samples {
		if d, raised := f.unexplained(sample); raised {
			doubts = append(doubts, d)
			r.Leftovers = append(r.Leftovers, infer.Leftover{Scan: sample.Number, Peaks: f.leftPeaks(sample), Doubt: d})
		}
		doubts = append(doubts, f.absentDoubts(part)...)
	}
	// Where the recipe lists only a few lines, it has said what they are.
	doubted := slices.ContainsFunc(doubts, func(d doubt.Doubt) bool { return d.Code == codeAbsent && d.Grave })
	if f.taken.NoPlainLine && !f.taken.Rich() && len(f.taken.Lines) > survey.Few && !f.KeepLines && !doubted {
		doubts = append(doubts, doubt.Grave(codeAbsent, "The circuit found has only warm, forbidden or multi-photon lines "+
			"in the map. The true one more likely lies outside the ranges. If these are the lines, name them under lines."))
	}
	if misfit, tolerance := f.taken.Misfit(); misfit > tolerance {
		doubts = append(doubts, doubt.Grave(codeMisfit, "The peaks lie a median %s from the lines found, where their "+
			"widths and errors allow %s: the circuit or the model may be the wrong one. Look at the picture.",
			wording.Frequency(misfit), wording.Frequency(tolerance)))
	}
	if 2*f.Whole.Blended > len(f.Whole.Labels) {
		doubts = append(doubts, doubt.Grave(codeBlended, "Most peaks are wider than the distance between two of the "+
			"lines found, so neither their places nor their names are sure. Measure with a weaker drive."))
	}
	if !Confirmed(f.taken, f.Arrivals) && !f.chosen {
		doubts = append(doubts, doubt.Grave(codeOneStart, "No second one of %d starts led to the circuit found, so the "+
			"search may have missed a better one. Narrow the ranges, or try another seed.", f.Starts))
	}
	return doubts
}

// unexplained doubts a clear line that is left in a scan, and gravely if a good part of its peaks is.
func (f *Findings) unexplained(sample *survey.Sample) (d doubt.Doubt, raised bool) {
	mostLeft := 1.0 / survey.Few
	if f.Whole.Rich() {
		mostLeft = 0.5
	}
	share, left := f.Whole.LeftShare(sample), f.Whole.LongestLeft(sample)
	if share <= mostLeft && left.Length < survey.Many {
		return d, false
	}
	d = doubt.Minor(codeUnexplained, "%sThe circuit leaves %s of the peaks on moving lines unexplained, such as those "+
		"near bias %.4g and %.4g GHz. ", f.In(sample.Number), percent(share), sample.Slices[left.Last].Bias,
		left.Frequency)
	d.Grave = share > mostLeft
	if d.Grave {
		d.Text += "It is wrong or incomplete: look at what was left, and at the model, initial_levels and photons. " +
			"If those lines are another device's, mask them."
	} else {
		d.Text += "They may be a defect's or another device's."
	}
	return d, true
}

// leftPeaks lists the bias and frequency of each peak that is left.
func (f *Findings) leftPeaks(s *survey.Sample) (peaks [][2]float64) {
	isLeft := f.Whole.Left()
	for _, slice := range s.Slices {
		for _, p := range slice.Peaks {
			if isLeft(p) {
				peaks = append(peaks, [2]float64{slice.Bias, p.Frequency})
			}
		}
	}
	return peaks
}

// absentDoubts names the lines of one scan that should outshine all that show, and have no peak.
func (f *Findings) absentDoubts(part int) []doubt.Doubt {
	var absent []string
	plainAbsent, plainFound, otherFound := false, 0, 0
	for l, count := range f.Whole.Counts[part] {
		isAbsent := count.Brighter && count.Found == 0 && count.Expected >= survey.Many
		if isAbsent {
			absent = append(absent, f.Whole.Lines[l].String())
		}
		if f.Whole.Tier[l] == 0 {
			plainAbsent, plainFound = plainAbsent || isAbsent, plainFound+count.Found
		} else {
			otherFound += count.Found
		}
	}
	if absent == nil {
		return nil
	}
	d := doubt.Minor(codeAbsent, "%sThe map does not show %s, which should be brighter than the lines that it does. "+
		"The readout may be blind there. If it is not, the lines are misnamed.",
		f.In(f.Whole.View.Samples[part].Number), wording.List(absent))
	// A readout that sees warm or multi-photon lines, and no plain one, is far rarer than a misnamed line.
	d.Grave = plainAbsent && plainFound < survey.Few && otherFound >= survey.Few
	return []doubt.Doubt{d}
}

// ghostDoubts names the faint ghosts. One that is about as strong as its line counts among the unexplained peaks.
func (f *Findings) ghostDoubts(r *Result) []doubt.Doubt {
	ghosts := slices.DeleteFunc(slices.Clone(f.Whole.Ghosts), func(g judge.Ghost) bool { return !g.Faint })
	var places []string
	for _, g := range ghosts {
		side := "above"
		if g.Offset < 0 {
			side = "below"
		}
		places = append(places, fmt.Sprintf("%s %s %s", wording.Frequency(math.Abs(g.Offset)), side, f.Whole.Lines[g.Line]))
	}
	if places == nil {
		return nil
	}
	d := doubt.Minor(codeGhost, "%sA weaker copy of a line runs %s, as a mixer's ghost or a pulse's side lobe does. "+
		"It is left out. If it is a transition, add its line to the search.", f.In(ghosts[0].Scan), wording.List(places))
	left := infer.Leftover{Scan: ghosts[0].Scan, Doubt: d}
	for _, g := range ghosts {
		for _, p := range g.Peaks {
			if g.Scan == left.Scan {
				left.Peaks = append(left.Peaks, [2]float64{f.Points[p.Index].Bias, p.Frequency})
			}
		}
	}
	r.Leftovers = append(r.Leftovers, left)
	return []doubt.Doubt{d}
}
