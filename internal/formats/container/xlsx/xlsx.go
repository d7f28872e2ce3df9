// Package xlsx gives a sheet of a workbook as a text table.
package xlsx

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/suggest"
)

// Limits on a workbook. The library holds its unpacked XML in memory, and pads each row out to its last cell.
const (
	maxWorkbookBytes = 1 << 28
	maxSheetRows     = 1 << 20 // as in Excel
)

// Is reports whether a file is an xlsx.
func Is(source *io.SectionReader) bool {
	archive, _ := zip.NewReader(source, source.Size())
	return archive != nil && slices.ContainsFunc(archive.File,
		func(member *zip.File) bool { return member.Name == "xl/workbook.xml" })
}

// Text gives a sheet as a text table, with a line for each of its rows. Without a name it takes the first
// visible sheet that holds a table.
func Text(ctx context.Context, source *io.SectionReader, sheet string, remarks *remark.Remarks) (text string,
	err error) {
	defer func() {
		// The library trusts the indexes in a file, and some that are out of range make it panic.
		if recover() != nil {
			err = errors.New("the workbook is damaged: its parts do not fit together")
		}
	}()
	if source.Size() > maxWorkbookBytes {
		return "", fmt.Errorf("a workbook of %d bytes is past the limit of %d; save the sheet as CSV", source.Size(),
			maxWorkbookBytes)
	}
	book, err := excelize.OpenReader(io.NewSectionReader(source, 0, source.Size()),
		excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: maxWorkbookBytes})
	if err != nil {
		return "", fmt.Errorf("the workbook cannot be read: %w", err)
	}
	defer book.Close()
	names := book.GetSheetList()
	if sheet != "" {
		at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, sheet) })
		if at < 0 {
			return "", &remark.SettingError{Setting: "sheet", Err: suggest.Unknown("sheet", sheet, names)}
		}
		return sheetText(ctx, book, names[at], remarks)
	}
	var tables []string
	var ofOthers remark.Remarks
	for _, name := range names {
		var said remark.Remarks
		own, err := sheetText(ctx, book, name, &said)
		if err != nil {
			return "", err
		}
		visible, _ := book.GetSheetVisible(name)
		if _, err := table.Parse(own); err != nil || !visible {
			ofOthers.Doubts = append(ofOthers.Doubts, said.Doubts...)
			continue
		}
		if tables = append(tables, name); len(tables) == 1 {
			text, remarks.Doubts = own, append(remarks.Doubts, said.Doubts...)
		}
	}
	if len(tables) == 0 {
		return "", ofOthers.Explain(errors.New("no sheet of the workbook has rows of two or more numbers"))
	}
	if len(tables) > 1 {
		remarks.Warn(remark.SkippedRows, "only the sheet %q is read; `sheet` can choose %s", tables[0],
			remark.QuotedList(tables[1:], "or"))
	}
	return text, nil
}

// sheetText writes numbers in full, however the sheet shows them. Only where it shows "01" for 1 does that count,
// since it is the name of a line.
func sheetText(ctx context.Context, book *excelize.File, sheet string, remarks *remark.Remarks) (string, error) {
	stored, errStored := book.Rows(sheet)
	shown, errShown := book.Rows(sheet)
	if errStored != nil || errShown != nil {
		return "", nil // a sheet with only a chart has no rows
	}
	defer stored.Close()
	defer shown.Close()
	var rows [][]string
	width := 0
	for stored.Next() && shown.Next() {
		cells, err := stored.Columns(excelize.Options{RawCellValue: true})
		if err == nil && slices.ContainsFunc(cells, func(cell string) bool { return len(cell) == 1 }) {
			var looks []string
			looks, err = shown.Columns()
			for i, look := range looks[:min(len(looks), len(cells))] {
				if look == "0"+cells[i] {
					cells[i] = look
				}
			}
		}
		if err = errors.Join(ctx.Err(), err); err != nil {
			return "", fmt.Errorf("sheet %q: %w", sheet, err)
		}
		rows, width = append(rows, cells), max(width, len(cells))
		if len(rows) > maxSheetRows || len(rows)*width > table.MaxSheetCells {
			return "", fmt.Errorf("sheet %q is past the limit of %d cells", sheet, table.MaxSheetCells)
		}
	}
	extras, err := readExtras(book, sheet)
	if err != nil {
		return "", fmt.Errorf("sheet %q: %w", sheet, err)
	}
	extras.blankFormulas(rows, sheet, remarks)
	extras.fillMerged(rows)
	var text strings.Builder
	for _, cells := range rows {
		table.WriteRow(&text, cells, width)
	}
	return text.String(), nil
}
