package editor

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"fluxtrace/physics"
)

// valueAt words a value for a slot. It takes away a bound that the value lies beyond, and keeps any other in force.
func (d *draft) valueAt(in slot, s slider, value float64) fields {
	changes := fields{"value": number(value), "within": ""}
	bounds := []struct {
		key    string
		end    *float64
		beyond float64
	}{{"min", in.given.Min, -1}, {"max", in.given.Max, 1}}
	for _, bound := range bounds {
		switch {
		case bound.end == nil:
		case bound.beyond*(value-*bound.end) > 0:
			changes[bound.key] = ""
			d.remark("%s lies beyond its %s of %.6g, so that bound is gone.", s.Key, bound.key, *bound.end)
		case d.Find(in.path) == nil:
			// An entry takes the whole place of the one that it would inherit.
			changes[bound.key] = number(*bound.end)
		}
	}
	return changes
}

// A setting is the value that a slider stands at.
type setting struct {
	slider
	value float64
	moved bool
}

// settings completes the values that the user moved with those of the other free parameters. One with a prior is left
// out, since its value is the prior's centre.
func (d *draft) settings(moved map[string]float64) (all []setting) {
	for _, s := range d.scene.Sliders {
		value, isMoved := moved[s.Name]
		switch {
		case s.prior && isMoved:
			d.remark("%s has a prior, so it keeps its value.", s.Key)
		case isMoved:
			all = append(all, setting{s, value, true})
		case !s.prior && !s.Fixed:
			all = append(all, setting{s, s.roughValue(), false})
		}
	}
	return all
}

// roughValue has no more digits than a start needs, and stays within the bounds.
func (s slider) roughValue() float64 {
	const share = 1e-3
	value := roundedTo(s.Value, share*s.size())
	if s.Min != nil {
		value = max(value, *s.Min)
	}
	if s.Max != nil {
		value = min(value, *s.Max)
	}
	return value
}

// startFrom makes the sliders' values the fit's start.
func (d *draft) startFrom(moved map[string]float64) error {
	holders, err := d.holders()
	if err != nil || holders[0].search {
		return cmp.Or(err, errors.New("the recipe has no fit"))
	}
	for _, s := range d.settings(moved) {
		in, _ := holders[0].slotOf(s.slider)
		changes := d.valueAt(in, s.slider, s.value)
		if s.Fixed {
			changes["fixed"] = "true"
		}
		d.setFields(in.path, changes)
	}
	d.unchanged = "The fit starts from these values already."
	return nil
}

// searchNear keeps each search near the sliders' values, and takes them from the fits, which would otherwise start from
// their own. A value that neither the data nor the user chose is sought as before.
func (d *draft) searchNear(moved map[string]float64) error {
	holders, err := d.holders()
	if err != nil || !slices.ContainsFunc(holders, isSearch) {
		return cmp.Or(err, errors.New("the recipe has no search for this model"))
	}
	for _, s := range d.settings(moved) {
		if s.Undetermined && !s.moved {
			continue
		}
		slots := d.slotsOf(holders, s.slider)
		searched := slices.ContainsFunc(slots, func(in slot) bool { return in.search })
		for _, in := range slots {
			changes := d.valueAt(in, s.slider, s.value)
			switch {
			case s.Fixed:
				changes["fixed"] = "true"
			case in.search:
				changes["fixed"], changes["prior"], changes["within"] = "", "", d.nearness(s, moved)
			case searched && d.Find(in.path) == nil:
				continue
			case searched:
				changes["value"] = ""
			}
			d.write(holders, in, s.slider, changes)
		}
	}
	for _, h := range holders {
		d.Remove(stagePath(h.stage, "reading"))
	}
	d.unchanged = "The search has looked near these values already, and this is what it found. " +
		"Move a slider, fix or bound a value, or choose another model."
	return nil
}

// nearness is how far a value that was set by eye may be from the truth. It shuts out the aliases, which halve an
// energy or a period, or shift the flux by half a quantum.
func (d *draft) nearness(s setting, moved map[string]float64) string {
	const energy, mode, rate, flux = "30%", "10%", 0.2, 0.1
	circuit, values := d.scene.model.Circuit, d.scene.model.valuesWith(moved)
	specs := circuit.Params()
	width := 0.0
	switch spec := specs[circuit.Index(s.Name)]; {
	case spec.Role == physics.RolePeriod:
		return number(100*rate) + "%"
	case spec.Role == physics.RoleFlux || spec.Role == physics.RoleCharge:
		width = flux
	case spec.Role == physics.RoleAnchor:
		width = flux * 2 * s.Reach // of the sweep, for a model without a period
		if period := circuit.IndexIn(spec.Scan, physics.RolePeriod); period >= 0 {
			width = flux * math.Abs(values[period])
		}
	case spec.Role == physics.RoleGain:
		// A crosstalk shows no better than the control's main effect does.
		for i, other := range specs {
			if other.Role == physics.RoleGain && other.Control == spec.Control {
				width = max(width, rate*math.Abs(values[i]))
			}
		}
	case spec.Shows:
		return mode
	case spec.Positive && s.value > 0:
		return energy
	}
	if width == 0 {
		return "" // a correction, which the search takes to be small
	}
	return number(roundedTo(width, width/10))
}

// changeParam changes one parameter wherever it acts.
func (d *draft) changeParam(name string, change func(in slot, s slider) fields) error {
	holders, err := d.holders()
	if err != nil {
		return err
	}
	s, err := d.sliderNamed(name)
	if err != nil {
		return err
	}
	for _, in := range d.slotsOf(holders, s) {
		d.write(holders, in, s, change(in, s))
	}
	return nil
}

// hold fixes a parameter at a value, or frees it from there.
func (d *draft) hold(name string, value float64, fixed bool) error {
	return d.changeParam(name, func(in slot, s slider) fields {
		changes := d.valueAt(in, s, value)
		if changes["fixed"] = ""; fixed {
			changes["fixed"], changes["prior"] = "true", ""
		}
		return changes
	})
}

// bound frees a parameter between two ends, of which either may be open.
func (d *draft) bound(name string, value float64, ends [2]*float64) error {
	return d.changeParam(name, func(in slot, _ slider) fields {
		changes := fields{"fixed": "", "within": "", "min": "", "max": ""}
		low, high := math.Inf(-1), math.Inf(1)
		if ends[0] != nil {
			low, changes["min"] = *ends[0], number(*ends[0])
		}
		if ends[1] != nil {
			high, changes["max"] = *ends[1], number(*ends[1])
		}
		written := d.Find(in.path) != nil
		hasValue := written && in.given.Value != nil
		switch {
		case in.given.Prior > 0 && !written:
			changes["value"], changes["prior"] = number(*in.given.Value), number(in.given.Prior)
		case in.given.Prior > 0 || hasValue && *in.given.Value >= low && *in.given.Value <= high:
		case hasValue || ends[0] == nil || ends[1] == nil:
			changes["value"] = number(min(max(value, low), high))
		}
		return changes
	})
}
