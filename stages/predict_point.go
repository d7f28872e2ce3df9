package stages

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/infer/predict"
	"fluxtrace/pipeline"
)

// middleWord stands for the bias in the middle of a scan.
const middleWord = "middle"

// A WorkingPoint is `{flux: 0.5}`, `{bias: 0.3}`, a map of controls, fluxes and offset charges, or
// `{line: 0->1, frequency: 4.2}`, which solves for the bias. `near`, a bias or `middle`, chooses among the biases that
// serve. `scan` says which of a joint fit's scans the point belongs to.
type WorkingPoint struct {
	Line      *Line              `yaml:"line,omitempty"`
	Frequency *Frequency         `yaml:"frequency,omitempty"`
	Near      *nearBias          `yaml:"near,omitempty"`
	Scan      *int               `yaml:"scan,omitempty"`
	Set       map[string]float64 `yaml:",inline"`
}

// A nearBias is a number, or the middle of the scan where it has none.
type nearBias struct{ bias *float64 }

// UnmarshalYAML reads either form.
func (n *nearBias) UnmarshalYAML(node *yaml.Node) error {
	if n.bias = nil; node.Value == middleWord {
		return nil
	}
	if err := pipeline.Decode(node, &n.bias); err != nil {
		return fmt.Errorf("%w; near is a bias, or %s", err, middleWord)
	}
	return nil
}

// MarshalYAML writes the form that was read.
func (n nearBias) MarshalYAML() (any, error) {
	if n.bias == nil {
		return middleWord, nil
	}
	return *n.bias, nil
}

func (w WorkingPoint) point(scan int) predict.Point {
	point := predict.Point{Scan: scan, Set: w.Set}
	if w.Scan != nil {
		point.Scan = *w.Scan
	}
	if w.Near != nil {
		point.Near, point.NearMiddle = w.Near.bias, w.Near.bias == nil
	}
	if w.Line != nil {
		point.Target = &predict.Target{Line: w.Line.Line, Frequency: float64(*w.Frequency)}
	}
	return point
}

func (w WorkingPoint) check(name string, scan int, declared *declaration) error {
	setting := "at." + name
	_, hasBias := w.Set[sweptWord]
	switch {
	case !controlName.MatchString(name):
		return pipeline.Invalid(setting, fmt.Errorf("the working point's name %.40q must be letters, digits and _, so that expect can name it", name))
	case w.Line == nil && w.Frequency == nil && len(w.Set) == 0 && len(predict.DriveNames(declared.circuit)) > 0:
		return pipeline.Invalid(setting, errors.New("say where the point is, as in {flux: 0.5}, {bias: 0.3} or {line: 0->1, frequency: 4.2}"))
	case (w.Line == nil) != (w.Frequency == nil):
		return pipeline.Invalid(setting, errors.New("line and frequency go together, as in {line: 0->1, frequency: 4.2}"))
	case w.Frequency != nil && !(*w.Frequency > 0):
		return pipeline.Invalid(setting+".frequency", errors.New("frequency must be above zero"))
	case w.Near != nil && hasBias:
		return pipeline.Invalid(setting+".near", errors.New("near chooses among the biases that give a flux or a frequency, but here the bias is given"))
	}
	point := w.point(scan)
	if err := checkScan(setting+".scan", point.Scan, declared); err != nil {
		return err
	}
	if err := point.Check(declared.circuit, slices.Collect(maps.Keys(declared.params))); err != nil {
		return pipeline.Invalid(setting, err)
	}
	return nil
}
