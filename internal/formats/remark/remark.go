// Package remark holds what a reader has to say about a file: its notes, doubts and faulty settings.
package remark

import (
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/doubt"
)

// The codes of the doubts that reading can raise.
const (
	GuessedAxis     = "guessed-axis"     // an array is taken as an axis on weak evidence
	GuessedUnit     = "guessed-unit"     // the size of the numbers leaves their unit open
	UnitConflict    = "unit-conflict"    // the file, its numbers and the recipe disagree on a unit
	MissingOffset   = "missing-offset"   // the frequencies are counted from another one
	GuessedOffset   = "guessed-offset"   // a number in the file is taken as that other frequency
	StoppedSweep    = "stopped-sweep"    // the measurement did not reach its end
	AveragedCells   = "averaged-cells"   // several measured values went into one cell
	InterpolatedMap = "interpolated-map" // the cells do not lie where they were measured
	SkippedRows     = "skipped-rows"     // a part of a table is left out
	OddSigmas       = "odd-sigmas"       // a table's errors are incomplete or implausible
	MixedPoints     = "mixed-points"     // a table seems to hold several qubits
	UnsavedFormulas = "unsaved-formulas" // a workbook holds formulas without their results
	FromPicture     = "from-picture"     // the map was read from colours
)

// Remarks are the choices made in reading. The file supports the notes, while the user should check the doubts.
type Remarks struct {
	Notes  []string
	Doubts []doubt.Doubt
}

// Warnings gives the texts of the doubts, or nil.
func (r Remarks) Warnings() []string {
	if len(r.Doubts) == 0 {
		return nil
	}
	return doubt.Texts(r.Doubts)
}

// Clone gives remarks that can be added to apart.
func (r Remarks) Clone() Remarks { return Remarks{slices.Clone(r.Notes), slices.Clone(r.Doubts)} }

// Note records a choice that the file supports.
func (r *Remarks) Note(text string) { r.Notes = append(r.Notes, text) }

// Warn raises a doubt that leaves a later fit trusted.
func (r *Remarks) Warn(code, format string, values ...any) {
	r.Doubts = append(r.Doubts, doubt.Minor(code, format, values...))
}

// Distrust raises a doubt under which a fit could look good and still have wrong values.
func (r *Remarks) Distrust(code, format string, values ...any) {
	r.Doubts = append(r.Doubts, doubt.Grave(code, format, values...))
}

// A SettingError is a fault in one setting of a Request.
type SettingError struct {
	Setting string // its key in a recipe
	Err     error
}

func (e *SettingError) Error() string { return e.Err.Error() }

func (e *SettingError) Unwrap() error { return e.Err }

// OutsideAxisSettings names the settings that bring an axis from elsewhere, for a message.
const OutsideAxisSettings = "`bias_file` and `frequency_file`, or `bias_range` and `frequency_range`"

// QuotedList joins names as a sentence does, each in quotes.
func QuotedList(names []string, conjunction string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = fmt.Sprintf("%q", name)
	}
	if last := len(quoted) - 1; last > 0 {
		return strings.Join(quoted[:last], ", ") + " " + conjunction + " " + quoted[last]
	}
	return strings.Join(quoted, "")
}

// Distinct leaves out what was said before.
func (r Remarks) Distinct() Remarks {
	var kept Remarks
	for _, note := range r.Notes {
		if !slices.Contains(kept.Notes, note) {
			kept.Note(note)
		}
	}
	for _, d := range r.Doubts {
		if !slices.ContainsFunc(kept.Doubts, func(other doubt.Doubt) bool { return other.Text == d.Text }) {
			kept.Doubts = append(kept.Doubts, d)
		}
	}
	return kept
}

// Explain adds to an error the doubt that is its likely cause, and that would otherwise go unseen.
func (r Remarks) Explain(err error) error {
	for _, d := range r.Doubts {
		if err != nil && d.Code == UnsavedFormulas {
			return fmt.Errorf("%w; %s", err, d.Text)
		}
	}
	return err
}
