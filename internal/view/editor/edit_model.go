package editor

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/starter"
	"fluxtrace/internal/view/editor/patch"
	"fluxtrace/physics"
)

// allowWander lets the flux jump and drift in each search and fit, or in none.
func (d *draft) allowWander(allowed bool) error {
	holders, err := d.holders()
	if err != nil {
		return err
	}
	for i, h := range holders {
		path := stagePath(h.stage, "wander")
		// A fit inherits it from the stage before.
		if h.search || i == len(holders)-1 || d.Find(path) != nil {
			d.Set(path, strconv.FormatBool(allowed))
		}
	}
	return nil
}

// takeReading tells each search to take a rival, by the values in which that differs.
// Without a search, the fit starts there.
func (d *draft) takeReading(sceneID int64, k int) error {
	const digits = 1e-3
	holders, err := d.holders()
	if err != nil || sceneID != d.scene.ID || k < 0 || k >= len(d.scene.Readings) {
		return cmp.Or(err, errors.New("the readings have changed since; look again"))
	}
	reading := d.scene.Readings[k]
	if !slices.ContainsFunc(holders, isSearch) {
		return d.startFrom(reading.Values)
	}
	for _, h := range holders {
		var apart []string
		for _, s := range d.scene.Sliders {
			value, given := reading.Values[s.Name]
			in, has := h.slotOf(s)
			switch {
			case !given || !has || s.Fixed:
			case !h.search && !s.prior && d.Find(in.path) != nil:
				d.setFields(in.path, fields{"value": "", "within": ""})
			case h.search && h.setup.Circuit.Index(s.Name) >= 0 && slices.Contains(reading.Apart, s.Name):
				apart = append(apart, patch.Quote(s.Name)+": "+number(roundedTo(value, digits*math.Abs(value))))
			}
		}
		if apart != nil {
			d.Set(stagePath(h.stage, "reading"), "{"+strings.Join(apart, ", ")+"}")
		}
	}
	return nil
}

// modelNames lists those that the page offers: the recipe's own circuits, and the built-in ones that can be searched.
func modelNames(text *patch.Document, present string) []string {
	names := keysAt(text, patch.Path{"circuits"})
	for _, model := range physics.Models() {
		offered := model.Traits().Cost < physics.CostHigh || model.Name() == present
		if offered && !slices.Contains(names, model.Name()) {
			names = append(names, model.Name())
		}
	}
	return names
}

func (d *draft) modelNamed(name string) (physics.Model, error) {
	if d.Find(patch.Path{"circuits", name}) == nil {
		return physics.Lookup(name)
	}
	return d.stages.Circuit([]byte(d.outline.recipe.Text), name)
}

// changeModel puts another circuit in each search and fit.
func (d *draft) changeModel(name string) error {
	holders, err := d.holders()
	if err != nil || name == d.scene.Model {
		return err
	}
	model, err := d.modelNamed(name)
	if err != nil {
		return err
	}
	for _, h := range holders {
		path := stagePath(h.stage, "model")
		if !h.search {
			d.Set(stagePath(h.stage, "use"), fitKind)
		}
		if d.Find(path) != nil || h.stage == holders[len(holders)-1].stage {
			d.Set(path, patch.Quote(name))
		}
		d.Remove(stagePath(h.stage, "truncation"))
		d.Remove(stagePath(h.stage, "reading"))
		d.keepLinesOf(model, h)
		d.changeParams(model, h, h.search || !slices.ContainsFunc(holders, isSearch))
	}
	return nil
}

// keepLinesOf leaves it to the search where to look, if the model lacks a line that was listed.
func (d *draft) keepLinesOf(model physics.Model, h holder) {
	path := stagePath(h.stage, "lines")
	for _, node := range cmp.Or(d.Find(path), &yaml.Node{}).Content {
		line, err := physics.ParseLine(node.Value)
		if err == nil && (physics.Circuit{Model: model}).CheckLine(line) != nil {
			d.Remove(path)
		}
	}
}

// changeParams keeps what is known of the bias, and of the qubit if only its resonator comes or goes. With complete, it
// adds what else the model needs.
func (d *draft) changeParams(model physics.Model, h holder, complete bool) {
	params, old := stagePath(h.stage, "params"), h.setup.Circuit
	relatives := []physics.Model{model.Traits().Dressed, model.Traits().Plain}
	sameQubit := slices.ContainsFunc(relatives, func(other physics.Model) bool {
		return other != nil && other.Name() == old.Model.Name()
	})
	var kept, stale []string
	for _, key := range keysAt(d.Document, params) {
		name := infer.SharedName(key)
		circuit, err := physics.NewCircuit(model, old.Ties(), []string{name})
		role := old.RoleOf(name)
		shared := err == nil && circuit.Index(name) >= 0 && circuit.RoleOf(name) == role
		if shared && (sameQubit || role != physics.RoleElement) {
			kept = append(kept, key)
		} else {
			stale = append(stale, key)
		}
	}
	circuit, _ := physics.NewCircuit(model, old.Ties(), kept) // these stood together before
	for _, spec := range circuit.Params() {
		text := starter.UsualText(circuit, spec)
		if !complete || text == "" || spec.CopyOf != "" || slices.Contains(kept, spec.Name) {
			continue
		}
		if text == "auto" && !h.search {
			text = number(usualValue(spec))
		}
		d.Set(params.To(spec.Name), text)
		stale = slices.DeleteFunc(stale, func(key string) bool { return key == spec.Name })
	}
	for _, key := range stale {
		d.removeParam(params.To(key))
	}
}

// usualValue starts a fit where most devices lie.
func usualValue(spec physics.Param) float64 {
	middle := (spec.Usual[0] + spec.Usual[1]) / 2
	if spec.Usual[0] > 0 {
		middle = math.Sqrt(spec.Usual[0] * spec.Usual[1])
	}
	if middle = cmp.Or(roundedTo(middle, middle/10), spec.Default); middle == 0 && spec.Positive {
		middle = 1
	}
	return middle
}
