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
}

// A StageTable is the parameters and warnings of one stage.
type StageTable struct {
	Stage string
	Table
}

// batchData is what the page's script plots and lists. It goes by columns, which keeps a large batch small.
type batchData struct {
	Names    []string     `json:"names"`
	Links    []string     `json:"links"`
	States   []string     `json:"states"`
	Warnings [][]string   `json:"warnings"`
	Vars     []*varColumn `json:"vars"`
	Params   []*column    `json:"params"`
}

type varColumn struct {
	Name  string   `json:"name"`
	Texts []string `json:"texts"`
}

// A column is one parameter across the items. Items that give it in another unit get a column of their own.
type column struct {
	Name string `json:"name"`
	Unit string `json:"unit"`
	// Cells hold an item's rounded value, its error and its status, or nothing where it has no such parameter.
	Cells [][]string `json:"cells"`
}

// A problem is one cause of failure, with the items that share it.
type problem struct {
	Stage, Text string
	Items       []*Item
}

// WriteHTML writes the batch's report.html.
func (b *Batch) WriteHTML(w io.Writer) error {
	page := struct {
		Frame         Frame
		Batch         *Batch
		Data          batchData
		Problems      []*problem
		Failed, Unmet int
		Warned        int
	}{Frame: newFrame(b.Name, "", joined(assets, "plot.js", "batch.js")), Batch: b, Data: b.data(), Problems: b.problems()}
	for _, state := range page.Data.States {
		switch state {
		case itemFailed:
			page.Failed++
		case itemUnmet:
			page.Unmet++
		case itemWarned:
			page.Warned++
		}
	}
	return execute(w, "batch.html", page)
}

const itemOK, itemWarned, itemUnmet, itemFailed = "ok", "warnings", "unmet", "failed"

func (b *Batch) data() batchData {
	n := len(b.Items)
	d := batchData{
		Names: make([]string, n), Links: make([]string, n), States: make([]string, n), Warnings: make([][]string, n),
		Vars: []*varColumn{}, Params: []*column{},
	}
	vars, params := map[string]*varColumn{}, map[[2]string]*column{}
	for i, item := range b.Items {
		d.Names[i] = cmp.Or(item.Name, strconv.Itoa(i+1))
		if item.Report != "" {
			d.Links[i] = link(item.Report)
		}
		for _, v := range item.Vars {
			if vars[v.Name] == nil {
				vars[v.Name] = &varColumn{v.Name, make([]string, n)}
				d.Vars = append(d.Vars, vars[v.Name])
			}
			vars[v.Name].Texts[i] = v.Text
		}
		for _, table := range item.Tables {
			for _, warning := range table.Warnings {
				d.Warnings[i] = append(d.Warnings[i], table.Stage+": "+warning)
			}
			for _, row := range table.Rows {
				key := [2]string{table.Stage + "." + row.Name, row.Unit}
				if params[key] == nil {
					params[key] = &column{key[0], key[1], make([][]string, n)}
					d.Params = append(d.Params, params[key])
				}
				if value, stderr := row.Rounded().Plain(); value != "" {
					params[key].Cells[i] = []string{value, stderr, row.Status()}
				}
			}
		}
		switch {
		case len(item.Failures) > 0:
			d.States[i] = itemFailed
		case len(item.Unmet) > 0:
			d.States[i] = itemUnmet
		case len(d.Warnings[i]) > 0:
			d.States[i] = itemWarned
		default:
			d.States[i] = itemOK
		}
	}
	return d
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
