package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/wording"
)

var errEnoughTries = errors.New("the text was parsed often enough")

func (d *draft) parse(text string) (*yaml.Node, error) {
	if d.left -= len(text); d.left < -len(text) {
		return nil, errEnoughTries
	}
	return parseDocument(text)
}

func indentOf(line string) int { return len(line) - len(strings.TrimLeft(line, " ")) }

// A shift is one line moved to another indentation.
type shift struct {
	line, indent int // the line's index
	text         string
	oddities     int // of that text
}

// shifts lists the moves that may mend an error that shows at the line stop, the nearest first. A slip further up
// is a line that opens a block, or stands out from a neighbour.
func (d *draft) shifts(stop int) []shift {
	const reach = 200
	used := map[int]int{}
	for _, i := range d.contentUpTo(len(d.lines), len(d.lines)) {
		used[indentOf(d.lines[i])]++
	}
	indents := slices.SortedFunc(maps.Keys(used), func(a, b int) int { return cmp.Or(used[b]-used[a], a-b) })
	var shifts []shift
	above := d.contentUpTo(stop, reach)
	for k, i := range above {
		own := indentOf(d.lines[i])
		opens := strings.HasSuffix(strings.TrimSpace(strings.Split(d.lines[i], " #")[0]), ":")
		if k > 1 && k+1 < len(above) && own == indentOf(d.lines[above[k+1]]) && !opens &&
			own == indentOf(d.lines[above[k-1]]) {
			continue
		}
		for _, indent := range indents[:min(len(indents), 6)] {
			if indent != own && len(shifts)*len(d.lines) < 1<<16 {
				shifts = append(shifts, shift{line: i, indent: indent,
					text: d.with(i, strings.Repeat(" ", indent)+d.lines[i][own:])})
			}
		}
	}
	return shifts
}

// byRegularity keeps the shifts that give valid YAML, the most regular first.
func (d *draft) byRegularity(shifts []shift) []shift {
	var valid []shift
	for _, s := range shifts {
		if root, err := d.parse(s.text); err == nil {
			s.oddities = oddities(root)
			valid = append(valid, s)
		}
	}
	slices.SortStableFunc(valid, func(a, b shift) int { return a.oddities - b.oddities })
	return valid
}

// misindented finds the one line whose moving mends a syntax error.
func (d *draft) misindented(stop int) *nodeError {
	shifts := d.shifts(stop)
	if valid := d.byRegularity(shifts); valid != nil {
		return d.blame(valid[0])
	}
	// There may be further slips below, so the text is cut short of them.
	reached := stop + 1
	for _, s := range shifts {
		if s.line >= stop-1 {
			reached = max(reached, d.stopsAt(s.text))
		}
	}
	for i, s := range shifts {
		shifts[i].text = strings.Join(strings.Split(s.text, "\n")[:min(reached, len(d.lines))], "\n")
	}
	if valid := d.byRegularity(shifts); valid != nil && reached > stop+1 {
		return d.blame(valid[0])
	}
	return nil
}

// indentationBehind looks for the one line whose moving makes a faulty recipe sound, and no less regular. Many such
// slips leave valid YAML, whose fault shows elsewhere: a key is missing, or given twice.
func indentationBehind(text string, blamed int, sound func(mended string) bool) *nodeError {
	d := newDraft(text)
	limit, last := math.MaxInt, d.stopsAt(text)
	if root, err := d.parse(text); err == nil {
		limit = oddities(root)
	}
	const mostTries = 8 // each checks every item of a batch
	valid := d.byRegularity(d.shifts(last))
	for _, s := range valid[:min(len(valid), mostTries)] {
		// A line that has the blame already keeps its own message, unless the move is clearly for the better.
		if (s.oddities < limit || s.oddities == limit && s.line+1 != blamed) && sound(s.text) {
			return d.blame(s)
		}
	}
	return nil
}

// blamedLine reads the line from the start of an error's message, or gives 0.
func blamedLine(err error, path string) (line int) {
	fmt.Sscanf(strings.TrimPrefix(err.Error(), path), ":%d", &line)
	return line
}

func (d *draft) blame(s shift) *nodeError {
	own := indentOf(d.lines[s.line])
	return &nodeError{line: s.line + 1, column: own + 1,
		err: fmt.Errorf("this line is indented by %s, and seems to need %d", wording.Count(own, "space"), s.indent)}
}

// oddities counts what a tidy document has little of: keys twice or without a value, blocks that are indented by
// different steps, a key's name at several depths, and an item of a list that has run into the one before.
func oddities(root *yaml.Node) int {
	type keyAt struct {
		name   string
		column int
	}
	count, places := 0, map[keyAt]bool{}
	steps := map[yaml.Kind]map[int]int{yaml.MappingNode: {}, yaml.SequenceNode: {}}
	var walk func(node *yaml.Node)
	walk = func(node *yaml.Node) {
		if node.Style&yaml.FlowStyle != 0 {
			return
		}
		count += strings.Count(node.Value, " - ")
		seen := map[string]bool{}
		for i, inner := range node.Content {
			walk(inner)
			if node.Kind != yaml.MappingNode || i%2 == 0 {
				continue
			}
			key := node.Content[i-1]
			if seen[key.Value] || inner.Tag == "!!null" && inner.Value == "" {
				count += 2
			}
			seen[key.Value], places[keyAt{key.Value, key.Column}] = true, true
			if inner.Line > key.Line && steps[inner.Kind] != nil {
				steps[inner.Kind][inner.Column-key.Column]++
			}
		}
	}
	walk(root)
	for _, ofKind := range steps {
		usual := 0
		for _, blocks := range ofKind {
			count, usual = count+blocks, max(usual, blocks)
		}
		count -= usual
	}
	// Of lists that are all alike, those with the step of the maps are the tidier.
	for step := range steps[yaml.SequenceNode] {
		if step != 0 && steps[yaml.MappingNode][step] == 0 {
			count++
		}
	}
	return count + len(places)
}
