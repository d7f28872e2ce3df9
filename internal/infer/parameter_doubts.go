package infer

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// OnBound reports whether a free parameter sits on its min or max.
func OnBound(p fit.Parameter) bool { return !p.Fixed && (p.Value == p.Min || p.Value == p.Max) }

// A Combination is a way to change several parameters together that the lines hardly notice.
type Combination struct {
	Powers map[string]float64 // each parameter goes as a common factor to this power
	Stderr float64            // how well the data alone fix the factor's logarithm
}

// LooseCombinations returns those that the data alone fix poorly, the loosest first.
func (s *Solution) LooseCombinations() []Combination {
	const leastPower = 0.05
	specs := s.Circuit.Params()
	var loose []Combination
	for _, direction := range s.Errors.LooseDirections(len(specs), vagueShare/2) {
		combination := Combination{Powers: map[string]float64{}, Stderr: direction.Stderr}
		for i, power := range direction.Powers {
			if math.Abs(power) >= leastPower {
				combination.Powers[specs[i].Name] = math.Round(100*power) / 100
			}
		}
		loose = append(loose, combination)
	}
	return loose
}

// parameterDoubts says in words which parameters are not what they seem.
func (s *Solution) parameterDoubts() (doubts []doubt.Doubt) {
	var undetermined, byPriors, shares []string
	specs, estimates := s.Circuit.Params(), s.Estimates()
	// The wander has priors too, but they are not the recipe's.
	own := s.Parameters()[:len(specs)-len(s.WanderTerms())]
	stated := slices.ContainsFunc(own, func(p fit.Parameter) bool { return p.PriorWidth > 0 })
	for i, p := range own {
		// Along a valley that the data leave open, a bound stops the fit somewhere without meaning anything.
		if OnBound(p) && !estimates[i].Undetermined {
			doubts = append(doubts, boundDoubt(specs[i], p))
		}
		if widths := math.Abs(p.Value-p.PriorMean) / p.PriorWidth; p.PriorWidth > 0 && !p.Fixed && widths > sigmas {
			doubts = append(doubts, doubt.Grave(codePriorConflict, "%s is %.1f widths from its prior: the data and the prior disagree. "+
				"Check the prior, the model and which line is which.", p.Name, widths).About(p.Name))
		}
		if share := s.Errors.PriorShare(i); estimates[i].Undetermined {
			undetermined = append(undetermined, p.Name)
		} else if share > 0.5 && stated {
			byPriors, shares = append(byPriors, p.Name), append(shares, fmt.Sprintf("%s (%.0f%%)", p.Name, 100*share))
		}
	}
	doubts = append(doubts, s.looseDoubts(undetermined)...)
	if byPriors != nil {
		doubts = append(doubts, doubt.Minor(codePriorDecides, "The priors, more than the data, set the errors of %s.", wording.List(shares)).About(byPriors...))
	}
	return doubts
}

func boundDoubt(spec physics.Param, p fit.Parameter) doubt.Doubt {
	side := "lower"
	if p.Value == p.Max {
		side = "upper"
	}
	if p.Value == spec.Min || p.Value == spec.Max {
		return doubt.Minor(codeOnBound, "%s sits on its %s bound, %g: the model allows no further, and its error is one-sided.", p.Name, side, p.Value).About(p.Name)
	}
	return doubt.Grave(codeOnBound, "%s sits on its %s bound, %g: the data would take it further. Widen its range, or fix it.", p.Name, side, p.Value).About(p.Name)
}

// looseDoubts folds all that the data leave open into one doubt.
func (s *Solution) looseDoubts(undetermined []string) []doubt.Doubt {
	var text string
	if undetermined != nil {
		text = fmt.Sprintf("The data do not fix %s. ", wording.List(undetermined))
	}
	for _, combination := range s.LooseCombinations() {
		if len(combination.Powers) > 1 {
			text += "The lines leave a combination free: they hardly move if " + s.combinationText(combination) + ". "
			break
		}
	}
	if text == "" {
		return nil
	}
	return []doubt.Doubt{doubt.Minor(codeUndetermined, "%s%s", text, s.looseRemedy()).About(undetermined...)}
}

// looseRemedy says what would fix the rest, from how little was measured.
func (s *Solution) looseRemedy() string {
	var wants []string
	if len(lineRuns(s.Points)) == 1 {
		wants = append(wants, "a second line")
	}
	if s.fluxSeen() < 0.5 {
		wants = append(wants, "a sweep over half a period")
	}
	if wants == nil {
		wants = []string{"more lines"}
	}
	return fmt.Sprintf("Fix a value that you know, or measure %s.", wording.List(wants))
}

// fluxSeen is how many flux quanta the points span, or infinite where the model has no single flux.
func (e *Experiment) fluxSeen() float64 {
	if !finite(e.Circuit.Flux(e.Values, 0)) || !e.Circuit.Model.Traits().Periodic || e.Circuit.Ties().Gate {
		return math.Inf(1)
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, p := range e.Points {
		for _, drive := range e.Circuit.Drives(e.Values, physics.Place{Scan: p.Scan, Bias: p.Bias}) {
			if e.Circuit.RoleOf(drive.Name) != physics.RoleCharge {
				low, high = min(low, drive.Value), max(high, drive.Value)
			}
		}
	}
	return high - low
}

func (s *Solution) combinationText(combination Combination) string {
	var changes []string
	for _, spec := range s.Circuit.Params() {
		if power, ok := combination.Powers[spec.Name]; ok {
			changes = append(changes, fmt.Sprintf("%s by %+.2g%%", spec.Name, 10*power))
		}
	}
	return strings.Replace(wording.List(changes), " by ", " changes by ", 1)
}
