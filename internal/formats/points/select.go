package points

import (
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/axes"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/suggest"
)

// A QubitsError says that a table holds the points of several qubits, which no one circuit describes.
type QubitsError struct {
	Column string
	Qubits []string
}

func (e *QubitsError) Error() string {
	const listed = 12
	return fmt.Sprintf("the table holds the points of several qubits, %s; choose one, as in `select: {%s: %s}`",
		remark.QuotedList(e.Qubits[:min(len(e.Qubits), listed)], "and"),
		axes.QuoteYAML(e.Column), e.Qubits[0])
}

// titleColumn is what `select` calls the qubit that a block's title names.
const titleColumn = "qubit"

// selectBlocks keeps the blocks of one qubit, and returns the request with what is left of its selection.
func selectBlocks(blocks []block, request Request) ([]block, Request, error) {
	var qubits []string
	for _, b := range blocks {
		if b.qubit != "" && !slices.Contains(qubits, b.qubit) {
			qubits = append(qubits, b.qubit)
		}
	}
	if qubits != nil && blocks[0].qubit == "" {
		return nil, request, fmt.Errorf("a later block is titled %q, but the first names no qubit; give it a title too",
			qubits[0])
	}
	wanted, given := request.Select[titleColumn]
	if !given && len(qubits) > 1 {
		return nil, request, errSelect(&QubitsError{titleColumn, qubits})
	}
	if !given || qubits == nil {
		return blocks, request, nil
	}
	if blocks = pick.Filter(blocks, func(b block) bool { return sameCell(b.qubit, wanted) }); blocks == nil {
		return nil, request, errSelect(suggest.Unknown("qubit", wanted, qubits))
	}
	request.Select = maps.Clone(request.Select)
	delete(request.Select, titleColumn)
	return blocks, request, nil
}

func errSelect(err error) error { return &remark.SettingError{Setting: "select", Err: err} }

func sameCell(a, b string) bool {
	x, errX := strconv.ParseFloat(a, 64)
	y, errY := strconv.ParseFloat(b, 64)
	return strings.EqualFold(a, b) || errX == nil && errY == nil && x == y
}

// rows yields those that are selected. An empty cell continues the one above it, as where only the first of a
// qubit's rows is named.
func (r *pointsReader) rows() iter.Seq[table.Row] {
	return func(yield func(table.Row) bool) {
		held := map[int]bool{}
		for row := range r.table.Rows() {
			selected := true
			for column, value := range r.wanted {
				if cell := row.Cell(column); cell != "" {
					held[column] = sameCell(cell, value)
				}
				selected = selected && held[column]
			}
			if selected && !yield(row) {
				return
			}
		}
	}
}

// values lists the first different cells of a column, in the rows that are selected so far.
func (r *pointsReader) values(column int) []string {
	const most = 200
	var values []string
	for row := range r.rows() {
		cell := row.Cell(column)
		if cell != "" && !slices.ContainsFunc(values, func(v string) bool { return sameCell(v, cell) }) {
			if values = append(values, cell); len(values) == most {
				break
			}
		}
	}
	return values
}

// findSelection applies `select`, and asks for it where the rows are of several qubits.
func (r *pointsReader) findSelection() error {
	r.wanted = map[int]string{}
	for _, name := range slices.Sorted(maps.Keys(r.request.Select)) {
		column, err := r.lookUp(name)
		if err != nil {
			return errSelect(err)
		}
		values := r.values(column)
		r.wanted[column] = r.request.Select[name]
		if r.values(column) == nil {
			return errSelect(suggest.Unknown("value of "+r.head.Describe(column), r.wanted[column], values))
		}
	}
	for i, name := range r.head.ArrayNames(len(r.table.Numeric)) {
		if first := r.table.First().Cell(i); r.used(i) || !naming.TellsQubit(r.head.Name(i), first) {
			continue
		}
		values := r.values(i)
		other := func(value string) bool { return !naming.TellsQubit(r.head.Name(i), value) }
		if len(values) > 1 && !slices.ContainsFunc(values, other) {
			return errSelect(&QubitsError{name, values})
		}
	}
	return nil
}

// doubtMixture warns where many points have a twin at their bias, on their line but far from them. Whichever column
// tells those apart, they are hardly of one qubit.
func (g *gathered) doubtMixture() {
	const apart = 0.02 // as a share of the frequency
	type place struct {
		line string
		bias float64
	}
	first, twins := map[place]float64{}, 0
	for _, p := range g.loaded.List {
		earlier, seen := first[place{p.Line, p.Bias}]
		if !seen {
			first[place{p.Line, p.Bias}] = p.Frequency
		} else if p.Line != "" && math.Abs(p.Frequency-earlier) > apart*earlier {
			twins++
		}
	}
	if 4*twins > len(g.loaded.List) {
		g.loaded.Warn(remark.MixedPoints, "%d points lie far from another of their line at the same bias; if the "+
			"table holds several qubits, choose one with `select`", twins)
	}
}
