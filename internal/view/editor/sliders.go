package editor

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/estimate"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// A slider is one parameter.
type slider struct {
	Name string `json:"name"`
	// Key is its name in a recipe, which a scan's own value shares with the first scan's.
	Key string `json:"key"`
	// Scan is the only scan that it acts on, or everyScan.
	Scan  int     `json:"scan"`
	Unit  string  `json:"unit"`
	Doc   string  `json:"doc"`
	Value float64 `json:"value"`
	// Shown and Stderr are rounded to the error. Both are empty without a fit.
	Shown        string `json:"shown"`
	Stderr       string `json:"stderr"`
	Undetermined bool   `json:"undetermined"`
	// Allowed words the range or the readings of an undetermined value.
	Allowed string `json:"allowed"`
	Fixed   bool   `json:"fixed"`
	// Min and Max are the recipe's bounds, and Floor and Ceiling those of the physics.
	Min     *float64 `json:"min"`
	Max     *float64 `json:"max"`
	Floor   *float64 `json:"floor"`
	Ceiling *float64 `json:"ceiling"`
	// Log says that it slides by factors. Otherwise, and at zero, Reach is a large change.
	Log   bool    `json:"log"`
	Reach float64 `json:"reach"`
	// Anchor and Period mark the two that tie bias to flux.
	Anchor bool `json:"anchor"`
	Period bool `json:"period"`

	prior bool
}

const everyScan = -1

// size is a large change of the value.
func (s slider) size() float64 {
	if s.Log {
		return math.Abs(s.Value)
	}
	return s.Reach
}

// addModel takes the fitted circuit, or else the one that was found, or else the recipe's start values.
func (b *sceneBuilder) addModel(scans []spectrum.Points, solution *infer.Solution) {
	chain := b.outline.branches[0]
	fit, at := using(chain, fitKinds...), using(chain, modelKinds...)
	if at < 0 {
		return
	}
	stated := b.editor.Setup(chain[at].Stage)
	setup := *b.editor.Setup(chain[at].Stage)
	b.Model, b.Source = setup.Circuit.Model.Name(), "recipe"
	var found *infer.Setup
	if points := b.nearestDone(chain, pointsType); points >= 0 {
		found = b.output(chain[points].Name).Found
	}
	var estimates []infer.Estimate
	switch {
	case solution != nil:
		setup, estimates, b.Source = solution.Setup, solution.Estimates(), "fit"
	case found != nil && found.Circuit.Model.Name() == b.Model && fit < 0:
		setup, b.Source = *found, "search"
	case found != nil && found.Circuit.Model.Name() == b.Model:
		setup, b.Source = setup.After(*found, keysAt(b.text, stagePath(chain[fit].Name, "params"))), "search"
	default:
		b.guessOpenValues(&setup)
	}
	b.model = &model{Setup: setup}
	b.addSliders(infer.NewExperiment(setup, scans), stated, estimates)
	b.addWander()
	b.Models = modelNames(b.text, b.Model)
	b.addLines(scans)
	for scan, chain := range b.outline.branches {
		search := using(chain, searchKind)
		b.Scans[scan].CanSearch = search >= 0 && b.editor.Setup(chain[search].Stage).Circuit.Model.Name() == b.Model
		b.Scans[scan].CanFit = fit >= 0 && (search < 0 || b.done(chain[search].Name))
	}
}

// guessOpenValues puts lines in view where the recipe leaves a parameter wholly to a search that has no result.
func (b *sceneBuilder) guessOpenValues(setup *infer.Setup) {
	for i, spec := range setup.Circuit.Params() {
		given, listed := setup.GivenFor(spec)
		if !listed || given.Value != nil || given.Ranged() {
			continue
		}
		view := b.Scans[spec.Scan]
		switch low, high := given.Bounds(spec); {
		case spec.Role == physics.RoleAnchor:
			setup.Values[i] = (view.X[0] + view.X[1]) / 2
		case spec.Role == physics.RolePeriod || spec.Role == physics.RoleGain:
			sweep := view.X[1] - view.X[0]
			if setup.Values[i] = sweep; spec.Role == physics.RoleGain {
				setup.Values[i] = 1 / sweep
			}
		case spec.Shows:
			setup.Values[i] = (view.Y[0] + view.Y[1]) / 2
		case setup.Values[i] == 0 && (spec.Positive || !spec.Optional):
			setup.Values[i] = min(max(1, low), high)
		}
	}
}

// addSliders takes the bounds that the recipe states, and not those that a search has set itself.
func (b *sceneBuilder) addSliders(e *infer.Experiment, stated *infer.Setup, estimates []infer.Estimate) {
	parameters := e.Parameters()
	for i, spec := range e.Circuit.Params() {
		if spec.Role == physics.RoleWander || spec.Role == physics.RoleRecord {
			continue
		}
		given, listed := stated.GivenFor(spec)
		low, high := infer.Given{}.Bounds(spec)
		s := slider{
			Name: spec.Name, Key: cmp.Or(spec.CopyOf, spec.Name), Scan: everyScan, Unit: b.unitOf(spec.Unit), Doc: spec.Doc,
			Value: e.Values[i], Fixed: given.Fixed || !listed, Min: given.Min, Max: given.Max, Floor: finite(low), Ceiling: finite(high),
			Log: spec.Positive || spec.Role == physics.RolePeriod, Reach: 1,
			Anchor: spec.Role == physics.RoleAnchor, Period: spec.Role == physics.RolePeriod, prior: given.Prior > 0,
		}
		if slices.Contains(e.Circuit.Ties().PerScan, s.Key) {
			s.Scan = spec.Scan
		}
		if span := parameters[i].Span; span > 0 && finite(span) != nil {
			s.Reach = span
		}
		if spec.Role == physics.RoleAnchor {
			sweep := b.Scans[spec.Scan].X
			s.Reach = (sweep[1] - sweep[0]) / 2
		}
		if estimates != nil && !s.Fixed {
			s.Undetermined = estimates[i].Undetermined
			s.Shown, s.Stderr = estimate.Entry{Value: &s.Value, Stderr: finite(estimates[i].Stderr)}.Rounded().Plain()
		}
		b.Sliders = append(b.Sliders, s)
	}
}

// unitOf puts the first scan's unit in the place of the word bias.
func (b *sceneBuilder) unitOf(unit string) string {
	if unit == "bias" {
		return b.biasUnit
	}
	return strings.ReplaceAll(unit, "bias", cmp.Or(b.biasUnit, "bias"))
}

func finite(value float64) *float64 {
	if math.IsInf(value, 0) || math.IsNaN(value) {
		return nil
	}
	return &value
}

// addLines lists those with points, and then the lines from the ground state, which a wrong fit may have missed.
func (b *sceneBuilder) addLines(scans []spectrum.Points) {
	var points []spectrum.Point
	for _, scan := range scans {
		points = append(points, scan.List...)
	}
	// The fit may have put points on a line's twin of the other parity.
	for _, view := range b.Scans {
		for _, p := range view.Fitted {
			points = append(points, spectrum.Point{Line: p.Line})
		}
	}
	names := spectrum.LineNames(points)
	for level := 1; level <= b.model.Circuit.Model.Traits().Levels; level++ {
		names = append(names, physics.Line{To: physics.Level{Index: level}, Photons: 1}.String())
	}
	for _, name := range names {
		if _, err := b.model.ParseLines([]string{name}); err == nil && !slices.Contains(b.Lines, name) {
			b.Lines = append(b.Lines, name)
		}
	}
}
