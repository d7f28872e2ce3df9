package infer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/lineshape"
	"fluxtrace/internal/infer/whiten"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// RefineOptions say how to fit line shapes to the maps.
type RefineOptions struct {
	// Setup is where to start: the earlier solution's, unless Changed.
	Setup   Setup
	Changed bool
	// Maps has one for each scan. A scan without one keeps its points.
	Maps []*spectrum.Map
	// Lines are those to fit, or nil for each scan's own in the earlier solution.
	Lines []physics.Line
	Reporter
}

// A Refinement is a solution whose points are the lines' positions in each slice of the maps.
type Refinement struct {
	Solution
	// Shaped has an entry for each scan, which is nil where no shapes were fitted.
	Shaped []*Shaped
}

// Shaped is the line shapes of one scan.
type Shaped struct {
	*lineshape.Result
	Lines []physics.Line

	scan  int
	m     *spectrum.Map
	seeds []lineshape.Seed
}

// ErrNoSeeds says that the earlier fit matched none of the lines to refine.
var ErrNoSeeds = errors.New("lines must hold at least one that the earlier fit matched")

// A refiner is one fit of a circuit to maps.
type refiner struct {
	RefineOptions
	earlier *Solution
	start   Experiment // the earlier points, with the present values
	shaped  []*Shaped
	solver  *physics.Solver
	rounds  int
}

// Refine fits line shapes on an earlier solution's lines to the maps themselves.
func Refine(ctx context.Context, earlier *Solution, options RefineOptions) (*Refinement, error) {
	r := &refiner{RefineOptions: options, earlier: earlier, start: earlier.Experiment}
	r.start.Setup = options.Setup
	if err := r.prepare(ctx); err != nil {
		return nil, err
	}
	s, err := r.solve(ctx)
	if err != nil {
		return nil, err
	}
	lineErrors := earlier.Skews == nil && earlier.Shared != nil
	if lineErrors {
		if err := s.keepLineErrors(ctx); err != nil {
			return nil, err
		}
	}
	r.Log.Debug().Int("rounds", r.rounds).Stringer("truncation", s.Truncation).Msg("refined")
	// A fit with line errors has allowed for what shifts a line. If this one agrees, its shapes' faults have done no harm.
	names, moves := r.movedValues(s)
	harmless := func(d doubt.Doubt) bool {
		return lineErrors && !r.Changed && names == nil && slices.Contains(allowedFor, d.Code)
	}
	for _, shaped := range r.shaped {
		if shaped == nil {
			continue
		}
		moved, err := r.movedLines(ctx, shaped, s.Values)
		if err != nil {
			return nil, err
		}
		for _, d := range slices.DeleteFunc(slices.Concat(shaped.residualDoubts(), shaped.shapeDoubts(), moved), harmless) {
			d.Text = s.In(shaped.scan) + d.Text
			s.raise(d)
		}
	}
	s.raise(r.disagreement(s, names, moves)...)
	err = s.conclude(ctx, max(2*s.commonError(), 2*LineTolerance))
	return &Refinement{Solution: *s, Shaped: r.shaped}, err
}

// keepLineErrors follows a fit with line errors: what shifts whole stretches of its lines shifts their shapes too.
func (s *Solution) keepLineErrors(ctx context.Context) error {
	type key struct {
		scan int
		line string
	}
	var order []key
	places, lines := map[key][]int{}, map[key][]spectrum.Point{}
	for i, p := range s.Points {
		k := key{p.Scan, p.Line}
		if places[k] == nil {
			order = append(order, k)
		}
		places[k], lines[k] = append(places[k], i), append(lines[k], p)
	}
	for _, k := range order {
		own, size := make([]int, len(lines[k])), LeastLineShare*medianOf(lines[k], widthOf)
		for n := range own {
			own[n] = n
		}
		for _, shape := range lineShapes(lines[k], own) {
			var shared SharedError
			for m, n := range shape.Points {
				shared.Points, shared.Amounts = append(shared.Points, places[k][n]), append(shared.Amounts, size*shape.Amounts[m])
			}
			s.Shared = append(s.Shared, shared)
		}
	}
	s.Dressed = true
	_, _, err := s.refit(ctx)
	return err
}

// prepare finds each scan's lines and seeds, and a truncation: the earlier one, unless added lines need more.
func (r *refiner) prepare(ctx context.Context) error {
	probes, err := r.earlier.probes(r.earlier.Points)
	if err != nil {
		return err
	}
	r.shaped = make([]*Shaped, len(r.Maps))
	for i, p := range r.earlier.Points {
		if r.Maps[p.Scan] == nil {
			continue
		}
		if r.shaped[p.Scan] == nil {
			r.shaped[p.Scan] = &Shaped{scan: p.Scan, m: r.Maps[p.Scan], Lines: r.Lines}
		}
		shaped := r.shaped[p.Scan]
		if r.Lines == nil && !slices.Contains(shaped.Lines, probes[i].Line) {
			shaped.Lines = append(shaped.Lines, probes[i].Line)
		}
		if line := slices.Index(shaped.Lines, probes[i].Line); line >= 0 && r.earlier.Inlier[i] {
			at := lineshape.Place{Line: line, Bias: nearestBias(shaped.m, p.Bias)}
			shaped.seeds = append(shaped.seeds, lineshape.Seed{Place: at, Residual: r.earlier.Residual[i], Sigma: p.Sigma})
		}
	}
	var everywhere []physics.Probe
	for scan, shaped := range r.shaped {
		if shaped == nil || shaped.seeds == nil {
			r.shaped[scan] = nil
		} else {
			everywhere = append(everywhere, physics.ProbesIn(scan, shaped.Lines, shaped.m.Bias)...)
		}
	}
	if everywhere == nil {
		return ErrNoSeeds
	}
	names := spectrum.LineNames(r.earlier.Points)
	if slices.ContainsFunc(r.Lines, func(line physics.Line) bool { return !slices.Contains(names, line.String()) }) {
		if r.start.Truncation, err = r.start.Circuit.ChooseTruncation(ctx, r.start.Values, everywhere, physics.Truncation{}, LineTolerance); err != nil {
			return err
		}
	}
	r.solver, err = r.start.Circuit.NewSolver(r.start.Truncation)
	return err
}

// nearestBias returns the position of the map's bias that is nearest to a given one.
func nearestBias(m *spectrum.Map, bias float64) int {
	i := min(sort.SearchFloat64s(m.Bias, bias), len(m.Bias)-1)
	if i > 0 && bias-m.Bias[i-1] < m.Bias[i]-bias {
		return i - 1
	}
	return i
}

// solve lets a lone scan move the circuit as it reads its map. Of several, none fixes the circuit alone: each reads its
// map with the circuit held, one fit takes in all their positions, and the two steps take turns.
func (r *refiner) solve(ctx context.Context) (*Solution, error) {
	const mostTurns, settled = 4, 0.5 // standard errors
	if len(r.shaped) == 1 {
		if err := r.read(ctx, r.shaped[0], r.start.Parameters()); err != nil {
			return nil, err
		}
		s := r.gather()
		s.Values, s.Errors = r.shaped[0].Fit.Values, r.shaped[0].Fit.Errors
		return s, nil
	}
	for turn := 1; ; turn++ {
		held := r.start.Parameters()
		for i := range held {
			held[i].Fixed = true
		}
		for _, shaped := range r.shaped {
			if shaped == nil {
				continue
			}
			if err := r.read(ctx, shaped, held); err != nil {
				return nil, fmt.Errorf("%s%w", r.start.In(shaped.scan), err)
			}
		}
		s := r.gather()
		if _, _, err := s.refit(ctx); err != nil {
			return nil, err
		}
		moved := false
		for i, value := range s.Values {
			moved = moved || math.Abs(value-r.start.Values[i]) > settled*s.Errors.Stderr(i)
		}
		if r.start.Values = s.Values; !moved || turn == mostTurns {
			return s, nil
		}
	}
}

// read fits one scan's shapes.
func (r *refiner) read(ctx context.Context, shaped *Shaped, parameters []fit.Parameter) (err error) {
	shaped.Result, err = lineshape.Solve(ctx, &lineshape.Problem{
		Map: shaped.m, Lines: len(shaped.Lines), Parameters: parameters, Seeds: shaped.seeds, Resolution: Resolution,
		Model: func(places []lineshape.Place) fit.Model { return modelAt(r.solver, shaped.probes(places)) },
		Round: func() {
			r.rounds++
			r.report(r.rounds, max(r.rounds+1, 7*len(r.shaped)))
		},
	})
	return err
}

func (s *Shaped) probes(places []lineshape.Place) []physics.Probe {
	probes := make([]physics.Probe, len(places))
	for k, at := range places {
		probes[k] = physics.Probe{Scan: s.scan, Bias: s.m.Bias[at.Bias], Line: s.Lines[at.Line]}
	}
	return probes
}

// gather joins the scans' positions into a solution at the start values, without Errors.
func (r *refiner) gather() *Solution {
	s := &Solution{Experiment: Experiment{Setup: r.start.Setup, Scans: slices.Clone(r.start.Scans)}, Skews: make([]map[string]float64, len(r.shaped))}
	for scan, shaped := range r.shaped {
		if shaped == nil {
			s.keep(r.earlier, scan)
		} else {
			s.add(shaped)
		}
	}
	return s
}

// keep adds one scan's points as an earlier solution has them.
func (s *Solution) keep(earlier *Solution, scan int) {
	for i, p := range earlier.Points {
		if p.Scan == scan {
			s.Points, s.Residual = append(s.Points, p), append(s.Residual, earlier.Residual[i])
			s.Inlier, s.Sigma = append(s.Inlier, earlier.Inlier[i]), append(s.Sigma, earlier.Sigma[i])
		}
	}
}

// add adds one scan's positions.
func (s *Solution) add(shaped *Shaped) {
	m, first := shaped.m, len(s.Points)
	s.Scans[shaped.scan] = spectrum.Points{BiasName: m.BiasName, BiasUnit: m.BiasUnit, Sweep: [2]float64{m.Bias[0], m.Bias[len(m.Bias)-1]}}
	shifts := make([]SharedError, len(shaped.Lines))
	for k, p := range shaped.Points {
		s.Points = append(s.Points, spectrum.Point{Scan: shaped.scan,
			Line: shaped.Lines[p.Line].String(), Bias: m.Bias[p.Bias], Frequency: p.Frequency, Sigma: p.Sigma, Width: p.Width, SNR: p.SNR})
		shift := &shifts[p.Line]
		shift.Points, shift.Amounts = append(shift.Points, first+k), append(shift.Amounts, shaped.Shapes[p.Line].Shift)
	}
	s.Residual, s.Shared = append(s.Residual, shaped.Residual...), append(s.Shared, shifts...)
	s.Inlier, s.Sigma = append(s.Inlier, shaped.Fit.Inlier...), append(s.Sigma, shaped.Fit.Sigma...)
	for _, c := range shaped.Couplings {
		s.Couplings = append(s.Couplings, whiten.Coupling{Point: first + c.Point, Other: first + c.Other, Share: c.Share})
	}
	s.Skews[shaped.scan] = map[string]float64{}
	for line, shape := range shaped.Shapes {
		s.Skews[shaped.scan][shaped.Lines[line].String()] = shape.Skew
	}
}

// Features returns a refined solution's line shapes at each bias of one scan's map, in the order of the points. They lie
// on the model, or with scattered where the lines most likely are.
func (s *Solution) Features(scan int, m *spectrum.Map, scattered bool) [][]lineshape.Feature {
	features := make([][]lineshape.Feature, len(m.Bias))
	own := s.lessShared(s.Residual)
	for i, p := range s.Points {
		if p.Scan != scan {
			continue
		}
		bias, centre := nearestBias(m, p.Bias), p.Frequency-s.Residual[i]
		if scattered {
			centre = p.Frequency - s.noiseShare(i)*own[i]
		}
		features[bias] = append(features[bias], lineshape.Feature{Centre: centre, Width: p.Width, Skew: s.Skews[scan][p.Line]})
	}
	return features
}

// noiseShare is how much of a point's variance is the noise of its own slice.
func (s *Solution) noiseShare(point int) float64 {
	if !s.Inlier[point] {
		return 0
	}
	return min(1, math.Pow(s.Points[point].Sigma/s.Sigma[point], 2))
}
