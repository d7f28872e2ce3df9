package stages

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// A declaration is all that the recipe says of a stage's circuit, in that stage and in those above it. It is known
// before anything runs, so that later stages can check their settings against it.
type declaration struct {
	circuit physics.Circuit
	params  Params   // in the model's units
	changed []string // those that the stage itself gives
	scans   []string // the names of the stages that the scans come from
	// inherits says that the stage starts from the values of its input.
	inherits bool
	// extends says that it gives that model its extras, such as a harmonic.
	extends bool
	// wanders says that the flux may jump and drift.
	wanders bool
}

// A modelGiver is a stage whose output holds a circuit with values.
type modelGiver interface {
	declared() *declaration
}

// inputDeclaration returns that of the output which `from` names, or nil.
func inputDeclaration(upstream pipeline.Chain) *declaration {
	if len(upstream) > 0 {
		if giver, ok := upstream[0].Stage.(modelGiver); ok {
			return giver.declared()
		}
	}
	return nil
}

// inheritable returns the declaration that a fit may start from: one that was found or fitted. Exact points also
// know their model, but a fit to them is a test of the fit, and must not look.
func inheritable(upstream pipeline.Chain) *declaration {
	if len(upstream) == 0 || upstream[0].Kind.Standalone {
		return nil
	}
	return inputDeclaration(upstream)
}

// declare vets a stage's `params` and `per_scan`, and converts the params to the model's units in place. An earlier
// declaration of the same model supplies whatever they leave out.
func declare(model physics.Model, scans tiedScans, params Params, perScan []string, earlier *declaration) (*declaration, error) {
	if err := params.spellOut(model, scans.tie); err != nil {
		return nil, err
	}
	d := &declaration{params: Params{}, changed: slices.Sorted(maps.Keys(params)), scans: scans.names}
	if d.inherits = earlier != nil && earlier.circuit.Model.Name() == model.Name(); d.inherits {
		// The earlier model has the units that its params gave it.
		model, d.params = earlier.circuit.Model, earlier.keptBeside(d.changed)
	}
	var err error
	if d.circuit, err = physics.NewCircuit(model, scans.tie, append(slices.Sorted(maps.Keys(d.params)), d.changed...)); err != nil {
		if fault, ok := errors.AsType[*physics.ParamError](err); ok {
			return nil, pipeline.Invalid("params."+fault.Name, err)
		}
		return nil, err
	}
	if err := d.checkParams(params); err != nil {
		return nil, err
	}
	maps.Copy(d.params, params)
	d.extends = d.inherits && len(physics.Extras(d.circuit.Model)) < len(physics.Extras(model))
	if d.inherits && (perScan == nil || len(perScan) > 0) {
		perScan = append(d.renamed(earlier), perScan...)
	}
	if err := d.setPerScan(perScan); err != nil {
		return nil, pipeline.Invalid("per_scan", err)
	}
	if err := d.checkOwnValues(); err != nil {
		return nil, err
	}
	return d, d.checkControls()
}

// checkOwnValues vets the entries that are for one scan's own value.
func (d *declaration) checkOwnValues() error {
	var known []string
	for _, spec := range d.circuit.Params() {
		if slices.Contains(d.circuit.Ties().PerScan, infer.SharedName(spec.Name)) {
			known = append(known, infer.OwnKey(spec))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(d.params)) {
		switch {
		case name == infer.SharedName(name) || slices.Contains(known, name):
		case slices.Contains(d.changed, name):
			return pipeline.Invalid("params."+name, fmt.Errorf("%s is no scan's own value: "+
				"list %s under per_scan, and count the scans from 0", name, infer.SharedName(name)))
		default:
			delete(d.params, name) // this stage no longer gives each scan its own
		}
	}
	return nil
}

// keptBeside returns the params that still apply beside new ones, which may tie the circuit in another way.
func (d *declaration) keptBeside(names []string) Params {
	kept := Params{}
	for name, p := range d.params {
		if _, err := physics.NewCircuit(d.circuit.Model, d.circuit.Ties(), append([]string{name}, names...)); err == nil {
			p.Within = nil
			kept[name] = p
		}
	}
	return kept
}

// renamed returns an earlier per_scan in this declaration's terms, in which the anchor may be the other one.
func (d *declaration) renamed(earlier *declaration) (names []string) {
	for _, name := range earlier.circuit.Ties().PerScan {
		if anchor := d.circuit.IndexIn(0, physics.RoleAnchor); anchor >= 0 && earlier.circuit.RoleOf(name) == physics.RoleAnchor {
			name = d.circuit.Params()[anchor].Name
		}
		if d.circuit.Index(name) >= 0 {
			names = append(names, name)
		}
	}
	return names
}

func (d *declaration) checkParams(params Params) (err error) {
	specs, model := d.circuit.Params(), d.circuit.Model.Name()
	for _, name := range d.changed {
		i := d.circuit.Index(infer.SharedName(name))
		if i < 0 {
			return pipeline.Invalid("params."+name, d.unknownParam(name))
		}
		if params[name], err = params[name].checked(specs[i]); err != nil {
			return pipeline.Invalid("params."+name, fmt.Errorf("%s: %w", name, err))
		}
	}
	var missing []string
	for _, spec := range specs {
		p, given := params[spec.Name]
		if _, kept := d.params[spec.Name]; kept || d.inherits && spec.Role == physics.RoleAnchor {
			continue
		}
		if !given && !spec.Optional {
			missing = append(missing, spec.Name)
		}
		if given && !d.inherits && p.Value == nil && !p.Auto && (p.Fixed || p.Min == nil || p.Max == nil) {
			return pipeline.Invalid("params."+spec.Name, fmt.Errorf("%s needs a value, or both min and max and to be free", spec.Name))
		}
	}
	if missing != nil {
		return pipeline.Invalid("params", fmt.Errorf("the %s model needs %s under params", model, wording.List(missing)))
	}
	return nil
}

func (d *declaration) unknownParam(name string) error {
	tie := d.circuit.Ties()
	for _, spec := range d.circuit.Params() {
		if control, isGain := strings.CutPrefix(name, spec.Drives+"_per_"); isGain && spec.Drives != "" {
			return fmt.Errorf("%s needs a control named %s, but %s only %s; name each source under `controls` where the scans are loaded",
				name, control, d.scansHave(), wording.List(tie.Controls))
		}
	}
	if err := physics.OthersHave(d.circuit.Model, name); err != nil {
		return err
	}
	return suggest.Unknown(d.circuit.Model.Name()+" parameter", name, d.paramNames())
}

func (d *declaration) scansHave() string {
	switch len(d.scans) {
	case 0:
		return "there is"
	case 1:
		return fmt.Sprintf("the scan %q has", d.scans[0])
	}
	return fmt.Sprintf("the scans %s have", quotedList(d.scans))
}

// paramNames lists what `params` may name beside those that it has.
func (d *declaration) paramNames() (names []string) {
	half := d.circuit
	half.Anchor = physics.AnchorHalf
	for _, spec := range slices.Concat(d.circuit.Params(), half.Params(), physics.Extras(d.circuit.Model)) {
		if !slices.Contains(names, spec.Name) {
			names = append(names, spec.Name)
		}
	}
	return names
}

func (d *declaration) setPerScan(names []string) error {
	tie := d.circuit.Ties()
	for _, name := range names {
		if d.circuit.Index(name) < 0 {
			return suggest.Unknown("parameter", name, slices.Collect(maps.Keys(d.params)))
		}
		if p, given := d.params[name]; !given || p.Fixed && !d.inherits {
			return fmt.Errorf("%s is not free, so each scan cannot have its own; give it under params, without fixed", name)
		}
	}
	tie.PerScan = slices.Compact(slices.Sorted(slices.Values(names)))
	d.circuit = d.circuit.Retied(tie)
	return nil
}

// setup puts the params at their start values.
func (d *declaration) setup() infer.Setup {
	given := map[string]infer.Given{}
	for name, p := range d.params {
		given[name] = p.given()
	}
	return infer.NewSetup(d.circuit, given)
}

// after returns the setup to start from, given that of the stage's input.
func (d *declaration) after(earlier *infer.Setup) infer.Setup {
	if !d.inherits || earlier == nil {
		return d.setup()
	}
	return d.setup().After(*earlier, d.changed)
}

// borrowed words the model and its tie, which come from other parts of the recipe, for the cache key.
func (d *declaration) borrowed() string {
	text, _ := json.Marshal(d.circuit) // a checked circuit is plain, finite data
	return string(text)
}

// resultKeys lists the keys of a fit's maps.
func (d *declaration) resultKeys() map[string][]string {
	var params, correlated, derived []string
	values := slices.Repeat([]float64{1}, len(d.circuit.Params()))
	for _, spec := range d.circuit.Params() {
		if correlated = append(correlated, spec.Name); spec.CopyOf == "" {
			params = append(params, spec.Name)
		}
	}
	for _, quantity := range d.circuit.Derived(values, 0) {
		derived = append(derived, quantity.Name)
	}
	// Either anchor is let through, so that a line of expect that names the other one fails only when it is tested.
	anchors := slices.DeleteFunc(d.paramNames(), func(name string) bool { return d.circuit.RoleOf(name) != physics.RoleAnchor })
	sorted := func(lists ...[]string) []string {
		return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
	}
	return map[string][]string{"params": sorted(params, anchors), "correlation": sorted(correlated, anchors), "derived": sorted(derived, anchors)}
}

func quotedList(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = fmt.Sprintf("%q", name)
	}
	return wording.List(quoted)
}
