package verdict

import (
	"maps"
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
)

// noteResonator compares the reading with the best of the related model: the same qubit with its resonator or without.
func (f *Findings) noteResonator(r *Result) []doubt.Doubt {
	k := slices.IndexFunc(f.Readings, func(other *judge.Reading) bool { return !f.isAsked(other) })
	if k < 0 {
		return nil
	}
	other := f.Readings[k]
	if f.Circuit.Model.Traits().Plain != nil {
		return f.weighResonator(r, other)
	}
	// The fit, which knows the errors, says whether a mode that the model lacks matters.
	if other.Score()-f.taken.Score() >= infer.Decisive {
		frequency, _ := infer.ResonatorOf(other.Circuit)
		dressed := other.Named(other.Values)
		r.Mode = &infer.OmittedMode{Frequency: other.Values[frequency], Plain: r.Best.Values, Dressed: dressed}
	}
	return nil
}

// weighResonator keeps a resonator that does not show from seeming known, and doubts one that couples like a defect.
func (f *Findings) weighResonator(r *Result, plain *judge.Reading) []doubt.Doubt {
	frequency, coupling := infer.ResonatorOf(f.taken.Circuit)
	specs := f.taken.Circuit.Params()
	// Away from a crossing the lines move as the coupling's square, so their slope would take it to zero in half the way.
	// A line that does not bend as the coupling bends it is not known to be the resonator's.
	sigmas := f.taken.Values[coupling] / 2 / f.taken.Stderr(coupling)
	if f.taken.Score()-plain.Score() < infer.Decisive || sigmas*sigmas/2 < infer.Decisive {
		for _, end := range []float64{0, math.Inf(1)} {
			absent := plain.Named(plain.Values)
			absent[specs[frequency].Name], absent[specs[coupling].Name] = f.reach(frequency, end), f.reach(coupling, 0)
			r.Rivals = append(r.Rivals, absent)
		}
		r.Unseen = []string{specs[frequency].Name, specs[coupling].Name}
		r.Given = maps.Clone(r.Given)
		f.keepUsual(r, frequency)
		f.keepUsual(r, coupling)
		return nil
	}
	fr, g := specs[frequency], specs[coupling]
	if f.Given[fr.Name].Auto && f.Given[g.Name].Auto && f.taken.Values[coupling] < g.Usual[0] {
		d := doubt.Grave(codeDefect, "The mode at %.4g GHz couples so weakly that it may be a defect, and not the "+
			"resonator. If you know %s, fix or bound it.", f.taken.Values[frequency], fr.Name)
		return []doubt.Doubt{d.About(fr.Name, g.Name)}
	}
	return nil
}

// keepUsual bounds a value that was left to the search by its usual range. Nothing holds a resonator that does not
// show, and a far one with a huge coupling would pass for any part of the qubit's capacitance.
func (f *Findings) keepUsual(r *Result, index int) {
	spec, value := f.taken.Circuit.Params()[index], f.taken.Values[index]
	given := r.Given[spec.Name]
	if !given.Auto {
		return
	}
	given.Max = new(max(value, spec.Usual[1]))
	if given.Min != nil {
		given.Min = new(min(value, spec.Usual[0]))
	}
	r.Given[spec.Name] = given
}

// reach returns the value nearest to a target that a parameter may take: within its bounds, or its prior, or its usual
// range.
func (f *Findings) reach(index int, target float64) float64 {
	spec := f.taken.Circuit.Params()[index]
	given, _ := f.taken.GivenFor(spec)
	low, high := given.Bounds(spec)
	switch {
	case given.Fixed:
		return f.taken.Values[index]
	case given.Prior > 0:
		low, high = max(low, *given.Value-2*given.Prior), min(high, *given.Value+2*given.Prior)
	case !given.Ranged():
		low, high = max(low, spec.Usual[0]/2), min(high, 2*spec.Usual[1])
	}
	return max(low, min(target, high))
}
