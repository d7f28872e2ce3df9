package stages

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// sweptWord marks the control that a scan's bias is, and names the only control of a scan that lists none.
const sweptWord = "bias"

// Controls says what each source did in a scan.
type Controls map[string]Control

// A Control is `bias` for the swept source, a number for one that was held, or `{offset, slope}` for one that followed
// the bias. The first two may be followed by the source's unit, as in `bias V` or `0.3 V`.
type Control struct {
	Offset float64 `yaml:"offset"` // its setting at zero bias
	Slope  float64 `yaml:"slope"`  // its change for each unit of bias

	unit string
}

type controlFields Control

// UnmarshalYAML reads each form.
func (c *Control) UnmarshalYAML(node *yaml.Node) error {
	*c = (Control{})
	if node.Kind == yaml.MappingNode {
		return pipeline.Decode(node, (*controlFields)(c))
	}
	value := *node
	value.Value, c.unit, _ = strings.Cut(node.Value, " ")
	if value.Value == sweptWord {
		c.Slope = 1
		return nil
	}
	if err := pipeline.Decode(&value, &c.Offset); err != nil {
		return fmt.Errorf("%w; the swept control is written bias", err)
	}
	return nil
}

// MarshalYAML writes the shortest form.
func (c Control) MarshalYAML() (any, error) {
	switch {
	case c.swept():
		return strings.TrimSpace(sweptWord + " " + c.unit), nil
	case c.unit != "":
		return fmt.Sprint(c.Offset, " ", c.unit), nil
	case c.Slope == 0:
		return c.Offset, nil
	}
	return controlFields(c), nil
}

func (c Control) swept() bool { return c.Offset == 0 && c.Slope == 1 }

// BiasUnit returns the unit of a scan's bias, given the one that its file has, if any. It refuses a file whose unit is
// not that of the swept source.
func (c Controls) BiasUnit(inFile string) (string, error) {
	for name, control := range inOrder(c) {
		switch {
		case !control.swept() || control.unit == "":
		case inFile == "" || sameUnit(inFile, control.unit):
			return control.unit, nil
		default:
			return "", pipeline.Invalid("controls."+name, fmt.Errorf("the file has its bias in %s, but %s is in %s; "+
				"a source has one unit, so convert the file, or if its unit is wrong set bias_unit", inFile, name,
				control.unit))
		}
	}
	return inFile, nil
}

// sameUnit allows for the spellings of micro.
func sameUnit(a, b string) bool {
	micro := strings.NewReplacer("µ", "u", "μ", "u")
	return micro.Replace(a) == micro.Replace(b)
}

var controlName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

func (c Controls) check() error {
	swept := len(c) == 0
	for _, name := range slices.Sorted(maps.Keys(c)) {
		if !controlName.MatchString(name) {
			return pipeline.Invalid("controls."+name, fmt.Errorf("the control's name %.40q must be letters, digits and _, since parameters are named after it", name))
		}
		swept = swept || c[name].Slope != 0
	}
	if !swept {
		return pipeline.Invalid("controls", errors.New("no control is swept: write bias for the one that the scan's bias is"))
	}
	return nil
}

// A scanSource is a stage that says what the controls did.
type scanSource interface{ controls() Controls }

// tiedScans are the scans that a stage reads, by the names of the stages that they come from.
type tiedScans struct {
	tie   physics.Tie
	names []string
}

// scansOf finds each branch's controls. All must have the same ones.
func scansOf(upstream pipeline.Chain) (scans tiedScans, err error) {
	var all []Controls
	for _, chain := range upstream.Branches() {
		name, controls := "", Controls(nil)
		for _, link := range chain {
			if source, ok := link.Stage.(scanSource); ok {
				name, controls = link.Name, source.controls()
				break
			}
		}
		scans.names, all = append(scans.names, name), append(all, controls)
	}
	scans.tie, err = tieOf(scans.names, all)
	return scans, err
}

func tieOf(names []string, all []Controls) (tie physics.Tie, err error) {
	owners := map[string]string{}
	for scan := range all {
		if len(all[scan]) == 0 {
			all[scan] = Controls{sweptWord: {Slope: 1}}
		}
		for control := range all[scan] {
			owners[control] = names[scan]
		}
	}
	tie.Controls = slices.Sorted(maps.Keys(owners))
	// A scan that lists none lacks the others' controls, which says more than that they lack its bias.
	order := slices.Clone(tie.Controls)
	slices.SortStableFunc(order, func(a, b string) int { return strings.Count(a, sweptWord) - strings.Count(b, sweptWord) })
	for _, control := range order {
		for scan, controls := range all {
			if _, has := controls[control]; !has {
				return tie, pipeline.Invalid("from", fmt.Errorf("the scan %q does not say what the control %s did, which %q has; add it to its `controls`, "+
					"with 0 if it was off", names[scan], control, owners[control]))
			}
		}
	}
	units := map[string]string{}
	for scan, controls := range all {
		var ramps []physics.Ramp
		for _, control := range tie.Controls {
			c := controls[control]
			units[control] = cmp.Or(units[control], c.unit)
			if c.unit != "" && !sameUnit(c.unit, units[control]) {
				return tie, pipeline.Invalid("from",
					fmt.Errorf("the scan %q has %s in %s, but an earlier one has it in %s",
						names[scan], control, c.unit, units[control]))
			}
			ramps = append(ramps, physics.Ramp{Offset: c.Offset, Slope: c.Slope})
		}
		tie.Scans = append(tie.Scans, ramps)
	}
	return tie, nil
}

// checkJoin refuses a list under `from` whose entries hold several scans already.
func checkJoin(upstream pipeline.Chain) error {
	inputs := map[string]int{}
	for _, chain := range upstream.Branches() {
		if len(chain) > 0 {
			inputs[chain[0].Name]++
		}
	}
	for _, name := range slices.Sorted(maps.Keys(inputs)) {
		if len(inputs) > 1 && inputs[name] > 1 {
			return pipeline.Invalid("from", fmt.Errorf("each entry of from is one scan, but %q holds %d; list those scans here one by one", name, inputs[name]))
		}
	}
	return nil
}

// checkControls refuses parameters that the scans' controls cannot tell.
func (d *declaration) checkControls() error {
	tie := d.circuit.Ties()
	if err := d.checkSweeps(); err != nil {
		return pipeline.Invalid("params", err)
	}
	for _, spec := range d.circuit.Params() {
		p, given := d.params[spec.Name]
		if spec.Role != physics.RoleGain || !given || p.Fixed || p.Prior != nil || !slices.Contains(d.changed, spec.Name) || d.scans == nil {
			continue
		}
		k := slices.Index(tie.Controls, spec.Control)
		held := tie.Scans[0][k]
		if slices.ContainsFunc(tie.Scans, func(ramps []physics.Ramp) bool { return ramps[k] != physics.Ramp{Offset: held.Offset} }) {
			continue
		}
		// A held control can stand in for an offset that is fixed.
		if offset, free := d.params[spec.Drives]; held.Offset == 0 || free && !offset.Fixed {
			return pipeline.Invalid("params."+spec.Name, fmt.Errorf("%s cannot be fitted, since %s never changes: %s it at %g. Fix the value, or add a scan at another %[2]s",
				spec.Name, spec.Control, d.scansHave(), held.Offset))
		}
	}
	return nil
}

// checkSweeps refuses one anchor or period for scans whose biases mean different things, since those follow the bias alone.
func (d *declaration) checkSweeps() error {
	tie := d.circuit.Ties()
	shared := func(role physics.Role) bool {
		i := d.circuit.IndexIn(len(tie.Scans)-1, role)
		return i >= 0 && d.circuit.Params()[i].CopyOf == ""
	}
	sameSlope := func(a, b physics.Ramp) bool { return a.Slope == b.Slope }
	sameSweep := func(a, b physics.Ramp) bool { return a == b || a.Slope == 0 && b.Slope == 0 }
	remedy := "give flux and flux_per_<control> in place of the anchor and period"
	if !d.circuit.Model.Traits().Periodic {
		remedy = "list the anchor, and each parameter whose unit holds the bias, under per_scan"
	}
	for scan, ramps := range tie.Scans {
		switch {
		case shared(physics.RolePeriod) && !slices.EqualFunc(ramps, tie.Scans[0], sameSlope):
			return fmt.Errorf("the scans %q and %q sweep different controls, so no one period serves both; %s", d.scans[0], d.scans[scan], remedy)
		case shared(physics.RoleAnchor) && !slices.EqualFunc(ramps, tie.Scans[0], sameSweep):
			return fmt.Errorf("the same bias sets the controls differently in the scans %q and %q, so no one anchor serves both; %s", d.scans[0], d.scans[scan], remedy)
		}
	}
	return nil
}
