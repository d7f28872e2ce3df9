package report

import (
	"slices"

	"fluxtrace/internal/chip"
	"fluxtrace/internal/doubt"
)

// A Chip leads the page of the batch that it gathers.
type Chip struct {
	*chip.Result
	Stage   string
	Picture *Picture
}

// A grid is a table of text whose rows start with a name.
type grid struct {
	Header []string
	Rows   []gridRow
}

type gridRow struct {
	Name, Link string
	Verdict    string // of a qubit
	Cells      []string
}

// Qubits is the main part of the short table of the batch's chip, or the rest. Its items are the qubits, in their
// order.
func (b *Batch) Qubits(main bool) grid {
	c := b.Chip
	columns := slices.DeleteFunc(c.Columns(), func(column chip.Column) bool { return column.Main != main })
	g := grid{Header: []string{"qubit"}}
	if main {
		g.Header = append(g.Header, "", "source")
	}
	for _, column := range columns {
		g.Header = append(g.Header, column.Heading())
	}
	for i, name := range c.Crosstalk.Driven {
		q := c.Qubits[name]
		row := gridRow{Name: name, Link: b.Items[i].Report}
		if main {
			row.Verdict, row.Cells = q.Verdict(), []string{q.Source}
		}
		for _, column := range columns {
			row.Cells = append(row.Cells, column.Text(i))
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// Matrix has a dash for an entry that no scan measured.
func (c *Chip) Matrix() grid {
	g := grid{Header: []string{"flux of"}}
	for k, source := range c.Crosstalk.Controls {
		g.Header = append(g.Header, chip.Column{Name: "per " + source, Unit: c.Crosstalk.Matrix[0][k].Unit}.Heading())
	}
	for i, entries := range c.Crosstalk.Matrix {
		row := gridRow{Name: c.Crosstalk.Driven[i]}
		for _, e := range entries {
			text := chip.Text(e)
			if !chip.Measured(e) {
				text = "–"
			}
			row.Cells = append(row.Cells, text)
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// Inverse is what each source must do to add a flux quantum to one qubit alone.
func (c *Chip) Inverse() grid {
	g := grid{Header: []string{"change of"}}
	for _, qubit := range c.Crosstalk.Driven {
		g.Header = append(g.Header, "per flux of "+qubit)
	}
	for k, entries := range c.Crosstalk.Inverse {
		row := gridRow{Name: chip.Column{Name: c.Crosstalk.Controls[k], Unit: entries[0].Unit}.Heading()}
		for _, e := range entries {
			row.Cells = append(row.Cells, chip.Text(e))
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// Settings has a column for each way to park the chip.
func (c *Chip) Settings() grid {
	parks := c.Parks()
	g := grid{Header: append([]string{"source"}, parks...)}
	for _, source := range c.Crosstalk.Controls {
		row := gridRow{Name: chip.Column{Name: source, Unit: c.Park[chip.Sweet][source].Unit}.Heading()}
		for _, name := range parks {
			row.Cells = append(row.Cells, chip.Text(c.Park[name][source]))
		}
		g.Rows = append(g.Rows, row)
	}
	return g
}

// Listed returns the grave doubts, or the others.
func (c *Chip) Listed(grave bool) []doubt.Doubt {
	return slices.DeleteFunc(slices.Clone(c.Doubts), func(d doubt.Doubt) bool { return d.Grave != grave })
}
