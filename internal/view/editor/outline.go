package editor

import (
	"errors"
	"fmt"
	"slices"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/view/editor/content"
	"fluxtrace/internal/view/editor/patch"
	"fluxtrace/pipeline"
)

// The kinds of stage that the editor writes to, and the types that it shows, as recipes and messages name them.
const (
	cleanKind  = "clean"
	editKind   = "edit-points"
	ruleKind   = "assign-by-rule"
	searchKind = "assign-by-model"
	fitKind    = "fit-circuit"

	mapType      = "map"
	contoursType = "contours"
	pointsType   = "points"
	fitType      = "fit"
)

var (
	fitKinds   = []string{fitKind, "fit-rabi"}
	modelKinds = append([]string{searchKind}, fitKinds...)
)

var errBatch = errors.New("the editor shows one analysis, and this recipe has a foreach; edit a copy without it")

// An outline is the shape of a checked recipe, seen from one stage.
type outline struct {
	recipe  *pipeline.Recipe
	chains  map[string][]pipeline.Chain
	choices []string // the stages that can be the focus
	focus   string
	// branches are the ways up from the focus, one for each scan. Each begins with the focus.
	branches []pipeline.Chain
}

func (e *Editor) outlineOf(text string) (*outline, error) {
	recipe, err := pipeline.Parse(e.path, []byte(text), e.Kinds, nil)
	if err != nil {
		return nil, err
	}
	if recipe.Batch() {
		return nil, fmt.Errorf("%s: %w", e.path, errBatch)
	}
	o := &outline{recipe: recipe}
	if o.chains, err = recipe.Chains(); err != nil {
		return nil, err
	}
	o.cutAtSimulations()
	var ends []string
	for _, name := range recipe.StageNames() {
		switch chain := o.chains[name][0]; {
		case gives(chain[0], fitType):
			o.choices = append(o.choices, name)
		case giving(chain, fitType) < 0 && !o.isRead(name) && max(giving(chain, mapType), giving(chain, pointsType)) >= 0:
			ends = append(ends, name)
		}
	}
	if o.choices = append(o.choices, ends...); o.choices == nil {
		return nil, fmt.Errorf("%s: no stage gives a map or points, so there is nothing to show", e.path)
	}
	o.focus = o.choices[max(0, slices.Index(o.choices, e.focus))]
	o.branches = o.chains[o.focus]
	return o, nil
}

// cutAtSimulations ends each chain at a map or at points that were computed from a fit. What lies above belongs to
// another analysis.
func (o *outline) cutAtSimulations() {
	for name, branches := range o.chains {
		for i, chain := range branches {
			data := slices.IndexFunc(chain, func(link pipeline.Link) bool { return gives(link, mapType) || gives(link, pointsType) })
			if data < 0 {
				continue
			}
			if fit := giving(chain[data:], fitType); fit >= 0 {
				branches[i] = chain[:data+fit]
			}
		}
		o.chains[name] = slices.CompactFunc(branches, sameChain)
	}
}

func (o *outline) isRead(name string) bool {
	for _, branches := range o.chains {
		if slices.ContainsFunc(branches, func(chain pipeline.Chain) bool { return len(chain) > 1 && chain[1].Name == name }) {
			return true
		}
	}
	return false
}

func gives(link pipeline.Link, typeName string) bool {
	return link.Kind.Gives != nil && link.Kind.Gives.Name == typeName
}

// giving finds the nearest link that gives a type, or -1.
func giving(chain pipeline.Chain, typeName string) int {
	return slices.IndexFunc(chain, func(link pipeline.Link) bool { return gives(link, typeName) })
}

// using finds the nearest link of one of some kinds, or -1.
func using(chain pipeline.Chain, kinds ...string) int {
	return slices.IndexFunc(chain, func(link pipeline.Link) bool { return slices.Contains(kinds, link.Kind.Name) })
}

func (o *outline) branch(scan int) (pipeline.Chain, error) {
	if scan < 0 || scan >= len(o.branches) {
		return nil, errors.New("the recipe no longer has that scan")
	}
	return o.branches[scan], nil
}

// scanIn says which of the scans in the output of chain[at] the chain leads to.
func (o *outline) scanIn(chain pipeline.Chain, at int) int {
	return slices.IndexFunc(o.chains[chain[at].Name], func(other pipeline.Chain) bool { return sameChain(other, chain[at:]) })
}

func sameChain(a, b pipeline.Chain) bool {
	return slices.EqualFunc(a, b, func(a, b pipeline.Link) bool { return a.Name == b.Name })
}

func scanName(branches []pipeline.Chain, scan int) string {
	if names := content.ScanNames(branches, scan); names != nil {
		return names[0]
	}
	return fmt.Sprint("scan ", scan+1)
}

func stagePath(stage string, steps ...string) patch.Path {
	return patch.Path{"stages", stage}.To(steps...)
}

// An entry is one edit, mask or rule, or a reading that was taken.
type entry struct {
	path patch.Path
	line int
}

// entries lists those that have a line to themselves, and the last of those that share one.
func (o *outline) entries() (all []entry) {
	text := patch.Parse(o.recipe.Text)
	for _, stage := range o.recipe.StageNames() {
		if line, _ := text.Lines(stagePath(stage, "reading")); line > 0 {
			all = append(all, entry{stagePath(stage, "reading"), line})
		}
		for _, key := range []string{"edits", "mask", "rules"} {
			list := text.Find(stagePath(stage, key))
			if list == nil || list.Kind != yaml.SequenceNode {
				continue
			}
			for i, item := range list.Content {
				if i+1 == len(list.Content) || list.Content[i+1].Line > item.Line {
					all = append(all, entry{stagePath(stage, key, fmt.Sprint(i)), item.Line})
				}
			}
		}
	}
	return all
}
