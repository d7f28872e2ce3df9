package infer

import "strconv"

// The codes of this package's doubts. Scripts rely on them, so none may change.
const (
	CodeEmptyScan     = "empty-scan"
	CodeFilterShift   = "filter-shift"
	CodeLinesMissed   = "lines-missed"
	codeUnsettled     = "unsettled"
	codeWrongMinimum  = "wrong-minimum"
	codeSigma         = "sigma-too-small"
	codeRulingPoints  = "ruling-points"
	codeMissedLine    = "missed-line"
	codeOutliers      = "outliers"
	codeFewPoints     = "few-points"
	codeOnBound       = "on-bound"
	codePriorConflict = "prior-conflict"
	codePriorDecides  = "prior-decides"
	codeUndetermined  = "undetermined"
	codeTruncation    = "truncation"
	codeOverlap       = "poor-overlap"
	codeSharedLeftOut = "shared-errors-left-out"
	codeCurveAccuracy = "curve-accuracy"
	codeHarmonic      = "omitted-harmonic"
)

// Reconsidered lists the doubts whose question each fit of the same model asks anew.
func Reconsidered() []string {
	return []string{codeOnBound, codePriorConflict, codePriorDecides, codeUndetermined, codeTruncation, codeOverlap,
		codeHarmonic}
}

// OfThePlainModel lists the doubts about how a model met its points. A fit that adds a harmonic asks them anew.
func OfThePlainModel() []string {
	return []string{CodeLinesMissed, codeWrongMinimum, codeStructure, codeMissedLine, codeMode, codeDrift}
}

// OfTheCurve lists the doubts about how a Rabi fit met its points, and a circuit its curve. They no longer hold once
// that circuit is fitted to the points themselves, which asks the same questions.
func OfTheCurve() []string {
	return []string{codeCurveAccuracy, codeStructure, codeWrongMinimum, codeSigma, codeMissedLine, codeOutliers,
		codeFewPoints, codeUnsettled}
}

// ordinal counts scans as people do.
func ordinal(scan int) string { return strconv.Itoa(scan + 1) }
