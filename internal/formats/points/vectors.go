package points

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
)

// FromArrays reads the vectors of a file of arrays.
func FromArrays(ctx context.Context, file *array.Contents, request Request) (*Loaded, error) {
	blocks, err := vectorBlocks(ctx, file, &request)
	if err != nil {
		return nil, err
	}
	return fromBlocks(ctx, blocks, request, remark.Remarks{})
}

// vectorBlocks gives the vectors of a file of arrays as text tables, so that points are read in one way from any
// file. It also turns the request's names of arrays into that table's headings.
func vectorBlocks(ctx context.Context, f *array.Contents, request *Request) ([]block, error) {
	sets := vectorSets(f)
	for _, name := range []*string{&request.Bias, &request.Frequency, &request.Sigma, &request.Line} {
		named, _ := array.LookUp(f.Arrays, *name) // it may be a column's number, or a line
		if holding := pick.Filter(sets, func(set []*array.Array) bool {
			return *name != "" && slices.ContainsFunc(named, inSet(set))
		}); holding != nil {
			sets, *name = holding, headingOf(named[0])
		}
	}
	sets = pick.Best(sets, func(set []*array.Array) int {
		has := func(role pointRole) int {
			return pick.Point(slices.ContainsFunc(set,
				func(a *array.Array) bool { return roleOf(headingOf(a)) == role }))
		}
		return has(biasRole) + has(frequencyRole)
	})
	if len(sets) == 0 {
		return nil, fmt.Errorf("points need a vector of biases and one of frequencies, of one length, and a map is "+
			"read by `load`; the file holds %s",
			array.Describe(f.Arrays))
	}
	// Each line may have vectors of its own: in a group that is named after it, or under names such as "f01".
	groupLine := func(set []*array.Array) string {
		line, _ := request.parseLine(array.BaseName(strings.TrimSuffix(array.GroupOf(set[0].Name), "/")))
		return line
	}
	byLine := !slices.ContainsFunc(sets, func(set []*array.Array) bool {
		named := slices.ContainsFunc(headings(set), func(heading string) bool { return request.lineIn(heading) != "" })
		return groupLine(set) == "" && !(named && array.GroupOf(set[0].Name) == array.GroupOf(sets[0][0].Name))
	})
	if !byLine {
		sets = pick.Best(sets, func(set []*array.Array) int { return pick.Point(set[0].Len() > 1) })
	}
	if len(sets) > 1 && !byLine {
		return nil, fmt.Errorf("the file holds several sets of vectors; name one of its arrays with `frequency`. "+
			"They are %s", array.Describe(slices.Concat(sets...)))
	}
	var text strings.Builder
	var blocks []block
	for _, set := range sets {
		from := text.Len()
		if err := writeVectors(ctx, &text, set); err != nil {
			return nil, err
		}
		blocks = append(blocks, block{text: text.String()[from:], firstLine: 1, label: label{line: groupLine(set)}})
	}
	return blocks, nil
}

// A setKey is what the vectors of one set share.
type setKey struct {
	group  string
	length int
}

func inSet(set []*array.Array) func(*array.Array) bool {
	return func(a *array.Array) bool { return slices.Contains(set, a) }
}

// vectorSets lists the sets of two or more vectors that have one length and lie in one group. A file without any
// may have a narrow matrix, whose columns then are the vectors.
func vectorSets(f *array.Contents) [][]*array.Array {
	var keys []setKey
	members := map[setKey][]*array.Array{}
	for _, a := range f.Arrays {
		if (len(a.LongDims()) == 1 || len(a.Shape) == 1 && a.Len() == 1) && !a.Complex &&
			(a.Read != nil || a.Text != nil) {
			key := setKey{array.GroupOf(a.Name), a.Len()}
			if members[key] = append(members[key], a); len(members[key]) == 2 {
				keys = append(keys, key)
			}
		}
	}
	var sets [][]*array.Array
	hasVectors := false
	for _, key := range keys {
		sets, hasVectors = append(sets, members[key]), hasVectors || key.length > 1
	}
	for _, a := range f.Arrays {
		const widest = 4 // bias, frequency, error and line
		if !hasVectors && len(a.Shape) == 2 && a.Read != nil && !a.Complex && slices.Min(a.Shape) > 1 &&
			slices.Min(a.Shape) <= widest {
			sets = append(sets, array.ColumnsOf(a))
		}
	}
	return sets
}

func headingOf(a *array.Array) string {
	name := array.BaseName(a.Name)
	if _, own := naming.SplitUnit(name); own == "" && array.UnitOf(a) != "" {
		name += " (" + array.UnitOf(a) + ")"
	}
	return name
}

func headings(set []*array.Array) (names []string) {
	for _, a := range set {
		names = append(names, headingOf(a))
	}
	return names
}

// writeVectors writes a header, and a row for each element.
func writeVectors(ctx context.Context, text *strings.Builder, set []*array.Array) error {
	rows := set[0].Len()
	if rows > MaxPoints || len(set) > table.MaxColumns || text.Len()+rows*len(set) > table.MaxSheetCells {
		return fmt.Errorf("%d vectors of %d values are past the limits of %d points and %d cells", len(set), rows,
			MaxPoints, table.MaxSheetCells)
	}
	numbers, words := make([][]float64, len(set)), make([][]string, len(set))
	for k, a := range set {
		var err error
		if a.Text == nil {
			numbers[k], _, err = a.Values(ctx)
		} else if words[k], err = a.Text(); err == nil && len(words[k]) != rows {
			err = a.Blame(errors.New("it is damaged"))
		}
		if err != nil {
			return err
		}
	}
	table.WriteRow(text, headings(set), len(set))
	cells := make([]string, len(set))
	for i := range rows {
		for k := range set {
			if words[k] != nil {
				cells[k] = words[k][i]
			} else {
				cells[k] = strconv.FormatFloat(numbers[k][i], 'g', -1, 64)
			}
		}
		table.WriteRow(text, cells, len(set))
	}
	return nil
}
