package xlsx

import (
	"bytes"
	"encoding/xml"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
)

// extras are what the library's stream of rows does not show. Its other calls would hold a whole sheet as a tree.
type extras struct {
	merged  []string // ranges, such as A2:A5
	unsaved []string // the cells whose formulas have no stored result
}

// A sheetCell is the element c of a sheet, as in ECMA-376.
type sheetCell struct {
	Place   string    `xml:"r,attr"`
	Type    string    `xml:"t,attr"`
	Formula *struct{} `xml:"f"`
	Value   string    `xml:"v"`
}

var extraElement = regexp.MustCompile(`<(?:\w+:)?(?:f|mergeCell)[\s/>]`)

func readExtras(book *excelize.File, sheet string) (e extras, err error) {
	source := sheetXML(book, sheet)
	if !extraElement.Match(source) {
		return e, nil
	}
	var zeros []string
	calculated := false
	for decoder := xml.NewDecoder(bytes.NewReader(source)); err == nil; {
		var token xml.Token
		token, err = decoder.Token()
		switch start, _ := token.(xml.StartElement); start.Name.Local {
		case "mergeCell":
			var merged struct {
				Range string `xml:"ref,attr"`
			}
			err = decoder.DecodeElement(&merged, &start)
			e.merged = append(e.merged, merged.Range)
		case "c":
			var cell sheetCell
			switch err = decoder.DecodeElement(&cell, &start); {
			case cell.Formula == nil:
			case cell.Value == "" && cell.Type != "str": // a formula may give empty text on purpose
				e.unsaved = append(e.unsaved, cell.Place)
			case cell.Value == "0":
				zeros = append(zeros, cell.Place)
			default:
				calculated = true
			}
		}
	}
	// XlsxWriter stores 0 for every formula, and asks the spreadsheet to calculate them on opening.
	if settings, _ := book.GetCalcProps(); !calculated && settings.FullCalcOnLoad != nil && *settings.FullCalcOnLoad {
		e.unsaved = append(e.unsaved, zeros...)
	}
	if err == io.EOF {
		err = nil
	}
	return e, err
}

// sheetXML follows the workbook's link to a sheet.
func sheetXML(book *excelize.File, sheet string) []byte {
	part := func(name string) []byte {
		stored, _ := book.Pkg.Load(name)
		data, _ := stored.([]byte)
		return data
	}
	var links struct {
		List []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	xml.Unmarshal(part("xl/_rels/workbook.xml.rels"), &links) // the library has read it already
	for _, own := range book.WorkBook.Sheets.Sheet {
		for _, link := range links.List {
			if own.Name != sheet || link.ID != own.ID {
				continue
			}
			if absolute, found := strings.CutPrefix(link.Target, "/"); found {
				return part(absolute)
			}
			return part(path.Join("xl", link.Target))
		}
	}
	return nil
}

// blankFormulas empties the cells of formulas that were never calculated, as when a script wrote the workbook.
func (e extras) blankFormulas(rows [][]string, sheet string, remarks *remark.Remarks) {
	for _, place := range e.unsaved {
		column, row, err := excelize.CellNameToCoordinates(place)
		if err == nil && row <= len(rows) && column <= len(rows[row-1]) {
			rows[row-1][column-1] = ""
		}
	}
	if len(e.unsaved) > 0 {
		remarks.Warn(remark.UnsavedFormulas, "sheet %q has formulas without a stored value, which count as empty: "+
			"%d, the first in %s; open the workbook in a spreadsheet program and save it", sheet, len(e.unsaved),
			e.unsaved[0])
	}
}

// fillMerged repeats a merged cell in each of its rows of numbers. Titles and headings stay as they are.
func (e extras) fillMerged(rows [][]string) {
	isNumber := func(cell string) bool {
		_, err := strconv.ParseFloat(cell, 64)
		return err == nil
	}
	left := table.MaxSheetCells // ranges may not overlap, so a sound sheet has no more to fill
	for _, cells := range e.merged {
		first, last, _ := strings.Cut(cells, ":")
		column, top, errFirst := excelize.CellNameToCoordinates(first)
		_, bottom, errLast := excelize.CellNameToCoordinates(last)
		if errFirst != nil || errLast != nil || top > len(rows) || column > len(rows[top-1]) {
			continue
		}
		for row := top; row < min(bottom, len(rows)) && left > 0; row++ {
			if left--; slices.ContainsFunc(rows[row], isNumber) {
				rows[row] = append(rows[row], make([]string, max(column-len(rows[row]), 0))...)
				rows[row][column-1] = rows[top-1][column-1]
			}
		}
	}
}
