package points

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
)

// A ColumnsError says that the headings of a table of points leave a choice.
type ColumnsError struct {
	error
	NamesLines bool // so it is no map
}

var settingOf = [...]string{lineRole: "line", biasRole: "bias", frequencyRole: "frequency", sigmaRole: "sigma"}

// chooseColumns settles on one column for each role, but for frequencies whose headings name their lines.
func (r *pointsReader) chooseColumns(found [sigmaRole + 1][]int) (err error) {
	for _, role := range []pointRole{biasRole, frequencyRole} {
		if found[role] == nil {
			names := r.head.ArrayNames(max(len(r.head.Names), len(r.table.Numeric)))
			return fmt.Errorf("found no column for the %s among %s; add a header such as line,bias,frequency,sigma, "+
				"or name the column with `%[1]s`", settingOf[role], remark.QuotedList(names, "and"))
		}
	}
	wide := found[lineRole] == nil &&
		slices.ContainsFunc(found[frequencyRole], func(i int) bool {
			return r.lineAmong(found[frequencyRole], i) != ""
		})
	if wide {
		r.line = -1
		return r.chooseForEachLine(found)
	}
	var chosen [sigmaRole + 1]int
	for role := lineRole; role <= sigmaRole; role++ {
		if chosen[role], err = r.only(role, found[role]); err != nil {
			return err
		}
	}
	r.line = chosen[lineRole]
	r.sources = []pointSource{{bias: chosen[biasRole], frequency: chosen[frequencyRole], sigma: chosen[sigmaRole]}}
	return nil
}

// only returns the one column of a role, or -1 for none.
func (r *pointsReader) only(role pointRole, columns []int) (int, error) {
	switch len(columns) {
	case 0:
		return -1, nil
	case 1:
		return columns[0], nil
	}
	return 0, r.ask("%s and %s could both be the %s; name one with `%[3]s`",
		r.head.Describe(columns[0]), r.head.Describe(columns[1]), settingOf[role])
}

func (r *pointsReader) ask(format string, values ...any) error {
	ask := &ColumnsError{error: table.Row{Line: max(r.head.Line, 1)}.Errorf(format, values...)}
	for i, cell := range r.table.First().Cells {
		_, err := r.request.parseLine(cell)
		ask.NamesLines = ask.NamesLines || r.lineOf(i) != "" || err == nil && table.IsWord(cell)
	}
	return ask
}

// chooseForEachLine reads a table with a column of frequencies for each line.
func (r *pointsReader) chooseForEachLine(found [sigmaRole + 1][]int) (err error) {
	frequencies := found[frequencyRole]
	for _, i := range frequencies {
		source := pointSource{frequency: i, line: r.lineAmong(frequencies, i)}
		if name, _ := naming.SplitUnit(r.head.Name(i)); source.line == "" && resonatorHeading.MatchString(name) {
			source.line = resonatorLine
			r.loaded.Note(fmt.Sprintf("%s is taken as the resonator's line, %s", r.head.Describe(i), resonatorLine))
		}
		if source.line == "" {
			return r.ask("%s names no line, as the other columns of frequencies do; head it with one such as 0->1, "+
				"or read one column with `frequency`", r.head.Describe(i))
		}
		for _, other := range r.sources {
			if other.line == source.line && r.head.Name(other.frequency) != r.head.Name(i) {
				return r.ask("%s and %s both hold the line %s, perhaps of two qubits; name one with `frequency`",
					r.head.Describe(other.frequency), r.head.Describe(i), source.line)
			}
		}
		if source.bias, err = r.biasOf(source, found[biasRole]); err != nil {
			return err
		}
		if source.sigma, err = r.sigmaOf(source, found[sigmaRole]); err != nil {
			return err
		}
		r.sources = append(r.sources, source)
	}
	return nil
}

// qualifier is what may stand beside a line in the heading of its frequencies.
var qualifier = regexp.MustCompile(`(?i)^(?:` + naming.Qualifiers + `|freq|frequency)$`)

// lineAmong is lineOf, but among several columns of frequencies it also takes a heading such as "f01 measured".
func (r *pointsReader) lineAmong(frequencies []int, column int) string {
	name, _ := naming.SplitUnit(r.head.Name(column))
	if rest, line := r.request.splitTag(name); len(frequencies) > 1 && line != "" && qualifier.MatchString(rest) {
		return line
	}
	return r.lineOf(column)
}

// tagged keeps the columns whose headings name a line.
func (r *pointsReader) tagged(columns []int, line string) []int {
	return pick.Filter(columns, func(i int) bool { return r.tagOf(i) == line })
}

// biasOf finds a line's biases: the only ones, those that are headed with its name, or else its neighbours.
func (r *pointsReader) biasOf(source pointSource, biases []int) (int, error) {
	if own := r.tagged(biases, source.line); len(own) == 1 {
		return own[0], nil
	}
	// Two quantities, such as a current and a flux, are rivals wherever they stand.
	letters := func(i int) string { return strings.TrimRight(strings.Join(wordsOf(r.head.Name(i)), ""), "0123456789") }
	for k, i := range biases[1:] {
		if letters(i) != letters(biases[0]) || i == biases[k]+1 {
			return r.only(biasRole, biases)
		}
	}
	// A line's biases stand before it, unless the table starts with frequencies.
	next, _ := slices.BinarySearch(biases, source.frequency)
	first := source.frequency
	if len(r.sources) > 0 {
		first = r.sources[0].frequency
	}
	if biases[0] < first {
		next--
	}
	return biases[min(next, len(biases)-1)], nil
}

// sigmaOf finds a line's errors: those that are headed with its name, the only ones, or those straight after it.
func (r *pointsReader) sigmaOf(source pointSource, sigmas []int) (int, error) {
	if own := r.tagged(sigmas, source.line); len(own) == 1 {
		return own[0], nil
	}
	sigmas = r.tagged(sigmas, "")
	if len(sigmas) <= 1 {
		return r.only(sigmaRole, sigmas)
	}
	if !slices.Contains(sigmas, source.frequency+1) {
		return 0, r.ask("with several columns of errors, each must follow its line's column, but none follows %s",
			r.head.Describe(source.frequency))
	}
	return source.frequency + 1, nil
}
