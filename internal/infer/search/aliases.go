package search

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// An alias puts lines in the same places as a reading does, with other values. Random starts find one only by luck, so
// these proposers build them from every leader.

// renamings gives the peaks of each line to the few other lines that could take them, while all the rest stay.
type renamings struct{ *searcher }

func (renamings) propose(_ context.Context, f *finalist, _ *rand.Rand) (starts []start, _ error) {
	for part, counts := range f.Counts {
		starts = slices.Concat(starts, f.asPlainLines(part), f.whereMainIsAbsent(part))
		for line, count := range counts {
			if count.Found >= survey.Few {
				starts = append(starts, f.otherNames(part, line)...)
			}
		}
	}
	return starts, nil
}

// asPlainLines gives all the peaks of a scan in which no plain line shows to the nearest plain lines.
func (f *finalist) asPlainLines(part int) []start {
	sample, n := f.View.Samples[part], len(f.Lines)
	var held, pins []judge.Pair
	plain := 0
	for _, p := range f.firmPairs() {
		if !sample.HasPlace(p.Row / n) {
			held = append(held, p)
			continue
		}
		if f.Tier[p.Row%n] == 0 {
			plain++
		}
		first, least := p.Row-p.Row%n, math.Inf(1)
		for line := range n {
			if miss := math.Abs(p.Frequency - f.Frequency[first+line]); f.Tier[line] == 0 && miss < least {
				p.Row, least = first+line, miss
			}
		}
		pins = append(pins, p)
	}
	if len(pins) < survey.Few || plain*survey.Few > len(pins) {
		return nil
	}
	renamed := f.pinning(part, held, pins)
	renamed.match.Bar(part, func(line int) bool { return f.Tier[line] > 0 })
	return []start{renamed}
}

// whereMainIsAbsent gives a ladder's main line the peaks of the biases at which only another line shows. All its lines
// have one shape, so a reading can change from one to the next across a gap, with jumps that make up for that.
func (f *finalist) whereMainIsAbsent(part int) []start {
	if !f.Circuit.Model.Traits().Ladder {
		return nil
	}
	sample, n, firm := f.View.Samples[part], len(f.Lines), f.firmPairs()
	peaksAt := map[int]int{}
	for _, p := range firm {
		peaksAt[p.Row/n]++
	}
	var held, pins []judge.Pair
	for _, p := range firm {
		place := p.Row / n
		if sample.HasPlace(place) && peaksAt[place] == 1 && f.Tier[p.Row%n] > 0 && p.Named < 0 &&
			sample.Slices[place-sample.First].Holds(f.Frequency[place*n]) {
			p.Row = place * n
			pins = append(pins, p)
		} else {
			held = append(held, p)
		}
	}
	if len(pins) < survey.Many || held == nil {
		return nil
	}
	return []start{f.pinning(part, held, pins)}
}

func (f *finalist) otherNames(part, former int) (starts []start) {
	type name struct {
		pins []judge.Pair
		cost float64
	}
	sample, n := f.View.Samples[part], len(f.Lines)
	var held, own []judge.Pair
	for _, p := range f.firmPairs() {
		if p.Row%n == former && sample.HasPlace(p.Row/n) && p.Named < 0 {
			own = append(own, p)
		} else {
			held = append(held, p)
		}
	}
	if own == nil {
		return nil
	}
	var names []name
	for line := range f.Lines {
		// A lone line can only be another plain one.
		if line == former || held == nil && f.Tier[line] > 0 {
			continue
		}
		pins, visible := slices.Clone(own), 0.0
		for k := range pins {
			// A line that lies far off is far from linear on its way here, and may miss by a share of that way.
			pins[k].Row += line - former
			slack := judge.Little * (pins[k].Frequency - f.Frequency[pins[k].Row])
			pins[k].Weight = 1 / (1/pins[k].Weight + slack*slack)
			visible += f.Sights[pins[k].Row].Visible / float64(len(pins))
		}
		pairs := slices.Concat(held, pins)
		step := f.at.closePairs(pairs, judge.FlatCurvature/looser)
		worse := f.at.misfit(pairs, step) - f.at.misfit(slices.Concat(held, own), make([]float64, len(step)))
		moved := floats.Dot(step, step) * judge.FlatCurvature / looser / 2
		cost := worse/float64(len(pins))*survey.Many + moved - math.Log(f.Odds[line]*visible)
		if cost < 2*infer.Decisive {
			names = append(names, name{pins, cost})
		}
	}
	slices.SortStableFunc(names, func(a, b name) int { return cmp.Compare(a.cost, b.cost) })
	for _, other := range names[:min(len(names), survey.Few)] {
		renamed := f.pinning(part, held, other.pins)
		// The former line would take its peaks back, if the new one lies as near them.
		renamed.match.Bar(part, func(line int) bool { return line == former })
		renamed.match.Parts[part].Lines[other.pins[0].Row%n].Shows = 1
		starts = append(starts, renamed)
	}
	return starts
}

// mirrorings reverses the flux in the scans that sweep one control. At the top of an arc, such a scan looks the same.
type mirrorings struct{ *searcher }

func (p mirrorings) propose(ctx context.Context, f *finalist, _ *rand.Rand) (starts []start, _ error) {
	sp := f.at.space
	for _, a := range p.crossGains(sp) {
		if mirrored := -f.Values[a.index]; a.clamp(mirrored) == mirrored {
			values := p.withGain(sp, f.Values, a, mirrored)
			starts = append(starts, start{space: sp, values: values, match: f.On(f.View).Widen(survey.Sigmas)})
		}
	}
	return starts, nil
}

// swaps takes the qubit's line for the resonator's, and the resonator's for the qubit's.
type swaps struct{ *searcher }

func (swaps) propose(ctx context.Context, f *finalist, _ *rand.Rand) ([]start, error) {
	sp := f.at.space
	if sp.Circuit.Model.Traits().Plain == nil || f.Rich() || len(f.View.Samples) == 1 && f.FirmLines() < 2 {
		return nil, nil
	}
	frequency, _ := sp.resonatorAxes()
	solver, err := sp.newSolver(f.truncation)
	if err != nil {
		return nil, err
	}
	at, lowest := f.View.Places[len(f.View.Samples[0].Slices)/2], physics.Line{To: physics.Level{Index: 1}, Photons: 1}
	qubit, err := solver.QubitFrequencies(ctx, f.Values, []physics.Probe{{Scan: at.Scan, Bias: at.Bias, Line: lowest}})
	if err != nil {
		return nil, err
	}
	values := slices.Clone(f.Values)
	sp.scale(values, f.Values[frequency.index]/qubit[0])
	values[frequency.index] = qubit[0]
	held, n := f.firmPairs(), len(f.Lines)
	for k, p := range held {
		line := f.Lines[p.Row%n]
		line.From.Qubit, line.From.Photons = line.From.Photons, line.From.Qubit
		line.To.Qubit, line.To.Photons = line.To.Photons, line.To.Qubit
		other := slices.Index(f.Lines, line)
		if other < 0 {
			return nil, nil
		}
		held[k].Row += other - p.Row%n
	}
	return []start{{space: sp, values: sp.clamped(values), match: sp.NewMatch(f.View, captureWidth), held: held}}, nil
}

// reframings halves the period, doubles it, and swaps zero and half flux. Each frame needs a circuit of its own, so the
// reading's and all of the last round's tables are tried in it.
type reframings struct{ *searcher }

func (p reframings) propose(ctx context.Context, f *finalist, random *rand.Rand) (starts []start, _ error) {
	sp, screened := p.tables.space, p.tables.screened
	framed := len(screened) > 0 && screened[0].framer != nil && screened[0].framer.periodic
	if !framed || !f.sameModel(sp) || f.asItsParent() {
		return nil, nil
	}
	through := screened[0].guide
	var trials []trial
	for _, frame := range aliasFrames(through.framer.Frame(f.Values), through.framer.middle) {
		values := slices.Clone(f.Values[:len(sp.all)])
		if !through.framer.place(values, frame, 1) {
			continue
		}
		best := trial{values: sp.clamped(values), score: math.Inf(-1)}
		for _, c := range screened {
			c.best = best
			c.tryFrame(frame)
			best = c.best
		}
		trials = append(trials, best)
	}
	survivors, err := p.funnel(ctx, sp, trials, through, random)
	for _, d := range survivors {
		if d.promising && p.reached(d) == nil {
			starts = append(starts, p.startAt(d))
		}
	}
	return starts, err
}

// aliasFrames returns those that keep the mirror nearest to a bias.
func aliasFrames(f physics.Frame, near float64) (frames []physics.Frame) {
	halves := math.Round(2 * (near - f.Centre) / f.Period)
	centre, flux := f.Centre+halves*f.Period/2, math.Mod(math.Abs(f.Flux+halves/2), 1)
	for _, factor := range []float64{1, 2, 0.5} {
		for _, there := range []float64{0, 0.5} {
			if factor != 1 || there != flux {
				frames = append(frames, physics.Frame{Centre: centre, Flux: there, Period: factor * f.Period})
			}
		}
	}
	return frames
}
