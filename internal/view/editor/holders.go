package editor

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/view/editor/patch"
	"fluxtrace/physics"
)

// A holder is a search or a fit of the model that the page shows.
type holder struct {
	stage  string
	search bool
	// setup is what the recipe says there, with all that the stage inherits.
	setup *infer.Setup
	// scans gives, for each of the page's scans that the stage reads, its number there.
	scans map[int]int
}

// holders lists the nearest fit first, if there is one.
func (d *draft) holders() (all []holder, err error) {
	for scan, chain := range d.outline.branches {
		for at, link := range chain {
			if !slices.Contains(modelKinds, link.Kind.Name) {
				continue
			}
			setup := d.stages.Setup(link.Stage)
			if setup.Circuit.Model.Name() != d.scene.Model {
				break
			}
			k := slices.IndexFunc(all, func(h holder) bool { return h.stage == link.Name })
			if k < 0 {
				k, all = len(all), append(all, holder{link.Name, link.Kind.Name == searchKind, setup, map[int]int{}})
			}
			all[k].scans[scan] = d.outline.scanIn(chain, at)
		}
	}
	if all == nil || d.scene.Focus != d.outline.focus || len(d.scene.Scans) != len(d.outline.branches) {
		return nil, errors.New("wait until the model shows")
	}
	return all, nil
}

func isSearch(h holder) bool { return h.search }

// A slot is where one stage speaks of one parameter, or would.
type slot struct {
	holder
	path  patch.Path
	given infer.Given
}

// slotOf finds a slider's. A stage has none for a scan's own value if it does not read that scan, or gives all its
// scans the same value.
func (h holder) slotOf(s slider) (found slot, has bool) {
	spec, key := physics.Param{Name: s.Key}, s.Key
	if s.Scan != everyScan {
		own := slices.Contains(h.setup.Circuit.Ties().PerScan, s.Key)
		if spec.Scan, has = h.scans[s.Scan]; !has || len(h.scans) > 1 && !own {
			return found, false
		}
		if own {
			key = infer.OwnKey(spec)
		}
	}
	given, _ := h.setup.GivenFor(spec)
	return slot{h, stagePath(h.stage, "params", key), given}, true
}

// slotsOf lists where a parameter must be written so that it holds everywhere: in each search, from which the fits
// inherit it, and in each fit that has its own word on it.
func (d *draft) slotsOf(holders []holder, s slider) (slots []slot) {
	searched := false
	for _, h := range holders {
		if found, has := h.slotOf(s); has && (h.search || d.Find(found.path) != nil) {
			slots = append(slots, found)
			searched = searched || h.search
		}
	}
	// A fit inherits from the first of several searches alone.
	fit := holders[0]
	joint := slices.ContainsFunc(slots, func(in slot) bool { return in.search && len(in.scans) > 1 })
	apart := s.Scan != everyScan && !joint
	if found, has := fit.slotOf(s); has && !fit.search && d.Find(found.path) == nil && (!searched || apart) {
		slots = append(slots, found)
	}
	return slots
}

func (d *draft) sliderNamed(name string) (slider, error) {
	at := slices.IndexFunc(d.scene.Sliders, func(s slider) bool { return s.Name == name })
	if at < 0 {
		return slider{}, fmt.Errorf("the model has no parameter %q", name)
	}
	return d.scene.Sliders[at], nil
}

// write changes a parameter in one stage, and mends what that would upset in the recipe.
func (d *draft) write(holders []holder, in slot, s slider, changes fields) {
	d.setFields(in.path, changes)
	if !in.search {
		return
	}
	// The fit may have tied the circuit by its other landmark.
	params := stagePath(in.stage, "params")
	for _, other := range keysAt(d.Document, params) {
		if s.Anchor && infer.SharedName(other) != s.Key && in.setup.Circuit.RoleOf(other) == physics.RoleAnchor {
			d.Remove(params.To(other))
		}
	}
	// What the first scan's own search is told must not reach the other scans through the fit.
	shared := stagePath(holders[0].stage, "params", s.Key)
	if s.Scan == 0 && len(in.scans) < len(holders[0].scans) && d.Find(shared) == nil {
		d.Set(shared, "auto")
	}
}

// paramKeys are those of a parameter's map, in the order that a new one is written.
var paramKeys = []string{"value", "within", "fixed", "min", "max", "prior"}

// fields are the texts that some of a parameter's keys should have. An empty one removes its key.
type fields map[string]string

// setFields changes a parameter, in the shortest of its forms. What is not named stays as it is written.
func (d *draft) setFields(param patch.Path, changes fields) {
	node, all := d.Find(param), fields{}
	for _, key := range paramKeys {
		all[key] = d.Source(param.To(key))
	}
	if node != nil && node.Kind == yaml.ScalarNode && node.Value != "auto" {
		all["value"] = patch.Quote(node.Value)
		if node.Tag != "!!str" {
			all["value"] = node.Value
		}
	}
	var written []string
	for _, key := range paramKeys {
		if text, changed := changes[key]; changed {
			all[key] = text
		}
		if all[key] != "" {
			written = append(written, key+": "+all[key])
		}
	}
	switch isMap := node != nil && node.Kind == yaml.MappingNode; {
	case written == nil && cmp.Or(node, &yaml.Node{}).Value == "auto":
	case written == nil:
		d.removeParam(param)
	case len(written) == 1 && all["value"] != "":
		d.Set(param, all["value"])
	case !isMap || node.Style&yaml.FlowStyle != 0 && isOnOneLine(d.Document, param):
		d.Set(param, "{"+strings.Join(written, ", ")+"}")
	default:
		for _, key := range paramKeys {
			if changes[key] != "" {
				d.Set(param.To(key), changes[key])
			}
		}
		for _, key := range paramKeys {
			if all[key] == "" {
				d.Remove(param.To(key))
			}
		}
	}
}

// isOnOneLine tells a value that can hold no comment.
func isOnOneLine(text *patch.Document, path patch.Path) bool {
	first, last := text.Lines(path)
	return first == last
}

// removeParam takes `params` itself along with its last entry.
func (d *draft) removeParam(param patch.Path) {
	if params := param[:len(param)-1]; d.Find(param) != nil && len(keysAt(d.Document, params)) == 1 {
		param = params
	}
	d.Remove(param)
}
