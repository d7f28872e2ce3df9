package editor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/view/editor/patch"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// A draft is the recipe's text while an action changes it.
type draft struct {
	*patch.Document
	outline *outline
	scene   *scene // may be of an older text
	stages  *Options
	// remarks tell the user what the action did beside the obvious,
	// and unchanged what it means if the text stays as it is.
	remarks   []string
	unchanged string
}

func (d *draft) remark(format string, values ...any) {
	if text := fmt.Sprintf(format, values...); !slices.Contains(d.remarks, text) {
		d.remarks = append(d.remarks, text)
	}
}

// A box holds the places strictly inside it. A nil end is open.
type box struct {
	// Line, if set, keeps only that line's points. The empty text stands for those without one.
	Line *string
	X, Y [2]*float64
}

// condition words some boxes as one condition. The page sends numbers and names, never text for the recipe.
func condition(boxes []box) (string, error) {
	var alternatives []string
	for _, b := range boxes {
		var terms []string
		if b.Line != nil {
			if _, err := physics.ParseLine(*b.Line); *b.Line != "" && err != nil {
				return "", err
			}
			terms = append(terms, "line == "+strconv.Quote(*b.Line))
		}
		for i, end := range []*float64{b.X[0], b.X[1], b.Y[0], b.Y[1]} {
			if end != nil {
				terms = append(terms, []string{"bias > ", "bias < ", "freq > ", "freq < "}[i]+number(*end))
			}
		}
		if terms == nil {
			return "", errors.New("that is the whole map: draw a smaller box")
		}
		alternatives = append(alternatives, strings.Join(terms, " && "))
	}
	if len(alternatives) == 0 {
		return "", errors.New("nothing is selected")
	}
	if len(alternatives) == 1 {
		return patch.Quote(alternatives[0]), nil
	}
	return patch.Quote("(" + strings.Join(alternatives, ") || (") + ")"), nil
}

// number writes the fewest digits, with a power of ten only in place of many zeros.
func number(value float64) string {
	if size := math.Abs(value); size >= 1e-5 && size < 1e9 {
		return strconv.FormatFloat(value, 'f', -1, 64)
	}
	return strconv.FormatFloat(value+0, 'g', -1, 64)
}

// roundedTo keeps the digits that tell a value from one a step away.
func roundedTo(value, step float64) float64 {
	if !(step > 0) {
		return value
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'f', max(0, -int(math.Floor(math.Log10(step)))), 64), 64)
	return rounded
}

// rename gives the points in some boxes a line.
func (d *draft) rename(scan int, boxes []box, name string) error {
	line, err := physics.ParseLine(name)
	if err != nil {
		return err
	}
	when, err := condition(boxes)
	if err != nil {
		return err
	}
	return d.addEdit(scan, fmt.Sprintf("when: %s, line: %s", when, line), true)
}

func (d *draft) drop(scan int, boxes []box) error {
	when, err := condition(boxes)
	if err != nil {
		return err
	}
	return d.addEdit(scan, fmt.Sprintf("when: %s, drop: true", when), false)
}

func (d *draft) addPoint(scan int, at [2]float64, name string) error {
	line, err := physics.ParseLine(name)
	if err != nil {
		return err
	}
	return d.addEdit(scan, fmt.Sprintf("add: [%s, %s], line: %s", number(at[0]), number(at[1]), line), false)
}

// addEdit edits the points that are in view: those that the fit takes, or, where a search has failed, those that it takes.
func (d *draft) addEdit(scan int, fields string, onlyNames bool) error {
	chain, err := d.outline.branch(scan)
	if err != nil {
		return err
	}
	at := giving(chain, pointsType)
	if search := using(chain, searchKind); search >= 0 && d.scene.failed[chain[search].Name] {
		if onlyNames {
			return errors.New("the search names the points, and it has failed: move the lines onto the data, and search near them")
		}
		if at = search + 1; !gives(chain[at], pointsType) {
			at = -1
		}
	}
	if at < 0 {
		return errors.New("no stage gives points yet; add a find-peaks stage to the recipe")
	}
	if branches := d.outline.chains[chain[at].Name]; len(branches) > 1 {
		fields += ", scan: " + patch.Quote(scanName(branches, d.outline.scanIn(chain, at)))
	}
	// A later action may run the search again, and an edit that this leaves idle must not stop the fit.
	return d.addEntry(chain, at, newStage{editKind, "edited", "allow_unmatched: true", "edits"}, "{"+fields+"}")
}

// mask leaves a box out of a scan's map.
func (d *draft) mask(scan int, boxes []box) error {
	chain, err := d.outline.branch(scan)
	if err != nil {
		return err
	}
	at := giving(chain, mapType)
	if at < 0 {
		return errors.New("this scan has no map to mask; select its points and drop them")
	}
	when, err := condition(boxes)
	if err != nil {
		return err
	}
	name := "masked"
	if len(d.outline.branches) > 1 {
		name = chain[at].Name + "_masked"
	}
	return d.addEntry(chain, at, newStage{cleanKind, name, "", "mask"}, when)
}

// A newStage describes the stage that holds a list of entries.
type newStage struct{ kind, name, setting, list string }

// addEntry appends to the list of chain[at] if that is of the kind. Otherwise a new stage goes between that link and
// the one that reads it.
func (d *draft) addEntry(chain pipeline.Chain, at int, stage newStage, entry string) error {
	above := chain[at].Name
	if chain[at].Kind.Name == stage.kind {
		return d.appendEntry(stagePath(above, stage.list), entry)
	}
	name := d.unusedName(stage.name)
	lines := []string{"", "use: " + stage.kind, "from: " + patch.Quote(above)}
	if stage.setting != "" {
		lines = append(lines, stage.setting)
	}
	d.Insert(stagePath(name), above, strings.Join(append(lines, stage.list+":", "\t- "+entry), "\n\t"))
	if at == 0 {
		return nil
	}
	from := stagePath(chain[at-1].Name, "from")
	if list := d.Find(from); list != nil && list.Kind == yaml.SequenceNode {
		from = from.To(fmt.Sprint(slices.IndexFunc(list.Content, func(item *yaml.Node) bool { return item.Value == above })))
	}
	d.Set(from, name)
	return nil
}

// appendEntry refuses the same entry twice in a row, which a double click sends before the first has run.
func (d *draft) appendEntry(path patch.Path, entry string) error {
	list := d.Find(path)
	switch {
	case list == nil || list.Kind != yaml.SequenceNode:
	case len(list.Content) == 0:
		d.Remove(path) // so that each new entry gets a line of its own
	case d.Source(path.To(fmt.Sprint(len(list.Content)-1))) == entry:
		return errors.New("the recipe has that already")
	}
	d.Append(path, entry)
	return nil
}

func (d *draft) unusedName(stem string) string {
	name := stem
	for n := 2; slices.ContainsFunc(d.outline.recipe.StageNames(), func(other string) bool { return strings.EqualFold(name, other) }); n++ {
		name = fmt.Sprint(stem, n)
	}
	return name
}

// remove takes out the edit, mask or rule on a line.
func (d *draft) remove(line int) error {
	for _, entry := range d.outline.entries() {
		if entry.line == line {
			d.Remove(entry.path)
			return nil
		}
	}
	return errors.New("there is no edit, mask or rule on that line")
}

func keysAt(text *patch.Document, path patch.Path) (keys []string) {
	node := cmp.Or(text.Find(path), &yaml.Node{})
	for i := 0; node.Kind == yaml.MappingNode && i < len(node.Content); i += 2 {
		keys = append(keys, node.Content[i].Value)
	}
	return keys
}
