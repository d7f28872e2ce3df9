// Package content is what the stages hand to the editor. It lets neither import the other.
package content

import (
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/report"
	"fluxtrace/pipeline"
)

// An Output is what one stage gave. Only the fields of its type are set.
type Output struct {
	Map *spectrum.Map
	// Contours has only its contours and the names of their facts.
	Contours *report.View
	// Claims comes with Contours, and says what the rules of a checked assign-by-rule stage ask of them.
	Claims func(pipeline.Stage) ([]trace.Claim, error)
	// ContourAt also does, and gives the id of the contour at a place, or -1.
	ContourAt func(trace.Cell) int
	Scans     []spectrum.Points
	// Found is the circuit that a search matched to the Scans, if one did.
	Found    *infer.Setup
	Solution *infer.Solution
}

// ScanNames lists the stages that only one of the branches has, from the top down. Any of them can name that scan in
// an edit, and the first is the one that loads it, unless another scan comes from there too.
func ScanNames(branches []pipeline.Chain, scan int) (names []string) {
	for _, link := range slices.Backward(branches[scan]) {
		holders := 0
		for _, branch := range branches {
			if slices.ContainsFunc(branch, func(other pipeline.Link) bool { return other.Name == link.Name }) {
				holders++
			}
		}
		if holders == 1 {
			names = append(names, link.Name)
		}
	}
	return names
}
