package trace

import (
	"errors"
	"testing"

	"pgregory.net/rapid"

	"fluxtrace/internal/testenv"
)

const gridSize = 12

func drawArea(t *rapid.T, label string) Area {
	r, share := seeded(rapid.IntRange(0, 1e6).Draw(t, label)), rapid.Float64Range(0.02, 0.8).Draw(t, label+" share")
	var area Area
	for i := range gridSize {
		cells := make([]bool, gridSize)
		for j := range cells {
			cells[j] = r.Float64() < share
		}
		area = area.appendWhere(newRun(i, 0, gridSize), func(j int) bool { return cells[j] })
	}
	return area
}

func TestPiecesPartitionAnAreaAndLoopsHaveItsLength(t *testing.T) {
	f := must(Sato(t.Context(), white(seeded(1), gridSize, gridSize), Ridge, []Scale{{1, 1}}))
	testenv.Property(t, func(t *rapid.T) {
		area, cells := drawArea(t, "area"), 0
		for piece := range area.pieces(f.rows) {
			cells += piece.Cells()
			for _, r := range piece {
				for j := int(r.From); j < int(r.To); j++ {
					for _, i := range []int{int(r.Row) - 1, int(r.Row) + 1} {
						if area.Has(i, j) != piece.Has(i, j) {
							t.Fatalf("the piece leaves out its neighbour %d, %d", i, j)
						}
					}
				}
			}
			// The length comes from Euler's formula, which holds only for a connected piece.
			points := 0
			for _, loop := range (&Contours{List: []Contour{{Area: piece}}}).Loops(f, 0) {
				points += len(loop.Bias)
			}
			if points != piece.outlineLength() {
				t.Fatalf("the loops have %d points, and the length is %d", points, piece.outlineLength())
			}
		}
		if cells != area.Cells() {
			t.Fatalf("the pieces have %d cells of %d", cells, area.Cells())
		}
	})
}

func TestSeparateKeepsWhatOneLineAloneReaches(t *testing.T) {
	ctx := t.Context()
	testenv.Property(t, func(t *rapid.T) {
		before := &Regions{Bias: pixels(gridSize), Frequency: pixels(gridSize)}
		for range rapid.IntRange(1, 4).Draw(t, "lines") {
			before.List = append(before.List, Region{Area: drawArea(t, "area")})
		}
		wb, wf := rapid.IntRange(0, 2).Draw(t, "bias"), rapid.IntRange(0, 3).Draw(t, "frequency")
		after := must(before.Separate(ctx, wb, wf))
		for cell := range gridSize * gridSize {
			i, j, claims := cell/gridSize, cell%gridSize, map[int]bool{}
			for k, region := range before.List {
				for near := range (2*wb + 1) * (2*wf + 1) {
					if region.Area.Has(i-wb+near/(2*wf+1), j-wf+near%(2*wf+1)) {
						claims[k] = true
					}
				}
			}
			for k, region := range after.List {
				if region.Area.Has(i, j) != (claims[k] && len(claims) == 1) || after.Lost.Has(i, j) != (len(claims) > 1) {
					t.Fatalf("cell %d, %d is claimed by %v, and line %d has it wrong", i, j, claims, k)
				}
			}
		}
	})
}

func TestWhereCutsASharedContour(t *testing.T) {
	m := mapOf(80, 100, func(x, y float64) float64 { return lorentz(y-10-x, 5) + lorentz(y-90+x, 5) })
	f := must(Sato(t.Context(), m, Ridge, []Scale{{1, 2}}))
	contours := must(Outline(t.Context(), f, Cut{Height: 0.2, MinLength: 20, MinSNR: -1}))
	crests, ids, _ := Crests(t.Context(), f, contours)
	if len(contours.List) != 1 || len(crests.List) < 145 || len(crests.List) > 160 || len(ids) != len(crests.List) {
		t.Fatalf("%d contours with %d crests; want one cross, with two crests at most biases", len(contours.List), len(crests.List))
	}
	cut := func(line string, where func(c Cell) bool) Rule {
		return Rule{Line: line, When: anyLine[0].When, Where: func(c Cell) (bool, error) { return where(c), nil }}
	}
	// The second rule's cut holds only a flank of the falling line.
	regions := must(Assign(t.Context(), f, contours, []Rule{
		cut("rising", func(c Cell) bool { return c.Bias < 30 && c.Frequency < 50 }),
		cut("flank", func(c Cell) bool { return c.Bias < 30 && c.Frequency >= 90-c.Bias }),
		cut("rising", func(c Cell) bool { return c.Bias > 50 && c.Frequency > 50 }),
	}))
	wantOn(t, must(Extract(t.Context(), f, regions, Extremum)).List, func(x float64) float64 { return 10 + x }, 57, 0.6, 0.05)

	_, err := Assign(t.Context(), f, contours, []Rule{anyLine[0], cut("none", func(Cell) bool { return false })})
	if fault := (*RuleError)(nil); !errors.As(err, &fault) || fault.Rule != 1 || !fault.Where {
		t.Errorf("an empty cut gave %v", err)
	}
}
