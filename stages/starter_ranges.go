package stages

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// guessRanges writes the settings of an assign-by-model stage that suit a map and its peaks.
func guessRanges(model physics.Model, m *spectrum.Map, peaks []spectrum.Point) (*rangeGuess, error) {
	g := &rangeGuess{first: m.Bias[0], last: m.Bias[len(m.Bias)-1], low: m.Frequency[0], high: m.Frequency[len(m.Frequency)-1]}
	g.step = g.span() / float64(len(m.Bias))
	g.narrow = g.high-g.low < 0.08*g.high
	if len(peaks) >= 5 {
		g.low, g.high = spectrum.Extent(peaks, spectrum.FrequencyOf)
	} else {
		g.warnings = append(g.warnings, "the map shows no line, so the recipe's run will fail; check the signal and its part")
	}
	if g.high < 0.05 {
		// A detuning from some carrier says nothing about the energies.
		g.low, g.high = 4, 8
		g.warnings = append(g.warnings, "the map's frequencies look like a detuning, and a circuit can be found only from absolute ones")
	}
	g.low = max(g.low, g.high/100)
	// The top of a transmon's arc may lie outside the map.
	highestTop := max(1.3*g.high, min(2*g.high, 9))
	switch model.Name() {
	case "transmon":
		g.add("photons: [1, 2]", "at high power the two-photon line 0->2/2 shows too, and fixes EC")
		g.add("params:", "ranges to search, in GHz; the narrower, the surer")
		g.transmon(0.9*g.low, highestTop)
		g.flux(50)
	case "transmon-resonator":
		g.lines("[0]")
		if g.narrow {
			g.transmon(0.4*g.low, 1.4*g.high)
		} else {
			g.transmon(g.low, highestTop)
		}
		g.resonator(0.3)
		g.flux(20)
	case "fluxonium":
		g.narrow = false
		g.lines("[0, 1]")
		g.fluxonium()
		g.flux(8)
	case "fluxonium-resonator":
		g.lines("[0, 1]")
		g.fluxonium()
		g.resonator(1.2)
		g.flux(8)
	case "three-junction":
		g.narrow = false
		g.lines("[0]")
		g.param("EJ", 20, 400, "usual for a flux qubit")
		g.param("EC", 0.2, 10, "")
		g.param("alpha", 0.4, 0.9, "the small junction over a large one")
		g.param("bias_half", g.first, g.last, "the bias at half flux: within the sweep")
		g.param("period", g.span()/2, 200*g.span(), "the bias for one flux quantum: fix it if you know it")
	case "rabi":
		g.narrow = false
		g.lines("[0, 1]")
		g.rabi()
	default:
		return nil, fmt.Errorf("no ranges are known for the %s model", model.Name())
	}
	return g, nil
}

// A rangeGuess writes ranges from where a map's peaks are, and from what is usual where a map cannot tell.
type rangeGuess struct {
	first, last float64  // of the sweep
	step        float64  // between its biases
	low, high   float64  // of the peaks
	narrow      bool     // the window is that of a resonator scan
	text        []string // the settings, one to a line
	warnings    []string
}

func (g *rangeGuess) span() float64 { return g.last - g.first }

func (g *rangeGuess) add(setting, comment string) {
	if comment != "" {
		setting = fmt.Sprintf("%-42s # %s", setting, comment)
	}
	g.text = append(g.text, setting)
}

// param writes a range, rounded outwards to a digit or two of its breadth.
func (g *rangeGuess) param(name string, low, high float64, comment string) {
	round := func(value float64, outwards func(float64) float64) string {
		size := high - low
		if low > 0 {
			size = min(size, value)
		}
		step := math.Pow10(int(math.Floor(math.Log10(size))) - 1)
		steps := value / step
		if math.Abs(steps-math.Round(steps)) < 1e-9 {
			outwards = math.Round
		}
		return strconv.FormatFloat(outwards(steps)*step+0, 'g', 12, 64)
	}
	g.add(fmt.Sprintf("  %s: {min: %s, max: %s}", name, round(low, math.Floor), round(high, math.Ceil)), comment)
}

func (g *rangeGuess) lines(initialLevels string) {
	switch {
	case g.narrow:
		g.add("lines: [q0n0->q0n1]", "a window this narrow is taken for a scan of the resonator")
	case strings.Contains(initialLevels, ","):
		g.add("initial_levels: "+initialLevels, "a warm circuit shows lines from its first excited level too")
		g.add("photons: [1]", "add 2 for two-photon lines")
	default:
		g.add("initial_levels: "+initialLevels, "add 1 for lines from the first excited level")
	}
	g.add("params:", "ranges to search, in GHz; the narrower, the surer")
}

// transmon allows for a highest 0->1 frequency between two values.
func (g *rangeGuess) transmon(lowest, highest float64) {
	const leastEC, mostEC = 0.1, 0.4
	josephson := func(f01, ec float64) float64 { return (f01 + ec) * (f01 + ec) / (8 * ec) }
	g.param("EJ", josephson(lowest, mostEC), josephson(highest, leastEC), "from the peaks' frequencies")
	g.param("EC", leastEC, mostEC, "usual values; one line cannot fix it, so give it if you know it")
	g.param("d", 0, 0.9, "the junctions' asymmetry; the offset charge ng is assumed to be 0")
}

func (g *rangeGuess) fluxonium() {
	g.param("EJ", 1, max(12, g.high), "usual for a fluxonium")
	g.param("EC", 0.4, max(2.5, g.high/6), "")
	g.param("EL", 0.08, max(2, g.high/8), "")
}

func (g *rangeGuess) resonator(strongest float64) {
	if g.narrow {
		g.param("fr", g.low-g.high/100, g.high+g.high/100, "near the peaks")
		strongest = 0.3
	} else {
		g.param("fr", 4, max(8.5, g.high), "usual values: give it if you know it")
	}
	g.param("g", 0, strongest, "the coupling for each Cooper pair")
}

func (g *rangeGuess) flux(longestPeriod float64) {
	reach := min(longestPeriod/2, 4) * g.span()
	g.param("bias_zero", g.first-reach, g.last+reach, "the bias at zero flux")
	g.param("period", min(g.span()/2, max(g.span()/12, 12*g.step)), longestPeriod*g.span(), "the bias for one flux quantum")
}

func (g *rangeGuess) rabi() {
	g.param("g", g.high/100, 1.2*g.high, "from weak to deep strong coupling")
	g.param("delta", g.high/50, 1.5*g.high, "")
	g.param("fr", g.low, g.high, "among the peaks")
	g.param("eps_per_bias", g.high/g.span(), 20*g.high/g.span(), "the sweep is taken to pass ε = fr")
	g.param("a_minus", -1e-3, 1e-3, "the pull on the resonator on either side, per GHz of ε")
	g.param("a_plus", -1e-3, 1e-3, "")
	g.param("bias_half", g.first, g.last, "the bias at half flux: within the sweep")
}
