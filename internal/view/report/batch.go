package report

import (
	"cmp"
	"io"
	"slices"
	"strconv"
)

// A Batch is the outcome of a recipe with `foreach`.
type Batch struct {
	Name       string
	Items      []Item
	Provenance []Fact
	// Chip is set where the items are its qubits. Faults are what went wrong in the stages after all items.
	Chip   *Chip
	Faults []string
}

// An Item is one run of a batch.
type Item struct {
	Name   string
	Report string // the path of its page, if it has one
	Vars   []Fact
	// Failures are the stages that failed, with their errors. Unmet are the lines of `expect` that do not hold.
	Failures []Fact
	Unmet    []string
	Tables   []StageTable
	Trusted  bool
}

// A StageTable is the parameters and warnings of one stage.
type StageTable struct {
	Stage string
	Table
}

// batchData is what the page's script plots and lists. It goes by columns, which keeps a large batch small.
type batchData struct {
	Names  []string `json:"names"`
	Links  []string `json:"links"`
	States []string `json:"states"`
	// Verdicts hold the text and the tone of each item's badge.
	Verdicts [][2]string `json:"verdicts"`
	// Notes are its errors, unmet expectations and doubts, the gravest first.
	Notes  [][]string   `json:"notes"`
	Vars   []*varColumn `json:"vars"`
	Params []*column    `json:"params"`
}

type varColumn struct {
	Name  string   `json:"name"`
	Texts []string `json:"texts"`
}

// A column is one parameter across the items. Items that give it in another unit get a column of their own.
type column struct {
	Name string `json:"name"`
	Unit string `json:"unit"`
	// Cells hold an item's rounded value, its error, its status and, if it is undetermined, what the data allow.
	// They are empty where the item has no such parameter.
	Cells [][]string `json:"cells"`

	rank int
}

// A problem is one cause of failure, with the items that share it.
type problem struct {
	Stage, Text string
	Items       []*Item
}

// WriteHTML writes the batch's report.html.
func (b *Batch) WriteHTML(w io.Writer) error {
	page := struct {
		Frame    Frame
		Batch    *Batch
		Data     batchData
		Problems []*problem
		Counts   map[string]int // of the states
		// Trusted counts the items with that verdict, and Open the values that those leave undetermined.
		Trusted, Open, Untrusted int
	}{Batch: b, Data: b.data(), Problems: b.problems(), Counts: map[string]int{}}
	page.Frame = newFrame(b.Name, "", joined(assets, "plot.js", "batch.js", "charts.js", "items.js"))
	for i, item := range b.Items {
		page.Counts[page.Data.States[i]]++
		switch verdict := item.verdict(); {
		case !verdict.Stated:
		case !verdict.Trusted:
			page.Untrusted++
		default:
			page.Trusted++
			page.Open += verdict.Undetermined
		}
	}
	return execute(w, "batch.html", page)
}

func (item Item) verdict() Verdict {
	var tables []Table
	for _, table := range item.Tables {
		tables = append(tables, table.Table)
	}
	return verdictOn(item.Trusted, tables...)
}

// notes says each doubt once.
func (item Item) notes() []string {
	var grave, minor, said []string
	for _, failure := range item.Failures {
		grave = append(grave, failure.Name+" failed: "+failure.Text)
	}
	for _, line := range item.Unmet {
		grave = append(grave, "not met: "+line)
	}
	for _, table := range item.Tables {
		for _, d := range table.Doubts {
			switch {
			case slices.Contains(said, d.Text):
			case d.Grave:
				grave = append(grave, table.Stage+": "+d.Text)
			default:
				minor = append(minor, table.Stage+": "+d.Text)
			}
			said = append(said, d.Text)
		}
	}
	return append(grave, minor...)
}

// state is the worst that can be said of the item.
func (item Item) state() string {
	switch verdict := item.verdict(); {
	case len(item.Failures) > 0:
		return "failed"
	case len(item.Unmet) > 0:
		return "unmet"
	case verdict.Stated && !verdict.Trusted:
		return "untrusted"
	case len(item.notes()) > 0:
		return "warnings"
	}
	return "ok"
}

func (b *Batch) data() batchData {
	d := batchData{Vars: []*varColumn{}, Params: b.columns()}
	vars := map[string]*varColumn{}
	for i, item := range b.Items {
		address, verdict := "", item.verdict()
		if item.Report != "" {
			address = link(item.Report)
		}
		d.Names = append(d.Names, cmp.Or(item.Name, strconv.Itoa(i+1)))
		d.Links = append(d.Links, address)
		d.States = append(d.States, item.state())
		d.Verdicts = append(d.Verdicts, [2]string{verdict.String(), verdict.Tone()})
		d.Notes = append(d.Notes, item.notes())
		for _, v := range item.Vars {
			if vars[v.Name] == nil {
				vars[v.Name] = &varColumn{v.Name, make([]string, len(b.Items))}
				d.Vars = append(d.Vars, vars[v.Name])
			}
			vars[v.Name].Texts[i] = v.Text
		}
	}
	return d
}

// columns lead with what the items measured: fitted values, then derived ones, then those that most items leave open,
// and last what was given.
func (b *Batch) columns() []*column {
	all, known := []*column{}, map[[2]string]*column{}
	for i, item := range b.Items {
		for _, table := range item.Tables {
			for _, row := range table.Rows {
				key := [2]string{table.Stage + "." + row.Name, row.Unit}
				if known[key] == nil {
					known[key] = &column{Name: key[0], Unit: key[1], Cells: make([][]string, len(b.Items))}
					all = append(all, known[key])
				}
				value, stderr := row.Rounded().Plain()
				known[key].Cells[i] = []string{value, stderr, row.Status()}
				if allowed := table.Allowed(row); allowed != "" {
					known[key].Cells[i] = append(known[key].Cells[i], allowed)
				}
			}
		}
	}
	for _, c := range all {
		c.rank = rankOf(c.Cells)
	}
	slices.SortStableFunc(all, func(a, b *column) int { return a.rank - b.rank })
	return all
}

// rankOf is the median of the cells' ranks.
func rankOf(cells [][]string) int {
	order := []string{"fitted", "derived", "mostly prior", "on bound", "undetermined", "fixed"}
	var ranks []int
	for _, cell := range cells {
		if cell != nil {
			ranks = append(ranks, slices.Index(order, cell[2]))
		}
	}
	slices.Sort(ranks)
	return ranks[(len(ranks)-1)/2]
}

// problems puts the commonest first, since one wrong setting can fail thousands of items alike.
func (b *Batch) problems() []*problem {
	var all []*problem
	known := map[Fact]*problem{}
	for i := range b.Items {
		item := &b.Items[i]
		causes := item.Failures
		if len(causes) == 0 {
			for _, line := range item.Unmet {
				causes = append(causes, Fact{Text: line})
			}
		}
		for _, cause := range causes {
			if known[cause] == nil {
				known[cause] = &problem{Stage: cause.Name, Text: cause.Text}
				all = append(all, known[cause])
			}
			known[cause].Items = append(known[cause].Items, item)
		}
	}
	slices.SortStableFunc(all, func(a, b *problem) int { return len(b.Items) - len(a.Items) })
	return all
}
