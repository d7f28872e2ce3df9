package editor

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/view/editor/patch"
	"fluxtrace/physics"
)

var idList = regexp.MustCompile(`^\s*id\s+in\s*\[([\d,\s]*)\]\s*$`)

// An idRule is a rule that only lists contours.
type idRule struct {
	path patch.Path
	line string
	ids  []int
}

func idRules(text *patch.Document, stage string) (rules []idRule) {
	for i := 0; text.Find(stagePath(stage, "rules", fmt.Sprint(i))) != nil; i++ {
		rule := idRule{path: stagePath(stage, "rules", fmt.Sprint(i))}
		when, name := text.Find(rule.path.To("when")), text.Find(rule.path.To("line"))
		if when == nil || name == nil || text.Find(rule.path.To("where")) != nil {
			continue
		}
		line, err := physics.ParseLine(name.Value)
		list := idList.FindStringSubmatch(when.Value)
		if err != nil || list == nil {
			continue
		}
		rule.line = line.String()
		for _, digits := range strings.Fields(strings.ReplaceAll(list[1], ",", " ")) {
			id, _ := strconv.Atoi(digits)
			rule.ids = append(rule.ids, id)
		}
		rules = append(rules, rule)
	}
	return rules
}

func pickedContours(text *patch.Document, stage string) map[int]string {
	picked := map[int]string{}
	for _, rule := range idRules(text, stage) {
		for _, id := range rule.ids {
			picked[id] = rule.line
		}
	}
	return picked
}

func idCondition(ids []int) string {
	return patch.Quote("id in " + strings.ReplaceAll(fmt.Sprint(slices.Sorted(slices.Values(ids))), " ", ", "))
}

// pick gives a contour to a line, or takes it back. It goes to one line only, since xor would take it from two.
func (d *draft) pick(scan, id int, name string) error {
	chain, err := d.outline.branch(scan)
	if err != nil {
		return err
	}
	line, err := physics.ParseLine(name)
	if err != nil {
		return err
	}
	at := giving(chain, contoursType)
	if at < 0 || at > 0 && chain[at-1].Kind.Name != ruleKind {
		return errors.New("this scan's contours go to no rules")
	}
	at = max(0, at-1)
	placed := false
	// From the last, so that a removed rule moves none that is yet to come.
	for _, rule := range slices.Backward(idRules(d.Document, chain[at].Name)) {
		ids := slices.DeleteFunc(slices.Clone(rule.ids), func(other int) bool { return other == id })
		if rule.line == line.String() && !placed {
			if placed = true; len(ids) == len(rule.ids) {
				ids = append(ids, id)
			}
		}
		if len(ids) == 0 {
			d.Remove(rule.path)
		} else if len(ids) != len(rule.ids) {
			d.Set(rule.path.To("when"), idCondition(ids))
		}
	}
	if !placed {
		d.addEntry(chain, at, ruleKind, "groups", "rules", fmt.Sprintf("{line: %s, when: %s}", line, idCondition([]int{id})))
	}
	return nil
}
