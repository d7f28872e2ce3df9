package points

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/suggest"
)

// pointColumns says where a table has what. A column that it lacks is -1.
type pointColumns struct {
	head    table.Header
	line    int
	sources []pointSource
	over    []string       // the line that a row above the header puts over each column, if any
	common  string         // the line that the request puts all points on
	units   map[int]string // of the columns of frequencies and errors, where their headings settle it
}

// A pointSource is a column of frequencies. It has a line where its heading names one.
type pointSource struct {
	bias, frequency, sigma int
	line                   string
}

func (r *pointsReader) findColumns() error {
	q := r.request
	if err := r.findHeader(); err != nil {
		return err
	}
	if max(len(r.head.Names), len(r.table.Numeric)) > table.MaxColumns {
		return errors.New("this looks like a matrix, which `load` reads, not like a list of points")
	}
	// A name such as 12 is a column's, if that column holds lines.
	if line, err := q.parseLine(q.Line); err == nil {
		column, err := r.lookUp(q.Line)
		if _, notLine := q.parseLine(r.table.First().Cell(column)); err != nil || notLine != nil {
			r.common, q.Line = line, ""
		}
	}
	var found [sigmaRole + 1][]int
	for role, setting := range [...][2]string{lineRole: {"line", q.Line}, biasRole: {"bias", q.Bias},
		frequencyRole: {"frequency", q.Frequency}, sigmaRole: {"sigma", q.Sigma}} {
		if setting[1] != "" {
			column, err := r.lookUp(setting[1])
			if err != nil {
				return &remark.SettingError{Setting: setting[0], Err: err}
			}
			found[role] = []int{column}
		}
	}
	r.findUnnamed(&found)
	if err := r.chooseColumns(found); err != nil {
		return err
	}
	r.noteIgnored()
	r.units = map[int]string{}
	for _, source := range r.sources {
		_, r.units[source.sigma] = naming.SplitUnit(r.head.Name(source.sigma))
		if q.FrequencyUnit == "" && len(r.sources) > 1 {
			_, r.units[source.frequency] = naming.SplitUnit(r.head.Name(source.frequency))
		}
	}
	return nil
}

// noteIgnored names the columns of numbers that are not read, since one may hold the errors under an unusual heading.
func (r *pointsReader) noteIgnored() {
	var ignored []string
	for i, cell := range r.table.First().Cells {
		if !r.used(i) && cell != "" && !table.IsWord(cell) {
			ignored = append(ignored, r.head.Describe(i))
		}
	}
	if ignored != nil {
		r.loaded.Note("not read: " + strings.Join(ignored, ", "))
	}
}

// lookUp finds a column by its heading, with or without the unit, or by its number from 1.
func (r *pointsReader) lookUp(name string) (int, error) {
	names := r.head.ArrayNames(max(len(r.head.Names), len(r.table.Numeric)))
	if i := slices.Index(r.head.Names, name); i >= 0 {
		return i, nil
	}
	for i, known := range names {
		if bare, _ := naming.SplitUnit(known); strings.EqualFold(known, name) || strings.EqualFold(bare, name) ||
			name == strconv.Itoa(i+1) {
			return i, nil
		}
	}
	return 0, suggest.Unknown("column", name, names)
}

// findUnnamed fills in the roles that the request leaves open, from the headings and the first row.
func (r *pointsReader) findUnnamed(found *[sigmaRole + 1][]int) {
	named, first := slices.Concat(found[:]...), r.table.First()
	given := *found
	var rest []int // columns of numbers that no heading explains
	for i := range max(len(r.head.Names), len(r.table.Numeric)) {
		role := roleOf(r.head.Name(i))
		if _, err := r.request.parseLine(first.Cell(i)); err == nil && r.holdsLines(i, role) {
			role = lineRole
		} else if r.lineOf(i) != "" && role != biasRole && role != sigmaRole {
			role = frequencyRole
		} else if role == sigmaRole && r.errorOfOther(i, named) {
			continue
		}
		switch {
		case slices.Contains(named, i):
		case role != noRole && given[role] == nil:
			found[role] = append(found[role], i)
		case role == noRole && first.Cell(i) != "" && !table.IsWord(first.Cell(i)):
			rest = append(rest, i)
		}
	}
	precedes := func(bias, frequency int) bool { return bias+1 == frequency }
	switch {
	case found[biasRole] == nil && found[frequencyRole] == nil && len(rest) == 2:
		found[biasRole], found[frequencyRole] = rest[:1], rest[1:]
	case found[biasRole] == nil && found[frequencyRole] != nil && len(rest) == 1,
		found[biasRole] == nil && rest != nil && slices.EqualFunc(rest, found[frequencyRole], precedes):
		found[biasRole] = rest
	case found[biasRole] != nil && found[frequencyRole] == nil && len(rest) == 1:
		found[frequencyRole] = rest
	default:
		return
	}
	r.loaded.Warn(remark.GuessedAxis, "%s is taken as the bias and %s as the frequency; `bias` and `frequency` can "+
		"name the columns",
		r.head.Describe(found[biasRole][0]), r.head.Describe(found[frequencyRole][0]))
}

// holdsLines decides on a column whose first cell can be read as a line. Only a cell such as 12 leaves any doubt.
func (r *pointsReader) holdsLines(column int, headed pointRole) bool {
	if table.IsWord(r.table.First().Cell(column)) {
		return true
	}
	for row := range r.table.Rows() {
		if headed == noRole && len(row.Cell(column)) == 2 && !couldBeNumber(row.Cell(column)) {
			return true
		}
	}
	return false
}

// used reports whether the points take anything from a column.
func (c *pointColumns) used(i int) bool {
	return i == c.line || slices.ContainsFunc(c.sources, func(s pointSource) bool {
		return i == s.bias || i == s.frequency || i == s.sigma
	})
}

// ownBiases reports whether the lines have a column of biases each.
func (c *pointColumns) ownBiases() bool {
	return slices.ContainsFunc(c.sources, func(s pointSource) bool { return s.bias != c.sources[0].bias })
}

// errorOfOther reports whether a column holds the errors of a further quantity, as "T1_err" does beside "T1".
func (r *pointsReader) errorOfOther(column int, named []int) bool {
	of := pick.Filter(wordsOf(r.head.Name(column)), func(word string) bool { return !sigmaHeadings.Matches(word) })
	for i, heading := range r.head.Names {
		// Where the request names the frequency, other frequencies are further quantities too.
		wanted := roleOf(heading) == frequencyRole || r.lineOf(i) != ""
		if r.request.Frequency != "" {
			wanted = slices.Contains(named, i) && roleOf(heading) != biasRole
		}
		if len(of) > 0 && i != column && slices.Equal(wordsOf(heading), of) {
			return !wanted
		}
	}
	return false
}
