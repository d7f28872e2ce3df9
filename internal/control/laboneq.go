package control

import (
	"errors"
	"maps"
	"slices"

	"github.com/tidwall/gjson"
)

// These are the keys of the dictionary by which an analysis of LabOne Q hands over its values.
const newValues, oldValues = "new_parameter_values", "old_parameter_values"

var labOneQFields = []string{"resonance_frequency_ge", "resonance_frequency_ef", "readout_resonator_frequency",
	"dc_voltage_parking"}

// labOneQ writes that dictionary, or patches any file in which each qubit has an object with its parameters.
func (e *Export) labOneQ() error {
	places := map[string]path{}
	if given := e.get(path{newValues}); given.IsObject() {
		for _, id := range keys(given) {
			places[id] = path{newValues, id}
		}
	} else {
		findParameters(e.get(nil), nil, "", places)
	}
	if e.Into != nil && len(places) == 0 {
		return errors.New("the file has no qubit of LabOne Q: no object in it has a field such as " + labOneQFields[0])
	}
	qubits, err := e.qubits(slices.Sorted(maps.Keys(places)))
	for _, q := range qubits {
		if e.Into == nil {
			places[q.id] = path{newValues, q.id}
		}
		for i, v := range []value{q.parked("f01"), q.parked("f12"), q.parked("fr"), q.setting(e.Park)} {
			q.set(places[q.id], labOneQFields[i], v)
		}
	}
	return err
}

// findParameters notes each object that has one of the fields. Its qubit is the nearest uid on the way to it, or else
// its own key. That leaves the rest of the layout free, which differs between versions of LabOne Q.
func findParameters(node gjson.Result, at path, uid string, places map[string]path) {
	if own := node.Get("uid"); own.Type == gjson.String {
		uid = own.Str
	}
	isField := func(key string) bool { return slices.Contains(labOneQFields, key) }
	if slices.ContainsFunc(keys(node), isField) && len(at) > 0 {
		if uid == "" {
			uid = at[len(at)-1]
		}
		if places[uid] == nil {
			places[uid] = at
		}
		return
	}
	node.ForEach(func(key, inner gjson.Result) bool {
		if (inner.IsObject() || inner.IsArray()) && key.String() != oldValues {
			findParameters(inner, at.to(key.String()), uid, places)
		}
		return true
	})
}
