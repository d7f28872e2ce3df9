// Package points reads line positions from a table or from vectors.
package points

import (
	"context"
	"errors"
	"slices"

	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/spectrum"
)

// MaxPoints is the most that a table of points may hold.
const MaxPoints = 2_000_000

// A Request is the settings of the load-points stage. What is left empty is found from the file.
type Request struct {
	Bias, Frequency, Sigma  string // columns
	Line                    string // a column, or the line that all points are on
	Sheet                   string // of a workbook
	BiasUnit, FrequencyUnit string
	Select                  map[string]string // the value that a row must have in each of these columns
	// ParseLine returns the standard spelling of a line.
	ParseLine func(text string) (string, error)
}

// parseLine also takes a line as people type it.
func (q Request) parseLine(text string) (string, error) { return q.ParseLine(spellLine(text)) }

// Loaded is points and the story of how they were read.
type Loaded struct {
	spectrum.Points
	FrequencyUnit, UnitFrom string // the latter is "setting", "file" or "size"
	remark.Remarks
}

// FromText reads a table. remarks are those made in getting at its text.
func FromText(ctx context.Context, text string, request Request, remarks remark.Remarks) (*Loaded, error) {
	blocks := request.blocksOf(text, &remarks)
	return fromBlocks(ctx, blocks, request, remarks)
}

func fromBlocks(ctx context.Context, blocks []block, request Request, remarks remark.Remarks) (*Loaded, error) {
	blocks, request, err := selectBlocks(blocks, request)
	if err != nil {
		return nil, err
	}
	all := &gathered{loaded: &Loaded{Remarks: remarks}}
	for _, b := range blocks {
		r := &pointsReader{request: request, block: b, gathered: all}
		if err := r.read(ctx); err != nil {
			return nil, err
		}
	}
	return all.loaded, all.finish(request.BiasUnit)
}

// gathered is what the blocks of a file have given so far.
type gathered struct {
	loaded *Loaded
	biases table.Column
	// The lines of the rows that are left out, for want of a frequency or of another cell, or that have a zero for
	// a frequency.
	empty, blank, zero []int
}

// A pointsReader turns the rows of one block into points.
type pointsReader struct {
	table   *table.Table
	request Request
	block   block
	pointColumns
	wanted map[int]string         // the value that a row must have in some columns
	unit   spectrum.FrequencyUnit // of frequencies whose cell and heading give none
	*gathered
}

func (r *pointsReader) read(ctx context.Context) (err error) {
	if r.table, err = table.Find(r.block.text, r.block.firstLine, &r.loaded.Remarks); err != nil {
		return err
	}
	for _, step := range []func() error{r.findColumns, r.findSelection, r.findUnit, r.findBiasUnit} {
		if err := step(); err != nil {
			return err
		}
	}
	for row := range r.rows() {
		if err := errors.Join(ctx.Err(), r.addRow(row)); err != nil {
			return err
		}
	}
	return nil
}

func (g *gathered) finish(biasUnit string) error {
	l := g.loaded
	l.Remarks = l.Distinct() // each block may have said the same
	if len(l.List) == 0 {
		return errors.New("no row has both a bias and a frequency")
	}
	if len(g.empty) > 0 {
		l.Warn(remark.SkippedRows, "rows without a frequency are left out: %d, the first on line %d", len(g.empty),
			g.empty[0])
	}
	if len(g.blank) > 0 {
		l.Warn(remark.SkippedRows, "rows with a blank cell are left out: %d, the first on line %d", len(g.blank),
			g.blank[0])
	}
	if len(g.zero) > 0 {
		l.Warn(remark.SkippedRows, "frequencies of exactly 0 are taken as placeholders, and left out: %d, the first "+
			"on line %d", len(g.zero), g.zero[0])
	}
	g.doubtMixture()
	if exact := len(pick.Filter(l.List, func(p spectrum.Point) bool { return p.Sigma == 0 })); exact > 0 &&
		exact < len(l.List) {
		l.Warn(remark.OddSigmas, "%d of %d points have no sigma, while the others do", exact, len(l.List))
	}
	if slices.ContainsFunc(l.List, func(p spectrum.Point) bool {
		return p.Sigma > p.Frequency/2 && p.Frequency > 0.1
	}) {
		l.Warn(remark.OddSigmas, "some sigmas are over half their frequency; if they are in another unit, name it in "+
			"the header, as in `sigma (MHz)`")
	}
	if g.biases.Unit != "" {
		l.BiasUnit = naming.StandardUnit(g.biases.Unit)
	}
	if biasUnit != "" {
		if l.BiasUnit != "" && l.BiasUnit != naming.StandardUnit(biasUnit) {
			l.Warn(remark.UnitConflict, "the file gives the bias in %s; `bias_unit: %s` changes its label, not its "+
				"numbers", l.BiasUnit, biasUnit)
		}
		l.BiasUnit = biasUnit
	}
	return nil
}
