package points

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/suggest"
)

// pointColumns says where a table has what. A column that it lacks is -1.
type pointColumns struct {
	head       table.Header
	line, bias int
	sources    []pointSource
	common     string         // the line that the request puts all points on
	units      map[int]string // of the columns of frequencies and errors, where their headings settle it
}

// A pointSource is a column of frequencies. It has a line where its heading names one.
type pointSource struct {
	frequency, sigma int
	line             string
}

// A pointRole is what a heading says that its column holds.
type pointRole int

const (
	noRole pointRole = iota
	lineRole
	biasRole
	frequencyRole
	sigmaRole
)

var (
	lineHeadings  = naming.Vocabulary{Stems: "transition assignment", Words: "line lines label"}
	sigmaHeadings = naming.Vocabulary{Stems: "sigma σ error uncert stdev stderr ±", Words: "err std sd unc df"}
	otherHeadings = naming.Vocabulary{Stems: "width resid model", Words: "fwhm hwhm snr fit fitted"}
)

func roleOf(heading string) pointRole {
	switch quantity := array.QuantityOf(&array.Array{Name: strings.ReplaceAll(heading, "/", " ")}); {
	case otherHeadings.Matches(heading), sigmaHeadings.Matches(heading) && quantity == array.BiasQuantity:
		return noRole
	case sigmaHeadings.Matches(heading):
		return sigmaRole
	case quantity == array.BiasQuantity:
		return biasRole
	case quantity == array.FrequencyQuantity:
		return frequencyRole
	case lineHeadings.Matches(heading):
		return lineRole
	}
	return noRole
}

// lineIn returns the line that a heading names, or "".
func (r *pointsReader) lineIn(heading string) string {
	name, _ := naming.SplitUnit(heading)
	line, _ := r.request.parseLine(name)
	return line
}

func (r *pointsReader) findColumns() (err error) {
	q := r.request
	r.head, err = table.FindHeader(r.table, func(name string) bool {
		return roleOf(name) != noRole || r.lineIn(name) != "" ||
			name != "" && slices.Contains([]string{q.Line, q.Bias, q.Frequency, q.Sigma}, name)
	})
	if err != nil {
		return err
	}
	r.takeHeaderOfDigits()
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

// takeHeaderOfDigits makes a header of a first row such as "flux, 01, 02", which was taken for numbers.
func (r *pointsReader) takeHeaderOfDigits() {
	first := r.table.First()
	cells := table.Filled(first.Cells)
	if r.head.Recognised < 2 && len(cells) > 1 && roleOf(cells[0]) == biasRole && r.lineIn(cells[1]) != "" &&
		!couldBeNumber(cells[1]) {
		r.head = table.Header{Line: first.Line, Names: slices.Clone(cells), Recognised: len(cells)}
		r.table.StartAfter(first.Line)
	}
}

// noteIgnored names the columns of numbers that are not read, since one may hold the errors under an unusual heading.
func (r *pointsReader) noteIgnored() {
	var ignored []string
	for i, cell := range r.table.First().Cells {
		used := slices.ContainsFunc(r.sources, func(s pointSource) bool { return i == s.frequency || i == s.sigma })
		if !used && i != r.bias && i != r.line && cell != "" && !table.IsWord(cell) {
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
		} else if r.lineIn(r.head.Name(i)) != "" {
			role = frequencyRole
		}
		switch {
		case slices.Contains(named, i):
		case role != noRole && given[role] == nil:
			found[role] = append(found[role], i)
		case role == noRole && first.Cell(i) != "" && !table.IsWord(first.Cell(i)):
			rest = append(rest, i)
		}
	}
	switch {
	case found[biasRole] == nil && found[frequencyRole] == nil && len(rest) == 2:
		found[biasRole], found[frequencyRole] = rest[:1], rest[1:]
	case found[biasRole] == nil && found[frequencyRole] != nil && len(rest) == 1:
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

// chooseColumns settles on one column for each role, but for frequencies whose headings name their lines.
func (r *pointsReader) chooseColumns(found [sigmaRole + 1][]int) error {
	frequencies := found[frequencyRole]
	wide := len(frequencies) > 0 && found[lineRole] == nil &&
		!slices.ContainsFunc(frequencies, func(i int) bool { return r.lineIn(r.head.Name(i)) == "" })
	var chosen [sigmaRole + 1]int
	for role, setting := range [...]string{lineRole: "line", biasRole: "bias", frequencyRole: "frequency",
		sigmaRole: "sigma"} {
		switch columns, role := found[role], pointRole(role); {
		case columns == nil && (role == biasRole || role == frequencyRole):
			names := r.head.ArrayNames(max(len(r.head.Names), len(r.table.Numeric)))
			return fmt.Errorf("found no column for the %s among %s; add a header such as line,bias,frequency,sigma, "+
				"or name the column with `%[1]s`", setting, remark.QuotedList(names, "and"))
		case columns == nil:
			chosen[role] = -1
		case len(columns) > 1 && !(wide && role >= frequencyRole):
			return fmt.Errorf("line %d: %s and %s could both be the %s; name one with `%[4]s`", max(r.head.Line, 1),
				r.head.Describe(columns[0]), r.head.Describe(columns[1]), setting)
		default:
			chosen[role] = columns[0]
		}
	}
	r.line, r.bias = chosen[lineRole], chosen[biasRole]
	if !wide {
		r.sources = []pointSource{{frequency: chosen[frequencyRole], sigma: chosen[sigmaRole]}}
		return nil
	}
	sigmas := found[sigmaRole]
	for _, i := range frequencies {
		source := pointSource{frequency: i, sigma: chosen[sigmaRole], line: r.lineIn(r.head.Name(i))}
		if len(sigmas) > 1 {
			if source.sigma = i + 1; !slices.Contains(sigmas, i+1) {
				return fmt.Errorf("line %d: with several columns of errors, each must follow its line's column, but "+
					"none follows %s", r.head.Line, r.head.Describe(i))
			}
		}
		r.sources = append(r.sources, source)
	}
	return nil
}
