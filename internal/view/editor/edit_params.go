package editor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/view/editor/patch"
	"fluxtrace/physics"
)

// paramKeys are those of a parameter's map, in the order that a new one is written.
var paramKeys = []string{"value", "fixed", "min", "max", "prior"}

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
	case written == nil:
		d.removeParam(param)
	case len(written) == 1 && all["value"] != "":
		d.Set(param, all["value"])
	case !isMap:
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

// removeParam takes `params` itself along with its last entry.
func (d *draft) removeParam(param patch.Path) {
	if params := param[:len(param)-1]; d.Find(param) != nil && len(keysAt(d.Document, params)) == 1 {
		param = params
	}
	d.Remove(param)
}

// A takers names the `params` of the stages that can take a scan's values. Either may be nil.
type takers struct{ fit, search patch.Path }

func (d *draft) takers(scan int) (t takers, err error) {
	chain, err := d.outline.branch(scan)
	if err != nil {
		return t, err
	}
	if d.scene.model == nil || d.scene.Focus != d.outline.focus || scan >= len(d.scene.Scans) {
		return t, errors.New("wait until the model shows")
	}
	if at := using(chain, fitKinds...); at >= 0 {
		t.fit = stagePath(chain[at].Name, "params")
	}
	if at := using(chain, searchKind); at >= 0 && d.scene.Scans[scan].CanSearch {
		t.search = stagePath(chain[at].Name, "params")
	}
	return t, nil
}

// given returns what the recipe, in any of its stages, says of a parameter.
func (d *draft) given(name string) infer.Given {
	given, listed := d.scene.model.Given[name]
	given.Fixed = given.Fixed || !listed
	return given
}

// inOrder lists the parameters that have a value, as the model orders them. One with a prior is left out, since its
// value is the prior's centre.
func (d *draft) inOrder(values map[string]float64) (names []string) {
	for _, spec := range d.scene.model.Circuit.Params() {
		if _, has := values[spec.Name]; has && d.given(spec.Name).Prior == 0 {
			names = append(names, spec.Name)
		}
	}
	return names
}

func (d *draft) valueFields(name string, value float64) fields {
	if d.given(name).Fixed {
		return fields{"value": number(value), "fixed": "true"}
	}
	return fields{"value": number(value)}
}

// startFrom makes some values the fit's start.
func (d *draft) startFrom(scan int, values map[string]float64) error {
	t, err := d.takers(scan)
	if err != nil || t.fit == nil {
		return cmp.Or(err, errors.New("the recipe has no fit"))
	}
	for _, name := range d.inOrder(values) {
		d.setFields(t.fit.To(name), d.valueFields(name, values[name]))
	}
	return nil
}

// searchNear puts some values in the place of the search's ranges, and takes them from the fit, which would otherwise
// start from its own.
func (d *draft) searchNear(scan int, values map[string]float64) error {
	t, err := d.takers(scan)
	if err != nil || t.search == nil {
		return cmp.Or(err, errors.New("the recipe has no search for this model"))
	}
	circuit := d.scene.model.Circuit
	for _, name := range d.inOrder(values) {
		near := d.valueFields(name, values[name])
		near["min"], near["max"], near["prior"] = "", "", ""
		if !d.given(name).Fixed {
			near["fixed"] = ""
		}
		d.setFields(t.search.To(name), near)
		if t.fit != nil {
			d.setFields(t.fit.To(name), fields{"value": "", "fixed": ""})
		}
		// The fit may have tied the circuit by its other landmark.
		for _, other := range keysAt(d.Document, t.search) {
			if other != name && circuit.RoleOf(name) == physics.RoleAnchor && circuit.RoleOf(other) == physics.RoleAnchor {
				d.Remove(t.search.To(other))
			}
		}
	}
	return nil
}

// paramPath finds where one parameter is best changed: in the fit, which is quick to run again, if that can run.
func (d *draft) paramPath(scan int, name string) (patch.Path, error) {
	t, err := d.takers(scan)
	switch {
	case err != nil:
		return nil, err
	case !slices.ContainsFunc(d.scene.Sliders, func(s slider) bool { return s.Key == name }):
		return nil, fmt.Errorf("the model has no parameter %q", name)
	case t.fit != nil && (t.search == nil || d.scene.Scans[scan].CanFit):
		return t.fit.To(name), nil
	}
	return t.search.To(name), nil
}

// hold fixes a parameter at a value, or frees it from there.
func (d *draft) hold(scan int, name string, value float64, fixed bool) error {
	param, err := d.paramPath(scan, name)
	if err != nil {
		return err
	}
	if fixed {
		d.setFields(param, fields{"value": number(value), "fixed": "true", "prior": ""})
	} else {
		d.setFields(param, fields{"value": number(value), "fixed": ""})
	}
	return nil
}

// bound frees a parameter between two ends, of which either may be open.
func (d *draft) bound(scan int, name string, value float64, ends [2]*float64) error {
	param, err := d.paramPath(scan, name)
	if err != nil {
		return err
	}
	changes := fields{"fixed": "", "min": "", "max": ""}
	low, high := math.Inf(-1), math.Inf(1)
	if ends[0] != nil {
		low, changes["min"] = *ends[0], number(*ends[0])
	}
	if ends[1] != nil {
		high, changes["max"] = *ends[1], number(*ends[1])
	}
	node := d.Find(param)
	hasValue := d.Find(param.To("value")) != nil || node != nil && node.Kind == yaml.ScalarNode && node.Value != "auto"
	switch given := d.given(name); {
	case given.Prior > 0 && node == nil:
		// An entry takes the whole place of an earlier stage's.
		changes["value"], changes["prior"] = number(*given.Value), number(given.Prior)
	case given.Prior > 0 || hasValue && given.Value != nil && *given.Value >= low && *given.Value <= high:
	case hasValue || ends[0] == nil || ends[1] == nil:
		changes["value"] = number(min(max(value, low), high))
	}
	d.setFields(param, changes)
	return nil
}
