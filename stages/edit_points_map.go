package stages

import (
	"regexp"
	"slices"

	"fluxtrace/internal/expression"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

// An editedMap is what edits must know of the map that a scan's points were found in.
type editedMap struct {
	exists bool
	masks  Conditions // of all the clean stages between the data and the points
	tests  []*expression.Test[trace.Cell]
}

// editedMapOf looks no further up than the map's source. Points that were computed from a fit are in none of its maps.
func editedMapOf(chain pipeline.Chain) (m editedMap) {
	for _, link := range chain {
		if link.Kind.Gives == fitType || link.Kind.Gives == posteriorType {
			break
		}
		m.exists = m.exists || link.Kind.Gives == mapType
		if clean, ok := link.Stage.(*Clean); ok && clean.Mask != nil {
			tests, _ := clean.Mask.compile() // that stage has been checked
			m.masks, m.tests = append(m.masks, *clean.Mask...), append(m.tests, tests...)
		}
	}
	return m
}

// Reads implements pipeline.ChainReader.
func (s *EditPoints) Reads(upstream pipeline.Chain) []*pipeline.Type {
	if editedMapOf(upstream).exists {
		return []*pipeline.Type{mapType}
	}
	return nil
}

func (m editedMap) masked(cell trace.Cell) bool {
	return slices.ContainsFunc(m.tests, func(test *expression.Test[trace.Cell]) bool {
		holds, _ := test.Holds(cell) // the mask has run on the whole map without an error
		return holds
	})
}

type pointTest = expression.Test[pointFacts]

var lineInCondition = regexp.MustCompile(`\w+->\w+(?:/\d+)?'?`)

// hides reports whether a mask covers a cell at which an edit's condition could have matched a point.
func (m editedMap) hides(grid *spectrum.Map, when string, test *pointTest, typical spectrum.Point) bool {
	if m.tests == nil {
		return false
	}
	lines := append(lineInCondition.FindAllString(when, -1), "")
	for _, bias := range grid.Bias {
		for _, frequency := range grid.Frequency {
			matches := slices.ContainsFunc(lines, func(line string) bool {
				holds, _ := test.Holds(pointFacts{line, bias, frequency, typical.SNR, typical.Width})
				return holds
			})
			if matches && m.masked(trace.Cell{Bias: bias, Frequency: frequency}) {
				return true
			}
		}
	}
	return false
}
