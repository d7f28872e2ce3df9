package formats

import (
	"slices"

	"fluxtrace/internal/doubt"
)

// The codes of the doubts that reading can raise.
const (
	guessedAxis     = "guessed-axis"     // an array is taken as an axis on weak evidence
	guessedUnit     = "guessed-unit"     // the size of the numbers leaves their unit open
	unitConflict    = "unit-conflict"    // the file, its numbers and the recipe disagree on a unit
	missingOffset   = "missing-offset"   // the frequencies are counted from another one
	guessedOffset   = "guessed-offset"   // a number in the file is taken as that other frequency
	stoppedSweep    = "stopped-sweep"    // the measurement did not reach its end
	averagedCells   = "averaged-cells"   // several measured values went into one cell
	interpolatedMap = "interpolated-map" // the cells do not lie where they were measured
	skippedRows     = "skipped-rows"     // a part of a table is left out
	oddSigmas       = "odd-sigmas"       // a table's errors are incomplete or implausible
	fromPicture     = "from-picture"     // the map was read from colours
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

func (r Remarks) clone() Remarks { return Remarks{slices.Clone(r.Notes), slices.Clone(r.Doubts)} }

func (r *Remarks) note(text string) { r.Notes = append(r.Notes, text) }

// warn raises a doubt that leaves a later fit trusted.
func (r *Remarks) warn(code, format string, values ...any) {
	r.Doubts = append(r.Doubts, doubt.Minor(code, format, values...))
}

// distrust raises a doubt under which a fit could look good and still have wrong values.
func (r *Remarks) distrust(code, format string, values ...any) {
	r.Doubts = append(r.Doubts, doubt.Grave(code, format, values...))
}

// A SettingError is a fault in one setting of a Request.
type SettingError struct {
	Setting string // its key in a recipe
	Err     error
}

func (e *SettingError) Error() string { return e.Err.Error() }

func (e *SettingError) Unwrap() error { return e.Err }

const outsideAxisSettings = "`bias_file` and `frequency_file`, or `bias_range` and `frequency_range`"
