package points

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/formats/hertz"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/spectrum"
)

// findUnit settles the unit of the frequencies as for a map.
func (r *pointsReader) findUnit() error {
	first := r.sources[0].frequency
	_, stated := naming.SplitUnit(r.head.Name(first))
	ours := slices.Equal(r.head.Names[:min(len(r.head.Names), 4)], []string{"line", "bias", "frequency", "sigma"})
	low, high, inCell := math.Inf(1), math.Inf(-1), ""
	for row := range r.rows() {
		for _, source := range r.sources {
			_, own := naming.SplitUnit(r.head.Name(source.frequency))
			if n, err := r.table.Number(row.Cell(source.frequency)); err == nil && n.Unit != "" {
				inCell = n.Unit
			} else if err == nil && series.Finite(n.Re) && n.Re != 0 {
				if own == stated {
					low, high = min(low, n.Re), max(high, n.Re)
				}
				if (own == "") != (stated == "") && r.request.FrequencyUnit == "" {
					return fmt.Errorf("line %d: only some of the lines' columns have a unit; give each one, or set "+
						"`frequency_unit`", r.head.Line)
				}
			}
		}
	}
	switch {
	case low > high && stated == "" && inCell != "":
		stated = inCell
	case low > high && stated == "":
		stated = "GHz" // there is no number, which is reported later
	case stated == "" && ours && high < 1000 && r.request.FrequencyUnit == "":
		stated = "GHz"
	case stated == "" && inCell != "" && r.request.FrequencyUnit == "":
		return errors.New("only some of the frequencies have a unit; put the others' in the header, or set " +
			"`frequency_unit`")
	}
	clues := hertz.Clues{Setting: r.request.FrequencyUnit, Stated: stated, InTitle: r.table.UnitInTitles(), Low: low,
		High: high}
	unit, from, err := clues.Unit(&r.loaded.Remarks)
	if err != nil {
		return err
	}
	r.unit = unit
	for _, source := range r.sources {
		if r.units[source.frequency] == stated {
			delete(r.units, source.frequency) // r.unit is that unit, or corrects it
		}
	}
	switch l := r.loaded; {
	case l.UnitFrom == "":
		l.FrequencyUnit, l.UnitFrom = unit.Name, from
	case l.FrequencyUnit != unit.Name && (from == "size" || l.UnitFrom == "size"):
		return r.table.First().Errorf("this block's frequencies seem to be in %s, and the first block's in %s; give "+
			"each header a unit, or set `frequency_unit`", unit.Name, l.FrequencyUnit)
	}
	return nil
}

// gigahertz reads a frequency or its error, in the unit of its cell, else of its heading, else the given one.
func (r *pointsReader) gigahertz(row table.Row, column int, unit spectrum.FrequencyUnit) (float64,
	spectrum.FrequencyUnit, error) {
	n, err := r.table.Number(row.Cell(column))
	stated := n.Unit
	if stated == "" && column >= 0 {
		stated = r.units[column]
	}
	switch {
	case err != nil || math.IsNaN(n.Re):
	case n.Complex || n.Re < 0 || !series.Finite(unit.ToGHz(n.Re)*1e3):
		err = fmt.Errorf("expected a finite number that is not negative, but found %.40q", row.Cell(column))
	case stated != "":
		unit, err = naming.ParseHertz(stated)
	}
	if err != nil {
		return 0, unit, row.Errorf("%s: %w", r.head.Describe(column), err)
	}
	return unit.ToGHz(n.Re), unit, nil
}

// findBiasUnit labels the points' bias, which all columns and blocks must give in one unit.
func (r *pointsReader) findBiasUnit() error {
	l := r.loaded
	for _, source := range r.sources {
		name, unit := naming.SplitUnit(r.head.Name(source.bias))
		if unit != "" && l.BiasUnit != "" && unit != l.BiasUnit {
			return fmt.Errorf("line %d: %s is in %s, but other biases are in %s; give them all one unit",
				r.head.Line, r.head.Describe(source.bias), unit, l.BiasUnit)
		}
		if source.line != "" && r.tagOf(source.bias) == source.line {
			name, _ = r.request.splitTag(name)
		}
		l.BiasName, l.BiasUnit = cmp.Or(l.BiasName, name), cmp.Or(l.BiasUnit, unit)
	}
	return nil
}
