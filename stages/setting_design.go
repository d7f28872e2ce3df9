package stages

import (
	"cmp"
	"errors"
	"fmt"

	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

// A design is the settings with which a stage that fits nothing states its own circuit, where it takes none from a fit.
type design struct {
	model      string
	params     Params
	controls   Controls
	truncation Truncation
	biasUnit   string
	circuits   *circuits
}

func missingKey(key string) error {
	return fmt.Errorf("the key %q is missing; give it, or a fit under from", key)
}

// declareOr returns the declaration of the fit that `from` names, or else the design's own.
func (d design) declareOr(upstream pipeline.Chain, scan int) (*declaration, error) {
	declared, err := fittedDeclaration(upstream), d.refuseBesideFit(upstream)
	if declared == nil {
		declared, err = d.declare()
	}
	if err != nil {
		return nil, err
	}
	return declared, checkScan("scan", scan, declared)
}

// fittedDeclaration returns that of the nearest fit up the chain, or nil.
func fittedDeclaration(upstream pipeline.Chain) *declaration {
	for i, link := range upstream {
		if link.Kind.Gives == fitType {
			return inputDeclaration(upstream[i:])
		}
	}
	return nil
}

func checkScan(setting string, scan int, declared *declaration) error {
	if count := len(declared.circuit.Ties().Scans); scan < 0 || scan >= count {
		return pipeline.Invalid(setting, fmt.Errorf("there is no scan %d among %s; they are counted from 0, in the order of the fit's from", scan, wording.Count(count, "scan")))
	}
	return nil
}

func (d design) refuseBesideFit(upstream pipeline.Chain) error {
	for key, given := range inOrder(map[string]bool{"model": d.model != "", "params": d.params != nil, "controls": d.controls != nil,
		"truncation": d.truncation.physics().String() != "", "bias_unit": d.biasUnit != ""}) {
		if given && len(upstream) > 0 {
			return pipeline.Invalid(key, fmt.Errorf("%s comes from the stage %q; remove it, or remove from", key, upstream[0].Name))
		}
	}
	return nil
}

// declare vets the params, each of which needs a value.
func (d design) declare() (*declaration, error) {
	if d.model == "" {
		return nil, missingKey("model")
	}
	model, err := d.circuits.lookup(d.model, d.params)
	if err = cmp.Or(err, d.controls.check()); err != nil {
		return nil, err
	}
	for name, p := range d.params {
		// Zero is no start value for a parameter that is fitted by its logarithm, but here nothing starts.
		if p.Value != nil && p.Value.Number == 0 && p.Prior == nil {
			p.Fixed = true
			d.params[name] = p
		}
	}
	tie, err := tieOf([]string{""}, []Controls{d.controls})
	if err != nil {
		return nil, err
	}
	declared, err := declare(model, tiedScans{tie: tie}, d.params, nil, nil)
	if err != nil {
		return nil, err
	}
	for _, name := range declared.changed {
		if d.params[name].Value == nil {
			return nil, pipeline.Invalid("params."+name, errors.New(name+" needs a value"))
		}
	}
	if err := declared.circuit.CheckValues(declared.setup().Values); err != nil {
		return nil, pipeline.Invalid("params", err)
	}
	if err := declared.circuit.CheckTruncation(d.truncation.physics()); err != nil {
		return nil, pipeline.Invalid("truncation", err)
	}
	return declared, nil
}
