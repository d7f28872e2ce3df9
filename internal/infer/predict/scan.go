package predict

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

const (
	// biasName and fluxName are those of quantities, and of a working point's keys.
	biasName = "bias"
	fluxName = "flux"
	// halfQuantum is as far as a flux or an offset charge can be wrong.
	halfQuantum = 0.5
	// localWidths is how far from its anchor a model without a period is swept, in widths of its narrowest feature.
	localWidths = 10
	// truncationSlack is how many tolerances a costly fit's truncation may miss by before another is sought.
	truncationSlack = 10
)

// A scan is one of the experiment's on its own, without its wander. Its methods take values as own gives them.
type scan struct {
	*Predictor
	circuit  physics.Circuit
	sources  []int
	biasUnit string
	points   []spectrum.Point
	charges  []string // the names of the offset charges
	// low and high are the biases that it covers. They are equal where the bias moves nothing.
	low, high float64
}

func (p *Predictor) scan(number int) *scan {
	s := &scan{Predictor: p, biasUnit: p.Scans[number].BiasUnit}
	s.circuit, s.sources = p.Circuit.Alone(number)
	for _, name := range DriveNames(s.circuit) {
		if s.circuit.RoleOf(name) == physics.RoleCharge {
			s.charges = append(s.charges, name)
		}
	}
	points := p.Scan(number)
	s.points = points.List
	if s.low, s.high = points.BiasRange(); !(s.low < s.high) {
		s.low, s.high = s.naturalRange(s.own(p.Values))
	}
	return s
}

// Range returns the biases that a scan covers. Without data that is one period, or the neighbourhood of the anchor.
func (p *Predictor) Range(number int) (low, high float64) {
	s := p.scan(number)
	return s.low, s.high
}

// Alone returns the circuit and the values of one scan, with a truncation that holds the probes' lines.
func (p *Predictor) Alone(ctx context.Context, number int, probes []physics.Probe) (setup infer.Setup, err error) {
	s := p.scan(number)
	setup = infer.Setup{Circuit: s.circuit, Values: s.own(p.Values)}
	setup.Truncation, err = s.truncation(ctx, setup.Values, probes, infer.LineTolerance)
	return setup, err
}

// Drive returns how a flux or an offset charge follows a scan's bias. It has no slope if that is not known.
func (p *Predictor) Drive(number int, name string) physics.Ramp {
	s := p.scan(number)
	values := s.own(p.Values)
	start := s.drives(values, 0)
	k := named(start, name)
	if k < 0 {
		return physics.Ramp{}
	}
	return physics.Ramp{Offset: start[k].Value, Slope: s.rates(values)[k].Value}
}

// Mirror returns the nearest bias about which a scan's lines are symmetric, or NaN if there is none.
func (p *Predictor) Mirror(number int, near float64) float64 {
	s := p.scan(number)
	values := s.own(p.Values)
	moving := slices.DeleteFunc(s.rates(values), func(rate physics.Quantity) bool { return rate.Value == 0 })
	if !s.circuit.Model.Traits().Mirrored {
		return math.NaN()
	}
	if anchor := s.circuit.IndexIn(0, physics.RoleAnchor); anchor >= 0 && s.local() {
		return values[anchor]
	}
	if len(moving) != 1 {
		return math.NaN()
	}
	drive := p.Drive(number, moving[0].Name)
	return (halfQuantum*math.Round(drive.At(near)/halfQuantum) - drive.Offset) / drive.Slope
}

// own picks the scan's values from the experiment's.
func (s *scan) own(values []float64) []float64 {
	own := make([]float64, len(s.sources))
	for i, source := range s.sources {
		own[i] = values[source]
	}
	return own
}

func (s *scan) middle() float64 { return (s.low + s.high) / 2 }

// local reports whether the model holds only near its anchor, and so has no flux among its inputs.
func (s *scan) local() bool {
	return !s.circuit.Model.Traits().Periodic && physics.NetlistOf(s.circuit.Model) == nil
}

// drives returns the fluxes and offset charges at a bias. An effective model has a flux if its period is on record.
func (s *scan) drives(values []float64, bias float64) []physics.Quantity {
	drives := s.circuit.Drives(values, physics.Place{Bias: bias})
	if flux := s.circuit.Flux(values, bias); s.local() && finite(flux) {
		drives = append(drives, physics.Quantity{Name: fluxName, Value: flux})
	}
	return drives
}

// rates returns how much each of the drives changes for a unit of bias.
func (s *scan) rates(values []float64) []physics.Quantity {
	rates := s.drives(values, 1)
	for k, atZero := range s.drives(values, 0) {
		rates[k].Value -= atZero.Value
	}
	return rates
}

// stride is the change of bias that adds a quantum to the fastest drive. It is infinite if there is none.
func (s *scan) stride(values []float64) float64 {
	fastest := 0.0
	for _, rate := range s.rates(values) {
		if !s.local() {
			fastest = max(fastest, math.Abs(rate.Value))
		}
	}
	return 1 / fastest
}

func (s *scan) naturalRange(values []float64) (low, high float64) {
	start := 0.0
	if anchor := s.circuit.IndexIn(0, physics.RoleAnchor); anchor >= 0 {
		start = values[anchor]
	}
	if stride := s.stride(values); finite(stride) {
		if zero := s.circuit.Bias(values, 0); finite(zero) {
			start = zero
		}
		return start, start + stride
	}
	narrowest, steepest := math.Inf(1), 0.0
	for i, spec := range s.circuit.Params() {
		switch frequency, bias := spec.Dimensions(); {
		case frequency == 1 && bias == 0 && values[i] > 0:
			narrowest = min(narrowest, values[i])
		case frequency == 1 && bias == -1:
			steepest = max(steepest, math.Abs(values[i]))
		}
	}
	if reach := localWidths * narrowest / steepest; finite(reach) {
		return start - reach, start + reach
	}
	return start, start
}

// biasEstimate counts a bias's error against the scan, but against no more than half a period.
func (s *scan) biasEstimate(values []float64, bias float64) infer.Estimate {
	e := sized(biasName, s.biasUnit, bias, 0)
	e.Size = min(s.high-s.low, s.stride(values)/2)
	return e
}

// driveEstimates counts the whole quanta as the reference does, since other values may count them from elsewhere.
func (s *scan) driveEstimates(drives, reference []physics.Quantity) (row []infer.Estimate) {
	for k, drive := range drives {
		drive.Unit = "Φ0"
		if slices.Contains(s.charges, drive.Name) {
			drive.Unit = "2e"
		}
		drive.Value -= math.Round(drive.Value - reference[k].Value)
		row = append(row, infer.Estimate{Quantity: drive, Size: halfQuantum})
	}
	return row
}

// keepsFitted reports whether a costly fit was given a coarse truncation. It has said so, and its values go with that
// one.
func (s *scan) keepsFitted() bool {
	own := s.Solution.TruncationError
	return s.circuit.Model.Traits().Cost > physics.CostLow && (own == nil || *own > truncationSlack*infer.LineTolerance)
}

// keptTruncation holds the sizes that a prediction may not choose anew.
func (s *scan) keptTruncation() physics.Truncation {
	if s.Solution == nil || s.keepsFitted() {
		return s.Truncation
	}
	return physics.Truncation{}
}

// truncation returns one that holds the probes' lines to the tolerance.
func (s *scan) truncation(ctx context.Context, values []float64, probes []physics.Probe, tolerance float64) (physics.Truncation, error) {
	if s.Solution == nil {
		return s.circuit.ChooseTruncation(ctx, values, probes, s.Truncation, tolerance)
	}
	if s.keepsFitted() {
		return s.Truncation, nil
	}
	if s.circuit.Model.Traits().Cost > physics.CostLow {
		if miss, err := s.circuit.TruncationError(ctx, values, probes, s.Truncation); err == nil && miss <= truncationSlack*tolerance {
			return s.Truncation, nil
		}
	}
	t, err := s.circuit.ChooseTruncation(ctx, values, probes, physics.Truncation{}, tolerance)
	if err != nil && ctx.Err() == nil {
		s.Raise(doubt.Grave("prediction-truncation", "The predictions use the fit's truncation {%s}, which may be too small for them: %v.", s.Truncation, err))
		return s.Truncation, nil
	}
	if err != nil {
		return t, err
	}
	// The rivals are solved with it too. They were fitted with the fit's, or with a larger one where they lie far out.
	t = t.Join(s.Truncation)
	if s.circuit.Model.Traits().Cost == physics.CostLow {
		for _, rival := range s.Solution.RivalValues() {
			if needed, err := s.circuit.ChooseTruncation(ctx, rival, probes, physics.Truncation{}, tolerance); err == nil {
				t = t.Join(needed)
			}
		}
	}
	return t, ctx.Err()
}

func (s *scan) solver(ctx context.Context, values []float64, probes []physics.Probe, tolerance float64) (*physics.Solver, error) {
	t, err := s.truncation(ctx, values, probes, tolerance)
	if err != nil {
		return nil, err
	}
	return s.circuit.NewSolver(t)
}

func named(quantities []physics.Quantity, name string) int {
	return slices.IndexFunc(quantities, func(q physics.Quantity) bool { return q.Name == name })
}

// evenBiases has both ends.
func evenBiases(low, high float64, count int) []float64 {
	biases := make([]float64, count)
	for i := range biases {
		biases[i] = low + (high-low)*float64(i)/float64(count-1)
	}
	return biases
}
