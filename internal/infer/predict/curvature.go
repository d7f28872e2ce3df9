package predict

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

// A curvature is a second difference. Its step is halved from the widest until two steps agree, or until the solver's
// noise makes them agree less. Both are in flux quanta, or in widths of the scan.
const (
	widestStep, narrowestStep = 0x1p-6, 0x1p-20
	// Two steps that differ by settledCurvature of its size are enough, and by more than roughCurvature too few.
	settledCurvature, roughCurvature = 1e-5, 0.02
	// An iterative solver's noise would swamp the error that a narrower step gives.
	settledIfIterated = 2e-3
)

// A curvature is the second derivative of a line by a variable that it also has a slope by.
type curvature struct {
	*scan
	name, unit string
	by         string  // a flux, or the bias
	span       float64 // of the variable: a quantum, or the scan
	line       physics.Line
	solve      func(context.Context, []float64, []physics.Probe) ([]float64, error)
	step       float64
	// rough says that no step would do, as on a kink.
	rough bool
	share float64 // of its size, by which the step may move it
}

// curvatureName gives curvature for f01, and curvature_dressed for f01_dressed. by is empty where there is no choice.
func curvatureName(line, by string) string {
	return strings.TrimSuffix("curvature"+strings.TrimPrefix(line, "f01")+"_"+by, "_")
}

// newCurvatures prepares one for each slope that the meter gives.
func (m *meter) newCurvatures(ctx context.Context, at spot) (all []*curvature, err error) {
	var variables []string
	for _, drive := range m.drives(at.values, at.bias) {
		if !slices.Contains(m.charges, drive.Name) {
			variables = append(variables, drive.Name)
		}
	}
	unit, span := "Φ0", 1.0
	if variables == nil && m.low < m.high {
		variables, unit, span = []string{biasName}, cmp.Or(m.biasUnit, biasName), m.high-m.low
	}
	for _, by := range variables {
		c, suffix := curvature{scan: m.scan, unit: gigahertz + "/" + unit + "²", by: by, span: span}, ""
		if len(variables) > 1 {
			suffix = by
		}
		c.name, c.line, c.solve = curvatureName("f01", suffix), m.bare[0], m.qubit.QubitFrequencies
		all = append(all, new(c))
		for _, coupled := range m.couplings {
			if coupled.sloped {
				c.name, c.line, c.solve = curvatureName(coupled.name, suffix), m.dressed[coupled.lines[0]],
					m.whole.Frequencies
				all = append(all, new(c))
			}
		}
	}
	for _, c := range all {
		if err := c.chooseStep(ctx, at); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (c *curvature) chooseStep(ctx context.Context, at spot) error {
	least, settled := math.Inf(1), settledCurvature
	if c.circuit.Model.Traits().Cost > physics.CostLow {
		settled = settledIfIterated
	}
	before, err := c.difference(ctx, at, widestStep*c.span)
	for step := widestStep / 2; err == nil && step >= narrowestStep && least > settled; step /= 2 {
		var now infer.Estimate
		now, err = c.difference(ctx, at, step*c.span)
		change := math.Abs(now.Value-before.Value) / now.Size
		if change > least && least < roughCurvature {
			break
		}
		if change < least {
			least, c.step = change, step*c.span
		}
		before = now
	}
	// The difference errs as the square of the step.
	c.rough, c.share = least > roughCurvature, least/3
	return err
}

func (c *curvature) read(ctx context.Context, at spot) (infer.Estimate, error) {
	return c.difference(ctx, at, c.step)
}

func (c *curvature) difference(ctx context.Context, at spot, step float64) (infer.Estimate, error) {
	var f [3]float64
	for k := range f {
		values, bias := c.moved(at, float64(k-1)*step)
		found, err := c.solve(ctx, values, []physics.Probe{{Bias: bias, Line: c.line}})
		if err != nil {
			return infer.Estimate{}, err
		}
		f[k] = found[0]
	}
	// Zero is a fair value, where the line turns from bending one way to the other.
	return sized(c.name, c.unit, (f[0]-2*f[1]+f[2])/(step*step), f[1]/(c.span*c.span)), nil
}

// moved changes the variable alone.
func (c *curvature) moved(at spot, by float64) (values []float64, bias float64) {
	if c.by == biasName {
		return at.values, at.bias + by
	}
	if i := c.circuit.Index(c.by); i >= 0 {
		values = slices.Clone(at.values)
		values[i] += by
		return values, at.bias
	}
	rates := c.rates(at.values)
	return at.values, at.bias + by/rates[named(rates, c.by)].Value
}
