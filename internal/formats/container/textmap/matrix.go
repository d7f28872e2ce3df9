package textmap

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/spectrum"
)

// A topAxis is the first row of a matrix: a corner, then the value of an axis over each column.
type topAxis struct {
	line   int
	corner string
	name   string // that each cell repeats, as in "f=4.1"
	margin int    // empty columns to the left of the matrix
	table.Column
}

// findTopAxis returns the first row of a table that is a matrix, or nil.
func findTopAxis(t *table.Table) *topAxis {
	var rows []table.Row
	for row := range t.Rows() {
		if rows = append(rows, table.Row{Line: row.Line, Cells: slices.Clone(row.Cells)}); len(rows) == 4 {
			break
		}
	}
	if len(rows) < 2 {
		return nil
	}
	margin := slices.IndexFunc(rows[1].Cells, func(cell string) bool { return cell != "" })
	if margin < 0 || margin >= len(t.Numeric) || !t.Numeric[margin] {
		return nil
	}
	width := len(table.Filled(rows[1].Cells))
	// The rows of a narrow matrix look like those of a table of columns, so there the columns decide.
	if width-margin-1 < fewColumns && (namesColumns(t, width) || anyColumnRepeats(t)) {
		return nil
	}
	for _, line := range slices.Backward(t.Above[max(len(t.Above)-3, 0):]) {
		for _, cells := range t.Splits(line) {
			// A comment of numbers may also be a row that someone took out.
			top := parseTopAxis(t, table.Row{Line: line.Number, Cells: cells}, margin, width)
			if top != nil && top.ordered() && (!line.Comment() || len(top.Re) >= fewColumns && top.standsOut(t, rows)) {
				return top
			}
		}
	}
	top := parseTopAxis(t, rows[0], margin, width)
	if top == nil {
		return nil
	}
	if top.ordered() && (top.marked(t) || top.standsOut(t, rows[1:])) {
		return top
	}
	return nil
}

// marked reports whether the corner holds no number, which shows that the first row and column are no values.
func (top *topAxis) marked(t *table.Table) bool {
	corner, err := t.Number(top.corner)
	return err != nil || math.IsNaN(corner.Re)
}

// fewColumns is the least number of values that are not in order by mere chance.
const fewColumns = 8

// namedValue finds the name and the value in "f=4.1", "bias_-0.3" or "S21 (V = 0.1)".
var namedValue = regexp.MustCompile(`^(?:[^(]*\()?(\pL[^=:()]*?)\s*[=:_ ]\s*([-+]?[\d.][^()]*)\)?$`)

// parseTopAxis reads a row as an axis over rows of at least the given width, or returns nil.
func parseTopAxis(t *table.Table, row table.Row, margin, width int) *topAxis {
	top, cells := &topAxis{line: row.Line, margin: margin}, table.Filled(row.Cells)
	first := margin + 1
	if t.Aligned() || len(cells) == width-1 && len(row.Cells) < len(t.Numeric) && !table.IsWord(row.Cell(0)) &&
		row.Cell(0) != "" {
		// The corner may be missing or, between spaces, have several words.
		first = len(cells) - (width - 1)
	}
	if first < 0 || len(cells)-first < max(2, width-margin-1) || len(cells)-first >= len(t.Numeric) {
		return nil
	}
	if len(table.Filled(cells[:min(margin, first)])) > 0 {
		return nil // what seemed a margin is a first column without values
	}
	top.corner = strings.TrimSpace(strings.Join(cells[:first], " "))
	for i, cell := range cells[first:] {
		name := ""
		if parts := namedValue.FindStringSubmatch(cell); parts != nil {
			name, cell = parts[1], parts[2]
		}
		n, err := t.Number(cell)
		if err != nil || n.Complex || !series.Finite(n.Re) || i > 0 && name != top.name || top.Add(n) != nil {
			return nil
		}
		top.name = name
	}
	return top
}

func (top *topAxis) ordered() bool { return series.New(slices.Clone(top.Re)).Ordered }

// runsIntoCorner reports whether the corner is just the axis' first value, rather than a zero or a count.
func (top *topAxis) runsIntoCorner(t *table.Table) bool {
	corner, _ := t.Number(top.corner)
	step := top.Re[1] - top.Re[0]
	return corner.Re != 0 && math.Abs(corner.Re-float64(len(top.Re))) > 1 &&
		math.Abs(top.Re[0]-step-corner.Re) < 0.01*math.Abs(step)
}

// standsOut reports whether the row is unlike those below it. The first row of a matrix without axes can be in
// order too, on a sloping background, but it differs from the second no more than that does from the third.
func (top *topAxis) standsOut(t *table.Table, below []table.Row) bool {
	if len(below) < 2 {
		return false
	}
	var own, usual float64
	for j, value := range top.Re {
		a, _ := t.Number(below[0].Cell(top.margin + 1 + j))
		b, _ := t.Number(below[1].Cell(top.margin + 1 + j))
		if series.Finite(a.Re + b.Re) {
			own, usual = own+math.Abs(value-a.Re), usual+math.Abs(a.Re-b.Re)
		}
	}
	// Noise can be as large as an axis' values, but then it is never as evenly stepped.
	return own > 5*usual || len(top.Re) >= fewColumns && evenlyStepped(top.Re) &&
		!evenlyStepped(rowValues(t, below[0], top.margin+1))
}

// faultInTopAxis returns the cell that keeps a row from being an axis, if it is nearly one.
func faultInTopAxis(t *table.Table, row table.Row) error {
	cells := table.Filled(row.Cells)
	if len(cells) <= fewColumns || 2*len(pick.Filter(cells, table.IsWord)) > len(cells) {
		return nil
	}
	for i, cell := range cells[1:] {
		if n, err := t.Number(cell); err != nil {
			return row.Errorf("column %d: %w", i+2, err)
		} else if !series.Finite(n.Re) {
			return row.Errorf("column %d: expected the column's bias or frequency, but found %.40q", i+2, cell)
		}
	}
	return nil
}

func evenlyStepped(values []float64) bool { return series.New(slices.Clone(values)).Steady }

func rowValues(t *table.Table, row table.Row, from int) []float64 {
	var values []float64
	for _, cell := range row.Cells[min(from, len(row.Cells)):] {
		n, _ := t.Number(cell)
		values = append(values, n.Re)
	}
	return values
}

// namesColumns reports whether a plain line above the table has a word for each column.
func namesColumns(t *table.Table, width int) bool {
	return slices.ContainsFunc(t.Above, func(line table.Line) bool {
		return !line.Comment() && slices.ContainsFunc(t.Splits(line), func(cells []string) bool {
			return len(cells) == width && len(pick.Filter(cells, table.IsWord)) >= width-1 && !t.Aligned()
		})
	})
}

// anyColumnRepeats reports whether the start of a narrow table looks like a column for each quantity.
func anyColumnRepeats(t *table.Table) bool {
	columns := make([][]float64, len(t.Numeric))
	for row := range t.Rows() {
		for i := range columns {
			n, _ := t.Number(row.Cell(i))
			columns[i] = append(columns[i], n.Re)
		}
		if len(columns[0])*len(columns) > 1<<19 {
			break
		}
	}
	return slices.ContainsFunc(columns, series.RepeatsAsAxis)
}

// readMatrix makes the arrays of a matrix and its two axes.
func (f textReader) readMatrix(ctx context.Context, t *table.Table, top *topAxis) error {
	width := top.margin + 1 + len(top.Re)
	var side table.Column
	signal := table.Column{Re: make([]float64, 0, min(capacity(t)*len(top.Re), spectrum.MaxCells))}
	t.StartAfter(top.line)
	err := f.eachRow(ctx, t, width, width, func(row table.Row) error {
		if err := spectrum.CheckSize(len(side.Re)+1, len(top.Re)); err != nil {
			return err
		}
		for i, cell := range row.Cells[:width] {
			into := &signal
			if i == top.margin {
				into = &side
			} else if i < top.margin && cell == "" {
				continue
			}
			n, err := t.Number(cell)
			switch {
			case i < top.margin:
				err = fmt.Errorf("%.40q stands to the left of the matrix", cell)
			case err == nil && into == &side && (n.Complex && n.Im != 0 || !series.Finite(n.Re)):
				err = fmt.Errorf("expected the row's bias or frequency, but found %.40q", cell)
			case err == nil:
				n.Complex = n.Complex && into != &side
				err = into.Add(n)
			}
			if err != nil {
				return row.Errorf("column %d: %w", i+1, err)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if !table.IsWord(top.corner) && (!series.New(slices.Clone(side.Re)).Ordered || top.runsIntoCorner(t)) {
		return table.Row{Line: top.line}.Errorf("the first row is an axis, but the first column does not look like " +
			"one; a matrix needs both. If it is one, write its name in the corner")
	}
	f.Format = "text matrix"
	down, along := f.nameAxes(top, &side)
	values := signal.Array("signal", len(side.Re), len(top.Re))
	values.Role, values.Dimensions = array.Measured, []string{down.Name, along.Name}
	f.Arrays = []*array.Array{down, along, values}
	return nil
}

// nameAxes returns the arrays of the first column and the first row, named as far as the corner says.
func (f textReader) nameAxes(top *topAxis, side *table.Column) (down, along *array.Array) {
	names := cornerNames(top.corner)
	if names[1] == "" {
		names[1] = top.name
	}
	// A corner may name its axes the other way round. Frequencies are positive, which can show it.
	sideFit, topFit := series.New(slices.Clone(side.Re)).LikeFrequency(),
		series.New(slices.Clone(top.Re)).LikeFrequency()
	first, second := array.QuantityOf(&array.Array{Name: names[0]}), array.QuantityOf(&array.Array{Name: names[1]})
	if first == array.BiasQuantity || second == array.FrequencyQuantity {
		sideFit, topFit = topFit, sideFit
	}
	if named := first == array.FrequencyQuantity || first == array.BiasQuantity ||
		second == array.FrequencyQuantity; named && top.name == "" && topFit >= 2 && sideFit < 2 {
		taken := "the first column"
		if sideFit == 0 {
			names[0], names[1], taken = names[1], names[0], "the first row"
		}
		f.Remarks.Warn(remark.GuessedAxis, "line %d: the corner, %q, is taken to start with the name of %s, though "+
			"its place and the numbers disagree; write it as `rows \\ columns`", top.line, top.corner, taken)
	}
	places, given := [2]string{"first column", "first row"}, table.Header{Names: names[:]}
	for i, name := range names {
		if name == "" || name == "signal" {
			names[i] = places[i]
		}
	}
	var axes [2]*array.Array
	for i, c := range []*table.Column{side, &top.Column} {
		name := given.ArrayNames(2)[i]
		axes[i] = c.Array(name, len(c.Re))
		if axes[i].Role, axes[i].Dimensions = array.Swept, []string{name}; c.Unit == "" {
			_, axes[i].Unit = naming.SplitUnit(names[i])
		}
		if n := len(c.Re); n > 2 && (c.Re[0] == 0 || c.Re[0] == 1) && c.Re[n-1] == c.Re[0]+float64(n-1) &&
			axes[i].Unit == "" && array.QuantityOf(axes[i]) == array.UnknownQuantity {
			f.Counters = append(f.Counters, axes[i])
		}
	}
	return axes[0], axes[1]
}

// cornerNames parts "bias (V) \ frequency (GHz)" into the names of the first column and the first row. A single name
// heads the first column.
func cornerNames(corner string) [2]string {
	if !table.IsWord(corner) || len(corner) > 200 {
		return [2]string{}
	}
	for _, mark := range []string{`\`, "|", " vs ", "/"} {
		for at := range len(corner) {
			if !strings.HasPrefix(corner[at:], mark) {
				continue
			}
			left, right := strings.TrimSpace(corner[:at]), strings.Trim(corner[at+len(mark):], `\ `)
			unit, _, _ := strings.Cut(right, "/")
			// In "f / GHz" the stroke brings a unit.
			if mark != "/" || !slices.Contains(naming.SuffixUnits, naming.StandardUnit(unit)) {
				return [2]string{left, right}
			}
		}
	}
	return [2]string{corner}
}
