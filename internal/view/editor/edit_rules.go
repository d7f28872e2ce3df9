package editor

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/lines/trace"
	"fluxtrace/physics"
)

// pickedContours names the lines that each contour goes to.
func pickedContours(claims []trace.Claim) map[int]string {
	lines := map[int][]string{}
	for _, claim := range claims {
		for _, id := range claim.Kept {
			if !slices.Contains(lines[id], claim.Line) {
				lines[id] = append(lines[id], claim.Line)
			}
		}
	}
	picked := map[int]string{}
	for id, names := range lines {
		picked[id] = strings.Join(names, ", ")
	}
	return picked
}

// pick gives the contour at a place to one line alone, or takes it back if that line has it.
func (d *draft) pick(scan int, place [2]float64, name string) error {
	chain, err := d.outline.branch(scan)
	if err != nil {
		return err
	}
	line, err := physics.ParseLine(name)
	if err != nil {
		return err
	}
	at := giving(chain, contoursType)
	if at < 0 || at > 0 && chain[at-1].Kind.Name != ruleKind {
		return errors.New("this scan's contours go to no rules")
	}
	if scan >= len(d.scene.Scans) || d.scene.Scans[scan].Contours == nil {
		return errors.New("wait until the contours show")
	}
	at = max(0, at-1)
	contours := d.scene.Scans[scan].contours
	id := contours.ContourAt(trace.Cell{Bias: place[0], Frequency: place[1]})
	if id < 0 {
		return errors.New("there is no contour there")
	}
	claims, err := contours.Claims(chain[at].Stage)
	if err != nil {
		return err
	}
	wanted := line.String()
	if pickedContours(claims)[id] == wanted {
		wanted = ""
	}
	// From the last, so that a removed rule moves none that is yet to come.
	for r, claim := range slices.Backward(claims) {
		if claim.At != nil && slices.Contains(claim.Matched, id) {
			d.Remove(stagePath(chain[at].Name, "rules", fmt.Sprint(r)))
			claims = slices.Delete(claims, r, r+1)
		}
	}
	for r := range claims {
		claims[r].Kept = claims[r].Matched
	}
	entry := fmt.Sprintf("at: [%s, %s]", number(place[0]), number(place[1]))
	switch byConditions := pickedContours(claims)[id]; wanted {
	case byConditions:
		return nil
	case "":
		entry += ", drop: true"
	default:
		entry = "line: " + wanted + ", " + entry
	}
	return d.addEntry(chain, at, newStage{ruleKind, "groups", "", "rules"}, "{"+entry+"}")
}
