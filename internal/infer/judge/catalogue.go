package judge

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

const (
	// Before the drive is known, a transition is taken to show while its matrix element is above faintElement of the
	// strongest. One that is forbidden keeps leastVisible, for the drives and asymmetries that the model lacks.
	faintElement, leastVisible = 0.1, 0.04
	// usualTemperature is k T / h in GHz for a circuit at 100 mK.
	usualTemperature = 2.1
	// strongDrive is a Rabi frequency, in GHz, that shows a transmon's 0->2/2 well.
	strongDrive = 0.1
	// Before the drive is known, a plain line shows with a probability of plainOdds. Each further condition that a line
	// needs, a populated level or one more photon, multiplies that by furtherOdds.
	plainOdds, furtherOdds = 0.7, 0.2
)

// A Catalogue is the lines to look for.
type Catalogue struct {
	Lines []physics.Line
	// Tier counts the conditions that each line needs beyond those of the plainest.
	Tier []int
	// Odds is each line's probability to show, before the drive is known.
	Odds []float64
	// Levels is how many of them the lines reach. It is zero where the lines' matrix elements are not known.
	Levels int
	// Transition is the position of each line's transition, which a line shares with its twin of the other parity.
	Transition []int
	ladder     bool
	// dispersive says that the levels keep their bare states beside a resonator, which at ultrastrong coupling they do
	// not.
	dispersive bool
}

// NewCatalogue describes some lines of a model.
func NewCatalogue(model physics.Model, lines []physics.Line) *Catalogue {
	traits := model.Traits()
	c := &Catalogue{Lines: lines, ladder: traits.Ladder, dispersive: traits.Plain != nil || traits.Dressed != nil}
	for _, line := range lines {
		c.Tier = append(c.Tier, line.From.Index+line.From.Qubit+line.From.Photons+line.Photons)
		c.Levels = max(c.Levels, line.To.Index+1)
		sameOrTwin := func(other physics.Line) bool { return other == line || other == line.Twin() }
		c.Transition = append(c.Transition, slices.IndexFunc(lines, sameOrTwin))
	}
	plainest := slices.Min(c.Tier)
	for l := range c.Tier {
		c.Tier[l] -= plainest
		c.Odds = append(c.Odds, plainOdds*math.Pow(furtherOdds, float64(c.Tier[l])))
	}
	// A local model of two modes does not say what drives them.
	local := !traits.Periodic && !traits.Mirrored && physics.NetlistOf(model) == nil
	if local || slices.ContainsFunc(lines, func(line physics.Line) bool { return line.From.Bare || line.To.Bare }) {
		c.Levels = 0
	}
	return c
}

// A Sight is what decides how well a line shows at one place.
type Sight struct {
	// Visible runs from 0 to 1, under a usual drive and temperature.
	Visible float64
	// element is the line's amplitude under strongDrive, over that of the strongest line from the ground state.
	// withMode is the same where the drive reaches a resonator as strongly as the qubit.
	element, withMode float64
	lower             float64 // the energy of the level that it starts from
	// from and to are the bare states that its levels come from. Both are zero without a resonator.
	from, to bareState
}

// A bareState is one of a qubit and a resonator that are not coupled.
type bareState struct{ qubit, photons uint8 }

func bareStateOf(l physics.Level) bareState { return bareState{uint8(l.Qubit), uint8(l.Photons)} }

// PlainSights are those of lines whose matrix elements are not known.
func PlainSights(rows int) []Sight {
	return slices.Repeat([]Sight{{Visible: 1, element: 1, withMode: 1}}, rows)
}

// Look returns the frequency and the sight of each of a view's rows.
func (c *Catalogue) Look(ctx context.Context, solver *physics.Solver, values []float64,
	v *survey.View) ([]float64, []Sight, error) {
	if c.Levels == 0 {
		frequency, err := solver.Frequencies(ctx, values, v.Probes(c.Lines))
		return frequency, PlainSights(len(frequency)), err
	}
	frequency, sights := make([]float64, len(v.Places)*len(c.Lines)), make([]Sight, len(v.Places)*len(c.Lines))
	for _, odd := range []bool{false, true} {
		if !slices.ContainsFunc(c.Lines, func(line physics.Line) bool { return line.Odd == odd }) {
			continue
		}
		places := slices.Clone(v.Places)
		for i := range places {
			places[i].Odd = odd
		}
		spectra, err := solver.Spectra(ctx, values, places, c.Levels)
		if err != nil {
			return nil, nil, err
		}
		for i, s := range spectra {
			qubit, either := c.elements(s)
			for l, line := range c.Lines {
				if row := i*len(c.Lines) + l; line.Odd == odd {
					frequency[row] = (s.Energies[line.To.Index] - s.Energies[line.From.Index]) / float64(line.Photons)
					sights[row] = c.sight(s, qubit, either, line)
				}
			}
		}
	}
	return frequency, sights, nil
}

func (c *Catalogue) sight(s physics.Spectrum, qubit, either []float64, line physics.Line) Sight {
	sight := Sight{element: c.amplitude(s.Energies, qubit, line), lower: s.Energies[line.From.Index]}
	sight.withMode = sight.element
	if s.Resonator != nil {
		sight.withMode = c.amplitude(s.Energies, either, line)
	}
	if c.dispersive && s.Resonator != nil {
		sight.from, sight.to = bareStateOf(s.Labels[line.From.Index]), bareStateOf(s.Labels[line.To.Index])
	}
	strength := sight.withMode * math.Exp(-sight.lower/usualTemperature/2)
	sight.Visible = leastVisible + (1-leastVisible)*saturation(strength, faintElement)
	return sight
}

// saturation is the share of its full height that a line reaches, by its Rabi frequency and its own width.
func saturation(rabi, own float64) float64 { return rabi * rabi / (rabi*rabi + own*own) }

// elements returns the sizes of the qubit's matrix elements, over the largest from the ground state. Nothing says
// whether the drive is on the qubit or on the resonator, so either takes the larger of the two.
func (c *Catalogue) elements(s physics.Spectrum) (qubit, either []float64) {
	if s.Qubit == nil {
		qubit = slices.Repeat([]float64{1}, c.Levels*c.Levels)
		return qubit, qubit
	}
	largest := max(slices.Max(s.Qubit[1:c.Levels]), math.SmallestNonzeroFloat32)
	qubit = floats.ScaleTo(make([]float64, len(s.Qubit)), 1/largest, s.Qubit)
	if s.Resonator == nil {
		return qubit, qubit
	}
	either = make([]float64, len(qubit))
	for k := range either {
		either[k] = max(qubit[k], s.Resonator[k])
	}
	return qubit, either
}

// amplitude is the strength of a transition. For several photons it is that of perturbation theory, which sums over
// the level that each photon reaches.
func (c *Catalogue) amplitude(energies, element []float64, line physics.Line) float64 {
	from, to := line.From.Index, line.To.Index
	reached := element[from*c.Levels:][:c.Levels]
	for photon := 1; photon < line.Photons; photon++ {
		next := make([]float64, c.Levels)
		absorbed := (energies[to] - energies[from]) * float64(photon) / float64(line.Photons)
		for k, energy := range energies {
			detuning := math.Abs(energy - energies[from] - absorbed)
			floats.AddScaled(next, reached[k]*strongDrive/(detuning+strongDrive), element[k*c.Levels:][:c.Levels])
		}
		reached = next
	}
	return reached[to]
}

// plain reports whether a line is one that people set out to measure. In a ladder, that is a step of one level.
func (c *Catalogue) plain(line int, s Sight) bool {
	return c.Tier[line] == 0 && (!c.ladder || s.withMode > faintElement || c.Lines[line].Photons > 1)
}
