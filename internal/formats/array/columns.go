package array

import (
	"context"
	"fmt"
	"slices"

	"fluxtrace/internal/formats/pick"
)

// ColumnMark stands between a matrix's name and the number of one of its columns.
const ColumnMark = "/column "

// WidestTable is the most columns that a matrix has if it is a table.
const WidestTable = 12

// WithColumns adds the columns of each matrix that looks like a table, as numpy.column_stack makes: it is narrow,
// and no vector fits either of its axes. They are named "sweep/column 1" and so on.
func WithColumns(arrays []*Array) []*Array {
	const fewest = 3
	lengths := map[int]bool{}
	for _, a := range arrays {
		if len(a.LongDims()) == 1 && a.Read != nil {
			lengths[a.Len()] = true
		}
	}
	all := slices.Clip(arrays)
	for _, a := range arrays {
		if len(a.Shape) != 2 || a.Read == nil || a.Complex || a.Role != Undeclared || a.Dimensions != nil ||
			len(all) > MaxArrays {
			continue
		}
		count, rows := slices.Min(a.Shape), slices.Max(a.Shape)
		if count >= fewest && count <= WidestTable && rows >= 4*count && !lengths[count] && !lengths[rows] {
			all = append(all, ColumnsOf(a)...)
		}
	}
	return all
}

// ColumnsOf lists the vectors along a matrix's longer axis.
func ColumnsOf(a *Array) []*Array {
	across := pick.Point(a.Shape[1] < a.Shape[0])
	count, rows := a.Shape[across], a.Shape[1-across]
	var columns []*Array
	for i := range count {
		columns = append(columns, &Array{Name: fmt.Sprintf("%s%s%d", a.Name, ColumnMark, i+1), Shape: []int{rows},
			Type: a.Type, Check: a.Check,
			Read: func(ctx context.Context, into Target) error {
				into.Axes = slices.Insert(slices.Clone(into.Axes), across, Only(i, count))
				return a.Read(ctx, into)
			}})
	}
	return columns
}
